"""What an input cell accepts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Rule:
    """XlsxWriter's validation options, and the message for a value that fails them."""

    options: Mapping[str, Any]
    message: str


def between(least: float, most: float) -> Rule:
    options = {"validate": "decimal", "criteria": "between", "minimum": least, "maximum": most}
    return Rule(options, f"Give a number from {least:,g} to {most:,g}.")


def whole(least: int, most: int) -> Rule:
    options = {"validate": "integer", "criteria": "between", "minimum": least, "maximum": most}
    return Rule(options, f"Give a whole number from {least:,} to {most:,}.")


def one_of(*choices: str | float) -> Rule:
    """A drop-down list. Give the choices, or one "=name" of a range that holds them."""
    if str(choices[0]).startswith("="):
        return Rule({"validate": "list", "source": choices[0]}, "Choose from the list.")
    return Rule({"validate": "list", "source": list(choices)}, f"Choose one of {', '.join(map(str, choices))}."[:255])


def satisfying(condition: str, message: str) -> Rule:
    """Any other rule, in which [@] is the cell: satisfying('OR([@]="inf",N([@])>0)', "Give years, or inf.")."""
    return Rule({"validate": "custom", "value": f"={condition}"}, message)


POSITIVE = Rule({"validate": "decimal", "criteria": ">", "value": 0}, "Give a number above 0.")
NOT_NEGATIVE = Rule({"validate": "decimal", "criteria": ">=", "value": 0}, "Give a number that is 0 or more.")
ANY_NUMBER = Rule(between(-1e300, 1e300).options, "Give a number.")
LEVEL = Rule(between(1e-12, 1 - 1e-12).options, "Give a probability between 0 and 1, such as 99.5%.")
ANY_TEXT = Rule({"validate": "length", "criteria": "<=", "value": 32_767}, "Give text.")
