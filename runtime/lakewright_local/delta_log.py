"""Counts a local Delta table from its log. Spark would take a third of a second for each table, to do the same."""

from __future__ import annotations

import json
from pathlib import Path


def count_rows(table: Path) -> int | None:
    """None unless every commit is still there, and every file that is left says how many rows it holds."""
    commits = sorted(table.glob(f"_delta_log/{'[0-9]' * 20}.json"))
    if not commits or int(commits[-1].stem) != len(commits) - 1:
        return None
    files: dict[str, int | None] = {}
    for commit in commits:
        actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line]
        for removed in (action["remove"] for action in actions if "remove" in action):
            files.pop(removed["path"], None)
        for added in (action["add"] for action in actions if "add" in action):
            rows = json.loads(added.get("stats") or "{}").get("numRecords")
            files[added["path"]] = None if added.get("deletionVector") else rows
    return None if None in files.values() else sum(filter(None, files.values()))
