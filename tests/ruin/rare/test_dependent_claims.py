import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.ruin.rare import brute
from xlrisk.errors import Refusal
from xlrisk.models.model import parse
from xlrisk.ruin.capital import ruin_capital
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.rare.estimate import sample
from xlrisk.ruin.red.questions import area_in_red, time_in_red

QUESTIONS = {"ruin": ruin_probability, "time": time_in_red, "area": area_in_red}
PARETO, EXPONENTIAL = "pareto(shape=2, scale=1)", "exponential(mean=1)"
QUICK = "scenarios=6000"


def surplus(claims, dependence="independent()", rate=2, premium=3):
    return f"surplus(claims={claims}, rate={rate}, premium={premium}, dependence={dependence})"


def assert_agree(answer, value, error=0.0):
    assert abs(answer.value - value) < 3.5 * math.hypot(answer.error, error)


@pytest.mark.parametrize("dependence", brute.LEVELS)
def test_every_dependence_agrees_with_plain_simulation(dependence):
    rng, shape = np.random.default_rng(1), (50_000, 16)
    times = rng.exponential(0.5, shape).cumsum(axis=1)
    claims = -np.log1p(-brute.LEVELS[dependence](rng, shape).clip(0, 1 - 1e-16))
    for question, value, error in zip(QUESTIONS.values(), *brute.measures(times, claims, 3, 3, 2), strict=True):
        assert_agree(question(surplus(EXPONENTIAL, dependence), 3, 2, QUICK), value, error)


def test_a_crisis_keeps_its_common_claim_from_one_outbreak_to_the_next():
    rng, shape = np.random.default_rng(2), (50_000, 26)
    times = rng.exponential(0.25, shape).cumsum(axis=1)
    changes = rng.exponential(0.5, (shape[0], 18)).cumsum(axis=1)
    in_crisis = (changes[:, None] < times[..., None]).sum(axis=2) % 2 == 1
    calm = rng.exponential(size=shape) * (rng.random(shape) < 0.5)
    claims = np.where(in_crisis, -2 * np.log(brute.common(0.8)(rng, shape)), calm)
    crisis = surplus("exponential(mean=2)", "common_claim(p=0.8)", rate=4)
    process = f"regimes(states=[{surplus(EXPONENTIAL)}, {crisis}], generator=[[-2, 2], [2, -2]])"
    for question, value, error in zip(QUESTIONS.values(), *brute.measures(times, claims, 20, 3, 2), strict=True):
        assert_agree(question(process, 20, 2, QUICK), value, error)


def _ruin_with_equal_claims(size, capital, rate=2, premium=3, horizon=5):
    """Seal's formula."""
    end, mean = capital + premium * horizon, rate * horizon
    total = stats.poisson.sf(end // size, mean)
    counts = np.arange(capital // size + 1, end // size + 1)
    left, later = (end - counts * size) / premium, np.arange(end // size + 1)[:, None]
    staying = (stats.poisson.pmf(later, rate * left) * (1 - later * size / (premium * left)).clip(0)).sum(axis=0)
    return total + stats.poisson.pmf(counts, rate * (horizon - left)) @ staying


@pytest.mark.parametrize(("claims", "law", "capital"), [(PARETO, stats.lomax(2), 1e4), (EXPONENTIAL, stats.expon, 175)])
def test_one_in_a_million_has_an_error_under_one_percent(claims, law, capital):
    sizes = capital * np.geomspace(1 / 60, 1.2, 1500)
    chances = [_ruin_with_equal_claims(size, capital) for size in sizes]
    exact = integrate.trapezoid(chances * law.pdf(sizes) * sizes, np.log(sizes)) + chances[-1] * law.sf(sizes[-1])
    answer = ruin_probability(surplus(claims, "comonotonic()"), capital, 5)
    assert 5e-7 < exact < 5e-6
    assert answer.error < 0.01 * exact
    assert_agree(answer, exact, 1e-3 * exact)


@pytest.mark.parametrize("measure", QUESTIONS)
@pytest.mark.parametrize(
    ("process", "capital", "horizon"),
    [
        (surplus("pareto(shape=2.5, scale=1)"), 700.0, 5.0),
        (surplus(EXPONENTIAL), 30.0, 30.0),
        (f"surplus(claims={EXPONENTIAL}, waits=gamma(shape=2, scale=0.25), premium=3)", 20.0, 5.0),
        (
            f"regimes(states=[{surplus(EXPONENTIAL)}, {surplus('exponential(mean=3)', rate=4)}], "
            "generator=[[-0.01, 0.01], [2, -2]])",
            60.0,
            2.0,
        ),
    ],
)
def test_rare_values_agree_with_the_deterministic_methods(process, capital, horizon, measure):
    exact = QUESTIONS[measure](process, capital, horizon)
    estimate = sample(parse(process).environment, np.array([capital]), horizon, measure, 20_000, 3)
    assert exact.seed is None
    assert abs(estimate.value[0] - exact.value) < 3.5 * estimate.error[0] < 0.25 * exact.value


def test_standard_errors_match_the_spread_between_seeds():
    process = surplus(PARETO, "gaussian(rho=0.5)")
    answers = [ruin_probability(process, 300, 2, f"scenarios=2000, seed={seed}") for seed in range(25)]
    ratio = np.std([answer.value for answer in answers], ddof=1) / np.mean([answer.error for answer in answers])
    assert 0.6 < ratio < 1.5


def test_dependence_can_lower_or_raise_ruin():
    """The two examples of Biard et al. (2008), section 2."""

    def ruin(large, capital, dependence):
        claims = f"discrete(values=[1, {large}], probabilities=[0.99, 0.01])"
        return ruin_probability(surplus(claims, dependence, 1, 1), capital, 10).value

    assert ruin(1000, 990, "independent()") == pytest.approx(-math.expm1(-0.1), rel=1e-3)
    assert ruin(1000, 990, "comonotonic()") == pytest.approx(-0.01 * math.expm1(-10), rel=0.01)
    assert ruin(10, 100, "independent()") < 1e-13
    assert ruin(10, 100, "comonotonic()") == pytest.approx(
        0.01 * _ruin_with_equal_claims(10 + 1e-9, 100 + 1e-6, 1, 1, 10), rel=0.01
    )


def test_units_do_not_matter():
    small = ruin_probability(surplus(PARETO, "common_claim(p=0.3)"), 100, 5, QUICK)
    large = ruin_probability(
        surplus("pareto(shape=2, scale=1e6)", "common_claim(p=0.3)", 2 / 12, 3e6 / 12), 1e8, 60, QUICK
    )
    assert_agree(large, small.value, small.error)


@pytest.mark.parametrize("question", QUESTIONS.values())
@pytest.mark.parametrize("dependence", ["common_claim(p=0.5)", "gaussian(rho=0.3)"])
def test_rounding_does_not_change_the_draw(question, dependence):
    first, *others = (
        question(surplus(PARETO, dependence, premium=3 + nudge), 100, 2, QUICK).value for nudge in (0, 1e-14, -1e-14)
    )
    assert others == pytest.approx([first] * 2, rel=1e-9)


def test_capital_inverts_the_probability():
    process = surplus(PARETO, "common_claim(p=0.3)")
    capital = ruin_capital(process, 0.005, 2, "scenarios=20000")
    assert ruin_probability(process, capital.value, 2).value == pytest.approx(0.005, rel=0.02)


@pytest.mark.parametrize(
    ("dependence", "cause"),
    [
        ("fgm(theta=0.5)", "fixed number of lines"),
        ("gaussian(rho=-0.2)", "negative"),
        ("clayton(theta=-0.2)", "negative"),
        ("gaussian(correlation=[[1, 0.5], [0.5, 1]])", "one rho"),
        ("common_claim(p=1.5)", "from 0 to 1"),
        ("common_claim(p=exponential(mean=0.1))", "outside 0 to 1"),
        ("partition(shares=[0.7, 0.7])", "sum to 1.4"),
        ("partition(size=2, repeat=0.5)", "no mix"),
    ],
)
def test_dependence_that_cannot_join_claims_is_refused(dependence, cause):
    with pytest.raises(Refusal, match=cause):
        parse(surplus(PARETO, dependence))


@pytest.mark.parametrize("dependence", ["common_claim(p=0)", "gaussian(rho=0)", "gumbel(theta=1)", "partition(size=1)"])
def test_idle_dependence_gets_the_deterministic_value(dependence):
    assert ruin_probability(surplus(PARETO, dependence), 20, 5) == ruin_probability(surplus(PARETO), 20, 5)


def test_a_value_beyond_the_reach_of_the_factors_is_not_guessed():
    process = surplus(PARETO, "gumbel(theta=1.05)")
    with pytest.raises(Refusal, match="too rare"):
        ruin_probability(process, 1e20, 2, QUICK)


def test_work_is_bounded():
    with pytest.raises(Refusal, match="shorter horizon"):
        ruin_probability(surplus(PARETO, "common_claim(p=0.3)"), 100, 1e7)
    with pytest.raises(Refusal, match="method=exact"):
        ruin_probability(surplus(PARETO, "common_claim(p=0.3)"), 100, 5, "method=exact")
