/**
 * A table that a routine uses above the statement that creates it:
 *
 *     IF OBJECT_ID('tempdb..#t') IS NOT NULL TRUNCATE TABLE #t ELSE CREATE TABLE #t (n int)
 */
import type { Table } from '../catalog/model';
import { isTemporary } from '../catalog/names';
import type { Statement } from '../syntax/ast';
import { allStatements } from '../syntax/statement-kinds';
import { Refusal, speculate, unlessRefused } from '../text/refusal';
import { NOTHING } from './liveness';
import { tableCreatedBy } from './renames';
import { Routine } from './routine';
import { compileStatement } from './statements';

const STATEMENTS = new WeakMap<readonly Statement[], Statement[]>();

/** Each use of a missing table asks. */
function statementsOf(body: readonly Statement[]): Statement[] {
  if (!STATEMENTS.has(body)) STATEMENTS.set(body, allStatements(body));
  return STATEMENTS.get(body) ?? [];
}

/** Compiles that statement, and the declarations above it, in a routine that is then thrown away. */
export function createdLater(key: string, routine: Routine): Table | undefined {
  const { binder, symbols } = routine;
  const statements = statementsOf(symbols.frame.body);
  const creating = statements.findIndex((each) => {
    const name = tableCreatedBy(each);
    if (name === undefined || isTemporary(name) !== key.startsWith('#')) return false;
    return unlessRefused(() => binder.tableKey(name)) === key;
  });
  if (creating < 0 || statements[creating] === routine.flow.statement) return undefined;

  const ahead = new Routine(routine.objects, binder.place, binder.owner, false, new Map(binder.created));
  ahead.binder.foresees = false;
  for (const [name, variable] of symbols.frame.variables) ahead.symbols.frame.variables.set(name, variable);
  for (const [name, table] of symbols.frame.tables) ahead.symbols.frame.tables.set(name, table);
  const current = routine.flow.statement ? statements.indexOf(routine.flow.statement) : 0;
  for (const each of statements.slice(Math.max(current, 0), creating)) {
    if (each.kind === 'declare' || each.kind === 'declare-table' || tableCreatedBy(each))
      speculate(() => compileStatement(each, ahead, NOTHING));
  }
  const outcome = speculate(() => compileStatement(statements[creating], ahead, NOTHING));
  if (outcome instanceof Refusal) throw outcome;
  return ahead.binder.made.get(key);
}
