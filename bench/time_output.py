"""The Spark side of spark-cases.ts: times each notebook and its reference in turn, after a round to warm up."""

from __future__ import annotations

import json
import statistics
import sys
import time
from typing import TYPE_CHECKING, Any

from lakewright_local.notebook import run_notebook
from lakewright_local.session import connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

WIDGETS = {"catalog": "spark_catalog"}


class Case:
    def __init__(self, spark: SparkSession, case: dict[str, Any]) -> None:
        self.spark, self.case, self.table = spark, case, case["table"]
        self.times: dict[bool, list[float]] = {True: [], False: []}
        version = spark.sql(f"DESCRIBE HISTORY {self.table} LIMIT 1").collect()[0][0]
        empty = spark.table(self.table).isEmpty()
        self.reset = f"DELETE FROM {self.table}" if empty else f"RESTORE TABLE {self.table} TO VERSION AS OF {version}"

    def play(self, number: int) -> None:
        """Runs both sides. The first round warms up, and compares their rows."""
        spark, case, digests = self.spark, self.case, set()
        for generated in (number % 2 == 0, number % 2 == 1):
            started = time.perf_counter()
            if generated:
                run_notebook(spark, case["notebook"], WIDGETS)
            else:
                for statement in case["reference"]:
                    spark.sql(statement)
            if number > 0:
                self.times[generated].append(time.perf_counter() - started)
            else:
                digest = f"SELECT count(*), sum(hash({case.get('compared', '*')})) FROM {self.table}"
                digests.add(tuple(spark.sql(digest).collect()[0]))
            spark.sql(self.reset)
            # Reading the restored log is no part of either side's work.
            spark.sql(f"SELECT count(*) FROM {self.table}").collect()
        if len(digests) > 1:
            raise RuntimeError(f"{case['notebook']}: the rows differ: {digests}")


def main() -> None:
    request = json.load(sys.stdin)
    spark = connect()
    for suite in request["suites"]:
        spark.sql(f"CREATE SCHEMA {suite['schema']}")
        run_notebook(spark, suite["setup"], WIDGETS)
        for statement in suite["seed"]:
            spark.sql(statement)
    cases = [Case(spark, case) for suite in request["suites"] for case in suite["cases"]]
    # Each round plays every case, so that none has a warmer JVM or a quieter machine than another.
    for number in range(request["rounds"] + 1):
        for case in cases:
            case.play(number)
    print(json.dumps([[statistics.median(case.times[side]) for side in (True, False)] for case in cases]))


if __name__ == "__main__":
    main()
