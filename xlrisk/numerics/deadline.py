"""Guards on long runs of like steps whose cost can't be told beforehand."""

import time
from collections.abc import Collection, Iterator
from typing import TypeVar

from xlrisk import limits
from xlrisk.errors import Refusal

Item = TypeVar("Item")


class Allowance:
    """A share of the time for one call, for work that may stop early. Idle helper threads don't count."""

    def __init__(self, share: float) -> None:
        self._start, self._seconds = time.thread_time(), share * limits.SECONDS

    @property
    def used(self) -> float:
        """As a share of the whole."""
        return (time.thread_time() - self._start) / self._seconds


def paced(items: Collection[Item], what: str) -> Iterator[Item]:
    """The items in turn, with a refusal as soon as their pace shows that they would freeze a spreadsheet."""
    start = time.process_time()
    for done, item in enumerate(items):
        if done == 1:
            start = time.process_time()  # the first pays for imports and for what the rest share
        elif done > 8 and (spent := time.process_time() - start) > 2:
            needed = spent * len(items) / (done - 1)
            if needed > limits.SECONDS:
                raise Refusal(f"{len(items):,} {what} would take about {needed:.0f} s. Ask for fewer in one call.")
        yield item
