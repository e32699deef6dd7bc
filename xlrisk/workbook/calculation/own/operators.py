"""Comparison, & and IF, on values or arrays."""

import operator
from functools import partial
from typing import Any

from xlrisk import limits
from xlrisk.workbook.calculation.exchange import Cells, Key, elementwise, error, rounded_key
from xlrisk.workbook.calculation.own.coercion import as_text

_ORDERINGS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_BLANKS: tuple[Key, ...] = ((0, 0.0), (1, ""), (2, False))  # a blank takes the type of what it is compared with


def _compare_two(sign: str, left: Any, right: Any) -> Any:
    if isinstance(left, dict) or isinstance(right, dict):
        return left if isinstance(left, dict) else right
    one, other = rounded_key(left), rounded_key(right)
    blank = _BLANKS[(one or other or _BLANKS[0])[0]]
    return _ORDERINGS[sign](one or blank, other or blank)


def compare(sign: str, left: Any, right: Any) -> Any:
    if not (isinstance(left, list) and not isinstance(right, list) and (key := rounded_key(right))):
        return elementwise(partial(_compare_two, sign), left, right)
    # A range against one value, as in SUMPRODUCT's conditions, is most of the work in many workbooks.
    holds = _ORDERINGS[sign]
    return [
        [holds(own, key) if own else _compare_two(sign, cell, right) for own, cell in zip(keys, row, strict=False)]
        for keys, row in zip(Cells.of(left).rounded_keys, left, strict=True)
    ]


def _join(*parts: Any) -> Any:
    if failed := next((part for part in parts if isinstance(part, dict)), None):
        return failed
    text = "".join(map(as_text, parts))
    return text if len(text) <= limits.MODEL_TEXT else error("#VALUE!")


def _if(test: Any, then: Any, otherwise: Any = False) -> Any:
    if isinstance(test, str):
        test = {"TRUE": True, "FALSE": False}.get(test.upper(), error("#VALUE!"))
    chosen = test if isinstance(test, dict) else then if test else otherwise
    return 0.0 if chosen is None else chosen


OPERATORS = {"COMPARE": compare, "IF": partial(elementwise, _if), "JOIN": partial(elementwise, _join)}
