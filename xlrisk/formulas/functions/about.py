"""Functions that describe the others."""

from typing import Any

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.formulas.cells import to_cells
from xlrisk.formulas.help import fitted, help_on, overview
from xlrisk.formulas.registry import Argument, Function, functions, worksheet_function
from xlrisk.version import __version__


def _function_named(name: Any) -> Function:
    wanted = "XR_" + str(name).strip().upper().removeprefix("XR_")
    if wanted not in functions() or wanted == "XR_EXPLAIN":
        remedy = suggestion(wanted, functions().keys() - {"XR_EXPLAIN"}, "XR_HELP() lists the functions.")
        raise Refusal(f"{shown(name)} is not a function to explain. {remedy}")
    return functions()[wanted]


def _errors(answer: Answer[Any]) -> tuple[float | str, float | str]:
    """The largest absolute error, and its ratio to the largest value."""
    if answer.error is None:
        return "unknown", "unknown"
    if not np.isfinite(error := float(np.max(answer.error))):
        return "unknown", "unknown"
    values = np.asarray(answer.value, dtype=object).ravel()
    size = max((abs(value) for value in values if isinstance(value, float)), default=0.0)
    return error, error / size if size > error * 1e-300 else "unknown" if error else 0.0


@worksheet_function(
    Argument("function_name", 'Give the name of a function in quotes, such as "XR_TVAR".', _function_named),
    Argument("arguments", "That function's arguments.", repeated=True),
    category="Help",
    example=("XR_TVAR", "portfolio(lines=[exponential(mean=2), exponential(mean=3)])", 0.99),
)
def xr_explain(function: Function, *arguments: Any) -> list[list[Any]]:
    """How a call is answered: its method, error estimate, scenarios, seed and assumptions, and xlrisk's version."""
    answer = function.answer(arguments)
    to_cells(answer.value)  # a result that the function itself would refuse has no explanation
    error, relative_error = _errors(answer)
    return [
        ["Function", function.name],
        ["Method", answer.method],
        ["Error estimate" if answer.seed is None else "Standard error", error],
        ["Relative error", relative_error],
        ["Scenarios", "none" if answer.scenarios is None else answer.scenarios],
        ["Seed", "none" if answer.seed is None else answer.seed],
        ["Version", f"xlrisk {__version__}"],
        *(["Assumptions", note] for note in answer.notes or ["none"]),
    ]


@worksheet_function(
    Argument(
        "topic",
        'A function, a family, or a list: "functions", "families", "copulas" and the like, "options".',
        optional=True,
    ),
    category="Help",
    example=("lognormal",),
)
def xr_help(topic: Any = None) -> list[list[str]]:
    """The functions and families, or one of them with its arguments or parameters, each with an example."""
    if isinstance(topic, list):
        raise Refusal("topic: it is a range. Give one name, such as gamma or XR_TVAR.")
    return fitted(overview() if topic is None else help_on(str(topic)))
