"""Cuts a read into ranges of the key, which the source can serve from its index and an update cannot move a row across."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lakewright.bronze.checkpoint import EARLIEST_MOMENT, Selection
from lakewright.bronze.database import Database
from lakewright.bronze.dialect import Column
from lakewright.bronze.model import to_micros
from lakewright.bronze.relation import EVERY_ROW, Relation
from lakewright.sql import quote_name

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, Row

RANGE_COLUMN = "_lakewright_range"
RANGES_PER_COMMIT = 64
_SAMPLES_PER_RANGE = 100
_MARGIN = 2 * 86_400_000_000
"""Two days: more than any zone or rounding can put between a source's value and Delta's."""


@dataclass(frozen=True)
class Step:
    """The ranges of one Delta commit."""

    selection: Selection
    edges: Sequence[str | None]
    """Each range runs from one edge up to the next. None is no limit."""

    @property
    def whole(self) -> bool:
        return self.selection.whole and self.edges[0] is None and self.edges[-1] is None

    def joined(self, most: int) -> Step:
        """The same rows in at most so many ranges. Each range costs a login."""
        count = len(self.edges) - 1
        places = sorted({count * part // most for part in range(most + 1)})
        return Step(self.selection, [self.edges[place] for place in places])


def range_column(relation: Relation) -> Column | None:
    """A hypertable is stored by time, so it is cut by time."""
    preferred = relation.stamp_in_key if relation.table.hypertable else None
    columns = [preferred] if preferred else relation.key
    return next((c for c in columns if c.kind in ("integer", "decimal", "timestamp", "date", "string")), None)


def read_ends(database: Database, relation: Relation) -> Row | None:
    """`low` and `high` of a key that is one whole number, which an index gives at once."""
    if not relation.unique or [column.kind for column in relation.key] != ["integer"]:
        return None
    name = relation.dialect.name(relation.key[0].name)
    return database.rows(f"SELECT min({name}) AS low, max({name}) AS high FROM {relation.sql}")[0]


def plan_steps(
    database: Database, relation: Relation, selection: Selection, ends: Row | None = None, per_commit: int = 0
) -> list[Step]:
    """`ends` is from a caller that has already called `read_ends`."""
    if selection.empty:
        return []
    edges = [selection.resume_at, *_boundaries(database, relation, selection, ends), None]
    per_commit = per_commit or RANGES_PER_COMMIT
    return [Step(selection, edges[start : start + per_commit + 1]) for start in range(0, len(edges) - 1, per_commit)]


def _boundaries(database: Database, relation: Relation, selection: Selection, ends: Row | None) -> list[str]:
    """Quantiles of a sample of the keys, so that ranges are even however the keys are spread."""
    column, size, dialect = range_column(relation), relation.table.batch_size, relation.dialect
    if column is None or selection.rows <= size:
        return []
    ends = ends or (read_ends(database, relation) if selection.whole else None)
    # Keys with few gaps between them need no sample, which reads every row.
    if ends and ends.low is not None and ends.high - ends.low < 2 * selection.rows:
        first = ends.low - 1 if selection.resume_at is None else max(int(selection.resume_at), ends.low - 1)
        return [str(edge) for edge in range(first + size, ends.high, size)]
    name, one_in = dialect.name(column.name), max(1, size // _SAMPLES_PER_RANGE)
    conditions = [relation.where(selection), f"{name} IS NOT NULL", dialect.sample(one_in)]
    if selection.resume_at is not None:
        conditions.append(f"{name} > {dialect.text(selection.resume_at, column)}")
    ranked = f"SELECT {name} AS k, row_number() OVER (ORDER BY {name}) AS n FROM {relation.sql}"
    rows = database.rows(
        f"SELECT {dialect.boundary('k')} AS edge, n FROM ({ranked} WHERE {' AND '.join(conditions)}) r"
        f" WHERE n % {size // one_in} = 0"
    )
    return list(dict.fromkeys(row.edge for row in sorted(rows, key=lambda row: row.n)))


def read_step(database: Database, relation: Relation, step: Step, connections: int) -> DataFrame:
    dialect, column = relation.dialect, range_column(relation)
    extra = []
    predicates = []
    if column and any(edge is not None for edge in step.edges):
        extra.append(f"{dialect.name(column.name)} AS {RANGE_COLUMN}")
        edges = step.edges if connections > 1 else [step.edges[0], step.edges[-1]]
        literals = [None if edge is None else dialect.text(edge, column) for edge in edges]
        predicates = [_between(RANGE_COLUMN, column, *pair) for pair in zip(literals, literals[1:], strict=False)]
    query = relation.select(relation.where(step.selection), *extra)
    return database.read(query, relation.table.fetch_size, predicates).coalesce(connections)


def target_filters(relation: Relation, step: Step) -> list[str]:
    """Conditions on the target `t` that any row with one of the step's keys meets. They let Delta skip files."""
    filters = []
    if column := range_column(relation):
        low, high = _spark_edge(column, step.edges[0], -_MARGIN), _spark_edge(column, step.edges[-1], _MARGIN)
        filters.append(_between(f"t.{quote_name(column.name)}", column, low, high, step.edges[0] is None))
    selection, stamp = step.selection, relation.stamp_in_key
    if stamp and selection.since is not None and not (selection.whole or selection.nulls or selection.xid):
        since = _spark_moment(selection.since - _MARGIN) if relation.table.timed else selection.since
        filters.append(f"t.{quote_name(stamp.name)} >= {since}")
    return [condition for condition in filters if condition != EVERY_ROW]


def _between(name: str, column: Column, low: str | None, high: str | None, first: bool = True) -> str:
    terms = [f"{name} {operator} {edge}" for operator, edge in ((">=", low), ("<", high)) if edge is not None]
    if terms and low is None and first and column.nullable:
        return f"({terms[0]} OR {name} IS NULL)"
    return " AND ".join(terms) or EVERY_ROW


def _spark_edge(column: Column, edge: str | None, margin: int) -> str | None:
    """Text has no edge in Spark, which orders it differently from the source."""
    if edge is None or column.kind not in ("integer", "timestamp", "date"):
        return None
    try:
        if column.kind == "integer":
            return str(int(edge))
        return None if edge.endswith("BC") else _spark_moment(to_micros(dt.datetime.fromisoformat(edge[:10])) + margin)
    except ValueError:
        return None


def _spark_moment(micros: int) -> str:
    return f"timestamp_micros({max(micros, EARLIEST_MOMENT)})"
