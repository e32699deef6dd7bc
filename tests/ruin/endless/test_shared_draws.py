"""Claims that share an amount or a factor for ever, against integrals over what they share."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

import xlrisk
from xlrisk.models.claim_dependence.factors import NormalFactor
from xlrisk.models.model import parse
from xlrisk.numerics.deadline import Allowance
from xlrisk.ruin.endless.given import GivenAmounts, GivenFactors

UNIFORM, EXPONENTIAL = "beta(a=1, b=1)", "exponential(mean=1)"


def line(claims, premium, dependence="independent()", waits="rate=1"):
    return f"surplus(claims={claims}, {waits}, premium={premium}, dependence={dependence})"


def assert_agrees(answer, expected, own_error=0.0):
    assert (answer.errors < 0.01 * answer.value).all()
    assert (np.abs(answer.value - expected) < 4 * np.hypot(answer.errors, own_error) + 1e-4 * answer.value).all()


def time_from_zero(first, second, premium):
    """For Poisson claims of rate 1, from the first two moments of a claim."""
    return second / (2 * (premium - first) ** 2)


def mix(shares, amounts):
    """The moments of a claim that is one of some amounts, and otherwise uniform."""
    return [(shares * amounts**k).sum(axis=-1) + (1 - shares.sum(axis=-1)) / (k + 1) for k in (1, 2)]


def sticks(rng, count):
    parts = rng.beta(1, 2, (count, 40))
    return mix(parts * np.cumprod(1 - parts, axis=1) / (1 - parts), rng.random((count, 40)))


def of_factor(levels):
    """The moments of uniform claims, from a function of a column of draws and a row of the claims' own chances."""

    def moments(rng, count):
        nodes, weights = np.polynomial.hermite_e.hermegauss(24)
        amounts = levels(rng, (count, 1), special.ndtr(-nodes))
        return [amounts**k @ weights / weights.sum() for k in (1, 2)]

    return moments


def student(rng, shape, chances):
    scores = 0.3**0.5 * rng.standard_normal(shape) - 0.7**0.5 * special.ndtri(chances.clip(max=1 - 1e-16))
    ratios = scores / np.sqrt(rng.chisquare(2, shape) / 2)
    return 0.5 + ratios / np.sqrt(8 + 4 * ratios**2)


def clayton(rng, shape, chances):
    return (1 - np.log(chances) / rng.gamma(0.5, size=shape)) ** -0.5


def gumbel(rng, shape, chances):
    return np.exp(-np.sqrt(-2 * np.log(chances) * rng.standard_normal(shape) ** 2))


MOMENTS = {
    "comonotonic()": lambda rng, count: mix(np.ones(1), rng.random((count, 1))),
    "common_claim(p=beta(a=2, b=3))": lambda rng, count: mix(rng.beta(2, 3, (count, 1)), rng.random((count, 1))),
    "partition(shares=[0.3, 0.2])": lambda rng, count: mix(np.array([0.3, 0.2]), rng.random((count, 2))),
    "partition(concentration=2)": sticks,
    "student(df=2, rho=0.3)": of_factor(student),
    "survival(of=clayton(theta=2))": of_factor(lambda *draws: 1 - clayton(*draws)),
    "gumbel(theta=2)": of_factor(gumbel),
    "mixture(weights=[0.5, 0.5], parts=[independent(), common_claim(p=0.6)])": lambda rng, count: mix(
        0.6 * rng.integers(2, size=(count, 1)), rng.random((count, 1))
    ),
}


@pytest.mark.parametrize("dependence", MOMENTS)
def test_time_in_red_from_no_capital(dependence):
    times = time_from_zero(*MOMENTS[dependence](np.random.default_rng(3), 300_000), 1.3)
    answer = xlrisk.time_in_red(line(UNIFORM, 1.3, dependence), [0], "inf")
    assert_agrees(answer, times.mean(), times.std() / times.size**0.5)


def test_a_normal_factor_leaves_lognormal_claims_lognormal():
    def given(score, capital):
        claims = f"lognormal(mu={0.1 * score}, sigma={0.24**0.5})"
        return xlrisk.ruin_probability(line(claims, 1.8), capital, "inf").value * stats.norm.pdf(score)

    edge = (np.log(1.8) - 0.12) / 0.1
    edges = edge - np.array([11, 6, 3, 1, 0.3, 0.05, 0])
    panels = [
        integrate.fixed_quad(lambda scores: np.array([given(one, [5, 100]) for one in scores]).T, *ends, n=6)[0]
        for ends in itertools.pairwise(edges)
    ]
    answer = xlrisk.ruin_probability(line("lognormal(mu=0, sigma=0.5)", 1.8, "gaussian(rho=0.04)"), [5, 100], "inf")
    assert answer.value[1] < 5e-6
    assert_agrees(answer, np.sum(panels, axis=0) + stats.norm.sf(edge))


def test_a_count_of_one_is_the_worst_that_a_survival_frank_copula_can_do():
    counts, amounts = np.arange(1, 200)[:, None], np.linspace(0, 40, 8001)
    survivals = (np.expm1(-2 * np.exp(-amounts)) / np.expm1(-2)) ** counts
    first, second = (integrate.simpson(survivals * factor, x=amounts) for factor in (1, 2 * amounts))
    expected = stats.logser.pmf(counts[:, 0], -np.expm1(-2)) @ time_from_zero(first, second, 1.7)
    dependence = "survival(of=frank(theta=2))"
    assert_agrees(xlrisk.time_in_red(line(EXPONENTIAL, 1.7, dependence), [0], "inf"), expected)
    assert np.isfinite(xlrisk.time_in_red(line(EXPONENTIAL, 1.01 * first[0], dependence), 0, "inf").value)
    with pytest.raises(xlrisk.Refusal, match="infinite, as the dependence"):
        xlrisk.time_in_red(line(EXPONENTIAL, 0.99 * first[0], dependence), 0, "inf")


def test_a_crisis_that_passes_with_one_heavy_tailed_amount():
    def passing(crisis):
        return f"regimes(states=[{crisis}, {line(EXPONENTIAL, 1.5)}], generator=[[-0.5, 0.5], [0, 0]])"

    def given(log):
        process = passing(line(f"discrete(values=[{np.exp(log)}], probabilities=[1])", 1))
        return xlrisk.time_in_red(process, 3, "inf").value * np.exp(log) * 2.5 * (1 + np.exp(log)) ** -3.5

    edges = [-8, -2, 1, 4, 8]
    spans = itertools.pairwise(edges)
    expected = sum(integrate.fixed_quad(np.vectorize(given), *ends, n=7)[0] for ends in spans)
    process = passing(line("pareto(shape=2.5, scale=1)", 1, "comonotonic()"))
    assert_agrees(xlrisk.time_in_red(process, [3], "inf"), expected)


def test_a_common_amount_with_waits_that_are_nearly_erlang():
    near, erlang = (
        line("discrete(values=[1, 3], probabilities=[0.8, 0.2])", 2.5, "common_claim(p=0.5)", f"waits={waits}")
        for waits in ("gamma(shape=2.000001, scale=0.5)", "gamma(shape=2, scale=0.5)")
    )
    parts = (
        line(f"discrete(values=[1, 3], probabilities={odds})", 2.5, waits="waits=gamma(shape=2, scale=0.5)")
        for odds in ([0.9, 0.1], [0.4, 0.6])
    )
    expected = np.dot([0.8, 0.2], [xlrisk.ruin_probability(part, [4.5], "inf").value for part in parts])
    for process in (near, erlang):
        assert_agrees(xlrisk.ruin_probability(process, [4.5], "inf"), expected)


def test_no_capital_outweighs_an_amount_that_stays_above_the_premium():
    process, floor = line(EXPONENTIAL, 1.5, "common_claim(p=0.25)"), np.exp(-3)
    assert_agrees(xlrisk.ruin_probability(process, [1e5], "inf"), floor)
    with pytest.raises(xlrisk.Refusal, match=r"probability of 0\.05, so no capital"):
        xlrisk.ruin_capital(process, 0.04, "inf")
    capital = xlrisk.ruin_capital(process, 0.1, "inf").value
    assert_agrees(xlrisk.ruin_probability(process, [capital], "inf", "seed=5"), 0.1, 2e-4)


def test_a_long_horizon_approaches_none():
    process = line(UNIFORM, 1.3, "gaussian(rho=0.3)")
    finite = xlrisk.area_in_red(process, [0.5], 150, "scenarios=4000")
    assert_agrees(xlrisk.area_in_red(process, [0.5], "inf"), finite.value, finite.errors)


def test_claims_that_cannot_ruin():
    process = line(UNIFORM, 1, "comonotonic()", "waits=discrete(values=[1], probabilities=[1])")
    assert xlrisk.ruin_probability(process, 0, "inf").value == 0


@pytest.mark.parametrize("score", [-2.0, 3.0])
def test_the_law_given_a_factor_keeps_atoms_and_tails(score):
    def given(text):
        return GivenFactors(of=parse(text), factors=NormalFactor(0.36), values=(score,))

    lognormal, exact = given("lognormal(mu=0, sigma=1)"), parse(f"lognormal(mu={0.6 * score}, sigma=0.8)")
    amounts = exact.at_score(np.array([-3, 0, 3, 7]))
    assert lognormal.stop_loss(amounts) == pytest.approx(exact.stop_loss(amounts), rel=2e-4)
    assert lognormal.moment(3) == pytest.approx(exact.moment(3), rel=1e-4)
    capped = given("layer(of=lognormal(mu=0, sigma=1), attachment=1, limit=2)")
    assert capped.atoms.masses == pytest.approx([float(exact.cdf(1)), float(exact.sf(3))], rel=1e-9)
    assert capped.mean == pytest.approx(exact.layer_moment(1, 2, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        (line(UNIFORM, 0.99, "gaussian(rho=0.001)"), "infinite, as the dependence"),
        (line(UNIFORM, 0.74, "common_claim(p=0.5)"), "infinite, as the dependence"),
        (line(UNIFORM, 0.75, "common_claim(p=0.5)"), "at the premium for ever"),
        (line("beta(a=1, b=9)", 0.45, "student(df=30, rho=0)"), "infinite, as the dependence"),
        (line(UNIFORM, 2, "partition(concentration=1001)"), "up to 1,000"),
    ],
)
def test_refusals(process, cause):
    with pytest.raises(xlrisk.Refusal, match=cause):
        xlrisk.time_in_red(process, 1, "inf")


def test_the_error_holds_where_few_checks_fall_near_one_capital():
    def given(amount):
        common = f"discrete(values=[{amount}], probabilities=[1])"
        process = line(f"mixture(weights=[0.15, 0.85], parts=[{common}, {EXPONENTIAL}])", 3)
        return xlrisk.ruin_probability(process, 1000, "inf").value * np.exp(-amount)

    edge = 2.15 / 0.15
    spans = itertools.pairwise(edge - np.array([2, 0.4, 0]))
    expected = np.exp(-edge) + sum(integrate.fixed_quad(np.vectorize(given), *ends, n=6)[0] for ends in spans)
    answer = xlrisk.ruin_probability(line(EXPONENTIAL, 3, "common_claim(p=0.15)"), [0, 5, 50, 1000], "inf", "seed=2")
    assert abs(answer.value[-1] - expected) < 4 * answer.errors[-1] < 0.02 * expected


def test_a_late_run_goes_on_to_one_percent_and_one_out_of_time_says_so(monkeypatch):
    process = line(EXPONENTIAL, 6, "partition(shares=[0.2, 0.2, 0.1, 0.1, 0.1])")
    expected = xlrisk.ruin_probability(process, 20, "inf")
    monkeypatch.setattr(Allowance, "used", 1.0)
    assert_agrees(xlrisk.ruin_probability(process, [20], "inf", "seed=11"), expected.value, expected.error)
    monkeypatch.setattr(Allowance, "used", 5.5)
    hurried = xlrisk.ruin_probability(process, 20, "inf", "seed=13")
    assert abs(hurried.value - expected.value) < 4 * np.hypot(hurried.error, expected.error)
    assert "cut short" in hurried.notes[0]
    monkeypatch.setattr(Allowance, "used", 6.5)
    with pytest.raises(xlrisk.Refusal, match="would take too long"):
        xlrisk.ruin_probability(process, 20, "inf", "seed=12")


@pytest.mark.parametrize("dependence", ["clayton(theta=1)", "partition(concentration=2)"])
def test_ultimate_ruin_is_refused_where_it_turns_on_an_infinite_mean(dependence):
    with pytest.raises(xlrisk.Refusal, match=r"tail index below 1\.04"):
        xlrisk.ruin_probability(line("pareto(shape=1, scale=1)", 500, dependence), 1, "inf")


@pytest.mark.parametrize("dependence", ["comonotonic()", "gaussian(rho=0.999999)"])
def test_a_draw_under_which_every_claim_is_zero(dependence):
    process = line("discrete(values=[0, 1], probabilities=[0.5, 0.5])", 2, dependence)
    assert xlrisk.time_in_red(process, 0, "inf").value == pytest.approx(time_from_zero(1, 1, 2) / 2, rel=0.005)


def test_a_passing_crisis_and_a_lasting_state_that_both_share_an_amount():
    def process(first, second, dependence="independent()"):
        states = f"{line(first, 0.5, dependence)}, {line(second, 2.2, dependence)}"
        return f"regimes(states=[{states}], generator=[[-0.5, 0.5], [0, 0]])"

    fixed = [f"discrete(values=[{amount}], probabilities=[1])" for amount in (0.2, 1)]
    parts = [xlrisk.time_in_red(process(*pair), 2.1, "inf").value for pair in itertools.product(fixed, fixed)]
    either = "discrete(values=[0.2, 1], probabilities=[0.5, 0.5])"
    assert_agrees(xlrisk.time_in_red(process(either, either, "comonotonic()"), [2.1], "inf"), np.mean(parts))


def test_two_states_that_recur_and_each_share_an_amount():
    def process(first, second, dependence="independent()"):
        states = f"{line(first, 2.5, dependence)}, {line(second, 1.5, dependence, 'rate=2')}"
        return f"regimes(states=[{states}], generator=[[-0.2, 0.2], [1, -1]])"

    def part(amount):
        return f"discrete(values=[0.5, 2], probabilities={[0.9, 0.1] if amount == 0.5 else [0.4, 0.6]})"

    odds, capitals = {0.5: 0.8, 2: 0.2}, [0, 6.1, 50.1]
    expected = sum(
        odds[first] * odds[second] * xlrisk.ruin_probability(process(part(first), part(second)), capitals, "inf").value
        for first, second in itertools.product(odds, odds)
    )
    either = "discrete(values=[0.5, 2], probabilities=[0.8, 0.2])"
    assert expected[-1] < 5e-6
    assert_agrees(xlrisk.ruin_probability(process(either, either, "common_claim(p=0.5)"), capitals, "inf"), expected)


def test_rare_ruin_under_a_concentration_against_the_law_of_the_share_of_large_claims():
    def given(share):
        process = line(f"discrete(values=[1, 3], probabilities=[{1 - share}, {share}])", 2.5)
        return xlrisk.ruin_probability(process, 100.3, "inf").value * law.pdf(share)

    law = stats.beta(20 * 0.2, 20 * 0.8)  # Ferguson (1973)
    spans = itertools.pairwise([0.4, 0.65, 0.75])
    expected = law.sf(0.75) + sum(integrate.fixed_quad(np.vectorize(given), *ends, n=8)[0] for ends in spans)
    process = line("discrete(values=[1, 3], probabilities=[0.8, 0.2])", 2.5, "partition(concentration=20)")
    assert expected < 5e-6
    assert_agrees(xlrisk.ruin_probability(process, [100.3], "inf"), expected)


@pytest.mark.parametrize("claims", [EXPONENTIAL, "discrete(values=[0.5, 1, 9], probabilities=[0.5, 0.3, 0.2])"])
def test_draws_given_common_amounts_are_the_quantiles_of_the_mixture(claims):
    common = parse("discrete(values=[0.2, 1, 30], probabilities=[0.5, 0.499, 0.001])")
    law, scores = GivenAmounts(weights=(0.4, 0.6), parts=(common, parse(claims))), np.linspace(-4, 9, 400)
    assert law.draw(scores) == pytest.approx(law.at_score(scores), rel=1e-6)


def test_rare_ruin_with_a_common_amount_in_one_state_and_runs_in_another():
    def sizes(large):
        return f"discrete(values=[1, 4], probabilities={[1 - large, large]})"

    def given(large, start):
        """A cycle that remembers the next amount of the crisis."""
        states = ", ".join(line(sizes(share), 4) for share in (large, large, 0, 1))
        generator = "[[-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5], [0.5, 0, -0.5, 0], [0, 0.5, 0, -0.5]]"
        moves = "[[3, 4, 0, 0.15], [4, 3, 0, 0.45]]"
        cycle = f"phased_cycle(states=[{states}], moves={moves}, generator={generator}, start={start})"
        return xlrisk.ruin_probability(cycle.replace(", dependence=independent()", ""), capitals, "inf").value

    capitals, pairs = [0, 6.5, 42.5], itertools.product([(0.75, 0.125), (0.25, 0.625)], [(0.75, 1), (0.25, 2)])
    expected = sum(first * second * given(large, start) for (first, large), (second, start) in pairs)
    assert 1e-6 < expected[-1] < 1e-5
    states = ", ".join(line(sizes(0.25), 4, one) for one in ("common_claim(p=0.5)", "partition(repeat=0.4)"))
    process = f"regimes(states=[{states}], generator=[[-0.5, 0.5], [0.5, -0.5]])"
    assert_agrees(xlrisk.ruin_probability(process, capitals, "inf"), expected)


def test_rare_ruin_from_the_largest_of_many_groups():
    process = line(
        "gamma(shape=3, scale=0.1)", 2.485, "partition(concentration=8.4)", "waits=gamma(shape=4, scale=0.25)"
    )
    long = xlrisk.ruin_probability(process, [0.74], 20)
    assert_agrees(xlrisk.ruin_probability(process, [0.74], "inf"), long.value, long.errors)
