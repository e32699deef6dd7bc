"""Numbers stored as text in a table, whose cells between them tell which decimal mark is meant."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from xlrisk.errors import shown
from xlrisk.numerics.arrays import Floats

Rows = Iterable[Sequence[Any]]
"""Rows of cells that can be gone through more than once."""

TITLE_ROWS = 100
_VOTES = 200

_CURRENCY = r"(?:[€$£¥₹]|US\$|R\$|EUR|USD|GBP|CHF|JPY|CAD|AUD|DKK|SEK|NOK|PLN|kr\.?|zł)"
_DRESSED = re.compile(
    rf"'?(?P<open>\(?)(?P<sign>[+-]?) ?(?:{_CURRENCY} ?(?P<inner>[(+-]?) ?)?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eE](?P<exponent>[+-]?[0-9]{1,4}))?"
    rf"(?P<after>-?) ?(?:(?P<percent>%)|{_CURRENCY})? ?(?P<close>\)?)(?: ?{_CURRENCY})?"
)
_PLAIN_FORMS = str.maketrans("\u2212\u2013\u2019\u00a0\u202f\u2009", "--'   ") | {
    0xFEE0 + code: code
    for code in range(0x21, 0x7F)  # full-width forms
}


def _digits_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    threes = rf"[1-9][0-9]{{0,2}}([{grouping}' ])[0-9]{{3}}(?:\2[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{grouping}][0-9]{{2}})+[{grouping}][0-9]{{3}}" if grouping == "," else "(?!)"
    return re.compile(rf"(?=.*[0-9])([0-9]*|{threes}|{lakhs})(?:[{mark}]([0-9]*))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_BARE_CHARACTERS = {mark: str.maketrans("", "", f"0123456789eE+- \n{mark}") for mark in ("", ".", ",")}
_MARK_NAMES = {".": "point", ",": "comma"}


def readings(text: str) -> dict[str, float]:
    """The value of text such as "(1,234.50)" or "1.234,5 €" under each decimal mark that can read it."""
    text = (text if text.isascii() else text.translate(_PLAIN_FORMS)).strip()
    dressed = _DRESSED.fullmatch(text) if len(text) <= 400 else None
    if not dressed:
        return {}
    signs = "".join(dressed[part] or "" for part in ("open", "sign", "inner", "after"))
    if len(signs) > 1 or (signs == "(") != bool(dressed["close"]):
        return {}
    sign = "-" if signs in ("-", "(") else ""
    exponent = int(dressed["exponent"] or 0) - 2 * bool(dressed["percent"])
    values = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(dressed["digits"])
        if parts and not (dressed["exponent"] and parts[2]):
            values[mark] = float(f"{sign}0{re.sub('[^0-9]', '', parts[1])}.{parts[3] or 0}e{exponent}")
    return values


class NumberStyle:
    """Reads the cells of one table.

    "1,234" may be a decimal or thousands. It is read only if `mark` says which, or other cells do, or it has the
    `usual` mark of the table's kind. `remedy` tells the user how to settle it otherwise.
    """

    def __init__(
        self, rows: Rows, mark: str | None = None, usual: str | None = None, remedy: str = "Store them as numbers."
    ) -> None:
        self._rows, self._stated, self.usual, self._remedy = rows, mark, usual, remedy

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, if anything tells it."""
        if self._stated:
            return self._stated
        votes: list[str] = []
        fractions = False
        for row in islice(self._rows, self._headings(), None):
            for cell in row:
                if type(cell) is float:
                    fractions = fractions or not cell.is_integer()
                elif isinstance(cell, str) and ("." in cell or "," in cell) and len(marks := readings(cell)) == 1:
                    votes += marks
            if len(votes) >= _VOTES:
                break
        if fractions:
            # Among true numbers with decimals, "1.234" is one of their kind.
            self.usual = self.usual or "."
        return max(".,", key=votes.count) if votes else None

    def _headings(self) -> int:
        """How many rows to pass over, as a title's "version 2.1" is no guide to the numbers."""
        last, numbers_follow = 0, 0
        for place, row in enumerate(islice(self._rows, TITLE_ROWS), 1):
            filled = [cell for cell in row if cell is not None and cell != ""]
            if any(not isinstance(cell, str) or readings(cell) for cell in filled):
                numbers_follow = last
            elif len(filled) > 1:
                last = place
        return numbers_follow

    def number(self, cell: Any) -> float | None:
        """The finite number in a cell, or None."""
        if isinstance(cell, str):
            values = readings(cell)
            if not values:
                return None
            if "." not in cell and "," not in cell:
                value = values["."]
            else:
                value = values.get(self.mark or (self.usual if self.usual and self.usual in cell else ""), math.nan)
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = float(cell)
        else:
            return None
        return value if math.isfinite(value) else None

    def bare_numbers(self, texts: Sequence[str]) -> Floats | None:
        """Many cells at once, or None unless all are numbers with no grouping, currency or brackets."""
        joined = "\n".join(texts)
        mark = (self.mark or self.usual or "") if "." in joined or "," in joined else ""
        if joined.translate(_BARE_CHARACTERS[mark]):
            return None
        with suppress(ValueError):
            values = np.fromiter(map(float, joined.replace(",", ".").split("\n") if mark == "," else texts), float)
            if len(values) == len(texts) and np.isfinite(values).all():
                return values
        return None

    def doubt(self, cell: Any) -> str | None:
        """Why text that looks like a number is not read, with the remedy. None for any other cell."""
        values = readings(cell) if isinstance(cell, str) else {}
        if not values or self.number(cell) is not None:
            return None
        if not all(map(math.isfinite, values.values())):
            return f"{shown(cell)}, which is too large a number. Work in larger units."
        if self.mark:
            return f"{shown(cell)}, but the table has a decimal {_MARK_NAMES[self.mark]}. Write all numbers one way."
        sign = _MARK_NAMES["," if "," in cell else "."]
        return f"{shown(cell)}, which is ambiguous: a {sign} in numbers may mark decimals or thousands. {self._remedy}"
