"""The law of a risk's total S, as each method presents it."""

from typing import Any, NamedTuple

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models.distributions.base import level_slack


class Estimate(NamedTuple):
    """A number or a vector by line, with its absolute error."""

    value: Any
    error: Any = 0.0


class OutOfReach(Refusal):
    """A method can't answer this question well. Under `auto` the next one is tried."""


class Total:
    """A method defines `var`, `cdf`, `tvar_shares` and `var_shares`, and `beyond` if S can have atoms."""

    method: str
    notes: tuple[str, ...] = ()
    scenarios: int | None = None
    seed: int | None = None
    effort: float = 1.0
    """Roughly the milliseconds that a TVaR takes, for questions that need many."""

    def var(self, level: float) -> Estimate:
        raise NotImplementedError

    def cdf(self, amount: float) -> Estimate:
        raise NotImplementedError

    def tvar_shares(self, level: float) -> Estimate:
        """(E[X; S > VaR] + beta E[X; S = VaR]) / (1 - level) for each line X (Barges 2010, equation 14)."""
        raise NotImplementedError

    def var_shares(self, level: float) -> Estimate:
        """E[X | S = VaR] for each line X."""
        raise NotImplementedError

    def beyond(self, level: float) -> float:
        """P(S > VaR)."""
        return 1 - level

    def tvar(self, level: float) -> Estimate:
        shares, errors = self.tvar_shares(level)
        return Estimate(float(shares.sum()), float(np.sum(errors)))

    def cte(self, level: float) -> Estimate:
        stretch = self._stretch(level)
        return self.tvar(level) if stretch == 1 else _stretched(self.var(level), self.tvar(level), stretch)

    def cte_shares(self, level: float) -> Estimate:
        stretch = self._stretch(level)
        shares = self.tvar_shares(level)
        return shares if stretch == 1 else _stretched(self.var_shares(level), shares, stretch)

    def _stretch(self, level: float) -> float:
        """How many times further above the VaR the CTE lies than the TVaR."""
        beyond = self.beyond(level)
        require_tail(beyond)
        return 1.0 if 1 - level - beyond <= level_slack(level, 1 - level) else (1 - level) / beyond


def require_tail(beyond: float) -> None:
    if beyond <= 0:
        raise Refusal("level: no loss exceeds the VaR at this level, so there is no CTE. Use TVaR, or a lower level.")


def _stretched(start: Estimate, end: Estimate, stretch: float) -> Estimate:
    return Estimate(
        start.value + stretch * (end.value - start.value), stretch * end.error + (stretch - 1) * start.error
    )
