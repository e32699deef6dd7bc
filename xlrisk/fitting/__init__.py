"""Models fitted to data, and how well a model fits."""

from xlrisk.fitting.goodness import FitCheck, fit_check
from xlrisk.fitting.options import CheckOptions, FitOptions
from xlrisk.fitting.question import fit

__all__ = ["CheckOptions", "FitCheck", "FitOptions", "fit", "fit_check"]
