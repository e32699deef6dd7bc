"""One EM step for Erlang mixtures with a common scale (Lee and Lin 2010), truncated and censored (Verbelen and
others 2015), for many vectors of shapes at once.

A row of parameters holds the logarithms of the weights among the recorded losses, then that of the rate.
"""

import numpy as np
import scipy

from xlrisk.fitting.em import Groups, posterior
from xlrisk.numerics.arrays import Floats

LEAST_RECORDED = 1e-6  # a part with a smaller share above the truncation point would swamp the others' weights


def _beyond(shapes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For Erlang laws of rate 1: log P(X > point), and E[X | X > point] - shape."""
    tails = scipy.special.gammaincc(shapes, points)
    log_front = scipy.special.xlogy(shapes, points) - points - scipy.special.gammaln(shapes)
    logs = np.where(tails > 1e-290, np.log(tails), log_front - np.log(np.abs(points - shapes + 1)))
    return logs, np.exp(log_front - logs)


def log_recorded(shapes: Floats, log_rates: Floats, floor: float) -> tuple[Floats, Floats]:
    """`_beyond` at the truncation point."""
    if not floor:
        return np.zeros(shapes.shape), np.zeros(shapes.shape)
    return _beyond(shapes, np.exp(log_rates) * floor)


class ErlangStep:
    """Calling it takes the step. `shapes` has a row for each candidate."""

    def __init__(self, groups: Groups, shapes: Floats) -> None:
        self.groups, self.shapes = groups, shapes
        self.counts = np.append(groups.counts, groups.capped.counts)
        self.fixed = (shapes[..., None] - 1) * groups.logs - scipy.special.gammaln(shapes)[..., None]
        self.total = groups.counts @ groups.means

    def log_parts(self, log_weights: Floats, log_rates: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each part's weighted log-likelihood of each group, less the rate times the exact loss, which all share.

        Then what `_beyond` gives at the truncation point, and its second result at the limits.
        """
        groups, shapes = self.groups, self.shapes
        recorded, lifts = log_recorded(shapes, log_rates, groups.floor)
        logs = self.fixed + (log_weights - recorded + shapes * log_rates)[..., None]
        if not groups.capped.counts.size:
            return logs, recorded, lifts, np.empty(0)
        capped, capped_lifts = _beyond(shapes[..., None], np.exp(log_rates)[..., None] * groups.capped.amounts)
        return np.concatenate([logs, capped + (log_weights - recorded)[..., None]], -1), recorded, lifts, capped_lifts

    def __call__(self, rows: Floats) -> tuple[Floats, Floats]:
        shapes, log_rates = self.shapes, rows[:, -1:]
        rates = np.exp(log_rates)
        log_weights = rows[:, :-1] - np.log(np.exp(rows[:, :-1]).sum(axis=1, keepdims=True))
        logs, recorded, lifts, capped_lifts = self.log_parts(log_weights, log_rates)
        values, shares = posterior(logs, self.counts)
        seen = rates[:, 0] * self.total
        values -= seen
        if capped_lifts.size:
            seen = seen + (shares[..., self.groups.counts.size :] * (shapes[..., None] + capped_lifts)).sum(axis=(1, 2))
        sizes = shares.sum(axis=2)
        # The scale must make the mean above the truncation point that of the data. This Newton step is exact
        # when there is no truncation.
        expected = (sizes * (shapes + lifts)).sum(axis=1)
        variance = (sizes * (shapes + lifts * (1 + rates * self.groups.floor - shapes - lifts))).sum(axis=1)
        growth = np.clip(1 + (seen - expected) / variance, 0.3, 3)
        following = np.column_stack([np.log(sizes / self.counts.sum() + 1e-30), log_rates[:, 0] - np.log(growth)])
        return np.where(recorded.min(axis=1) >= np.log(LEAST_RECORDED), values, -np.inf), following
