"""What a cell can hold."""

from dataclasses import dataclass
from typing import TypeAlias

from xlrisk.workbook.addresses import Area


@dataclass(frozen=True)
class CellError:
    """An error value such as #N/A, as distinct from text that reads the same."""

    text: str

    def __str__(self) -> str:
        return self.text


Value: TypeAlias = float | str | bool | CellError | None


@dataclass(frozen=True)
class Formula:
    """A formula without its "=". An array formula has an `area`, whose size follows the result if it `spills`."""

    text: str
    area: Area | None = None
    spills: bool = False
    is_data_table: bool = False


@dataclass(frozen=True)
class Result:
    """The value to store beside a cell's formula, or in a cell that an array formula covers.

    `area` makes the formula an array formula of that extent, and `metadata` marks it as one that spills.
    """

    value: Value
    area: Area | None = None
    metadata: str | None = None


def shown_value(value: Value, digits: int = 15) -> str:
    """A value as a spreadsheet turns it into text."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return f"{value + 0.0:.{digits}G}"
    return "" if value is None else str(value)
