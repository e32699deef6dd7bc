"""Moments of totals, premiums and the summary, against closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from xlrisk import capital
from xlrisk.capital import moments
from xlrisk.capital.moments import central_moment, covariances_with_total
from xlrisk.capital.risks import as_risk
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions


def portfolio(lines, dependence="independent()"):
    return f"portfolio(lines=[{', '.join(lines)}], dependence={dependence})"


def assert_within_error(answer, truth, worst):
    """The stated error covers the true one, and is small."""
    allowed = answer.errors * (1 if answer.seed is None else 4) + 1e-12 * np.abs(truth)
    assert (np.abs(answer.value - truth) <= allowed).all()
    assert answer.errors.max() <= worst * np.abs(truth).max()


def lognormal_moment(sigmas, matrix, order):
    """The sum over all products of `order` lines, each of which is lognormal."""
    covariances = np.outer(sigmas, sigmas) * matrix
    picks = itertools.product(range(len(sigmas)), repeat=order)
    return math.fsum(math.exp(covariances[np.ix_(pick, pick)].sum() / 2) for pick in picks)


def equal(lines, rho):
    return np.where(np.eye(lines), 1, rho)


UNEVEN = np.cos(np.subtract.outer(*[np.linspace(0, 1.5, 8) ** 1.5] * 2)).round(4) * equal(8, 0.9)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize(
    ("matrix", "worst"),
    [
        (equal(2, 0.4), 1e-8),
        (equal(2, -0.9), 1e-7),
        (equal(2, -1), 1e-8),
        (equal(2, 0.999), 1e-5),
        (equal(3, 0), 1e-12),
        (equal(3, 1), 1e-8),
        (equal(5, 0.3), 1e-7),
        (equal(3, -0.4), 1e-3),
        (UNEVEN, 2e-3),
    ],
)
def test_lognormal_lines_under_a_normal_copula(matrix, worst, order):
    sigmas = np.linspace(0.3, 1.4, len(matrix))
    text = portfolio((f"lognormal(mu=0, sigma={s})" for s in sigmas), f"gaussian(correlation={matrix.tolist()})")
    assert_within_error(capital.moment(text, order), lognormal_moment(sigmas, matrix, order), worst)
    if order == 2:
        covariances = np.exp(np.add.outer(sigmas**2, sigmas**2) / 2) * np.expm1(np.outer(sigmas, sigmas) * matrix)
        assert_within_error(covariances_with_total(as_risk(text)), covariances.sum(axis=1), max(worst / 1e3, 1e-7))


@pytest.mark.parametrize(("lines", "shape", "order"), [(2, 2.2, 2), (4, 2.2, 2), (4, 3.5, 3), (3, 1.8, 1.5), (4, 9, 4)])
def test_pareto_lines_with_one_frailty_have_a_beta_prime_sum(lines, shape, order):
    text = portfolio([f"pareto(shape={shape}, scale=1)"] * lines, f"survival(of=clayton(theta={1 / shape}))")
    truth = special.beta(lines + order, shape - order) / special.beta(lines, shape)
    assert_within_error(capital.moment(text, order), truth, 1e-3)


@pytest.mark.parametrize("order", [0, 1, 2, 7])
def test_independent_gammas_in_blocks(order):
    block = portfolio(["gamma(shape=0.5, scale=1e6)", "exponential(mean=1e6)"])
    text = portfolio([block, "gamma(shape=3, scale=1e6)"])
    assert_within_error(capital.moment(text, order), special.poch(4.5, order) * 1e6**order, 1e-12)


@pytest.mark.parametrize("order", [0.5, 2.5])
def test_the_errors_of_simulated_moments_are_the_right_size(monkeypatch, order):
    text, misses = portfolio(["gamma(shape=0.5, scale=1)", "exponential(mean=1)", "gamma(shape=3, scale=1)"]), []
    assert capital.moment(text, order).value == pytest.approx(special.poch(4.5, order), rel=1e-4)
    monkeypatch.setattr(moments, "scenario_count", lambda *_: 2**13)
    for seed in range(20):
        monkeypatch.setattr(moments, "DEFAULT_SEED", seed)
        answer = capital.moment(text, order)
        misses.append((answer.value - special.poch(4.5, order)) / answer.error)
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.6


def test_three_lines_under_fgm():
    """With the density 1 + theta * product of (2 exp(-x) - 1), E[X^k] turns into k! (2^-k - 1)."""
    text = portfolio(["exponential(mean=1)"] * 3, "fgm(terms=[[1, 2], [1, 2, 3]], theta=[0.4, 0.3])")
    for order in (2, 3, 4):
        powers = [k for k in itertools.product(range(order + 1), repeat=3) if sum(k) == order]
        tilts = 0.5 ** np.array(powers) - 1
        truth = math.factorial(order) * (1 + 0.4 * tilts[:, :2].prod(axis=1) + 0.3 * tilts.prod(axis=1)).sum()
        assert_within_error(capital.moment(text, order), truth, 1e-10)


def test_a_mixture_of_copulas():
    dependence = "mixture(weights=[0.98, 0.02], parts=[independent(), comonotonic()])"
    for lines, order in itertools.product((2, 6), (2, 3)):
        truth = 0.98 * special.poch(lines, order) + 0.02 * lines**order * math.factorial(order)
        assert_within_error(capital.moment(portfolio(["exponential(mean=1)"] * lines, dependence), order), truth, 2e-3)


@pytest.mark.parametrize("family", ["gaussian(", "student(df=2, "])
def test_lines_with_atoms(family):
    """Two lines that each exceed their median make an orthant, whose probability no df changes."""
    coins = [f"discrete(values=[0, {value}], probabilities=[0.5, 0.5])" for value in (1, 10, 100)]
    values, covariances = np.array([1, 10, 100]), np.arcsin(equal(3, 0.6)) / (2 * np.pi)
    answer = covariances_with_total(as_risk(portfolio(coins, f"{family}rho=0.6)")))
    assert_within_error(answer, values * (covariances @ values), 1e-8)


@pytest.mark.parametrize("theta", [-0.3, -0.7, -0.95, 3])
def test_clayton_by_hoeffdings_formula(theta):
    def excess(y, x):
        u, v = -math.expm1(-x), -math.expm1(-y)
        return max(u**-theta + v**-theta - 1, 0) ** (-1 / theta) - u * v

    def inner(x):
        edge = -math.log1p(-((1 - (-math.expm1(-x)) ** -theta) ** (-1 / theta))) if theta < 0 else x
        return sum(integrate.quad(excess, *ends, args=(x,), epsabs=1e-10)[0] for ends in ((0, edge), (edge, 40)))

    truth = 2 + 2 * integrate.quad(inner, 1e-12, 30, points=[0.01, 1], epsabs=1e-9)[0]
    answer = central_moment(as_risk(portfolio(["exponential(mean=1)"] * 2, f"clayton(theta={theta})")), 2)
    assert abs(answer.value - truth) <= answer.error * (1 if answer.seed is None else 4) + 1e-8
    assert answer.error < 1e-3


def test_narrow_lines_keep_the_digits_of_their_variance():
    text = portfolio(["normal(mean=1e9, sd=3)", "normal(mean=-2e9, sd=4)"], "gaussian(rho=0.5)")
    assert capital.stats(text).value["Standard deviation"] == pytest.approx(math.sqrt(37), rel=1e-12)


@pytest.mark.parametrize(("principle", "premium"), [("expected", 6), ("variance", 8.08), ("sd", 5 + 0.2 * 15.4**0.5)])
def test_premiums(principle, premium):
    text = portfolio(["exponential(mean=2)", "exponential(mean=3)"], "fgm(theta=0.8)")
    assert capital.premium(text, principle, 0.2).value == pytest.approx(premium, rel=1e-10)
    assert capital.premium(text, principle.upper(), [[0, "20%"]]).value == pytest.approx(np.array([[5, premium]]))


def test_premiums_on_scenarios():
    assert capital.premium([[1, 0], [2, 3], [0, 0]], "variance", 0.3).value == pytest.approx(2 + 0.3 * 14 / 3)


def test_the_summary_of_a_sum_of_gammas():
    law, figures = stats.gamma(5), capital.stats(portfolio(["gamma(shape=2, scale=1)", "gamma(shape=3, scale=1)"]))
    levels = np.array([0.99, 0.995])
    tvars = 5 * stats.gamma(6).sf(law.ppf(levels)) / (1 - levels)
    expected = [5, law.std(), law.std() / 5, law.stats("s"), law.median(), *law.ppf(levels), *tvars]
    assert list(figures.value.values()) == pytest.approx(expected, rel=1e-6)


def test_the_summary_names_what_does_not_exist():
    figures = capital.stats(portfolio(["pareto(shape=1.5, scale=1)"] * 3, "student(df=4, rho=0.3)")).value
    assert figures["Mean"] == pytest.approx(6)
    assert (figures["Standard deviation"], figures["Skewness"]) == ("infinite", "undefined")
    assert capital.stats("pareto(shape=0.5, scale=1)").value["TVaR 99%"] == "infinite"
    assert capital.stats("normal(mean=0, sd=1)").value["Coefficient of variation"] == "undefined"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (("XR_MOMENT", portfolio(["exponential(mean=1)", "pareto(shape=2, scale=1)"]), 2.0), "Line 2: the variance"),
        (("XR_MOMENT", portfolio(["exponential(mean=1)", "normal(mean=9, sd=1)"]), 1.5), "not whole"),
        (("XR_MOMENT", portfolio(["pareto(shape=3.01, scale=1)"] * 3, "student(df=4, rho=0.3)"), 3.0), "too heavy"),
        (("XR_MOMENT", portfolio(["exponential(mean=1e9)"] * 2), 90.0), "too large"),
        (("XR_MOMENT", [[1e9], [2e9]], 90.0), "too large"),
        (("XR_MOMENT", "exponential(mean=1)", -1.0), "order"),
        (("XR_PREMIUM", "pareto(shape=1.5, scale=1)", "sd", 0.1), "variance of this pareto is infinite"),
        (("XR_PREMIUM", "exponential(mean=1)", "esscher", 0.1), "principle"),
    ],
)
def test_refusals(call, words):
    result = functions()[call[0]](*call[1:])
    assert result.startswith("#XR!")
    assert words in result


def test_an_infinite_variance_leaves_the_expected_value_premium():
    assert capital.premium("pareto(shape=1.5, scale=1)", "expected", 0.1).value == pytest.approx(2.2)
    with pytest.raises(Refusal, match="infinite"):
        capital.premium("pareto(shape=1, scale=1)", "expected", 0.1)
