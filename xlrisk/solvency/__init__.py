"""Solvency II: the standard formula, the minimum capital requirement and the solvency ratios."""

from xlrisk.solvency.aggregation import sqrt_aggregate, sqrt_allocate
from xlrisk.solvency.distribution_table import distribution_report
from xlrisk.solvency.minimum_capital import mcr, mcr_linear
from xlrisk.solvency.own_funds import eligible_funds, solvency_ratio
from xlrisk.solvency.parameters import solvency_parameters
from xlrisk.solvency.premium_reserve_risk import premium_reserve, premium_reserve_table
from xlrisk.solvency.solvency_capital import bscr, health_scr, nonlife_scr, operational_scr, premium_volume, scr

__all__ = [
    "bscr",
    "distribution_report",
    "eligible_funds",
    "health_scr",
    "mcr",
    "mcr_linear",
    "nonlife_scr",
    "operational_scr",
    "premium_reserve",
    "premium_reserve_table",
    "premium_volume",
    "scr",
    "solvency_parameters",
    "solvency_ratio",
    "sqrt_aggregate",
    "sqrt_allocate",
]
