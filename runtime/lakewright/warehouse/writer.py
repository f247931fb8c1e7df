"""Every write to a table goes through here, so that it is journalled, checked and, for single rows, batched."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from lakewright.overlap import both
from lakewright.sql import Name, quote_name
from lakewright.tsql import SqlError
from lakewright.warehouse import commits, new_rows, rules
from lakewright.warehouse.engine import Engine, Row
from lakewright.warehouse.guarded import GuardedTable
from lakewright.warehouse.tables import Table, column_list
from lakewright.warehouse.transaction import Transaction

MAX_BUFFERED_ROWS = 200_000
LARGE_TABLE_ROWS = 2_000_000
"""Past this, storing an INSERT's rows to check them costs less than a scan of the table afterwards."""


@dataclass
class _Pending:
    """Rows not yet written to one table, by column list. Each row ends with the number of its statement."""

    table: Table
    types: dict[str, str] = field(default_factory=dict)
    rows: dict[tuple[str, ...], list[Row]] = field(default_factory=dict)

    def aligned(self) -> list[Row]:
        names = tuple(self.types)
        aligned = []
        for columns, rows in self.rows.items():
            if columns == names:
                aligned += rows
            else:
                places = [columns.index(name) if name in columns else None for name in names]
                aligned += [(*(None if at is None else row[at] for at in places), row[-1]) for row in rows]
        return aligned


class Writer:
    def __init__(self, engine: Engine, transaction: Transaction) -> None:
        self._engine = engine
        self._transaction = transaction
        self._pending: dict[Name, _Pending] = {}
        self._guarded: dict[Name, GuardedTable] = {}
        self._sizes: dict[Name, int] = {}
        self._statements = 0
        self._buffered = 0

    def write(
        self, table: Table, stored: Name, sql: str, *, counted: bool = False, since: int | None = None
    ) -> int | None:
        """Runs one INSERT, UPDATE, DELETE or MERGE. The rows affected are known for an INSERT only if `counted`.

        `since` is the table's latest version, from a caller that has just looked.
        """
        journalled = self._transaction.depth > 0 and table.stored is None
        if journalled:
            self._transaction.require_writable()
        verb = sql.split(None, 1)[0].upper()
        checked = verb != "DELETE" and bool(table.rules) and not self._cannot_clash(table, stored)
        if not (journalled or checked or counted):
            return self._engine.change(sql)

        since = self._version(stored) if since is None else since
        if since is None:
            record = self._transaction.record if journalled else None
            return self._guarded[stored].write(table if checked else table.unchecked, sql, verb, record)
        if checked and (insert := new_rows.Insert.parse(sql)) and self._is_large(table, stored):
            return self._append_staged(table, stored, insert)

        rows = self._engine.change(sql)
        error = rules.violation(self._engine, table, stored) if checked and rows != 0 else None
        if error or journalled or (counted and rows is None):
            commit = commits.find_commit(self._engine, stored, since, "WRITE" if verb == "INSERT" else verb, rows)
            if commit is None and not rows:
                return 0
            # Rows changed, so a commit that cannot be told from others' is still one to answer for.
            commit = commit or commits.Commit(stored, since, since + 1, rows, certain=False)
            if error:
                commits.undo(self._engine, commit)
                raise error
            if journalled:
                self._transaction.record(commit)
            if counted and rows is None and not commit.certain:
                raise RuntimeError(f"Another writer appended to {stored} at the same time, so @@ROWCOUNT is unknown.")
            return commit.rows if rows is None else rows
        return rows

    def append(self, table: Table, stored: Name, sql: str) -> int | None:
        """Runs an INSERT whose query is cheap and repeatable, after checking its rows."""
        insert = new_rows.Insert.parse(sql)
        if insert is None or not table.rules:
            return self.write(table, stored, sql, counted=True)
        if self._cannot_clash(table, stored):
            return self.write(table.unchecked, stored, sql)
        if table.stored is None:
            self._transaction.require_writable()
        journalled = self._transaction.depth > 0 and table.stored is None
        rows, since = both(
            lambda: new_rows.check(self._engine, table, stored, insert),
            lambda: self._version(stored) if journalled else None,
        )
        if rows and journalled:
            self.write(table.unchecked, stored, sql, since=since)
        elif rows:
            self._engine.write(sql)
        return rows

    def _cannot_clash(self, table: Table, stored: Name) -> bool:
        return table.distinct_keys and new_rows.has_no_files(self._engine, stored)

    def _version(self, stored: Name) -> int | None:
        """None for a table whose history a policy bars."""
        if stored not in self._guarded:
            try:
                return commits.latest_version(self._engine, stored)
            except Exception as failure:
                guarded = GuardedTable.behind(failure, self._engine, stored)
                if guarded is None:
                    raise
                self._guarded[stored] = guarded
        return None

    def _is_large(self, table: Table, stored: Name) -> bool:
        """Delta counts a table from its log. Once a run is enough, since either answer gives the same rows."""
        if table.temporary or table.stored:
            return False
        if stored not in self._sizes:
            self._sizes[stored] = self._engine.value(f"SELECT count(*) FROM {stored}")
        return self._sizes[stored] > LARGE_TABLE_ROWS

    def _append_staged(self, table: Table, stored: Name, insert: new_rows.Insert) -> int | None:
        staged = self._engine.scratch_table()
        self._engine.create_as(staged, f"SELECT {insert.columns} FROM {stored} WHERE false")
        try:
            self._engine.change(f"INSERT INTO {staged} {insert.query}")
            return self.append(table, stored, f"INSERT INTO {stored} ({insert.columns}) SELECT * FROM {staged}")
        finally:
            self._engine.discard(staged)

    def buffer(self, table: Table, stored: Name, columns: Mapping[str, str], rows: Sequence[Sequence[Any]]) -> None:
        if table.stored is None:
            self._transaction.require_writable()
        pending = self._pending.get(stored) or self._pending.setdefault(stored, _Pending(table))
        if table.rules:
            pending.table = table
        pending.types.update(columns)
        self._statements += 1
        pending.rows.setdefault(tuple(columns), []).extend([(*row, self._statements) for row in rows])
        self._buffered += len(rows)
        if self._buffered >= MAX_BUFFERED_ROWS:
            self.flush()

    @property
    def may_fail(self) -> bool:
        """Whether a buffered row could still break a rule, and so take back the rows of later statements."""
        return any(pending.table.rules for pending in self._pending.values())

    def settle(self) -> None:
        """Raises now any error that buffered rows could raise later."""
        if self.may_fail:
            self.flush()

    def flush(self) -> None:
        """Writes the buffered rows. If one breaks a rule, only those of earlier statements are written."""
        if not self._pending:
            return
        batches, self._pending, self._buffered = self._pending, {}, 0
        views: dict[Name, Name] = {}
        failure: tuple[int, SqlError] | None = None
        for stored, pending in batches.items():
            views[stored], fits = self._send(stored, pending)
            if not fits:
                found = rules.first_violation(self._engine, pending.table, stored, self._widened(stored, views[stored]))
                if found and (failure is None or found[0] < failure[0]):
                    failure = found
        where = f" WHERE {rules.STATEMENT} < {failure[0]}" if failure else ""
        for stored, pending in batches.items():
            names = column_list(list(pending.types))
            rows = f"SELECT {names} FROM {views[stored]}{where}"
            self._engine.write(f"INSERT INTO {stored} ({names}) {rows}")
            if self._transaction.depth and pending.table.stored is None:
                # These rows are known, so they are undone by value, whatever others append in the meantime.
                nothing = f"({rows} LIMIT 0)"
                undo = partial(commits.revert, self._engine, stored, f"({rows})", nothing, f"an INSERT into {stored}")
                self._transaction.record(undo)
            else:
                self._engine.discard(views[stored])
        if failure:
            raise failure[1]

    def _send(self, stored: Name, pending: _Pending) -> tuple[Name, bool]:
        """A view of the rows, and whether they are already known to keep the table's rules."""
        rows = pending.aligned()
        send = partial(self._engine.local_view, rows, [*pending.types.items(), (rules.STATEMENT, "BIGINT")])
        if not pending.table.rules:
            return send(), True
        return both(send, lambda: new_rows.are_plainly_new(self._engine, pending.table, stored, [*pending.types], rows))

    def _widened(self, stored: Name, view: Name) -> Name:
        """The view with a NULL for each column of the table that it lacks, since a rule may name one."""
        given = {name.lower() for name in self._engine.columns(view)}
        missing = [
            f"CAST(NULL AS {column.dataType.simpleString()}) AS {quote_name(column.name)}"
            for column in self._engine.spark.table(str(stored)).schema
            if column.name.lower() not in given
        ]
        return self._engine.view(f"SELECT *, {', '.join(missing)} FROM {view}") if missing else view
