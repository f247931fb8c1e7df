/**
 * What a write does to a table, as a query with one row for each row changed. Delta takes no joins or subqueries in UPDATE
 * and DELETE, and has no OUTPUT, so such statements are lowered to this and then applied.
 */
import type { Column, Sequence, Table, TableColumn } from '../catalog/model';
import type { Node } from '../syntax/ast';
import type { Values } from './assignments';
import type { Numbering } from './merge-numbering';
import type { SortKey } from './rows';
import type { Carried, Scope } from './scope';
import type { Clauses, Item, SparkCte, SparkWrite } from './tree';

export type Action = 'INSERT' | 'UPDATE' | 'DELETE';

export interface Changes extends Node {
  readonly table: Table;
  readonly actions: readonly Action[];
  readonly ctes: readonly SparkCte[];
  readonly clauses: Clauses;
  /** For a MERGE: the number of the arm that takes each row, and its action. Both are NULL where none does. */
  readonly decision?: { readonly arm: Item; readonly action: Item };
  /** The row before the change. With `copy`, identical rows may be changed differently, and are replaced whole. */
  readonly old?: Carried;
  /** Whether the old rows go to the history table. */
  readonly versioned?: boolean;
  /** The columns that find the old row: its primary key, or all that decide its change. */
  readonly match: readonly Column[];
  /** Whether joins may give a row more than once. */
  readonly repeats: boolean;
  readonly updates: Values;
  readonly inserts: Values;
  /** Columns of `inserts` that hold a row's place in the order in which it takes from a sequence. */
  readonly sequenced?: ReadonlyMap<TableColumn, Sequence>;
  /** The order in which new rows are numbered. */
  readonly order: readonly SortKey[];
  /** Spark text for the TOP count. */
  readonly limit?: string;
  /** Whether it must be stored before it is applied. */
  readonly staged: boolean;
  /** The tables that OUTPUT may read besides `inserted` and `deleted`. */
  readonly scope?: Scope;
}

/** A write that Delta can run as it stands. */
export interface Direct {
  readonly table: Table;
  readonly write: SparkWrite;
  readonly actions: readonly Action[];
  readonly updated: readonly TableColumn[];
  readonly inserted?: readonly TableColumn[];
  /** For an INSERT: its query is cheap, and gives the same rows each time. */
  readonly rerunnable?: boolean;
  /** For an INSERT: its rows can break a rule only by clashing with stored ones. */
  readonly distinct?: boolean;
  /** For a MERGE: its source is these rows, once the runtime has numbered them. */
  readonly numbering?: Numbering;
}
