import math

import pytest

from xlrisk.formulas.registry import functions

TABLE = functions()["XR_ALLOCATION_TABLE"]
SCENARIOS = [["Year", "A", "B"], [2001.0, 1.0, 9.0], [2002.0, 8.0, 3.0], [2003.0, 4.0, 1.0], [2004.0, 3.0, 3.0]]


def test_scenarios_with_spare_rows():
    assert TABLE(SCENARIOS, 0.5, None, None, 3.0) == [
        ["Line", "Mean", "Stand-alone", "Allocation", "Share"],
        ["A", 4, 6, 4.5, pytest.approx(4.5 / 10.5)],
        ["B", 4, 6, 6, pytest.approx(6 / 10.5)],
        [""] * 5,
    ]
    assert TABLE(SCENARIOS, 0.5, None, None, 1.0).startswith("#XR! lines: there are 2 lines")


@pytest.mark.parametrize(("principle", "alone"), [("VaR", math.log(10)), ("shapley", 1 + math.log(10))])
def test_the_stand_alone_measure_follows_the_principle(principle, alone):
    rows = TABLE("portfolio(lines=[exponential(mean=1), exponential(mean=1)])", 0.9, principle)
    assert [(row[2], row[4]) for row in rows[1:]] == [pytest.approx((alone, 0.5))] * 2


def test_the_cte_of_a_line_at_its_largest_loss():
    rows = TABLE(
        "portfolio(lines=[discrete(values=[0, 5], probabilities=[0.5, 0.5]), exponential(mean=1)])", 0.9, "cte"
    )
    assert [row[2] for row in rows[1:]] == pytest.approx([5, 1 + math.log(10)])


def test_a_total_of_zero_has_no_shares():
    assert [row[4] for row in TABLE([[1.0, -1.0], [3.0, -3.0], [7.0, -7.0]], 0.5)[1:]] == ["", ""]
