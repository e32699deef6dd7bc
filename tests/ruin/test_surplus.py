"""Ruin of a surplus by each deterministic method, against closed forms."""

import math

import mpmath
import numpy as np
import pytest

from tests.ruin import references
from xlrisk.ruin.probability import ruin_probability

CLASSICAL = "surplus(claims=exponential(mean=1), rate=1, premium=1.1)"


def assert_right(answer, expected, tolerance):
    """Within the tolerance, and within the error that the answer states."""
    np.testing.assert_allclose(answer.value, expected, rtol=tolerance)
    assert (np.abs(answer.value - np.array(expected)) <= answer.errors + 1e-11 * np.array(expected)).all()


@pytest.mark.parametrize(
    ("process", "capitals", "expected"),
    [
        (CLASSICAL, [0, 10, 5000], np.exp(-np.array([0, 10, 5000]) / 11) / 1.1),
        ("surplus(claims=exponential(mean=2e6), rate=700, loading=1e-4)", 2e10, math.exp(-1 / 1.0001) / 1.0001),
        (
            "surplus(claims=hyperexponential(weights=[0.5, 0.5], rates=[3, 7]), rate=3, premium=1)",
            [1, 50],
            24 / 35 * np.exp([-1, -50]) + np.exp([-6, -300]) / 35,
        ),
        (
            "surplus(claims=exponential(mean=1), waits=gamma(shape=2, rate=2), premium=1.2)",
            [0, 10],
            [0.78222935618, 0.0886274433223],
        ),
        ("surplus(claims=gamma(shape=75, rate=75), rate=1, premium=1.2)", [1, 20], [0.62367329057, 0.0008257562098]),
    ],
)
def test_ultimate_ruin_with_phase_type_claims(process, capitals, expected):
    np.testing.assert_allclose(ruin_probability(process, capitals, "inf").value, expected, rtol=1e-9)


def test_claim_phases_that_form_a_loop():
    generator = mpmath.matrix([[-3, 2, 0], [0, -3, 3], [1.5, 0, -2]])
    initial, ones = mpmath.matrix([[0.5, 0.25, 0.25]]), mpmath.ones(3, 1)
    mean = (initial * (-generator) ** -1 * ones)[0]
    expected = references.pollaczek_khinchine(
        lambda s: (initial * (s * mpmath.eye(3) - generator) ** -1 * -generator * ones)[0], mean, 2, 6, 7
    )
    claims = "phase_type(initial=[0.5, 0.25, 0.25], generator=[[-3, 2, 0], [0, -3, 3], [1.5, 0, -2]])"
    assert_right(ruin_probability(f"surplus(claims={claims}, rate=2, premium=6)", 7, "inf"), expected, 1e-10)


@pytest.mark.parametrize(
    ("shape", "scale", "rate", "loading", "capital", "horizon"),
    [
        (1, 1, 1, 0.1, 0, 10),
        (1, 1, 1, 0.1, 100, 10),
        (1, 1, 1, 0.1, 5, 1e-4),
        (1, 1, 1, 0, 20, 200),
        (1, 5e4, 300, 0.1, 5e6, 1),
        (3, 5e4, 200, -0.1, 1e7, 2),
        (75, 1 / 75, 1, 0.2, 5, 3),
    ],
)
def test_finite_ruin_with_phase_type_claims(shape, scale, rate, loading, capital, horizon):
    process = f"surplus(claims=gamma(shape={shape}, scale={scale}), rate={rate}, loading={loading})"
    answer = ruin_probability(process, capital, horizon)
    assert answer.method.startswith("matrix")
    premium = (1 + loading) * rate * shape * scale
    assert_right(answer, references.seal(shape, scale, rate, premium, capital, horizon), 1e-7)


@pytest.mark.parametrize(("stages", "method"), [(2, "exact"), (10, "exact"), (3, "lattice")])
def test_finite_ruin_with_erlang_waits(stages, method):
    process = f"surplus(claims=exponential(mean=1), waits=gamma(shape={stages}, rate={stages}), premium=1.3)"
    expected = references.renewal_with_exponential_claims(stages, 1.3, 6, 8)
    assert_right(ruin_probability(process, 6, 8, f"method={method}"), expected, 1e-6)


@pytest.mark.parametrize(
    ("shape", "scale", "rate", "loading", "capital", "horizon"),
    [
        (0.5, 2, 1, 0.2, 10, 10),
        (0.1, 20, 3, 0.2, 0, 5),
        (2.5, 1, 1, 0.2, 100, 5),
        (0.4, 1e5, 300, 0.15, 5e6, 1),
        (1.5, 1, 0.001, 0.3, 10, 5),
        (1.5, 1, 1, -0.99, 10, 5),
        (2000.5, 1, 1, 0.2, 3000, 3),
    ],
)
def test_finite_ruin_on_the_lattice(shape, scale, rate, loading, capital, horizon):
    process = f"surplus(claims=gamma(shape={shape}, scale={scale}), rate={rate}, loading={loading})"
    answer = ruin_probability(process, capital, horizon)
    assert answer.method.startswith("lattice")
    premium = (1 + loading) * rate * shape * scale
    assert_right(answer, references.seal(shape, scale, rate, premium, capital, horizon), 1e-5)


@pytest.mark.parametrize(("shape", "capital", "tolerance"), [(2.5, 10, 1e-6), (1.1, 100, 1e-6), (2.5, 1e5, 1e-4)])
def test_ultimate_ruin_with_pareto_claims(shape, capital, tolerance):
    mean = 1 / (shape - 1)
    expected = references.pollaczek_khinchine(
        lambda s: 1 - s * mpmath.exp(s) * mpmath.expint(shape, s), 1 / (mpmath.mpf(shape) - 1), 1, 1.2 * mean, capital
    )
    process = f"surplus(claims=pareto(shape={shape}, scale=1), rate=1, loading=0.2)"
    assert_right(ruin_probability(process, capital, "inf"), expected, tolerance)


def test_a_heavy_tail_needs_no_fitting():
    answer = ruin_probability("surplus(claims=gpd(xi=0.4, scale=1), rate=2, premium=4)", 30, 5)
    moves = [(0, lambda x: (1 + 0.4 * x) ** -2.5)]
    assert answer.value == pytest.approx(references.stepping_back([(4, 2, moves)], 30, 5)[0], rel=1e-5)


def test_ultimate_ruin_with_claims_of_one_size():
    process, capitals = "surplus(claims=discrete(values=[1], probabilities=[1]), rate=1, premium=1.15)", [0, 1, 2.3, 20]
    expected = [references.unit_claims_ultimate(1, 1.15, capital) for capital in capitals]
    assert_right(ruin_probability(process, capitals, "inf"), expected, 1e-6)


def test_claims_of_one_size_by_counting():
    # The first claim must come after 0.5, and the second after 1.5, the horizon.
    process = "surplus(claims=discrete(values=[1], probabilities=[1]), rate=2, premium=1)"
    assert ruin_probability(process, 0.5, 1.5).value == pytest.approx(1 - 3 * math.exp(-3), rel=1e-12)


@pytest.mark.parametrize(
    ("values", "probabilities", "premium", "capitals", "horizon"),
    [
        ([0, 1, 2.37, 5], [0.1, 0.4, 0.3, 0.2], 4.7, [4, 9.9], 6),
        ([1, 2], [0.6, 0.4], 2.8, 4.98, 8),
        ([3.2], [1], 7.2, 10, 12.85),
    ],
)
def test_the_lattice_meets_seals_sum_for_discrete_claims(values, probabilities, premium, capitals, horizon):
    claims = f"discrete(values={values}, probabilities={probabilities})"
    exact = ruin_probability(f"surplus(claims={claims}, rate=2, premium={premium})", capitals, horizon)
    twin = f"cycle(claims={claims}, rate=2, soft_premium={premium}, hard_premium={premium}, switch_rate=1)"
    answer = ruin_probability(twin, capitals, horizon)
    assert (exact.method[:4], answer.method[:7]) == ("Seal", "lattice")
    assert_right(answer, exact.value, 2e-4)


def test_nearly_equal_claims_make_ruin_ripple_over_time():
    process = "surplus(claims=gamma(shape=75, rate=75), rate=15, premium=18)"
    assert_right(ruin_probability(process, 7.75, 1), references.seal(75, 1 / 75, 15, 18, 7.75, 1), 1e-7)


def test_rounding_claims_down_and_up_brackets_the_probability():
    up, mean, down = (ruin_probability(CLASSICAL, 10, 10, f"step=0.05, rule={r}") for r in ("lower", "mean", "upper"))
    exact = references.seal(1, 1, 1, 1.1, 10, 10)
    assert 0.8 * exact < down.value < exact < up.value < 1.2 * exact
    assert_right(mean, exact, 1e-3)
    assert abs(up.value - exact) < up.error


@pytest.mark.parametrize(
    "process",
    [
        "surplus(claims=exponential(mean=1), rate=1, premium=0.8)",
        "surplus(claims=lognormal(mean=0.1, cv=2), rate=3, loading=0)",
        "surplus(claims=pareto(shape=0.9, scale=1), rate=1, premium=1e6)",
        "surplus(claims=exponential(mean=2), waits=lognormal(mean=1, cv=1), premium=2)",
    ],
)
def test_without_net_profit_ultimate_ruin_is_certain(process):
    assert ruin_probability(process, [0, 1e9], "inf").value.tolist() == [1, 1]


def test_ruin_is_impossible_if_each_wait_pays_for_any_claim():
    process = "surplus(claims=gpd(xi=-1, scale=2), waits=discrete(values=[1], probabilities=[1]), premium=2)"
    assert ruin_probability(process, 0, [5, "inf"]).value.tolist() == [0, 0]


@pytest.mark.parametrize("claims", ["gamma(shape=3, scale={})", "weibull(shape=0.6, scale={})"])
def test_units_of_money_and_time_do_not_matter(claims):
    plain = ruin_probability(f"surplus(claims={claims.format(1)}, rate=4, loading=0.2)", 15, 3)
    scaled = ruin_probability(f"surplus(claims={claims.format(7e8)}, rate={4 / 365}, loading=0.2)", 15 * 7e8, 3 * 365)
    assert scaled.value == pytest.approx(plain.value, rel=1e-7)


@pytest.mark.parametrize("claims", ["gamma(shape=2, scale=1)", "lognormal(mean=2, cv=1)"])
def test_a_table_falls_with_capital_and_rises_to_ultimate_ruin(claims):
    capitals = np.array([[0], [0.01], [3], [40]])
    table = ruin_probability(f"surplus(claims={claims}, rate=1, loading=0.5)", capitals, [0, 0.1, 9, 3e3, "inf"]).value
    assert not table[:, 0].any()
    assert (np.diff(table[:, 1:], axis=0) < 0).all()
    assert (np.diff(table[:, :4], axis=1) > 0).all()
    np.testing.assert_allclose(table[:, 3], table[:, 4], rtol=1e-5)
    assert table[0, 4] == pytest.approx(1 / 1.5, rel=1e-9)
