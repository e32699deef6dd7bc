"""The capital for a probability of ruin, and the adjustment coefficient."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.ruin import references
from xlrisk.ruin.adjustment import lundberg
from xlrisk.ruin.capital import ruin_capital
from xlrisk.ruin.probability import ruin_probability

CLASSICAL = "surplus(claims=exponential(mean=1), rate=1, premium=1.1)"


def test_ultimate_capital_has_a_closed_form_and_is_never_negative():
    targets = np.array([0.005, 0.95, 1e-30, 0.9, 0.3])
    expected = np.maximum(-11 * np.log(1.1 * targets), 0)
    np.testing.assert_allclose(ruin_capital(CLASSICAL, targets, "inf").value, expected, rtol=1e-8)


@pytest.mark.parametrize(("shape", "scale", "rate"), [(1, 1, 1), (2, 3e4, 200), (0.5, 1e6, 3)])
def test_the_capital_gives_the_target(shape, scale, rate):
    process = f"surplus(claims=gamma(shape={shape}, scale={scale}), rate={rate}, loading=0.1)"
    capital = ruin_capital(process, "0.5%", 2).value
    assert references.seal(shape, scale, rate, 1.1 * rate * shape * scale, capital, 2) == pytest.approx(0.005, rel=1e-5)


@pytest.mark.parametrize(
    ("process", "horizon"),
    [
        ("surplus(claims=pareto(shape=1.5, scale=1), rate=2, loading=0.2)", "inf"),
        ("surplus(claims=discrete(values=[1, 5], probabilities=[0.8, 0.2]), rate=2, loading=0.2)", 2),
        (references.thesis_cycle("threshold=25"), 5),
    ],
)
def test_capital_inverts_the_probability(process, horizon):
    capitals = ruin_capital(process, [0.01, 0.1], horizon).value
    np.testing.assert_allclose(ruin_probability(process, capitals, horizon).value, [0.01, 0.1], rtol=3e-5)


def test_a_simulated_capital_has_a_standard_error():
    answer = ruin_capital(CLASSICAL, 0.05, 10, "method=simulation, scenarios=50000")
    assert abs(answer.value - ruin_capital(CLASSICAL, 0.05, 10).value) < 3.5 * answer.error < 0.3


def test_no_capital_is_needed_for_no_time():
    assert ruin_capital(CLASSICAL, 0.005, 0).value == 0


def _weibull_transform(rate):
    return integrate.quad(lambda x: math.exp(rate * x) * stats.weibull_min.pdf(x, 2), 0, 30, epsrel=1e-13)[0]


@pytest.mark.parametrize(
    ("process", "equation"),
    [
        ("claims=exponential(mean=1), rate=2, premium=2.4", lambda r: 2 / (1 - r) - 2 - 2.4 * r),
        ("claims=gamma(shape=0.5, scale=1), rate=1, premium=3", lambda r: (1 - r) ** -0.5 - 1 - 3 * r),
        ("claims=weibull(shape=2, scale=1), rate=1, premium=1.2", lambda r: _weibull_transform(r) - 1 - 1.2 * r),
        ("claims=discrete(values=[2], probabilities=[1]), rate=1, premium=3", lambda r: math.exp(2 * r) - 1 - 3 * r),
        (
            "claims=exponential(mean=1), waits=gamma(shape=2.5, rate=2), premium=1",
            lambda r: (1 + r / 2) ** -2.5 - 1 + r,
        ),
    ],
)
def test_the_coefficient_solves_lundbergs_equation(process, equation):
    expected = optimize.brentq(equation, 0.01, 0.999, xtol=1e-15)
    assert lundberg(f"surplus({process})").value == pytest.approx(expected, rel=1e-10)


def test_a_tiny_loading_keeps_the_coefficients_digits():
    answer = lundberg("surplus(claims=exponential(mean=1e6), rate=300, loading=1e-5)")
    assert answer.value == pytest.approx(1e-11 / (1 + 1e-5), rel=1e-9, abs=0)


@pytest.mark.parametrize("rest", ["threshold=2, hard_duration=1.5", "switch_rate=0.5", "switch_time=1"])
def test_a_cycles_coefficient_is_the_decay_of_its_ultimate_ruin(rest):
    process = f"cycle(claims=exponential(mean=1), rate=2, soft_premium=2, hard_premium=3, {rest})"
    near, far = ruin_probability(process, [90, 100], "inf").value
    assert lundberg(process).value == pytest.approx(math.log(near / far) / 10, rel=1e-3)
