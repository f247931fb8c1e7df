/** Statement nodes. */
import type { DiagnosticCode } from '../../text/codes';
import type { ColumnDefinition, Definition, TableBody } from './definitions';
import type { Expr, Node, ObjectName, TypeName } from './expressions';
import type { Cte, Query, SelectItem, TableSource, Top } from './queries';

export interface StatementNode extends Node {
  /** Offset just past the statement's last token. */
  readonly end: number;
  /** The text of the comments before it and inside it (not inside nested statements), without their delimiters. */
  readonly comments: readonly string[];
  /** Its T-SQL, with SQLCMD variables filled in. A statement that a rewrite made has none. */
  readonly sourceText?: string;
}

export interface Output {
  readonly items: readonly SelectItem[];
  readonly into?: { readonly table: ObjectName; readonly columns?: readonly string[] };
}

/** `c += x` has the value `c + x`. `@v = c = x` has both `variable` and `column`. */
export interface Assignment extends Node {
  readonly column?: readonly string[];
  readonly variable?: string;
  readonly value: Expr;
}

interface Write extends StatementNode {
  readonly ctes: readonly Cte[];
  readonly top?: Top;
  /** A table, a view, a CTE or an alias from FROM. */
  readonly target: ObjectName;
  readonly outputs: readonly Output[];
  /** From `OPTION (MAXRECURSION n)`. */
  readonly maxRecursion?: number;
}

export interface Insert extends Write {
  readonly kind: 'insert';
  readonly columns?: readonly string[];
  readonly source:
    | { readonly kind: 'values'; readonly rows: readonly (readonly Expr[])[] }
    | { readonly kind: 'default-values' }
    | Query
    | Execute
    | ExecuteText;
  /** Set by the rewrite that makes it from a loop: the places of the values that are the loop's counter. */
  readonly counters?: readonly number[];
}

export interface Update extends Write {
  readonly kind: 'update';
  readonly assignments: readonly Assignment[];
  readonly from?: TableSource;
  readonly where?: Expr;
  readonly currentOf?: string;
}

export interface Delete extends Write {
  readonly kind: 'delete';
  readonly from?: TableSource;
  readonly where?: Expr;
  readonly currentOf?: string;
  /** Set by the rewrite that makes it do the work of all the rounds of its loop. */
  readonly endsLoop?: boolean;
}

export interface MergeArm extends Node {
  readonly when: 'matched' | 'not-matched' | 'not-matched-by-source';
  readonly condition?: Expr;
  readonly action:
    | { readonly kind: 'update'; readonly assignments: readonly Assignment[] }
    | { readonly kind: 'delete' }
    /** `INSERT DEFAULT VALUES` has empty `columns` and `values`. */
    | { readonly kind: 'insert'; readonly columns?: readonly string[]; readonly values: readonly Expr[] };
}

export interface Merge extends Write {
  readonly kind: 'merge';
  readonly alias?: string;
  readonly using: TableSource;
  readonly on: Expr;
  readonly arms: readonly MergeArm[];
}

export interface Argument extends Node {
  readonly name?: string;
  /** A bare word is a string. */
  readonly value: Expr;
  readonly output: boolean;
}

export type ResultSet =
  { readonly columns: readonly ColumnDefinition[] } | { readonly of: 'object' | 'type'; readonly name: ObjectName };

/** `2` or `6 TO 8`. */
export interface PartitionRange {
  readonly from: Expr;
  readonly to?: Expr;
}

/** A procedure call, `sp_executesql` included. `EXEC @name` has a one-part name that starts with `@`. */
export interface Execute extends StatementNode {
  readonly kind: 'execute';
  readonly procedure: ObjectName;
  readonly args: readonly Argument[];
  readonly returnVariable?: string;
  /** From WITH RESULT SETS. NONE is an empty list. */
  readonly resultSets?: readonly ResultSet[];
}

/** `EXEC (text)`. */
export interface ExecuteText extends StatementNode {
  readonly kind: 'execute-text';
  readonly text: Expr;
  readonly linkedServer?: string;
  /** From WITH RESULT SETS. NONE is an empty list. */
  readonly resultSets?: readonly ResultSet[];
}

export interface VariableDeclaration extends Node {
  readonly name: string;
  /** `DECLARE @c CURSOR` has the type name `cursor`. */
  readonly type: TypeName;
  readonly value?: Expr;
}

export interface SeedFile {
  readonly name: string;
  readonly content: string;
}

export type Statement =
  | Definition
  | Insert
  | Update
  | Delete
  | Merge
  | Execute
  | ExecuteText
  | (StatementNode &
      (
        | { readonly kind: 'select'; readonly query: Query; readonly maxRecursion?: number }
        | { readonly kind: 'truncate'; readonly table: ObjectName; readonly partitions?: readonly PartitionRange[] }
        | {
            readonly kind: 'switch-partition';
            readonly source: ObjectName;
            readonly sourcePartition?: Expr;
            readonly target: ObjectName;
            readonly targetPartition?: Expr;
            readonly truncateTarget: boolean;
          }
        /** ENABLE and DISABLE TRIGGER, and CHECK and NOCHECK CONSTRAINT. ALL has no `names`. */
        | {
            readonly kind: 'toggle';
            readonly of: 'trigger' | 'constraint';
            readonly table: ObjectName;
            readonly names?: readonly string[];
            readonly on: boolean;
          }
        /** Option names are lower case; a flag has no value. */
        | {
            readonly kind: 'bulk-insert';
            readonly table: ObjectName;
            readonly path: string;
            readonly options: readonly { readonly name: string; readonly value?: string }[];
          }
        | { readonly kind: 'declare'; readonly variables: readonly VariableDeclaration[] }
        | { readonly kind: 'declare-table'; readonly name: string; readonly body: TableBody }
        /** `SET @v += x` has the value `@v + x`. */
        | { readonly kind: 'set'; readonly variable: string; readonly value: Expr }
        /** `SET NOCOUNT, XACT_ABORT ON`, `SET DATEFIRST 1`. Options and value are lower-case source text. */
        | {
            readonly kind: 'set-option';
            readonly options: readonly string[];
            readonly value: string;
            readonly variable?: Expr;
          }
        | { readonly kind: 'identity-insert'; readonly table: ObjectName; readonly on: boolean }
        /** Also BEGIN ATOMIC, which has `atomic`. */
        | { readonly kind: 'block'; readonly body: readonly Statement[]; readonly atomic?: boolean }
        | { readonly kind: 'if'; readonly condition: Expr; readonly then: Statement; readonly otherwise?: Statement }
        /** With `seed`, which no T-SQL can write, it runs once for each row of the files, with its values in the variables. */
        | {
            readonly kind: 'while';
            readonly condition: Expr;
            readonly body: Statement;
            readonly seed?: { readonly variables: readonly string[]; readonly files: readonly SeedFile[] };
          }
        | { readonly kind: 'break' | 'continue' }
        | { readonly kind: 'goto' | 'label'; readonly label: string }
        /** An inline table function's query is in its definition, not here. */
        | { readonly kind: 'return'; readonly value?: Expr }
        | { readonly kind: 'try'; readonly body: readonly Statement[]; readonly handler: readonly Statement[] }
        /** No arguments, or number, message and state. */
        | { readonly kind: 'throw'; readonly args: readonly Expr[] }
        | { readonly kind: 'raiserror'; readonly args: readonly Expr[] }
        | { readonly kind: 'print'; readonly value: Expr }
        | { readonly kind: 'waitfor'; readonly mode: 'delay' | 'time'; readonly value: Expr }
        | {
            readonly kind: 'transaction';
            readonly action: 'begin' | 'commit' | 'rollback' | 'save';
            readonly name?: string;
          }
        /** Also `SET @c = CURSOR FOR ...`. Options are lower case. */
        | {
            readonly kind: 'declare-cursor';
            readonly name: string;
            readonly options: readonly string[];
            readonly query: Query;
          }
        | { readonly kind: 'cursor'; readonly action: 'open' | 'close' | 'deallocate'; readonly name: string }
        | {
            readonly kind: 'fetch';
            readonly name: string;
            readonly direction: 'next' | 'prior' | 'first' | 'last' | 'absolute' | 'relative';
            readonly offset?: Expr;
            readonly into: readonly string[];
          }
        | { readonly kind: 'use'; readonly database: string }
        /** `command` is lower case. A bare word among the arguments is a string. */
        | { readonly kind: 'dbcc'; readonly command: string; readonly args: readonly Expr[] }
        /**
         * A statement that the parser recognizes and delimits but gives no tree: GRANT, CREATE LOGIN, UPDATE STATISTICS,
         * ALTER INDEX, BACKUP... `command` is its leading keywords in upper case, such as `ALTER INDEX`.
         */
        | {
            readonly kind: 'administrative';
            readonly command: string;
            /** For a command on an index, statistics or a trigger, its table. */
            readonly object?: ObjectName;
            readonly index?: string;
            /** What an ALTER DATABASE sets RECURSIVE_TRIGGERS to. */
            readonly recursiveTriggers?: boolean;
            /** The object that ALTER SCHEMA moves to the schema `object`. */
            readonly transferred?: ObjectName;
          }
      ));

export type StatementOf<Kind extends Statement['kind']> = Statement & { readonly kind: Kind };

export interface SyntaxFault extends Node {
  readonly code: DiagnosticCode;
  readonly message: string;
  readonly hint?: string;
}

/** The text between two GO lines. With a `fault` it has no statements, and `defines` names its object if it got that far. */
export interface Batch extends Node {
  readonly end: number;
  readonly statements: readonly Statement[];
  /** The count after GO. */
  readonly repeat: number;
  readonly fault?: SyntaxFault;
  readonly defines?: {
    readonly kind: 'procedure' | 'function' | 'view' | 'table' | 'trigger';
    readonly name: ObjectName;
  };
}
