"""Functions that translated formulas call where formualizer's own differ from Excel's or are missing.

Values here are the engine's: an array is a list of rows, and an error is a dict.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import formualizer
import numpy as np

from xlrisk import limits
from xlrisk.workbook.addresses import Area, address
from xlrisk.workbook.values import CellError, Value, shown_value

_ERROR_KINDS = {
    "#NULL!": "Null",
    "#DIV/0!": "Div",
    "#VALUE!": "Value",
    "#REF!": "Ref",
    "#NAME?": "Name",
    "#NUM!": "Num",
    "#N/A": "Na",
    "#SPILL!": "Spill",
    "#CALC!": "Calc",
    "#CIRC!": "Circ",
}
_ERROR_TEXTS = {kind: text for text, kind in _ERROR_KINDS.items()}
CIRCULAR, BLOCKED, NOT_AVAILABLE = CellError("#CIRC!"), CellError("#SPILL!"), CellError("#N/A")
NOT_EVALUATED = CellError("#ERROR!")


def from_engine(value: Any) -> Value:
    if isinstance(value, dict):
        return CellError(_ERROR_TEXTS.get(value.get("kind", ""), NOT_EVALUATED.text))
    if isinstance(value, float) and not -np.inf < value < np.inf:
        return CellError("#NUM!")
    return float(value) if type(value) is int else value


def to_engine(value: Value) -> Any:
    return {"type": "Error", "kind": _ERROR_KINDS.get(value.text, "Value")} if isinstance(value, CellError) else value


_NOT_AVAILABLE, _BAD_VALUE = to_engine(NOT_AVAILABLE), to_engine(CellError("#VALUE!"))


def configuration(*, from_1904: bool = False) -> formualizer.WorkbookConfig:
    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False  # threads would only queue for Python's lock
    settings.cycle_detection = "runtime"  # as in Excel, a loop through a branch that is not taken is none
    settings.date_system = "1904" if from_1904 else "1900"
    return formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)


def _scratch(*, from_1904: bool = False) -> formualizer.Workbook:
    engine = formualizer.Workbook(config=configuration(from_1904=from_1904))
    engine.set_temporal_egress("serial")
    engine.add_sheet("calls")
    return engine


@cache
def is_built_in(name: str) -> bool:
    engine = _scratch()
    try:
        engine.set_formula("calls", 1, 1, f"={name}()")
        return from_engine(engine.evaluate_cell("calls", 1, 1)) != CellError("#NAME?")
    except (formualizer.ExcelEvaluationError, formualizer.ParserError, RuntimeError, ValueError):
        return False


def stretched(value: Any, height: int, width: int, padding: Any = _NOT_AVAILABLE) -> list[list[Any]]:
    """A value or array at another size: a lone row or column repeats, and anything else is cut or padded."""
    rows = value if isinstance(value, list) else [[value]]
    rows = [row * width if len(row) == 1 else (row + [padding] * width)[:width] for row in rows[:height]]
    was_one = not isinstance(value, list) or len(value) == 1
    return rows * height if was_one else rows + [[padding] * width] * (height - len(rows))


def _aligned(values: tuple[Any, ...]) -> list[list[tuple[Any, ...]]]:
    arrays = [value for value in values if isinstance(value, list)] or [[[None]]]
    height, width = max(map(len, arrays)), max(len(array[0]) for array in arrays)
    if height * width > limits.RANGE_CELLS:
        raise ValueError("the array is too large")  # which the engine makes #VALUE!
    return [list(zip(*rows, strict=True)) for rows in zip(*(stretched(v, height, width) for v in values), strict=True)]


def _elementwise(function: Callable[..., Any]) -> Callable[..., Any]:
    def applied(*values: Any) -> Any:
        if list not in map(type, values):
            return function(*values)
        return [[function(*cell) for cell in row] for row in _aligned(values)]

    return applied


_ORDERINGS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


def _rank(value: Any, other: Any) -> tuple[int, Any]:
    """Numbers come before text, and text before truth values. Excel compares 15 digits, so 0.1+0.2 equals 0.3."""
    if value is None:
        value = 0.0 if other is None else type(other)()
    if isinstance(value, str):
        return 1, value.lower()
    return (2, value) if isinstance(value, bool) else (0, float(f"{value:.15g}"))


def _compare(sign: str, left: Any, right: Any) -> Any:
    if isinstance(left, dict) or isinstance(right, dict):
        return left if isinstance(left, dict) else right
    return _ORDERINGS[sign](_rank(left, right), _rank(right, left))


def _as_text(value: Any) -> str:
    if isinstance(value, float) and 1e-9 <= abs(value) < 1e20:
        return np.format_float_positional(float(f"{value:.15g}"), trim="-")
    return shown_value(value)


def _join(*parts: Any) -> Any:
    if error := next((part for part in parts if isinstance(part, dict)), None):
        return error
    text = "".join(map(_as_text, parts))
    return text if len(text) <= 32_767 else _BAD_VALUE


def _if(test: Any, then: Any, otherwise: Any = False) -> Any:
    if isinstance(test, str):
        test = {"TRUE": True, "FALSE": False}.get(test.upper(), _BAD_VALUE)
    chosen = test if isinstance(test, dict) else then if test else otherwise
    return 0.0 if chosen is None else chosen


def _scientific(value: Any, pattern: str) -> Any:
    if isinstance(value, dict | str | bool):
        return value
    digits, _, exponent_digits = pattern.upper().partition("E+")
    mantissa, _, exponent = f"{value or 0.0:.{len(digits.partition('.')[2])}E}".partition("E")
    return f"{mantissa}E{int(exponent):+0{len(exponent_digits) + 1}d}"


def _on_matrices(function: Callable[..., Any]) -> Callable[..., Any]:
    def applied(*values: Any) -> Any:
        matrices = [value if isinstance(value, list) else [[value]] for value in values]
        for cell in (cell for matrix in matrices for row in matrix for cell in row):
            if type(cell) not in (int, float):
                return cell if isinstance(cell, dict) else _BAD_VALUE
        try:
            return function(*(np.array(matrix, dtype=float) for matrix in matrices)).tolist()
        except (ValueError, TypeError) as error:
            return to_engine(CellError("#NUM!")) if "Singular" in str(error) else _BAD_VALUE

    return applied


def each(name: str, kinds: str, *values: Any, from_1904: bool = False) -> Any:
    """A built-in function repeated over the elements of its `v` arguments, in an engine of its own."""
    engine, width = _scratch(from_1904=from_1904), kinds.count("v")
    arguments = []
    for index, (kind, value) in enumerate(zip(kinds, values, strict=True)):
        if kind == "v":
            arguments.append(address(0, kinds[: index + 1].count("v")).replace("0", "{0}"))
        elif kind == "-":
            arguments.append("")
        else:
            rows = value if isinstance(value, list) else [[value]]
            engine.add_sheet(sheet := f"range_{index}")
            engine.set_values_batch(sheet, 1, 1, rows)
            arguments.append(f"{sheet}!{Area(1, 1, len(rows), len(rows[0])).absolute}")
    grid = _aligned(tuple(value for kind, value in zip(kinds, values, strict=True) if kind == "v"))
    cases = [list(case) for row in grid for case in row]
    engine.set_values_batch("calls", 1, 1, cases)
    formula, numbers = f"=@{name}({','.join(arguments)})", range(1, len(cases) + 1)
    engine.set_formulas_batch("calls", 1, width + 1, [[formula.format(number)] for number in numbers])
    engine.evaluate_all()
    results = (engine.get_value("calls", number, width + 1) for number in numbers)
    return [[next(results) for _ in row] for row in grid] if len(cases) > 1 else next(results)


OWN_FUNCTIONS = {
    "MDETERM": _on_matrices(np.linalg.det),
    "MINVERSE": _on_matrices(np.linalg.inv),
    "MMULT": _on_matrices(np.matmul),
}
HELPERS = OWN_FUNCTIONS | {
    "COMPARE": _elementwise(_compare),
    "IF": _elementwise(_if),
    "JOIN": _elementwise(_join),
    "SCIENTIFIC": _scientific,
}
