"""Simulated ruin and sample paths."""

import math

import numpy as np
import pytest
from scipy import optimize

from tests.ruin import references
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.sample_paths import surplus_paths

CYCLE = "cycle(claims=erlang_mixture(weights=[0.8, 0.2], shapes=[1, 4], scale=1), soft_loading=0, hard_loading=1.5, "


@pytest.mark.parametrize(
    ("process", "horizon"),
    [
        ("surplus(claims=pareto(shape=2.5, scale=2), rate=1, loading=0.3)", 5),
        ("surplus(claims=pareto(shape=2.5, scale=2), rate=1, loading=0.3)", "inf"),
        ("surplus(claims=discrete(values=[1, 4], probabilities=[0.7, 0.3]), rate=1, premium=2)", 5),
        (CYCLE + "rate=2, threshold=3, hard_duration=1)", 3),
        (CYCLE + "rate=2, threshold=3, trigger=component, switch_rate=0.3)", "inf"),
        (CYCLE + "waits=gamma(shape=3, rate=2), switch_rate=2, hard_duration=0.5)", 3),
        (CYCLE + "waits=gamma(shape=2, rate=2), hard_rate=2, switch_time=1)", 3),
    ],
)
def test_simulation_agrees_with_the_other_methods(process, horizon):
    simulated = ruin_probability(process, [0, 4], horizon, "method=simulation, scenarios=50000")
    assert (simulated.scenarios, simulated.method) == (50_000, "simulation")
    np.testing.assert_allclose(simulated.error, np.sqrt(simulated.value * (1 - simulated.value) / 50_000))
    assert (np.abs(simulated.value - ruin_probability(process, [0, 4], horizon).value) < 3.5 * simulated.error).all()


def test_waits_that_are_not_phase_type():
    process = "surplus(claims=exponential(mean=1), waits=gamma(shape=0.5, rate=0.5), premium=2)"
    finite, ultimate = (ruin_probability(process, 3, t, "method=simulation, scenarios=50000") for t in (5, "inf"))
    assert abs(finite.value - references.renewal_with_exponential_claims(0.5, 2, 3, 5)) < 3.5 * finite.error
    root = optimize.brentq(lambda r: (1 + 4 * r) ** -0.5 - 1 + r, 1e-3, 1)
    assert abs(ultimate.value - (1 - root) * math.exp(-3 * root)) < 3.5 * ultimate.error


def test_a_claim_at_the_horizon_counts_and_a_surplus_of_zero_is_no_ruin():
    claims, waits = "discrete(values=[0.2], probabilities=[1])", "discrete(values=[0.1], probabilities=[1])"
    process = f"surplus(claims={claims}, waits={waits}, premium=1)"
    assert ruin_probability(process, [0.29, 0.3], 0.3, "method=simulation, scenarios=1000").value.tolist() == [1, 0]


def test_the_seed_fixes_the_result():
    process = CYCLE + "rate=2, threshold=3)"
    values = [ruin_probability(process, 2, 2, f"method=simulation, scenarios=9999, seed={s}").value for s in (1, 2, 1)]
    assert values[0] == values[2] != values[1]


def test_paths_of_a_process_with_no_chance_in_it():
    claims, waits = "discrete(values=[3], probabilities=[1])", "discrete(values=[1], probabilities=[1])"
    process = f"cycle(claims={claims}, waits={waits}, soft_premium=1, hard_premium=4, threshold=2)"
    table = surplus_paths(process, 10, 2.5, paths=2, steps=5).value
    surplus = [10, 10.5, 8, 10, 9, 11]
    np.testing.assert_allclose(table, np.column_stack([np.arange(6) / 2, surplus, surplus]), atol=1e-12)


def test_paths_drift_by_the_net_profit():
    table = surplus_paths("surplus(claims=exponential(mean=1), rate=50, premium=60)", 5, 10, 100, 2).value
    assert table[-1, 1:].mean() == pytest.approx(105, abs=3.5 * math.sqrt(1000 / 100))
    assert table[-1, 1:].std() == pytest.approx(math.sqrt(1000), rel=0.25)
