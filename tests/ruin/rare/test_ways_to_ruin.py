"""Ways to a rare ruin that a pilot alone would miss, and the devices that find them."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from tests.ruin.rare import brute
from tests.ruin.rare.test_dependent_claims import surplus
from tests.ruin.rare.test_rival_samplers import assert_agrees
from xlrisk.models.model import parse
from xlrisk.numerics.deadline import Allowance
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.rare.claims import Claims
from xlrisk.ruin.rare.dice import Dice
from xlrisk.ruin.rare.estimate import sample
from xlrisk.ruin.rare.guards import guards
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.run import Run
from xlrisk.ruin.rare.sampler import Sampler
from xlrisk.ruin.rare.timeline import draw_timeline

EXPONENTIAL = "exponential(mean=1)"

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the product silences them a level above these parts


def layout_of(process, horizon):
    return Layout(parse(process).environment, horizon)


def mean_from(layout, proposal, capital, paths):
    """With its standard error, from paths that end at their ruin."""
    sampler = Sampler(layout, "ruin", np.array([float(capital)]), True, 1)
    values = np.hstack([sampler.draw(proposal, 2000, sampler.capitals).values[0] for _ in range(paths // 2000)])
    return values.mean(), values.std() / np.sqrt(values.size)


@pytest.mark.parametrize(
    ("process", "capitals"),
    [
        (surplus(EXPONENTIAL, "partition(repeat=0.3)", 100, 200), [56]),
        (surplus(EXPONENTIAL, "partition(repeat=0.1)", 20, 30), [15, 30]),
        (surplus(EXPONENTIAL, "partition(size=12)", 100, 200), [140]),
    ],
)
def test_early_ruin_by_one_long_run_of_large_claims_against_no_horizon(process, capitals):
    assert_agrees(ruin_probability(process, capitals, 10), ruin_probability(process, capitals, "inf").value)


@pytest.mark.parametrize("claims", [EXPONENTIAL, "pareto(shape=4, scale=3)"])
def test_the_guards_alone_find_ruin_by_runs(claims):
    process = surplus(claims, "partition(repeat=0.5)", 1, 4)
    layout = layout_of(process, 300)
    value, error = mean_from(layout, guards(layout, np.array([25.0])), 25, 20_000)
    assert abs(value - ruin_probability(process, 25, "inf").value) < 3.5 * error < 0.2 * value


def test_the_guards_alone_find_ruin_by_a_common_amount():
    """Given that amount, claims are independent, and a deterministic method serves."""
    amounts, chances, capital = [1, 2, 9], np.array([0.7, 0.2999, 0.0001]), 60
    layout = layout_of(
        surplus(f"discrete(values={amounts}, probabilities={chances.tolist()})", "common_claim(p=0.25)", 1, 2.5), 100
    )
    laws = (f"discrete(values={amounts}, probabilities={(0.75 * chances + 0.25 * own).tolist()})" for own in np.eye(3))
    expected = chances @ [ruin_probability(surplus(law, rate=1, premium=2.5), capital, 100).value for law in laws]
    value, error = mean_from(layout, guards(layout, np.array([float(capital)])), capital, 20_000)
    assert abs(value - expected) < 3.5 * error < 0.2 * value


@pytest.mark.parametrize("shared", ["clayton(theta=0.1)", "common_claim(p=beta(a=1, b=60))"])
def test_ruin_by_what_is_shared_counts_beside_ruin_by_runs(shared):
    runs = "partition(repeat=0.3)"
    both, *parts = (
        ruin_probability(surplus(EXPONENTIAL, dependence, 1, 2), 45, 400, "scenarios=30000")
        for dependence in (f"mixture(weights=[0.5, 0.5], parts=[{shared}, {runs}])", shared, runs)
    )
    error = np.linalg.norm([both.error, *(part.error / 2 for part in parts)])
    assert abs(both.value - sum(part.value for part in parts) / 2) < 3.5 * error < 0.2 * both.value


@pytest.mark.parametrize("waits", ["rate=1", "waits=gamma(shape=2, scale=0.5)"])
def test_paths_that_are_cut_early_still_count_late_ruin(waits):
    calm, lean = (f"surplus(claims={EXPONENTIAL}, {waits}, premium={premium})" for premium in (1.5, 0.9))
    process = f"regimes(states=[{calm}, {lean}], generator=[[-0.1, 0.1], [0.2, -0.2]])"
    layout = layout_of(process, 30)
    value, error = mean_from(layout, replace(layout.part(layout.nominal), reaches=np.array([6.0])), 5, 120_000)
    assert abs(value - ruin_probability(process, 5, 30).value) < 3.5 * error < 0.1 * value


@pytest.mark.parametrize("seed", range(6))
def test_a_fit_keeps_its_aim_at_a_far_factor(seed):
    process = surplus("pareto(shape=2.5, scale=1)", "survival(of=clayton(theta=2))")
    answer = ruin_probability(process, 1e5, 2, f"scenarios=8000, seed={seed}")
    limit = ruin_probability(process, 1e5, 2, "method=asymptotic").value
    assert abs(answer.value - limit) < 3.5 * answer.error < 0.12 * limit


@pytest.mark.parametrize("stops", [False, True])
def test_a_high_concentration_against_plain_simulation(stops):
    rng, shape, capital = np.random.default_rng(1), (100_000, 70), 30.0
    times = rng.exponential(size=shape).cumsum(axis=1)
    means, errors = brute.measures(times, -np.log(brute.restaurant(rng, shape, 8)), capital, 1.5, 40)
    layout = layout_of(surplus(EXPONENTIAL, "partition(concentration=8)", 1, 1.5), 40)
    run = Run(Sampler(layout, "ruin", np.array([capital]), stops, 1), 60_000, Allowance(1)).continued()
    assert abs(run.means[0] - means[0]) < 3.5 * np.hypot(run.errors[0], errors[0]) < 0.12 * means[0]


def test_drawing_a_pool_first_leaves_the_partition_as_it_was():
    """Ewens's mean number of groups, with and without the credits."""
    waits = "discrete(values=[1], probabilities=[1])"
    process = f"surplus(claims={EXPONENTIAL}, waits={waits}, premium=2, dependence=partition(concentration=5))"
    layout, count = layout_of(process, 30), 20_000
    dice = Dice(layout, layout.part(layout.nominal), count, np.random.default_rng(1))
    claims = Claims(dice, draw_timeline(dice, np.full(count, 30.0)))
    groups, expected = np.bincount(claims.paths), (5 / (5 + np.arange(30))).sum()
    for values in (groups, groups * claims.credits()):
        assert abs(values.mean() - expected) < 3.5 * scipy.stats.sem(values) < 0.03 * expected
    assert claims.credits().std() > 0.1


@pytest.mark.parametrize("dependence", ["partition(concentration=2.01)", "partition(repeat=0.5)", "comonotonic()"])
def test_a_tiny_capital_is_like_none(dependence):
    environment = parse(surplus("discrete(values=[0, 5], probabilities=[0.9, 0.1])", dependence, 1, 1.3)).environment
    tiny, none = (sample(environment, np.array([capital]), 40, "ruin", 20_000, 1) for capital in (1e-9, 0.0))
    assert abs(tiny.value - none.value) < 3.5 * np.hypot(tiny.errors, none.errors) < 0.1 * none.value
