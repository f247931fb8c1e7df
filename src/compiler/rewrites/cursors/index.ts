/**
 * Replaces a cursor loop by one INSERT or UPDATE where the two are provably the same. The loop makes one write a row, of
 * pure expressions. What it carries between rows is a previous row's value, the last key, or an exact running total. It
 * does not read what it writes, nothing reads its variables afterwards, and no TRY would see it fail halfway. A loop
 * over days is replaced in the same way.
 */
import { resolveType } from '../../catalog/type-names';
import type { SqlType } from '../../catalog/types';
import type { Insert, Node, Statement, StatementOf, TypeName, Update } from '../../syntax/ast';
import { allAssignments, declaredTypes } from '../../syntax/variable-use';
import { isStatement, some, walk, walkStatements } from '../../syntax/walk';
import { Refusal } from '../../text/refusal';
import { insertOfDays } from './days';
import { type Continuation, isLive } from './liveness';
import { matchLoop } from './loop';
import { prove, Unprovable } from './round';
import { SetBased } from './statement';
import { type CursorContext, Tables } from './tables';

export type { CursorContext, CursorTable } from './tables';

export interface CursorRewrite {
  readonly body: Statement[];
  /** The DECLARE of each cursor that is gone. */
  readonly rewritten: Node[];
}

export function rewriteCursors(body: readonly Statement[], context: CursorContext): CursorRewrite {
  let hasLoop = false;
  walkStatements(body, ({ kind }) => (hasLoop ||= kind === 'while'));
  const inspectsCursors = () =>
    some(
      body,
      (node) =>
        (node.kind === 'call' && /^cursor_status$/i.test(node.name[0])) ||
        (node.kind === 'variable' && /^@@cursor_rows$/i.test(node.name)),
    );
  if (!hasLoop || inspectsCursors()) return { body: [...body], rewritten: [] };
  const pass = new Pass(body, context);
  return { body: pass.list(body, undefined), rewritten: pass.rewritten };
}

class Pass {
  readonly rewritten: Node[] = [];
  private readonly types: ReadonlyMap<string, TypeName>;
  private readonly tables: Tables;

  constructor(
    body: readonly Statement[],
    private readonly context: CursorContext,
  ) {
    this.types = declaredTypes(context.parameters, body);
    this.tables = new Tables(body, context);
  }

  list(statements: readonly Statement[], outer: Continuation | undefined): Statement[] {
    const replaced = new Map<Statement, readonly Statement[]>();
    return statements.flatMap((statement, index) => {
      const cursor = matchLoop(statements, index);
      const after = (loop: Statement): Continuation => ({
        statements: statements.slice(statements.indexOf(loop) + 1),
        outer,
      });
      const replacement =
        cursor &&
        this.replacement(statement, cursor.loop, after, () => new SetBased(cursor, this.typeOf, this.tables).build());
      if (cursor && replacement) {
        this.rewritten.push(statement);
        replaced.set(cursor.loop, replacement);
        for (const part of cursor.scaffolding) replaced.set(part, []);
      }
      return replaced.get(statement) ?? this.days(statement, after) ?? this.inside(statement, () => after(statement));
    });
  }

  private inside(statement: Statement, after: () => Continuation): Statement {
    switch (statement.kind) {
      case 'block':
        return { ...statement, body: this.list(statement.body, after()) };
      case 'if': {
        const { then, otherwise } = statement;
        return { ...statement, then: this.inside(then, after), otherwise: otherwise && this.inside(otherwise, after) };
      }
      case 'while': {
        // BREAK and CONTINUE can pass over the rest of the body, so it cannot be relied on to overwrite a variable.
        if (some(statement.body, (node) => node.kind === 'break' || node.kind === 'continue')) return statement;
        return { ...statement, body: this.inside(statement.body, () => ({ statements: [statement], outer: after() })) };
      }
      default:
        return statement;
    }
  }

  private days(loop: Statement, after: (loop: Statement) => Continuation): Statement[] | undefined {
    if (loop.kind !== 'while') return undefined;
    return this.replacement(loop, loop, after, () => {
      const write = insertOfDays(loop, this.typeOf, this.tables);
      prove(!this.context.isUnderTry?.());
      return write;
    });
  }

  /** What stands for the statements from `first` to the end of `loop`. */
  private replacement(
    first: Statement,
    loop: StatementOf<'while'>,
    after: (loop: Statement) => Continuation,
    build: () => Insert | Update,
  ): Statement[] | undefined {
    try {
      const write = build();
      const outputs = this.context.parameters.flatMap(({ name, output }) => (output ? name.toLowerCase() : []));
      const changed = new Set([...allAssignments(loop).map(({ name }) => name), '@@fetch_status', '@@rowcount']);
      const rest = after(loop);
      for (const name of changed) prove(!outputs.includes(name) && !isLive(name, rest));

      const declarations: Statement[] = [];
      const comments = first === loop ? [] : [...first.comments];
      walk(loop, (node) => {
        if (!isStatement(node)) return false;
        comments.push(...node.comments);
        if (node.kind !== 'declare') return true;
        declarations.push({
          ...node,
          comments: [],
          variables: node.variables.map((one) => ({ ...one, value: undefined })),
        });
        return false;
      });
      return [...declarations, { ...write, at: first.at, end: loop.end, comments }];
    } catch (error) {
      // Whatever is refused here is refused again, in its place, when the loop is compiled.
      if (error instanceof Unprovable || error instanceof Refusal) return undefined;
      throw error;
    }
  }

  private readonly typeOf = (variable: string): SqlType => {
    const type = this.types.get(variable);
    prove(type);
    return resolveType(type, this.context, 'declare');
  };
}
