import datetime
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from xlrisk.errors import Refusal
from xlrisk.formulas.cells import ERROR_TEXTS, TEXT_LIMIT, refusal_text
from xlrisk.formulas.registry import Argument, Function, functions

XR_VAR = functions()["XR_VAR"]
RISK = "exponential(mean=2)"
EARLIER = "#XR! mean: an earlier cause."


def giving(compute, *arguments):
    return Function("XR_TEST", "", "", arguments, (), compute)


@pytest.mark.parametrize("level", [0.995, "99.5%", " 99,5 % ", "0,995", [[0.995]], Decimal("0.995"), np.float64(0.995)])
def test_a_level_is_a_fraction_or_its_text(level):
    assert XR_VAR([[RISK]], level) == pytest.approx(2 * math.log(200))


@pytest.mark.parametrize("level", [None, "", " ", 0.0, 1.0, True, "high", datetime.datetime(2020, 1, 1), math.nan])
def test_other_levels_are_refused_by_name(level):
    assert XR_VAR(RISK, level).startswith("#XR! level: ")


def test_a_percentage_typed_as_a_number_is_told_how_to_type_it():
    assert XR_VAR(RISK, 99.0) == "#XR! level: 99 is not between 0 and 1. For 99% type 0.99 or 99%."


@pytest.mark.parametrize("shape", [(1, 6), (6, 1), (2, 3)])
def test_a_range_of_levels_keeps_its_shape(shape):
    levels = np.linspace(0.5, 0.99, 6).reshape(shape)
    np.testing.assert_allclose(XR_VAR(RISK, levels.tolist()), -2 * np.log1p(-levels), strict=True)


@pytest.mark.parametrize("error", [*sorted(ERROR_TEXTS), -2146826243])
def test_an_error_cell_is_refused_with_its_position(error):
    assert XR_VAR([[1.0, 2.0], [3.0, 4.0], [5.0, error]], 0.5).startswith("#XR! risk: row 3, column 2 holds the error")
    assert XR_VAR([[error], [1.0]], 0.5).startswith("#XR! risk: row 1, column 1 holds the error")
    assert XR_VAR(RISK, 0.5, error).startswith("#XR! options: the cell holds the error")


@pytest.mark.parametrize("name", functions())
def test_a_refusal_in_any_argument_is_passed_on_unchanged(name):
    function = functions()[name]
    for place in range(len(function.arguments)):
        for cell in (EARLIER, [[1.0], [EARLIER]]):
            cells = [*function.example, *[None] * len(function.arguments)]
            cells[place] = cell
            assert function(*cells[: max(place + 1, len(function.example))]) == EARLIER


def test_a_skipped_argument_has_its_default_however_the_host_hands_it_over():
    function = giving(
        lambda word="default", number=7.0: [word, number],
        Argument("word", "", optional=True),
        Argument("number", "", optional=True, numeric=True),
    )
    for blank in (None, "", [[None], [""]]):
        assert function(blank, blank) == function() == [["default"], [7]]
    assert function(0.0, 0.0) == [["default"], [0]]
    assert function(None, None, None) == function()
    assert "takes at most 2 arguments" in function(None, None, 1.0)


def test_arrays_and_pandas_tables_serve_as_ranges():
    values = np.array([[1.0, 30], [2, 10], [3, 70], [4, 20]])
    for table in (values, pd.DataFrame(values), pd.DataFrame(values, columns=["a", "b"]), pd.Series(values.sum(1))):
        assert XR_VAR(table, 0.5) == 24


def test_a_range_of_models_is_pointed_to_the_portfolio_builder():
    assert "XR_PORTFOLIO" in XR_VAR([[RISK], [RISK]], 0.5)
    assert XR_VAR([[RISK], [1.0], [2.0]], 0.75) == 2


@pytest.mark.parametrize("result", [math.nan, -math.inf, [1.0, math.inf], np.array([[np.nan]]), [], [[]]])
def test_a_result_that_is_no_number_is_refused(result):
    assert giving(lambda: result)().startswith("#XR! ")


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "memory"),
        (OverflowError(), "units"),
        (KeyError("x" * 900), "KeyError"),
        (Refusal("a\nb"), "a b"),
    ],
)
def test_nothing_is_raised_into_the_host(error, words):
    def compute():
        raise error

    result = giving(compute)()
    assert result.startswith("#XR! ")
    assert words in result
    assert len(result) <= TEXT_LIMIT


def test_results_are_plain_rows_of_one_length_that_a_caller_may_change():
    function = giving(lambda: [["x" * 300, np.int64(1), np.True_], [-0.0]])
    function()[0][1] = "changed"
    assert repr(function()) == repr([["x" * 252 + "...", 1.0, True], [0.0, "", ""]])


def test_a_refusal_deep_in_a_model_keeps_its_argument_and_its_remedy():
    text = "net(attachment=1, limit=1, of=" * 22 + "exponential(mean=-1)" + ")" * 22
    result = XR_VAR(text, 0.5)
    assert result.startswith("#XR! risk: ...: ")
    assert result.endswith("exponential: mean: -1 is out of range. It must be above 0.")


def test_a_refusal_shows_characters_that_cant_be_seen_or_saved():
    assert refusal_text("é\N{ZERO WIDTH SPACE}\x00\ud800") == r"#XR! é\u200b\x00\ud800"
