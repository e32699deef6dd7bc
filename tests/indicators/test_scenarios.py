"""Tables, simulation and the mirror algorithm."""

import numpy as np
import pytest
from scipy import optimize

from tests.indicators.references import common_rank, costs, exponentials, least_cost, over_periods, paretos, portfolio
from xlrisk.errors import Refusal
from xlrisk.indicators.questions import allocate_optimal, indicator

INDICATORS = ["I", "I_stopped", "J", "local"]


@pytest.mark.parametrize("name", INDICATORS)
@pytest.mark.parametrize("seed", range(6))
def test_a_table_reaches_the_minimum_of_a_linear_programme(seed, name):
    generator = np.random.default_rng(seed)
    losses = generator.gamma(1, [9, 4, 2], (40, 1 + seed % 3, 3)) - 2
    losses = losses.round() if seed % 2 else losses  # with ties
    weights, net = [1, 1, 1] if seed < 3 else [1, 2.5, 0.5], np.cumsum(losses, axis=1)
    options = f"weights={weights}"
    amounts = allocate_optimal(losses, 15.5, name, options).value
    least = least_cost(net, 15.5, name, weights)
    assert costs(net, amounts, name, weights=np.array(weights)).mean() == pytest.approx(least)
    assert indicator(losses, amounts, name, options).value == pytest.approx(least)


def test_a_power_penalty_on_a_table_matches_a_direct_search():
    net = np.random.default_rng(1).gamma(2, [5, 3], (500, 1, 2))
    search = optimize.minimize_scalar(lambda x: costs(net, [x, 20 - x], "J", 2.5).mean(), bounds=(0, 20))
    assert allocate_optimal(net[:, 0], 20, "J", "power=2.5").value[0] == pytest.approx(search.x, abs=1e-4)


def test_a_period_column_makes_paths():
    losses = np.random.default_rng(2).normal([1, 0], [5, 2], (30, 3, 2))
    rows = [[path + 1, period + 1, *losses[path, period]] for period in (2, 0, 1) for path in range(30)]
    value = indicator([["Scenario", "Period", "Motor", "Fire"], *rows], [4, 1], "I_stopped").value
    assert value == pytest.approx(costs(np.cumsum(losses, axis=1), [4, 1], "I_stopped").mean())


def test_a_flat_minimum_is_symmetric_and_remarked_on():
    answer = allocate_optimal([[10.0, 0.0], [0.0, 10.0], [1.0, 1.0]], 12, "I")
    assert answer.value.tolist() == [6, 6]
    assert any("flat: Line 1 can have from 2 to 10" in note for note in answer.notes)


def test_a_table_in_which_too_little_counts_is_refused():
    losses = np.random.default_rng(3).exponential([20, 4], (2000, 2))
    with pytest.raises(Refusal, match="capital: .* only 3 of the 2,000"):
        allocate_optimal(losses, np.sort(losses.sum(axis=1))[-3], "J")


@pytest.mark.parametrize(("name", "truth"), [("I", 38.45745415), ("J", 49.0884376158)])
def test_standard_errors_match_the_actual_errors(name, truth):
    tables = np.random.default_rng(4).exponential([20, 4], (40, 3000, 2))
    on_tables = [allocate_optimal(table, 50, name) for table in tables]
    options = [f"method=simulation, scenarios=4096, seed={seed}" for seed in range(1, 21)]
    simulated = [allocate_optimal(exponentials(20, 4), 50, name, option) for option in options]
    for answers in (on_tables, simulated):
        actual, claimed = np.square([(answer.value[0] - truth, answer.errors[0]) for answer in answers]).mean(axis=0)
        assert 0.5 < np.sqrt(actual / claimed) < 1.5


@pytest.mark.parametrize("name", INDICATORS)
def test_blocks_over_periods_match_plain_simulation(name):
    generator, shape = np.random.default_rng(5), (300_000, 3)
    block = generator.exponential([60, 24], (*shape, 2)) / generator.gamma(4, size=(*shape, 1))
    net = np.cumsum(np.dstack([block, generator.exponential(12, shape)]) - [15, 6, 9], axis=1)
    risk = over_periods(portfolio("correlated_pareto(shape=4, scales=[60, 24])", "exponential(mean=12)"), 3, [15, 6, 9])
    answer = allocate_optimal(risk, 70, name, "scenarios=65536")
    batches = np.array([common_rank(batch, 70, name) for batch in np.split(net, 16)])
    errors = np.hypot(answer.errors, batches.std(axis=0, ddof=1) / 4)
    assert (np.abs(answer.value - batches.mean(axis=0)) < 4 * errors).all()
    answer, plain = indicator(risk, [40, 15, 15], name, "scenarios=65536"), costs(net, [40, 15, 15], name)
    assert answer.value == pytest.approx(plain.mean(), abs=4 * np.hypot(answer.error, plain.std() / len(plain) ** 0.5))


def test_premiums_may_differ_by_period():
    net = np.cumsum(np.random.default_rng(6).exponential([6, 3], (200_000, 2, 2)) - [[2, 5], [9, 0]], axis=1)
    risk = over_periods(exponentials(6, 3), 2, [[2, 5], [9, 0]])
    assert allocate_optimal(risk, 12).value == pytest.approx(common_rank(net, 12, "I"), abs=0.05)


@pytest.mark.parametrize(
    ("risk", "capital", "name"),
    [
        (exponentials(20, 12, 4), 900, "I"),
        (exponentials(20, 12, 4), 900, "J"),
        (exponentials(20, 12, 4), 1, "I"),
        ("correlated_pareto(shape=3, scales=[60, 30, 12])", 2e4, "J"),
        (exponentials(20, 10, dependence="student(df=4, rho=0.3)"), 700, "J"),
    ],
)
def test_rare_events_are_sampled_and_match_the_exact_answer(risk, capital, name):
    options, truth = "method=simulation, scenarios=32768", allocate_optimal(risk, capital, name).value
    answer = allocate_optimal(risk, capital, name, options)
    assert "importance" in answer.method
    assert answer.errors.max() < 0.01 * capital
    assert answer.value == pytest.approx(truth, abs=4 * answer.errors.max())
    value = indicator(risk, truth, name, options)
    assert value.value == pytest.approx(indicator(risk, truth, name).value, abs=4 * value.error)


def test_spare_capital_goes_to_the_line_that_may_need_it():
    lines = "gamma(mean=2, cv=0.8)", "discrete(values=[0, 5, 20], probabilities=[0.6, 0.3, 0.1])"
    risk = portfolio(*lines, dependence="survival(of=clayton(theta=3))")
    simulated = allocate_optimal(risk, 14, "I", "method=simulation, scenarios=16384")
    assert simulated.value == pytest.approx(allocate_optimal(risk, 14, "I").value)


def test_what_scenarios_cannot_reach_is_refused():
    with pytest.raises(Refusal, match="capital: .*noise"):
        allocate_optimal(exponentials(20, 12, 4, dependence="clayton(theta=1)"), 1e6, "J", "scenarios=4096")
    with pytest.raises(Refusal, match="portfolio: .*too rare to simulate"):
        indicator(paretos(60, 30, 12, shape=2.5), [50, 30, 20], "J", "power=2")


def test_the_mirror_algorithm_nears_the_minimum_and_owns_to_its_bias():
    answer = allocate_optimal(exponentials(20, 4), 50, "I", "method=mirror")
    assert answer.value == pytest.approx([38.457, 11.543], abs=0.3)
    assert "bias" in answer.notes[-1]
    table = np.random.default_rng(7).exponential([20, 4], (5000, 2))
    mirrored = allocate_optimal(table, 50, "I", "method=mirror, scenarios=4000").value
    assert mirrored == pytest.approx(allocate_optimal(table, 50, "I").value, abs=0.6)


def test_a_simulated_minimum_that_is_flat_is_remarked_on():
    # Every line is always short, so each unit saves the same anywhere.
    lines = (f"gpd(xi=0, scale={scale}, location=30)" for scale in (1, 2, 3))
    answer = allocate_optimal(portfolio(*lines), 45, "J", "scenarios=4096")
    assert answer.value == pytest.approx([15, 15, 15], abs=0.01)
    assert "flat" in answer.notes[-1]


def test_the_error_covers_a_stretch_that_is_flat_only_in_the_sample():
    kept = "net(of=lognormal(mean=1, cv=2), attachment=3, limit=20)"
    risk = f"portfolio(lines=[{kept}, {kept}, pareto(shape=2.5, scale=10)], dependence=comonotonic())"
    answer = allocate_optimal(risk, 154.5, "J", "method=simulation")
    assert (np.abs(answer.value - [3, 3, 148.5]) <= 3 * answer.errors + 1e-12).all()
