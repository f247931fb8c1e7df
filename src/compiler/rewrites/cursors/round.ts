/** Runs one round of a loop symbolically, to get its write and its variables as expressions of the row. */
import type { SqlType } from '../../catalog/types';
import type { Expr, Insert, Statement, Update } from '../../syntax/ast';
import { wordSet } from '../../syntax/keywords';
import { ownAssignments } from '../../syntax/variable-use';
import { rewrite, some, walk } from '../../syntax/walk';
import type { Syntax } from '../builder';
import { flattened } from './loop';

/** Ends the attempt to rewrite a loop, which then stays a loop. */
export class Unprovable extends Error {}

export function prove(condition: unknown): asserts condition {
  if (!condition) throw new Unprovable();
}

/** Functions that read no table and give the same answer however often they are called. The clock may stand still. */
const PURE = wordSet(`
  ABS ASCII CEILING CHAR CHARINDEX CHOOSE COALESCE CONCAT CONCAT_WS CURRENT_TIMESTAMP DATALENGTH DATEADD DATEDIFF
  DATEDIFF_BIG DATEFROMPARTS DATENAME DATEPART DATETIMEFROMPARTS DATETRUNC DAY EOMONTH EXP FLOOR FORMAT GETDATE GETUTCDATE
  GREATEST HASHBYTES IIF ISNULL JSON_VALUE LEAST LEFT LEN LOG LOG10 LOWER LTRIM MONTH NCHAR NULLIF PATINDEX POWER QUOTENAME
  REPLACE REPLICATE REVERSE RIGHT ROUND RTRIM SIGN SPACE SQRT SQUARE STR STUFF SUBSTRING SYSDATETIME SYSUTCDATETIME TRIM
  UNICODE UPPER YEAR
`);
const DATE_PART_FIRST = /^date(?:add|diff|diff_big|name|part|trunc)$/i;

/** Substitution can double an expression at each statement. */
const MAX_NODES = 1500;

export interface Round {
  /** Each assigned variable's value at the end. A `variable` node in it that the loop assigns is the previous round's. */
  readonly values: ReadonlyMap<string, Expr>;
  /** The one write, with its variables substituted. */
  readonly write: Insert | Update;
  /** The conditions under which it runs. */
  readonly conditions: readonly Expr[];
}

export function runRound(
  body: readonly Statement[],
  fetched: ReadonlyMap<string, Expr>,
  typeOf: (variable: string) => SqlType,
  syntax: Syntax,
): Round {
  const writes: Omit<Round, 'values'>[] = [];

  function substituted<T>(root: T, values: ReadonlyMap<string, Expr>, ownColumns = false): T {
    requirePure(root, ownColumns);
    const result = rewrite(root, (node) =>
      node.kind === 'variable' ? values.get(node.name.toLowerCase()) : undefined,
    );
    return withinLimit(result);
  }

  function run(statement: Statement, values: Map<string, Expr>, conditions: readonly Expr[]): void {
    if (statement.kind === 'if') {
      const test = substituted(statement.condition, values);
      const failed = syntax.compare(syntax.choose(test, syntax.number(1), syntax.number(0)), '=', syntax.number(0));
      const [yes, no] = [new Map(values), new Map(values)];
      for (const inner of flattened(statement.then)) run(inner, yes, [...conditions, test]);
      for (const inner of statement.otherwise ? flattened(statement.otherwise) : [])
        run(inner, no, [...conditions, failed]);
      for (const name of new Set([...yes.keys(), ...no.keys()])) {
        const [a, b] = [yes, no].map((branch) => branch.get(name) ?? syntax.variable(name));
        if (a !== b) values.set(name, withinLimit(syntax.choose(test, a, b)));
      }
    } else if (statement.kind === 'insert' || statement.kind === 'update') {
      prove(statement.ctes.length === 0 && !statement.top && statement.outputs.length === 0);
      prove(ownAssignments(statement).length === 0);
      const write = statement.kind === 'insert' ? asValues(statement) : statement;
      writes.push({ write: substituted(write, values, write.kind === 'update'), conditions });
    } else {
      prove(statement.kind === 'set' || statement.kind === 'declare' || statement.kind === 'select');
      const select = statement.kind === 'select' ? bareSelect(statement.query) : undefined;
      prove(!select || select.items.every((item) => item.variable));
      const assignments = ownAssignments(select ?? statement);
      for (const { name, value } of assignments) {
        // The order of assignments within one SELECT is not defined.
        prove(
          !select ||
            !some(
              value,
              (node) =>
                node.kind === 'variable' &&
                node.name.toLowerCase() !== name &&
                assignments.some((other) => other.name === node.name.toLowerCase()),
            ),
        );
        values.set(name, syntax.cast(substituted(value as Expr, values), typeOf(name)));
      }
    }
  }

  const values = new Map(fetched);
  for (const statement of body) run(statement, values, []);
  prove(writes.length === 1);
  return { values, ...writes[0] };
}

function bareSelect(query: Insert['source']) {
  prove(query.kind === 'query' && query.ctes.length === 0 && query.orderBy.length === 0 && !query.for);
  const { body } = query;
  prove(body.kind === 'select' && !body.from && !body.where && !body.top && !body.into && !body.having);
  return body;
}

/** An insert of one row, written with VALUES. */
function asValues(insert: Insert): Insert {
  const { source } = insert;
  const rows = source.kind === 'values' ? source.rows : [bareSelect(source).items.map((item) => item.expr)];
  prove(rows.length === 1);
  return { ...insert, source: { kind: 'values', rows } };
}

export function requirePure(root: unknown, ownColumns: boolean): void {
  walk(root, (node) => {
    prove(!/^(?:query|next-value|default|star|table|derived|function|join)$/.test(node.kind));
    prove(node.kind !== 'variable' || !node.name.startsWith('@@'));
    prove(node.kind !== 'column' || ownColumns);
    if (node.kind !== 'call') return true;
    prove(!node.over && PURE.has(node.name.join('.').toUpperCase()));
    requirePure(valueArguments(node), ownColumns);
    return false;
  });
}

/** A call's arguments, less a date part, which is spelled like a column. */
export function valueArguments(call: {
  readonly name: readonly string[];
  readonly args: readonly Expr[];
}): readonly Expr[] {
  return DATE_PART_FIRST.test(call.name[0]) ? call.args.slice(1) : call.args;
}

function withinLimit<T>(root: T): T {
  let nodes = 0;
  prove(!some(root, () => ++nodes > MAX_NODES));
  return root;
}
