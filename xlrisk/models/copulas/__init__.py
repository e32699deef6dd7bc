"""Dependence between losses."""
