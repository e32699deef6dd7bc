"""Ranges of cells read as tables."""

from typing import Any

from xlrisk.models.scenarios import Scenarios, from_rows


def read_scenarios(cells: Any) -> Scenarios:
    """Scenarios from rows of cells, with or without a header row."""
    return from_rows(cells if isinstance(cells, list) else [[cells]])
