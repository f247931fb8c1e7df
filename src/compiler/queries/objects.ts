import type { Catalog } from '../catalog/catalog';
import type { Definition } from '../catalog/definitions';
import type { Sequence, Table, UserFunction, View } from '../catalog/model';
import type { ObjectId } from '../catalog/names';
import type { WarehouseOptions } from '../catalog/options';
import type { ForeignKey } from '../catalog/settings';
import type { SqlType } from '../catalog/types';
import type { Scalar } from '../expressions';
import type { Node } from '../syntax/ast';
import type { Tracking } from './tracking';

export interface CompiledFunction extends UserFunction {
  /** Whether its body has anything that fails on some values, such as a division. */
  readonly canFail?: boolean;
  /** Its body over these arguments, so that procedures can evaluate it in Python. */
  readonly expand?: (args: readonly Scalar[]) => Scalar;
}

/** A foreign key, seen from the table that it refers to. */
export interface Reference {
  readonly key: ForeignKey;
  readonly child: ObjectId;
  /** The table that has the key. */
  table(from: Node): Table;
}

/** The other objects, compiled on demand. Asking for a refused one throws a refusal that names it. */
export interface Objects {
  readonly catalog: Catalog;
  readonly options: WarehouseOptions;
  readonly tracking: Tracking;
  table(definition: Definition, from: Node): Table;
  view(definition: Definition, from: Node): View;
  function(definition: Definition, from: Node): CompiledFunction;
  sequence(definition: Definition, from: Node): Sequence;
  /** A table that another procedure creates: one of `user`'s callers for a temporary table, any for a permanent one. */
  createdElsewhere(key: string, user: Definition | undefined, from: Node): Table | undefined;
  /** The column types of each result set that a procedure returns. */
  resultsOf(procedure: Definition, from: Node): readonly (readonly SqlType[] | undefined)[];
  /** The triggers and policies that act on a table or view, less those that the project skips. */
  guardsOf(key: string): readonly Definition[];
  /** The foreign keys that refer to a table. `made` are tables that stand in place of the catalog's. */
  referencesTo(key: string, made: readonly Table[]): Reference[];
  /** Whether a write to the table may fire a trigger or cascade. */
  hasSideEffects(key: string): boolean;
  /** Whether any procedure splits or merges the ranges of a partition function. */
  altersPartitions(name: string): boolean;
  /** Whether any caller of a routine, at any depth, has a TRY. */
  isUnderTry(routine: Definition): boolean;
  /** The stored tables that reading a view reads. */
  tablesUnder(view: Definition): string[];
  /** Why a procedure is not needed on Databricks, if it is not. */
  whySkipped(procedure: Definition): string | undefined;
}
