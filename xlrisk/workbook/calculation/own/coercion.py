"""A value as the number or the text that a function needs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xlrisk.workbook.calculation.exchange import Failure
from xlrisk.workbook.values import shown_value


def as_number(value: Any) -> float:
    if not isinstance(value, str):
        return float(value or 0.0)
    try:
        number = float(value.replace("_", "x").removesuffix("%")) / (100 if value.endswith("%") else 1)
    except ValueError:
        raise Failure("#VALUE!") from None
    if not np.isfinite(number):
        raise Failure("#VALUE!")
    return number


def as_text(value: Any) -> str:
    if isinstance(value, float) and 1e-9 <= abs(value) < 1e20:
        return np.format_float_positional(float(f"{value:.15g}"), trim="-")
    return shown_value(value)


def on_numbers(function: Callable[..., Any]) -> Callable[..., float]:
    return lambda *values: float(function(*map(as_number, values)))


def require(condition: bool) -> None:
    if not condition:
        raise Failure("#NUM!")
