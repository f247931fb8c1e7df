/** What the parts of one statement tell each other while it is lowered. */
import type { Cte, TableSource } from '../syntax/ast';
import { OwnNames } from './own-names';
import type { Rows } from './rows';

export class Lowering {
  /** Whether a Python UDF cannot stand here, so that a longer formula in SQL is preferred. */
  noUdfs = false;
  /** Whether a query may take a longer form that runs faster. A stored view stays plain, so that it can refresh incrementally. */
  tuned = false;
  /** Set for a dataset of a pipeline, which may be refreshed from the changed rows alone. */
  incremental = false;
  /** From OPTION (MAXRECURSION). */
  maxRecursion = 100;
  /** Set when a recursive CTE is lowered, since Spark takes none inside UPDATE, DELETE or MERGE. */
  sawRecursion = false;
  /** The table whose rows a write changes: every derived table above it passes its columns on. */
  carry?: { readonly node: TableSource; readonly copies: boolean };
  /** The mentions of views that a write goes through. */
  readonly writtenViews = new Set<object>();
  /** The OUTPUT of each write that stands in a FROM clause, once it has been made. */
  readonly outputs = new Map<object, Rows>();
  /** For each recursive CTE that counts from one row: the columns that move in every round. */
  readonly counters = new Map<Cte, readonly string[]>();
  readonly names = new OwnNames();
  /** Off for a BULK INSERT without FIRE_TRIGGERS. */
  firesTriggers = true;
  /** Whether the write goes to its table although that has an INSTEAD OF trigger. */
  passesInsteadOf = false;

  pastInsteadOf(work: () => void): void {
    const { passesInsteadOf } = this;
    this.passesInsteadOf = true;
    try {
      work();
    } finally {
      this.passesInsteadOf = passesInsteadOf;
    }
  }

  /** Spark takes no Python UDF in the ON of an outer join or a MERGE. */
  withoutUdfs<T>(work: () => T): T {
    const { noUdfs } = this;
    this.noUdfs = true;
    try {
      return work();
    } finally {
      this.noUdfs = noUdfs;
    }
  }
}
