"""Ruin of a surplus process."""

from xlrisk.ruin.adjustment import lundberg
from xlrisk.ruin.capital import ruin_capital
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.sample_paths import surplus_paths

__all__ = ["lundberg", "ruin_capital", "ruin_probability", "surplus_paths"]
