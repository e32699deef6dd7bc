"""Rare-event simulation over long horizons, and in regimes whose claims are not Poisson."""

import numpy as np
import pytest

import xlrisk


@pytest.mark.parametrize("seed", [1, 2])
def test_a_long_horizon_counts_its_late_dates(seed):
    process = (
        "surplus(claims=layer(of=pareto(shape=3.5, scale=2.5), attachment=0.5, limit=1), rate=1, premium=2, "
        "dependence=gaussian(rho=0.6))"
    )
    finite, endless = (xlrisk.area_in_red(process, [0.37, 2.1], horizon, f"seed={seed}") for horizon in (300, "inf"))
    assert (np.abs(finite.value - endless.value) < 3.5 * np.hypot(finite.errors, endless.errors)).all()


@pytest.mark.parametrize(
    ("measure", "capital", "crisis_waits"),
    [
        (xlrisk.ruin_probability, 4.3, "waits=gamma(shape=3, scale=0.1)"),
        (xlrisk.ruin_probability, 45.3, "waits=gamma(shape=3, scale=0.1)"),
        (xlrisk.time_in_red, 15.3, "waits=gamma(shape=2, scale=0.5)"),
        (xlrisk.area_in_red, 30.3, "rate=2"),
    ],
)
def test_a_common_amount_in_regimes_with_erlang_waits(measure, capital, crisis_waits):
    def process(claims, dependence="independent()"):
        calm = "surplus(claims=exponential(mean=1), waits=gamma(shape=2, scale=0.5), premium=2)"
        crisis = f"surplus(claims={claims}, {crisis_waits}, premium=1, dependence={dependence})"
        return f"regimes(states=[{calm}, {crisis}], generator=[[-0.3, 0.3], [2, -2]])"

    parts = [measure(process(f"discrete(values=[{amount}], probabilities=[1])"), capital, 4) for amount in (1, 3)]
    answer = measure(process("discrete(values=[1, 3], probabilities=[0.9, 0.1])", "comonotonic()"), capital, 4)
    assert all(part.seed is None for part in parts)
    assert (
        abs(answer.value - np.dot([0.9, 0.1], [part.value for part in parts])) < 4 * answer.error < 0.04 * answer.value
    )
