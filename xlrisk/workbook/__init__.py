"""Workbooks as files: reading, patching, recalculating, and the templates."""
