"""Calls through xlwings' real call path, with values as pywin32 hands them over."""

import datetime
import math
import pickle
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from xlrisk.formulas.registry import functions

OMITTED = -2147352572
ERRORS = {"#DIV/0!": 2007, "#N/A": 2042, "#NAME?": 2029, "#REF!": 2023, "#SPILL!": 2045, "#CALC!": 2050}
RISK = "exponential(mean=2)"


def com_error(number):
    return -2146828288 + number


def mapped(change, value):
    return tuple(mapped(change, item) for item in value) if isinstance(value, list | tuple) else change(value)


def example(function, change=lambda cell: cell):
    """The example's arguments, with those that it leaves out marked as VBA marks them."""
    fixed = sum(not argument.repeated for argument in function.arguments)
    return (*mapped(change, function.example), *[OMITTED] * (fixed - len(function.example)))


def as_currency(cell):
    return Decimal(repr(cell)) if isinstance(cell, float) else cell


def with_error(function, place):
    return tuple(com_error(2042) if index == place else cell for index, cell in enumerate(example(function)))


PLACES = [(name, place) for name, function in functions().items() for place in range(len(example(function)))]
CASES = {
    "blank level": ("XR_TVAR", (RISK, None)),
    "blank options": ("XR_TVAR", (RISK, 0.99, None)),
    "hole": ("XR_VAR", (((1.0,), (None,), (3.0,)), 0.5)),
    "spare rows": ("XR_VAR", (((1.0,), (3.0,), (None,)), 0.75)),
    "one row of scenarios": ("XR_VAR", (((1.0, 3.0),), 0.5)),
    "row of levels": ("XR_VAR", (RISK, ((0.5, 0.9),))),
    "column of levels": ("XR_VAR", (RISK, ((0.5,), (0.9,)))),
    "date": ("XR_CDF", (RISK, datetime.datetime(2026, 1, 1))),
    "date in a table": ("XR_VAR", (((1.0,), (datetime.datetime(2026, 1, 1),)), 0.5)),
    "boolean": ("XR_CDF", (RISK, True)),
    "boolean in a table": ("XR_VAR", (((1.0,), (True,)), 0.5)),
    "flag": ("XR_MODEL", ("fgm", "terms", "[[1,2]]", "theta", 0.5, "allow_signed", True)),
    "long text": (
        "XR_MODEL",
        ("discrete", "values", (tuple(map(float, range(100))),), "probabilities", ((0.01,) * 100,)),
    ),
    "unknown error": ("XR_VAR", (((1.0,), (com_error(2054),)), 0.5)),
    **{error: ("XR_VAR", (((1.0,), (2.0,), (com_error(number),)), 0.5)) for error, number in ERRORS.items()},
}
CALLS = {
    **{("example", name): (name, example(function), False) for name, function in functions().items()},
    **{("ranges", name): (name, mapped(lambda x: x, f.example), True) for name, f in functions().items()},
    **{("currency", name): (name, example(function, as_currency), False) for name, function in functions().items()},
    **{("error", name, place): (name, with_error(functions()[name], place), False) for name, place in PLACES},
    **{label: (name, arguments, True) for label, (name, arguments) in CASES.items()},
}


@pytest.fixture(scope="module")
def served():
    program = [sys.executable, Path(__file__).with_name("xlwings_server.py")]
    done = subprocess.run(program, input=pickle.dumps(list(CALLS.values())), capture_output=True, check=False)
    assert not done.returncode, done.stderr.decode()
    answers, declared = pickle.loads(done.stdout)
    return dict(zip(CALLS, answers, strict=True)), declared


def as_table(result):
    rows = result if isinstance(result, list) else [result]
    return rows if isinstance(rows[0], list) else [rows]


def test_every_function_is_declared_with_its_help_and_keeps_out_of_the_wizard(served):
    for name, function in functions().items():
        declared = served[1][name]
        assert (declared["name"], declared["ret"]["doc"]) == (name, function.help)
        assert function.category in declared["category"]
        assert not declared["call_in_wizard"]
        for argument, recorded in zip(function.arguments, declared["args"], strict=True):
            assert recorded["name"] == argument.name
            assert argument.help[:200] in recorded["doc"]


def test_every_example_gives_what_a_direct_call_gives(served):
    for name, function in functions().items():
        direct = as_table(function(*function.example))
        assert not str(direct[0][0]).startswith("#XR!")
        for form in ("example", "ranges", "currency"):
            assert as_table(served[0][form, name]) == direct, (name, form)


def test_an_error_in_any_argument_is_refused_and_never_read_as_a_blank(served):
    for name, place in PLACES:
        assert served[0]["error", name, place].startswith("#XR!"), (name, place)
        assert "#N/A" in served[0]["error", name, place], (name, place)
    for error in ERRORS:
        assert f"row 3, column 1 holds the error {error}" in served[0][error]
    assert "row 2, column 1 holds" in served[0]["unknown error"]


def test_blanks(served):
    assert served[0]["blank level"].startswith("#XR! level: it is blank")
    assert served[0]["blank options"] == pytest.approx(2 + 2 * math.log(100))
    assert served[0]["hole"].startswith("#XR!")
    assert served[0]["spare rows"] == 3


def test_rows_and_columns_stay_apart(served):
    quantiles = [2 * math.log(2), 2 * math.log(10)]
    assert served[0]["one row of scenarios"] == 4
    assert served[0]["row of levels"] == pytest.approx(quantiles)
    assert served[0]["column of levels"] == [[pytest.approx(quantile)] for quantile in quantiles]


def test_dates_and_booleans_are_not_taken_for_amounts(served):
    for label in ("date", "date in a table", "boolean", "boolean in a table"):
        assert served[0][label].startswith("#XR!"), label
        assert "unexpectedly" not in served[0][label], label
    assert "allow_signed=true" in served[0]["flag"]


def test_long_model_text_comes_back_whole(served):
    assert len(served[0]["long text"]) > 255
    assert served[0]["long text"].endswith("])")
