"""Arithmetic on reported cells, written once, then evaluated or spelt as a spreadsheet formula."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "ABS": abs,
    "MIN": min,
    "MAX": max,
    "SQRT": lambda square: math.sqrt(max(square, 0.0)),
}


class Code(NamedTuple):
    """A cell of a family of templates, such as S.25.01."""

    template: str
    row: str
    column: str


@dataclass(frozen=True)
class Term:
    """A reported cell, a constant, or an operation on other terms."""

    what: Code | float | str
    parts: tuple["Term", ...] = ()

    def __add__(self, other: "Term | float") -> "Term":
        return apply("+", self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return apply("-", self, other)

    def __mul__(self, other: "Term | float") -> "Term":
        return apply("*", self, other)

    def codes(self) -> Iterator[Code]:
        if isinstance(self.what, Code):
            yield self.what
        for part in self.parts:
            yield from part.codes()

    def value(self, cells: Mapping[Code, float]) -> float:
        if isinstance(self.what, str):
            return _OPERATIONS[self.what](*(part.value(cells) for part in self.parts))
        return cells[self.what] if isinstance(self.what, Code) else self.what

    def formula(self, addresses: Mapping[Code, str]) -> str:
        if not isinstance(self.what, str):
            return addresses[self.what] if isinstance(self.what, Code) else f"{self.what:g}"
        parts = [part.formula(addresses) for part in self.parts]
        if self.what.isalpha():
            return f"{self.what}({','.join(parts)})"
        for place, part in enumerate(self.parts):
            if part.what in ("+", "-") and (self.what == "*" or (self.what == "-" and place)):
                parts[place] = f"({parts[place]})"
        return self.what.join(parts)


def apply(operation: str, *parts: Term | float) -> Term:
    return Term(operation, tuple(part if isinstance(part, Term) else Term(part) for part in parts))


def total(terms: list[Term]) -> Term:
    return reduce(operator.add, terms)
