"""Spreads out the writers of one Delta table, of which only one can win each race."""

from __future__ import annotations

import random
import time

_LONGEST_PAUSE = 60


class Backoff:
    """Make one before the first try. A try takes longer the more writers there are, so its time sets the first pause."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._window = 0.25
        self.tries = 1

    def pause(self) -> None:
        self._window = min(2 * max(self._window, time.monotonic() - self._began), _LONGEST_PAUSE)
        time.sleep(random.uniform(0, self._window))
        self._began = time.monotonic()
        self.tries += 1
