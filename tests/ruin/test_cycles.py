"""Ruin in reinsurance cycles."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

from tests.ruin.references import THESIS_SCALE, THESIS_SHAPES, THESIS_WEIGHTS, between, stepping_back, thesis_cycle
from xlrisk.ruin.probability import ruin_probability


def exponential(x):
    return np.exp(-x)


def cycle(rest):
    return f"cycle(claims=exponential(mean=1), rate=2, soft_premium=2, hard_premium=5, {rest})"


HARD = (5, 2, [(1, exponential)])
CALM = (2, 2, [(0, exponential)])
TRIGGERED = (2, 2, [(0, between(exponential, high=3)), (1, between(exponential, 3))])
BY_CHANCE = (2, 2, [(0, between(exponential, share=1 - math.exp(-3))), (1, between(exponential, share=math.exp(-3)))])
HALF_TRIGGERED = (2, 2, [TRIGGERED[2][0], *((phase, between(exponential, 3, share=0.5)) for phase in (0, 1))])


@pytest.mark.parametrize(
    ("rest", "phases", "changes"),
    [
        ("threshold=3", [TRIGGERED, HARD], {}),
        ("threshold=3, trigger=component", [BY_CHANCE, HARD], {}),
        ("threshold=3, hard_duration=1.5", [TRIGGERED, HARD], {"generator": [[0, 0], [2 / 3, -2 / 3]]}),
        ("switch_rate=0.4, hard_duration=0.5", [CALM, HARD], {"generator": [[-0.4, 0.4], [2, -2]]}),
        (
            "threshold=3, trigger_probability=0.5, switch_rate=0.2",
            [HALF_TRIGGERED, HARD],
            {"generator": [[-0.2, 0.2], [0, 0]]},
        ),
        ("switch_time=1", [CALM, HARD], {"dated": (1, [1, 1])}),
        ("start=hard, switch_time=1, threshold=3", [TRIGGERED, HARD], {"dated": (1, [0, 0])}),
        (
            "threshold=3, hard_rate=3, hard_claims=pareto(shape=2, scale=1)",
            [TRIGGERED, (5, 3, [(1, lambda x: (1 + x) ** -2.0)])],
            {},
        ),
    ],
)
def test_each_kind_of_change(rest, phases, changes):
    expected = stepping_back(phases, 4, 3, **changes)[int("start=hard" in rest)]
    assert ruin_probability(cycle(rest), 4, 3).value == pytest.approx(expected, rel=3e-5)


def test_three_phases_with_moves_by_the_size_of_the_claim():
    states = ", ".join(f"surplus(claims=exponential(mean=1), rate=2, premium={premium})" for premium in (2, 3, 5))
    moves = "[[1, 2, 1], [1, 3, 3], [2, 3, 2], [2, 1, 0, 0.25]]"
    phases = [
        (2, 2, [(0, between(exponential, 0, 1)), (1, between(exponential, 1, 3)), (2, between(exponential, 3))]),
        (
            3,
            2,
            [
                (0, between(exponential, 0, 2, 0.25)),
                (1, between(exponential, 0, 2, 0.75)),
                (2, between(exponential, 2)),
            ],
        ),
        (5, 2, [(2, exponential)]),
    ]
    generator = [[0, 0, 0], [0, 0, 0], [0, 1, -1]]
    for start, expected in enumerate(stepping_back(phases, 4, 3, generator), 1):
        process = f"phased_cycle(states=[{states}], moves={moves}, generator={generator}, start={start})"
        assert ruin_probability(process, 4, 3).value == pytest.approx(expected, rel=3e-5)


@pytest.mark.parametrize(
    ("change", "options", "expected", "tolerance"),
    [
        ("threshold=25, trigger=component", "method=erlangization, stages=50", 0.023825694, 1e-7),
        ("threshold=25, trigger=component", None, 0.02382562, 2e-7),
        ("threshold=25, trigger=component", "method=lattice", 0.02382562, 1e-6),
        ("threshold=25", None, 0.023686, 3e-5),
        ("switch_rate=0.0066628", None, 0.025204, 3e-5),
    ],
)
def test_the_example_of_barges(change, options, expected, tolerance):
    assert ruin_probability(thesis_cycle(change), 30, 5, options).value == pytest.approx(expected, rel=tolerance)


def test_barges_printed_figure_is_within_the_rounding_of_his_weights():
    chance = THESIS_WEIGHTS @ stats.gamma.sf(25, THESIS_SHAPES, scale=THESIS_SCALE)
    driven = ruin_probability(thesis_cycle("threshold=25, trigger=component"), 30, 5).value
    independent = ruin_probability(thesis_cycle(f"switch_rate={2 * chance}"), 30, 5).value
    assert 1 - driven / independent == pytest.approx(0.0548, abs=2e-4)


def test_erlangization_solves_the_whole_fluid_model():
    def before_erlang_time(stages):
        """The Riccati equation over all stages at once, by plain iteration."""
        clock = stages / 3 * (np.eye(stages, k=1) - np.eye(stages))
        per_premium = np.kron(np.eye(stages), np.diag([1 / 2, 1 / 5]))
        waiting = per_premium @ (np.kron(clock, np.eye(2)) + np.kron(np.eye(stages), [[-2.4, 0.4], [2, -4]]))
        upcrossings, identity = np.zeros_like(waiting), np.eye(2 * stages)
        for _ in range(300):
            upcrossings = np.linalg.solve(identity - waiting, 2 * per_premium + upcrossings @ upcrossings)
        return (upcrossings @ linalg.expm(4 * (upcrossings - identity)))[0].sum()

    answer = ruin_probability(cycle("switch_rate=0.4, hard_duration=0.5"), 4, 3, "stages=3")
    assert answer.value == pytest.approx(4 * before_erlang_time(4) - 3 * before_erlang_time(3), rel=1e-10)


@pytest.mark.parametrize("rest", ["threshold=3, trigger=component, hard_duration=1", "switch_time=1"])
def test_erlangization_converges_as_the_square_of_the_stages(rest):
    limit = ruin_probability(cycle(rest), 4, 3).value
    few, many = (ruin_probability(cycle(rest), 4, 3, f"stages={stages}") for stages in (40, 80))
    assert (few.value - limit) / (many.value - limit) == pytest.approx(4, rel=0.15)
    assert many.error / 3 < abs(many.value - limit) < many.error


@pytest.mark.parametrize("horizon", [4, "inf"])
def test_matrices_and_lattice_agree_with_other_waits_in_each_phase(horizon):
    process = (
        "cycle(claims=erlang_mixture(weights=[0.9, 0.1], shapes=[1, 6], scale=1), waits=gamma(shape=2, rate=3), "
        "hard_rate=2, soft_loading=-0.1, hard_loading=0.8, threshold=4, trigger=component, hard_duration=3)"
    )
    exact, lattice = (ruin_probability(process, [0, 12], horizon, f"method={name}") for name in ("exact", "lattice"))
    np.testing.assert_allclose(lattice.value, exact.value, rtol=2e-6)


@pytest.mark.parametrize(
    ("rest", "premium"),
    [("start=soft", 2), ("threshold=500", 2), ("switch_time=3", 2), ("switch_time=0", 5), ("start=hard", 5)],
)
def test_a_cycle_that_never_changes_is_a_surplus(rest, premium):
    plain = ruin_probability(f"surplus(claims=exponential(mean=1), rate=2, premium={premium})", 4, 3)
    assert ruin_probability(cycle(rest), 4, 3).value == pytest.approx(plain.value, rel=1e-6)


def test_a_threshold_of_zero_hardens_the_market_at_the_first_claim():
    # Ruin is the first claim's, or later at the hard premium with probability 0.4 exp(-0.6 x).
    expected = 0.4 * math.exp(-0.6 * 4) / 0.4 * 2 / (2 + 0.6 * 2)
    assert ruin_probability(cycle("threshold=0"), 4, "inf").value == pytest.approx(expected, rel=1e-7)


def test_ultimate_ruin_follows_the_profit_of_the_whole_cycle():
    def ultimate(duration):
        process = cycle(f"switch_rate=1, hard_duration={duration}").replace("soft_premium=2", "soft_premium=1")
        return ruin_probability(process, 50, "inf").value

    assert ultimate(0.3) == ultimate(1 / 3) == 1
    assert 1 > ultimate(0.34) > ultimate(1) > 0
