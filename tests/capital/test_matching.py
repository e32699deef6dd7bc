import numpy as np
import pytest

from xlrisk.capital import match_moments, moment
from xlrisk.capital.matching import erlang_pair
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions


@pytest.mark.parametrize(
    "risk",
    [
        "exponential(mean=2)",
        "gamma(shape=7, scale=1e-9)",
        "gamma(shape=2.5, scale=1e9)",
        "gamma(shape=0.01, scale=3)",
        "lognormal(mean=100, cv=0.5)",
        "lognormal(mean=100, cv=0.001)",
        "lognormal(mu=0, sigma=3)",
        "pareto(shape=3.0001, scale=15)",
        "normal(mean=100, sd=10)",
        "gpd(xi=-1, scale=1)",
        "discrete(values=[0, 10, 11], probabilities=[0.5, 0.3, 0.2])",
        "portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=fgm(theta=0.8))",
        [[1.0, 4.0], [2.0, 0.0], [9.0, 5.0]],
    ],
)
def test_three_moments_agree(risk):
    text = functions()["XR_MATCH_MOMENTS"](risk)
    np.testing.assert_allclose(moment(text, [1, 2, 3]).value, moment(risk, [1, 2, 3]).value, rtol=1e-12)


def test_an_erlang_pair_of_least_order_is_recovered():
    law = match_moments("hyperexponential(weights=[0.7, 0.3], rates=[1, 0.1])").value
    assert law.shapes == (1, 1)
    np.testing.assert_allclose([*law.weights, *law.scales], [0.7, 0.3, 1, 10], rtol=1e-12)
    assert match_moments("gamma(shape=3, scale=2)").value.shapes == (3, 3)


def test_the_order_is_the_least_that_meets_both_conditions():
    generator = np.random.default_rng(1)
    for second, ratio in 1 + generator.lognormal(-1, 2, (200, 2)):
        third = ratio * second**2
        order = erlang_pair(1.0, second - 1, third - 3 * second + 2).shapes[0]
        fits = [n > 0 and second > (n + 1) / n and ratio > (n + 2) / (n + 1) for n in (order - 1, order)]
        assert fits == [False, True]


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ("pareto(shape=2.5, scale=15)", "infinite"),
        ("normal(mean=-1, sd=1)", "mean"),
        ("normal(mean=1, sd=2)", "third is too small"),
        ("discrete(values=[5], probabilities=[1])", "constant"),
        ("discrete(values=[0, 0.7], probabilities=[0.9, 0.1])", "only one loss"),
    ],
)
def test_a_risk_with_no_match_is_refused(risk, message):
    with pytest.raises(Refusal, match=message):
        match_moments(risk)
