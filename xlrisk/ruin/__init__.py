"""Ruin of a surplus process."""

from xlrisk.ruin.probability import ruin_probability

__all__ = ["ruin_probability"]
