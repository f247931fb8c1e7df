"""The copy job. Its ranges and its resuming are the same for every database, so they always run, against PostgreSQL."""

from __future__ import annotations

import dataclasses
import datetime as dt
import itertools
import random
from types import SimpleNamespace

import pytest
from lakewright.bronze.checkpoint import Selection
from lakewright.bronze.ranges import Step
from lakewright.bronze.tasks import TaskFailed
from lakewright.cutover import Original, compare, copy
from lakewright.cutover.copier import Copier
from lakewright.cutover.positions import next_value, read_row_version
from lakewright.cutover.progress import Mark, Progress, progress_of


class Killed(BaseException):
    pass


def test_progress_is_read_from_the_history():
    chance = random.Random(1)
    for _ in range(200):
        edges = [None, *map(str, range(chance.randrange(4))), None]
        added = chance.random() < 0.5
        steps = [("WRITE", Mark(*pair, added and not pair[0]).dumps(), 5) for pair in itertools.pairwise(edges)]
        done = chance.randrange(1, len(steps) + 1)
        created, theirs = ("CREATE TABLE", None, 0), ("MERGE", None, 9)
        history = [created, *([] if added else [theirs]), *steps[:done]]
        history.insert(chance.randrange(len(history) + 1), ("OPTIMIZE", None, 0))
        assert progress_of(reversed(history)) == Progress(ours=True, sound=True, resume_at=edges[done], rows=5 * done)
        assert not progress_of(reversed([*history, ("UPDATE", None, 0)])).ours
        assert not progress_of(reversed([*history, ("WRITE", '{"theirs": 1}', 1)])).ours
        if done > 1 or added:
            assert progress_of(reversed([*history, steps[done - 1]])) == Progress(ours=True, sound=False)
        # A step that replaced nothing leaves the rows of whoever wrote just before it.
        assert progress_of(reversed([created, theirs, *steps[:done]])).ours != added


def test_only_a_table_whose_whole_history_is_known_counts_as_untouched():
    assert progress_of([("SET TBLPROPERTIES", None, 0), ("CREATE TABLE", None, 0)]).untouched
    assert not progress_of([("OPTIMIZE", None, 0)]).untouched
    assert not progress_of([("CREATE TABLE AS SELECT", None, 3)]).untouched


def test_joined_ranges_cover_the_same_keys():
    for count, most in itertools.product(range(1, 20), range(1, 7)):
        edges = Step(Selection(), list(range(count + 1))).joined(most).edges
        assert (edges[0], edges[-1], len(set(edges))) == (0, count, min(count, most) + 1)
        assert edges == sorted(edges)


def test_a_counter_goes_on_after_the_last_number_given():
    assert next_value((10, 5), (None, False)) == 10
    assert next_value((10, 5), ("10", False)) == 10
    assert next_value((10, 5), ("40", True)) == 45
    assert next_value((-1, -1), ("-3", True)) == -4


def test_row_versions_go_on_after_the_last_that_the_database_gave():
    database = SimpleNamespace(rows=lambda _: [SimpleNamespace(text="Microsoft SQL Server 2019", value=9000)])
    assert read_row_version(database) == {"@@dbts": 9001}


def run_copy(estate, tables, sequences=(), **widgets):
    copy(estate.spark, estate.dbutils(**widgets), estate.source, tables, sequences, state_schema=estate.name)


def test_a_copy_that_is_killed_at_each_step_loses_and_doubles_nothing(estate, monkeypatch, capsys):
    estate.execute("CREATE TABLE t AS SELECT i AS id, md5(i::text)::varchar AS v FROM generate_series(1, 80) i")
    estate.spark.sql(f"CREATE TABLE {estate.name}.t (id INT NOT NULL, v STRING) USING DELTA")
    tables = [Original([estate.name, "t"], f"{estate.name}.t", {"id": "int", "v": "varchar(32)"}, ["id"])]
    write = Copier.write

    def killed(after_commit):
        def die(*arguments):
            if after_commit:
                write(*arguments)
            raise Killed

        with monkeypatch.context() as patch, pytest.raises(Killed):
            patch.setattr(Copier, "write", die)
            run_copy(estate, tables, batch_size="2", connections="1")

    def copied():
        return sorted(map(tuple, estate.spark.table(tables[0].target).collect()))

    def source():
        return estate.execute("SELECT id, v FROM t ORDER BY id")

    # A step is 16 ranges of 2 rows. Each run takes one step further, and dies.
    killed(after_commit=False)
    for rows in (31, 63, 80):
        killed(after_commit=True)
        assert copied() == source()[:rows]
    run_copy(estate, tables)
    assert "unchanged, 80 rows" in capsys.readouterr().out

    # A row changes behind a copy that was killed, so resuming would keep it stale.
    estate.execute("DELETE FROM t WHERE id = 80")
    killed(after_commit=True)
    estate.execute("UPDATE t SET v = 'new' WHERE id = 1")
    run_copy(estate, tables)
    assert copied() == source()

    estate.spark.sql(f"INSERT INTO {tables[0].target} VALUES (500, 'from a new job')")
    with pytest.raises(TaskFailed, match="rows that no copy wrote"):
        run_copy(estate, tables)
    with pytest.raises(TaskFailed, match=r'key \{"id":500\}: extra'):
        compare(estate.spark, estate.dbutils(), estate.source, tables, f"{estate.name}.results")
    run_copy(estate, tables, overwrite="true")
    assert copied() == source()


def test_two_first_copies_at_once_leave_each_row_once(estate, monkeypatch):
    estate.execute("CREATE TABLE t AS SELECT i * i * i AS id FROM generate_series(1, 9) i")
    estate.spark.sql(f"CREATE TABLE {estate.name}.t (id INT NOT NULL) USING DELTA")
    tables = [Original([estate.name, "t"], f"{estate.name}.t", {"id": "int"}, ["id"])]
    write = Copier.write

    def overtaken(*arguments):
        monkeypatch.undo()
        run_copy(estate, tables)
        return write(*arguments)

    monkeypatch.setattr(Copier, "write", overtaken)
    source = dataclasses.replace(estate.source, max_retries=1, retry_delay_seconds=0)
    copy(estate.spark, estate.dbutils(batch_size="4"), source, tables, [], state_schema=estate.name)
    assert sorted(row.id for row in estate.spark.table(tables[0].target).collect()) == [i**3 for i in range(1, 10)]


def test_a_table_or_a_step_with_no_rows_is_copied(estate, capsys):
    estate.execute("CREATE TABLE none (id int); CREATE TABLE gap AS SELECT generate_series(1, 90) AS id")
    estate.execute("DELETE FROM gap WHERE id BETWEEN 30 AND 66")
    tables = [Original([estate.name, name], f"{estate.name}.{name}", {"id": "int"}, ["id"]) for name in ("none", "gap")]
    for table in tables:
        estate.spark.sql(f"CREATE TABLE {table.target} (id INT) USING DELTA")
    run_copy(estate, tables, batch_size="2", connections="1")
    assert [line.partition(": ")[2] for line in capsys.readouterr().out.splitlines()] == [
        "copied, 0 rows",
        "copied, 53 rows",
    ]
    run_copy(estate, tables)
    assert "gap: unchanged, 53 rows" in capsys.readouterr().out
    assert [estate.spark.table(table.target).count() for table in tables] == [0, 53]


TYPES = {
    "tinyint": ("SMALLINT", "255", 255),
    "bigint": ("BIGINT", "-9223372036854775807", -9223372036854775807),
    "bit": ("BOOLEAN", "1", True),
    "decimal(38,10)": ("DECIMAL(38, 10)", "1234567890123456789012345678.0123456789", None),
    "money": ("DECIMAL(19, 4)", "922337203685477.5807", None),
    "float": ("DOUBLE", "0.1", 0.1),
    "real": ("FLOAT", "0.5", 0.5),
    "char(4)": ("STRING", "'ab'", "ab  "),
    "nvarchar(max)": ("STRING", "N'日本''s '", "日本's "),
    "varbinary(4)": ("BINARY", "0x00FF", b"\x00\xff"),
    "date": ("DATE", "'0001-01-01'", dt.date(1, 1, 1)),
    "time(6)": ("TIMESTAMP", "'23:59:58.123456'", "1970-01-01 23:59:58.123456"),
    "datetime": ("TIMESTAMP", "'1753-01-01T00:00:00.997'", "1753-01-01 00:00:00.997"),
    "datetime2(6)": ("TIMESTAMP", "'9999-12-31 23:59:59.999999'", "9999-12-31 23:59:59.999999"),
    "datetimeoffset(3)": ("STRING", "'2024-03-10 01:59:00.25 -05:30'", "2024-03-10 01:59:00.250000 -05:30"),
    "uniqueidentifier": ("STRING", "'1a2b3c4d-00a0-4b00-8c00-00000000000f'", "1A2B3C4D-00A0-4B00-8C00-00000000000F"),
}


def test_values_and_positions_arrive_exactly(mssql):
    schema, columns = mssql.name, {f"c {number}": kind for number, kind in enumerate(TYPES)}
    mssql.execute(
        f"CREATE TABLE {schema}.Shift (Id int IDENTITY(10, 5) PRIMARY KEY,"
        f" {', '.join(f'[{name}] {kind}' for name, kind in columns.items())})",
        f"INSERT {schema}.Shift VALUES ({', '.join(given for _, given, _ in TYPES.values())})",
        *[f"INSERT {schema}.Shift ([c 0]) VALUES (NULL)"] * 2,
        f"DELETE {schema}.Shift WHERE Id = 20",
        f"CREATE SEQUENCE {schema}.Ticket AS int START WITH 100 INCREMENT BY 10",
        f"SELECT NEXT VALUE FOR {schema}.Ticket",
    )
    stored = ", ".join(f"`{name}` {TYPES[kind][0]}" for name, kind in columns.items())
    mssql.spark.sql(f"CREATE TABLE {schema}.shift (Id INT, {stored}) TBLPROPERTIES (delta.columnMapping.mode = 'name')")
    table = Original([schema, "Shift"], f"{schema}.shift", {"Id": "int", **columns}, ["Id"], (10, 5))
    try:
        run_copy(mssql, [table], [Original([schema, "Ticket"], f"{schema}.ticket", counter=(100, 10))])
    finally:
        mssql.execute(f"DROP SEQUENCE {schema}.Ticket")

    as_text = ("TIMESTAMP", "DECIMAL")
    items = [
        f"string(`{name}`)" if TYPES[kind][0].startswith(as_text) else f"`{name}`" for name, kind in columns.items()
    ]
    full, empty = mssql.spark.sql(f"SELECT {', '.join(items)} FROM {schema}.shift ORDER BY Id").collect()
    assert list(full) == [given if value is None else value for _, given, value in TYPES.values()]
    assert set(empty) == {None}
    counters = mssql.spark.sql(f"SELECT name, next_value FROM {schema}._lakewright_counters").collect()
    assert dict(map(tuple, counters)) == {f"{schema}.shift": 25, f"{schema}.ticket": 110}
    compare(mssql.spark, mssql.dbutils(), mssql.source, [table], f"{schema}.results")
