"""How generated code describes tables, and the constraints and counters that Delta does not keep for them."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lakewright.sql import Name, literal, quote_name

_NEEDS_MAPPING = re.compile(r"[ ,;{}()\n\t=]")


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    """The Spark type."""
    nullable: bool = True
    backfill: str | None = None
    """What existing rows get when the column is added to a table that has some."""

    def ddl(self) -> str:
        return f"{quote_name(self.name)} {self.type}{'' if self.nullable else ' NOT NULL'}"


@dataclass(frozen=True)
class Key:
    """A primary key, unique constraint or unique index, as Spark expressions over the table's columns."""

    name: str
    parts: Sequence[str]
    where: str = "true"
    number: int = 2627


@dataclass(frozen=True)
class Check:
    name: str
    condition: str


@dataclass(frozen=True)
class Counter:
    """A sequence, or the identity of `column` in the table called `name`."""

    name: str
    start: int = 1
    step: int = 1
    limit: int | None = None
    column: str | None = None
    cache: int = 1000
    """How many numbers a run takes at a time."""


@dataclass(frozen=True)
class Table:
    """`name` is `schema.table`, `#temporary` or `@variable`."""

    name: str
    rules: Sequence[Key | Check] = ()
    identity: Counter | None = None
    stored: Name | None = None
    """Where the rows of a table variable or a staging table are. Such a table takes no part in transactions."""
    generated: Mapping[str, str] = field(default_factory=dict)
    """For a table that dynamic SQL names: each `default`, `identity` and `computed` column, which compiled code fills."""
    rowversion: str | None = None
    """The column of that type."""
    distinct_keys: bool = False

    @property
    def unchecked(self) -> Table:
        """For a write that cannot break its rules."""
        return replace(self, rules=())

    @property
    def with_distinct_keys(self) -> Table:
        """For an INSERT that can break its rules only by clashing with a stored row, as one that groups by the key."""
        return replace(self, distinct_keys=True)

    def inserting(self, columns: Sequence[str] | None = None) -> Table:
        """For an INSERT of dynamic SQL into these columns, or into all."""
        given = {
            name.lower() for name in columns or [name for name, kind in self.generated.items() if kind == "default"]
        }
        return self._without([name for name in self.generated if name.lower() not in given])

    def updating(self) -> Table:
        return self._without([name for name, kind in self.generated.items() if kind == "computed"])

    def _without(self, missing: Sequence[str]) -> Table:
        if missing:
            raise NotImplementedError(
                f"Dynamic SQL writes to {self.name}, and cannot compute {', '.join(missing)}. Name the table in its text."
            )
        return self

    @property
    def temporary(self) -> bool:
        return self.name.startswith("#")


@functools.lru_cache(maxsize=1024)
def stored_name(name: str) -> Name:
    return Name(tuple(name.split(".")))


def needs_column_mapping(names: Sequence[str]) -> bool:
    return any(_NEEDS_MAPPING.search(name) for name in names)


def delta_clause(names: Sequence[str]) -> str:
    """The storage clause of a table with these columns."""
    mapping = f" TBLPROPERTIES ('delta.columnMapping.mode' = {literal('name')})"
    return "USING DELTA" + (mapping if needs_column_mapping(names) else "")


def create_statement(
    name: Name, columns: Sequence[Column], *, if_missing: bool = False, cluster_by: Sequence[str] = ()
) -> str:
    guard = "IF NOT EXISTS " if if_missing else ""
    definitions = ", ".join(column.ddl() for column in columns)
    storage = delta_clause([column.name for column in columns])
    layout = f" CLUSTER BY ({column_list(cluster_by)})" if cluster_by else ""
    return f"CREATE TABLE {guard}{name} ({definitions}) {storage}{layout}"


def column_list(names: Sequence[str]) -> str:
    return ", ".join(map(quote_name, names))
