"""`db.tables` in generated code: creates, alters and drops tables, and knows which temporary ones are in scope."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace

from lakewright.sql import Name, quote_name
from lakewright.tsql import SqlError
from lakewright.warehouse.counters import Counters
from lakewright.warehouse.engine import Engine
from lakewright.warehouse.held import HeldTable
from lakewright.warehouse.schema import add_columns, allow_null, enable_column_mapping
from lakewright.warehouse.tables import Column, Table, create_statement, stored_name
from lakewright.warehouse.transaction import Transaction


class Storage:
    def __init__(self, engine: Engine, transaction: Transaction, counters: Counters, flush: Callable[[], None]) -> None:
        self._engine = engine
        self._transaction = transaction
        self._counters = counters
        self._flush = flush
        self._scopes: list[dict[str, Name]] = [{}]
        self._owned: list[list[Name]] = [[]]
        self._held: dict[Name, HeldTable] = {}

    def enter(self) -> None:
        self._scopes.append({})
        self._owned.append([])

    def leave(self) -> list[Name]:
        """Ends a procedure's scope, and gives the tables that ended with it."""
        self._scopes.pop()
        return self._owned.pop()

    def find(self, table: Table) -> Name | None:
        if table.stored or not table.temporary:
            return table.stored or stored_name(table.name)
        key = table.name.lower()
        return next((scope[key] for scope in reversed(self._scopes) if key in scope), None)

    def resolve(self, table: Table) -> Name:
        """The Delta table. A table variable that was held in memory becomes one."""
        found = self.find(table)
        if found is None:
            raise SqlError(208, f"Invalid object name '{table.name}'.")
        if self._held and (held := self._held.pop(found, None)):
            held.store(found)
        return found

    def held(self, table: Table) -> HeldTable | None:
        return self._held.get(table.stored) if table.stored else None

    def readable(self, table: Table) -> Name:
        held = self.held(table)
        return held.view() if held else self.resolve(table)

    def exists(self, table: Table) -> bool:
        found = self.find(table)
        return found is not None and (table.temporary or self._engine.exists(found))

    def counter_key(self, table: Table) -> str:
        return ".".join((table.stored or self.resolve(table)).parts)

    def declare(self, table: Table, columns: Sequence[Column]) -> Table:
        """A table variable."""
        stored = self._scratch()
        table = replace(table, stored=stored)
        self._held[stored] = HeldTable(self._engine, columns)
        self._start_identity(table)
        return table

    def stage(self, query: str) -> Table:
        """A query's rows, fixed, for a statement that reads them more than once."""
        stored = self._scratch()
        self._engine.create_as(stored, query)
        return Table("@staged", stored=stored)

    def create(self, table: Table, columns: Sequence[Column]) -> None:
        stored = self._claim(table)
        self._engine.frame(create_statement(stored, columns))
        self._created(table, stored)

    def create_as(self, table: Table, query: str) -> Name:
        stored = self._claim(table)
        self._engine.create_as(stored, query)
        self._created(table, stored)
        return stored

    def create_view(self, table: Table, query: str) -> None:
        """A temporary table that the compiler has shown to be the same as its query."""
        self._claim(table)
        self._created(table, self._engine.view(query))

    def drop(self, table: Table, *, if_exists: bool = False) -> None:
        self._flush()
        if not self.exists(table):
            if if_exists:
                return
            raise SqlError(3701, f"Cannot drop the table '{table.name}', because it does not exist.", 11, 5)
        stored = self.resolve(table)
        if table.temporary:
            scope = next(scope for scope in reversed(self._scopes) if table.name.lower() in scope)
            del scope[table.name.lower()]
            self._transaction.record(lambda: scope.update({table.name.lower(): stored}))
            return
        if self._transaction.depth:
            # Set aside, it keeps the grants, masks, filter and history that a rollback must bring back.
            aside = self._engine.scratch_table(stored.parts[0])
            self._engine.frame(f"ALTER TABLE {stored} RENAME TO {aside}")
            self._transaction.record(lambda: self._engine.frame(f"ALTER TABLE {aside} RENAME TO {stored}"))
        else:
            self._engine.frame(f"DROP TABLE {stored}")

    def rename(self, table: Table, to: Table) -> None:
        """sp_rename of a table or a view. An identity goes on where it was."""
        old, new = self._settled(table), self.resolve(to)
        if not self._engine.exists(old):
            raise SqlError(15225, f"No item by the name of '{table.name}' could be found in the current database.", 11)
        if new == old:
            return
        if self._engine.exists(new):
            message = f"Error: The new name '{to.name}' is already in use as a object name and would cause a duplicate that is not permitted."
            raise SqlError(15335, message, 11)
        kind = "VIEW" if self._engine.spark.catalog.getTable(str(old)).tableType == "VIEW" else "TABLE"
        upcoming = self._counters.peek(self.counter_key(table), table.identity) if table.identity else None

        def move(source: Name, target: Name) -> None:
            self._engine.frame(f"ALTER {kind} {source} RENAME TO {target}")
            if upcoming is not None:
                self._counters.start(".".join(target.parts), upcoming, shared=True)

        move(old, new)
        self._transaction.record(lambda: move(new, old))

    def rename_column(self, table: Table, column: str, to: str) -> None:
        stored, old, new = self._settled(table), quote_name(column), quote_name(to)
        present = [name.lower() for name in self._engine.columns(stored)]
        if column.lower() not in present:
            raise SqlError(
                15248, "Either the parameter @objname is ambiguous or the claimed @objtype (COLUMN) is wrong.", 11
            )
        if column.lower() != to.lower():
            enable_column_mapping(self._engine, stored)
            self._engine.frame(f"ALTER TABLE {stored} RENAME COLUMN {old} TO {new}")
            self._transaction.record(lambda: self._engine.frame(f"ALTER TABLE {stored} RENAME COLUMN {new} TO {old}"))

    def drop_if_empty(self, table: Table) -> None:
        """Makes way for a table that the schema task has created, empty, so that views could be defined over it."""
        if self.exists(table) and self._engine.is_empty(self._settled(table)):
            self.drop(table)

    def add_columns(self, table: Table, columns: Sequence[Column]) -> None:
        stored = self._settled(table)
        present = {name.lower() for name in self._engine.columns(stored)}
        if taken := next((column.name for column in columns if column.name.lower() in present), None):
            message = f"Column names in each table must be unique. Column name '{taken}' in table '{table.name}' is specified more than once."
            raise SqlError(2705, message, state=4)
        add_columns(self._engine, stored, columns)
        self._transaction.record(lambda: self._drop_columns(stored, [column.name for column in columns]))

    def allow_null(self, table: Table, column: str) -> None:
        allow_null(self._engine, self._settled(table), column)

    def retype(self, table: Table, column: str, spark_type: str, value: str) -> None:
        """Delta cannot change a column's type, so a new column takes the place of the old."""
        stored, old = self._settled(table), quote_name(column)
        self._engine.rows(
            f"SELECT count({value}) FROM {stored}"
        )  # A value that does not convert fails before any change.
        self._keep_for_rollback(stored)
        enable_column_mapping(self._engine, stored)
        new = f"lw_retyped_{uuid.uuid4().hex}"
        self._engine.frame(f"ALTER TABLE {stored} ADD COLUMNS ({new} {spark_type} AFTER {old})")
        self._engine.change(f"UPDATE {stored} SET {new} = {value}")
        self._drop_columns(stored, [column])
        self._engine.frame(f"ALTER TABLE {stored} RENAME COLUMN {new} TO {old}")

    def drop_columns(self, table: Table, names: Sequence[str]) -> None:
        stored = self._settled(table)
        if names:
            self._keep_for_rollback(stored)
            self._drop_columns(stored, names)

    def _drop_columns(self, stored: Name, names: Sequence[str]) -> None:
        enable_column_mapping(self._engine, stored)
        drop = f"ALTER TABLE {stored} DROP COLUMNS ({', '.join(map(quote_name, names))})"
        try:
            self._engine.frame(drop)
        except Exception as failure:
            if "DROP_CLUSTERING_COLUMN" not in str(failure):
                raise
            self._engine.frame(f"ALTER TABLE {stored} CLUSTER BY NONE")
            self._engine.frame(drop)

    def _keep_for_rollback(self, stored: Name) -> None:
        """Before a column's values are lost in a transaction: copies the table, from which a rollback makes it again."""
        if not self._transaction.depth:
            return
        engine, copy = self._engine, self._engine.scratch_table()
        fields = engine.spark.table(str(stored)).schema
        columns = ", ".join(Column(each.name, each.dataType.simpleString(), each.nullable).ddl() for each in fields)
        engine.create_as(copy, f"SELECT * FROM {stored}")

        def restore() -> None:
            mapped = "USING DELTA TBLPROPERTIES ('delta.columnMapping.mode' = 'name')"
            engine.frame(f"CREATE OR REPLACE TABLE {stored} ({columns}) {mapped}")
            engine.change(f"INSERT INTO {stored} SELECT * FROM {copy}")

        self._transaction.record(restore)

    def _settled(self, table: Table) -> Name:
        self._transaction.require_writable()
        self._flush()
        return self.resolve(table)

    def _scratch(self, depth: int = -1) -> Name:
        stored = self._engine.scratch_table()
        self._owned[depth].append(stored)
        return stored

    def _depth(self, table: Table) -> int:
        return 0 if table.name.startswith("##") else -1

    def _claim(self, table: Table) -> Name:
        self._transaction.require_writable()
        taken = table.name.lower() in self._scopes[self._depth(table)] if table.temporary else self.exists(table)
        if taken:
            raise SqlError(2714, f"There is already an object named '{table.name}' in the database.", 16, 6)
        return self._scratch(self._depth(table)) if table.temporary else stored_name(table.name)

    def _created(self, table: Table, stored: Name) -> None:
        if table.temporary:
            scope = self._scopes[self._depth(table)]
            scope[table.name.lower()] = stored
            self._transaction.record(lambda: scope.pop(table.name.lower(), None))
        else:
            self._transaction.record(lambda: self._engine.frame(f"DROP TABLE IF EXISTS {stored}"))
        self._start_identity(table)

    def _start_identity(self, table: Table) -> None:
        if table.identity:
            shared = not table.temporary and table.stored is None
            self._counters.start(self.counter_key(table), table.identity.start, shared=shared)
