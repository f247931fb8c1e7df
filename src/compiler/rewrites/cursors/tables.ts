/** What the rewrite must know about the tables that a loop reads and writes. */
import { resolveType } from '../../catalog/type-names';
import type { SqlType } from '../../catalog/types';
import type { ObjectName, Parameter, Query, Statement, TableBody, TypeName } from '../../syntax/ast';
import { some, walk, walkStatements } from '../../syntax/walk';
import { sameName } from '../../text/names';

export interface CursorTable {
  /** The same for every name of one table. */
  readonly id: string;
  readonly columns: readonly {
    readonly name: string;
    /** Absent for a computed column. */
    readonly type?: SqlType;
    readonly identity?: boolean;
  }[];
  /** Its primary key. */
  readonly key?: readonly string[];
}

export interface CursorContext {
  readonly parameters: readonly Parameter[];
  /** Whether the TRY of some caller could go on from a loop that fails halfway. */
  isUnderTry?(): boolean;
  aliasType(name: TypeName): SqlType | undefined;
  /**
   * A permanent table on which one write of many rows does what many writes of one row do. Undefined for anything else: a
   * view, or a table with a trigger, history, IGNORE_DUP_KEY or a default from a sequence.
   */
  table(name: ObjectName): CursorTable | undefined;
  /** The ids of the tables that reading this table or view reads, when they are known. */
  tablesUnder(name: ObjectName): readonly string[] | undefined;
}

const lastPart = (name: ObjectName): string => name.parts[name.parts.length - 1].toLowerCase();
const isLocal = (name: ObjectName): boolean => /^[#@]/.test(lastPart(name));

export class Tables {
  constructor(
    private readonly body: readonly Statement[],
    private readonly context: CursorContext,
  ) {}

  find(name: ObjectName): CursorTable | undefined {
    if (!isLocal(name)) return this.context.table(name);
    const id = lastPart(name);
    const definitions: (TableBody | undefined)[] = [];
    walkStatements(this.body, (node) => {
      if (node.kind === 'declare-table' && sameName(node.name, id)) definitions.push(node.body);
      else if (node.kind === 'create-table' && lastPart(node.name) === id) definitions.push(node.body);
      else if (node.kind === 'alter-table' && lastPart(node.name) === id) definitions.push(undefined);
      else if (node.kind === 'create-index' && node.ignoreDuplicates && lastPart(node.table) === id)
        definitions.push(undefined);
    });
    const [table] = definitions;
    if (!table || definitions.length > 1) return undefined;
    if (
      some(
        table,
        (node) => node.kind === 'next-value' || ('ignoreDuplicates' in node && node.ignoreDuplicates === true),
      )
    )
      return undefined;
    const columns = table.columns.map(({ name, type, identity, collation }) => ({
      name,
      type: type && ({ ...resolveType(type, this.context, 'declare'), collation } as SqlType),
      identity: identity !== undefined,
    }));
    const key = table.constraints.find((constraint) => constraint.kind === 'primary-key');
    return { id, columns, key: key?.kind === 'primary-key' ? key.columns : undefined };
  }

  /** How a query may read a table: not at all, only by naming it, or in ways that cannot be seen from here. */
  reading(query: Query, table: CursorTable): 'never' | 'directly' | 'hidden' {
    const local = /^[#@]/.test(table.id);
    const ctes = new Set(query.ctes.map((cte) => cte.name.toLowerCase()));
    let [directly, hidden] = [false, false];
    walk(query, (node) => {
      const isUserFunction =
        node.kind === 'call'
          ? node.name.length > 1
          : node.kind === 'function' && !/^(?:string_split|openjson|generate_series)$/.test(lastPart(node.name));
      hidden ||= isUserFunction && !local;
      if (node.kind !== 'table' || !('name' in node) || ctes.has(node.name.parts.join('.').toLowerCase())) return;
      if (isLocal(node.name) || local) directly ||= lastPart(node.name) === table.id;
      else if (this.context.table(node.name)?.id === table.id) directly = true;
      else hidden ||= this.context.tablesUnder(node.name)?.includes(table.id) ?? true;
    });
    return hidden ? 'hidden' : directly ? 'directly' : 'never';
  }
}
