"""The XR_ functions as plain callables over cell values."""

from xlrisk.formulas.registry import functions

globals().update(functions())
