import math

import numpy as np
import pytest

from tests.ruin.red.test_time_and_area import PARETO, TWO_POINTS, regimes, surplus
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.ruin.red.questions import area_in_red
from xlrisk.ruin.red.reserves import allocate_reserve

LIGHT = [surplus("exponential(mean=2)", 1, 2.4), surplus("exponential(mean=0.5)", 2, 1.5)]
HEAVY = [surplus(PARETO), surplus("pareto(shape=5, scale=5)", 1, 2)]
SHARED = [regimes(surplus("exponential(mean=1)"), line) for line in HEAVY]
MIXED = [LIGHT[0], HEAVY[0], surplus(TWO_POINTS), SHARED[1]]
LIMIT = "method=asymptotic"


def test_exponential_lines_match_the_closed_form():
    """The times in red are 25 exp(-u/12) and 2 exp(-2u/3). Theorem 4.7 is then exact."""
    first = (2 / 3 * 40 + math.log(25 / 2)) / (1 / 12 + 2 / 3)
    answer = allocate_reserve(LIGHT, 40, "inf")
    assert (np.abs(answer.value - [first, 40 - first]) <= answer.error).all()
    assert answer.error.max() < 1e-5
    assert allocate_reserve(LIGHT, 40, "inf", LIMIT).value == pytest.approx([first, 40 - first], rel=1e-7)


def test_a_safe_line_gets_nothing_up_to_its_corner():
    corner = 12 * math.log(25 / 2)
    assert allocate_reserve(LIGHT, corner - 0.01, "inf").value.tolist() == [pytest.approx(corner - 0.01), 0]
    assert allocate_reserve(LIGHT, corner + 0.09, "inf").value[1] == pytest.approx(0.01, rel=1e-3)
    assert allocate_reserve(LIGHT, 0, "inf").value.tolist() == [0, 0]


@pytest.mark.parametrize(("capital", "horizon"), [(4, 10), (60, 10), (60, "inf")])
def test_no_transfer_lowers_the_summed_areas(capital, horizon):
    reserves = allocate_reserve(MIXED, capital, horizon).value
    assert reserves.sum() == pytest.approx(capital, rel=1e-12)
    savings, costs = [], []
    for line, reserve in zip(MIXED, reserves, strict=True):
        less, same, more = area_in_red(line, [max(reserve - 0.05, 0), reserve, reserve + 0.05], horizon).value
        savings.append(same - more)
        costs.append(less - same if reserve > 0.05 else math.inf)
    assert max(savings) < min(costs)


def test_order_units_and_copies_do_not_matter():
    reserves = allocate_reserve(HEAVY, 30, 5).value
    scaled = [surplus("pareto(shape=5, scale=5e6)", 1, 2e6), surplus("pareto(shape=3.5, scale=2.5e6)", 2, 3e6)]
    assert allocate_reserve(scaled, 3e7, 5).value == pytest.approx(1e6 * reserves[::-1], rel=1e-6)
    assert allocate_reserve(HEAVY * 2, 60, 5).value == pytest.approx(np.tile(reserves, 2), rel=1e-6)


def test_simulation_finds_the_same_split():
    answer = allocate_reserve(LIGHT, 20, 10, "method=simulation, scenarios=8000")
    assert (np.abs(answer.value - [16.6211093982, 3.3788906018]) < 3.5 * answer.error).all()


def test_dependent_claims_draw_more_reserve():
    tied = surplus(PARETO, more=", dependence=common_claim(p=0.5)")
    answer = allocate_reserve([tied, surplus(PARETO)], 3e4, 2)
    limit = allocate_reserve([tied, surplus(PARETO)], 3e4, 2, LIMIT).value
    assert answer.value == pytest.approx(limit, rel=0.005)
    assert limit[0] > 1.5 * limit[1]


def test_a_common_shock_only_adds_to_the_claim_rates():
    busier = [surplus("exponential(mean=2)", 1.1, 2.4), surplus("exponential(mean=0.5)", 2.1, 1.5)]
    answer = allocate_reserve(LIGHT, 20, 10, "shock_rate=0.1")
    assert answer.value == pytest.approx(allocate_reserve(busier, 20, 10).value)
    assert "only adds to each line's claim rate" in " ".join(answer.notes)
    in_crises = [regimes(surplus("exponential(mean=1)"), surplus(PARETO, 5)), SHARED[1]]
    shocked = allocate_reserve(SHARED, 20, 5, "shock_rate=[0, 3], shock_lines=1")
    assert shocked.value == pytest.approx(allocate_reserve(in_crises, 20, 5).value)


@pytest.mark.parametrize(
    ("lines", "horizon", "capitals", "last_gap"),
    [
        (HEAVY, "inf", [3e2, 3e3, 3e4], 0.03),
        (HEAVY, 5, [1e3, 1e5, 1e7], 0.02),
        (SHARED, 5, [1e3, 1e5, 1e7], 0.02),
        ([surplus("gamma(shape=0.5, scale=2)"), surplus("gamma(shape=3, scale=0.3)")], "inf", [9, 12, 80], 1e-4),
    ],
    ids=["theorem 4.2", "theorem 4.5", "theorem 4.5 in regimes", "theorem 4.7"],
)
def test_the_safer_reserve_approaches_its_limit(lines, horizon, capitals, last_gap):
    gaps = [
        abs(
            allocate_reserve(lines, capital, horizon).value[1]
            - (limit := allocate_reserve(lines, capital, horizon, LIMIT).value[1])
        )
        / limit
        for capital in capitals
    ]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < last_gap


def test_theorem_4_5_as_printed():
    share = (1 * (1 + 1e6 / 5) ** -5 / (2 * (1 + 1e6 / 2.5) ** -3.5)) ** (1 / 5)
    assert allocate_reserve(HEAVY, 1e6, 5, LIMIT).value == pytest.approx([1e6 * (1 - share), 1e6 * share], rel=1e-12)


def test_limiting_shares():
    assert allocate_reserve(LIGHT, "inf", "inf").value == pytest.approx([8 / 9, 1 / 9])
    assert allocate_reserve(HEAVY, "inf", 5).value.tolist() == [1, 0]
    lines = [surplus("pareto(shape=2, scale=1)", 4), surplus("pareto(shape=2, scale=3)", 1)]
    assert allocate_reserve(lines, "inf", 5).value == pytest.approx([0.4, 0.6])


def test_a_range_with_spare_cells_gives_a_column():
    result = functions()["XR_ALLOCATE_RESERVE"]([[*LIGHT, None, ""]], 20.0, 10.0)
    assert result == [[pytest.approx(16.6211093982)], [pytest.approx(3.3788906018)]]


@pytest.mark.parametrize(
    ("lines", "capital", "horizon", "options", "message"),
    [
        ([LIGHT[0], surplus("pareto(shape=2.5, scale=1)")], 10, "inf", None, "processes: line 2: .* is infinite"),
        ([LIGHT[0], surplus("exponential(mean=2)")], 10, "inf", None, "horizon: line 2: .* is infinite"),
        ([LIGHT[0], "exponential(mean=2)"], 10, 5, None, "processes: item 2"),
        (LIGHT, -1, 5, None, "capital: -1"),
        (LIGHT, 10, 0, None, "horizon: over no time"),
        (LIGHT, 10, None, None, "horizon: it is blank"),
        (LIGHT, 1e5, "inf", None, "too small to compare"),
        (LIGHT, 10, 5, LIMIT, "only with no horizon"),
        ([HEAVY[0], surplus("pareto(shape=5, scale=50)")], 20, 5, LIMIT, "capital is so small"),
        (LIGHT, 10, 5, "shock_rate=[1, 2]", "there are 2 rates"),
        (LIGHT, 10, 5, "shock_rate=1, shock_lines=3", "names line 3"),
    ],
)
def test_refusals(lines, capital, horizon, options, message):
    with pytest.raises(Refusal, match=message):
        allocate_reserve(lines, capital, horizon, options)
