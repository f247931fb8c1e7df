/** Compiles each object once, when it is first needed, and keeps one object's refusal from hiding the others. */
import { STEP_PREFIX } from '../catalog/agent-steps';
import type { Catalog } from '../catalog/catalog';
import type { Definition, Place } from '../catalog/definitions';
import type { Sequence, Table, UserFunction, View } from '../catalog/model';
import { keyOf } from '../catalog/names';
import type { WarehouseOptions } from '../catalog/options';
import { foreignKeysOf } from '../catalog/settings';
import type { SqlType } from '../expressions';
import type { Objects, Reference } from '../queries/objects';
import { NO_TRACKING } from '../queries/tracking';
import type { SessionOption } from '../routines/session-options';
import type { Node, ObjectName, Statement } from '../syntax/ast';
import { allStatements } from '../syntax/statement-kinds';
import { refuse } from '../text/refusal';
import { ADMINISTRATION_REASONS, administrationOf } from './administration';
import { CallIndex } from './call-index';
import { asRefusal, blockedBy, type Compiled, type Product, type Program, routinesOf } from './compiled';
import { isRun, tableMadeBy } from './made-tables';
import { type OwnNotebook, ownNotebooks } from './own-notebooks';
import { build } from './products';
import { buildOwn, findCauses } from './survey';

export const SKIPPED_BY_PROJECT = 'The project skips it.';

export function optionKey(name: string): string {
  return /\.sql$/i.test(name) || name.startsWith(STEP_PREFIX) ? `script:${name.toLowerCase()}` : keyOf(name);
}

export class Compiler implements Objects {
  /** In the order in which they were finished, so each comes after the objects that it needs. */
  readonly done = new Map<Definition, Compiled>();
  /** The temporary tables of a script that runs from top to bottom. */
  readonly sessionTables = new Map<string, Table>();
  /** For each table that no DDL defines, the objects that name it. */
  readonly askedFor = new Map<string, Set<Definition>>();
  /** Set where the callers are not in the catalog, so any of them may read @@ROWCOUNT. */
  countsEveryCall = false;
  /** Whether a refused object is compiled again, to find the causes behind its first. */
  findsEveryCause = false;
  tracking = NO_TRACKING;
  /** Likewise: the statements of callers that are not in the catalog, whose SET options may reach any routine. */
  outerStatements: readonly Statement[] = [];
  /** At run time: the SET options that the session has changed. */
  changedOptions: readonly SessionOption[] = [];
  private readonly running = new Map<Definition, Compiled>();
  private readonly skip: ReadonlySet<string>;
  readonly notebooks: ReadonlyMap<string, OwnNotebook>;
  readonly external: ReadonlySet<string>;
  private compiledVersion = -1;

  constructor(
    readonly catalog: Catalog,
    readonly options: WarehouseOptions,
  ) {
    this.skip = new Set(options.skip?.map(optionKey));
    this.notebooks = ownNotebooks(catalog, options);
    this.external = new Set(options.externalTables);
  }

  get calls(): CallIndex {
    return this.catalog.remembered('calls', () => new CallIndex(this.catalog, (key) => this.guardsOf(key)));
  }

  compile(definition: Definition): Compiled {
    this.forgetIfStale();
    const known = this.done.get(definition) ?? this.running.get(definition);
    if (known) return known;
    const compiled: Compiled = { definition, contexts: [], file: definition.place.file };
    this.running.set(definition, compiled);
    try {
      compiled.skipped = this.skip.has(definition.id.key) ? SKIPPED_BY_PROJECT : this.whySkipped(definition);
      if (!compiled.skipped) compiled.product = buildOwn(this, compiled) ?? build(this, compiled);
    } catch (error) {
      compiled.refusal = asRefusal(error, definition);
      if (this.findsEveryCause) findCauses(this, compiled, compiled.refusal);
    }
    this.running.delete(definition);
    this.done.set(definition, compiled);
    return compiled;
  }

  table(definition: Definition, from: Node): Table {
    return this.need(definition, from) as Table;
  }

  view(definition: Definition, from: Node): View {
    return this.need(definition, from) as View;
  }

  function(definition: Definition, from: Node): UserFunction {
    return this.need(definition, from) as UserFunction;
  }

  sequence(definition: Definition, from: Node): Sequence {
    return this.need(definition, from) as Sequence;
  }

  resultsOf(
    procedure: Definition,
    from: Node,
    callers: readonly Definition[] = [],
  ): (readonly SqlType[] | undefined)[] {
    if (callers.includes(procedure)) return [];
    const { own } = this.need(procedure, from) as Program;
    const [routine] = routinesOf(this.compile(procedure));
    if (own && !routine?.log.results.length) return [undefined];
    return routine
      ? [
          ...routine.log.results,
          ...[...routine.log.calls].flatMap((callee) => this.resultsOf(callee, from, [...callers, procedure])),
        ]
      : [];
  }

  createdElsewhere(key: string, user: Definition | undefined, from: Node): Table | undefined {
    const inSession = this.sessionTables.get(key);
    if (inSession) return inSession;
    if (user) this.askedFor.set(key, (this.askedFor.get(key) ?? new Set<Definition>()).add(user));
    const creators = this.calls.creatorsOf(key, user).map((each) => this.compile(each));
    const isStored = this.findsEveryCause && user !== undefined && !isRun(user);
    const table = tableMadeBy(creators, key, isStored, from);
    if (!table && creators.length > 0 && !this.running.has(creators[0].definition))
      this.need(creators[0].definition, from);
    return table;
  }

  hasSideEffects(key: string): boolean {
    return (
      this.guardsOf(key).some(({ kind }) => kind === 'trigger') ||
      this.referencesTo(key, []).some((each) => each.key.cascades)
    );
  }

  altersPartitions(name: string): boolean {
    const isChange = (each: Statement): boolean => each.kind === 'alter-partition-function';
    return this.calls.repartitioned.has(name.toLowerCase()) || allStatements(this.outerStatements).some(isChange);
  }

  whySkipped(definition: Definition): string | undefined {
    if (definition.kind === 'policy' && !definition.statement.enabled) return 'The policy is switched off.';
    if (definition.kind === 'trigger' && !definition.statement.table)
      return 'It watches changes to the database or the server, not to rows.';
    const administration = this.notebooks.has(definition.id.key)
      ? undefined
      : administrationOf(definition, this.catalog);
    return administration === 'indexes' || administration === 'server'
      ? ADMINISTRATION_REASONS[administration]
      : undefined;
  }

  isUnderTry(routine: Definition): boolean {
    return this.calls.isUnderTry(routine);
  }

  tablesUnder(view: Definition): string[] {
    const { facts } = this.compile(view).contexts[0];
    const deeper = [...facts.uses.keys()].filter(({ kind }) => kind === 'view' || kind === 'function');
    return [...new Set([...facts.reads, ...deeper.flatMap((each) => this.tablesUnder(each))])];
  }

  referencesTo(key: string, made: readonly Table[]): Reference[] {
    const parent = (name: ObjectName, place?: Place): string => this.catalog.names.resolve(name, place?.database).key;
    const references = this.catalog.remembered('references', () => {
      const found = new Map<string, Reference[]>();
      for (const child of this.catalog.all()) {
        if (child.kind !== 'table' || this.skip.has(child.id.key)) continue;
        for (const foreign of foreignKeysOf(child.structure)) {
          const to = parent(foreign.references, child.place);
          const reference: Reference = { key: foreign, child: child.id, table: (from) => this.table(child, from) };
          found.set(to, [...(found.get(to) ?? []), reference]);
        }
      }
      return found;
    });
    const own = made.flatMap((table) =>
      foreignKeysOf(table.structure).flatMap((foreign) =>
        table.id && parent(foreign.references) === key ? { key: foreign, child: table.id, table: () => table } : [],
      ),
    );
    const declared = references.get(key) ?? [];
    return [...declared.filter(({ child }) => !made.some(({ id }) => id?.key === child.key)), ...own];
  }

  /** The triggers and policies that act on a table, less those that the project skips. */
  guardsOf(key: string): readonly Definition[] {
    const byTable = this.catalog.remembered('guards', () => {
      const guards = new Map<string, Definition[]>();
      for (const each of this.catalog.all()) {
        if (this.skip.has(each.id.key) || (each.kind === 'policy' && !each.statement.enabled)) continue;
        for (const name of guardedTables(each)) {
          const target = name.parts.length < 4 ? this.catalog.find(name, each.place)?.id.key : undefined;
          if (target) guards.set(target, [...(guards.get(target) ?? []), each]);
        }
      }
      return guards;
    });
    return byTable.get(key) ?? [];
  }

  /** The product of an object that another needs. */
  need(definition: Definition, from: Node): Product {
    if (this.running.has(definition))
      refuse('sql-cycle', `${definition.id.display} needs itself, directly or through others`, from);
    const compiled = this.compile(definition);
    if (compiled.product && !compiled.refusal) return compiled.product;
    throw blockedBy(compiled, from);
  }

  /** Forgets what was compiled before the catalog last changed. */
  private forgetIfStale(): void {
    if (this.compiledVersion !== this.catalog.version) this.done.clear();
    this.compiledVersion = this.catalog.version;
  }
}

function guardedTables(definition: Definition): readonly ObjectName[] {
  if (definition.kind === 'trigger') return definition.statement.table ? [definition.statement.table] : [];
  return definition.kind === 'policy' ? definition.statement.predicates.map(({ table }) => table) : [];
}
