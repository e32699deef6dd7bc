"""The covariance, proportional and Shapley principles, and plain scenarios."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from xlrisk import capital
from xlrisk.errors import Refusal

SHARING = ["covariance", "proportional", "shapley"]


def portfolio(lines, dependence="independent()"):
    return f"portfolio(lines=[{', '.join(lines)}], dependence={dependence})"


def shapley_of(worth, lines):
    """Straight from the definition, over all orders."""
    shares = np.zeros(lines)
    for order in (orders := list(itertools.permutations(range(lines)))):
        worths = [worth(sorted(order[: last + 1])) for last in range(lines)]
        shares[list(order)] += np.diff(worths, prepend=0) / len(orders)
    return shares


def by_definition(principle, worth, covariances):
    lines = len(covariances)
    if principle == "shapley":
        return shapley_of(worth, lines)
    keys = covariances.sum(axis=1) if principle == "covariance" else np.array([worth([i]) for i in range(lines)])
    return worth(list(range(lines))) * keys / keys.sum()


def assert_within_error(answer, truth, worst):
    allowed = answer.errors * (1 if answer.seed is None else 4) + 1e-10 * np.abs(truth)
    assert (np.abs(answer.value - truth) <= allowed).all()
    assert answer.errors.max() <= worst * np.abs(truth).max()


@pytest.mark.parametrize(("options", "worst"), [("", 1e-10), ("method=simulation", 1e-3)])
@pytest.mark.parametrize("principle", SHARING)
def test_normal_lines(principle, options, worst):
    means, sds = np.array([100, 50, -30, 0]), np.array([10, 20, 5, 8])
    matrix = np.array([[1, 0.5, -0.2, 0], [0.5, 1, 0.1, -0.6], [-0.2, 0.1, 1, 0], [0, -0.6, 0, 1]])
    covariances = matrix * np.outer(sds, sds)

    def worth(group):
        return means[group].sum() + covariances[np.ix_(group, group)].sum() ** 0.5 * stats.norm.pdf(score) / 0.01

    score, lines = special.ndtri(0.99), [f"normal(mean={m}, sd={s})" for m, s in zip(means, sds, strict=True)]
    answer = capital.allocate(portfolio(lines, f"gaussian(correlation={matrix.tolist()})"), 0.99, principle, options)
    assert_within_error(answer, by_definition(principle, worth, covariances), worst)


def gamma_tvar(shape, level):
    return shape * stats.gamma(shape + 1).sf(stats.gamma(shape).ppf(level)) / (1 - level)


@pytest.mark.parametrize("level", [0.6, 0.995])
@pytest.mark.parametrize(("options", "worst"), [("", 1e-5), ("method=simulation", 2e-3)])
@pytest.mark.parametrize("principle", SHARING)
def test_gamma_lines(principle, options, worst, level):
    shapes = np.array([0.2, 1, 4])
    answer = capital.allocate(portfolio(f"gamma(shape={k}, scale=1)" for k in shapes), level, principle, options)
    truth = by_definition(principle, lambda group: gamma_tvar(shapes[group].sum(), level), np.diag(shapes))
    assert_within_error(answer, truth, worst)


def test_shapley_of_many_lines_by_random_orders():
    """With lines of two sizes, the definition is a sum over how many of each came before."""
    small, large = np.meshgrid(range(10), range(6), indexing="ij")
    before = special.comb(9, small) * special.comb(5, large) / special.comb(14, small + large) / 15
    shapes = 0.5 * small + 3 * large
    share = (before * (gamma_tvar(shapes + 0.5, 0.99) - np.nan_to_num(gamma_tvar(shapes, 0.99)))).sum()
    truth = np.repeat([share, (gamma_tvar(20, 0.99) - 10 * share) / 5], [10, 5])
    text = portfolio(["gamma(shape=0.5, scale=1)"] * 10 + ["gamma(shape=3, scale=1)"] * 5)
    answer = capital.allocate(text, 0.99, "shapley")
    assert "random orders" in answer.method
    assert_within_error(answer, truth, 0.01)


def test_shapley_of_pareto_lines_without_a_variance():
    def worth(group):
        size = len(group)
        return 2 * size * stats.betaprime(size + 1, 0.5).sf(stats.betaprime(size, 1.5).ppf(0.995)) / 0.005

    block = portfolio(["pareto(shape=1.5, scale=1)"] * 4, f"survival(of=clayton(theta={1 / 1.5}))")
    text = portfolio([block, "discrete(values=[7], probabilities=[1])"])
    answer = capital.allocate(text, 0.995, "shapley", "method=simulation")
    assert_within_error(answer, np.append(shapley_of(worth, 4), 7), 2e-3)


@pytest.mark.parametrize("principle", SHARING)
def test_scenarios(principle):
    table = np.random.default_rng(1).lognormal(size=(203, 4)).round() - [0, 0, 1, 0]

    def worth(group):
        falling = np.sort(table[:, group].sum(axis=1))[::-1]
        return (falling[:10].sum() + 0.15 * falling[10]) / 10.15

    truth = by_definition(principle, worth, np.cov(table.T))
    assert capital.allocate(table, 0.95, principle).value == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize("principle", SHARING)
def test_shares_add_up_to_the_tvar_and_follow_their_lines(principle):
    lines = ["lognormal(mu=14, sigma=1)", "layer(of=pareto(shape=2, scale=1e6), attachment=2e6, limit=9e6)"]
    lines += ["compound(count=poisson(mean=30), claims=gamma(shape=2, scale=3e4))"]
    text, turned = (portfolio(order, "student(df=4, rho=0.3)") for order in (lines, lines[::-1]))
    answer, other = capital.allocate(text, 0.99, principle), capital.allocate(turned, 0.99, principle)
    assert answer.value.sum() == pytest.approx(capital.tvar(text, 0.99).value, rel=1e-12)
    assert (np.abs(answer.value - other.value[::-1]) <= 4 * np.hypot(answer.errors, other.errors[::-1])).all()


@pytest.mark.parametrize("principle", [*SHARING, "var", "cte"])
def test_one_line_gets_everything(principle):
    truth = np.log(100) + (principle != "var")
    assert capital.allocate("exponential(mean=1)", 0.99, principle).value == pytest.approx([truth])


@pytest.mark.parametrize(
    ("risk", "principle", "words"),
    [
        (portfolio(["pareto(shape=1.5, scale=1)"] * 2), "covariance", "variance of this pareto is infinite"),
        (portfolio(["normal(mean=1, sd=1)"] * 2, "gaussian(rho=-1)"), "covariance", "sum to zero"),
        ([[1, -1], [1, -1]], "proportional", "sum to zero"),
        (portfolio(["exponential(mean=1)"] * 31), "shapley", "up to 30 lines"),
        ("exponential(mean=1)", "shapely", "Did you mean shapley"),
    ],
)
def test_refusals(risk, principle, words):
    with pytest.raises(Refusal, match=words):
        capital.allocate(risk, 0.9, principle)


def test_simulated_rows_have_the_margins_and_the_dependence():
    text = portfolio(["gamma(shape=2, scale=3)", "pareto(shape=1.5, scale=2)"], "gumbel(theta=2)")
    rows = capital.simulate(text, 20_000).value
    assert stats.kstest(rows[:, 0], stats.gamma(2, scale=3).cdf).pvalue > 0.01
    assert stats.kstest(rows[:, 1], stats.lomax(1.5, scale=2).cdf).pvalue > 0.01
    assert stats.kendalltau(*rows.T).statistic == pytest.approx(0.5, abs=0.012)
    assert capital.simulate(text, 50).value == pytest.approx(rows[:50], rel=1e-12)
    assert (capital.simulate(text, 50, "seed=1").value != rows[:50]).all()


def test_a_table_is_resampled_by_rows():
    assert {*map(tuple, capital.simulate([[1, 2], [3, 4], [5, 6]], 60).value)} == {(1, 2), (3, 4), (5, 6)}


@pytest.mark.parametrize(("count", "words"), [(0, "count"), (2.5, "whole"), (10**6, "limit is 10,485,760")])
def test_counts_that_are_refused(count, words):
    with pytest.raises(Refusal, match=words):
        capital.simulate(portfolio(["exponential(mean=1)"] * 11), count)
