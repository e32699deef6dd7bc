"""Risk measures, moments and capital allocation for a distribution, a portfolio or a table of scenarios."""

from xlrisk.capital.allocation import allocate
from xlrisk.capital.matching import match_moments
from xlrisk.capital.measures import cdf, cte, economic_capital, tvar, var
from xlrisk.capital.moments import moment
from xlrisk.capital.scenario_draws import simulate
from xlrisk.capital.summary import premium, stats

__all__ = [
    "allocate",
    "cdf",
    "cte",
    "economic_capital",
    "match_moments",
    "moment",
    "premium",
    "simulate",
    "stats",
    "tvar",
    "var",
]
