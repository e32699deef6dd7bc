"""Ruin in the cycle of Barges (2010, 3.6) beside a numpy simulation, and ultimate ruin beside R's actuar."""

import math
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy

from benchmarks.harness import Result, in_turns, seconds
from xlrisk.ruin.probability import ruin_probability

WEIGHTS = np.array([63, 21, 12, 199, 24, 78, 122, 122, 469, 283, 166, 3157, 14131, 81155]) / 100_002
SHAPES = np.array([75, 59, 58, 40, 39, 25, 24, 22, 16, 15, 14, 8, 4, 1])
SCALE, RATE, SOFT, HARD, THRESHOLD, CAPITAL, HORIZON = 0.81585, 2.0, 4.24138, 13.0504, 25.0, 30.0, 5.0
CLAIMS = f"erlang_mixture(weights={WEIGHTS.tolist()}, shapes={SHAPES.tolist()}, scale={SCALE})"
_BLOCK, _BLOCKS = 2**15, 64

_ACTUAR = f"""
suppressMessages(library(actuar))
start <- numeric(75); start[76 - c{tuple(SHAPES.tolist())}] <- c{tuple(WEIGHTS.tolist())}
rates <- diag(-1, 75); rates[cbind(1:74, 2:75)] <- 1
curve <- function() ruin("phase-type", list(prob = start, rates = rates / {SCALE}), "exponential",
                         list(rate = {RATE}), premium.rate = {SOFT})(0:100)
cat(min(replicate(3, system.time(curve())[["elapsed"]])), format(curve(), digits = 17))
"""


def _simulated_ruin(trigger: str) -> float:
    """In blocks that fit the processor's cache, with a round for each claim of the paths that still run."""
    generator, ruined = np.random.default_rng(1), 0
    shares, chances = np.cumsum(WEIGHTS[::-1]), scipy.special.gammaincc(SHAPES[::-1], THRESHOLD / SCALE)
    shapes = SHAPES[::-1].astype(float)
    for _ in range(_BLOCKS):
        surplus, times, premiums = np.full(_BLOCK, CAPITAL), np.zeros(_BLOCK), np.full(_BLOCK, SOFT)
        while times.size:
            waits = generator.standard_exponential(times.size) / RATE
            parts = np.searchsorted(shares[:-1], generator.random(times.size))
            claims = SCALE * generator.standard_gamma(shapes[parts])
            times += waits
            surplus += premiums * waits - claims
            premiums[claims > THRESHOLD if trigger == "claim" else generator.random(times.size) < chances[parts]] = HARD
            due = times <= HORIZON
            ruined += int(np.count_nonzero(due & (surplus < 0)))
            going = due & (surplus >= 0)
            surplus, times, premiums = surplus[going], times[going], premiums[going]
    return ruined / (_BLOCK * _BLOCKS)


def _cycle(trigger: str, target: float) -> Iterator[Result]:
    process = (
        f"cycle(claims={CLAIMS}, rate={RATE}, soft_premium={SOFT}, hard_premium={HARD}, threshold={THRESHOLD}, "
        f"trigger={trigger})"
    )
    answer, paths = ruin_probability(process, CAPITAL, HORIZON), _BLOCK * _BLOCKS
    needed = (1 - answer.value) / answer.value / 1e-6
    if abs(_simulated_ruin(trigger) / answer.value - 1) > 4e-3 * math.sqrt(needed / paths):
        raise AssertionError(f"trigger={trigger}: the simulation disagrees")
    curve = np.linspace(0.6, 2 * CAPITAL, 100)
    one, many = in_turns(*(partial(ruin_probability, process, at, HORIZON) for at in (CAPITAL, curve)), rounds=12)
    theirs = seconds(partial(_simulated_ruin, trigger), 1) * needed / paths
    detail = (
        f"{one * 1e3:.0f} ms at {float(answer.errors) / answer.value:.0e}; {theirs:.0f} s for {needed / 1e6:.0f} "
        f"million paths, scaled up from {paths / 1e6:.1f}"
    )
    yield Result(f"Ruin in Barges's cycle, trigger={trigger}", "numpy simulation to 1e-3", theirs / one, target, detail)
    detail = f"{many * 1e3:.0f} ms against {one * 1e3:.0f} ms"
    yield Result(f"The same at 100 capitals, trigger={trigger}", "xlrisk at one capital", one / many, 0.5, detail)


def _ultimate() -> Result:
    job, peer = "Ultimate ruin, 75 phases, 101 capitals", "R actuar"
    ran = shutil.which("Rscript") and subprocess.run(["Rscript", "-"], input=_ACTUAR, text=True, capture_output=True)
    if not ran or ran.returncode:
        return Result(job, peer, None, 10, "install R and actuar")
    theirs, *values = map(float, ran.stdout.split())
    curve = partial(ruin_probability, f"surplus(claims={CLAIMS}, rate={RATE}, premium={SOFT})", np.arange(101.0), "inf")
    if (gap := np.abs(curve().value / values - 1).max()) > 1e-8:
        raise AssertionError(f"actuar differs by {gap:.0e}")
    ours = seconds(curve, 5)
    return Result(job, peer, theirs / ours, 10, f"{ours * 1e3:.1f} ms against {theirs:.2f} s; they differ by {gap:.0e}")


def run() -> Iterator[Result]:
    yield from _cycle("component", 100)
    yield from _cycle("claim", 20)
    yield _ultimate()
