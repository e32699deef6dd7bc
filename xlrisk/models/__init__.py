"""Distributions, copulas, portfolios and processes: immutable, and checked on creation."""
