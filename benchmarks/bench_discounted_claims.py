"""The 99.5% VaR of discounted claims, against a plain numpy simulation that reaches a standard error of 1e-3."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Result, seconds
from xlrisk import capital
from xlrisk.numerics.arrays import Floats

LEVEL, HORIZON, THETA = 0.995, 5.0, 1.0
_BLOCK = 2**15

# The claims as model text and from a survival probability, the claim rate and the interest.
_MODELS: dict[str, tuple[str, Callable[[Floats], Floats], float, float]] = {
    "exponential": ("exponential(mean=100)", lambda above: -100 * np.log(above), 1.0, 0.04),
    "Pareto": ("pareto(shape=2.5, scale=15)", lambda above: 15 * (above**-0.4 - 1), 2.0, 0.03),
}


def _simulated_var(claim: Callable[[Floats], Floats], rate: float, interest: float, paths: int) -> float:
    """In blocks that fit the processor's cache, with a round for each claim of the paths that still run."""
    generator, totals = np.random.default_rng(1), np.zeros(paths)
    for start in range(0, paths, _BLOCK):
        running = np.arange(start, min(start + _BLOCK, paths))
        times = np.zeros(running.size)
        while running.size:
            waits = generator.standard_exponential(running.size)
            times += waits / rate
            due = times <= HORIZON
            running, times, slope = running[due], times[due], THETA * (1 - 2 * np.exp(-waits[due]))
            uniform = 1 - generator.random(running.size)
            above = 2 * uniform / (1 + slope + np.sqrt((1 + slope) ** 2 - 4 * slope * uniform))
            totals[running] += claim(above) * np.exp(-interest * times)
    return float(np.quantile(totals, LEVEL))


def run() -> Iterator[Result]:
    for name, (claims, claim, rate, interest) in _MODELS.items():
        model = (
            f"discounted_claims(claims={claims}, rate={rate}, horizon={HORIZON}, interest={interest}, theta={THETA})"
        )
        answer = capital.var(model, LEVEL)
        error = float(answer.errors) / answer.value
        slope = float(np.diff(capital.var(model, [LEVEL - 1e-4, LEVEL + 1e-4]).value)[0]) / 2e-4
        paths = math.ceil(LEVEL * (1 - LEVEL) * (slope / answer.value / 1e-3) ** 2)
        simulate = partial(_simulated_var, claim, rate, interest, paths)
        gap = abs(simulate() / answer.value - 1)
        if error > 1e-4 or gap > 4e-3:
            raise AssertionError(f"{name}: the error is {error:.0e}, and the simulation is off by {gap:.0e}")
        ours, theirs = seconds(partial(capital.var, model, LEVEL), 5), seconds(simulate, 2)
        detail = f"{ours * 1000:.0f} ms at {error:.0e}; {theirs:.2f} s for {paths:,} paths, off by {gap:.0e}"
        yield Result(f"VaR 99.5% of discounted {name} claims", "numpy simulation to 1e-3", theirs / ours, 10, detail)
