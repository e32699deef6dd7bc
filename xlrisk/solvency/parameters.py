"""The standard formula's parameters: dated, sourced, and open to a user's own values."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame, shown, suggestion
from xlrisk.models import readers
from xlrisk.models.syntax import read_arguments
from xlrisk.numerics.arrays import Floats
from xlrisk.solvency.headed import rows_of

Value = TypeVar("Value")


@dataclass(frozen=True)
class Standard:
    value: float
    since: datetime.date
    until: datetime.date
    source: str


@cache
def _data() -> dict[str, Any]:
    import tomllib  # here, to spare every other formula its import

    return tomllib.loads(Path(__file__).with_name("parameters.toml").read_text(encoding="utf-8"))


def matrices() -> dict[str, list[str]]:
    """The labels of each standard correlation matrix."""
    return {name: table["labels"] for name, table in _data()["correlation"].items()}


def _pairs(labels: list[str]) -> Iterator[tuple[int, int, str]]:
    for row, second in enumerate(labels):
        for column, first in enumerate(labels[:row]):
            yield row, column, f"correlation_{first}_{second}"


@cache
def standards() -> Mapping[str, Standard]:
    data = _data()
    entries = [
        (f"{prefix}_{name}", value, table)
        for prefix, table in data.items()
        if prefix not in ("until", "correlation")
        for name, value in table["values"].items()
    ]
    entries += [
        (name, table["below_diagonal"][row - 1][column], table)
        for table in data["correlation"].values()
        for row, column, name in _pairs(table["labels"])
    ]
    return {
        name: Standard(value, table["since"], data["until"], _cited(table["source"])) for name, value, table in entries
    }


def _cited(source: str) -> str:
    return source.replace("Regulation,", "Delegated Regulation (EU) 2015/35,")


def solvency_parameters(containing: str | None = None) -> list[list[Any]]:
    """A header, then each parameter's name, value, dates and source."""
    word = str(containing or "").strip().lower().replace(" ", "_")
    rows = [
        [name, standard.value, standard.since.isoformat(), standard.until.isoformat(), standard.source]
        for name, standard in standards().items()
        if word in name
    ]
    if not rows:
        raise Refusal(f"containing: no parameter's name holds {shown(containing)}. Leave it out to see them all.")
    return [["Name", "Value", "From", "Until", "Source"], *rows]


def _reader(name: str) -> readers.Reader[float]:
    if name.startswith(("correlation", "mcr_life")):
        return readers.between(-1, 1)
    return readers.between(0, 10 if standards()[name].value > 1 else 1)


def _named_values(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, str):
        return list(read_arguments(given).items())
    if isinstance(given, Mapping):
        return list(given.items())
    rows = rows_of(given)
    if any(len(row) < 2 for row in rows):
        raise Refusal('give a range with names, then values; or text such as "mcr_corridor_cap=45%".')
    return [(row[0], row[1]) for row in rows if str(row[0]).strip().lower() not in ("name", "parameter")]


class Parameters:
    """The values for one calculation. It keeps those of the user's that were used, for the answer's notes."""

    def __init__(self, given: Any = None) -> None:
        self._own: dict[str, float] = {}
        self._used: dict[str, float] = {}
        with blame("parameters"):
            for label, value in [] if given is None else _named_values(given):
                if not readers.is_blank(value):
                    self._override(str(label or "").strip().lower(), value)

    def _override(self, name: str, value: Any) -> None:
        if name not in standards():
            remedy = suggestion(name, standards(), "XR_SOLVENCY_PARAMETERS() lists them.")
            raise Refusal(f"there is no parameter {shown(name)}. {remedy}")
        if name in self._own:
            raise Refusal(f"{name} is given twice. Keep one.")
        with blame(name):
            self._own[name] = _reader(name)(value)

    def __getitem__(self, name: str) -> float:
        standard = standards()[name].value
        if (value := self._own.get(name, standard)) != standard:
            self._used[name] = value
        return value

    def matrix(self, name: str) -> Floats:
        labels = matrices()[name]
        matrix = np.eye(len(labels))
        for row, column, entry in _pairs(labels):
            matrix[row, column] = matrix[column, row] = self[entry]
        return matrix

    def answer(self, value: Value, method: str, *notes: str) -> Answer[Value]:
        own = [
            f"Your own {name}, {used:g}, replaces the standard {standards()[name].value:g}."
            for name, used in self._used.items()
        ]
        return Answer(value, method).noting(
            *notes, f"Standard parameters are those in force until {_data()['until']}.", *own
        )
