/** What the catalog views of one database say. Each view is read once, however many objects there are. */
import { query, type Server, ServerRefusal } from '../server/connection';

export interface ObjectRow {
  id: number;
  schema: string;
  name: string;
  /** As in sys.objects: U, V, P, FN... */
  type: string;
  parent: number;
  definition: string | null;
  ansiNulls: boolean | null;
  quotedIdentifier: boolean | null;
}

export interface TypeFacts {
  type: string;
  /** In bytes; -1 for max. */
  length: number;
  precision: number;
  scale: number;
}

export interface ColumnRow extends TypeFacts {
  object: number;
  id: number;
  name: string;
  /** Set for a type that the team defined. */
  typeSchema: string | null;
  nullable: boolean;
  collation: string | null;
  computed: boolean;
  /** 1 for the start of a period, 2 for its end. */
  generated: number;
  hidden: boolean;
}

export interface OfColumn {
  object: number;
  column: number;
}

export interface Named {
  name: string;
  systemNamed: boolean;
}

export interface IndexRow extends OfColumn, Named {
  index: number;
  isPrimary: boolean;
  isConstraint: boolean;
  unique: boolean;
  /** Null where the server does not keep it. */
  clustered: boolean | null;
  descending: boolean;
  filter: string | null;
  filtered: boolean;
  ignoreDuplicates: boolean;
}

export interface DatabaseCatalog {
  name: string;
  collation: string;
  objects: ObjectRow[];
  columns: ColumnRow[];
  defaults: (OfColumn & Named & { definition: string | null })[];
  computed: (OfColumn & { definition: string | null; persisted: boolean })[];
  identities: (OfColumn & { seed: string; step: string })[];
  masks: (OfColumn & { mask: string })[];
  /** One row for each key column of each unique index, in order. */
  indexes: IndexRow[];
  checks: (Named & { object: number; definition: string | null })[];
  foreignKeys: (OfColumn &
    Named & { id: number; target: number; targetColumn: number; onDelete: number; onUpdate: number })[];
  histories: { object: number; history: number }[];
  sizes: { object: number; rows: string }[];
  disabledTriggers: { object: number }[];
  types: (TypeFacts & { schema: string; name: string; nullable: boolean; table: number | null })[];
  sequences: (TypeFacts & Record<'schema' | 'name' | 'start' | 'step' | 'min' | 'max', string> & { cycle: boolean })[];
  synonyms: { object: number; target: string }[];
  predicates: {
    object: number;
    enabled: boolean;
    table: number;
    kind: string;
    operation: string | null;
    definition: string;
  }[];
  /** The views that the server refused, with its reason. */
  unread: { part: string; reason: string }[];
}

export type CatalogView = Exclude<keyof DatabaseCatalog, 'name' | 'collation' | 'unread'>;
export type CatalogQueries = Readonly<Record<CatalogView, string | undefined>>;

const text = (value: string): string => `CAST(${value} AS varchar(50))`;

export const CATALOG_QUERIES: CatalogQueries = {
  objects: `
    SELECT o.object_id AS [id], s.name AS [schema], o.name AS [name], RTRIM(o.type) AS [type], o.parent_object_id AS [parent],
      m.definition AS [definition], m.uses_ansi_nulls AS [ansiNulls], m.uses_quoted_identifier AS [quotedIdentifier]
    FROM sys.objects o
    JOIN sys.schemas s ON s.schema_id = o.schema_id
    LEFT JOIN sys.sql_modules m ON m.object_id = o.object_id
    WHERE o.is_ms_shipped = 0 AND o.type NOT IN ('PK', 'UQ', 'F', 'C', 'D', 'TT', 'IT', 'S')`,
  columns: `
    SELECT c.object_id AS [object], c.column_id AS [id], c.name AS [name], t.name AS [type],
      CASE WHEN t.is_user_defined = 1 THEN SCHEMA_NAME(t.schema_id) END AS [typeSchema],
      c.max_length AS [length], c.[precision] AS [precision], c.scale AS [scale], c.is_nullable AS [nullable],
      c.collation_name AS [collation], c.is_computed AS [computed], c.generated_always_type AS [generated], c.is_hidden AS [hidden]
    FROM sys.columns c LEFT JOIN sys.types t ON t.user_type_id = c.user_type_id
    ORDER BY c.object_id, c.column_id`,
  defaults: `
    SELECT parent_object_id AS [object], parent_column_id AS [column], name AS [name], is_system_named AS [systemNamed],
      definition AS [definition]
    FROM sys.default_constraints`,
  computed: `
    SELECT object_id AS [object], column_id AS [column], definition AS [definition], is_persisted AS [persisted]
    FROM sys.computed_columns`,
  identities: `
    SELECT object_id AS [object], column_id AS [column], ${text('seed_value')} AS [seed], ${text('increment_value')} AS [step]
    FROM sys.identity_columns`,
  masks: `SELECT object_id AS [object], column_id AS [column], masking_function AS [mask] FROM sys.masked_columns`,
  indexes: `
    SELECT i.object_id AS [object], i.index_id AS [index], i.name AS [name], k.is_system_named AS [systemNamed],
      i.is_primary_key AS [isPrimary], i.is_unique_constraint AS [isConstraint], i.filter_definition AS [filter],
      i.has_filter AS [filtered], i.ignore_dup_key AS [ignoreDuplicates], c.column_id AS [column],
      i.is_unique AS [unique], CAST(CASE WHEN i.type = 1 THEN 1 ELSE 0 END AS bit) AS [clustered],
      c.is_descending_key AS [descending]
    FROM sys.indexes i
    JOIN sys.index_columns c ON c.object_id = i.object_id AND c.index_id = i.index_id
    LEFT JOIN sys.key_constraints k ON k.parent_object_id = i.object_id AND k.name = i.name
    WHERE (i.is_unique = 1 OR i.type = 1) AND i.is_disabled = 0 AND c.key_ordinal > 0
    ORDER BY i.object_id, i.index_id, c.key_ordinal`,
  checks: `
    SELECT parent_object_id AS [object], name AS [name], is_system_named AS [systemNamed], definition AS [definition]
    FROM sys.check_constraints WHERE is_disabled = 0`,
  foreignKeys: `
    SELECT f.object_id AS [id], f.name AS [name], f.is_system_named AS [systemNamed], c.parent_object_id AS [object],
      c.parent_column_id AS [column], c.referenced_object_id AS [target], c.referenced_column_id AS [targetColumn],
      f.delete_referential_action AS [onDelete], f.update_referential_action AS [onUpdate]
    FROM sys.foreign_keys f JOIN sys.foreign_key_columns c ON c.constraint_object_id = f.object_id
    WHERE f.is_disabled = 0
    ORDER BY f.object_id, c.constraint_column_id`,
  histories: `SELECT object_id AS [object], history_table_id AS [history] FROM sys.tables WHERE temporal_type = 2`,
  sizes: `
    SELECT p.object_id AS [object], ${text('SUM(p.rows)')} AS [rows]
    FROM sys.partitions p WHERE p.index_id IN (0, 1) GROUP BY p.object_id`,
  disabledTriggers: `SELECT object_id AS [object] FROM sys.triggers WHERE is_disabled = 1`,
  types: `
    SELECT SCHEMA_NAME(t.schema_id) AS [schema], t.name AS [name], TYPE_NAME(t.system_type_id) AS [type],
      t.max_length AS [length], t.[precision] AS [precision], t.scale AS [scale], t.is_nullable AS [nullable],
      tt.type_table_object_id AS [table]
    FROM sys.types t LEFT JOIN sys.table_types tt ON tt.user_type_id = t.user_type_id
    WHERE t.is_user_defined = 1 AND t.is_assembly_type = 0`,
  sequences: `
    SELECT SCHEMA_NAME(schema_id) AS [schema], name AS [name], TYPE_NAME(system_type_id) AS [type], 0 AS [length],
      [precision] AS [precision], 0 AS [scale], ${text('start_value')} AS [start], ${text('increment')} AS [step],
      ${text('minimum_value')} AS [min], ${text('maximum_value')} AS [max], is_cycling AS [cycle]
    FROM sys.sequences`,
  synonyms: `SELECT object_id AS [object], base_object_name AS [target] FROM sys.synonyms`,
  predicates: `
    SELECT p.object_id AS [object], p.is_enabled AS [enabled], d.target_object_id AS [table], d.predicate_type_desc AS [kind],
      d.operation_desc AS [operation], d.predicate_definition AS [definition]
    FROM sys.security_policies p JOIN sys.security_predicates d ON d.object_id = p.object_id
    ORDER BY p.object_id, d.security_predicate_id`,
};

/** A table written without one of the other views would be wrong, so their failure ends the reading. */
const DISPENSABLE: ReadonlySet<string> = new Set<CatalogView>(['sizes', 'synonyms', 'sequences']);

const ABOUT = `
  SELECT DB_NAME() AS [name], CAST(DATABASEPROPERTYEX(DB_NAME(), 'Collation') AS nvarchar(128)) AS [collation],
    CASE WHEN USER_NAME() = 'dbo' THEN 1 ELSE HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'VIEW DEFINITION') END AS [seesAll]`;

/** Reads the database that the session is in. */
export async function readCatalog(server: Server, queries: CatalogQueries = CATALOG_QUERIES): Promise<DatabaseCatalog> {
  const [{ name, collation, seesAll }] = await query<{ name: string; collation: string; seesAll: number }>(
    server,
    ABOUT,
  );
  const unread: DatabaseCatalog['unread'] = [];
  if (!seesAll)
    unread.push({ part: 'objects', reason: 'the login lacks VIEW DEFINITION, so any of them may be hidden' });
  const views: Record<string, unknown[]> = {};
  for (const [part, batch] of Object.entries(queries)) {
    try {
      views[part] = batch ? await query(server, batch) : [];
    } catch (error) {
      if (!(error instanceof ServerRefusal)) throw error;
      if (!DISPENSABLE.has(part))
        throw new ServerRefusal({ ...error.error, message: `The ${part} of ${name} cannot be read: ${error.message}` });
      views[part] = [];
      unread.push({ part, reason: error.message });
    }
  }
  return { ...(views as Pick<DatabaseCatalog, CatalogView>), name, collation, unread };
}

/** The rows that have each key, in their order. */
export function grouped<Row, Key>(rows: readonly Row[], keyOf: (row: Row) => Key): Map<Key, Row[]> {
  const groups = new Map<Key, Row[]>();
  for (const row of rows) {
    const group = groups.get(keyOf(row));
    if (group) group.push(row);
    else groups.set(keyOf(row), [row]);
  }
  return groups;
}
