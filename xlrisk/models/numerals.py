"""Numbers typed as text, with a decimal point or a decimal comma."""

import math
import re

from xlrisk.errors import Refusal, shown

_NUMERAL = re.compile(r"([+-]?)([0-9]*)(?:([.,])([0-9]*))?(?:[eE]([+-]?[0-9]{1,9}))?\s*(%?)")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MINUS_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")


def may_be_thousands(text: str) -> bool:
    """Whether the mark in a numeral, as in "1,250" or "1.250", could be a thousands separator."""
    return bool(_GROUPED.fullmatch(text.strip().translate(_MINUS_SIGNS)))


def ambiguous_numeral(text: str) -> Refusal:
    whole, fraction = re.split("[.,]", text.strip())
    decimal = f"{whole}.{fraction}".rstrip("0").rstrip(".")
    mark = "comma" if "," in text else "point"
    return Refusal(
        f"{shown(text)} is ambiguous: its {mark} may mark decimals or thousands. "
        f"Write {decimal}{'0' * (decimal == text.strip())} or {whole}{fraction}."
    )


def read_numeral(text: str, *, decimal_comma: bool = False) -> float | None:
    """The number in "2.5", "2,5", "1e-3" or "99.5 %", or None for other text.

    "1,000" is refused unless commas are known to be decimal.
    """
    match = _NUMERAL.fullmatch(text.strip().translate(_MINUS_SIGNS))
    if not match or not (match[2] or match[4]):
        return None
    sign, whole, mark, fraction, exponent, percent = match.groups("")
    if mark == "," and not decimal_comma and may_be_thousands(text):
        raise ambiguous_numeral(text)
    # Moving the exponent, unlike dividing by 100, makes 99.9% the very float that 0.999 is.
    value = float(f"{sign}{whole or 0}.{fraction or 0}e{int(exponent or 0) - 2 * bool(percent)}")
    if math.isinf(value):
        raise Refusal(f"{shown(text)} is too large a number. Work in larger units.")
    return value


def write_numeral(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")
