"""Enumeration and the lattice of a common unit, against a table of equally likely scenarios."""

import itertools

import numpy as np
import pytest
from scipy import stats

from xlrisk import capital
from xlrisk.errors import Refusal

FIRST, SECOND, THIRD = [0, 0, 0.1, 0.3], [-0.1, 0.2, 0.2, 0.2, 0.4], [0, 0.1]


def line(values):
    return f"discrete(values={values}, probabilities={[1 / len(values)] * len(values)})"


def portfolio(lines, copula="independent()"):
    return f"portfolio(lines=[{', '.join(lines)}], dependence={copula})"


def by_definition(losses, level):
    """The VaR, and the shares of VaR, TVaR and CTE."""
    totals = losses.sum(axis=1).round(9)
    var = np.sort(totals)[round(np.ceil(level * totals.size - 1e-9)) - 1]
    at, above = losses[totals == var].mean(axis=0), losses[totals > var]
    tvar = (above.sum(axis=0) + ((1 - level) * totals.size - len(above)) * at) / ((1 - level) * totals.size)
    return var, {"var": at, "tvar": tvar, "cte": above.mean(axis=0)}


@pytest.mark.parametrize("method", ["exact", "lattice"])
@pytest.mark.parametrize("level", [0.02, 0.05, 0.5, 0.61, 0.9, 0.95])
def test_ties_and_boundaries(method, level):
    model, options = portfolio(map(line, (FIRST, SECOND, THIRD))), f"method={method}"
    var, shares = by_definition(np.array(list(itertools.product(FIRST, SECOND, THIRD))), level)
    assert capital.var(model, level, options).value == pytest.approx(var, abs=1e-14)
    for principle, true in shares.items():
        assert capital.allocate(model, level, principle, options).value == pytest.approx(true, abs=1e-10)


@pytest.mark.parametrize("method", ["exact", "lattice"])
def test_a_comonotonic_block(method):
    model = portfolio([portfolio([line(FIRST), line(THIRD)], "comonotonic()"), line(SECOND)])
    losses = np.array([(*pair, last) for pair in zip(FIRST, [0, 0, 0.1, 0.1], strict=True) for last in SECOND])
    shares = by_definition(losses, 0.72)[1]["tvar"]
    assert capital.allocate(model, 0.72, options=f"method={method}").value == pytest.approx(shares, abs=1e-11)


@pytest.mark.parametrize(
    "copula",
    ["gumbel(theta=2)", "clayton(theta=1)", "gaussian(rho=0.5)", "fgm(terms=[[1,3],[1,2,3]], theta=[0.4,-0.5])"],
)
def test_the_copulas_grid_and_its_mixture_agree(copula):
    model = portfolio(map(line, (FIRST, SECOND, THIRD)), copula)
    grid, mixture = (capital.allocate(model, 0.8, options=f"method={method}") for method in ("exact", "lattice"))
    assert grid.method != mixture.method
    assert grid.value == pytest.approx(mixture.value, abs=1e-8)


def test_two_defaults_under_the_normal_copula():
    model = portfolio(["discrete(values=[0, 1], probabilities=[0.5, 0.5])"] * 2, "gaussian(rho=0.5)")
    assert capital.cdf(model, [0, 1, 2]).value == pytest.approx([1 / 3, 2 / 3, 1], abs=1e-10)


def test_many_lines_on_a_unit_sum_to_a_binomial_law():
    lines = [f"discrete(values=[0, {size}], probabilities=[0.9, 0.1])" for size in [250] * 200]
    for method in ("auto", "lattice"):
        var = capital.var(portfolio(lines), 0.995, f"method={method}")
        assert var.value == 250 * stats.binom(200, 0.1).ppf(0.995)


def test_a_var_that_noise_hides_is_not_passed_off_as_exact():
    # Below 100 the distribution function creeps up to the level without reaching it.
    small = "compound(count=poisson(mean=3), claims=discrete(values=[1, 5], probabilities=[0.8, 0.2]))"
    model = portfolio(
        ["discrete(values=[0, 100], probabilities=[0.99, 0.01])", small, line(THIRD)], "student(df=4, rho=0.4)"
    )
    with pytest.raises(Refusal, match="too rough"):
        capital.var(model, 0.99, "method=exact")
