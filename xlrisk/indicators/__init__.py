"""Capital allocation by multivariate risk indicators (Cenac et al. 2014, Maume-Deschamps et al. 2015)."""

from xlrisk.indicators.problem import IndicatorOptions
from xlrisk.indicators.questions import allocate_optimal, indicator

__all__ = ["IndicatorOptions", "allocate_optimal", "indicator"]
