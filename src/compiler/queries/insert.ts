/** INSERT from a query. */
import type { Sequence, Table, TableColumn } from '../catalog/model';
import type { Expr, Node, Query, Select, ObjectName } from '../syntax/ast';
import { some, type TreeNode } from '../syntax/walk';
import { sameName } from '../text/names';
import { refuse } from '../text/refusal';
import {
  isNumbered,
  missing,
  requireWritable,
  storedValue,
  type Values,
  withComputed,
  withDefaults,
} from './assignments';
import type { Changes, Direct } from './changes';
import type { Context } from './context';
import { aggregates, hasSubquery, hasWindow, isUnrepeatable } from './expressions';
import { queryOf, selectOf } from './reshaping';
import { type Rows, withFields, wrap, toTree } from './rows';
import { hasSideEffects } from './side-effects';
import type { Target } from './target';
import { type SparkWrite } from './tree';

/** The columns that `count` values go to. Without a list, a value for a generated column is left out of the count. */
export function insertColumns(
  names: readonly string[] | undefined,
  count: number,
  target: Target,
  node: Node,
): TableColumn[] {
  const { table } = target;
  if (table.noInserts) refuse('sql-unsupported', `Rows cannot be added to ${table.display}: ${table.noInserts}`, node);
  if (count === 0) return [];
  if (!names && table.storage === 'dynamic')
    refuse('sql-dynamic-columns', 'This INSERT needs a column list, since its table is named at run time', node);
  const columns = names
    ? names.map((name) => target.column(name, node))
    : target.columns.filter(({ rowversion }) => !rowversion || count === target.columns.length);
  if (columns.length !== count)
    refuse('sql-column-count', `${count} values are given for ${columns.length} columns of ${table.display}`, node);
  const twice = columns.find((column, index) => columns.indexOf(column) !== index);
  if (twice) refuse('sql-column-name', `${twice.name} is listed twice`, node);
  return columns;
}

/** Replaces each NEXT VALUE FOR in the select list by the row's place in its order, and says which sequence it was. */
export function withoutSequences(query: Query, context: Context): { query: Query; sequences: Map<number, Sequence> } {
  const sequences = new Map<number, Sequence>();
  const { body } = query;
  if (body.kind !== 'select' || !body.from) return { query, sequences };
  const items = body.items.map((item, index): Select['items'][number] => {
    const { expr, at } = item;
    if (expr.kind !== 'next-value') return item;
    if (body.items.slice(0, index).some((each) => each.expr.kind === 'star'))
      refuse('sql-sequence-position', 'Put NEXT VALUE FOR before the *', expr);
    sequences.set(index, context.objects.sequence(context.binder.require(expr.sequence, 'sequence'), expr));
    const anyOrder: Expr = { kind: 'subquery', at, query: queryOf(selectOf(expr, [{ kind: 'null', at }])) };
    const orderBy = expr.orderBy.length > 0 ? expr.orderBy : [{ expr: anyOrder, descending: false }];
    return { ...item, expr: { kind: 'call', at, name: ['ROW_NUMBER'], args: [], over: { partitionBy: [], orderBy } } };
  });
  return { query: { ...query, body: { ...body, items } }, sequences };
}

/** The values of `SELECT @a, @b + 1`, which an INSERT can treat as a VALUES row. */
export function scalarRow({ body, ctes, offset, for: format }: Query): Expr[] | undefined {
  if (body.kind !== 'select' || ctes.length > 0 || offset || format) return undefined;
  if (body.from || body.where || body.having || body.top || body.groupBy.length > 0) return undefined;
  const values = body.items.map(({ expr }) => expr);
  const needsRows = aggregates(values) || hasWindow(values) || values.some(({ kind }) => kind === 'star');
  return needsRows || hasSubquery(values) ? undefined : values;
}

const isCostlyCall = (node: TreeNode): boolean =>
  node.kind === 'call' && (node.name.length > 1 || node.over !== undefined);

/** Ask once the query is lowered. */
export const isCheapToRepeat = (query: Query, context: Context): boolean =>
  !isUnrepeatable(query) && (scansOneTable(query, context) || (!context.lowering.sawRecursion && readsNothing(query)));

/** Whether it makes its rows from values alone, as a calendar does. */
function readsNothing(query: Query): boolean {
  const isStored = ({ parts }: ObjectName): boolean =>
    parts.length > 1 || !query.ctes.some(({ name }) => sameName(name, parts[0]));
  return !some(
    query,
    (node) =>
      isCostlyCall(node) ||
      (node.kind === 'function' && !sameName(node.name.parts.join('.'), 'generate_series')) ||
      ('top' in node && node.top !== undefined) ||
      ('offset' in node && node.offset !== undefined) ||
      (node.kind === 'table' && 'name' in node && isStored(node.name)),
  );
}

/** Whether a query only filters and projects one stored table. */
function scansOneTable(query: Query, { binder }: Context): boolean {
  const { body, ctes, offset } = query;
  if (body.kind !== 'select' || body.from?.kind !== 'table' || body.from.systemTime || body.from.sample) return false;
  if (ctes.length > 0 || offset || body.top || body.distinct || body.groupBy.length > 0) return false;
  const isCostly = (node: TreeNode): boolean => node.kind === 'query' || isCostlyCall(node);
  const { name } = body.from;
  return !some(body, isCostly) && name.parts.length < 3 && binder.lookUp(name)?.kind === 'table';
}

export interface InsertOptions {
  readonly cheapToRepeat?: boolean;
  readonly distinct?: boolean;
  /** The sequence of each position that `withoutSequences` replaced. */
  readonly sequences?: ReadonlyMap<number, Sequence>;
  /** Whether the new rows are read again, as by OUTPUT. */
  readonly staged?: boolean;
}

export function lowerInsert(
  table: Table,
  columns: readonly TableColumn[],
  source: Rows,
  context: Context,
  options: InsertOptions = {},
): Changes | Direct {
  const { at } = source;
  const sequenced = new Map([...(options.sequences ?? [])].map(([index, sequence]) => [columns[index], sequence]));
  const computes = table.columns.some(({ computed }) => computed);
  const numbered =
    sequenced.size > 0 || table.columns.some((column) => isNumbered(column) && !columns.includes(column));
  const rows = source.limit ? wrap(source) : source;
  const given: Values = new Map(
    columns.map((column, index) => {
      const { value } = rows.fields[index];
      return [
        requireWritable(column, table, source),
        sequenced.has(column) ? value : storedValue(value, column, table, source),
      ];
    }),
  );
  const inserts = withDefaults(given, table, context, source);

  if (
    numbered ||
    options.staged ||
    hasSideEffects(table, ['INSERT'], [], context) ||
    (computes && [...inserts.values()].some((value) => value.volatile))
  ) {
    const { ctes, clauses, order } = rows;
    return {
      at,
      table,
      actions: ['INSERT'],
      ctes,
      clauses,
      match: [],
      repeats: false,
      updates: new Map(),
      inserts,
      sequenced,
      order,
      staged: true,
    };
  }
  const all = withComputed(inserts, table, missing(context, source), context, source, true);
  const rerunnable =
    options.cheapToRepeat && [...all.values()].every((value) => value.deterministic && !value.hasQuery);
  const write = insertStatement(table, all, rows, context);
  return { table, actions: ['INSERT'], updated: [], write, rerunnable, distinct: options.distinct };
}

export function insertStatement(table: Table, values: Values, rows: Rows, context: Context): SparkWrite {
  const columns = [...values.keys()].map(({ name }) => context.host.identifier(name));
  const fields = [...values.values()].map((value, index) => ({
    name: rows.bare ? (rows.fields[index]?.name ?? '') : '',
    value,
  }));
  return { kind: 'insert', table: context.host.tableName(table), columns, query: toTree(withFields(rows, fields)) };
}
