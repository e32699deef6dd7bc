import math

import numpy as np
import pytest
from scipy import linalg, stats

from tests.ruin.rare.brute import LEVELS
from tests.ruin.rare.test_dependent_claims import surplus
from tests.ruin.red.test_time_and_area import regimes, renewal
from xlrisk.errors import Refusal
from xlrisk.models.claim_dependence.mixture import simple_parts
from xlrisk.models.model import parse
from xlrisk.ruin.asymptotics.counts import count_law
from xlrisk.ruin.asymptotics.sums import tail_ratios
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.red.questions import area_in_red, time_in_red

LIMIT = "method=asymptotic"
GAMMA, WEIBULL = "gamma(shape=2, scale=0.5)", "weibull(shape=0.4, scale=0.3)"
ALL = (ruin_probability, time_in_red, area_in_red)


def pareto(shape, scale=1):
    return f"pareto(shape={shape}, scale={scale})"


def constant(shape, dependence, rate=2):
    value = ruin_probability(surplus(pareto(shape), dependence, rate), 1e9, 5, LIMIT).value
    return value * (1e9 + 16) ** shape


def ratios(dependence, counts, alpha):
    (part,) = simple_parts(parse(dependence))
    return tail_ratios(part, np.array(counts, dtype=float), alpha)


@pytest.mark.parametrize("alpha", [0.3, 1, 2, 2.5, 2.999, 7.2])
@pytest.mark.parametrize(("rate", "p"), [(2, 0.3), (0.001, 0.5), (2000, 0.01), (40, 1)])
def test_proposition_3_1(alpha, rate, p):
    counts = np.arange(1000.0)
    expected = (1 - p) * rate * 5 + stats.poisson.pmf(counts, p * rate * 5) @ counts**alpha
    capital = 1e9 ** max(1, 2 / alpha)
    answer = ruin_probability(surplus(pareto(alpha), f"common_claim(p={p})", rate), capital, 5, LIMIT)
    assert answer.value * (capital + 16) ** alpha == pytest.approx(expected, rel=1e-9)
    assert answer.error is None


@pytest.mark.parametrize(
    ("dependence", "pair"),
    [
        ("common_claim(p=beta(a=2, b=3))", 0.2),
        ("partition(shares=[0.3, 0.2])", 0.13),
        ("partition(concentration=2)", 1 / 3),
        ("gumbel(theta=2)", math.gamma(3 / 4) ** 2 / math.gamma(1 / 2)),
        ("joe(theta=1.01)", math.gamma(1 - 1 / 2.02) ** 2 / math.gamma(1 - 1 / 1.01)),
        ("survival(of=clayton(theta=0.5))", 1 / 2),
        ("student(df=2, rho=0.5)", (0.75**0.5 + 0.5 * (math.pi - math.acos(0.5))) / math.pi),
    ],
)
def test_an_index_of_two_counts_the_pairs(dependence, pair):
    counts = np.arange(1, 3000)
    assert ratios(dependence, counts, 2) == pytest.approx(counts + counts * (counts - 1) * pair, rel=1e-7)
    assert ratios(dependence, counts, 1) == pytest.approx(counts, rel=1e-7)


def test_groups_of_successive_claims():
    assert ratios("partition(size=3)", [2, 7], 1.5) == pytest.approx([2**1.5, 2 * 3**1.5 + 1])
    three = 0.3**2 * 3**1.5 + 2 * 0.3 * 0.7 * (2**1.5 + 1) + 0.7**2 * 3
    assert ratios("partition(repeat=0.3)", [1, 3], 1.5) == pytest.approx([1, three])


def test_proposition_5_3_by_the_moments_of_the_time_in_crisis():
    generator, crisis = np.array([[-0.2, 0.2], [1, -1]]), np.diag([0.0, 1])
    blocks = linalg.expm(5 * (np.kron(np.eye(4), generator) + np.kron(np.eye(4, k=1), crisis)))
    _, first, second, third = blocks[0].reshape(4, 2).sum(axis=1) * [1, 1, 2, 6]
    expected = 2 * (5 - first) + 2 * first + (2 * first + 3 * 4 * second + 8 * third)
    process = regimes(surplus(pareto(3), "gaussian(rho=0.2)"), surplus(pareto(3), "common_claim(p=0.5)", 4))
    assert ruin_probability(process, 999, 5, LIMIT).value == pytest.approx(expected * 1e-9, rel=1e-10, abs=0)


@pytest.mark.parametrize("summed", [False, True])
def test_three_ways_of_counting_claims_agree(summed):
    laws = [
        count_law(parse(renewal(GAMMA, waits)).environment, 0, 5.0, summed)[:12]
        for waits in (
            "gamma(shape=1, scale=1)",
            "hyperexponential(weights=[0.5, 0.5], rates=[1, 1.0000001])",
            "weibull(shape=1.0000001, scale=1)",
        )
    ]
    expected = stats.poisson.sf(np.arange(12), 5) if summed else stats.poisson.pmf(np.arange(12), 5)
    assert np.array(laws) == pytest.approx(np.tile(expected, (3, 1)), rel=1e-5)


def test_a_claim_at_the_horizon_counts():
    process = renewal(pareto(2), "discrete(values=[0.5], probabilities=[1])")
    assert ruin_probability(process, 984, 5, LIMIT).value == pytest.approx(10 / 1000**2)


@pytest.mark.parametrize("dependence", [*LEVELS, "joe(theta=2)", "survival(of=gumbel(theta=1.2))"])
def test_ruin_approaches_its_limit_under_every_dependence(dependence):
    process, capital = (
        surplus(pareto(2.5), dependence),
        1e9 if "gaussian" in dependence or "of=gumbel" in dependence else 1e5,
    )
    true, limit = ruin_probability(process, capital, 2, "scenarios=16000"), ruin_probability(process, capital, 2, LIMIT)
    assert abs(true.value - limit.value) < 3.5 * true.error < 0.1 * limit.value


@pytest.mark.parametrize("question", ALL)
@pytest.mark.parametrize(
    "process",
    [
        regimes(surplus(pareto(3.5)), surplus(pareto(2.2), "common_claim(p=0.5)", 4)),
        regimes(surplus(pareto(2.5), "gaussian(rho=0.1)"), surplus(pareto(2.5, 2), "common_claim(p=0.5)", 4)),
        f"surplus(claims={pareto(2.5)}, waits=lognormal(mean=0.5, cv=1), premium=3, dependence=comonotonic())",
    ],
    ids=["severity crisis", "correlation crisis", "renewal"],
)
def test_crises_approach_their_limits(process, question):
    true, limit = question(process, 1e6, 3, "scenarios=10000"), question(process, 1e6, 3, LIMIT)
    assert abs(true.value - limit.value) < 3.5 * true.error < 0.1 * limit.value


def _approaching():
    severe = regimes(surplus(GAMMA), surplus(pareto(3.5, 2), rate=4))
    cycle = f"cycle(claims={pareto(3.5, 2)}, rate=2, soft_premium=2, hard_premium=4, threshold=3, hard_duration=1)"
    for question in ALL:
        for process in (surplus(pareto(3.5, 2)), severe, cycle, renewal(pareto(3.5, 2), "gamma(shape=2, scale=0.25)")):
            yield question, process, 5, [10, 3000], 0.02
            yield question, process, "inf", [30, 3000], 0.02
        yield question, surplus(WEIBULL), "inf", [300, 5000], 0.1
        yield question, surplus(GAMMA), "inf", [0, 10], 1e-5
        yield question, regimes(surplus(GAMMA), surplus(GAMMA, rate=4)), "inf", [0, 40], 1e-4
    for question in ALL[1:]:
        yield question, surplus("lognormal(mu=0, sigma=1.5)"), 2, [1e2, 1e5], 0.001


@pytest.mark.parametrize(("question", "process", "horizon", "capitals", "last_gap"), list(_approaching()))
def test_independent_claims_approach_their_limits(question, process, horizon, capitals, last_gap):
    true = question(process, capitals, horizon)
    gaps = np.abs(true.value / question(process, capitals, horizon, LIMIT).value - 1)
    assert true.seed is None
    assert gaps[1] < min(last_gap, gaps[0])


def test_the_printed_forms():
    area = area_in_red(surplus(pareto(2.5)), 1e3, 5, LIMIT).value
    assert area == pytest.approx(2 * 5**2 / (2 * 1.5) * 1e3 * 1001**-2.5, rel=1e-12)
    time = time_in_red(surplus(pareto(3.5, 2.5), premium=4), 1e3, "inf", LIMIT).value
    assert time == pytest.approx(2 / (4 - 2) ** 2 / (2.5 * 1.5) * 1e6 * 401**-3.5, rel=1e-12)
    ruin = ruin_probability(surplus("exponential(mean=1)"), 30, "inf", LIMIT).value
    assert ruin == pytest.approx(2 / 3 * math.exp(-10), rel=1e-9)


@pytest.mark.parametrize(
    ("lesser", "greater", "alpha", "sign"),
    [
        *[("0.2", "0.4", alpha, sign) for alpha, sign in ((0.7, -1), (2.5, 1))],
        *[("0.4", "beta(a=2, b=3)", alpha, sign) for alpha, sign in ((0.7, -1), (2.5, 1))],
        ("beta(a=2, b=3)", "discrete(values=[0, 1], probabilities=[0.6, 0.4])", 2.5, 1),
        *[
            ("discrete(values=[0, 0.5], probabilities=[0.2, 0.8])", "beta(a=2, b=3)", alpha, sign)
            for alpha, sign in ((0.7, 1), (1.5, -1), (2.5, 1))
        ],
    ],
)
def test_property_3_2_orders_ruin_by_the_law_of_p(lesser, greater, alpha, sign):
    """The pairs are in the stochastic, the convex and the 3-convex order."""
    low, high = (constant(alpha, f"common_claim(p={p})") for p in (lesser, greater))
    assert sign * (high - low) > 1e-3


def test_the_order_holds_for_the_true_values_too():
    for alpha, sign in ((0.7, -1), (2.5, 1)):
        low, high = (
            ruin_probability(surplus(pareto(alpha), f"common_claim(p={p})"), 1e4, 5, "scenarios=3000")
            for p in (0.2, 0.6)
        )
        assert sign * (high.value - low.value) > 5 * (high.error + low.error)


def test_property_4_7_the_constant_rises_with_the_index():
    constants = [constant(alpha, "gumbel(theta=2)") for alpha in (0.5, 1, 1.5, 3)]
    assert constants == sorted(constants)
    assert constants[1] == pytest.approx(10)


def test_a_mixture_mixes_the_constants():
    """So more weight on the normal copula lowers ruin for an index above 1, against the text after proposition 4.19."""
    mixed = constant(2, "mixture(weights=[0.7, 0.3], parts=[gaussian(rho=0.5), comonotonic()])")
    assert mixed == pytest.approx(0.7 * 10 + 0.3 * 110)


@pytest.mark.parametrize(
    ("question", "process", "capital", "horizon", "message"),
    [
        (ruin_probability, surplus(GAMMA), 100, 5, "regularly varying"),
        (ruin_probability, surplus(WEIBULL, "common_claim(p=0.3)"), 100, 5, "regularly varying"),
        (ruin_probability, surplus(f"layer(of={pareto(2)}, attachment=0, limit=50)"), 100, 5, "regularly varying"),
        (ruin_probability, surplus(pareto(2), "common_claim(p=0.3)"), 100, "inf", "finite horizon"),
        (ruin_probability, surplus(pareto(2), rate=4), 100, "inf", "net profit"),
        (ruin_probability, surplus(pareto(0.5)), 1, 5, "at most 1 is possible"),
        (area_in_red, surplus(GAMMA), 100, 5, "only with no horizon"),
        (area_in_red, surplus(pareto(2)), 0, 5, "capital of 0"),
        (time_in_red, surplus(WEIBULL, "comonotonic()"), 100, 5, "regularly varying"),
        (ruin_probability, regimes(surplus(pareto(1.5)), surplus(GAMMA), "[[-1, 1], [0, 0]]"), 100, "inf", "recurs"),
    ],
)
def test_a_limit_is_refused_where_its_assumptions_fail(question, process, capital, horizon, message):
    with pytest.raises(Refusal, match=message):
        question(process, capital, horizon, LIMIT)
