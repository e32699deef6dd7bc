"""The references inside a formula's text, and how they move when the formula is copied."""

import re

from xlrisk.workbook.addresses import LAST_COLUMN, LAST_ROW, column_letters, column_number

TEXT = r'"(?:[^"]|"")*"'
QUOTED = r"'(?:[^']|'')*'"
BRACKETS = r"\[(?:[^\[\]']|'.|\[(?:[^\[\]']|'.)*\])*\]"
_COLUMN, _ROW = r"\$?[A-Za-z]{1,3}", r"\$?[0-9]{1,7}"
RANGE = rf"(?:{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(!\[])"

_PIECE = re.compile(rf"{TEXT}|{QUOTED}|{BRACKETS}|({RANGE})|[\w.\\]+")
_COORDINATE = re.compile(r"(\$?)([A-Za-z]+|[0-9]+)")


def _moved(reference: str, rows: int, columns: int) -> str:
    def coordinate(match: re.Match[str]) -> str:
        if match[1]:
            return match[0]
        if match[2].isdigit():
            return str((int(match[2]) + rows - 1) % LAST_ROW + 1)
        return column_letters((column_number(match[2]) + columns - 1) % LAST_COLUMN + 1)

    beyond = any(column_number(letters) > LAST_COLUMN for letters in re.findall("[A-Za-z]+", reference))
    return reference if beyond else _COORDINATE.sub(coordinate, reference)  # YEAR1 and ZZZ1 are names


def shifted(formula: str, rows: int, columns: int) -> str:
    """The formula as it reads when copied so far down and right. References wrap round the sheet's edges."""
    if not rows and not columns:
        return formula
    return _PIECE.sub(lambda match: _moved(match[1], rows, columns) if match[1] else match[0], formula)
