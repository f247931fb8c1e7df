/** Extended properties: the descriptions and tags that scripts put on objects and columns. */
import type { Expr, Statement } from '../syntax/ast';
import { lastPart } from './names';

const PROCEDURE = /^sp_(add|update|drop)extendedproperty$/i;
const LEVELS = ['@level0type', '@level0name', '@level1type', '@level1name', '@level2type', '@level2name'];
/** sp_dropextendedproperty takes no @value. */
const PLACES = new Map(['@name', '@value', ...LEVELS].map((name, place) => [name, place]));

export interface PropertyChange {
  readonly action: string;
  readonly name?: Expr;
  readonly value?: Expr;
  readonly schema?: Expr;
  readonly object: Expr;
  readonly column?: Expr;
}

/** What a call of sp_addextendedproperty or its kin does. Only the properties of objects and columns are kept. */
export function propertyChange(statement: Statement): PropertyChange | undefined {
  const action = statement.kind === 'execute' && PROCEDURE.exec(lastPart(statement.procedure))?.[1].toLowerCase();
  if (!action) return undefined;
  const given: (Expr | undefined)[] = [];
  statement.args.forEach(({ name, value }, index) => {
    const position = action === 'drop' && index > 0 ? index + 1 : index;
    const place = name === undefined ? position : PLACES.get(name.toLowerCase());
    if (place !== undefined) given[place] = value.kind === 'null' || value.kind === 'default' ? undefined : value;
  });
  const { 0: name, 1: value, 3: schema, 4: kind, 5: object, 6: part, 7: column } = given;
  const elsewhere =
    (part?.kind === 'string' && part.value.toLowerCase() !== 'column') ||
    (kind?.kind === 'string' && kind.value.toLowerCase() === 'type');
  return object && !elsewhere ? { action, name, value, schema, object, column } : undefined;
}

/** The column, which is empty for the object itself, the name and the value. */
export type Property = readonly [column: string, name: string, value: string | null];

export const literalText = (expr?: Expr): string | undefined =>
  expr?.kind === 'string' ? expr.value : expr?.kind === 'number' ? expr.text : undefined;
