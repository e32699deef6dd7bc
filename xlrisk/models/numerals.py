"""Numbers typed as text, with a decimal point or a decimal comma."""

import math
import re

from xlrisk.errors import Refusal, shown

_NUMERAL = re.compile(r"([+-]?)([0-9]*)(?:([.,])([0-9]*))?(?:[eE]([+-]?[0-9]{1,4}))?\s*(%?)")


def read_numeral(text: str, *, decimal_comma: bool = False) -> float | None:
    """The number in "2.5", "2,5", "1e-3" or "99.5 %", or None for other text.

    "1,000" is refused unless commas are known to be decimal.
    """
    match = _NUMERAL.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not match or not (match[2] or match[4]):
        return None
    sign, whole, mark, fraction, exponent, percent = match.groups("")
    could_be_thousands = mark == "," and len(fraction) == 3 and 1 <= len(whole) <= 3 and whole[0] != "0"
    if could_be_thousands and not (decimal_comma or exponent or percent):
        raise Refusal(
            f"{shown(text)} is ambiguous: its comma may mark decimals or thousands. "
            f"Write {sign}{whole}.{fraction} or {sign}{whole}{fraction}."
        )
    # Moving the exponent, unlike dividing by 100, makes 99.9% the very float that 0.999 is.
    value = float(f"{sign}{whole or 0}.{fraction or 0}e{int(exponent or 0) - 2 * bool(percent)}")
    if math.isinf(value):
        raise Refusal(f"{shown(text)} is too large a number. Work in larger units.")
    return value


def write_numeral(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")
