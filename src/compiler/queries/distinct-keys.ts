/** Whether an INSERT's own shape shows that no two of its rows share a key. Into an empty table, it then needs no check. */
import type { Table, TableColumn } from '../catalog/model';
import { lastPart } from '../catalog/names';
import { isInteger, sameType } from '../catalog/type-names';
import type { SqlType } from '../catalog/types';
import type { Expr, Insert, Query } from '../syntax/ast';
import { sameName } from '../text/names';
import type { Context } from './context';
import type { Rows } from './rows';

const sameColumn = (a: Expr, b: Expr): boolean =>
  a.kind === 'column' &&
  b.kind === 'column' &&
  a.parts.length === b.parts.length &&
  a.parts.every((part, index) => sameName(part, b.parts[index]));

/** Sets of places in the select list, each of which has other values in every row. */
function uniquePlaces({ body, ctes }: Query, { lowering }: Context): number[][] {
  if (body.kind !== 'select' || body.items.some(({ expr }) => expr.kind === 'star')) return [];
  const { items, groupBy, from } = body;
  if (body.distinct) return [items.map((_, place) => place)];
  if (groupBy.length > 0) {
    const places = groupBy.map((group) =>
      items.findIndex(({ expr }) => group.kind === 'expr' && sameColumn(expr, group.expr)),
    );
    return places.includes(-1) ? [] : [places];
  }
  const read = from?.kind === 'table' && ctes.find(({ name }) => sameName(name, from.name.parts.join('.')));
  const counters = (read && lowering.counters.get(read)) || [];
  return items.flatMap(({ expr }, place) =>
    expr.kind === 'column' && counters.some((name) => sameName(name, lastPart(expr))) ? [[place]] : [],
  );
}

const collationOf = (type: SqlType): string | undefined => ('collation' in type ? type.collation : undefined);

const keepsApart = (given: SqlType, stored: SqlType): boolean =>
  (isInteger(given) && isInteger(stored)) ||
  (sameType(given, stored) && given.kind !== 'unknown' && collationOf(given) === collationOf(stored));

/** Ask once the query is lowered, to `rows`. */
export function hasDistinctKeys(
  { counters = [] }: Insert,
  query: Query,
  rows: Rows,
  { rules }: Table,
  columns: readonly TableColumn[],
  context: Context,
): boolean {
  const unique = [...counters.map((place) => [place]), ...uniquePlaces(query, context)].filter((places) =>
    places.every((place) => keepsApart(rows.fields[place].value.type, columns[place].type)),
  );
  return rules.every(
    (rule) =>
      rule.kind === 'key' &&
      !rule.where &&
      unique.some((places) => places.every((place) => rule.columns.includes(columns[place].name.toLowerCase()))),
  );
}
