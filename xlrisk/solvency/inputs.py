"""Amounts that the standard formula takes, checked under their argument's name."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers


def _plain(value: Any) -> Any:
    """One function's answer may be the next one's argument."""
    return value.value if isinstance(value, Answer) else value


def amount(name: str, value: Any, read: readers.Reader[float] = readers.non_negative) -> float:
    with blame(name):
        return read(_plain(value))


def amounts(name: str, value: Any, parts: tuple[str, ...], read: readers.Reader[float]) -> list[float]:
    """One amount for each part, in order. Blank and absent ones are 0."""
    with blame(name):
        cells = readers.flat(_plain(value))
        if not all(map(readers.is_blank, cells[len(parts) :])):
            raise Refusal(f"there are {len(cells)} cells. Give at most {len(parts)}: {', '.join(parts)}.")
        cells += [None] * len(parts)
        return [
            0.0 if readers.is_blank(cell) else amount(part, cell, read)
            for part, cell in zip(parts, cells, strict=False)
        ]


def charge(value: Any) -> float:
    return readers.non_negative(_plain(value))
