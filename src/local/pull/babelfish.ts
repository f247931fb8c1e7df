/** Babelfish for PostgreSQL leaves some `sys` views empty and rewrites what others hold. Its own catalog has the rest. */
import { query, type Server } from '../server/connection';
import { bracketed, tokensOf } from '../server/text';
import { CATALOG_QUERIES, type CatalogQueries, type DatabaseCatalog, grouped, readCatalog } from './catalog';

const TABLE = `QUOTENAME(SCHEMA_NAME(t.schema_id)) + '.' + QUOTENAME(t.name)`;

const QUERIES: CatalogQueries = {
  ...CATALOG_QUERIES,
  masks: undefined,
  predicates: undefined,
  identities: `
    SELECT c.object_id AS [object], c.column_id AS [column], CAST(IDENT_SEED(${TABLE}) AS varchar(50)) AS [seed],
      CAST(IDENT_INCR(${TABLE}) AS varchar(50)) AS [step]
    FROM sys.identity_columns c JOIN sys.tables t ON t.object_id = c.object_id`,
  sizes: `
    SELECT t.object_id AS [object], CAST(CAST(c.reltuples AS bigint) AS varchar(50)) AS [rows]
    FROM sys.tables t JOIN pg_catalog.pg_class c ON CAST(c.oid AS int) = t.object_id WHERE c.reltuples >= 0`,
  sequences: `
    SELECT SEQUENCE_SCHEMA AS [schema], SEQUENCE_NAME AS [name], DATA_TYPE AS [type], 0 AS [length],
      NUMERIC_PRECISION AS [precision], 0 AS [scale], CAST(START_VALUE AS varchar(50)) AS [start],
      CAST(INCREMENT AS varchar(50)) AS [step], CAST(MINIMUM_VALUE AS varchar(50)) AS [min],
      CAST(MAXIMUM_VALUE AS varchar(50)) AS [max], CYCLE_OPTION AS [cycle]
    FROM INFORMATION_SCHEMA.SEQUENCES`,
};

/** Column 0 is the table itself. */
const SPELLINGS = `
  SELECT CAST(attrelid AS int) AS [object], attnum AS [column], array_to_string(attoptions, chr(10)) AS [options]
  FROM pg_catalog.pg_attribute WHERE attoptions IS NOT NULL
  UNION ALL
  SELECT CAST(oid AS int), 0, array_to_string(reloptions, chr(10)) FROM pg_catalog.pg_class WHERE reloptions IS NOT NULL`;

const FILTERS = `
  SELECT CAST(i.indrelid AS int) AS [object], CAST(c.relname AS nvarchar(128)) AS [name],
    sys.tsql_get_expr(i.indpred, i.indrelid) AS [filter]
  FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid WHERE i.indpred IS NOT NULL`;

/** `nextval('shop_sales.seq')` is `NEXT VALUE FOR [sales].[seq]`, and `CAST('-1' AS int)` is `-1`. */
function asWritten(expression: string, database: string): string {
  const own = `${database.toLowerCase()}_`;
  return expression
    .replace(/nextval\('"?([^'".]+)"?\."?([^'"]+)"?'\)/g, (_, schema: string, name: string) => {
      return `NEXT VALUE FOR ${bracketed(schema.startsWith(own) ? schema.slice(own.length) : schema, name)}`;
    })
    .replace(/CAST\('(-[\d.]+)' AS (?:int|bigint|numeric)\)/g, '$1')
    .replace(/CAST\(\(('(?:[^']|'')*')\) AS nvarchar\(\d+\)\)/g, 'N$1');
}

/** PostgreSQL writes its own keywords in upper case, and sees no need to quote a column that only T-SQL reserves. */
function withQuotedColumns(expression: string, columns: readonly { name: string }[]): string {
  return tokensOf(expression)
    .filter(({ type, text }) => type === 'keyword' && columns.some(({ name }) => name === text))
    .reduceRight((result, { at, end, text }) => result.slice(0, at) + bracketed(text) + result.slice(end), expression);
}

const collationName = (name: string | null, standard: string): string | null =>
  name === 'bbf_unicode_cp1_ci_as'
    ? standard
    : (name?.replace(/^bbf_unicode_(cp1|general)_/, 'Latin1_General_') ?? null);

export async function readBabelfishCatalog(server: Server): Promise<DatabaseCatalog> {
  const catalog = await readCatalog(server, QUERIES);
  const spellings = await query<{ object: number; column: number; options: string }>(server, SPELLINGS);
  const filters = await query<{ object: number; name: string; filter: string }>(server, FILTERS);
  const spelled = new Map(
    spellings.map(({ object, column, options }) => [
      `${object} ${column}`,
      /^bbf_original_(?:rel_)?name=(.*)/m.exec(options)?.[1],
    ]),
  );
  const columns = grouped(catalog.columns, ({ object }) => object);
  const written = (expression: string, table: number): string =>
    asWritten(withQuotedColumns(expression, columns.get(table) ?? []), catalog.name);
  const restored = <Row extends { object: number; definition: string | null }>(row: Row): Row => ({
    ...row,
    definition: row.definition && written(row.definition, row.object),
  });
  const tables = new Map(catalog.objects.map(({ id, name }) => [id, name]));
  const isCounter = ({ name }: { name: string }): boolean =>
    name.endsWith('_seq') &&
    catalog.identities.some(({ object }) => name.startsWith(`${tables.get(object)?.slice(0, 20)}`));
  return {
    ...catalog,
    objects: catalog.objects.map((row) => ({ ...row, name: spelled.get(`${row.id} 0`) ?? row.name })),
    columns: catalog.columns.map((row) => ({
      ...row,
      name: spelled.get(`${row.object} ${row.id}`) ?? row.name,
      collation: collationName(row.collation, catalog.collation),
      // It keeps six digits of a second where seven are asked for, as they are by default.
      scale: /^(time|datetime2|datetimeoffset)$/.test(row.type) && row.scale === 6 ? 7 : row.scale,
    })),
    defaults: catalog.defaults.map(restored),
    computed: catalog.computed.map(restored),
    checks: catalog.checks.map(restored),
    indexes: catalog.indexes.map((row) => {
      const filter = filters.find(({ object, name }) => object === row.object && name === row.name)?.filter;
      // It calls every index nonclustered, whatever its script said.
      return { ...row, clustered: null, filter: filter ? written(filter, row.object) : null };
    }),
    sequences: catalog.sequences.filter((row) => !isCounter(row)),
  };
}
