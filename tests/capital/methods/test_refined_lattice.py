import math

import numpy as np
import pytest
from scipy import stats

from xlrisk import capital

LATTICE = "method=lattice"
LAYER = "layer(of=pareto(shape=2.5, scale=15), attachment=20, limit=30)"


def portfolio(lines, copula="independent()"):
    return f"portfolio(lines=[{', '.join(lines)}], dependence={copula})"


def questions(model, level, options):
    return [
        capital.var(model, level, options),
        capital.cte(model, level, options),
        capital.allocate(model, level, "tvar", options),
        capital.allocate(model, level, "var", options),
    ]


def assert_matches_exact(model, level, rel):
    for lattice, exact in zip(questions(model, level, LATTICE), questions(model, level, "method=exact"), strict=True):
        assert lattice.method.startswith("lattice")
        misses = np.abs(lattice.value - exact.value)
        assert np.all(misses <= lattice.error + exact.error + 1e-12)
        assert np.all(misses <= rel * np.abs(np.sum(exact.value)) + 1e-12)


@pytest.mark.parametrize(
    ("lines", "copula", "level"),
    [
        (["lognormal(mu=0, sigma=2)", "weibull(shape=0.5, scale=1)"], "gumbel(theta=2)", 0.995),
        (["pareto(shape=1.3, scale=1)", "normal(mean=100, sd=3)"], "clayton(theta=3)", 0.995),
        (["gamma(shape=0.3, scale=5)", "lognormal(mu=1, sigma=0.8)"], "fgm(theta=-0.9)", 0.3),
        (["exponential(mean=2)", "gpd(xi=-0.5, scale=3)"], "survival(of=clayton(theta=1))", 0.9999),
        (["lognormal(mu=1, sigma=0.8)", "discrete(values=[-1, 2.5], probabilities=[0.7, 0.3])"], "frank(theta=5)", 0.9),
        ([LAYER, "net(of=lognormal(mu=1, sigma=1), attachment=5, limit=10)"], "joe(theta=2)", 0.99),
        ([LAYER, "layer(of=exponential(mean=9), attachment=5)"], "gumbel(theta=1.5)", 0.2),
        ([LAYER, "layer(of=exponential(mean=9), attachment=5)"], "independent()", 0.97),
        (["exponential(mean=2)", "lognormal(mu=1, sigma=0.5)"], "student(df=4, rho=0.5)", 0.99),
    ],
)
def test_two_lines_match_the_quadrature(lines, copula, level):
    assert_matches_exact(portfolio(lines, copula), level, 1e-5)


def test_the_var_on_an_atom():
    model = portfolio([LAYER, "layer(of=exponential(mean=9), attachment=5, limit=40)"], "frank(theta=2)")
    level = float(capital.cdf(model, [30 - 1e-9, 30]).value.mean())
    assert capital.var(model, level, LATTICE).value == 30
    assert_matches_exact(model, level, 1e-6)


def test_fgm_blocks_match_the_transform():
    lines = [f"exponential(mean={mean})" for mean in (1, 2, 2, 7)]
    block = portfolio(lines, "fgm(terms=[[1,2],[2,4],[1,3,4]], theta=[0.3,-0.2,0.4])")
    assert_matches_exact(
        portfolio([block, "gamma(shape=3, scale=1)", portfolio(lines[2:], "fgm(theta=1)")]), 0.995, 1e-6
    )


def test_one_factor_normal_lines_match_the_closed_form():
    loadings = np.array([0.7, -0.4, 0.5, 0.2, 0.6])
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    lines = [f"normal(mean={10 * k}, sd={k})" for k in range(1, 6)]
    assert_matches_exact(portfolio(lines, f"gaussian(correlation={correlation.round(12).tolist()})"), 0.995, 1e-6)


def test_a_line_far_smaller_than_the_step_gets_its_own_share():
    model = portfolio(["pareto(shape=2, scale=1000)", "lognormal(mu=-5, sigma=1)"], "gumbel(theta=2)")
    lattice, exact = (capital.allocate(model, 0.995, options=options).value for options in (LATTICE, "method=exact"))
    assert lattice == pytest.approx(exact, rel=1e-5)


def test_a_grid_admits_to_a_line_that_it_cannot_resolve():
    model = portfolio(["lognormal(mu=0, sigma=0.3)", "lognormal(mu=0, sigma=1.5)"], "student(df=1, rho=0.9)")
    lattice, exact = (capital.var(model, 0.995, options) for options in (LATTICE, "method=exact"))
    assert abs(lattice.value - exact.value) <= lattice.error


def test_a_hundred_lines_sum_to_a_gamma_law():
    model = portfolio(["gpd(xi=0, scale=2)"] * 100)
    var = stats.gamma(100, scale=2).ppf(0.995)
    answer = capital.allocate(model, 0.995, options=LATTICE)
    assert answer.method.startswith("lattice")
    assert answer.value == pytest.approx(2 * stats.gamma(101, scale=2).sf(var) / 0.005, rel=1e-6)


def test_compound_lines_of_one_claim_law_pool():
    line, means = "compound(count=poisson(mean={}), claims=pareto(shape=2.5, scale=3))", np.array([0.5, 2, 7.5])
    pooled = capital.tvar(line.format(10), 0.995).value
    assert capital.allocate(portfolio(map(line.format, means)), 0.995).value == pytest.approx(pooled * means / 10, 2e-6)


def test_five_clayton_lines_match_a_simulation_of_their_frailty():
    generator, sigmas = np.random.default_rng(8), np.array([0.3, 0.4, 0.5, 0.6, 0.7])
    uniforms = (1 + generator.exponential(size=(400_000, 5)) / generator.gamma(0.5, size=(400_000, 1))) ** -0.5
    losses = np.exp(sigmas * stats.norm.ppf(uniforms))
    tail = losses[np.argsort(losses.sum(axis=1))[-20_000:]]
    answer = capital.allocate(portfolio([f"lognormal(mu=0, sigma={s})" for s in sigmas], "clayton(theta=2)"), 0.95)
    assert answer.seed is None
    assert np.all(np.abs(answer.value - tail.mean(axis=0)) < 4 * tail.std(axis=0) / math.sqrt(len(tail)))
