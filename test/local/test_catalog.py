"""What `--keep` carries from one rehearsal to the next."""

import uuid
from pathlib import Path

from lakewright_local import catalog
from lakewright_local.delta_log import count_rows


def test_a_restored_table_is_managed_and_keeps_its_rows_and_views(spark, tmp_path):
    name = f"test_{uuid.uuid4().hex[:12]}"
    assert catalog.prepare(spark, [name], []) == {"schemas": [name], "restored": []}
    try:
        assert catalog.prepare(spark, [name], []) == {"taken": name}
        spark.sql(f"CREATE TABLE {name}.t AS SELECT 1 AS n")
        spark.sql(f"CREATE VIEW {name}.z AS SELECT n + 1 AS n FROM {name}.t")
        spark.sql(f"CREATE VIEW {name}.a AS SELECT n * 10 AS n FROM {name}.z")
        counted = catalog.finish(spark, [name], shared=True, keep=str(tmp_path))
        assert counted == {"tables": [{"name": f"{name}.t", "rows": 1}]}
        assert not spark.catalog.databaseExists(name)

        assert catalog.prepare(spark, [], [], kept=str(tmp_path))["restored"] == [f"{name}.t"]
        spark.sql(f"INSERT INTO {name}.t VALUES (2)")
        assert sorted(row.n for row in spark.table(f"{name}.a").collect()) == [20, 30]
        spark.sql(f"DROP TABLE {name}.t")
        spark.sql(f"CREATE TABLE {name}.t (other STRING)")
    finally:
        spark.sql(f"DROP SCHEMA IF EXISTS {name} CASCADE")


def test_rows_are_counted_from_the_log_as_spark_counts_them(spark, schema):
    table = f"{schema}.t"
    spark.sql(f"CREATE TABLE {table} (id BIGINT) USING delta")
    folder = Path(spark.sql(f"DESCRIBE DETAIL {table}").first().location.removeprefix("file:"))
    assert count_rows(folder) == 0
    for statement, rows in [
        (f"INSERT INTO {table} SELECT id FROM range(0, 9, 1, 3)", 9),
        (f"DELETE FROM {table} WHERE id < 4", 5),
        (f"RESTORE TABLE {table} TO VERSION AS OF 1", 9),
        (f"ALTER TABLE {table} SET TBLPROPERTIES (delta.enableDeletionVectors = true)", 9),
        (f"DELETE FROM {table} WHERE id = 4", None),
    ]:
        spark.sql(statement)
        assert count_rows(folder) == rows
    assert count_rows(folder / "absent") is None
