"""Timing for the benchmarks. Each `bench_*.py` defines `run()`, which yields a `Result` for each comparison."""

import math
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from xlrisk.numerics.cache import clear_caches


@dataclass(frozen=True)
class Result:
    """`ratio` is the peer's cost over ours, so more is better; it should reach `target`. None: the peer is absent."""

    job: str
    peer: str
    ratio: float | None
    target: float
    detail: str


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The least time of some runs, each with xlrisk's caches emptied. A first, untimed run pays for imports."""
    job()
    least = math.inf
    for _ in range(repeats):
        clear_caches()
        start = time.perf_counter()
        job()
        least = min(least, time.perf_counter() - start)
    return least


def in_turns(*jobs: Callable[[], object], rounds: int) -> list[float]:
    """Each job's least time. They take turns, so that a change in the machine's load falls on all."""
    times = [[seconds(job, 1) for job in jobs] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def with_peak(job: Callable[[], Any]) -> tuple[Any, float]:
    """A job's result from empty caches, and the most megabytes that it held."""
    clear_caches()
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
