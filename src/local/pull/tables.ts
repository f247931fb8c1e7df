/** CREATE TABLE and CREATE TYPE, from the catalog views. Storage and plain nonclustered indexes are left out. */
import { compareText } from '../../compiler/text/diagnostics';
import { bracketed, unicodeString } from '../server/text';
import {
  type ColumnRow,
  type DatabaseCatalog,
  grouped,
  type IndexRow,
  type ObjectRow,
  type TypeFacts,
} from './catalog';

/** The login may see an object and not the text of its expressions. */
export class HiddenDefinition extends Error {}

const ACTIONS = ['NO ACTION', 'CASCADE', 'SET NULL', 'SET DEFAULT'];

export function typeName({ type, length, precision, scale }: TypeFacts): string {
  if (/^n?(var)?(char|binary)$/.test(type))
    return `${type}(${length < 0 ? 'max' : type.startsWith('n') ? length / 2 : length})`;
  if (type === 'decimal' || type === 'numeric') return `${type}(${precision}, ${scale})`;
  if (type === 'time' || type === 'datetime2' || type === 'datetimeoffset') return `${type}(${scale})`;
  return type === 'timestamp' ? 'rowversion' : type;
}

function visible(definition: string | null | undefined): string {
  if (definition == null) throw new HiddenDefinition();
  return definition;
}

const constraint = ({ name, systemNamed }: { name: string; systemNamed: boolean }): string =>
  systemNamed ? '' : `CONSTRAINT ${bracketed(name)} `;

/** Only where it is not the default. The clustered key sets a table's layout, and the order in which an UPDATE visits rows. */
const clustering = ({ clustered, isPrimary }: IndexRow): string =>
  clustered === !isPrimary ? (clustered ? ' CLUSTERED' : ' NONCLUSTERED') : '';

const byObject = <Row extends { object: number }>(rows: readonly Row[]): ((id: number) => Row[]) => {
  const groups = grouped(rows, ({ object }) => object);
  return (id) => groups.get(id) ?? [];
};

export class TableWriter {
  readonly of;
  private readonly objects: ReadonlyMap<number, ObjectRow>;

  constructor(private readonly catalog: DatabaseCatalog) {
    this.objects = new Map(catalog.objects.map((row) => [row.id, row]));
    this.of = {
      columns: byObject(catalog.columns),
      defaults: byObject(catalog.defaults),
      computed: byObject(catalog.computed),
      identities: byObject(catalog.identities),
      masks: byObject(catalog.masks),
      indexes: byObject(catalog.indexes),
      checks: byObject(catalog.checks),
      foreignKeys: byObject(catalog.foreignKeys),
      histories: byObject(catalog.histories),
    };
  }

  nameOf(id: number): string {
    const object = this.objects.get(id);
    if (!object) throw new HiddenDefinition();
    return bracketed(object.schema, object.name);
  }

  table(id: number): string {
    const [versioned] = this.of.histories(id);
    const options = versioned
      ? `\nWITH (SYSTEM_VERSIONING = ON (HISTORY_TABLE = ${this.nameOf(versioned.history)}))`
      : '';
    const indexes = this.indexes(id)
      .filter(([first]) => !first.isPrimary && !first.isConstraint)
      .map((key) => {
        const filter = key[0].filtered || key[0].filter ? ` WHERE ${visible(key[0].filter)}` : '';
        const kind = `${key[0].unique ? ' UNIQUE' : ''}${clustering(key[0])}`;
        return `CREATE${kind} INDEX ${bracketed(key[0].name)} ON ${this.nameOf(id)} ${this.keyColumns(key, filter)};`;
      });
    return [`CREATE TABLE ${this.nameOf(id)} ${this.body(id)}${options};`, ...indexes.sort(compareText)].join('\n');
  }

  /** The parenthesized columns and constraints of a table, or of a table type. */
  body(id: number, named = true): string {
    const columns = this.of.columns(id);
    const label = named ? constraint : (): string => '';
    const keys = this.keys(id).filter(([first]) => first.isPrimary || first.isConstraint);
    const key = (rows: IndexRow[]): string =>
      `${label(rows[0])}${rows[0].isPrimary ? 'PRIMARY KEY' : 'UNIQUE'}${clustering(rows[0])} ${this.keyColumns(rows)}`;
    const period = [1, 2].flatMap((end) => columns.filter(({ generated }) => generated === end));
    const lines = [
      ...columns.map((column) => this.column(column, label)),
      ...(period.length > 0
        ? [`PERIOD FOR SYSTEM_TIME (${period.map(({ name }) => bracketed(name)).join(', ')})`]
        : []),
      ...keys.filter(([first]) => first.isPrimary).map(key),
      ...[
        keys.filter(([first]) => !first.isPrimary).map(key),
        this.of.checks(id).map((check) => `${label(check)}CHECK (${visible(check.definition)})`),
        this.foreignKeys(id),
      ].flatMap((group) => group.sort(compareText)),
    ];
    return `(\n${lines.map((line) => `    ${line}`).join(',\n')}\n)`;
  }

  keys(id: number): IndexRow[][] {
    return this.indexes(id).filter(([first]) => first.unique);
  }

  private indexes(id: number): IndexRow[][] {
    return [...grouped(this.of.indexes(id), ({ index }) => index).values()];
  }

  columnName(object: number, column: number): string {
    return visible(this.of.columns(object).find(({ id }) => id === column)?.name);
  }

  private keyColumns(key: readonly IndexRow[], filter = ''): string {
    const names = key.map(
      ({ object, column, descending }) => `${bracketed(this.columnName(object, column))}${descending ? ' DESC' : ''}`,
    );
    return `(${names.join(', ')})${filter}${key[0].ignoreDuplicates ? ' WITH (IGNORE_DUP_KEY = ON)' : ''}`;
  }

  private column(column: ColumnRow, label: typeof constraint): string {
    const own = <Row extends { column: number }>(rows: (id: number) => Row[]): Row | undefined =>
      rows(column.object).find((row) => row.column === column.id);
    const name = bracketed(column.name);
    if (column.computed) {
      const computed = own(this.of.computed);
      return `${name} AS ${visible(computed?.definition)}${computed?.persisted ? ' PERSISTED' : ''}`;
    }
    const type = visible(column.type);
    const [identity, fallback, mask] = [own(this.of.identities), own(this.of.defaults), own(this.of.masks)];
    const collated = column.collation && column.collation.toLowerCase() !== this.catalog.collation.toLowerCase();
    return [
      name,
      column.typeSchema ? bracketed(column.typeSchema, type) : typeName(column),
      collated && !column.typeSchema && `COLLATE ${column.collation}`,
      mask && `MASKED WITH (FUNCTION = ${unicodeString(mask.mask).slice(1)})`,
      identity && `IDENTITY(${identity.seed}, ${identity.step})`,
      (column.generated === 1 || column.generated === 2) &&
        `GENERATED ALWAYS AS ROW ${column.generated === 1 ? 'START' : 'END'}${column.hidden ? ' HIDDEN' : ''}`,
      column.nullable ? 'NULL' : 'NOT NULL',
      fallback && type !== 'timestamp' && `${label(fallback)}DEFAULT ${visible(fallback.definition)}`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  private foreignKeys(id: number): string[] {
    return [...grouped(this.of.foreignKeys(id), (row) => row.id).values()].map((rows) => {
      const [{ target, onDelete, onUpdate }] = rows;
      const own = rows.map(({ column }) => bracketed(this.columnName(id, column)));
      const theirs = rows.map(({ targetColumn }) => bracketed(this.columnName(target, targetColumn)));
      const actions = `${onDelete ? ` ON DELETE ${ACTIONS[onDelete]}` : ''}${onUpdate ? ` ON UPDATE ${ACTIONS[onUpdate]}` : ''}`;
      return `${constraint(rows[0])}FOREIGN KEY (${own.join(', ')}) REFERENCES ${this.nameOf(target)} (${theirs.join(', ')})${actions}`;
    });
  }
}
