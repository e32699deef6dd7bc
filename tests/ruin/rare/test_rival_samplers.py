"""Rare ruin within a horizon of many claims, where the two kinds of sampler compete."""

import numpy as np
import pytest

from xlrisk.answer import Answer
from xlrisk.models.model import parse
from xlrisk.models.options import SamplingOptions
from xlrisk.numerics.deadline import Allowance
from xlrisk.ruin.accuracy import HURRIED
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.rare import run
from xlrisk.ruin.rare.estimate import judged, sample
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.pilot import Pilot
from xlrisk.ruin.rare.sampler import Sampler
from xlrisk.ruin.register import Declined

SMALL = "pareto(shape=5, scale=0.3)"


def assert_agrees(answer, expected):
    assert (answer.errors < 0.01 * answer.value).all()
    assert (np.abs(answer.value - expected) < 3.5 * answer.errors).all()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_late_ruin_by_one_large_claim_counts(seed):
    process = f"surplus(claims={SMALL}, premium=1.9, waits=gamma(shape=8, scale=0.125))"
    capitals = np.array([0.4, 1.2])
    estimate = sample(parse(process).environment, capitals, 50, "ruin", None, seed)
    assert_agrees(estimate, ruin_probability(process, capitals, 50).value)


def test_ruin_runs_on_to_one_percent_when_patience_is_out(monkeypatch):
    process, capitals = f"surplus(claims={SMALL}, premium=1.5, waits=gamma(shape=4, scale=0.25))", np.zeros(1)
    monkeypatch.setattr(run, "_PATIENCE", 1e5)
    estimate = sample(parse(process).environment, capitals, 30, "ruin", None, 0)
    assert_agrees(estimate, ruin_probability(process, capitals, 30).value)


def test_a_run_that_is_out_of_time_says_so(monkeypatch):
    process = parse(f"surplus(claims={SMALL}, premium=1.5, waits=gamma(shape=4, scale=0.25))")
    monkeypatch.setattr(run, "_PATIENCE", 1e5)
    monkeypatch.setattr(Allowance, "used", 5.5)
    estimate = sample(process.environment, np.zeros(1), 30, "ruin", None, 1)
    assert "cut short" in estimate.notes[0]


def test_a_tilt_that_crowds_the_paths_with_claims():
    process, capitals = "surplus(claims=beta(a=2, b=2), premium=2, rate=1)", np.array([0, 1.41])
    estimate = sample(parse(process).environment, capitals, 100, "ruin", None, 7)
    assert_agrees(estimate, ruin_probability(process, capitals, 100).value)


def test_a_value_too_small_to_resolve_does_not_refuse_the_others():
    claims, waits = "discrete(values=[0.2, 1], probabilities=[0.7, 0.3])", "lognormal(mean=1, cv=0.24)"
    process = f"surplus(claims={claims}, premium=1.6, waits={waits}, dependence=gaussian(rho=0.1))"
    both, alone = ruin_probability(process, [0, 2.4], 3), ruin_probability(process, 0, 3, "seed=1")
    assert both.value[1] == 0 < both.errors[1]
    assert "shown as 0" in both.notes[-1]
    assert abs(both.value[0] - alone.value) < 3.5 * np.hypot(both.errors[0], alone.error)


@pytest.mark.parametrize(
    ("value", "error", "is_zero"), [(4e-13, 6e-14, True), (4e-13, 1.9e-13, False), (4e-12, 6e-13, False)]
)
def test_a_poor_estimate_is_zero_only_if_it_is_surely_tiny(value, error, is_zero):
    answer = Answer(np.array([0.1, value]), "simulation", np.array([1e-4, error]), 1000, 1)
    if is_zero:
        assert judged(answer, np.arange(2.0), SamplingOptions()).value.tolist() == [0.1, 0]
    else:
        with pytest.raises(Declined, match="at a capital of 1 the event is too rare"):
            judged(answer, np.arange(2.0), SamplingOptions())


def test_the_samplers_agree_on_runs_that_the_horizon_cuts_short():
    calm = "surplus(claims=exponential(mean=1), rate=2, premium=4)"
    crisis = "surplus(claims=exponential(mean=1), rate=3, premium=4, dependence=partition(repeat=0.8))"
    layout = Layout(parse(f"regimes(states=[{calm}, {crisis}], generator=[[-1, 1], [2, -2]])").environment, 2)
    with np.errstate(all="ignore"):
        first, second = (
            run.Run(Sampler(layout, "ruin", np.array([3.0, 25]), stops, 1), 100_000, Allowance(1)).continued()
            for stops in (False, True)
        )
    errors = np.hypot(first.errors, second.errors)
    assert (errors < 0.025 * first.means).all()
    assert (np.abs(first.means - second.means) < 3.5 * errors).all()


def test_a_poor_fit_is_made_again(monkeypatch):
    process, capitals = "surplus(claims=lognormal(mean=1, cv=1.5), rate=1, premium=1.4)", np.array([70.0])
    budgets, fit = [], Pilot.fit
    monkeypatch.setattr(run, "_PILOTS", (run._PILOTS[0], run._PILOTS[1]._replace(work=5e5)))
    monkeypatch.setattr(Pilot, "fit", lambda pilot, paths, work: budgets.append(work) or fit(pilot, paths, work))
    estimate = sample(parse(process).environment, capitals, 400, "ruin", None, 3)
    assert 5e5 in budgets
    assert_agrees(estimate, ruin_probability(process, capitals, 400).value)


@pytest.mark.parametrize(("error", "used", "is_out"), [(0.012, 5.5, False), (0.02, 5.5, True), (0.012, 10.5, True)])
def test_only_a_run_near_its_goal_gets_twice_the_time(monkeypatch, error, used, is_out):
    layout = Layout(parse(f"surplus(claims={SMALL}, premium=1.5, rate=1)").environment, 2)
    with np.errstate(all="ignore"):
        own = run.Run(Sampler(layout, "ruin", np.ones(1), False, 1), 1000, Allowance(1))
    own.errors = error * own.means
    monkeypatch.setattr(Allowance, "used", used)
    assert own._is_out_of_time == is_out


def test_a_run_that_was_cut_short_is_not_told_to_run_longer():
    answer = Answer(np.array([1e-5]), "simulation", np.array([2e-7]), 1000, 1).noting(HURRIED)
    assert judged(answer, np.ones(1), SamplingOptions()).notes[-1] == "The standard error is above 1%."
