"""Writes reported values into a workbook that is laid out with row and column codes."""
