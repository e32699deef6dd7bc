"""Copulas against textbook formulas in high precision, and against scipy."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from xlrisk.dependence import copula_cdf, kendall
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.models.model import parse
from xlrisk.numerics import student
from xlrisk.numerics.quadrature import integrate

TEXTBOOK = {
    "clayton": lambda t, us: max(sum(u**-t - 1 for u in us) + 1, 0) ** (-1 / t),
    "frank": lambda t, us: -mp.log(1 + mp.fprod(mp.expm1(-t * u) for u in us) / mp.expm1(-t) ** (len(us) - 1)) / t,
    "gumbel": lambda t, us: mp.exp(-(sum((-mp.log(u)) ** t for u in us) ** (1 / t))),
    "joe": lambda t, us: 1 - (-mp.expm1(sum(mp.log1p(-((1 - u) ** t)) for u in us))) ** (1 / t),
}
THETAS = [
    *(("clayton", theta) for theta in (-0.9, -0.1, -1e-12, 1e-17, 0.5, 7, 400)),
    *(("frank", theta) for theta in (-700, -3, -1e-10, 1e-10, 1.65, 80, 800)),
    *((family, theta) for family in ("gumbel", "joe") for theta in (1 + 1e-10, 1.2, 2, 300)),
]
PAIRS = [(0.3, -0.5), (-6, -6.1), (6, 6.1), (-5, 5.5), (5, -4.5), (0, 7), (0, -7), (-0.1, -0.1)]


@pytest.mark.parametrize(("family", "theta"), THETAS)
def test_archimedean_copulas_keep_their_digits_in_both_tails(family, theta):
    copula, step = parse(f"{family}(theta={theta!r})"), mp.mpf(10) ** -100
    for pair in PAIRS:
        with mp.workdps(700):
            u, v = (mp.mpf(special.ndtr(z)) if z < 0 else 1 - mp.mpf(special.ndtr(-z)) for z in pair)
            corners = [TEXTBOOK[family](mp.mpf(theta), [u + i * step, v + j * step]) for i in (0, 1) for j in (0, 1)]
            slope = (corners[2] - corners[0]) / step
            density = (corners[3] - corners[2] - corners[1] + corners[0]) / step**2
            expected = [float(x) for x in (corners[0], slope, 1 - slope, density)]
        point = np.array(pair, dtype=float)
        found = [copula.cdf(point), *copula.conditional(*point), np.exp(copula.log_density(point))]
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-80)


@pytest.mark.parametrize("family", TEXTBOOK)
def test_many_lines_and_their_survival_copula(family):
    with mp.workdps(60):
        for lines in (5, 12, 100):
            point = np.linspace(0.6, 0.999, lines)
            expected = TEXTBOOK[family](mp.mpf(2.5), list(map(mp.mpf, point)))
            assert copula_cdf(f"{family}(theta=2.5)", point).value == pytest.approx(float(expected), rel=1e-12)
            diagonal = [1, *(TEXTBOOK[family](mp.mpf(2.5), [mp.mpf(0.25)] * k) for k in range(1, lines + 1))]
            expected = float(sum((-1) ** k * mp.binomial(lines, k) * value for k, value in enumerate(diagonal)))
            answer = copula_cdf(f"survival(of={family}(theta=2.5))", [0.75] * lines)
            assert abs(answer.value - expected) <= min(answer.error, 1e-11)


@pytest.mark.parametrize(("family", "theta"), [(f, t) for f, t in THETAS if f in ("frank", "joe")] + [("joe", 1.19)])
def test_kendall_and_its_inverse(family, theta):
    with mp.workdps(45):
        t = mp.mpf(theta)
        if family == "frank":
            size = abs(t)
            debye = mp.quad(lambda x: x / mp.expm1(x), [0, min(size, 10), min(size, 120)]) / size
            expected = mp.sign(t) * (1 - 4 * (1 - debye) / size)
        else:
            expected = 1 - 4 * mp.nsum(lambda k: 1 / (k * (t * k + 2) * (t * (k - 1) + 2)), [1, mp.inf])
    tau = kendall(f"{family}(theta={theta!r})").value
    assert tau == pytest.approx(float(expected), rel=1e-12, abs=0)
    assert parse(f"{family}(tau={tau!r})").theta == pytest.approx(theta, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("parts", "cross"),
    [
        ("comonotonic(), independent()", 1 / 3),
        ("comonotonic(), gaussian(rho=-1)", 0),
        ("gaussian(rho=0.999), gaussian(rho=-0.4)", 2 / np.pi * np.arcsin(0.2995)),
        ("fgm(theta=0.9), independent()", 0.1),
    ],
)
def test_kendall_of_a_mixture(parts, cross):
    copula = parse(f"mixture(weights=[0.3, 0.7], parts=[{parts}])")
    first, second = (part.kendall() for part in copula.parts)
    answer = kendall(copula)
    assert abs(answer.value - (0.09 * first + 0.49 * second + 0.42 * cross)) <= answer.error < 1e-8


def test_kendall_of_a_mixture_with_a_matrix():
    matrix = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])
    taus = kendall(f"mixture(weights=[0.5, 0.5], parts=[independent(), gaussian(correlation={matrix.tolist()})])").value
    expected = (np.arcsin(matrix) + 2 * np.arcsin(matrix / 2)) / (2 * np.pi)
    assert taus == pytest.approx(np.where(np.eye(3), 1, expected), abs=1e-10)


@pytest.mark.parametrize("df", [0.05, 0.7, 1, 4, 33.3, 1e5])
def test_student_angles_in_far_tails(df):
    scores = -np.geomspace(0.01, 36 if df < 1e3 else 9, 300)
    angles = student.angles_at(df, scores)
    assert student.scores_at(df, angles) == pytest.approx(scores, rel=1e-11, abs=1e-12)
    with mp.workdps(40):
        tails = [float(mp.betainc(df / 2, 0.5, 0, mp.sech(angle) ** 2, regularized=True) / 2) for angle in angles[::23]]
    assert tails == pytest.approx(special.ndtr(scores[::23]), rel=1e-10, abs=0)


@pytest.mark.parametrize("family", ["gaussian(", "student(df=3, ", "student(df=0.3, "])
def test_elliptical_orthants_have_closed_forms(family):
    for rho in (-0.999999, -0.3, 0.8, 0.999999):
        assert copula_cdf(f"{family}rho={rho})", [0.5, 0.5]).value == pytest.approx(np.arccos(-rho) / 2 / np.pi, 1e-10)
    answer = copula_cdf(f"{family}correlation=[[1], [0.5, 1], [-0.2, 0.7, 1]])", [0.5] * 3)
    assert abs(answer.value - (0.125 + np.arcsin([0.5, -0.2, 0.7]).sum() / 4 / np.pi)) <= answer.error < 1e-9
    for lines in (4, 60):
        answer = copula_cdf(f"{family}rho=0.5)", [0.5] * lines)
        assert abs(answer.value - 1 / (lines + 1)) <= answer.error < 1e-9


def test_normal_copula_in_a_far_corner():
    a, b = special.ndtri([1e-9, 1e-5])
    with mp.workdps(30):
        expected = mp.quad(lambda z: mp.npdf(z) * mp.ncdf((b + 0.6 * z) / 0.8), a - np.linspace(3, 0, 31))
    assert copula_cdf("gaussian(rho=-0.6)", [1e-9, 1e-5]).value == pytest.approx(float(expected), rel=1e-9, abs=0)


@pytest.mark.parametrize("df", [np.inf, 4])
@pytest.mark.parametrize("matrix", [0.7 ** np.abs(np.subtract.outer(range(5), range(5))), 0.6 + 0.4 * np.eye(5)])
def test_five_lines_agree_with_scipy(df, matrix):
    point = np.array([0.9, 0.3, 0.99, 0.6, 0.8])
    answer = copula_cdf(f"student(df={df}, correlation={matrix.tolist()})", point)
    law = stats.multivariate_t(shape=matrix, df=min(df, 1e9), seed=1)
    assert answer.value == pytest.approx(law.cdf(stats.t.ppf(point, df), maxpts=200_000), abs=1e-5)
    assert answer.error < 2e-6


@pytest.mark.parametrize("family", ["gaussian(", "student(df=3, "])
def test_lines_that_all_but_mirror_each_other(family):
    """Their orthant is a sliver beside the common factor's median."""
    loadings = np.array([1 - 1e-8, 1e-8 - 1, 0.5])
    matrix = np.where(np.eye(3), 1, np.outer(loadings, loadings))
    expected = 0.125 + np.arcsin(matrix[np.triu_indices(3, 1)]).sum() / 4 / np.pi
    assert copula_cdf(f"{family}correlation={matrix.tolist()})", [0.5] * 3).value == pytest.approx(expected, rel=1e-6)


def test_a_singular_matrix_of_four_lines():
    answer = copula_cdf(
        "gaussian(correlation=[[1], [1, 1], [0.5, 0.5, 1], [-0.2, -0.2, 0.7, 1]])", [0.5, 0.7, 0.5, 0.5]
    )
    assert abs(answer.value - (0.125 + np.arcsin([0.5, -0.2, 0.7]).sum() / 4 / np.pi)) <= 4 * answer.error < 1e-5


@pytest.mark.parametrize("text", ["gumbel(theta=1.3)", "joe(theta=1.3)", "frank(theta=9)", "clayton(theta=0.7)"])
def test_a_hundred_lines_by_frailty(text):
    copula, scores = parse(text), np.array([0.5, 2, 4.5])
    factor = copula.factor(100)
    joint = copula.cdf(np.tile(scores[:, None], 100))
    assert factor.weights @ (1 - factor.above(0, scores, slice(None))) ** 100 == pytest.approx(joint, rel=1e-8)
    largest = copula.scores(np.random.default_rng(1).standard_normal((101, 20_000)), 100).max(axis=0)
    assert (largest[:, None] <= scores).mean(axis=0) == pytest.approx(joint, abs=0.012)


@pytest.mark.parametrize("theta", [1.001, 1.3, 2, 50])
def test_stable_frailty_has_its_laplace_transform(theta):
    copula, log_t = parse(f"gumbel(theta={theta})"), theta * np.array([[-14.0], [-3], [0], [1]])

    def integrand(z):
        return -np.expm1(-np.exp(np.minimum(copula.log_frailty(z) + log_t, 50))) * stats.norm.pdf(z)

    assert integrate(integrand, np.arange(-9, 10), 1e-8)[0] == pytest.approx(
        -np.expm1(-np.exp(log_t[:, 0] / theta)), 1e-6
    )


def test_worksheet_functions():
    cdf, tau = functions()["XR_COPULA_CDF"], functions()["XR_KENDALL"]
    assert cdf("frank(theta=80)", [[0.5, 0.5]]) == pytest.approx(0.491335660243, rel=1e-11)
    assert cdf("independent", [[0.5], ["20%"], [1.0], [None]]) == pytest.approx(0.1)
    assert cdf("gumbel(theta=2)", [[0.0, 0.3], [0.3, 1.0]]) == [[0.0], [pytest.approx(0.3)]]
    assert tau("clayton(theta=-0.5)") == pytest.approx(-1 / 3)
    assert np.shape(tau("student(df=2, correlation=[[1], [0.5, 1], [0, 0, 1]])")) == (3, 3)


@pytest.mark.parametrize(
    ("text", "point", "words"),
    [
        ("gumbel(theta=0.9)", [0.5] * 2, "1 or more"),
        ("gumbel(theta=2, tau=0.5)", [0.5] * 2, "either theta, or tau"),
        ("joe(tau=-0.1)", [0.5] * 2, "from 0 to 1"),
        ("clayton(theta=-0.6)", [0.5] * 3, "-1/2 or more"),
        ("frank(theta=-1)", [0.5] * 3, "joins two lines"),
        ("gaussian(rho=-0.6)", [0.5] * 3, "rho of -1/2"),
        ("gaussian(correlation=[[1], [0.9, 1], [-0.9, 0.9, 1]])", [0.5] * 3, "not positive semi-definite"),
        ("gaussian(correlation=[[1, 0.2], [0.3, 1]])", [0.5] * 2, "symmetric"),
        ("gaussian(correlation=[[4, 0.2], [0.2, 1]])", [0.5] * 2, "diagonal"),
        ("gaussian(correlation=0.4)", [0.5] * 2, "use rho"),
        ("gaussian(correlation=[[1], [0.2, 1]])", [0.5] * 3, "2 rows for 3 lines"),
        ("student(df=0, rho=0.2)", [0.5] * 2, "df"),
        ("survival(of=fgm(theta=3, allow_signed=true))", [0.5] * 2, "signed"),
        ("mixture(weights=[0.5, 0.5], parts=[gumbel(theta=2), exponential(mean=1)])", [0.5] * 2, "all"),
        ("exponential(mean=1)", [0.5] * 2, "Give a copula"),
        ("gumbel(theta=2)", [0.5, 99], "from 0 to 1"),
        ("gumbel(theta=2)", 0.5, "one for each line"),
        ("student(df=3, rho=0.2)", np.full((1000, 5), 0.5), "too long"),
    ],
)
def test_refusals(text, point, words):
    with pytest.raises(Refusal, match=words) as refusal:
        copula_cdf(text, point)
    assert len(str(refusal.value)) < 245


@pytest.mark.parametrize("matrix", [[[1, 0.4], [0.4, 1]], [[1, 0, -0.7], [0, 1, 0], [-0.7, 0, 1]]])
def test_a_lone_correlated_pair_has_a_common_factor(matrix):
    factor = parse(f"gaussian(correlation={matrix})").factor(len(matrix))
    first, last = (factor.above(line, np.zeros(1), slice(None))[:, 0] for line in (0, len(matrix) - 1))
    assert factor.weights @ (first * last) == pytest.approx(0.25 + np.arcsin(matrix[0][-1]) / 2 / np.pi, rel=1e-9)
