"""Sequences and identity columns. Delta's own identity leaves gaps and forbids concurrent writers.

A run takes numbers from a shared table in blocks, by compare-and-swap, and gives back what it did not use. So two runs
never get the same number, and runs that follow each other leave no gap.
"""

from __future__ import annotations

from dataclasses import dataclass

from lakewright.backoff import Backoff
from lakewright.overlap import both
from lakewright.sql import Name, bind, quote_name
from lakewright.tsql import SqlError
from lakewright.warehouse.engine import Engine
from lakewright.warehouse.tables import Column, Counter, create_statement, stored_name

COUNTER_TABLE = "_lakewright_counters"
_COLUMNS = [Column("name", "STRING", nullable=False), Column("next_value", "DECIMAL(38,0)", nullable=False)]
_MERGE = "MERGE INTO IDENTIFIER(:t) AS t USING (SELECT :key AS name) AS s ON t.name = s.name"
_ADD_ROW = "WHEN NOT MATCHED THEN INSERT (name, next_value) VALUES (s.name, :value)"

Position = tuple[int, int | None]
"""The next free number, and the shared table's value, if it has one."""


@dataclass
class _Block:
    next: int
    end: int | None = None
    """The shared table's value, which is the first number that this run may not use. None while no other run can know."""
    shared: bool = True


class Counters:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._table = Name((engine.state_schema, COUNTER_TABLE))
        self._blocks: dict[str, _Block] = {}
        self._table_exists = False

    def start(self, key: str, value: int, *, shared: bool) -> None:
        """Makes `value` the next number. Other runs learn of it when this one ends."""
        self._blocks[key] = _Block(value, shared=shared)

    def restart(self, key: str, value: int) -> None:
        """Makes `value` the next number, for other runs too."""
        block = self._blocks.get(key)
        if block and block.end is None:
            block.next = value
        else:
            self._store(key, value)
            self._blocks[key] = _Block(value, value)

    def position(self, key: str, counter: Counter) -> Position | None:
        """What the run's first `take` has to look up, so that it can be read while something else runs."""
        return None if key in self._blocks else self._upcoming(counter, None)

    def take(self, key: str, counter: Counter, count: int, seen: Position | None = None) -> int:
        """The first of `count` consecutive numbers."""
        block = self._blocks.get(key)
        if block is None or (block.end is not None and (block.end - block.next) // counter.step < count):
            # Most runs draw once from a counter, and then have nothing to give back.
            wanted = max(count, counter.cache) if block else count
            block = self._blocks[key] = self._reserve(counter, block, wanted, seen)
        first = block.next
        last = first + (count - 1) * counter.step
        if counter.limit is not None and (last - counter.limit) * counter.step > 0:
            if counter.column:
                raise SqlError(8115, f"Arithmetic overflow error converting IDENTITY of {counter.name}.")
            raise SqlError(11728, f"The sequence object '{counter.name}' has reached its minimum or maximum value.")
        block.next = last + counter.step
        return first

    def peek(self, key: str, counter: Counter) -> int:
        """The next number, which stays free for anyone to take."""
        block = self._blocks.get(key)
        return block.next if block and (block.end is None or counter.cache > 1) else self._upcoming(counter, None)[0]

    def follow(self, key: str, counter: Counter, stored: Name) -> None:
        """Moves an identity past the values in its column, after some were given explicitly."""
        beyond = self._beyond(counter, stored)
        if beyond is not None and (key not in self._blocks or (beyond - self._blocks[key].next) * counter.step > 0):
            self.restart(key, beyond if key in self._blocks else self.peek(key, counter))

    def close(self) -> None:
        for key, block in self._blocks.items():
            if block.end is None and block.shared:
                self._store(key, block.next)
            elif block.end is not None and block.next != block.end:
                self._swap(key, block.end, block.next)
        self._blocks.clear()

    def _beyond(self, counter: Counter, stored: Name) -> int | None:
        if counter.column is None:
            return None
        furthest = "max" if counter.step > 0 else "min"
        value = self._engine.value(f"SELECT {furthest}({quote_name(counter.column)}) FROM {stored}")
        return None if value is None else int(value) + counter.step

    def _upcoming(self, counter: Counter, held: _Block | None) -> Position:
        query = self._bind("SELECT next_value FROM IDENTIFIER(:t) WHERE name = :key", counter.name)
        rows, beyond = both(
            lambda: self._engine.frame(query).collect(),
            # Rows copied in from SQL Server carry numbers that the shared table has never heard of.
            lambda: None if held else self._beyond(counter, stored_name(counter.name)),
        )
        stored = max((int(row.next_value) for row in rows), default=None)
        upcoming = counter.start if stored is None else stored
        if held and held.end == upcoming:
            return held.next, stored
        return (beyond if beyond is not None and (beyond - upcoming) * counter.step > 0 else upcoming), stored

    def _reserve(self, counter: Counter, held: _Block | None, count: int, seen: Position | None) -> _Block:
        backoff = Backoff()
        while True:
            (first, stored), seen = seen or self._upcoming(counter, held), None
            end = first + count * counter.step
            if self._swap(counter.name, stored, end, once=True):
                return _Block(first, end)
            backoff.pause()

    def _swap(self, key: str, expected: int | None, value: int, *, once: bool = False) -> bool:
        """Stores `value` only if the shared table still has `expected`, or still has no row."""
        if expected is None:
            sql = f"{_MERGE} {_ADD_ROW}"
        else:
            sql = "UPDATE IDENTIFIER(:t) SET next_value = :value WHERE name = :key AND next_value = :expected"
        return bool(self._engine.change(self._bind(sql, key, value=value, expected=expected), once=once))

    def _store(self, key: str, value: int) -> None:
        sql = f"{_MERGE} WHEN MATCHED THEN UPDATE SET next_value = :value {_ADD_ROW}"
        self._engine.change(self._bind(sql, key, value=value))

    def _bind(self, sql: str, key: str, **values: int | None) -> str:
        if not self._table_exists:
            if not self._engine.exists(self._table):
                create_counter_table(self._engine)
            self._table_exists = True
        return bind(sql, {"t": self._table, "key": key, **values})


def create_counter_table(engine: Engine) -> None:
    engine.frame(create_statement(Name((engine.state_schema, COUNTER_TABLE)), _COLUMNS, if_missing=True))
