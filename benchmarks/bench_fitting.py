"""Fits beside scipy's, and Erlang mixtures. Set XLRISK_SECURA to the CSV file of Secura Re's claims to fit those."""

import os
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.harness import Result, seconds
from xlrisk.fitting.goodness import fit_check
from xlrisk.fitting.question import fit

_PEERS = {"gamma": stats.gamma, "lognormal": stats.lognorm, "weibull": stats.weibull_min, "gpd": stats.genpareto}
_LIMIT = 10.0
_REINS_LOG_LIKELIHOOD = -374.85


def _with_a_limit(family: str, losses: np.ndarray) -> Result:
    peer, capped = _PEERS[family], losses >= _LIMIT
    theirs = partial(peer.fit, stats.CensoredData.right_censored(np.minimum(losses, _LIMIT), capped), floc=0)
    ours = partial(fit, losses, family, f"limit={_LIMIT}")
    law = peer(*theirs())
    reached = law.logpdf(losses[~capped]).sum() + capped.sum() * law.logsf(_LIMIT)
    gain = fit_check(losses, ours().value, f"limit={_LIMIT}").value.log_likelihood - reached
    assert gain > -1e-6, f"{family}: scipy's fit is likelier by {-gain:.1e}"
    our_time, their_time = seconds(ours), seconds(theirs)
    detail = f"{our_time * 1e3:.0f} ms against {their_time * 1e3:.0f} ms, and no less likely"
    return Result(
        f"Fit {family} to {losses.size:,} losses with a limit", "scipy.stats", their_time / our_time, 1, detail
    )


def _erlang_mixture(label: str, losses: np.ndarray, terms: str = "", least: float = -np.inf) -> Result:
    ours = partial(fit, losses, "erlang_mixture", terms)
    model = ours().value
    check = fit_check(losses, model, terms).value
    assert check.log_likelihood >= least
    assert check.ks_p_value > 0.05
    detail = (
        f"{seconds(ours):.2f} s: {len(model.shapes)} parts, log-likelihood {check.log_likelihood:.2f}, "
        f"Kolmogorov-Smirnov p-value {check.ks_p_value:.2f}"
    )
    return Result(f"Fit an Erlang mixture to {label}", "R's ReIns", None, 1, detail)


def run() -> Iterator[Result]:
    losses = stats.genpareto(0.4).rvs(5000, random_state=1)
    for family in _PEERS:
        yield _with_a_limit(family, losses)
    yield _erlang_mixture("5,000 draws of the Pareto law of Barges (2010)", losses)
    if path := os.environ.get("XLRISK_SECURA"):
        millions = pd.read_csv(path)["size"].to_numpy() / 1e6
        yield _erlang_mixture("Secura Re's claims", millions, "truncation=1.2", _REINS_LOG_LIKELIHOOD)
