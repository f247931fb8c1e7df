/** What can be told about procedures before any is compiled: who calls whom, and who creates which table. */
import type { Catalog } from '../catalog/catalog';
import type { Definition } from '../catalog/definitions';
import { isTemporary, lastPart } from '../catalog/names';
import { leaves } from '../queries/target';
import { dynamicVariants } from '../rewrites/dynamic';
import { NOTHING, readFirst } from '../routines/liveness';
import { tableCreatedBy } from '../routines/renames';
import { optionsSetBy } from '../routines/session-options';
import type { ObjectName, Statement } from '../syntax/ast';
import { allStatements } from '../syntax/statement-kinds';
import { some } from '../syntax/walk';
import { Refusal } from '../text/refusal';

function add<K, V>(map: Map<K, Set<V>>, key: K, value: V): void {
  map.set(key, (map.get(key) ?? new Set<V>()).add(value));
}

function bodyOf(definition: Definition): readonly Statement[] {
  if (definition.kind === 'script') return definition.batches.flatMap(({ batch }) => batch.statements);
  return definition.kind === 'procedure' || definition.kind === 'trigger' ? definition.statement.body : [];
}

/** A view can be made only by dynamic SQL, since CREATE VIEW must start its batch. */
function viewsMadeBy(definition: Definition, body: readonly Statement[]): Statement[] {
  if (definition.kind !== 'procedure' || !some(body, (node) => node.kind === 'string' && /\bview\b/i.test(node.value)))
    return [];
  return [...dynamicVariants(definition.statement.parameters, body, () => []).values()]
    .flatMap((variants) => (variants instanceof Refusal ? [] : variants))
    .flatMap(({ statements }) => statements.filter(({ kind }) => kind === 'create-view'));
}

const nameMadeBy = (statement: Statement): ObjectName | undefined =>
  statement.kind === 'create-view' ? statement.name : tableCreatedBy(statement);

export class CallIndex {
  /** A routine that writes a table counts as a caller of its triggers. */
  private readonly callers = new Map<Definition, Set<Definition>>();
  private readonly creators = new Map<string, Set<Definition>>();
  private readonly setters = new Map<Definition, readonly Statement[]>();
  /** Procedures whose callers read @@ROWCOUNT as soon as they return. */
  readonly counted = new Set<Definition>();
  /** The partition functions, in lower case, whose boundaries some routine moves. */
  readonly repartitioned = new Set<string>();

  constructor(catalog: Catalog, guardsOf: (key: string) => readonly Definition[] = () => []) {
    for (const definition of catalog.all()) {
      const find = (name: ObjectName): Definition | undefined =>
        name.parts.length < 4 ? catalog.find(name, definition.place, definition.id.schema) : undefined;
      const body = bodyOf(definition);
      const statements = allStatements(body);
      const sets = statements.filter((statement) => optionsSetBy(statement).length > 0);
      if (sets.length > 0) this.setters.set(definition, sets);
      [...statements, ...viewsMadeBy(definition, body)].forEach((statement, index) => {
        const call = statement.kind === 'insert' ? statement.source : statement;
        const callee = call.kind === 'execute' ? find(call.procedure) : undefined;
        if (callee) add(this.callers, callee, definition);
        if (callee && statements[index + 1] && readFirst(statements[index + 1], NOTHING).rowcount)
          this.counted.add(callee);
        if (statement.kind === 'alter-partition-function') this.repartitioned.add(statement.name.toLowerCase());
        const from = statement.kind === 'update' || statement.kind === 'delete' ? statement.from : undefined;
        const joined = from ? leaves(from).flatMap((source) => (source.kind === 'table' ? source.name : [])) : [];
        for (const table of 'outputs' in statement ? [statement.target, ...joined] : [])
          for (const guard of guardsOf(find(table)?.id.key ?? ''))
            if (guard.kind === 'trigger') add(this.callers, guard, definition);
        const name = nameMadeBy(statement);
        if (!name || name.parts.length > 3) return;
        const key = isTemporary(name)
          ? lastPart(name).toLowerCase()
          : catalog.names.resolve(name, definition.place.database).key;
        add(this.creators, key, definition);
      });
    }
  }

  /** The SET statements of its callers, at any depth, that may still be in force when it starts. */
  settingsReaching(definition: Definition): Statement[] {
    return this.setters.size === 0
      ? []
      : [...this.above(definition)].flatMap((caller) => this.setters.get(caller) ?? []);
  }

  /** Whether any procedure or script calls it. */
  isNamed(definition: Definition): boolean {
    return this.callers.has(definition);
  }

  isCalled(definition: Definition): boolean {
    return [...(this.callers.get(definition) ?? [])].some(
      (caller) => caller !== definition && caller.kind !== 'script',
    );
  }

  /** Whether any of its callers, at any depth, has a TRY. */
  isUnderTry(definition: Definition): boolean {
    return [...this.above(definition)].some((caller) =>
      allStatements(bodyOf(caller)).some(({ kind }) => kind === 'try'),
    );
  }

  /** Who can have created the table when `user` runs: for a local temporary table, only its callers. */
  creatorsOf(key: string, user: Definition | undefined): Definition[] {
    const creators = [...(this.creators.get(key) ?? [])].filter((each) => each !== user);
    if (!/^#(?!#)/.test(key)) return creators;
    const above = this.above(user);
    return creators.filter((each) => above.has(each));
  }

  private above(user: Definition | undefined): Set<Definition> {
    const above = new Set(user && this.callers.get(user));
    for (const caller of above) for (const next of this.callers.get(caller) ?? []) above.add(next);
    return above;
  }
}
