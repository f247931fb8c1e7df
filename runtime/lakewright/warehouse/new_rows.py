"""Checks the rows of an INSERT before they are written, so that the cost follows those rows and not the table."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING

from lakewright.overlap import both
from lakewright.sql import NAME, Name, literal, quote_name
from lakewright.warehouse.engine import Engine, Row
from lakewright.warehouse.rules import error_for
from lakewright.warehouse.tables import Check, Key, Table

if TYPE_CHECKING:
    import pyarrow as pa

MAX_KEYS_IN_MEMORY = 50_000
_INSERT = re.compile(rf"\s*INSERT\s+INTO\s+{NAME}\s*\(\s*({NAME}(?:\s*,\s*{NAME})*)\s*\)", re.IGNORECASE)
_HAS_STATISTICS = re.compile(r"tinyint|smallint|int|bigint|decimal|date|timestamp")


@dataclass(frozen=True)
class Insert:
    columns: str
    """The column list, without its parentheses."""
    query: str

    @classmethod
    def parse(cls, sql: str) -> Insert | None:
        """None unless it is `INSERT INTO table (columns) query`."""
        head = _INSERT.match(sql)
        return cls(head[1], sql[head.end() :]) if head and "IDENTIFIER(" not in head[1] else None


def check(engine: Engine, table: Table, stored: Name, insert: Insert) -> int:
    """Raises the error of the first rule that the rows would break, or else counts them. It runs the query again for each step."""
    types = {field.name: field.dataType.simpleString() for field in engine.spark.table(str(stored)).schema}
    new = _as_rows_of_table(insert, types)
    ranged = {quote_name(name).lower(): kind for name, kind in types.items() if _HAS_STATISTICS.match(kind)}
    keys = [rule for rule in table.rules if isinstance(rule, Key)]
    bounded = sorted({part for key in keys for part in key.parts if _quoted(part) in ranged})

    if len(keys) == len(table.rules) and all(
        _is_plain(ranged.get(_quoted(part))) for key in keys for part in key.parts
    ):
        # Few keys are quicker to compare here than in a shuffle.
        few, is_bare = both(
            lambda: engine.first_rows(f"SELECT {', '.join(bounded)} FROM {new}", MAX_KEYS_IN_MEMORY + 1),
            # Rows with distinct keys come here only once the writer has found the table to have files.
            lambda: not table.distinct_keys and has_no_files(engine, stored),
        )
        if few.num_rows == 0:
            return 0
        near = _ranges_if_distinct(keys, few) if few.num_rows <= MAX_KEYS_IN_MEMORY else None
        if near is not None and (is_bare or all(engine.is_empty(stored, each) for each in near)):
            return int(few.num_rows)

    measures = ["count(*)", *map(_breaches, table.rules)]
    for part in bounded:
        measures += [f"CAST(min({part}) AS STRING)", f"CAST(max({part}) AS STRING)", f"count_if({part} IS NULL)"]
    rows, *found = engine.rows(f"SELECT {', '.join(measures)} FROM {new}")[0]
    broken = [index for index in range(len(table.rules)) if found[index]]

    # Only files whose statistics overlap the new keys are read.
    ranges = {}
    for part, at in zip(bounded, range(len(table.rules), len(found), 3), strict=True):
        low, high = (f"CAST({literal(bound)} AS {ranged[_quoted(part)]})" for bound in found[at : at + 2])
        ranges[part] = f"({part} BETWEEN {low} AND {high}{f' OR {part} IS NULL' if found[at + 2] else ''})"
    clashes = [
        _clash(index, rule, stored, new, near)
        for index, rule in enumerate(table.rules)
        if rows and isinstance(rule, Key)
        for near in [[ranges[part] for part in rule.parts if part in ranges]]
        if not near or not engine.is_empty(stored, " AND ".join(near))
    ]
    if clashes:
        broken += [index for (index,) in engine.rows(" UNION ALL ".join(clashes))]
    if broken:
        raise error_for(table, table.rules[min(broken)])
    return int(rows)


def are_plainly_new(engine: Engine, table: Table, stored: Name, columns: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether rows held in Python have distinct whole numbers or dates as keys, where the table has none. If not, ask Spark."""
    import pyarrow as pa

    keys = [rule for rule in table.rules if isinstance(rule, Key)]
    parts = {_quoted(part) for key in keys for part in key.parts}
    given = {name: list(map(itemgetter(place), rows)) for place, name in enumerate(columns) if _quoted(name) in parts}
    if len(keys) < len(table.rules) or len(given) < len(parts):
        return False
    if any(set(map(type, values)) not in ({int}, {dt.date}) for values in given.values()):
        return False
    near = _ranges_if_distinct(keys, pa.table(given))
    return near is not None and all(engine.is_empty(stored, each) for each in near)


def _ranges_if_distinct(keys: Sequence[Key], rows: pa.Table) -> list[str] | None:
    """For each key, a condition that any stored row which clashes with one of these meets.

    New keys mostly lie beyond the old ones, which Delta sees from its statistics without reading a file.
    """
    import pyarrow.compute as pc

    names = {_quoted(name): name for name in rows.column_names}
    ranges = []
    for key in keys:
        own = rows.select([names[_quoted(part)] for part in key.parts])
        if any(column.null_count for column in own.columns):
            return None
        if own.group_by(own.column_names, use_threads=False).aggregate([]).num_rows < own.num_rows:
            return None
        ends = (pc.min_max(column).as_py() for column in own.columns)
        terms = (
            f"{part} BETWEEN {literal(end['min'])} AND {literal(end['max'])}"
            for part, end in zip(key.parts, ends, strict=True)
        )
        ranges.append(" AND ".join(terms))
    return ranges


def _is_plain(spark_type: str | None) -> bool:
    return spark_type in ("smallint", "int", "bigint", "date")


def has_no_files(engine: Engine, stored: Name) -> bool:
    """Delta knows this without a query. It only saves work, so a table that will not say counts as having some."""
    try:
        return bool(engine.frame(f"DESCRIBE DETAIL {stored}").collect()[0].numFiles == 0)
    except Exception:
        return False


def _quoted(part: str) -> str:
    return (part if part.startswith("`") else quote_name(part)).lower()


def _as_rows_of_table(insert: Insert, types: dict[str, str]) -> str:
    given = {_quoted(name) for name in re.findall(NAME, insert.columns)}
    items = [
        f"CAST({name if name.lower() in given else 'NULL'} AS {kind}) AS {name}"
        for name, kind in zip(map(quote_name, types), types.values(), strict=True)
    ]
    return f"(SELECT {', '.join(items)} FROM ({insert.query}\n) AS new_rows ({insert.columns}))"


def _breaches(rule: Key | Check) -> str:
    """How many of the new rows break a rule among themselves. NULL keys are equal, as in SQL Server."""
    if isinstance(rule, Check):
        return f"count_if(NOT ({rule.condition}))"
    return f"count_if({rule.where}) - count(DISTINCT CASE WHEN {rule.where} THEN struct({', '.join(rule.parts)}) END)"


def _clash(index: int, key: Key, stored: Name, new: str, ranges: list[str]) -> str:
    """Gives `index` if the table already has one of the new keys."""
    parts = ", ".join(f"{part} AS key{number}" for number, part in enumerate(key.parts))
    same = " AND ".join(f"o.key{number} <=> n.key{number}" for number in range(len(key.parts)))
    # Without an alias, Spark reads `t WHERE (true)` as one: WHERE, with a column called true.
    old = f"SELECT {parts} FROM {stored} AS stored WHERE {' AND '.join([f'({key.where})', *ranges])}"
    return f"(SELECT {index} FROM ({old}) AS o SEMI JOIN (SELECT {parts} FROM {new} WHERE {key.where}) AS n ON {same} LIMIT 1)"
