"""How far a table's copy has come. Nothing here touches a database.

Each step writes its rows and its mark in one Delta commit, so the table's history is the only record, and no kill can
make the two disagree.
"""

from __future__ import annotations

import dataclasses
import itertools
import json
from collections.abc import Iterable
from dataclasses import dataclass

_KEY = "lakewright_copy"
_ROW_CHANGES = ("WRITE", "UPDATE", "DELETE", "MERGE", "TRUNCATE", "RESTORE", "STREAMING UPDATE", "COPY INTO", "CLONE")


@dataclass(frozen=True)
class Mark:
    """A step holds the rows from `low` up to `high`. With no `low` it replaced all others, and with no `high` it is the last."""

    low: str | None
    high: str | None
    added: bool = False
    """A first step that replaced nothing, since the table had never had a row."""

    def dumps(self) -> str:
        return json.dumps({_KEY: dataclasses.asdict(self)})

    @classmethod
    def loads(cls, text: str | None) -> Mark | None:
        try:
            return cls(**json.loads(text or "")[_KEY])
        except (ValueError, TypeError, KeyError):
            return None


@dataclass(frozen=True)
class Progress:
    ours: bool
    """Whether a copy was the last to change the rows."""
    sound: bool = False
    """Whether the steps since the first follow each other, with no gap and no overlap."""
    resume_at: str | None = None
    rows: int = 0
    untouched: bool = False
    """Whether the table is as it was created, and so is empty."""
    version: int = 0

    @property
    def finished(self) -> bool:
        return self.sound and self.resume_at is None


def progress_of(history: Iterable[tuple[str, str | None, int]]) -> Progress:
    """`history` has the operation, the user metadata and the rows written of each commit, newest first."""
    marks: list[Mark] = []
    rows, oldest = 0, ""
    for oldest, metadata, written in history:
        if oldest not in _ROW_CHANGES and not oldest.endswith("AS SELECT"):
            continue
        mark = Mark.loads(metadata)
        if mark is None:
            return Progress(ours=False)
        marks.append(mark)
        rows += written
        if mark.low is None and not mark.added:
            break
    if not marks:
        return Progress(ours=False, untouched=oldest == "CREATE TABLE")
    # Delta may have forgotten the first step, and two copies at once may both have added one.
    sound = marks[-1].low is None and all(
        later.low is not None and later.low == earlier.high for later, earlier in itertools.pairwise(marks)
    )
    return Progress(ours=True, sound=True, resume_at=marks[0].high, rows=rows) if sound else Progress(ours=True)
