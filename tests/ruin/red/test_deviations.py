import math

import numpy as np
import pytest
from scipy import optimize, special

from tests.ruin.red.test_time_and_area import surplus
from xlrisk.errors import Refusal
from xlrisk.ruin.adjustment import lundberg
from xlrisk.ruin.red.deviations import area_rate

UNIT = "discrete(values=[1], probabilities=[1])"


def cost(frequencies, rate=1):
    """Of claims that come at another rate, for each unit of time."""
    return special.xlogy(frequencies, frequencies / rate) - frequencies + rate


def test_the_straight_path_is_the_printed_formula():
    slope = (0.5 / 2 + math.sqrt((0.5 / 2) ** 2 + 2 * 0.5 / 2) + 1) / 2
    assert area_rate(surplus(UNIT, 1, 1.5), 0.5, 2, "path=straight").value == pytest.approx(2 * cost(1.5 + slope))


@pytest.mark.parametrize(("area", "horizon"), [(0.5, 2), (3, 2), (0.3, 5)])
def test_the_rate_is_the_cost_of_the_cheapest_path(area, horizon):
    step = horizon / 60

    def excess(frequencies):
        deficits = np.append(0, np.cumsum(frequencies - 1.5)) * step - 1
        return np.interp(np.arange(0.05, 60, 0.1), np.arange(61), deficits).clip(0).mean() * horizon - area

    best = optimize.minimize(
        lambda frequencies: cost(frequencies).sum() * step,
        np.linspace(6, 1, 60),
        jac=lambda frequencies: np.log(frequencies) * step,
        bounds=[(0.1, 50)] * 60,
        constraints={"type": "ineq", "fun": excess},
        method="SLSQP",
    )
    rate = area_rate(surplus(UNIT, 1, 1.5), area, horizon).value
    assert rate == pytest.approx(best.fun, rel=2e-3)
    assert rate < 0.95 * area_rate(surplus(UNIT, 1, 1.5), area, horizon, "path=straight").value


def test_any_area_in_a_long_time_is_as_rare_as_ruin():
    process = surplus("weibull(shape=2, scale=1)", 1, 1.1)
    assert area_rate(process, 1e-12, 100).value == pytest.approx(lundberg(process).value, rel=1e-5)


def test_the_usual_area_of_a_loss_maker_has_no_rate():
    below, above = area_rate(surplus(UNIT, 2, 1), [1.99, 2.1], 3).value
    assert below == pytest.approx(0, abs=1e-10)
    assert above > 1e-4


@pytest.mark.parametrize(
    ("process", "area", "horizon", "message"),
    [
        (surplus("exponential(mean=1)"), 1, 1, "lighter tail"),
        (f"surplus(claims={UNIT}, waits=gamma(shape=2, scale=1), premium=1)", 1, 1, "Poisson"),
        (surplus(UNIT), 0, 1, "area: 0"),
        (surplus(UNIT), 1, "inf", "horizon"),
    ],
)
def test_refusals(process, area, horizon, message):
    with pytest.raises(Refusal, match=message):
        area_rate(process, area, horizon)
