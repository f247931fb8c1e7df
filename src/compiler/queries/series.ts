/**
 * A recursive CTE that only counts, as a plain query. Spark runs a job for each round of a recursion, so a calendar of
 * 40,000 days would take minutes.
 *
 *     WITH d AS (SELECT @first AS Day UNION ALL SELECT DATEADD(day, 1, Day) FROM d WHERE Day < @last)
 *
 * The recursive part stays as it is. In place of the previous round, it reads every round up to the bound at once:
 *
 *     SELECT DATEADD(day, value, Day) AS Day FROM (SELECT @first AS Day) CROSS APPLY GENERATE_SERIES(0, DATEDIFF(day, Day, @last))
 */
import type { Column } from '../catalog/model';
import { lastPart } from '../catalog/names';
import { BIGINT, INT, isDayCount, isInteger, sameType } from '../catalog/type-names';
import { opaque } from '../expressions';
import { raise } from '../expressions/scalar';
import { Syntax } from '../rewrites/builder';
import type { Cte, Expr, Query, QueryBody, Select, TableSource } from '../syntax/ast';
import { some } from '../syntax/walk';
import { sameName } from '../text/names';
import type { Context } from './context';
import { embed, isRandom } from './expressions';
import { unusedName } from './own-names';
import { readsItself } from './recursion';
import { queryOf, selectOf } from './reshaping';

/** How a column moves in each round. Without a unit it is a whole number, and by 0 it is only passed on. */
interface Stride {
  readonly by: number;
  readonly unit?: string;
}

/** Months are left out: a month after the 31st, and a month after that, is not two months after it. */
const UNITS: readonly (readonly [spellings: RegExp, unit: string, factor: number, types: RegExp])[] = [
  [/^(day|dd|d)$/i, 'day', 1, /date/],
  [/^(week|wk|ww)$/i, 'day', 7, /date/],
  [/^(hour|hh)$/i, 'hour', 1, /datetime/],
  [/^(minute|mi|n)$/i, 'minute', 1, /datetime/],
  [/^(second|ss|s)$/i, 'second', 1, /^datetime/],
];

const names = (expr: Expr, column: Column): boolean => expr.kind === 'column' && sameName(lastPart(expr), column.name);

const positive = (expr: Expr): number | undefined =>
  expr.kind === 'number' && expr.form === 'integer' && /^[1-9]\d{0,5}$/.test(expr.text) ? Number(expr.text) : undefined;

function strideOf(expr: Expr, column: Column, context: Context): Stride | undefined {
  const { type } = column;
  if (names(expr, column)) return { by: 0 };
  if (expr.kind === 'cast')
    return sameType(context.binder.type(expr.type, 'cast'), type) ? strideOf(expr.operand, column, context) : undefined;
  if (expr.kind === 'arithmetic' && expr.operator === '+' && (isInteger(type) || isDayCount(type))) {
    const by = names(expr.left, column) ? positive(expr.right) : names(expr.right, column) && positive(expr.left);
    return by ? { by, unit: isDayCount(type) ? 'day' : undefined } : undefined;
  }
  if (expr.kind !== 'call' || !/^dateadd$/i.test(expr.name.join('.')) || expr.args.length !== 3) return undefined;
  const [part, amount, date] = expr.args;
  const found = UNITS.find(([spellings]) => part.kind === 'column' && spellings.test(part.parts[0]));
  const by = positive(amount);
  const fits = found?.[3].test(type.kind) && type.kind !== 'datetimeoffset';
  return found && fits && by && names(date, column) ? { by: by * found[2], unit: found[1] } : undefined;
}

/** The two sides of `low < high`, however it is written. */
function sidesOf(where: Expr | undefined): readonly [low: Expr, high: Expr] | undefined {
  if (where?.kind !== 'comparison' || where.operator === '=' || where.operator === '<>') return undefined;
  return where.operator.startsWith('<') ? [where.left, where.right] : [where.right, where.left];
}

const isPlain = (step: QueryBody, cte: Cte): step is Select =>
  step.kind === 'select' &&
  step.from?.kind === 'table' &&
  readsItself(step.from, cte) &&
  !some(step, (node) => node.kind === 'query' || node.kind === 'star' || (node.kind === 'call' && !!node.over)) &&
  !(step.top || step.distinct || step.having || step.groupBy.length > 0);

/** The anchor is read twice, so it must not depend on chance or on the order of rows. */
const isStable = (anchor: QueryBody): boolean =>
  !isRandom(anchor) &&
  !some(
    anchor,
    (node) => ('top' in node && !!node.top) || ('offset' in node && !!node.offset) || ('over' in node && !!node.over),
  );

/** `columns` are the anchor's. Undefined unless one counter, compared with a fixed bound, ends the recursion. */
export function asSeries(
  cte: Cte,
  anchor: QueryBody,
  step: QueryBody,
  columns: readonly Column[],
  context: Context,
): Query | undefined {
  if (!isPlain(step, cte) || step.items.length !== columns.length || !isStable(anchor) || isRandom(step))
    return undefined;
  const strides = columns.map((column, index) => strideOf(step.items[index].expr, column, context));
  const reads = (root: unknown, column: Column): boolean =>
    some(root, (node) => node.kind === 'column' && names(node, column));
  const [low, high] = sidesOf(step.where) ?? [];
  if (!low || !high || columns.some((column, index) => !strides[index] && reads(step, column))) return undefined;
  if (columns.some((column, index) => strides[index]?.by && reads(high, column))) return undefined;
  const index = columns.findIndex((column, place) => strides[place]?.by && strideOf(low, column, context));
  const stride = strides[index];
  if (!stride) return undefined;

  if (anchor.kind === 'select' && !anchor.from && anchor.groupBy.length === 0) {
    const moving = columns.flatMap(({ name }, place) => (strides[place]?.by ? [name] : []));
    context.lowering.counters.set(cte, moving);
  }

  const { at } = cte;
  const make = new Syntax(at);
  const alias = (step.from?.kind === 'table' && step.from.alias) || cte.name;
  const [rounds, round] = [unusedName('_rounds', cte), unusedName('_round', cte)];
  const unitOf = (unit: string): Expr => ({ kind: 'column', at, parts: [unit] });
  const start = (column: Column): Expr => make.column(column.name, alias);

  const counter = columns[index];
  const distance = stride.unit
    ? make.call('DATEDIFF', [unitOf(stride.unit), start(counter), make.cast(high, counter.type)])
    : make.arithmetic(make.cast(high, BIGINT), '-', start(counter));
  const needed = stride.by === 1 ? distance : make.arithmetic(distance, '/', make.number(stride.by));
  const limit = make.number(context.lowering.maxRecursion);
  const limited = context.lowering.maxRecursion > 0;
  const last = limited ? make.choose(make.compare(needed, '>', limit), limit, needed) : needed;

  const value = make.column(round, rounds);
  const previous = columns.flatMap((column, place): (readonly [Expr, string])[] => {
    const moves = strides[place];
    if (!moves) return [];
    const offset = moves.by === 1 ? value : make.arithmetic(value, '*', make.number(moves.by));
    const moved = moves.unit
      ? make.call('DATEADD', [unitOf(moves.unit), offset, start(column)])
      : make.cast(make.arithmetic(start(column), '+', offset), column.type);
    return [[moves.by === 0 ? start(column) : moved, column.name]];
  });
  const all: TableSource = {
    kind: 'join',
    at,
    type: 'cross-apply',
    left: { kind: 'derived', at, query: queryOf(anchor), alias, columns: columns.map(({ name }) => name) },
    right: {
      kind: 'function',
      at,
      name: { at, parts: ['GENERATE_SERIES'] },
      args: [make.number(0), make.cast(last, INT), make.number(1)],
      alias: rounds,
      columns: [round],
    },
  };

  const message = `The maximum recursion ${context.lowering.maxRecursion} has been exhausted before statement completion.`;
  const exhausted = embed(opaque({ type: INT, sql: raise(530, message) }), cte);
  const one = make.number(1);
  const allowed = make.choose(make.compare(make.column(round, alias), '<', limit), one, exhausted);
  const right: Select = {
    ...step,
    from: { kind: 'derived', at, alias, query: queryOf(selectOf(cte, [...previous, [value, round]], { from: all })) },
    where: limited && step.where ? make.compare(make.choose(step.where, allowed), '=', one) : step.where,
  };
  return queryOf({ kind: 'set-operation', at, operator: 'union-all', left: anchor, right });
}
