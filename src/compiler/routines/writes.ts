/** INSERT, UPDATE, DELETE, MERGE and TRUNCATE. */
import { identityOf, type Table, type TableColumn } from '../catalog/model';
import type { ObjectId } from '../catalog/names';
import { assignedValue, isNumbered } from '../queries/assignments';
import type { Action, Changes, Direct } from '../queries/changes';
import { hasDistinctKeys } from '../queries/distinct-keys';
import {
  insertColumns,
  type InsertOptions,
  lowerInsert,
  scalarRow,
  isCheapToRepeat,
  withoutSequences,
} from '../queries/insert';
import { lowerMerge } from '../queries/merge';
import { NUMBER } from '../queries/merge-numbering';
import { printQuery, printWrite } from '../queries/printer';
import { lowerCtes, lowerQuery, top } from '../queries/query';
import { type Rows, wrap, toTree } from '../queries/rows';
import { sharedValues } from '../queries/shared-values';
import { hasSideEffects, triggersOf } from '../queries/side-effects';
import { valueRows } from '../queries/sources';
import { resolveTarget, type Target } from '../queries/target';
import { namedTable, type SparkWrite } from '../queries/tree';
import { lowerUpdate } from '../queries/update';
import type {
  Delete,
  Execute,
  ExecuteText,
  Expr,
  Insert,
  Merge,
  Node,
  ObjectName,
  Output,
  StatementOf,
  Update,
} from '../syntax/ast';
import { pyCall } from '../text/python-code';
import { pyComment } from '../text/python-quoting';
import { refuse } from '../text/refusal';
import { carriedUpdate } from './carried-update';
import { byCurrentKey } from './cursors';
import { candidatesOf } from './dynamic-tables';
import { capturedRows } from './execute';
import { changeList } from './list-tables';
import { type Next, NOTHING } from './liveness';
import { truncatePartitions } from './partitions';
import type { Routine } from './routine';
import { insertRows } from './row-inserts';
import { applyChanges } from './staged-writes';
import { unlessIntercepted } from './triggers';
import { throughOutput } from './update-variables';

export function refuseRemoteWrite({ remote, name }: ObjectId, node: Node): void {
  if (!remote) return;
  const full = [remote.server, remote.database, remote.schema, name].filter((part) => part !== undefined).join('.');
  const hint = 'Write to a table of your own, and send its rows to SQL Server through the bridge (docs/bridge.md).';
  refuse('sql-linked-write', `${full} lives on another server, which only the bridge can write to`, node, hint);
}

/** Records a write, and refuses one that cannot have SQL Server's effects. */
export function noteWrite(table: Table, actions: readonly Action[], node: Node, routine: Routine, reset = false): void {
  if (table.id) refuseRemoteWrite(table.id, node);
  if (table.external) {
    refuse(
      'sql-external-table',
      `${table.display} is loaded by a bronze source or a pipeline, so T-SQL cannot change it`,
      node,
      'Write to a table of your own.',
    );
  }
  if (table.isView && actions.length > 0)
    refuse(
      'sql-not-updatable',
      `${table.display} is a view that a procedure makes, so it cannot be written through`,
      node,
    );
  const intercepts = (each: Table): boolean =>
    actions.some((action) => triggersOf(each.id?.key, action, 'instead', routine).length > 0);
  if (!reset && routine.lowering.firesTriggers && !routine.lowering.passesInsteadOf && intercepts(table))
    refuse(
      'sql-trigger',
      `${table.display} has an INSTEAD OF trigger, which this kind of write cannot fire`,
      node,
      'Use a plain INSERT, UPDATE or DELETE.',
    );
  for (const each of candidatesOf(table)) {
    const names = each.columns.map(({ name }) => name);
    if (!reset && each !== table && (intercepts(each) || hasSideEffects(each, actions, names, routine)))
      refuse(
        'sql-dynamic-name',
        `This may write to ${each.display}, whose triggers, cascades or row versions need its name`,
        node,
      );
    if (!each.external && (each.storage !== 'dynamic' || each.placeholder)) routine.facts.writes.add(each.name);
  }
  routine.log.record(table.storage === 'dynamic' ? 'opaque' : reset ? 'reset' : 'write', table.name);
}

/** The table's handle, without its rules where this write cannot break one. */
export function checkedHandle(
  table: Table,
  inserted: readonly TableColumn[] | undefined,
  updated: readonly TableColumn[],
  node: Node,
  routine: Routine,
): string {
  const { host } = routine;
  if (table.storage === 'dynamic') {
    const handle = host.handle(table, table.display, node);
    if (!inserted && updated.length === 0) return handle;
    if (inserted?.length === 0 || [...(inserted ?? []), ...updated].some(({ type }) => type.kind === 'unknown'))
      routine.warn(
        'sql-dynamic-write',
        "The table is named at run time, so values are stored by Spark's rules where its column types are not known",
        node,
      );
    return `${handle}.${inserted ? `inserting(${inserted.length > 0 ? `[${inserted.map(({ name }) => routine.host.filledName(name)).join(', ')}]` : ''})` : 'updating()'}`;
  }
  if (mayBreakRule(table, inserted, updated, routine)) return host.handle(table, table.display, node);
  const handle = host.uncheckedHandle(table, table.display, node);
  return table.rules.length > 0 && (inserted || updated.length > 0) ? `${handle}.unchecked` : handle;
}

function mayBreakRule(
  table: Table,
  inserted: readonly TableColumn[] | undefined,
  updated: readonly TableColumn[],
  { host }: Routine,
): boolean {
  const identity = identityOf(table);
  const generated = identity && !inserted?.includes(identity) ? identity.name.toLowerCase() : undefined;
  const changed = updated.map(({ name }) => name.toLowerCase());
  return table.rules.some(
    (rule) =>
      (inserted && (rule.kind === 'check' || !rule.columns.includes(generated ?? ''))) ||
      changed.some((name) => host.hasHole(name) || rule.columns.includes(name)),
  );
}

/** Identity goes on from the highest value that was given explicitly. */
export function followIdentity(table: Table, inserted: readonly TableColumn[], node: Node, routine: Routine): void {
  if (inserted.some(({ identity }) => identity))
    routine.code.line(pyCall('db.numbers.follow', routine.host.handle(table, table.display, node)));
}

export interface Write extends Node {
  readonly outputs: readonly Output[];
  /** The columns that new rows are given explicitly. */
  readonly inserted?: readonly TableColumn[];
  /** Takes the rows of an OUTPUT that has no INTO, in place of the caller. */
  readonly sink?: (rows: Rows) => void;
}

function emit(plan: Changes | Direct, write: Write, routine: Routine, next: Next): void {
  const { table } = plan;
  const { loops, statement } = routine.flow;
  for (const loop of statement?.kind === 'delete' && statement.endsLoop ? loops.slice(0, -1) : loops)
    loop.writes = true;
  if (!table.insteadOf) noteWrite(table, plan.actions, write, routine);
  const inserted = plan.actions.includes('INSERT')
    ? (write.inserted ?? ('inserts' in plan ? [...plan.inserts.keys()] : (plan.inserted ?? [])))
    : undefined;
  const checked = mayBreakRule(table, inserted, 'write' in plan ? plan.updated : [...plan.updates.keys()], routine);
  const counted = next.rowcount && 'write' in plan && plan.write.kind === 'insert';
  if (!checked && !counted) routine.log.uncheckedWrites.add(routine.flow.statement);
  if ('write' in plan) {
    // A masked key could not be compared with the new ones.
    const checksFirst = checked && plan.rerunnable && !table.structure?.columns.some(({ masked }) => masked);
    const promise = checked && plan.distinct && !counted ? '.with_distinct_keys' : '';
    const handle = checkedHandle(table, inserted, plan.updated, write, routine) + promise;
    const sql = printWrite(withNumberedSource(plan, write, routine));
    routine.code.line(routine.sql(checksFirst ? 'append' : counted ? 'write_counted' : 'write', handle, { sql }));
  } else applyChanges(plan, write, inserted, routine, next);
  followIdentity(table, inserted ?? [], write, routine);
}

/** Emits the step that numbers a MERGE's new rows, if it has one. */
function withNumberedSource({ write, numbering }: Direct, node: Node, routine: Routine): SparkWrite {
  if (!numbering || write.kind !== 'merge') return write;
  const { column, counter, alias, isLight } = numbering;
  const rows = routine.symbols.markers.local('source');
  const query = printQuery(numbering.query);
  routine.symbols.markers.layouts.set(rows, `SELECT *, 0L AS ${NUMBER} FROM (${query})`);
  const handle = routine.host.uncheckedHandle(counter, 'A sequence', node);
  routine.code.line(pyComment(`The source is set aside first, so that each new row can be given its ${column.name}.`));
  if (isLight) routine.code.line(`${rows} = ${routine.sql('numbered', handle, { sql: query })}`);
  else {
    routine.code.line(`${rows} = ${routine.sql('stage', { sql: query })}`);
    routine.code.line(`${rows} = db.numbers.assign(${handle}, ${rows})`);
  }
  return { ...write, using: namedTable(`IDENTIFIER(:${rows})`, alias) };
}

const targetOf = (name: ObjectName, routine: Routine, statement?: Insert): Target =>
  resolveTarget({ kind: 'table', at: name.at, name }, statement?.ctes ?? [], routine, statement?.columns?.[0]);

export function insertInto(
  name: ObjectName,
  names: readonly string[] | undefined,
  rows: Rows,
  routine: Routine,
  next = NOTHING,
  options?: InsertOptions,
): void {
  const target = targetOf(name, routine);
  const columns = insertColumns(names, rows.fields.length, target, name);
  emit(
    lowerInsert(target.table, columns, rows, routine, options),
    { at: name.at, outputs: [], inserted: columns },
    routine,
    next,
  );
}

/** `INSERT ... SELECT FROM (MERGE ... OUTPUT ...)` makes the inner write first. */
function makeNestedWrite({ source, ctes }: Insert, routine: Routine): void {
  const from = source.kind === 'query' && source.body.kind === 'select' ? source.body.from : undefined;
  if (from?.kind !== 'function' || !from.write) return;
  const write = { ...from.write, ctes, sink: (rows: Rows) => void routine.lowering.outputs.set(from, rows) };
  if (write.kind === 'insert') addRows(write, routine, NOTHING);
  else changeRows(write, routine, NOTHING);
}

export function insert(statement: Insert, routine: Routine, next: Next): void {
  if (routine.pure) return changeList(statement, routine);
  unlessIntercepted(statement, routine, () => addRows(statement, routine, next));
}

function addRows(statement: Insert & Pick<Write, 'sink'>, routine: Routine, next: Next): void {
  makeNestedWrite(statement, routine);
  const { source, outputs } = statement;
  const target = targetOf(statement.target, routine, statement);
  const { table } = target;
  const finish = (columns: readonly TableColumn[], given: Rows, options: InsertOptions = {}): void => {
    const rows = statement.top ? top(given.limit ? wrap(given) : given, statement.top, routine.scope()) : given;
    emit(
      lowerInsert(table, columns, rows, routine, { ...options, staged: outputs.length > 0 }),
      { ...statement, inserted: columns },
      routine,
      next,
    );
  };
  if (source.kind === 'values' || source.kind === 'default-values')
    return insertValues(statement, target, routine, finish);
  const row = source.kind === 'query' && table.storage !== 'dynamic' && scalarRow(source);
  if (row) return insertValues({ ...statement, source: { kind: 'values', rows: [row] } }, target, routine, finish);

  const { query, sequences } =
    source.kind === 'query'
      ? withoutSequences({ ...source, ctes: [...statement.ctes, ...source.ctes] }, routine)
      : { query: undefined, sequences: undefined };
  const rows = query ? lowerQuery(query, routine.scope()) : capturedRows(source as Execute | ExecuteText, routine);
  if (rows.fields.some(({ name }) => name === '*') || (table.storage === 'dynamic' && !statement.columns)) {
    // Positions are known only at run time, so Spark matches them.
    if (
      outputs.length > 0 ||
      statement.top ||
      hasSideEffects(table, ['INSERT'], [], routine) ||
      (table.storage !== 'dynamic' &&
        table.columns.some((each) => each.identity || each.computed || (statement.columns && each.default)))
    ) {
      refuse(
        'sql-dynamic-columns',
        'This INSERT needs the columns of a table that is named at run time',
        statement,
        'List the columns in the SELECT.',
      );
    }
    const columns = statement.columns?.map((name) => routine.host.identifier(name));
    const inserted = statement.columns?.map((name) => target.column(name, statement)) ?? [];
    return emit(
      {
        table,
        actions: ['INSERT'],
        updated: [],
        write: { kind: 'insert', table: routine.host.tableName(table), columns, query: toTree(rows) },
      },
      { at: statement.at, outputs, inserted },
      routine,
      next,
    );
  }
  const columns = insertColumns(statement.columns, rows.fields.length, target, statement);
  finish(columns, rows, {
    sequences,
    distinct: query && table.storage !== 'dynamic' && hasDistinctKeys(statement, query, rows, table, columns, routine),
    cheapToRepeat: query && !statement.top && isCheapToRepeat(query, routine),
  });
}

/** The columns that a VALUES list sets, and its rows with only those. A column that is DEFAULT in every row is not set. */
export function givenValues(statement: Insert, target: Target): { columns: TableColumn[]; rows: Expr[][] } {
  const all = statement.source.kind === 'values' ? statement.source.rows : [[]];
  const columns = insertColumns(statement.columns, all[0].length, target, statement);
  const uneven = all.find((row) => row.length !== columns.length);
  if (uneven)
    refuse('sql-column-count', `This row has ${uneven.length} values for ${columns.length} columns`, uneven[0]);
  const kept = columns.map((_, index) =>
    all.some(({ [index]: { kind } }) => kind !== 'default' && !(kind === 'null' && columns[index].rowversion)),
  );
  return {
    columns: columns.filter((_, index) => kept[index]),
    rows: all.map((row) => row.filter((_, index) => kept[index])),
  };
}

function insertValues(
  statement: Insert,
  target: Target,
  routine: Routine,
  finish: (columns: readonly TableColumn[], rows: Rows) => void,
): void {
  const { table } = target;
  const { columns, rows } = givenValues(statement, target);
  const { scope, ctes } = lowerCtes(statement.ctes, routine.scope());
  const shared = sharedValues(rows, columns, table, scope, statement);
  if (shared) return finish(columns, { ...shared, ctes });
  const values = rows.map((row) => row.map((expr, index) => assignedValue(expr, columns[index], table, scope)));
  const simple =
    statement.outputs.length === 0 &&
    !statement.top &&
    !hasSideEffects(table, ['INSERT'], [], routine) &&
    table.storage !== 'dynamic' &&
    columns.every(({ type }) => type.kind !== 'unknown');
  if (simple && insertRows(table, columns, values, statement, routine)) return;

  const numbered = table.columns.some((column) => isNumbered(column) && !columns.includes(column));
  finish(columns, { ...valueRows(values, statement, numbered), ctes });
}

export function update(statement: Update | Delete | Merge, routine: Routine, next: Next): void {
  if (routine.pure) return changeList(statement, routine);
  const store = (each: typeof statement): void =>
    unlessIntercepted(each, routine, () => changeRows(each, routine, next));
  const carries = statement.kind === 'update' && statement.assignments.some(({ variable }) => variable);
  if (carries && throughOutput(statement, routine) === statement && carriedUpdate(statement, routine, next, store))
    return;
  store(statement);
}

export function changeRows(given: Update | Delete | Merge, routine: Routine, next: Next): void {
  const statement = given.kind === 'update' ? throughOutput(given, routine) : given;
  const since = routine.log.events.length;
  const plan =
    statement.kind === 'merge'
      ? lowerMerge(statement, routine)
      : lowerUpdate(byCurrentKey(statement, routine), routine);
  emit(plan, statement, routine, next);
  if (
    statement.kind === 'delete' &&
    'write' in plan &&
    !statement.where &&
    statement.currentOf === undefined &&
    plan.table.storage !== 'dynamic'
  ) {
    routine.log.events.length = since;
    routine.log.record('reset', plan.table.name);
  }
}

export function truncate(statement: StatementOf<'truncate'>, routine: Routine): void {
  if (statement.partitions) return truncatePartitions(statement.table, statement.partitions, routine);
  const table = routine.binder.relation(statement.table);
  if (table.kind !== 'table') refuse('sql-wrong-kind', 'A view cannot be truncated', statement);
  noteWrite(table, ['DELETE'], statement, routine, true);
  routine.code.line(pyCall('db.truncate', routine.host.handle(table, 'TRUNCATE', statement)));
}
