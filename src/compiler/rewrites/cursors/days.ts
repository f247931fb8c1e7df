/**
 * A loop that inserts a row for each day, as one INSERT.
 *
 *     WHILE @day <= @last BEGIN INSERT Calendar VALUES (@day, YEAR(@day)); SET @day = DATEADD(day, 1, @day) END
 *
 *     INSERT Calendar SELECT day, YEAR(day)
 *     FROM (SELECT DATEADD(day, value, @day) AS day FROM GENERATE_SERIES(0, DATEDIFF(day, @day, @last), 1)) AS days
 *     WHERE day <= @last
 */
import type { SqlType } from '../../catalog/types';
import type { Expr, Insert, StatementOf, TableSource } from '../../syntax/ast';
import { allAssignments, variablesRead } from '../../syntax/variable-use';
import { rewrite, some } from '../../syntax/walk';
import { sameName } from '../../text/names';
import { Syntax } from '../builder';
import { flattened } from './loop';
import { prove, requirePure, runRound } from './round';
import type { Tables } from './tables';

const DAYS = 'days';

/** How many days `value` lies after `day`. */
function daysAfter(value: Expr | undefined, day: Expr, type: SqlType): number {
  prove(value?.kind === 'cast');
  const step = value.operand;
  let amount: Expr | undefined;
  if (step.kind === 'arithmetic' && step.operator === '+' && step.left === day && type.kind === 'datetime')
    amount = step.right;
  else if (step.kind === 'call' && /^dateadd$/i.test(step.name.join('.')) && step.args[2] === day) {
    const [part] = step.args;
    if (part.kind === 'column' && /^(day|dd|d)$/i.test(part.parts.join('.'))) amount = step.args[1];
  }
  prove(amount?.kind === 'number' && /^[1-9]\d{0,2}$/.test(amount.text) && amount.form === 'integer');
  return Number(amount.text);
}

export function insertOfDays(
  loop: StatementOf<'while'>,
  typeOf: (variable: string) => SqlType,
  tables: Tables,
): Insert {
  const { condition, at } = loop;
  prove(condition.kind === 'comparison' && ['<', '<=', '>', '>='].includes(condition.operator));
  const sides = [condition.left, condition.right];
  const [counter, bound] = condition.operator.startsWith('<') ? sides : sides.toReversed();
  prove(counter.kind === 'variable');
  const name = counter.name.toLowerCase();
  const type = typeOf(name);
  prove(type.kind === 'date' || type.kind === 'datetime' || type.kind === 'datetime2');
  requirePure(bound, false);
  // A bound with an offset could fall on another day in UTC, where it is compared.
  prove([...variablesRead(bound)].every((each) => typeOf(each).kind !== 'datetimeoffset'));
  prove(!some(bound, (node) => node.kind === 'cast' && /offset/i.test(node.type.parts.join())));

  const make = new Syntax(at);
  const alias = counter.name.replace(/\W/g, '') || 'day';
  const day = make.column(alias, DAYS);
  const { values, write, conditions } = runRound(flattened(loop.body), new Map([[name, day]]), typeOf, make);
  const by = daysAfter(values.get(name), day, type);
  const carried = variablesRead([write, conditions, bound]);
  prove(allAssignments(loop.body).every((each) => !carried.has(each.name)));
  const table = tables.find(write.target);
  prove(table && write.kind === 'insert' && write.source.kind === 'values');

  const unit: Expr = { kind: 'column', at, parts: ['day'] };
  const scaled = (value: Expr, operator: '*' | '/'): Expr =>
    by === 1 ? value : make.arithmetic(value, operator, make.number(by));
  const last = scaled(make.call('DATEDIFF', [unit, counter, make.cast(bound, type)]), '/');
  const series: TableSource = {
    kind: 'function',
    at,
    name: { at, parts: ['GENERATE_SERIES'] },
    args: [make.number(0), last, make.number(1)],
    alias: 'rounds',
  };
  const moved = make.call('DATEADD', [unit, scaled(make.column('value', 'rounds'), '*'), counter]);
  const days: TableSource = { kind: 'derived', at, alias: DAYS, query: make.query([make.item(moved, alias)], series) };
  const goesOn = rewrite(condition, (node) =>
    node.kind === 'variable' && sameName(node.name, name) ? day : undefined,
  );
  const [row] = write.source.rows;
  const order = table.columns.some(({ identity }) => identity) ? [{ expr: day, descending: false }] : [];
  return {
    ...write,
    source: make.query(
      row.map((expr) => make.item(expr)),
      days,
      make.all([goesOn, ...conditions]),
      order,
    ),
    counters: row.flatMap((expr, place) => (expr === day ? [place] : [])),
  };
}
