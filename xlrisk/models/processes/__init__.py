"""Surplus processes: premiums come in, claims go out."""
