"""Allocation and compound distributions beside aggregate, gemact and plain simulation."""

import importlib.util
import logging
import math
import warnings
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.harness import Result, seconds
from xlrisk import capital

LINES = "lines=[exponential(mean=2), exponential(mean=3)]"
COMPOUND = "compound(count=poisson(mean=100), claims=lognormal(mu=0, sigma=1.5))"
# At 99%: by partial fractions, and by nested quadrature. At 99.5%: by a fine FFT with extrapolation.
INDEPENDENT_SHARES = [5.223758485, 14.808281035]
GUMBEL_SHARES = [10.7455208712, 16.5003581725]
COMPOUND_TVAR = 860.75499


def _error(found: ArrayLike, true: ArrayLike) -> float:
    return float(np.max(np.abs(np.divide(found, true) - 1)))


def _compared(job: str, peer: str, ours, theirs, true: ArrayLike, accuracy: float, target: float) -> Result:
    error = _error(ours(), true)
    assert error <= accuracy, f"{job}: the error is {error:.1e}"
    our_time, their_time = seconds(ours, 100), seconds(theirs, 10)
    detail = (
        f"{our_time * 1e3:.1f} ms, error {error:.0e}; the peer {their_time * 1e3:.0f} ms, "
        f"error {_error(theirs(), true):.0e}"
    )
    return Result(job, peer, their_time / our_time, target, detail)


def _aggregate_shares() -> list[float]:
    from aggregate import build

    lines = " ".join(f"agg L{mean} 1 claim sev {mean} * expon fixed" for mean in (2, 3))
    portfolio = build(f"port Two {lines}", bs=1 / 512, log2=16)
    table = portfolio.density_df
    place = portfolio.q(0.99)
    row, boundary = table.loc[place], table.loc[place, "F"] - 0.99
    return [(row[f"exgta_L{mean}"] * row["S"] + row[f"exeqa_L{mean}"] * boundary) / 0.01 for mean in (2, 3)]


def _gemact_tvar() -> float:
    from gemact import lossmodel

    model = lossmodel.LossModel(
        frequency=lossmodel.Frequency(dist="poisson", par={"mu": 100}),
        severity=lossmodel.Severity(dist="lognormal", par={"scale": 1, "shape": 1.5}),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=1 / 16,
        n_sev_discr_nodes=2**18,
        n_aggr_dist_nodes=2**18,
    )
    law = model.dist[0]
    var = float(model.ppf(0.995))
    return var + float(np.maximum(law.nodes - var, 0) @ np.diff(law.cumprobs, prepend=0)) / 0.005


def _simulated_gumbel_shares(count: int = 1_000_000) -> np.ndarray:
    generator = np.random.default_rng(1)
    frailty = 0.5 / generator.standard_normal(count) ** 2  # the stable law of index 1/2
    hazards = np.sqrt(generator.standard_exponential((2, count)) / frailty)
    losses = np.array([[-2], [-3]]) * np.log(-np.expm1(-hazards))
    tail = math.ceil(count / 100)
    return losses[:, np.argpartition(losses.sum(axis=0), -tail)[-tail:]].mean(axis=1)


def run() -> Iterator[Result]:
    logging.disable(logging.WARNING)
    jobs = [
        (
            "Allocation, two independent lines, to 1e-8",
            "aggregate",
            lambda: capital.allocate(f"portfolio({LINES})", 0.99).value,
            _aggregate_shares,
            INDEPENDENT_SHARES,
            1e-8,
            30,
        ),
        (
            "Allocation, two lines under Gumbel, to 1e-6 (the peer draws a million scenarios)",
            "numpy",
            lambda: capital.allocate(f"portfolio({LINES}, dependence=gumbel(theta=2))", 0.99).value,
            _simulated_gumbel_shares,
            GUMBEL_SHARES,
            1e-6,
            10,
        ),
        (
            "TVaR of a compound Poisson, to 1e-6",
            "gemact",
            lambda: capital.tvar(COMPOUND, 0.995).value,
            _gemact_tvar,
            COMPOUND_TVAR,
            1e-6,
            1,
        ),
    ]
    for job, peer, ours, theirs, true, accuracy, target in jobs:
        if importlib.util.find_spec(peer) is None:
            yield Result(job, peer, None, target, f"{peer} is not installed")
            continue
        with warnings.catch_warnings(action="ignore"):
            result = _compared(job, f"{peer} {version(peer)}", ours, theirs, true, accuracy, target)
        yield result
    logging.disable(logging.NOTSET)
