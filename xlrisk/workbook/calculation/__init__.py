"""Recalculation with no office suite: formualizer evaluates, and the modules here hold it to Excel's rules."""

from xlrisk.workbook.calculation.engine import calculate
from xlrisk.workbook.calculation.outcome import Calculation, Problem
from xlrisk.workbook.calculation.store import recalculate

__all__ = ["Calculation", "Problem", "calculate", "recalculate"]
