"""Optimal allocation beside the mirror algorithm of Cenac et al. (2014)."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Result, seconds
from xlrisk.indicators import allocate_optimal

EXPONENTIALS = "portfolio(lines=[exponential(mean=20), exponential(mean=4)])"
VIOLET = 49.0884376158  # the root of the paper's equation 2.2
PRINTED_ERROR = 2.28
SCENARIOS = 15_000
TRIALS = 50

EXACT = {
    "two exponential lines": (EXPONENTIALS, 50),
    "two FGM lines": ("portfolio(lines=[exponential(mean=20), exponential(mean=4)], dependence=fgm(theta=1))", 50),
    "two Marshall-Olkin lines": ("marshall_olkin(rates=[0.02, 0.22], shock=0.03)", 50),
    "two independent Pareto lines": ("portfolio(lines=[pareto(shape=3, scale=60), pareto(shape=3, scale=12)])", 50),
    "two correlated Pareto lines": ("correlated_pareto(shape=3, scales=[60, 12])", 50),
    "ten correlated Pareto lines": (f"correlated_pareto(shape=3, scales={[60] + [12] * 6 + [7.5] * 3})", 80),
}

_FIFTY_LINES = """
import resource, sys
from xlrisk.indicators import allocate_optimal
lines = ", ".join(f"lognormal(mean={mean}, cv=0.6)" for mean in range(1, 51))
portfolio = f"portfolio(lines=[{lines}], dependence=student(df=5, rho=0.3))"
model = f"multi_period(portfolio={portfolio}, periods=5, premiums={[1.05 * mean for mean in range(1, 51)]})"
answer = allocate_optimal(model, 1500, "I", sys.argv[1] or None)
print(answer.scenarios, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def _accuracy() -> Iterator[Result]:
    options = [f"method=simulation, scenarios={SCENARIOS}, seed={seed}" for seed in range(1, TRIALS + 1)]
    tables = np.random.default_rng(1).exponential([20, 4], (TRIALS, SCENARIOS, 2))
    for source, answers in (
        ("xlrisk's own scenarios", [allocate_optimal(EXPONENTIALS, 50, "J", option) for option in options]),
        ("a user's plain random scenarios", [allocate_optimal(table, 50, "J") for table in tables]),
    ):
        error = float(np.sqrt(np.mean([(answer.value[0] - VIOLET) ** 2 for answer in answers])))
        job = f"Error of J's allocation, two exponential lines, {SCENARIOS:,} of {source}"
        detail = f"root mean square {error:.3f} over {TRIALS} trials, against {PRINTED_ERROR}"
        yield Result(job, "Cenac et al. (2014), 3.3, as printed", PRINTED_ERROR / error, 10, detail)


def _speed() -> Iterator[Result]:
    for name, (risk, capital) in EXACT.items():
        solve = partial(allocate_optimal, risk, capital, "I")
        ours, mirror = seconds(partial(solve, "method=exact"), 30), seconds(partial(solve, "method=mirror"))
        detail = f"{1000 * ours:.1f} ms against {1000 * mirror:.0f} ms"
        yield Result(f"Time of I's allocation, {name}", "method=mirror, 10 runs of 15,000", mirror / ours, 100, detail)


def _memory() -> Iterator[Result]:
    for options in ("", "scenarios=500000"):
        job = "Peak memory, 50 lines over 5 periods" + (f", {options}" if options else "")
        if sys.platform == "win32":
            yield Result(job, "1 GB", None, 1, "")
            continue
        done = subprocess.run([sys.executable, "-c", _FIFTY_LINES, options], capture_output=True, text=True, check=True)
        scenarios, peak = map(int, done.stdout.split())
        yield Result(job, "1 GB", 1e9 / peak, 1, f"{peak / 1e6:.0f} MB for the whole process, {scenarios:,} scenarios")


def run() -> Iterator[Result]:
    yield from _accuracy()
    yield from _speed()
    yield from _memory()
