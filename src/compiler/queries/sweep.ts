/** Finds what syntax names and nothing defines, where lowering gave up before it came to those names. */
import { isSystemName } from '../catalog/missing';
import { isTemporary, isVariable } from '../catalog/names';
import { systemKeys } from '../catalog/stand-ins';
import type { ObjectName, TypeName } from '../syntax/ast';
import { isStatement, type TreeNode, walk } from '../syntax/walk';
import type { Context } from './context';

function tablesNamedBy(node: TreeNode): ObjectName[] {
  if (node.kind === 'table' && 'name' in node) return [node.name];
  if (!isStatement(node)) return [];
  if ('target' in node && node.kind !== 'create-synonym') return [node.target];
  return node.kind === 'truncate' || node.kind === 'bulk-insert' ? [node.table] : [];
}

function typesNamedBy(node: TreeNode): readonly TypeName[] {
  if (node.kind === 'cast') return [node.type];
  if (node.kind === 'declare') return node.variables.map(({ type }) => type);
  return 'parameters' in node ? node.parameters.map(({ type }) => type) : [];
}

/** Only for a context that looks for causes. It errs on the side of saying nothing: `a.b(c)` may be a method of a column. */
export function sweep(root: unknown, { binder, facts, host, objects }: Context): void {
  const aliases = new Set(['inserted', 'deleted']);
  walk(root, (node) => {
    if ('alias' in node && node.alias !== undefined) aliases.add(node.alias.toLowerCase());
    if ('ctes' in node) for (const { name } of node.ctes) aliases.add(name.toLowerCase());
  });
  const { catalog } = objects;
  const schemas = catalog.remembered(
    'schemas',
    () => new Set(['dbo', ...catalog.all().map(({ id }) => id.schema.toLowerCase())]),
  );
  const isGlobal = (name: ObjectName): boolean =>
    !isVariable(name) &&
    !isTemporary(name) &&
    !isSystemName(name) &&
    !name.parts.some((part) => host.hasHole(part)) &&
    !(name.parts.length === 1 && aliases.has(name.parts[0].toLowerCase()));
  const check = (name: ObjectName, work: () => unknown): void => {
    if (isGlobal(name)) facts.recover(work, () => undefined);
  };

  walk(root, (node) => {
    for (const name of tablesNamedBy(node)) check(name, () => binder.relation(name));
    for (const type of typesNamedBy(node))
      if (type.parts.at(-1)?.toLowerCase() !== 'cursor') check(type, () => binder.userType(type) ?? binder.type(type));
    if (node.kind === 'execute' && systemKeys(node.procedure).length === 0)
      check(node.procedure, () => binder.require(node.procedure, 'procedure'));
    if (node.kind === 'next-value') check(node.sequence, () => binder.require(node.sequence, 'sequence'));
    const callee =
      node.kind === 'call' ? { at: node.at, parts: node.name } : node.kind === 'function' ? node.name : undefined;
    if (callee && schemas.has(callee.parts.at(-2)?.toLowerCase() ?? ''))
      check(callee, () => binder.require(callee, 'function'));
  });
}
