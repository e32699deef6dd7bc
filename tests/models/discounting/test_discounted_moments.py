import math

import mpmath
import numpy as np
import pytest

from xlrisk import capital
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.models.discounting.discounted_claims import DiscountedClaims
from xlrisk.models.discounting.moments import lesser_moment
from xlrisk.models.model import parse


def by_renewal_equation(order, rate, horizon, interest, theta, plain, lesser):
    """The thesis's recursion for the Laplace transform in time (2.19), inverted in 60 digits."""

    def transform(r):
        moments = [1 / r]
        for m in range(1, order + 1):
            pole = r + m * mpmath.mpf(interest)
            factors = [plain(j) / pole + theta * (lesser(j) - plain(j)) / (pole + 2 * rate) for j in range(m + 1)]
            moments.append(rate * sum(math.comb(m, j) * factors[j] * moments[m - j] for j in range(1, m + 1)))
        return moments[-1]

    with mpmath.workdps(60):
        shift = max(-order * interest, 0)
        inverse = mpmath.invertlaplace(lambda r: transform(r + shift), horizon, method="talbot")
        return float(inverse * mpmath.exp(shift * mpmath.mpf(horizon)))


@pytest.mark.parametrize(
    ("rate", "horizon", "interest", "theta"),
    [
        (1, 5, 0, 0.5),
        (1, 5, 1e-15, -1),
        (1, 5, -1e-9, 1),
        (0.5, 5, 1, -0.5),  # twice the rate: a pole of the thesis's formulas, as are the next three
        (0.5, 5, 0.5, 1),
        (0.5, 5, -1, 1),
        (0.5, 5, -0.5, -1),
        (1e-6, 1, 0.03, 1),
        (1e6, 30, -0.05, -1),
        (3, 1e-7, 0.05, 0.3),
        (2, 1e4, 0.05, 0.7),
    ],
)
@pytest.mark.parametrize("order", [1, 2, 3, 7])
def test_moments_solve_the_renewal_equation(order, rate, horizon, interest, theta):
    law = DiscountedClaims(claims="exponential(mean=100)", rate=rate, horizon=horizon, interest=interest, theta=theta)
    plain, lesser = (lambda j, mean=mean: mpmath.factorial(j) * mean**j for mean in (100, 50))
    expected = by_renewal_equation(order, rate, horizon, interest, theta, plain, lesser)
    assert law.moment(order) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("order", [1, 2, 20, 100])
def test_an_endless_horizon_gives_a_gamma_law(order):
    law = parse("discounted_claims(claims=exponential(mean=0.1), rate=2, horizon=inf, interest=0.25)")
    assert law.moment(order) == pytest.approx(parse("gamma(shape=8, scale=0.1)").moment(order), rel=1e-11)


def test_central_moments_keep_their_digits_with_many_claims():
    law = parse("discounted_claims(claims=exponential(mean=1), rate=1e7, horizon=10, interest=0.03)")
    for order in (2, 3):
        cumulant = 1e7 * math.factorial(order) * -math.expm1(-0.3 * order) / (0.03 * order)
        assert law.central_moment(order) == pytest.approx(cumulant, rel=1e-9)


@pytest.mark.parametrize(
    ("claims", "order", "expected"),
    [
        ("pareto(shape=2.01, scale=15)", 2, 2 * 15**2 / (3.02 * 2.02)),
        ("weibull(shape=0.2, scale=3)", 3, (3 / 2**5) ** 3 * math.factorial(15)),
        ("normal(mean=1, sd=2)", 1, 1 - 2 / math.sqrt(math.pi)),
        ("discrete(values=[-1, 3], probabilities=[0.6, 0.4])", 3, -0.84 + 27 * 0.16),
        ("layer(of=exponential(mean=1), attachment=1, limit=2)", 1, (math.exp(-2) - math.exp(-6)) / 2),
    ],
)
def test_the_lesser_of_two_claims(claims, order, expected):
    assert lesser_moment(parse(claims), order) == pytest.approx(expected, rel=1e-11)


def test_premium_principles():
    model = "discounted_claims(claims=exponential(mean=10), rate=2, horizon=5, interest=0)"
    premiums = [capital.premium(model, principle, 0.1).value for principle in ("expected", "variance", "sd")]
    np.testing.assert_allclose(premiums, [110, 300, 100 + math.sqrt(20)], rtol=1e-13)


def test_a_moment_that_does_not_exist_is_refused():
    with pytest.raises(Refusal, match="order 3 of this discounted_claims is infinite"):
        capital.moment("discounted_claims(claims=pareto(shape=3, scale=1), rate=2, horizon=5, interest=0.03)", 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2.0, "inf", 0.0), "horizon: with no interest above 0"),
        ((2.0, 20.0, -5.0), "For -5% type -0.05"),
        ((1e9, 1.0, 0.03), "rate: 1e+09 claims"),
        ((-1.0, 1.0, 0.03), "rate: -1 is out of range"),
        ((2.0, 5.0, 0.03, 1.5), "theta: 1.5 is out of range"),
        ((2.0, 5.0, None), "interest: it is blank"),
    ],
)
def test_bad_parameters_are_refused(arguments, message):
    assert message in functions()["XR_DISCOUNTED_CLAIMS"]("exponential(mean=1)", *arguments)
