"""A million scenarios of ten lines: their allocation beside one sort of their totals, and reading them from CSV."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas

from benchmarks.harness import Result, seconds
from xlrisk import capital
from xlrisk.numerics.arrays import Floats
from xlrisk.workbook.table_files import read_table

SCENARIOS, LINES, LEVEL = 1_000_000, 10, 0.995


def _allocations(losses: Floats) -> Iterator[Result]:
    totals = losses.sum(axis=1)
    expected = losses[np.argsort(totals)[round(LEVEL * SCENARIOS) :]].mean(axis=0)
    frame = pandas.DataFrame(losses, columns=[f"Line {line}" for line in range(LINES)])
    for kind, table in (("an array", losses), ("a pandas table", frame)):
        allocate = partial(capital.allocate, table, LEVEL)
        np.testing.assert_allclose(allocate().value, expected, rtol=1e-12)
        ours, sort = seconds(allocate, 15), seconds(partial(np.sort, totals), 15)
        detail = f"{ours * 1000:.1f} ms with every check of the table; {sort * 1000:.1f} ms"
        job = f"TVaR allocation, a million scenarios of ten lines in {kind}"
        yield Result(job, "one numpy sort of the totals", sort / ours, 1 / 3, detail)


def _reading(losses: Floats) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenarios.csv")
        np.savetxt(path, losses, "%.4f", ",", header=",".join(f"Line {line}" for line in range(LINES)), comments="")
        ours, plain = seconds(lambda: read_table(path).scenarios(), 2), seconds(partial(pandas.read_csv, path), 2)
    detail = f"{ours:.2f} s with every check of the file; {plain:.2f} s"
    return Result("Reading the same from CSV", "pandas.read_csv", plain / ours, 1 / 3, detail)


def run() -> Iterator[Result]:
    generator = np.random.default_rng(1)
    losses = generator.lognormal(0, 1, (SCENARIOS, LINES)) * generator.lognormal(0, 0.3, (SCENARIOS, 1))
    yield from _allocations(losses)
    yield _reading(losses)
