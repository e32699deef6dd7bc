"""The axioms of Maume-Deschamps et al. (2015, section 1) for every method, and the refusals."""

import itertools

import numpy as np
import pytest

from tests.indicators.references import exponentials, over_periods, paretos, portfolio
from xlrisk.indicators.questions import allocate_optimal, indicator
from xlrisk_udfs import XR_ALLOCATE_OPTIMAL, XR_EXPLAIN, XR_INDICATOR


def lognormals(sizes, dependence):
    return portfolio(*(f"lognormal(mean={size}, cv=0.8)" for size in sizes), dependence=dependence)


MODELS = {
    "exponential": lambda sizes: exponentials(*sizes),
    "correlated Pareto": lambda sizes: f"correlated_pareto(shape=3, scales={[2 * size for size in sizes]})",
    "fgm": lambda sizes: exponentials(*sizes, dependence="fgm(terms=[[1, 2], [1, 3], [2, 3]], theta=0.3)"),
    "comonotonic": lambda sizes: lognormals(sizes, "comonotonic()"),
    "simulated": lambda sizes: lognormals(sizes, "gumbel(theta=1.5)"),
    "periods": lambda sizes: over_periods(exponentials(*sizes), 2, sizes),
    "two lines": lambda sizes: lognormals(sizes[:2], "frank(theta=3)"),
    "shock": lambda sizes: f"marshall_olkin(rates={[1 / size for size in sizes[:2]]}, shock={0.3 / sum(sizes[:2])})",
}
FEW = "scenarios=16384"


@pytest.mark.parametrize("name", "IJ")
@pytest.mark.parametrize("kind", MODELS)
def test_axioms(kind, name):
    def solve(sizes, capital):
        return allocate_optimal(MODELS[kind](sizes), capital, name, FEW)

    sizes = sorted(np.random.default_rng(len(kind)).uniform(2, 9, 3).round(2).tolist(), reverse=True)
    answer = solve(sizes, 25)
    amounts, slack = answer.value, 6 * answer.errors.max() + 1e-8
    assert amounts.sum() == pytest.approx(25, rel=1e-14)
    assert amounts.min() >= 0
    assert (np.diff(amounts) <= 0).all(), "a larger line gets more"
    assert solve([size * 1e6 for size in sizes], 25e6).value == pytest.approx(amounts * 1e6, rel=1e-8)
    swap = [1, 0, 2][: amounts.size]
    assert solve([sizes[1], sizes[0], sizes[2]], 25).value[swap] == pytest.approx(amounts, abs=slack)
    twins = solve([sizes[0], sizes[0], sizes[2]], 25).value
    assert twins[0] == twins[1]

    least = indicator(MODELS[kind](sizes), amounts, name, FEW).value
    for giver, taker in itertools.permutations(np.eye(amounts.size) * max(2 * slack, 0.01), 2):
        if (nearby := amounts - giver + taker).min() >= 0:
            assert indicator(MODELS[kind](sizes), nearby, name, FEW).value > least


@pytest.mark.parametrize("name", "IJ")
def test_a_riskless_line_gets_its_loss_and_a_shift_is_passed_on(name):
    plain = allocate_optimal(exponentials(20, 4), 50, name).value
    shifted = portfolio("exponential(mean=20)", "gpd(xi=0, scale=4, location=7)")
    assert allocate_optimal(shifted, 57, name).value == pytest.approx([plain[0], plain[1] + 7])
    riskless = portfolio("exponential(mean=20)", "exponential(mean=4)", "discrete(values=[7], probabilities=[1])")
    answer = allocate_optimal(riskless, 57, name)
    assert answer.value == pytest.approx([*plain, 7], abs=4 * answer.errors.max() + 1e-9)


def test_cells_in_and_out():
    risk = exponentials(20, 4)
    assert XR_ALLOCATE_OPTIMAL(risk, 50.0) == XR_ALLOCATE_OPTIMAL(risk, 50.0, "Orange")
    assert XR_ALLOCATE_OPTIMAL(risk, 50.0, "violet") == [[pytest.approx(49.0884376)], [pytest.approx(0.9115624)]]
    assert XR_ALLOCATE_OPTIMAL(risk, 0.0) == [[0], [0]]
    assert XR_INDICATOR(risk, [[40.0, 10.0, None]]) == XR_INDICATOR(risk, [[40.0], [10.0]], "I_stopped")
    explained = XR_EXPLAIN("XR_ALLOCATE_OPTIMAL", over_periods(risk, 3, [21, 4.2]), 50.0, "J", FEW)
    assert explained[2][0] == "Standard error"
    assert "corner: nothing goes to Line 2" in explained[-1][1]


TWO = exponentials(20, 4)


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ((TWO, -5.0), "capital:"),
        ((TWO, None), "capital:"),
        ((TWO, [[50.0], [60.0]]), "capital: an allocation takes one"),
        ((TWO, 1e30), "capital:"),
        ((TWO, 50.0, "K"), "indicator:"),
        ((TWO, 50.0, "I", "weights=[1]"), "options: weights"),
        ((TWO, 50.0, "I", "power=0.5"), "options: power"),
        ((TWO, 50.0, "I", "method=asymptotic"), "options: method=asymptotic"),
        ((TWO, "inf", "I", "method=mirror"), "options: method=mirror"),
        ((TWO, 50.0, "I", "method=mirror, scenarios=1000000"), "options: scenarios"),
        ((paretos(3, 2, 1), 5.0, "I", "method=exact"), "options: method=exact"),
        ((paretos(3, 2), 5.0, "J", "power=4"), "portfolio: J is infinite"),
        (("exponential(mean=2)", 5.0), "portfolio:"),
        ((exponentials(20, 4, dependence="fgm(theta=3, allow_signed=true)"), 50.0), "portfolio: a signed fgm"),
        ((over_periods(TWO, 2, [1]), 50.0), "portfolio: multi_period: premiums"),
        ((over_periods(exponentials(*range(1, 40)), 100, [1] * 39), 50.0), "portfolio: a scenario needs"),
    ],
)
def test_refusals_name_the_argument(arguments, start):
    assert XR_ALLOCATE_OPTIMAL(*arguments).startswith(f"#XR! {start}")


def test_an_allocation_needs_an_amount_for_each_line():
    assert XR_INDICATOR(TWO, [[1.0, 2.0, 3.0]]).startswith("#XR! allocation: there are 3 amounts for 2 lines")
