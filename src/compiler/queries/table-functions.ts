/** Functions in FROM: the built-in ones and the team's. */
import { type Column } from '../catalog/model';
import { lastPart, written } from '../catalog/names';
import type { SqlType } from '../catalog/types';
import { convert, isString, jsonColumn, jsonElements, jsonMembers, type Scalar, toSparkOperand } from '../expressions';
import { fn } from '../expressions/scalar';
import type { Expr, Node, SourceOf } from '../syntax/ast';
import { some } from '../syntax/walk';
import { sameName } from '../text/names';
import { refuse } from '../text/refusal';
import { sqlString } from '../text/sql-quoting';
import { functionArguments, fromUdf, sessionCall, udfCall, calledFunction } from './calls';
import { listProperties } from './catalog-views';
import { scalar, isSubquery } from './expressions';
import { generating, generator } from './generators';
import { tableSql } from './host';
import { lowerQuery } from './query';
import { queryOf, selectOf } from './reshaping';
import { named, type Rows, typed, withFields, WRAPPED, wrappedColumn, rowsFrom } from './rows';
import { Scope } from './scope';
import { aliased, derived, type Source } from './sources';
import { needsTabulation, tabulated } from './tabulation';
import { derivedTable, type Item, namedTable, select, type SparkQuery, type SparkTable, STAR } from './tree';
import { lowerNodes } from './xml-nodes';

type Call = SourceOf<'function'>;

const TEXT: SqlType = { kind: 'nvarchar', length: Infinity };

/** The arguments are bound in `inner`. */
export function lowerTableFunction(call: Call, scope: Scope, inner: Scope): Source {
  const name = call.alias ?? lastPart(call.name);
  const isBuiltIn = call.name.parts.length === 1 || call.name.parts.at(-2)?.toLowerCase() === 'sys';
  const builtIn = isBuiltIn ? BUILT_IN.get(lastPart(call.name).toLowerCase()) : undefined;
  const finish = (rows: Rows): Source => derived(named(rows, call.columns, name, call), name, scope);
  if (call.write) {
    return finish(
      scope.context.lowering.outputs.get(call) ??
        refuse('sql-unsupported', 'A write can stand in FROM only as the whole source of an INSERT', call),
    );
  }
  // A subquery among the arguments is two levels from the row that it reads, so it needs a SELECT to import into.
  const own = some(call.args, isSubquery) ? inner.child('select') : inner;
  if (sameName(written(call.name), 'nodes')) return lowerNodes(call, scope, own);
  if (builtIn) {
    if (call.args.length < builtIn.least || call.args.length > builtIn.most) {
      refuse('sql-arguments', `${written(call.name)} takes ${builtIn.least} to ${builtIn.most} arguments`, call);
    }
    return finish(
      builtIn.lower(
        call.args.map((arg) => scalar(arg.kind === 'default' ? { ...arg, kind: 'null' } : arg, own)),
        call,
        own,
      ),
    );
  }
  if (
    /^(open(rowset|query|xml|datasource)|(contains|freetext|change)table|dm_\w+|fn_(my|list|trace)\w+)$/i.test(
      lastPart(call.name),
    )
  ) {
    refuse('sql-unsupported', `${lastPart(call.name).toUpperCase()} has no counterpart in Spark`, call);
  }

  const { context } = scope;
  const callee = calledFunction(call.name, context);
  const columns = callee.returns;
  if ('kind' in columns) refuse('sql-wrong-kind', `${written(call.name)} returns a value, not a table`, call);
  if (needsTabulation(callee, call.args)) {
    const all = (args: readonly Expr[]): Rows => {
      const from = { ...call, args, columns: undefined };
      return lowerQuery(
        queryOf(selectOf(call, [{ kind: 'star', at: call.at, qualifier: [] }], { from })),
        new Scope(context),
      );
    };
    return finish(tabulated(callee, call, inner, inner, all));
  }
  const args = functionArguments(callee, call.args, (arg) => scalar(arg, inner), context, call);
  if (callee.language === 'python') {
    const rows = rowsOf(generator(fn('inline', udfCall(callee, args, inner, call))), columns, call);
    return finish(
      withFields(
        rows,
        rows.fields.map(({ name, value }) => ({ name, value: fromUdf(value) })),
      ),
    );
  }
  const sql =
    callee.language === 'session'
      ? context.host.sessionTable(callee, sessionCall(callee, args, call), columns, call)
      : `${tableSql(callee.id.physical)}(${args.map(typed).join(', ')})`;
  return call.columns
    ? finish(rowsOf(select([STAR], { from: namedTable(sql), layout: 'compact' }), columns, call))
    : aliased(sql, { columns }, name, scope, callee.language === 'sql');
}

function rowsOf(query: SparkQuery, columns: readonly Column[], call: Call): Rows {
  const fields = columns.map((column) => ({ name: column.name, value: wrappedColumn(column.name, column) }));
  return { ...rowsFrom(call, fields, derivedTable(query, WRAPPED)), bare: { fields, query } };
}

function stringSplit([input, separator, ordinal]: readonly Scalar[], call: Call, scope: Scope): Rows {
  const type = isString(input.type) ? input.type : TEXT;
  const value = {
    name: 'value',
    type: { ...type, kind: type.kind.startsWith('n') ? 'nvarchar' : 'varchar' } as SqlType,
    nullable: true,
  };
  const numbered = ordinal?.constant === '1';
  const query = generating([convert(input, type, call, 'implicit'), separator], scope, (text, by) => {
    const pattern =
      typeof by.constant === 'string'
        ? sqlString(by.constant.replace(/[^\w\s,;:]/, '\\$&'))
        : `concat('\\\\Q', ${by.sql}, '\\\\E')`;
    const parts = `split(${text.sql}, ${pattern})`;
    if (!numbered) return generator(fn('explode', parts), 'value');
    const items: Item[] = [
      ['col', 'value'],
      ['CAST(pos + 1 AS BIGINT)', 'ordinal'],
    ];
    return select(items, { from: derivedTable(generator(fn('posexplode', parts))), layout: 'compact' });
  });
  return rowsOf(
    query,
    numbered ? [value, { name: 'ordinal', type: { kind: 'bigint' }, nullable: false }] : [value],
    call,
  );
}

function generateSeries(args: readonly Scalar[], call: Call, scope: Scope): Rows {
  const { type } = args[0];
  if (!type.kind.endsWith('int')) refuse('sql-unsupported', 'GENERATE_SERIES is converted for integers only', call);
  const query = generating(
    args.map((arg) => convert(arg, type, call, 'implicit')),
    scope,
    (...operands) => {
      const [start, stop, step] = operands.map(toSparkOperand);
      const series = `sequence(${operands.map((each) => each.sql).join(', ')})`;
      const rises = Number(operands.at(2)?.constant) > 0;
      const arrives = rises ? `${stop} >= ${start}` : `sign(${stop} - ${start}) * sign(${step}) >= 0`;
      const values = step ? `CASE WHEN ${arrives} THEN ${series} END` : series;
      return generator(fn('explode', values), 'value');
    },
  );
  return rowsOf(query, [{ name: 'value', type, nullable: false }], call);
}

/** OPENJSON's `key`, `value` and `type`. */
export function jsonRows(json: Scalar, path: Scalar | undefined, node: Node): SparkQuery {
  const { array, key, token, value, type } = jsonMembers(json, path, node);
  const members: SparkTable = {
    kind: 'named',
    sql: fn('posexplode', array),
    alias: '_members',
    columns: ['_index', '_member'],
  };
  const tokens = select(
    [
      [key, '_key'],
      [token, '_token'],
    ],
    { from: members, layout: 'tall' },
  );
  return select(
    [
      ['_key', 'key'],
      [value, 'value'],
      [type, 'type'],
    ],
    { from: derivedTable(tokens, '_tokens'), layout: 'tall' },
  );
}

/** The rows that OPENJSON ... WITH reads, as JSON in the column `value`. */
export function jsonElementRows(json: Scalar, path: Scalar | undefined, node: Node): SparkQuery {
  const sql = fn('explode', jsonElements(json, path, node));
  return select([['value', '']], {
    from: { kind: 'named', sql, alias: '_elements', columns: ['value'] },
    layout: 'compact',
  });
}

function openJson(args: readonly Scalar[], call: Call, scope: Scope): Rows {
  const value = { name: 'value', type: TEXT, nullable: true };
  const query = generating(args, scope, (json, path) => (call.schema ? jsonElementRows : jsonRows)(json, path, call));
  if (!call.schema) {
    const key = {
      name: 'key',
      type: { kind: 'nvarchar', length: 4000, collation: 'Latin1_General_BIN2' },
      nullable: false,
    } as const;
    return rowsOf(query, [key, value, { name: 'type', type: { kind: 'int' }, nullable: false }], call);
  }
  const element = wrappedColumn('value', value);
  const fields = call.schema.map((column) => ({
    name: column.name,
    value: jsonColumn(element, column, scope.context.binder.type(column.type)),
  }));
  return withFields(rowsOf(query, [value], call), fields);
}

const BUILT_IN = new Map<
  string,
  { least: number; most: number; lower: (args: readonly Scalar[], call: Call, scope: Scope) => Rows }
>([
  ['string_split', { least: 2, most: 3, lower: stringSplit }],
  ['generate_series', { least: 2, most: 3, lower: generateSeries }],
  ['fn_listextendedproperty', { least: 7, most: 7, lower: (...args) => listProperties(...args) }],
  ['openjson', { least: 1, most: 2, lower: openJson }],
]);
