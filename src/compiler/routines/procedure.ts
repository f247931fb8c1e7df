/** A whole procedure, batch or function body as a Python function. */
import type { DefinitionOf, Place } from '../catalog/definitions';
import type { Table } from '../catalog/model';
import { batchWithNullEquality } from '../catalog/null-equality';
import { sparkType, type SqlType, typeText } from '../expressions';
import { underDateOrder } from '../expressions/conversion/date-order';
import { underLanguage } from '../expressions/conversion/date-writing';
import { hasSideEffects, triggersOf } from '../queries/side-effects';
import { mergeBatchedDeletes } from '../rewrites/batched-deletes';
import { rewriteCursors } from '../rewrites/cursors';
import { dynamicVariants, spellingsIn } from '../rewrites/dynamic';
import type { Delete, Parameter, Statement } from '../syntax/ast';
import { some } from '../syntax/walk';
import { bracketed, pyCall, snakeCase } from '../text/python-code';
import { pyComment, pyString } from '../text/python-quoting';
import { refuse, unlessRefused } from '../text/refusal';
import type { SourceFile } from '../text/source-file';
import { indent } from '../text/sql-quoting';
import { block } from './control';
import { firstUnsettled } from './deferral';
import { typedTable } from './definitions';
import { type Next, NOTHING } from './liveness';
import type { Routine } from './routine';
import { pythonAs } from './scalars';
import { optionsChangedIn } from './session-options';
import { pyColumns, pyTable } from './tables';

const HINTS: Readonly<Record<string, string>> = {
  BOOLEAN: 'bool',
  FLOAT: 'float',
  DOUBLE: 'float',
  BINARY: 'bytes',
  DATE: 'tsql.date',
  TIMESTAMP: 'tsql.datetime',
  STRING: 'str',
};

export function pyHint(type: SqlType): string {
  const spark = sparkType(type);
  const special = { time: 'tsql.time', datetimeoffset: 'tsql.datetime' }[type.kind as string];
  return `${special ?? HINTS[spark] ?? (spark.endsWith('INT') ? 'int' : 'tsql.Decimal')} | None`;
}

function setBased(
  body: readonly Statement[],
  parameters: readonly Parameter[],
  routine: Routine,
): readonly Statement[] {
  const { objects } = routine;
  const { owner } = routine.binder;
  const result = rewriteCursors(body, {
    parameters,
    isUnderTry: () => objects.tracking.atRunTime === true || (owner !== undefined && objects.isUnderTry(owner)),
    aliasType: (name) => routine.binder.aliasType(name),
    table: (name) =>
      unlessRefused(() => {
        const table = routine.binder.relation(name);
        if (
          table.kind !== 'table' ||
          table.history ||
          table.noInserts ||
          some(
            table.columns.map((each) => each.default),
            (node) => node.kind === 'next-value',
          )
        )
          return undefined;
        const [actions, names] = [['INSERT', 'UPDATE'] as const, table.columns.map((each) => each.name)];
        if (
          hasSideEffects(table, actions, names, routine) ||
          actions.some((action) => triggersOf(table.id?.key, action, 'instead', routine).length > 0)
        )
          return undefined;
        const columns = table.columns.map((each) => ({
          name: each.name,
          type: each.computed ? undefined : each.type,
          identity: each.identity !== undefined,
        }));
        return { id: table.name, columns, key: table.primaryKey?.map((each) => each.name) };
      }),
    tablesUnder: (name) =>
      unlessRefused(() => {
        const relation = routine.binder.relation(name);
        return relation.kind === 'table' ? [relation.name] : objects.tablesUnder(relation.definition);
      }),
  });
  if (result.rewritten.length > 0) routine.facts.patterns.add('CURSOR');
  routine.log.setBasedCursors += result.rewritten.length;
  const isPlain = ({ target }: Delete): boolean =>
    unlessRefused(() => routine.binder.lookUp(target))?.kind !== 'view' && objects.catalog.triggers().length === 0;
  return mergeBatchedDeletes(result.body, isPlain);
}

const SPELLINGS = new WeakMap<SourceFile, string[]>();

function spellingsOf(file: SourceFile): string[] {
  if (!SPELLINGS.has(file)) SPELLINGS.set(file, spellingsIn([file.text]));
  return SPELLINGS.get(file) ?? [];
}

/** What a column of any table could be called, and so what a hole of dynamic SQL must not be. */
function reservedNames({ objects: { catalog }, binder }: Routine): string[] {
  const defined = catalog.remembered('spellings', () => {
    const files = catalog
      .all()
      .flatMap((each) => [each.place.file, ...((each.kind === 'table' && each.structure.files?.values()) || [])]);
    return [...new Set(files)].flatMap(spellingsOf);
  });
  return [...spellingsOf(binder.place.file), ...defined];
}

/** Compiles the statements into the routine's code, and gives the function's body. It returns `result` if it runs to its end. */
export function compileBody(
  statements: readonly Statement[],
  parameters: readonly Parameter[],
  routine: Routine,
  after: Next = NOTHING,
  result?: string,
): string {
  routine.unsettledFrom = Math.min(routine.unsettledFrom, firstUnsettled(statements, routine));
  // A statement that may be compiled again at run time has to be the one in the text.
  const limited = routine.options.limitsRows || optionsChangedIn(statements, routine.server).includes('rowcount');
  const body =
    routine.pure || limited || routine.unsettledFrom < Infinity
      ? statements
      : setBased(statements, parameters, routine);
  routine.symbols.frame.body = body;
  let variants: ReturnType<typeof dynamicVariants> | undefined;
  routine.variantsOf = (call) =>
    (variants ??= dynamicVariants(parameters, body, () => reservedNames(routine))).get(call);
  underDateOrder(
    () => routine.options.dateOrder(),
    () => underLanguage(routine.server.language, () => block(body, routine, after)),
  );
  const text = routine.code.toString();

  for (const { node, since, tables } of routine.log.liveCursors) {
    const changed = routine.log.events
      .slice(since)
      .find(({ kind, table, inLoop }) => kind !== 'read' && inLoop && tables.includes(table));
    if (changed)
      routine.warn(
        'sql-cursor-snapshot',
        `This cursor reads ${changed.table} as it is at OPEN; SQL Server's may see the loop's own changes`,
        node,
      );
  }
  const udfs = routine.pure ? [] : [...routine.facts.udfs].map(pyString);
  const prelude = [
    ...(udfs.length > 0 ? [pyCall('db.use_functions', ...udfs)] : []),
    ...routine.symbols.root.prelude,
  ].join('\n');
  const last =
    result !== undefined && !routine.code.endsInReturn
      ? `return ${result}`
      : routine.code.isEmpty && !prelude
        ? 'pass'
        : '';
  return indent([prelude, [text, last].filter(Boolean).join('\n')].filter(Boolean).join('\n\n'), '    ');
}

/** `routine` is new; `after` is what the callers read as soon as it returns. */
export function compileProcedure(definition: DefinitionOf<'procedure'>, routine: Routine, after: Next): string {
  const { id, statement, place } = definition;
  if (statement.external)
    refuse('sql-clr', 'The procedure runs a .NET assembly', statement, 'Give it a notebook of your own.');
  const { parameters } = statement;
  const signature: string[] = [];
  const widgets: string[] = [];
  const tables: [string, Table][] = [];
  for (const parameter of parameters) {
    const table = typedTable(parameter.name, parameter.type, routine);
    if (table) {
      const handle = routine.symbols.markers.local(parameter.name);
      routine.host.setHandle(table, handle);
      routine.symbols.frame.tables.set(parameter.name.toLowerCase(), table);
      signature.push(`${handle}: Table | None = None`);
      tables.push([handle, table]);
      continue;
    }
    const { python, type } = routine.symbols.declare(parameter.name, routine.binder.type(parameter.type), parameter);
    const fallback =
      parameter.default &&
      (parameter.default.kind === 'column'
        ? ({ ...parameter.default, kind: 'string', value: parameter.default.parts[0], unicode: true } as const)
        : parameter.default);
    signature.push(`${python}: ${pyHint(type)}${fallback ? ` = ${pythonAs(fallback, type, routine)}` : ''}`);
    widgets.push(`${pyString(parameter.name.slice(1))}: (${pyString(python)}, ${pyString(typeText(type))})`);
  }
  for (const [handle, table] of tables)
    routine.symbols.root.prelude.push(
      `${handle} = ${handle} or ${pyCall('db.tables.declare', pyTable(table), pyColumns(table.columns))}`,
    );

  const outputs = parameters
    .filter(({ output }) => output)
    .map((each) => routine.symbols.declared(each.name, each).python)
    .map((name) => `${name}=${name}`);
  const result = (code: string): string => (outputs.length > 0 ? pyCall('Result', code, ...outputs) : code);
  routine.returning = ({ value }) => {
    const code = value ? pythonAs(value, { kind: 'int' }, routine) : '0';
    routine.code.return(result(code));
  };
  const body = compileBody(statement.body, parameters, routine, after, result('0'));

  const options = [
    `line=${firstLine(place)}`,
    ...(widgets.length > 0 ? [`parameters=${bracketed('{', widgets, '}')}`] : []),
  ];
  const name = routine.symbols.names.fresh(`run_${snakeCase(id.name)}`);
  const header = pyCall(`def ${name}`, 'db: Session', ...(signature.length > 0 ? ['*', ...signature] : []));
  return [
    ...statement.comments.map((comment) => pyComment(comment.trim())),
    `@${pyCall('notebook.procedure', pyString(id.display), ...options)}`,
    `${header} -> ${outputs.length > 0 ? 'Result' : 'int | None'}:`,
    body,
  ].join('\n');
}

export const firstLine = ({ file, batchAt }: Place): number => file.position(batchAt).line;

/** For statements that are no module's body, which the catalog has already rewritten. */
export const underAnsiNulls = (statements: readonly Statement[], { binder }: Routine): readonly Statement[] =>
  batchWithNullEquality(statements, binder.place.equalNulls ?? false);

export function compileBatch(name: string, statements: readonly Statement[], routine: Routine): string {
  const line = firstLine(routine.binder.place);
  return `@notebook.batch(line=${line})\ndef ${name}(db: Session) -> None:\n${compileBody(underAnsiNulls(statements, routine), [], routine)}`;
}
