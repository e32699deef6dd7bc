"""Mixtures of exponential laws by EM. They have no memory, so truncation only shifts the losses."""

import math
from functools import partial

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.fitting.claims import Claims
from xlrisk.fitting.em import Groups, climb, grouped, posterior, price_of_parameter
from xlrisk.fitting.erlang_step import LEAST_RECORDED
from xlrisk.fitting.options import MOST_COMPONENTS, FitOptions
from xlrisk.models.distributions.gamma_family import Hyperexponential
from xlrisk.numerics.arrays import Floats

_FARTHEST_MEAN = 10  # times the largest amount


def _excesses(groups: Groups) -> Floats:
    return np.maximum(np.append(groups.means, groups.capped.amounts) - groups.floor, 0)


def _step(groups: Groups, rows: Floats) -> tuple[Floats, Floats]:
    """A row holds the logarithms of the weights among the recorded losses, then those of the rates."""
    log_weights, log_rates = np.split(rows, 2, axis=1)
    counts, excesses, exact = np.append(groups.counts, groups.capped.counts), _excesses(groups), groups.counts.size
    log_weights = log_weights - np.log(np.exp(log_weights).sum(axis=1, keepdims=True))
    logs = log_weights[..., None] - np.exp(log_rates)[..., None] * excesses
    logs[..., :exact] += log_rates[..., None]
    values, shares = posterior(logs, counts)
    # The bound keeps a part from closing in on the losses that equal the truncation point.
    rates = np.minimum(shares[..., :exact].sum(axis=2) / (shares @ excesses), _fastest(groups))
    return values, np.log(np.hstack([shares.sum(axis=2) / counts.sum(), rates]) + 1e-100)


def _fastest(groups: Groups) -> float:
    return -math.log(LEAST_RECORDED) / groups.floor if groups.floor else math.inf


def fit_hyperexponential(claims: Claims, options: FitOptions) -> Hyperexponential:
    unit, price = claims.exact.total / claims.exact.size, 2 * price_of_parameter(claims, options)
    groups = grouped(claims, unit, 300)
    step, excesses = partial(_step, groups), _excesses(groups)
    values, rows = climb(step, np.zeros((1, 2)), 1, 0)
    if rows[0, 1] >= math.log(_fastest(groups)) - 1e-12:
        raise Refusal("data: the losses lie too close above the truncation point for a hyperexponential. Try gpd.")
    value, row = values[0], rows[0]
    trials = -np.log(np.geomspace(excesses[excesses > 0].min(), 2 * excesses.max(), 12))
    for _ in range(1, options.components or MOST_COMPONENTS):
        log_weights, log_rates = np.split(row, 2)
        starts = np.array([[*log_weights, math.log(0.05), *log_rates, rate] for rate in trials])
        values, rows = climb(step, np.minimum(starts, max(math.log(_fastest(groups)), 0)), 40, 1e-4)
        # Limits can reward a part that almost never falls below them, whose mean the data don't show.
        values[rows[:, rows.shape[1] // 2 :].min(axis=1) < -math.log(_FARTHEST_MEAN * excesses.max())] = -math.inf
        if values.max() <= value + price:
            break
        value, row = values.max(), rows[values.argmax()]
    log_weights, log_rates = np.split(
        climb(partial(_step, grouped(claims, unit, 4000)), row[None], 300, 1e-10)[1][0], 2
    )
    weights, order = np.exp(log_weights + np.exp(log_rates) * groups.floor), np.argsort(-log_rates)
    return Hyperexponential(weights=weights[order] / weights.sum(), rates=np.exp(log_rates[order]) / unit)
