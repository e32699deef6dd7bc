"""Rare ruin with dependent claims: variance times seconds, beside a plain numpy simulation."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy

from benchmarks.harness import Result, seconds
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.capital import ruin_capital
from xlrisk.ruin.probability import ruin_probability

RATE, PREMIUM, HORIZON, SHAPE, TARGET = 2.0, 3.0, 5.0, 2.5, 1e-4
_BLOCK, _BLOCKS = 2**15, 64


def _common_claim(generator: np.random.Generator, common: Floats) -> Floats:
    return np.where(generator.random(common.size) < 0.3, common, generator.random(common.size))


def _gaussian(generator: np.random.Generator, common: Floats) -> Floats:
    return scipy.special.ndtr(math.sqrt(0.4) * common + math.sqrt(0.6) * generator.standard_normal(common.size))


# Each dependence with the draw of its common factor, and of a claim's survival probability given that.
_MODELS = {
    "common_claim(p=0.3)": (np.random.Generator.random, _common_claim),
    "gaussian(rho=0.4)": (np.random.Generator.standard_normal, _gaussian),
}


def _simulated_ruin(dependence: str, capital: float) -> float:
    """In blocks that fit the processor's cache, with a round for each claim of the paths that still run."""
    (factor, survivals), generator, ruined = _MODELS[dependence], np.random.default_rng(1), 0
    for _ in range(_BLOCKS):
        surplus, times, common = np.full(_BLOCK, capital), np.zeros(_BLOCK), factor(generator, _BLOCK)
        while times.size:
            waits = generator.standard_exponential(times.size) / RATE
            times += waits
            surplus += PREMIUM * waits - (survivals(generator, common) ** (-1 / SHAPE) - 1)
            due = times <= HORIZON
            ruined += int(np.count_nonzero(due & (surplus < 0)))
            going = due & (surplus >= 0)
            surplus, times, common = surplus[going], times[going], common[going]
    return ruined / (_BLOCK * _BLOCKS)


def run() -> Iterator[Result]:
    for dependence in _MODELS:
        claims = f"pareto(shape={SHAPE}, scale=1)"
        process = f"surplus(claims={claims}, rate={RATE}, premium={PREMIUM}, dependence={dependence})"
        capital = float(round(ruin_capital(process, TARGET, HORIZON).value))
        answer = ruin_probability(process, capital, HORIZON)
        variance = answer.value * (1 - answer.value) / (_BLOCK * _BLOCKS)
        if abs(_simulated_ruin(dependence, capital) - answer.value) > 4 * math.sqrt(variance):
            raise AssertionError(f"{dependence}: the plain simulation disagrees")
        ours = seconds(partial(ruin_probability, process, capital, HORIZON))
        theirs = seconds(partial(_simulated_ruin, dependence, capital), 1)
        error = float(answer.errors)
        detail = (
            f"{ours:.2f} s for a standard error of {error / answer.value:.2%}; "
            f"{theirs:.2f} s for {math.sqrt(variance) / answer.value:.1%}"
        )
        job = f"Ruin of {answer.value:.1e} under {dependence}, variance times seconds"
        yield Result(job, "plain numpy simulation", variance * theirs / (error**2 * ours), 100, detail)
