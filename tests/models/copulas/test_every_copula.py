"""Properties that every copula has. Each method is checked against another that shares no formula with it."""

import numpy as np
import pytest
from scipy import special, stats

from xlrisk.models.copulas.base import Copula
from xlrisk.models.model import families, parse
from xlrisk.numerics.quadrature import gauss_panels, integrate
from xlrisk.numerics.scores import normal_density

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MATRIX = "[[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]"
ONE_FACTOR = "[[1], [0.48, 1], [-0.24, -0.18, 1]]"
FGM = "fgm(terms=[[1, 2], [2, 3], [1, 2, 3]], theta=[0.3, -0.2, 0.4])"

SMOOTH_TRIPLES = [
    "independent()",
    FGM,
    f"survival(of={FGM})",
    *(f"clayton(theta={theta})" for theta in (0, 1e-9, 0.01, 0.5, 2)),
    *(f"frank(theta={theta})" for theta in (0, 1e-7, 0.3, 1.65, 8)),
    *(f"{family}(theta={theta})" for family in ("gumbel", "joe") for theta in (1, 1.000001, 1.02, 1.5, 2, 3)),
    *(f"survival(of={family}(theta=2))" for family in ("clayton", "frank", "gumbel", "joe")),
    "gaussian(rho=0.4)",
    "gaussian(rho=-0.3)",
    f"gaussian(correlation={MATRIX})",
    f"gaussian(correlation={ONE_FACTOR})",
    f"student(df=4, correlation={MATRIX})",
    "student(df=2.5, rho=0)",
    "student(df=1e9, rho=0.6)",
    "student(df=inf, tau=0.3)",
    "mixture(weights=[0.7, 0.3], parts=[gaussian(rho=0.2), gumbel(theta=1.5)])",
    "survival(of=mixture(weights=[0.5, 0, 0.5], parts=[independent(), comonotonic(), clayton(tau=0.4)]))",
]
SHARP_TRIPLES = [
    "comonotonic()",
    *(f"{family}(theta={theta})" for family in ("clayton", "frank", "gumbel", "joe") for theta in (30, 900, 1e300)),
    "joe(tau=1)",
    "clayton(theta=-0.2)",
    "clayton(theta=-0.5)",
    "survival(of=clayton(theta=-0.3))",
    "gaussian(rho=1)",
    "gaussian(rho=-0.5)",
    "gaussian(rho=0.99999)",
    "gaussian(correlation=[[1], [1, 1], [0.3, 0.3, 1]])",
    "student(df=3, correlation=[[1], [-1, 1], [0.3, -0.3, 1]])",
    "student(df=0.5, rho=0.5)",
    "student(df=0.01, rho=0.5)",
    "mixture(weights=[0.4, 0.6], parts=[comonotonic(), independent()])",
]
SMOOTH_PAIRS = ["fgm(theta=1)", "fgm(theta=-0.6)", "frank(theta=-4)", "survival(of=frank(tau=-0.2))"]
SHARP_PAIRS = [
    "clayton(theta=-0.8)",
    "clayton(theta=-1)",
    "frank(theta=-800)",
    "frank(tau=-1)",
    "gaussian(rho=-1)",
    "student(df=3, rho=-0.9999)",
    "mixture(weights=[0.3, 0.7], parts=[gaussian(rho=-1), joe(theta=4)])",
]
SMOOTH = [(text, 3) for text in SMOOTH_TRIPLES] + [(text, 2) for text in SMOOTH_PAIRS]
EVERY = SMOOTH + [(text, 3) for text in SHARP_TRIPLES] + [(text, 2) for text in SHARP_PAIRS]
POINTS = np.array([[0.1, -0.3, 0.6], [-1.2, -0.7, 0.2], [1.5, 2.0, 1.1], [0.9, 0.9, 0.9], [-0.5, 0.5, 2.5]])

every = pytest.mark.parametrize(("text", "lines"), EVERY)


def test_the_lists_hold_every_family():
    known = {kind for kinds in families().values() for kind in kinds if issubclass(kind, Copula)}
    assert known == {type(parse(text)) for text, _ in EVERY}


@every
def test_text_reads_back_and_simplifying_changes_nothing(text, lines):
    copula = parse(text)
    copula.check_lines(lines)
    assert parse(copula.text) == copula
    assert copula.simplified().cdf(POINTS[:2, :lines]) == pytest.approx(copula.cdf(POINTS[:2, :lines]), abs=1e-9)


@every
def test_margins_are_uniform_in_both_tails(text, lines):
    points = np.full((4, lines), np.inf)
    points[:, 1] = scores = [-np.inf, -3, 0.4, np.inf]
    assert parse(text).cdf(points) == pytest.approx(special.ndtr(scores), rel=1e-9, abs=1e-15)


@every
def test_marginal_is_the_copula_with_a_line_left_out(text, lines):
    copula, kept = parse(text), [lines - 1, 0]
    points = np.full((2, lines), np.inf)
    points[:, kept] = POINTS[:2, :2]
    assert copula.marginal(kept).cdf(POINTS[:2, :2]) == pytest.approx(copula.cdf(points), abs=1e-9)


@every
def test_conditional_integrates_to_the_copula(text, lines):
    pair = parse(text).marginal([0, 1])
    for first, second in POINTS[:3, :2]:
        edges = np.clip([-9, -3, second, -second, first], -9, first)
        found = integrate(lambda z, at=second: pair.conditional(z, np.array(at))[0] * normal_density(z), edges)[0]
        assert found == pytest.approx(pair.cdf(np.array([first, second])), abs=1e-9)


@every
def test_conditional_keeps_the_margin_in_far_tails(text, lines):
    pair = parse(text).marginal([0, 1])
    for side, score in enumerate([-7.0, 7.0]):

        def integrand(z, side=side, score=score):
            return pair.conditional(z, np.array(score))[side] * normal_density(z)

        assert integrate(integrand, np.arange(-12, 13), 1e-9)[0] == pytest.approx(special.ndtr(-7), rel=1e-7, abs=0)


@every
def test_conditional_is_a_distribution_function_everywhere(text, lines):
    scores = np.array([-np.inf, -40, -37, -20, -8, -1, 0, 1e-9, 1, 8, 20, 37, 40, np.inf])
    below, above = parse(text).marginal([0, 1]).conditional(scores[2:-2, None], scores)
    assert below + above == pytest.approx(1, abs=1e-14)
    assert (np.diff(below) >= -1e-14).all()
    assert (below[:, 0] < 1e-290).all()
    assert (above[:, -1] < 1e-290).all()


@every
def test_scenarios_follow_the_copula(text, lines):
    copula = parse(text)
    normals = special.ndtri(stats.qmc.Sobol(copula.input_count(lines), rng=1).random(2**14).T + 2.0**-31)
    before = normals.copy()
    scores = copula.scores(normals, lines)
    assert (normals == before).all()
    shares = (scores.T[:, None] <= POINTS[:, :lines]).all(axis=-1).mean(axis=0)
    assert shares == pytest.approx(copula.cdf(POINTS[:, :lines]), abs=4e-3)
    assert scores.mean(axis=1) == pytest.approx(0, abs=5e-3)
    assert scores.std(axis=1) == pytest.approx(1, abs=8e-3)
    tau = stats.kendalltau(scores[0], scores[1]).statistic
    assert tau == pytest.approx(copula.marginal([0, 1]).kendall(), abs=8e-3)


@every
def test_far_inputs_give_finite_scores(text, lines):
    copula = parse(text)
    normals = np.random.default_rng(0).choice([-12.0, -8, 0, 8, 12], (copula.input_count(lines), 200))
    assert np.isfinite(copula.scores(normals, lines)).all()


@pytest.mark.parametrize(("text", "lines"), SMOOTH)
def test_density_integrates_to_the_mass_of_a_box(text, lines):
    copula, corners = parse(text), np.array([[-0.4, 0.5], [0.1, 0.9], [-0.8, 0.3]])[:lines]
    rules = [[part.ravel() for part in gauss_panels(ends, 14)] for ends in corners]
    points = np.stack(np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij"), axis=-1)
    mass, box = np.exp(copula.log_density(points)) * normal_density(points).prod(axis=-1), copula.grid_cdf(corners)
    for _, weights in rules:
        mass, box = np.tensordot(weights, mass, 1), box[1] - box[0]
    assert mass == pytest.approx(box, abs=1e-9)


@pytest.mark.parametrize(("text", "lines"), SMOOTH + [(text, 2) for text in SHARP_PAIRS] + [("joe(theta=900)", 3)])
def test_grid_agrees_with_single_points(text, lines):
    axes = [np.concatenate([[-np.inf], np.linspace(-4, 5, size), [np.inf]]) for size in (25, 20, 8)[:lines]]
    for count in {2, lines}:
        copula = parse(text).marginal(range(count))
        grid = copula.grid_cdf(axes[:count])
        places = np.random.default_rng(2).integers(0, grid.shape, (6, count)).T
        points = np.transpose([axis[place] for axis, place in zip(axes, places, strict=False)])
        assert grid[tuple(places)] == pytest.approx(copula.cdf(points), abs=1e-10)
        assert grid.flat[-1] == pytest.approx(1, abs=1e-13)


@every
def test_factor_gives_the_margins_and_the_joint_tails(text, lines):
    copula = parse(text)
    if (factor := copula.factor(lines)) is None:
        assert (text, lines) not in SMOOTH or any(word in text for word in ("fgm", "=-", MATRIX, "student"))
        return
    scores = np.array([-4.0, -1, 0, 2, 3.7, 4.75])
    above = np.array([factor.above(line, scores, slice(None)) for line in range(lines)])
    assert factor.weights.size <= 450
    assert factor.weights @ above == pytest.approx(np.tile(special.ndtr(-scores), (lines, 1)), rel=1e-8, abs=0)
    assert factor.rough_weights @ above[0] == pytest.approx(special.ndtr(-scores), rel=1e-3, abs=0)
    joint = copula.cdf(np.tile(scores[:, None], lines))
    assert factor.weights @ (1 - (1 - above).prod(axis=0)) == pytest.approx(1 - joint, rel=1e-8, abs=1e-14)
    assert (factor.above(1, scores, slice(0, None, 3)) == above[1, ::3]).all()
