"""The catalog of a rehearsal: what Terraform would have created, and what `--keep` carries from run to run.

Spark's catalog is in memory, so a kept table is a copy of its Delta folder, and a kept view is its definition.
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlparse

from lakewright.sql import quote_name

from .delta_log import count_rows
from .strict import DEPLOYER, StrictCatalog

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_THREADS = 4


def _link(source: str, target: str) -> None:
    """Delta never changes a file in place, so a link will do. Either way the time is kept: it dates a commit."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _folder_of(spark: SparkSession, schema: str) -> Path:
    return Path(unquote(urlparse(spark.catalog.getDatabase(quote_name(schema)).locationUri).path))


def _restore_table(spark: SparkSession, kept: Path) -> None:
    """Delta creates a managed table only in an empty folder, so an empty one is filled and then renamed."""
    schema, stand_in = kept.parent.name, f"__restoring_{kept.name}"
    spark.sql(f"CREATE TABLE {quote_name(schema, stand_in)} (unused INT) USING delta")
    folder = _folder_of(spark, schema) / stand_in
    shutil.rmtree(folder)
    shutil.copytree(kept, folder, copy_function=_link)
    spark.sql(f"ALTER TABLE {quote_name(schema, stand_in)} RENAME TO {quote_name(schema, kept.name)}")


def _restore_views(spark: SparkSession, views: Sequence[str]) -> None:
    """Each pass creates the views and functions whose inputs exist. One that never can is left to the job that defined it."""
    from pyspark.errors import AnalysisException

    waiting = []
    for view in views:
        try:
            spark.sql(view)
        except AnalysisException:
            waiting.append(view)
    if 0 < len(waiting) < len(views):
        _restore_views(spark, waiting)


def _drop(spark: SparkSession, schemas: Sequence[str]) -> None:
    for schema in schemas:
        spark.sql(f"DROP SCHEMA IF EXISTS {quote_name(schema)} CASCADE")


def prepare(
    spark: SparkSession,
    schemas: Sequence[str],
    tables: Sequence[Any],
    kept: str | None = None,
    strict: StrictCatalog | None = None,
) -> Any:
    """Creates the schemas and restores `kept`. Changes nothing, and says so, if another user of Spark has a schema."""
    from pyspark.errors import AnalysisException

    folders = sorted(Path(kept).glob("tables/*/*")) if kept else []
    created: list[str] = []
    for schema in sorted({*schemas, *(folder.parent.name for folder in folders)} - {"default"}):
        try:
            spark.sql(f"CREATE SCHEMA {quote_name(schema)}")
        except AnalysisException as error:
            _drop(spark, created)
            if error.getCondition() == "SCHEMA_ALREADY_EXISTS":
                return {"taken": schema}
            raise
        created.append(schema)
    try:
        _fill(spark, folders, tables, kept, strict)
    except BaseException:
        _drop(spark, created)
        raise
    return {"schemas": created, "restored": [f"{folder.parent.name}.{folder.name}" for folder in folders]}


def _fill(
    spark: SparkSession, folders: Sequence[Path], tables: Sequence[Any], kept: str | None, strict: StrictCatalog | None
) -> None:
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(lambda folder: _restore_table(spark, folder), folders))
    if kept:
        functions = strict.functions() if strict else []
        _restore_views(spark, [*functions, *json.loads(Path(kept, "views.json").read_text())])
    for table in tables:
        columns = ", ".join(f"{quote_name(column['name'])} {column['type']}" for column in table["column"])
        spark.sql(f"CREATE TABLE IF NOT EXISTS {quote_name(table['schema_name'], table['name'])} ({columns})")
    if strict:
        strict.note_owner([f"{table['schema_name']}.{table['name']}" for table in tables], DEPLOYER)


def finish(
    spark: SparkSession,
    schemas: Sequence[str],
    shared: bool,
    keep: str | None = None,
    strict: StrictCatalog | None = None,
) -> Any:
    """Counts the rows of each table, and saves the catalog into `keep`. A shared server is left as it was found."""
    if not shared:
        schemas = [row[0] for row in spark.sql("SHOW SCHEMAS").collect()]
    tables: list[tuple[str, str]] = []
    views: list[str] = []
    for schema in schemas:
        names = {
            kind: {row[1] for row in spark.sql(f"SHOW {kind} IN {quote_name(schema)}").collect()}
            for kind in ("TABLES", "VIEWS")
        }
        tables += [(schema, name) for name in sorted(names["TABLES"] - names["VIEWS"])]
        views += [quote_name(schema, name) for name in sorted(names["VIEWS"])]

    folders = {schema: _folder_of(spark, schema) for schema in schemas}

    def count(table: tuple[str, str]) -> dict[str, object]:
        rows = count_rows(folders[table[0]] / table[1])
        counts = {"name": ".".join(table), "rows": spark.table(quote_name(*table)).count() if rows is None else rows}
        if strict and strict.filters(".".join(table)):
            counts["visible"] = strict.table(quote_name(*table)).count()
        return counts

    with contextlib.ExitStack() as cleanup, ThreadPoolExecutor(_THREADS) as pool:
        if shared:
            cleanup.callback(_drop, spark, schemas)
        if strict:
            strict.note_owner(".".join(table) for table in tables)
        if keep:
            for schema, name in tables:
                if (folders[schema] / name / "_delta_log").is_dir():
                    shutil.copytree(folders[schema] / name, Path(keep, "tables", schema, name), copy_function=_link)
            definitions = [spark.sql(f"SHOW CREATE TABLE {view}").collect()[0][0] for view in views]
            Path(keep, "views.json").write_text(json.dumps(definitions))
        return {"tables": list(pool.map(count, [table for table in tables if not table[1].startswith("__")]))}
