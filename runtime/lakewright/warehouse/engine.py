"""Runs statements on Spark, turns its data errors into SQL Server's, and owns a run's scratch objects."""

from __future__ import annotations

import datetime as dt
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from lakewright import tsql
from lakewright.backoff import Backoff
from lakewright.sql import Name, quote_name
from lakewright.warehouse.tables import delta_clause

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

Row = tuple[Any, ...]

SCRATCH_SUFFIX = "_scratch"
SCRATCH_NAME = re.compile(r"tmp_(\d{8})_[0-9a-f]{12}_\d+")
_CONFLICT = re.compile(r"DELTA_CONCURRENT|Concurrent(Append|DeleteRead|DeleteDelete|Write)Exception")
_CONFLICT_ATTEMPTS = 60
_ARROW_TYPES = {
    "BOOLEAN": (bool, "bool"),
    "SMALLINT": (int, "int16"),
    "INT": (int, "int32"),
    "BIGINT": (int, "int64"),
    "DATE": (dt.date, "date32"),
    "STRING": (str, "string"),
}
_DEFINES = re.compile(r"\s*(?:CREATE(?! TEMPORARY)|ALTER|DROP)\b")


class Engine:
    def __init__(self, spark: SparkSession, state_schema: str) -> None:
        self.spark = spark
        self.state_schema = state_schema
        self._run = f"tmp_{dt.datetime.now(dt.timezone.utc):%Y%m%d}_{uuid.uuid4().hex[:12]}"
        self._serial = 0
        self._scratch: dict[Name, str] = {}
        self.definitions = 0
        """Counts the statements that may have made, changed or dropped a table or view."""

    @contextmanager
    def translating(self) -> Iterator[None]:
        try:
            yield
        except tsql.SqlError:
            raise
        except Exception as failure:
            error = tsql.error_from_spark(failure)
            if error is None:
                raise
            raise error from failure

    def frame(self, sql: str) -> DataFrame:
        self.definitions += _DEFINES.match(sql) is not None
        with self.translating():
            return self.spark.sql(sql)

    def collect(self, frame: DataFrame) -> list[Row]:
        with self.translating():
            columns = [column.to_pylist() for column in frame.toArrow().columns]
        return list(zip(*columns, strict=True))

    def rows(self, sql: str) -> list[Row]:
        return self.collect(self.frame(sql))

    def first_rows(self, sql: str, limit: int) -> pa.Table:
        frame = self.frame(sql)
        with self.translating():
            return frame.limit(limit).toArrow()

    def value(self, sql: str) -> Any:
        return self.rows(sql)[0][0]

    def is_empty(self, name: Name, condition: str = "true") -> bool:
        with self.translating():
            return self.spark.table(str(name)).where(condition).isEmpty()

    def write(self, sql: str, *, once: bool = False) -> DataFrame | None:
        """A write that lost a race with another writer has changed nothing, so it runs again, as if it had waited for a lock.

        With `once` it does not, and there is no result.
        """
        backoff = Backoff()
        while True:
            try:
                return self.frame(sql)
            except Exception as failure:
                if backoff.tries == _CONFLICT_ATTEMPTS or not _CONFLICT.search(str(failure)):
                    raise
                if once:
                    return None
                backoff.pause()

    def change(self, sql: str, *, once: bool = False) -> int | None:
        """Runs a write and gives the rows affected, where Spark reports them."""
        result = self.write(sql, once=once)
        if result is None:
            return 0
        metrics = result.collect()
        rows = metrics[0]["num_affected_rows"] if metrics and "num_affected_rows" in metrics[0] else None
        # Delta says -1 when it removed whole files without counting their rows.
        return None if rows is None or rows < 0 else int(rows)

    def exists(self, name: Name) -> bool:
        return self.spark.catalog.tableExists(str(name))

    def columns(self, name: Name) -> list[str]:
        with self.translating():
            return self.spark.table(str(name)).columns

    def create_as(self, name: Name, query: str) -> None:
        self.frame(f"CREATE TABLE {name} {delta_clause(self.frame(query).columns)} AS {query}")

    @cached_property
    def scratch_schema(self) -> str:
        """Staged rows have no masks or filters, so an estate keeps them in a schema that only its jobs may read."""
        apart = self.state_schema + SCRATCH_SUFFIX
        return apart if self.spark.catalog.databaseExists(quote_name(apart)) else self.state_schema

    def scratch_table(self, schema: str | None = None) -> Name:
        """A name for a table that is private to this run and dropped at its end."""
        return self._scratch_name("TABLE", schema or self.scratch_schema)

    def view(self, query: str) -> Name:
        name = self._scratch_name("VIEW")
        self.frame(f"CREATE TEMPORARY VIEW {name} AS {query}")
        return name

    def local_view(self, rows: Sequence[Sequence[Any]], columns: Sequence[tuple[str, str]]) -> Name:
        """A view of rows held in Python, given each column's name and Spark type."""
        if (table := _as_arrow(rows, columns)) is not None:
            return self.arrow_view(table)
        schema = ", ".join(f"{quote_name(name)} {spark_type}" for name, spark_type in columns)
        return self._view_of(self.spark.createDataFrame([tuple(map(_portable, row)) for row in rows], schema))

    def arrow_view(self, rows: pa.Table) -> Name:
        return self._view_of(self.spark.createDataFrame(rows))

    def _view_of(self, frame: DataFrame) -> Name:
        name = self._scratch_name("VIEW")
        frame.createOrReplaceTempView(name.parts[0])
        return name

    def holds(self, name: Name) -> bool:
        """Whether a scratch table or view has not been discarded yet."""
        return name in self._scratch

    def discard(self, name: Name) -> None:
        kind = self._scratch.pop(name, None)
        if kind:
            self.spark.sql(f"DROP {kind} IF EXISTS {name}")

    def discard_all(self) -> None:
        for name in reversed(list(self._scratch)):
            self.discard(name)

    def _scratch_name(self, kind: str, *schema: str) -> Name:
        self._serial += 1
        name = Name((*schema, f"{self._run}_{self._serial}"))
        self._scratch[name] = kind
        return name


def _as_arrow(rows: Sequence[Sequence[Any]], columns: Sequence[tuple[str, str]]) -> pa.Table | None:
    """Rows whose values need no conversion. The client goes value by value, which takes longer than writing them."""
    import pyarrow as pa

    if not rows or any(spark_type not in _ARROW_TYPES for _, spark_type in columns):
        return None
    arrays = []
    for place, (_, spark_type) in enumerate(columns):
        values = list(map(itemgetter(place), rows))
        python_type, arrow_type = _ARROW_TYPES[spark_type]
        if not set(map(type, values)) <= {python_type, type(None)}:
            return None
        arrays.append(pa.array(values, arrow_type))
    return pa.table(arrays, names=[name for name, _ in columns])


def _portable(value: Any) -> Any:
    """The client would read a datetime without a zone in the machine's own."""
    value = tsql.to_spark(value)
    if isinstance(value, dt.datetime) and value.tzinfo is None:
        return value.replace(tzinfo=dt.timezone.utc)
    return value
