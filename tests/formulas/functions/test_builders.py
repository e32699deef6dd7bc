import pytest

from xlrisk import limits
from xlrisk_udfs import XR_ALLOCATE, XR_MODEL, XR_PORTFOLIO, XR_TVAR

TWO, THREE = "exponential(mean=2)", "exponential(mean=3)"


def test_the_builders_feed_the_questions():
    lines = [[XR_MODEL("exponential", "mean", mean)] for mean in (2.0, 3.0)]
    portfolio = XR_PORTFOLIO(lines, XR_MODEL("fgm", "theta", 0.8))
    assert portfolio == f"portfolio(lines=[{TWO}, {THREE}], dependence=fgm(theta=0.8))"
    assert XR_TVAR(portfolio, 0.99) == pytest.approx(20.957255, abs=1e-6)
    assert XR_ALLOCATE(portfolio, 0.99) == [[pytest.approx(share, abs=1e-6)] for share in (6.100175, 14.857080)]


@pytest.mark.parametrize(
    "cells",
    [
        (" GPD ", "Scale ", 1.0, "xi", "10%"),
        ("gpd", "xi", "0,1", "scale", [[1.0]], "location", None),
        ("gpd", [["xi", 0.1], [None, None], ["scale", 1.0], ["of another family", ""]]),
        ("gpd", [["xi", 0.1]], "scale", 1.0),
        ("gpd", "xi", 0.1, 0.0, 0.0, "scale", 1.0, None),
        ("GPD(xi=0,1; scale=1)",),
    ],
)
def test_parameters_come_as_pairs_ranges_or_text(cells):
    assert XR_MODEL(*cells) == "gpd(xi=0.1, scale=1)"


def test_values_may_be_ranges_with_spare_cells():
    text = XR_MODEL("discrete", "values", [[0.0], [2.0], [None]], "probabilities", [[0.25, 0.75]])
    assert text == "discrete(values=[0, 2], probabilities=[0.25, 0.75])"
    generator = [[-2.0, 1.0, None], [0.0, -0.5, None], [None] * 3]
    text = XR_MODEL("Phase type", "initial", "[1, 0]", "generator", generator)
    assert text == "phase_type(initial=[1, 0], generator=[[-2, 1], [0, -0.5]])"


def test_a_zero_is_a_value_and_a_name_may_be_written_as_words():
    assert XR_MODEL("FGM", "theta", 0.0, "Allow signed", True) == "fgm(theta=0, allow_signed=true)"


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (("gpd", "xi", 0.1, "scale", 1.0, "location=2"), '"location=2" stands alone'),
        (("gpd", "xi", 0.1, "scale", 1.0, 3.0), "3 stands alone"),
        (("gpd", "xi", 0.1, "scale", 1.0, 3.0, None), "3 stands where a name belongs"),
        (("gpd", [["xi", 0.1], ["scale", 1.0], [None, 3.0]]), "a blank stands where a name belongs"),
        (("gpd", [["xi"], ["scale"]]), "two columns"),
        (("gpd", "xi", 0.1, "XI", 0.2), "xi is given twice"),
        (("gpd", "xi", None, "scale", 1.0), "xi is missing"),
        (("exponential", "mean", True), "mean: True is not a number"),
        (("exponential", "mean", "#DIV/0!"), "#DIV/0!"),
        ((TWO, "mean", 3.0), "whole model already"),
        ((2.0,), "family: 2 is not"),
    ],
)
def test_no_parameter_is_dropped_in_silence(cells, words):
    assert XR_MODEL(*cells).startswith("#XR! ")
    assert words in XR_MODEL(*cells)


def test_a_model_too_long_for_a_cell_is_refused():
    values = [[place / 7] for place in range(2000)]
    assert "a cell holds 32,767" in XR_MODEL("discrete", "values", values, "probabilities", [[1 / 2000]] * 2000)


def test_spare_rows_of_a_portfolio_may_keep_their_names():
    text = XR_PORTFOLIO([[TWO], [THREE], [""]], 0.0, [["=A1"], [2020.0], ["Spare"]])
    assert text == f'portfolio(lines=[{TWO}, {THREE}], names=["=A1", "2020"])'


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (([[TWO], [None], [THREE]],), "lines: item 2: it is blank"),
        (([[TWO, TWO], [TWO, TWO]],), "one row or one column"),
        (([[TWO], [THREE]], 0.5), "dependence: 0.5 is not a model"),
        (([[TWO], [THREE]], TWO), "dependence: exponential is a distribution"),
        (([[TWO], [THREE]], None, [["a"], [None]]), "names: "),
        (([[TWO]] * (limits.LINES + 1),), "The limit is 1,000"),
    ],
)
def test_a_faulty_portfolio_is_refused(cells, words):
    assert words in XR_PORTFOLIO(*cells)
