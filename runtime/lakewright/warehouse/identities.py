"""`db.numbers` in generated code: identity values, sequences, SCOPE_IDENTITY and reseeding."""

from __future__ import annotations

import itertools
from collections.abc import Callable

from lakewright.overlap import both
from lakewright.warehouse.counters import Counters, Position
from lakewright.warehouse.engine import Engine
from lakewright.warehouse.storage import Storage
from lakewright.warehouse.tables import Counter, Table

MAX_NUMBERED_IN_MEMORY = 20_000


class Identities:
    def __init__(self, engine: Engine, counters: Counters, storage: Storage, flush: Callable[[], None]) -> None:
        self._engine = engine
        self._counters = counters
        self._storage = storage
        self._flush = flush
        self.in_scope: int | None = None
        """SCOPE_IDENTITY."""
        self.in_session: int | None = None
        """@@IDENTITY."""

    def take(self, source: Table | Counter, count: int = 1, seen: Position | None = None) -> int:
        """The first of `count` consecutive values of a table's identity or of a sequence."""
        key, counter = self._find(source)
        if count == 0:
            return counter.start
        first = self._counters.take(key, counter, count, seen)
        if isinstance(source, Table):
            self.in_scope = self.in_session = first + (count - 1) * counter.step
        return first

    def assign(self, source: Table | Counter, staged: Table) -> Table:
        """The staged rows, with the next values of an identity or a sequence in `lw_number` wherever `lw_new` is true."""
        rows = self._storage.resolve(staged)
        first = self.take(source, self._engine.value(f"SELECT count_if(lw_new) FROM {rows}"))
        step = self._find(source)[1].step
        number = f"{first} + (row_number() OVER (ORDER BY NULL) - 1L) * {step}"
        numbered = f"SELECT *, {number} AS lw_number FROM {rows} WHERE lw_new"
        others = f"SELECT *, NULL FROM {rows} WHERE lw_new IS NOT TRUE"
        return Table(staged.name, stored=self._engine.view(f"{numbered} UNION ALL {others}"))

    def assign_to_query(self, source: Table | Counter, query: str) -> Table:
        """The same for a query's rows. Few enough are numbered here, which saves writing a table and reading it back."""
        import pyarrow as pa

        key, counter = self._find(source)
        rows, seen = both(
            lambda: self._engine.first_rows(query, MAX_NUMBERED_IN_MEMORY + 1),
            lambda: self._counters.position(key, counter),
        )
        if rows.num_rows == 0:
            return Table("@numbered", stored=self._engine.view(f"SELECT *, 0L AS lw_number FROM ({query}) LIMIT 0"))
        if rows.num_rows > MAX_NUMBERED_IN_MEMORY:
            return self.assign(source, self._storage.stage(query))
        flags = rows.column("lw_new").to_pylist()
        numbers = itertools.count(self.take(source, flags.count(True), seen), counter.step)
        numbered = pa.array([next(numbers) if new else None for new in flags], pa.int64())
        return Table("@numbered", stored=self._engine.arrow_view(rows.append_column("lw_number", numbered)))

    def current(self, source: Table | Counter) -> int:
        """IDENT_CURRENT."""
        key, counter = self._find(source)
        upcoming = self._counters.peek(key, counter)
        return upcoming if upcoming == counter.start else upcoming - counter.step

    def follow(self, table: Table) -> None:
        """After values were inserted explicitly, the identity goes on from the furthest."""
        self._flush()
        self._counters.follow(*self._find(table), self._storage.resolve(table))

    def create(self, sequence: Counter) -> None:
        self._counters.start(sequence.name, sequence.start, shared=True)

    def restart(self, source: Table | Counter, value: int) -> None:
        self._counters.restart(self._find(source)[0], value)

    def reseed(self, table: Table, value: int) -> None:
        """DBCC CHECKIDENT. A table that has had no row since it was made or truncated starts at the value itself."""
        key, counter = self._find(table)
        unused = self._counters.peek(key, counter) == counter.start
        self._counters.restart(key, value if unused else value + counter.step)

    def reset(self, table: Table) -> Callable[[], None]:
        """Starts an identity over, and gives what undoes that."""
        key, counter = self._find(table)
        upcoming = self._counters.peek(key, counter)
        self._counters.restart(key, counter.start)
        return lambda: self._counters.restart(key, upcoming)

    def _find(self, source: Table | Counter) -> tuple[str, Counter]:
        if isinstance(source, Counter):
            return source.name, source
        if source.identity is None:
            raise ValueError(f"{source.name} has no identity column")
        return self._storage.counter_key(source), source.identity
