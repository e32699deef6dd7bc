import numpy as np
import pytest
from scipy import optimize, stats

from xlrisk.errors import Refusal
from xlrisk.fitting.goodness import fit_check
from xlrisk.fitting.question import fit
from xlrisk.models.model import parse

MATRIX = "[[1], [0.9, 1], [-0.3, -0.1, 1]]"


def draws(text, lines, count=1500):
    copula = parse(text)
    return np.exp(copula.scores(np.random.default_rng(4).standard_normal((copula.input_count(lines), count)), lines).T)


def uniforms(data):
    return stats.rankdata(data, axis=0) / (len(data) + 1)


@pytest.mark.parametrize(
    ("text", "lines", "family"),
    [
        ("clayton(theta=2)", 2, "clayton"),
        ("clayton(theta=-0.25)", 2, "clayton"),
        ("clayton(theta=0.5)", 6, "clayton"),
        ("frank(theta=-30)", 2, "frank"),
        ("frank(theta=4)", 4, "frank"),
        ("gumbel(theta=1.3)", 10, "Gumbel"),
        ("gumbel(theta=40)", 2, "gumbel"),
        ("joe(theta=2)", 3, "joe"),
        ("fgm(theta=0.6)", 2, "fgm"),
        ("gaussian(rho=-0.95)", 2, "gaussian"),
        ("student(df=0.8, rho=0.5)", 2, "student"),
        (f"student(df=5, correlation={MATRIX})", 3, "student"),
        ("survival(of=clayton(theta=1))", 3, "survival(clayton)"),
        ("survival(of=gumbel(theta=2))", 2, "survival_gumbel"),
    ],
)
def test_the_dependence_is_recovered(text, lines, family):
    data = draws(text, lines)
    model = fit(data, family).value
    assert model.kendall() == pytest.approx(parse(text).kendall(), abs=0.035)
    check = fit_check(data, model).value
    assert check.log_likelihood >= fit_check(data, text).value.log_likelihood
    assert check.ks_statistic < 0.03


def test_clayton_agrees_with_its_textbook_density():
    data = draws("clayton(theta=2)", 2).round(2)
    u, v = uniforms(data).T

    def cost(t):
        return -np.log((1 + t) * (u * v) ** (-1 - t) * (u**-t + v**-t - 1) ** (-2 - 1 / t)).sum()

    best = optimize.minimize_scalar(cost, (1, 3))
    model = fit(data, "clayton").value
    assert model.theta == pytest.approx(best.x, rel=1e-6)
    assert fit_check(data, model).value.aic == pytest.approx(2 + 2 * best.fun, rel=1e-10)


@pytest.mark.parametrize(
    ("family", "options"), [("gaussian", ""), ("gaussian", "equal_rho=true"), ("student", ""), ("student", "df=3")]
)
def test_elliptical_fits_agree_with_scipy_densities(family, options):
    data = draws(f"student(df=5, correlation={MATRIX})", 3, 300)
    model = fit(data, family, options).value
    equal, free_df = "equal" in options, family == "student" and not options

    def cost(point):
        a, b, c = [point[0]] * 3 if equal else point[:3]
        matrix, df = [[1, a, b], [a, 1, c], [b, c, 1]], point[3] if free_df else 3 if family == "student" else np.inf
        points = stats.t.ppf(uniforms(data), df)
        return stats.t.logpdf(points, df).sum() - stats.multivariate_t(shape=matrix, df=df).logpdf(points).sum()

    found = [*model.matrix(3)[np.triu_indices(3, 1)][: 1 if equal else 3], *([model.df] if free_df else [])]
    best = optimize.minimize(cost, np.multiply(found, 0.95), method="Nelder-Mead", options={"xatol": 1e-6})
    assert found == pytest.approx(best.x, rel=1e-4)
    assert fit_check(data, model).value.log_likelihood == pytest.approx(-best.fun, abs=1e-6)


def test_negative_dependence_puts_gumbel_at_its_bound():
    answer = fit(draws("gaussian(rho=-0.4)", 2), "gumbel")
    assert answer.value.theta == 1
    assert any("bound" in note for note in answer.notes)


def test_many_ties_are_noted():
    data = np.maximum(draws("gumbel(theta=2)", 2), 1)
    assert any("ties" in note for note in fit(data, "gumbel").notes)


SAME_RANKS = draws("gaussian(rho=0.3)", 2, 50)[:, [0, 0, 1]] ** [1, 2, 1]


@pytest.mark.parametrize(
    ("data", "family", "options", "words"),
    [
        *((SAME_RANKS[:, :2], family, "", "ranks fix") for family in ("gumbel", "frank", "clayton", "joe", "student")),
        (SAME_RANKS, "gaussian", "", "ranks fix"),
        (SAME_RANKS, "fgm", "", "two lines"),
        (SAME_RANKS[:, 0], "gumbel", "", "column for each line"),
        (SAME_RANKS[:3], "gumbel", "", "at least 6"),
        (SAME_RANKS * [1, 0, 1], "gumbel", "", "never varies"),
        (SAME_RANKS, "gumbel", "truncation=1", "does not apply"),
        (draws("clayton(theta=-0.9)", 2), "clayton", "", "too negative"),
        (SAME_RANKS, "survival(gamma)", "", "no copula"),
    ],
)
def test_refusals(data, family, options, words):
    with pytest.raises(Refusal, match=words):
        fit(data, family, options)
