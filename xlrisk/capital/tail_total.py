"""A total known through its tail at any amount, from which the VaR is found as a root."""

import math

import numpy as np

from xlrisk.capital.total import Estimate, Total
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.roots import solve_scalar
from xlrisk.numerics.scores import one_score


def var_bounds(lines: tuple[Distribution, ...], level: float) -> tuple[float, float]:
    """Amounts between which the VaR of the total lies under any dependence."""
    count, tail = len(lines), 1 - level
    bounds = floats(
        [
            line.locate([level / count, level, 0, 1 - tail / count], [1 - level / count, tail, 1, tail / count])
            for line in lines
        ]
    )
    spread, own, least, high = bounds.T
    one_large = (own - least).max() + least.sum() if np.isfinite(least).all() else -math.inf
    return float(max(spread.sum(), one_large)), float(high.sum())


class TailTotal(Total):
    """A method sets `lines`, and defines `tails` and `parts_above`."""

    lines: tuple[Distribution, ...]
    tolerance = 1e-13

    def __init__(self, lines: tuple[Distribution, ...]) -> None:
        self.lines = lines
        self._vars: dict[float, Estimate] = {}

    def tails(self, amount: float) -> tuple[float, float, float]:
        """P(S <= amount), P(S > amount) and their error."""
        raise NotImplementedError

    def parts_above(self, amount: float) -> Estimate:
        """E[X; S > amount] for each line X, and P(S > amount) after them."""
        raise NotImplementedError

    def cdf(self, amount: float) -> Estimate:
        below, _, error = self.tails(amount)
        return Estimate(min(max(below, 0.0), 1.0), error)

    def var(self, level: float) -> Estimate:
        if level not in self._vars:
            self._vars[level] = self._solve(level)
        return self._vars[level]

    def _solve(self, level: float) -> Estimate:
        seen: list[tuple[float, float, float, float]] = []

        def score(amount: float) -> float:
            seen.append((amount, *self.tails(amount)))
            return one_score(*seen[-1][1:3])

        low, high = var_bounds(self.lines, level)
        var = solve_scalar(score, one_score(level, 1 - level), low, high, self.tolerance)
        amounts, below, above, errors = floats(seen).T
        # The nearest trial whose probability is clearly another one gives the density.
        gaps, error = (
            np.abs(below - level if level < 0.5 else above - (1 - level)),
            errors[np.argmin(np.abs(amounts - var))],
        )
        distances = np.where(gaps > 100 * (errors + error), np.abs(amounts - var), math.inf)
        nearest = np.argmin(distances)
        slip = distances[nearest] * error / gaps[nearest] if math.isfinite(distances[nearest]) else high - low
        return Estimate(var, float(slip + self.tolerance * abs(var)))

    def tvar_shares(self, level: float) -> Estimate:
        var = self.var(level).value
        parts, errors = self.parts_above(var)
        shortfall = 1 - level - parts[-1]
        if self.beyond(level) < 1 - level:
            boundary, boundary_errors = self.var_shares(level)
        else:
            # Only the root's own error is left to make up, so any split of the VaR serves.
            means = parts[:-1] / parts[-1]
            boundary = means - (means.sum() - var) * np.abs(means) / np.abs(means).sum()
            boundary_errors = np.abs(means) + np.abs(boundary)
        shares = (parts[:-1] + shortfall * boundary) / (1 - level)
        slips = errors[:-1] + errors[-1] * np.abs(boundary) + abs(shortfall) * boundary_errors
        return Estimate(shares, slips / (1 - level) + 1e-14 * np.abs(shares))

    def _parts_between(self, low: float, high: float) -> Estimate:
        """E[X | low < S <= high] for each line X."""
        (lower, lower_errors), (upper, upper_errors) = self.parts_above(low), self.parts_above(high)
        parts, errors = lower - upper, lower_errors + upper_errors
        shares: Floats = parts[:-1] / parts[-1]
        return Estimate(shares, (errors[:-1] + errors[-1] * np.abs(shares)) / abs(parts[-1]))

    def var_shares(self, level: float) -> Estimate:
        var, var_error = self.var(level)
        nearby = level + min(level, 1 - level) * np.array([-0.01, 0.01])
        width = min(abs(self.var(float(other)).value - var) for other in nearby) or 1e-5 * abs(var)
        narrow, errors = self._parts_between(var - width / 4, var + width / 4)
        wide = self._parts_between(var - width / 2, var + width / 2).value
        shares = narrow + (narrow - wide) / 3
        shares += (var - shares.sum()) * np.abs(shares) / np.abs(shares).sum()
        return Estimate(shares, np.abs(narrow - wide) / 3 + errors + var_error)
