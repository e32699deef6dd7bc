import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from xlrisk import capital
from xlrisk.errors import Refusal

EXPONENTIALS = "exponential(mean=2), exponential(mean=3)"
LAYER = "layer(of=exponential(mean=10), attachment=5, limit=10)"


def portfolio(lines, copula="independent()"):
    return f"portfolio(lines=[{lines}], dependence={copula})"


@pytest.mark.parametrize(
    ("lines", "copula", "level", "shares"),
    [
        (EXPONENTIALS, "gumbel(theta=2)", 0.99, [10.7455208712, 16.5003581725]),
        (EXPONENTIALS, "clayton(theta=0.5)", 0.99, [5.83761153573, 14.8400089844]),
        (EXPONENTIALS, "frank(theta=1.65)", 0.995, [6.51882255409, 16.7072709844]),
        (
            "lognormal(mu=1, sigma=0.8), pareto(shape=2.5, scale=15)",
            "gaussian(rho=0.4)",
            0.995,
            [10.2325965676, 192.474468643],
        ),
    ],
)
def test_values_from_an_independent_quadrature(lines, copula, level, shares):
    answer = capital.allocate(portfolio(lines, copula), level)
    assert answer.value == pytest.approx(shares, rel=1e-8)
    assert "quadrature" in answer.method


@pytest.mark.parametrize("level", [0.001, 0.5, 0.995, 1 - 1e-9])
def test_gamma_lines_of_one_scale_sum_to_a_gamma_law(level):
    # An unlimited layer from zero keeps the transform method out.
    model = portfolio("gamma(shape=0.2, scale=3), layer(of=exponential(mean=3), attachment=0)")
    var = stats.gamma(1.2, scale=3).isf(1 - level)
    shares = np.array([0.6, 3]) * stats.gamma(2.2, scale=3).sf(var) / (1 - level)
    assert "quadrature" in capital.allocate(model, level).method
    for answer, true in [
        (capital.var(model, level), var),
        (capital.allocate(model, level), shares),
        (capital.allocate(model, level, "var"), var * np.array([1, 5]) / 6),
    ]:
        assert answer.value == pytest.approx(true, rel=1e-6)
        assert np.all(np.abs(answer.value - true) <= answer.error + 1e-10 * true)


def test_the_student_copula_matches_an_integral_over_amounts():
    def below(x):
        # Given the first, the second Student variable is Student with one more degree of freedom.
        first, second = stats.t(4).isf(np.exp([-x / 2, -(20 - x) / 3]))
        spread = math.sqrt((4 + first**2) * 0.75 / 5)
        return stats.t(5).cdf((second - 0.5 * first) / spread) * math.exp(-x / 2) / 2

    answer = capital.cdf(portfolio(EXPONENTIALS, "student(df=4, rho=0.5)"), 20)
    assert answer.value == pytest.approx(integrate.quad(below, 0, 20, epsabs=1e-10)[0], abs=1e-8)


def test_a_correlation_of_minus_one():
    def total(u):
        return -2 * math.log1p(-u) - 3 * math.log(u)

    low, high = (optimize.brentq(lambda u: total(u) - 12, *ends, xtol=1e-15) for ends in [(1e-9, 0.6), (0.6, 1 - 1e-9)])
    assert capital.cdf(portfolio(EXPONENTIALS, "gaussian(rho=-1)"), 12).value == pytest.approx(high - low, abs=1e-9)


def test_atoms_of_two_layers():
    model, full, none = portfolio(f"{LAYER}, {LAYER}"), math.exp(-1.5), 1 - math.exp(-0.5)
    assert capital.var(model, [none**2, 1 - full**2 / 2]).value.tolist() == [0, 20]
    assert capital.allocate(model, none**2 / 2, "var").value.tolist() == [0, 0]
    mean = 10 * (math.exp(-0.5) - full)
    assert capital.allocate(model, 0.1).value == pytest.approx([mean / 0.9] * 2, rel=1e-9)
    assert capital.cte(model, 0.1).value == pytest.approx(2 * mean / (1 - none**2), rel=1e-9)
    assert np.diff(capital.cdf(model, [10 - 1e-9, 10]).value) == pytest.approx(2 * full * none, rel=1e-7)
    level = capital.cdf(model, 10).value - full * none
    assert capital.allocate(model, level, "var").value == pytest.approx([5, 5], rel=1e-8)
    with pytest.raises(Refusal, match="no CTE"):
        capital.cte(model, 0.99)


def test_compound_lines_of_one_claim_law_pool():
    line = "compound(count=poisson(mean={}), claims=lognormal(mu=0, sigma=1))"
    pooled = capital.tvar(line.format(4), 0.995).value
    answer = capital.allocate(portfolio(f"{line.format(1)}, {line.format(3)}"), 0.995)
    assert answer.value == pytest.approx([pooled / 4, 3 * pooled / 4], rel=1e-6)


def test_an_infinite_mean_has_a_var():
    # For a tail index of 1/2 and scale 1, P(S > s) = 2 sqrt(1 + s) / (2 + s).
    var = capital.var(portfolio("pareto(shape=0.5, scale=1), pareto(shape=0.5, scale=1)"), 0.99).value
    assert 2 * math.sqrt(1 + var) / (2 + var) == pytest.approx(0.01, rel=1e-9)
