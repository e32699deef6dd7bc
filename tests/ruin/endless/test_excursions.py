"""Runs of equal claims and any waits, against models that a deterministic method reaches."""

import numpy as np
import pytest
from scipy import integrate, optimize

import xlrisk
from xlrisk.ruin.endless import joined

MEASURES = [xlrisk.ruin_probability, xlrisk.time_in_red, xlrisk.area_in_red]
TWO_SIZES = "discrete(values=[1, 4], probabilities=[0.75, 0.25])"


def line(claims, premium, more="rate=1"):
    return f"surplus(claims={claims}, premium={premium}, {more})"


def fixed(amount, premium):
    return line(f"discrete(values=[{amount}], probabilities=[1])", premium)


def assert_agrees(answer, expected):
    assert answer.seed is not None
    assert (answer.errors < 0.01 * answer.value).all()
    assert (np.abs(answer.value - np.asarray(expected)) < 4 * answer.errors + 1e-4 * answer.value).all()


@pytest.mark.parametrize(
    ("measure", "process", "capitals"),
    [
        (xlrisk.time_in_red, line("exponential(mean=1)", 1.01), [0, 100, 1000]),
        (xlrisk.time_in_red, line("pareto(shape=2.2, scale=1.2)", 1.3), [0, 10, 1e4]),
        (xlrisk.area_in_red, line("pareto(shape=3.3, scale=2.3)", 1.3), [0, 10, 1e4]),
        (xlrisk.area_in_red, line("lognormal(mean=1, cv=1)", 1.5, "waits=gamma(shape=0.5, scale=2)"), [0, 30]),
    ],
)
def test_independent_claims_agree_with_the_inversion(measure, process, capitals):
    exact = measure(process, capitals, "inf")
    assert exact.seed is None
    assert_agrees(measure(process, capitals, "inf", "method=simulation"), exact)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_cycle_with_waits_that_are_nearly_erlang(measure):
    def cycle(shape):
        return (
            f"cycle(claims=pareto(shape=4, scale=3), waits=gamma(shape={shape}, scale=0.5), soft_premium=1.1, "
            "hard_premium=2.5, threshold=2, hard_duration=3)"
        )

    assert_agrees(measure(cycle(2.000001), [0, 8], "inf"), measure(cycle(2), [0, 8], "inf"))


def test_ultimate_ruin_of_a_heavy_tail_with_waits_that_are_nearly_erlang():
    near, erlang = (
        line("pareto(shape=1.5, scale=0.5)", 1.4, f"waits=gamma(shape={k}, scale=0.5)") for k in (2 + 1e-6, 2)
    )
    capitals = [0, 10, 1e4]
    assert_agrees(xlrisk.ruin_probability(near, capitals, "inf"), xlrisk.ruin_probability(erlang, capitals, "inf"))


def test_waits_with_no_variance_against_the_formula_for_exponential_claims():
    def transform(rate):
        return integrate.quad(lambda wait: np.exp(-1.5 * rate * wait) * 3 * (1 + 2 * wait) ** -2.5, 0, np.inf)[0]

    decay, capitals = optimize.brentq(lambda rate: transform(rate) - 1 + rate, 1e-3, 0.9), np.array([0, 20, 200])
    process = line("exponential(mean=1)", 1.5, "waits=pareto(shape=1.5, scale=0.5)")
    assert_agrees(xlrisk.ruin_probability(process, capitals, "inf"), (1 - decay) * np.exp(-decay * capitals))
    times = xlrisk.time_in_red(process, capitals, "inf")
    assert_agrees(times, times.value[0] * np.exp(-decay * capitals))


@pytest.mark.parametrize("measure", MEASURES)
def test_pairs_of_claims_are_a_cycle_that_remembers_the_first_of_each(measure):
    states = ", ".join([line(TWO_SIZES, 2.3), fixed(1, 2.3), fixed(4, 2.3)])
    cycle = f"phased_cycle(states=[{states}], moves=[[1, 2, 0], [1, 3, 2], [2, 1, 0], [3, 1, 0]])"
    pairs, capitals = line(TWO_SIZES, 2.3, "rate=1, dependence=partition(size=2)"), [0, 10.5, 80]
    assert_agrees(measure(pairs, capitals, "inf"), measure(cycle, capitals, "inf"))


@pytest.mark.parametrize("measure", MEASURES[:2])
def test_repeats_in_a_crisis_are_a_cycle_that_remembers_the_next_amount(measure):
    calm, capitals = line("exponential(mean=1)", 2), [0, 6.5, 105.5]
    states = ", ".join([calm, calm, fixed(1, 2), fixed(4, 2)])
    generator = "[[-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5], [0.5, 0, -0.5, 0], [0, 0.5, 0, -0.5]]"
    cycle = f"phased_cycle(states=[{states}], moves=[[3, 4, 0, 0.15], [4, 3, 0, 0.45]], generator={generator}, start="
    small, large = (measure(f"{cycle}{start})", capitals, "inf").value for start in (1, 2))
    crisis = line(TWO_SIZES, 2, "rate=1, dependence=partition(repeat=0.4)")
    process = f"regimes(states=[{calm}, {crisis}], generator=[[-0.5, 0.5], [0.5, -0.5]])"
    assert_agrees(measure(process, capitals, "inf"), 0.75 * small + 0.25 * large)


def test_stationary_repeats_leave_ruin_from_no_capital_at_the_loss_ratio():
    process = line("pareto(shape=2.5, scale=1.5)", 1.6, "rate=1, dependence=partition(repeat=0.6)")
    assert_agrees(xlrisk.ruin_probability(process, [0], "inf"), [1 / 1.6])


def test_units_of_money_and_time_do_not_matter():
    def area(money, time):
        process = line(
            f"exponential(mean={money})", 1.5 * money / time, f"rate={1 / time}, dependence=partition(size=3)"
        )
        return xlrisk.area_in_red(process, 10 * money, "inf", "scenarios=20000").value / money / time

    assert area(1e6, 1e-3) == pytest.approx(area(1, 1), rel=1e-4)


def test_the_slope_of_the_area_is_minus_the_time_and_longer_runs_are_worse():
    def runs(size):
        return line("lognormal(mean=1, cv=1)", 1.5, f"rate=1, dependence=partition(size={size})")

    areas = xlrisk.area_in_red(runs(3), [9.9, 10.1], "inf").value
    times = [xlrisk.time_in_red(runs(size), 10, "inf").value for size in (1, 2, 3)]
    assert (areas[0] - areas[1]) / 0.2 == pytest.approx(times[2], rel=0.005)
    assert times[0] < times[1] < times[2]


def test_a_reserve_levels_the_times_in_red_of_lines_with_runs():
    lines = [line("exponential(mean=1)", 1.5, f"rate=1, dependence=partition(size={size})") for size in (1, 3)]
    reserves = xlrisk.allocate_reserve(lines, 30, "inf").value
    first, second = (xlrisk.time_in_red(*pair, "inf").value for pair in zip(lines, reserves, strict=True))
    assert reserves.sum() == pytest.approx(30)
    assert first == pytest.approx(second, rel=0.01)


def test_runs_with_no_net_profit_are_sure_to_ruin():
    process = line("exponential(mean=1)", 1, "rate=1, dependence=partition(size=3)")
    assert xlrisk.ruin_probability(process, 100, "inf").value == 1


UNEVEN = "cycle(claims={}, waits=lognormal(mean=1, cv=1), soft_premium=0.5, hard_premium={}, switch_rate=1, {})"


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        (line("exponential(mean=1)", 2, "rate=1, dependence=partition(size=1000000)"), "forget its past"),
        (line("exponential(mean=1)", 2, "rate=1, dependence=partition(repeat=0.9999)"), "forget its past"),
        (line("pareto(shape=2.01, scale=1)", 2, "rate=1, dependence=partition(size=2)"), "below 2.08"),
        (UNEVEN.format("exponential(mean=1)", 1.2, "hard_duration=1"), "infinite, as the premium"),
        (UNEVEN.format("exponential(mean=1)", 1.5, "hard_duration=1"), "infinite, as the premium"),
        (UNEVEN.format("exponential(mean=1)", 1.500001, "hard_duration=1"), "too near"),
        (UNEVEN.format("exponential(mean=1)", 9, "hard_claims=pareto(shape=2, scale=1)"), "infinite, as the claims"),
    ],
)
def test_refusals(process, cause):
    with pytest.raises(xlrisk.Refusal, match=cause):
        xlrisk.time_in_red(process, 1, "inf")


def test_a_rare_ruin_from_many_small_excesses_before_a_date():
    near, erlang = (
        f"cycle(claims=exponential(mean=1), waits=gamma(shape={shape}, scale=0.5), soft_premium=0.9, hard_premium=2, "
        "switch_time=10)"
        for shape in (2.000001, 2)
    )
    assert_agrees(xlrisk.ruin_probability(near, [28], "inf"), xlrisk.ruin_probability(erlang, [28], "inf"))


def test_ultimate_ruin_in_a_cycle_with_no_net_profit_and_any_waits():
    process = UNEVEN.format("exponential(mean=1)", 1.2, "hard_duration=1")
    assert xlrisk.ruin_probability(process, [0, 100], "inf").value == pytest.approx([1, 1], abs=1e-6)


def test_short_simulations_are_right_on_average():
    calm = line("beta(a=0.5, b=0.7)", 2.4)
    crisis = line(
        "discrete(values=[0.3, 1], probabilities=[0.5, 0.5])", 1.5, "rate=1, dependence=partition(repeat=0.3)"
    )
    process = f"regimes(states=[{calm}, {crisis}], generator=[[-0.2, 0.2], [1, -1]])"
    values = [xlrisk.area_in_red(process, 0.37, "inf", f"scenarios=32768, seed={seed}").value for seed in range(8)]
    assert np.mean(values) == pytest.approx(xlrisk.area_in_red(process, 0.37, 20).value, rel=0.025)


def test_samples_are_repeated_until_ruin_is_within_one_percent(monkeypatch):
    def ruin(shape, seed):
        process = line("pareto(shape=3, scale=2)", 1.4, f"waits=gamma(shape={shape}, scale=0.5)")
        return xlrisk.ruin_probability(process, [300], "inf", f"seed={seed}")

    monkeypatch.setattr(joined, "_GOALS", ((1e3, 0.002),))
    monkeypatch.setattr(joined, "_LAST_GOAL", 1)
    assert_agrees(ruin(2.000001, 1), ruin(2, 1))
    monkeypatch.setattr(joined, "_OVERTIME", 0)
    once = ruin(2.000001, 2)
    assert once.errors > 0.01 * once.value


def test_noise_in_a_short_simulation_is_not_taken_for_a_lack_of_profit():
    calm = line("beta(a=2, b=2)", 2.494, "rate=1, dependence=frank(theta=1.135)")
    crisis = line("beta(a=2, b=2)", 2.422, "rate=1, dependence=partition(repeat=0.47)")
    process = f"regimes(states=[{calm}, {crisis}], generator=[[-0.06, 0.06], [0.23, -0.23]])"
    endless = xlrisk.area_in_red(process, 0, "inf", "scenarios=32768")
    long = xlrisk.area_in_red(process, 0, 20)
    assert abs(endless.value - long.value) < 4 * np.hypot(endless.errors, long.errors)


def seldom_runs(premium, cv):
    """A run lasts for many visits to its state, so a few long excursions hold most of the time."""
    waits = f"waits=lognormal(mean=1, cv={cv})"
    crisis, calm = (
        line("beta(a=2, b=2)", premium, waits + more) for more in (", dependence=partition(repeat=0.8)", "")
    )
    return f"regimes(states=[{crisis}, {calm}], generator=[[-1.7, 1.7], [0.25, -0.25]])"


def test_short_simulations_of_long_excursions_have_no_bias_and_know_their_spread():
    process = seldom_runs(1.3, 0.5)
    expected = xlrisk.area_in_red(process, 0, 10).value
    answers = [xlrisk.area_in_red(process, 0, "inf", f"scenarios=4096, seed={seed}") for seed in range(20)]
    values, errors = np.array([[answer.value, answer.error] for answer in answers]).T
    assert values.mean() == pytest.approx(expected, rel=0.05)
    assert values.std() < 1.5 * errors.mean()


def test_rare_ruin_at_the_first_claim():
    process = seldom_runs(2.1, 0.3)
    endless, short = (
        xlrisk.ruin_probability(process, 0, "inf", "scenarios=65536"),
        xlrisk.ruin_probability(process, 0, 3),
    )
    assert short.value < 1e-3
    assert endless.error < 0.05 * endless.value
    assert abs(endless.value - short.value) < 4 * np.hypot(endless.error, short.error)
