"""The TVaR of ten lognormal lines beside plain simulation in numpy, and the cost of ten times the scenarios."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from benchmarks.harness import Result, seconds, with_peak
from xlrisk import capital

SIGMAS = np.arange(3, 13) / 10
RHO, DF, LEVEL = 0.3, 4, 0.99
SEEDS = 24


def _portfolio(dependence: str, sigmas: np.ndarray = SIGMAS) -> str:
    return f"portfolio(lines=[{', '.join(f'lognormal(mu=0, sigma={s})' for s in sigmas)}], dependence={dependence})"


def _plain(df: float | None, count: int = 1_000_000) -> tuple[float, float]:
    """The TVaR and the variance of that estimate."""
    generator = np.random.default_rng(1)
    root = np.linalg.cholesky(np.where(np.eye(SIGMAS.size), 1, RHO))
    scores = generator.standard_normal((count, SIGMAS.size)) @ root.T
    if df:
        scores = special.ndtri(special.stdtr(df, scores / np.sqrt(generator.chisquare(df, (count, 1)) / df)))
    totals = np.exp(scores * SIGMAS).sum(axis=1)
    var = np.quantile(totals, LEVEL)
    excesses = np.maximum(totals - var, 0) / (1 - LEVEL)
    return var + excesses.mean(), excesses.var() / count


def _efficiency(name: str, dependence: str, df: float | None) -> Result:
    """Our variance is that seen over many seeds, not the one that we state."""
    text = _portfolio(dependence)
    values = [capital.tvar(text, LEVEL, f"method=simulation, seed={seed}").value for seed in range(SEEDS)]
    variance, (their_value, their_variance) = np.var(values, ddof=1), _plain(df)
    assert abs(np.mean(values) - their_value) < 4 * their_variance**0.5
    ours, theirs = seconds(lambda: capital.tvar(text, LEVEL, "method=simulation")), seconds(partial(_plain, df), 2)
    detail = (
        f"{ours:.2f} s, standard error {variance**0.5 / their_value:.1e}; "
        f"the peer {theirs:.2f} s, {their_variance**0.5 / their_value:.1e}"
    )
    job = f"TVaR of ten lognormal lines, {name} copula: variance times seconds"
    return Result(job, "a million scenarios in numpy", their_variance * theirs / (variance * ours), 20, detail)


def _scaling(lines: int, count: int) -> Iterator[Result]:
    text = _portfolio(f"student(df={DF}, rho={RHO})", np.resize(SIGMAS, lines))

    def allocate(scenarios: int) -> None:
        capital.allocate(text, LEVEL, "tvar", f"method=simulation, scenarios={scenarios}")

    few = seconds(partial(allocate, count // 10), 2)
    megabytes = with_peak(partial(allocate, count))[1]
    many = seconds(partial(allocate, count), 1)
    job = f"Allocation to {lines} lines on {count:,} scenarios"
    yield Result(job, "ten runs on a tenth as many", 10 * few / many, 0.8, f"{many:.1f} s against {few:.2f} s for one")
    yield Result(f"{job}: memory", "1 GB", 1000 / megabytes, 1, f"{megabytes:.0f} MB allocated at the peak")


def run() -> Iterator[Result]:
    yield _efficiency("normal", f"gaussian(rho={RHO})", None)
    yield _efficiency("Student", f"student(df={DF}, rho={RHO})", DF)
    yield from _scaling(10, 10_000_000)
    yield from _scaling(100, 1_000_000)
