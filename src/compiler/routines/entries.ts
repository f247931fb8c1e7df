/** Tables and routines as entries of the runtime's directory. */
import type { Place, TableStructure } from '../catalog/definitions';
import type { Entry, EntryConstraint, Field } from '../catalog/entries';
import { type Column, columnNamed, type Table } from '../catalog/model';
import { lastPart, type ObjectId } from '../catalog/names';
import { typeText } from '../expressions';
import { columnsIn } from '../queries/bind-table';
import type { Objects } from '../queries/objects';
import type { Expr, IndexLayout, ObjectName, TypeName } from '../syntax/ast';
import { printDefinition } from '../syntax/print';
import { pyCall, pyList } from '../text/python-code';
import { type PyData, pyData, pyString } from '../text/python-quoting';
import { unlessRefused } from '../text/refusal';

/** Where the names in a definition are looked up. */
export interface Site {
  readonly objects: Objects;
  readonly place: Place;
}

/** Types that the catalog tells apart from those that the compiler takes them for. */
const OWN_NAMES = ['sysname', 'numeric', 'timestamp', 'text', 'ntext', 'image', 'hierarchyid', 'sql_variant'];

const printed = (expr?: Expr): string | undefined => expr && unlessRefused(() => printDefinition(expr));

export function declaredName(type: TypeName | undefined, { objects, place }: Site): string | undefined {
  const name = type && lastPart(type).toLowerCase().replace('rowversion', 'timestamp');
  if (!name) return undefined;
  return OWN_NAMES.includes(name) ? name : objects.catalog.findType(type, place)?.id.display;
}

export const plainField = ({ name, type, nullable }: Column): Field => ({
  name,
  type: typeText(type.kind === 'null' ? { kind: 'int' } : type),
  nullable,
  collation: 'collation' in type ? type.collation : undefined,
});

export function fieldsOf({ columns, structure }: Table, site: Site): Field[] {
  return columns.map((column, index) => {
    const written = structure?.columns[index];
    const { identity, period, hidden } = column;
    return Object.assign(plainField(column), {
      declared: declaredName(written?.type, site),
      identity: identity && [String(identity.start), String(identity.step)],
      default: printed(written?.default),
      default_name: written?.defaultName,
      computed: printed(column.computed),
      period,
      hidden,
      masked: written?.masked,
      added: written?.added !== undefined,
    });
  });
}

export function nameOf(name: ObjectName, { objects, place }: Site): string[] {
  const id = objects.catalog.names.resolve(name, place.database);
  return [id.schema, id.name];
}

const layoutOf = (index: IndexLayout): Omit<EntryConstraint, 'name' | 'type'> => ({
  columns: index.columns,
  definition: printed(index.where),
  clustered: index.clustered,
  columnstore: index.columnstore,
  descending: index.descending,
  included: index.included,
  ignore_duplicates: index.ignoreDuplicates,
});

export function constraintsOf(
  { constraints, indexes = [] }: Pick<TableStructure, 'constraints' | 'indexes'>,
  site: Site,
): EntryConstraint[] {
  const rules = constraints.flatMap((each): EntryConstraint[] => {
    const name = each.name ?? '';
    switch (each.kind) {
      case 'primary-key':
      case 'unique':
        return [{ name, type: each.kind === 'unique' ? 'UQ' : 'PK', ...layoutOf(each) }];
      case 'unique-index':
        return [{ name, type: 'IX', unique: true, ...layoutOf(each) }];
      case 'default':
        return [{ name, type: 'D', columns: [each.column], definition: printed(each.value) }];
      case 'check': {
        const definition = printed(each.condition);
        return definition ? [{ name, type: 'C', columns: [...new Set(columnsIn(each.condition))], definition }] : [];
      }
      case 'foreign-key':
        return [
          {
            name,
            type: 'F',
            columns: each.columns,
            references: nameOf(each.references, site),
            referenced: each.referencedColumns,
            on_delete: each.onDelete?.toUpperCase(),
            on_update: each.onUpdate?.toUpperCase(),
          },
        ];
    }
  });
  return [...rules, ...indexes.map((index): EntryConstraint => ({ name: index.name, type: 'IX', ...layoutOf(index) }))];
}

/** The name of an entry, and the prefix that says which database it is in. */
export function identityOfEntry(id: ObjectId, { objects, place }: Site): Pick<Entry, 'schema' | 'name' | 'prefix'> {
  const { names } = objects.catalog;
  const prefixes = [names.databasePrefix(place.database), ...names.databases.values()];
  const prefix = prefixes.find((each) => each && id.key.startsWith(each.toLowerCase()));
  return { schema: id.schema, name: id.name, prefix: prefix && id.schema.slice(0, prefix.length) };
}

export function tableEntry(table: Table, site: Site): Entry {
  const { id, structure, history } = table;
  const constraints = structure ? constraintsOf(structure, site) : [];
  return {
    ...(id ? identityOfEntry(id, site) : { schema: '', name: table.name }),
    type: 'U',
    partitioning: structure?.partitioning && [structure.partitioning.scheme, structure.partitioning.column],
    columns: fieldsOf(table, site),
    // SQL Server spells a key's columns as their definitions do.
    constraints: constraints.map((each) => {
      const spelled = (names?: readonly string[]) =>
        names?.map((name) => columnNamed(table.columns, name)?.name ?? name);
      return { ...each, columns: spelled(each.columns) ?? [], descending: spelled(each.descending) };
    }),
    history: history && nameOf(history, site),
  };
}

/** `name=value` for each that differs from the runtime's default. Of booleans, only `clustered` tells false from unsaid. */
function keywords(values: object): string[] {
  return Object.entries(values).flatMap(([name, value]: [string, PyData | undefined]) =>
    (Array.isArray(value) ? value.length > 0 : value || (name === 'clustered' && value === false))
      ? [`${name}=${pyData(value as PyData)}`]
      : [],
  );
}

export const pyField = ({ name, type, nullable, ...rest }: Field): string =>
  pyCall('Field', pyString(name), pyString(type), ...(nullable ? [] : ['nullable=False']), ...keywords(rest));

export const pyConstraint = ({ name, type, columns, ...rest }: EntryConstraint): string =>
  pyCall('Constraint', pyString(name), pyString(type), pyData(columns), ...keywords(rest));

/** `more` are further keyword arguments, as Python. */
export function pyEntry(entry: Entry, ...more: readonly string[]): string {
  const { schema, name, type, columns = [], constraints = [], parameters = [], ...rest } = entry;
  const listed = (keyword: string, items: readonly string[]): string[] =>
    items.length > 0 ? [`${keyword}=${pyList(items)}`] : [];
  return pyCall(
    'Entry',
    ...[schema, name, type].map(pyString),
    ...more,
    ...listed('columns', columns.map(pyField)),
    ...listed('constraints', constraints.map(pyConstraint)),
    ...listed('parameters', parameters.map(pyField)),
    ...keywords(rest),
  );
}
