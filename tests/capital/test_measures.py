"""What holds for every method, and how one is chosen."""

import math

import numpy as np
import pytest
from scipy import stats

from xlrisk import capital
from xlrisk.errors import Refusal

LINES = [
    "exponential(mean={0})",
    "gamma(shape=3, scale={0})",
    "lognormal(mean={0}, cv=0.8)",
    "pareto(shape=3, scale={0})",
    "weibull(shape=0.8, scale={0})",
    "normal(mean={0}, sd={0})",
    "layer(of=exponential(mean={0}), attachment={0})",
    "discrete(values=[0, {0}], probabilities=[0.8, 0.2])",
]
COPULAS = ["independent()", "comonotonic()", "gumbel(theta=1.6)", "frank(theta=3)", "gaussian(rho=0.4)"]


def random_portfolio(seed, unit=1.0, order=1):
    generator = np.random.default_rng(seed)
    count = 2 + seed % 3
    kinds, sizes = generator.choice(LINES, count, replace=False), generator.integers(1, 6, count)
    lines = [kind.format(size * unit) for kind, size in zip(kinds, sizes, strict=True)][::order]
    return f"portfolio(lines=[{', '.join(lines)}], dependence={COPULAS[seed % len(COPULAS)]})"


@pytest.mark.parametrize("seed", range(15))
def test_properties(seed):
    model = random_portfolio(seed)
    levels = [0.9, 0.99]
    var, tvar = capital.var(model, levels).value, capital.tvar(model, levels).value
    assert var[0] < var[1] < tvar[1]
    assert var[0] < tvar[0] < tvar[1]
    assert capital.cdf(model, var[1]).value == pytest.approx(0.99, abs=1e-7)
    shares = capital.allocate(model, 0.99).value
    assert shares.sum() == pytest.approx(tvar[1], rel=1e-12)
    assert capital.allocate(model, 0.99, "var").value.sum() == pytest.approx(var[1], rel=1e-12)
    assert capital.allocate(random_portfolio(seed, order=-1), 0.99).value[::-1] == pytest.approx(shares, rel=1e-8)
    assert capital.allocate(random_portfolio(seed, unit=1e7), 0.99).value == pytest.approx(1e7 * shares, rel=1e-5)


def test_stronger_dependence_needs_more_capital():
    lines = "[lognormal(mu=0, sigma=0.5), gamma(shape=2, scale=1), pareto(shape=3, scale=2)]"
    copulas = ["independent()", "gumbel(theta=1.2)", "gumbel(theta=2)", "comonotonic()"]
    values = [capital.tvar(f"portfolio(lines={lines}, dependence={copula})", 0.99).value for copula in copulas]
    assert values == sorted(set(values))


def test_one_line_in_closed_form():
    z = stats.norm.ppf(0.995)
    assert capital.tvar("lognormal(mu=1, sigma=2)", 0.995).value == pytest.approx(
        math.exp(3) * stats.norm.cdf(2 - z) / 0.005, rel=1e-12
    )
    assert capital.economic_capital("normal(mean=50, sd=4)", 0.995).value == pytest.approx(4 * z, rel=1e-12)
    assert capital.economic_capital("exponential(mean=2)", 0.99, "tvar").value == pytest.approx(2 * math.log(100))


def test_an_atom_at_the_var_parts_tvar_from_cte():
    model = "discrete(values=[0, 10, 100], probabilities=[0.9, 0.09, 0.01])"
    assert capital.var(model, [0.9, 0.95, 0.99]).value.tolist() == [0, 10, 10]
    assert capital.tvar(model, 0.95).value == pytest.approx(28)
    assert capital.cte(model, 0.95).value == pytest.approx(100)


def test_levels_keep_their_shape():
    levels = np.array([[0.5, 0.9], [0.99, 0.995]])
    assert capital.var("exponential(mean=1)", levels).value == pytest.approx(-np.log1p(-levels), rel=1e-13)


def test_comonotonic_lines_add_up():
    model = "portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=gaussian(rho=1))"
    assert capital.allocate(model, 0.99).value == pytest.approx(np.array([2, 3]) * (1 + math.log(100)), rel=1e-13)
    assert capital.cdf(model, 10).value == pytest.approx(-math.expm1(-2), rel=1e-12)


def test_correlated_normal_lines():
    covariance = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]) * np.outer([10, 20, 5], [10, 20, 5])
    lines = "normal(mean=100, sd=10), normal(mean=50, sd=20), normal(mean=80, sd=5)"
    model = f"portfolio(lines=[{lines}], dependence=gaussian(correlation=[[1,0.5,-0.2],[0.5,1,0.1],[-0.2,0.1,1]]))"
    slopes = covariance.sum(axis=1) / math.sqrt(covariance.sum())
    assert capital.allocate(model, 0.99, "var").value == pytest.approx([100, 50, 80] + stats.norm.ppf(0.99) * slopes)


def test_a_method_that_cannot_serve_is_refused_not_swapped():
    model = f"portfolio(lines=[{', '.join(['lognormal(mu=0, sigma=1)'] * 4)}], dependence=student(df=4, rho=0.3))"
    for method in ("exact", "lattice"):
        with pytest.raises(Refusal, match=f"method={method} can't serve"):
            capital.tvar(model, 0.99, f"method={method}")
    assert capital.tvar(model, 0.99).method.startswith("simulation")


@pytest.mark.parametrize("level", [0, 1, 99, -0.1, math.nan])
def test_a_level_outside_the_unit_interval_is_refused(level):
    with pytest.raises(Refusal, match="level"):
        capital.var("exponential(mean=1)", level)
