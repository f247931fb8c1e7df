/** A SQL Server 2022 that answers pull's queries, with values in the forms that Microsoft documents for each catalog view. */
import { CATALOG_QUERIES, type CatalogView, type DatabaseCatalog } from '../../src/local/pull/catalog';
import type { Connect } from '../../src/local/server/connection';

export type Views = { [View in CatalogView]?: DatabaseCatalog[View] };

export const object = (id: number, name: string, type: string, definition: string | null = null, parent = 0) => {
  const [schema, own] = name.split('.');
  return { id, schema, name: own, type, parent, definition, ansiNulls: true, quotedIdentifier: true };
};

export const column = (table: number, id: number, name: string, type: string, more = {}) => ({
  ...{ object: table, id, name, type, typeSchema: null, length: 4, precision: 10, scale: 0, nullable: false },
  ...{ collation: null, computed: false, generated: 0, hidden: false, ...more },
});

const key = {
  index: 1,
  systemNamed: false,
  isPrimary: true,
  isConstraint: false,
  unique: true,
  clustered: true,
  descending: false,
  filter: null,
  filtered: false,
  ignoreDuplicates: false,
};
const period = (table: number, generated: number) => [
  column(table, 8, 'From', 'datetime2', { scale: 7, generated, hidden: generated > 0 }),
  column(table, 9, 'To', 'datetime2', { scale: 7, generated: generated * 2, hidden: generated > 0 }),
];

export const shop = (): Views => ({
  objects: [
    object(1, 'dbo.Sale', 'U'),
    object(2, 'dbo.Price', 'U'),
    object(3, 'dbo.PriceHistory', 'U'),
    object(
      4,
      'dbo.Renamed',
      'V',
      '-- All sales\r\nCREATE VIEW Original AS SELECT s.Id, r.Name FROM dbo.Sale s CROSS JOIN dbo.Regions r',
    ),
    object(5, 'dbo.Load', 'P', 'CREATE PROCEDURE dbo.Load AS INSERT dbo.Price (Id) SELECT Id FROM ERP.Books.dbo.Item'),
    object(6, 'dbo.Secret', 'P'),
    object(7, 'dbo.Regions', 'SN'),
    object(
      8,
      'dbo.Mine',
      'IF',
      'CREATE FUNCTION dbo.Mine (@id int) RETURNS TABLE AS RETURN SELECT 1 AS ok WHERE @id > 0',
    ),
    object(9, 'dbo.Guard', 'SP'),
  ],
  columns: [
    column(1, 1, 'Id', 'int'),
    column(1, 2, 'Code', 'Code', { typeSchema: 'dbo' }),
    column(1, 3, 'Note', 'nvarchar', { length: 40, nullable: true, collation: 'Latin1_General_BIN2' }),
    column(1, 4, 'Twice', 'int', { computed: true }),
    column(1, 5, 'UpdatedAt', 'datetime'),
    ...[column(2, 1, 'Id', 'int'), ...period(2, 1), column(3, 1, 'Id', 'int'), ...period(3, 0)],
    column(20, 1, 'Id', 'int'),
  ],
  defaults: [{ object: 1, column: 5, name: 'DF__Sale__1A2B', systemNamed: true, definition: '(getdate())' }],
  computed: [{ object: 1, column: 4, definition: '([Id]*(2))', persisted: true }],
  identities: [{ object: 1, column: 1, seed: '10', step: '5' }],
  indexes: [
    { ...key, object: 1, column: 1, name: 'PK_Sale', index: 3, clustered: false },
    { ...key, object: 1, column: 5, name: 'CX', isPrimary: false, unique: false, descending: true },
    {
      ...key,
      object: 1,
      column: 3,
      name: 'UX',
      index: 2,
      isPrimary: false,
      clustered: false,
      filtered: true,
      filter: '([Note] IS NOT NULL)',
    },
    { ...key, object: 2, column: 1, name: 'PK_Price' },
  ],
  checks: [{ object: 1, name: 'CK_Id', systemNamed: false, definition: '([Id]>(0))' }],
  foreignKeys: [
    {
      id: 30,
      name: 'FK',
      systemNamed: false,
      object: 1,
      column: 1,
      target: 2,
      targetColumn: 1,
      onDelete: 0,
      onUpdate: 0,
    },
  ],
  histories: [{ object: 2, history: 3 }],
  sizes: [{ object: 1, rows: '81234567' }],
  types: [
    { schema: 'dbo', name: 'Code', type: 'varchar', length: 5, precision: 0, scale: 0, nullable: false, table: null },
    { schema: 'dbo', name: 'Ids', type: 'table type', length: -1, precision: 0, scale: 0, nullable: false, table: 20 },
  ],
  sequences: [
    {
      schema: 'dbo',
      name: 'Next',
      type: 'int',
      length: 0,
      precision: 10,
      scale: 0,
      start: '1',
      step: '2',
      min: '-9',
      max: '99',
      cycle: false,
    },
  ],
  synonyms: [{ object: 7, target: '[Reference].[dbo].[Region]' }],
  predicates: [
    { object: 9, enabled: true, table: 1, kind: 'FILTER', operation: null, definition: '([dbo].[Mine]([Id]))' },
  ],
});

const REFERENCE: Views = {
  objects: [object(1, 'dbo.Region', 'U')],
  columns: [column(1, 1, 'Name', 'varchar', { length: -1 })],
};

const step = { job: 'Nightly', job_enabled: 1, job_start: 1, on_success_action: 1, on_fail_action: 2 };
const OTHERS: readonly (readonly [RegExp, readonly object[]])[] = [
  [/@@VERSION/, [{ version: 'Microsoft SQL Server 2022', language: 'British', offset: 0 }]],
  [/CURRENT_TIMEZONE_ID/, [{ id: 'GMT Standard Time' }]],
  [/sys\.databases/, ['master', 'Shop', 'Reference', 'Payroll'].map((name) => ({ name }))],
  [/sys\.servers/, [{ name: 'ERP' }]],
  [
    /sysjobsteps/,
    [
      { ...step, step_name: 'Load', step_id: 1, subsystem: 'TSQL', database_name: 'Shop', command: 'EXEC dbo.Load' },
      {
        ...step,
        job: 'Export',
        step_name: 'Count',
        step_id: 1,
        subsystem: 'TSQL',
        database_name: 'Shop',
        command: 'SELECT 1',
      },
      {
        ...step,
        job: 'Export',
        step_name: 'Bcp',
        step_id: 2,
        subsystem: 'CmdExec',
        database_name: null,
        command: 'bcp t out f -U me -P hunter2',
      },
      {
        ...step,
        job: 'Wages',
        step_name: 'Pay',
        step_id: 1,
        subsystem: 'TSQL',
        database_name: 'Payroll',
        command: 'EXEC dbo.Pay',
      },
    ],
  ],
  [
    /sysschedules/,
    [
      {
        job: 'Nightly',
        name: 'Two',
        enabled: 1,
        freq_type: 4,
        freq_interval: 1,
        freq_subday_type: 1,
        active_start_time: 20000,
      },
    ],
  ],
  [
    /\[ERP\]\.\[Books\]\.INFORMATION_SCHEMA/,
    ['Item', 'Unused'].map((table) => ({ schema: 'dbo', table, name: 'Id', type: 'int', nullable: 'NO' })),
  ],
];

export function standIn(views: Views, seesAll = 1): { connect: Connect; batches: string[] } {
  const batches: string[] = [];
  const connect: Connect = async () => {
    let database = 'Shop';
    const rowsFor = (batch: string): readonly object[] => {
      database = /^USE \[(\w+)\]/.exec(batch)?.[1] ?? database;
      const view = Object.entries(CATALOG_QUERIES).find(([, text]) => text === batch)?.[0] as CatalogView | undefined;
      if (view) return (database === 'Shop' ? views : REFERENCE)[view] ?? [];
      if (batch.includes('seesAll')) return [{ name: database, collation: 'Latin1_General_CI_AS', seesAll }];
      return OTHERS.find(([pattern]) => pattern.test(batch))?.[1] ?? [];
    };
    return {
      close: async () => {},
      async run(batch) {
        batches.push(batch);
        const rows = rowsFor(batch) as Record<string, unknown>[];
        const columns = Object.keys(rows[0] ?? {}).map((name) => ({ name, type: '' }));
        return { resultSets: [{ columns, rows: rows.map((row) => columns.map(({ name }) => row[name])) }], errors: [] };
      },
    };
  };
  return { connect, batches };
}
