"""Optimal allocation beside the mirror algorithm of Cenac et al. (2014)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Result, seconds, with_peak
from xlrisk.indicators.questions import allocate_optimal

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
    lines = ", ".join(f"lognormal(mean={mean}, cv=0.6)" for mean in range(1, 51))
    portfolio = f"portfolio(lines=[{lines}], dependence=student(df=5, rho=0.3))"
    model = f"multi_period(portfolio={portfolio}, periods=5, premiums={[1.05 * mean for mean in range(1, 51)]})"
    for options in (None, "scenarios=500000"):
        answer, megabytes = with_peak(partial(allocate_optimal, model, 1500, "I", options))
        job = f"Peak memory, 50 lines over 5 periods, {answer.scenarios:,} scenarios"
        yield Result(job, "1 GB", 1000 / megabytes, 1, f"{megabytes:.0f} MB allocated at the peak")


def run() -> Iterator[Result]:
    yield from _accuracy()
    yield from _speed()
    yield from _memory()
