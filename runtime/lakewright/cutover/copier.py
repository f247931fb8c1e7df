"""Copies one table, in ranges of its key."""

from __future__ import annotations

import contextlib
import uuid
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from lakewright.bronze.checkpoint import Selection
from lakewright.bronze.database import Database
from lakewright.bronze.dialect import Column
from lakewright.bronze.model import quote_table
from lakewright.bronze.parameters import Parameters
from lakewright.bronze.ranges import Step, plan_steps, range_column, read_ends, read_step
from lakewright.bronze.relation import EVERY_ROW, Relation
from lakewright.cutover.original import Original
from lakewright.cutover.progress import Mark, Progress, progress_of
from lakewright.reconcile.sides import SourceSide, TableSide, text_encoding
from lakewright.sql import quote_name

if TYPE_CHECKING:
    from pyspark.sql import Row

ROWS_IN_A_RANGE = 1_000_000
RANGES_PER_COMMIT = 16


@dataclass(frozen=True)
class Outcome:
    status: str
    """copied, resumed or unchanged."""
    rows: int


class Copier:
    def __init__(self, database: Database, parameters: Parameters) -> None:
        self._database = database
        self._spark = database.spark
        self._parameters = parameters

    def progress(self, table: Original) -> Progress:
        history = self._spark.sql(f"DESCRIBE HISTORY {quote_table(table.target)}")
        written = "coalesce(bigint(try_element_at(operationMetrics, 'numOutputRows')), 0)"
        commits = sorted(history.selectExpr("version", "operation", "userMetadata", written).collect(), reverse=True)
        return replace(progress_of(row[1:] for row in commits), version=commits[0].version)

    def holds_other_rows(self, table: Original, progress: Progress) -> bool:
        return not (progress.ours or progress.untouched or self._spark.table(quote_table(table.target)).isEmpty())

    def copy(self, table: Original, progress: Progress) -> Outcome:
        relation = table.relation(self._database, self._parameters.batch_size or ROWS_IN_A_RANGE)
        # What is here already is kept only if the source still has exactly that.
        kept = progress.sound and self._matches(table, relation, progress.resume_at)
        if kept and progress.finished:
            return Outcome("unchanged", progress.rows)
        rows, ends = self._size(relation)
        selection = Selection(whole=True, rows=rows, resume_at=progress.resume_at if kept else None)
        for step in plan_steps(self._database, relation, selection, ends, RANGES_PER_COMMIT):
            progress = self.write(table, relation, step.joined(self._parameters.connections), progress)
        if not progress.finished:
            raise RuntimeError(f"Something else wrote to {table.target} during the copy.")
        return Outcome("resumed" if kept else "copied", progress.rows)

    def _size(self, relation: Relation) -> tuple[int, Row | None]:
        """At most how many rows there are to cut into ranges, and the ends of the key. A count reads the whole table."""
        database = self._database
        if range_column(relation) is None:
            return 0, None
        ends = read_ends(database, relation)
        if ends is not None:
            span = 0 if ends.low is None else ends.high - ends.low + 1
            if span <= relation.table.batch_size * RANGES_PER_COMMIT:
                return span, ends
        return database.rows(f"SELECT {database.dialect.count} AS total FROM {relation.sql}")[0].total, ends

    def write(self, table: Original, relation: Relation, step: Step, before: Progress) -> Progress:
        from pyspark.sql.functions import lit

        target = quote_table(table.target)
        copied = {name.lower() for name in table.columns}
        values = [
            f"CAST({name if field.name.lower() in copied else 'NULL'} AS {field.dataType.simpleString()}) AS {name}"
            for field in self._spark.table(target).schema
            for name in [quote_name(field.name)]
        ]
        rows = read_step(self._database, relation, step, self._parameters.connections).selectExpr(*values)
        mark = Mark(step.edges[0], step.edges[-1], added=before.untouched and step.edges[0] is None)
        writer = rows.writeTo(target).option("userMetadata", mark.dumps())
        writer.overwrite(lit(True)) if mark.low is None and not mark.added else writer.append()
        after = self.progress(table)
        if after.version != before.version:
            return after
        # Delta skips a commit that changes no row, and the mark with it, unless the commit has a transaction id.
        nothing = self._spark.table(target).limit(0).writeTo(target)
        nothing.options(userMetadata=mark.dumps(), txnAppId=uuid.uuid4().hex, txnVersion="0").append()
        return self.progress(table)

    def _matches(self, table: Original, relation: Relation, below: str | None) -> bool:
        """Whether the target holds the source's rows, or all of those below an edge, by their hashes."""
        database, column, where = self._database, range_column(relation), EVERY_ROW
        if below is not None:
            if column is None:
                return False
            where = f"{database.dialect.name(column.name)} < {database.dialect.text(below, column)}"
        with contextlib.ExitStack() as views:
            source = SourceSide(database, table.relation(database, where=where), None, views)
            target = TableSide(self._spark, quote_table(table.target), text_encoding(database))
            copied = {name.lower(): name for name in table.columns}
            columns = [
                Column(copied[field.name.lower()], found.kind, scale=found.scale)
                for field in target.fields
                if field.name.lower() in copied
                for found in [Column.of(field)]
            ]
            return source.buckets(columns[:1], columns) == target.buckets(columns[:1], columns)
