import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from xlrisk.errors import Refusal
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.red.questions import area_in_red, time_in_red

BOTH = (time_in_red, area_in_red)
PARETO, EXPONENTIAL = "pareto(shape=3.5, scale=2.5)", "exponential(mean=1)"
TWO_POINTS = "discrete(values=[1, 5], probabilities=[0.9, 0.1])"


def surplus(claims, rate=2, premium=3, more=""):
    return f"surplus(claims={claims}, rate={rate}, premium={premium}{more})"


def regimes(calm, crisis, generator="[[-0.2, 0.2], [1, -1]]"):
    return f"regimes(states=[{calm}, {crisis}], generator={generator})"


def renewal(claims, waits):
    return f"surplus(claims={claims}, waits={waits}, premium=3)"


PROCESSES = [
    surplus("lognormal(mean=1, cv=1)"),
    regimes(surplus(EXPONENTIAL), surplus("gamma(shape=2, scale=1)", 3, 5)),
    renewal("weibull(shape=0.8, scale=1)", "gamma(shape=3, scale=0.15)"),
    f"cycle(claims={EXPONENTIAL}, rate=2, soft_premium=2, hard_premium=5, threshold=3, hard_duration=1.5)",
    f"cycle(claims={EXPONENTIAL}, rate=2, soft_premium=2, hard_premium=5, switch_time=2)",
]


def gamma_series(shape, rate, premium, capital, horizon, order):
    """From the definition: a Poisson number of gamma claims is a mixture of gamma laws."""
    counts = np.arange(1, 3 * rate * horizon + 200)

    def at(time):
        level, shapes = capital + premium * time, shape * counts
        tails = special.gammaincc(shapes, level)
        terms = shapes * special.gammaincc(shapes + 1, level) - level * tails if order else tails
        return stats.poisson.pmf(counts, rate * time) @ terms

    return integrate.quad(at, 0, horizon, epsabs=0, epsrel=1e-9)[0]


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(
    ("shape", "rate", "premium", "capital", "horizon"),
    [(1, 1, 1.2, 5, 10), (1, 1, 1.2, 0, 0.01), (0.3, 5, 1, 2, 20), (4, 2, 9, 150, 3), (2, 300, 630, 60, 1)],
)
def test_finite_horizons_match_the_series(shape, rate, premium, capital, horizon, order):
    answer = BOTH[order](surplus(f"gamma(shape={shape}, scale=1)", rate, premium), capital, horizon)
    exact = gamma_series(shape, rate, premium, capital, horizon, order)
    assert abs(answer.value - exact) <= 2 * answer.error + 1e-9 * exact < 1e-5 * exact


@pytest.mark.parametrize("premium", [1.01, 1.2, 10])
def test_no_horizon_matches_the_closed_form(premium):
    capitals, decay = np.array([0, 5, 100]), 1 - 1 / premium
    times = np.exp(-decay * capitals) / premium / decay / (premium - 1)
    process = surplus(EXPONENTIAL, 1, premium)
    assert time_in_red(process, capitals, "inf").value == pytest.approx(times, rel=2e-6, abs=0)
    assert area_in_red(process, capitals, "inf").value == pytest.approx(times / decay, rel=2e-6, abs=0)


@pytest.mark.parametrize(
    ("claims", "law"),
    [(PARETO, stats.lomax(3.5, scale=2.5)), ("lognormal(mu=-1, sigma=1.5)", stats.lognorm(1.5, scale=1 / math.e))],
)
def test_no_capital_matches_the_moments_of_the_largest_loss(claims, law):
    profit = 3 - 2 * law.mean()
    mean = law.moment(2) / profit
    square = 2 * law.moment(3) / (3 * profit) + 2 * mean**2
    assert time_in_red(surplus(claims), 0, "inf").value == pytest.approx(mean / profit, rel=1e-6)
    assert area_in_red(surplus(claims), 0, "inf").value == pytest.approx(square / 2 / profit, rel=1e-6)


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("question", BOTH)
def test_every_process_agrees_with_simulation(question, process):
    simulated = question(process, [0, 4], 5, "method=simulation, scenarios=30000")
    assert (np.abs(question(process, [0, 4], 5).value - simulated.value) < 3.5 * simulated.error).all()


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("question", BOTH)
def test_a_long_horizon_is_no_horizon(question, process):
    long, endless = question(process, 4, [3000, "inf"]).value
    assert long == pytest.approx(endless, rel=1e-5)


@pytest.mark.parametrize("horizon", [5, "inf"])
@pytest.mark.parametrize("process", [surplus(PARETO), *PROCESSES])
def test_the_slope_of_the_area_is_minus_the_time(process, horizon):
    """Theorem 2.1."""
    capitals = np.linspace(2, 6, 17)
    areas, times = (question(process, capitals, horizon).value for question in (area_in_red, time_in_red))
    assert areas[0] - areas[-1] == pytest.approx(integrate.romb(times, 0.25), rel=2e-5)


def test_the_slope_of_the_time_counts_the_recoveries():
    """Theorem 2.2, with the expected number of zeros as the integral of premium times density."""
    counts = np.arange(1, 100)
    zeros = integrate.quad(lambda t: 3 * stats.poisson.pmf(counts, 2 * t) @ stats.gamma.pdf(4 + 3 * t, counts), 0, 5)[0]
    low, high = time_in_red(surplus(EXPONENTIAL), [3.99, 4.01], 5).value
    assert (high - low) / 0.02 == pytest.approx(-zeros / 3, rel=1e-4)


def test_with_no_horizon_the_slope_of_the_time_follows_ruin():
    """Each ruin is followed by a geometric number of recoveries."""
    low, high = time_in_red(surplus(PARETO), [9.98, 10.02], "inf").value
    assert (low - high) / 0.04 == pytest.approx(ruin_probability(surplus(PARETO), 10, "inf").value / (3 - 2), rel=1e-4)


@pytest.mark.parametrize("question", BOTH)
def test_lattice_claims_by_counting_and_by_inversion(question):
    counted = question(surplus(TWO_POINTS), [0.5, 2.5, 30.5], 5)
    assert "number of claims" in counted.method
    assert counted.value == pytest.approx(
        question(surplus(TWO_POINTS), [0.5, 2.5, 30.5], 5, "method=lattice").value, rel=2e-6, abs=0
    )


@pytest.mark.parametrize("question", BOTH)
@pytest.mark.parametrize("claims", [EXPONENTIAL, PARETO])
@pytest.mark.parametrize(
    ("waits", "phased"),
    [
        ("gamma(shape=2.0000001, scale=0.25)", "gamma(shape=2, scale=0.25)"),
        ("weibull(shape=1.0000001, scale=0.5)", "exponential(mean=0.5)"),
    ],
)
def test_any_waits_join_up_with_phase_type_ones(question, claims, waits, phased):
    expected = question(renewal(claims, phased), [0, 10], "inf").value
    assert question(renewal(claims, waits), [0, 10], "inf").value == pytest.approx(expected, rel=1e-5)


def test_a_cycle_with_any_waits_is_simulated():
    def cycle(shape):
        waits = f"gamma(shape={shape}, scale=0.25)"
        return f"cycle(claims={EXPONENTIAL}, waits={waits}, soft_premium=2, hard_premium=5, threshold=3)"

    answer = time_in_red(cycle(2.000001), 2, 5, "scenarios=20000")
    assert abs(answer.value - time_in_red(cycle(2), 2, 5).value) < 3.5 * answer.error


def test_a_large_portfolio_is_nearly_normal():
    exact = integrate.quad(lambda t: stats.norm.sf((300 + 1000 * t) / math.sqrt(2e5 * 2 * t)), 0, 1)[0]
    answer = time_in_red(surplus("lognormal(mean=1, cv=1)", 2e5, 2.01e5), 300, 1)
    assert answer.value == pytest.approx(exact, rel=0.01)
    assert answer.error < 1e-5 * exact


def test_units_and_monotony():
    capitals, horizons = np.array([[0], [3], [40]]), [1, 10, math.inf]
    areas = area_in_red(surplus(PARETO), capitals, horizons).value
    monthly = area_in_red(
        surplus("pareto(shape=3.5, scale=2.5e7)", 2 / 12, 3e7 / 12), capitals * 1e7, np.multiply(horizons, 12)
    )
    assert monthly.value == pytest.approx(areas * 12e7, rel=2e-6)
    assert (np.diff(areas, axis=0) < 0).all()
    assert (np.diff(areas, axis=1) > 0).all()
    assert time_in_red(surplus(PARETO), 0, 0).value == 0


def test_a_state_that_is_left_for_good_needs_one_moment_less():
    """Beyond a horizon T, its 2 claims add their stop-loss at the profit of that time."""
    process = regimes(surplus("pareto(shape=1.8, scale=1)"), surplus(EXPONENTIAL), "[[-1, 1], [0, 0]]")
    assert time_in_red(process, 5, "inf").value == pytest.approx(
        time_in_red(process, 5, 500).value + 2 * 505**-0.8 / 0.8, rel=1e-3
    )
    with pytest.raises(Refusal, match="infinite"):
        area_in_red(process, 5, "inf")


@pytest.mark.parametrize("method", ["auto", "simulation", "asymptotic"])
@pytest.mark.parametrize(
    ("question", "process", "horizon"),
    [
        (time_in_red, surplus("pareto(shape=2, scale=1)"), "inf"),
        (area_in_red, surplus("pareto(shape=3, scale=1)"), "inf"),
        (area_in_red, surplus("pareto(shape=1, scale=1)"), 5),
        (area_in_red, surplus("pareto(shape=0.9, scale=1)", more=", dependence=comonotonic()"), 5),
        (time_in_red, surplus(EXPONENTIAL, 3), "inf"),
        (time_in_red, renewal(EXPONENTIAL, "lognormal(mean=0.3, cv=1)"), "inf"),
        (time_in_red, regimes(surplus(EXPONENTIAL), surplus(EXPONENTIAL, 20)), "inf"),
        (time_in_red, surplus(EXPONENTIAL, more=", dependence=common_claim(p=0.1)"), "inf"),
        (area_in_red, surplus(EXPONENTIAL, more=", dependence=gaussian(rho=0.1)"), "inf"),
    ],
)
def test_infinite_values_are_refused(question, process, horizon, method):
    with pytest.raises(Refusal, match="is infinite") as refusal:
        question(process, 100, horizon, f"method={method}")
    assert len(str(refusal.value)) < 250
