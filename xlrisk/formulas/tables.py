"""Ranges of cells read as tables."""

from typing import Any

from xlrisk.models import readers
from xlrisk.models.scenarios import Scenarios


def read_scenarios(cells: Any) -> Scenarios:
    """Scenarios from rows of cells, with or without a header row."""
    rows = cells if isinstance(cells, list) else [[cells]]
    names = tuple(rows[0]) if all(isinstance(cell, str) for cell in rows[0]) else None
    return Scenarios(readers.rows(readers.number)(rows[bool(names) :]), names)
