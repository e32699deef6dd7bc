import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from tests.indicators.references import (
    common_rank,
    costs,
    exponentials,
    over_periods,
    paretos,
    partial_fraction_chances,
    portfolio,
)
from xlrisk.errors import Refusal
from xlrisk.indicators.questions import allocate_optimal, indicator

EXACT = "method=exact"


def exact(risk, capital, name="I", options=""):
    return allocate_optimal(risk, capital, name, f"{EXACT}, {options}" if options else EXACT).value


@pytest.mark.parametrize(
    ("risk", "orange", "violet"),
    [
        (exponentials(20, 4), 38.45745415, 49.0884376158),
        (exponentials(20, 2), 42.967189697, 49.7881996005),
        ("correlated_pareto(shape=3, scales=[60, 12])", 36.8393966364, 48.3634162701),
        (paretos(60, 12), 35.8366842013, 48.9783463974),
        (exponentials(20, 4, dependence="fgm(theta=1)"), 38.4814286632, 47.5993056846),
        ("marshall_olkin(rates=[0.02, 0.22], shock=0.03)", 38.5786781567, 48.8087613707),
    ],
)
def test_the_papers_two_line_models_match_quadrature(risk, orange, violet):
    assert [exact(risk, 50, name)[0] for name in "IJ"] == pytest.approx([orange, violet], rel=1e-9)


@pytest.mark.parametrize("name", "IJ")
@pytest.mark.parametrize("capital", [0.01, 60, 500, 1e5])
@pytest.mark.parametrize("scales", [(20, 4), (20, 7, 4, 1), (5, 5.000001, 4.999999, 1, 12)])
def test_exponential_and_pareto_lines_meet_the_papers_conditions(scales, capital, name):
    amounts = exact(exponentials(*scales), capital, name)
    assert partial_fraction_chances(scales, amounts, name, lambda x: mpmath.exp(-x)) == pytest.approx(
        np.ones(len(scales)), rel=1e-8
    )
    amounts = exact(f"correlated_pareto(shape=2.5, scales={list(scales)})", capital, name)
    assert partial_fraction_chances(scales, amounts, name, lambda x: (1 + x) ** -2.5) == pytest.approx(
        np.ones(len(scales)), rel=1e-8
    )


def test_repeated_parameters_match_matrix_exponentials():
    means = np.array([20, *[4] * 6, *[2.5] * 3])
    assert exact(exponentials(*means), 80)[[0, 1, 9]] == pytest.approx([26.9940300026, 6.71244937991, 4.24375790597])
    risk = f"correlated_pareto(shape=3, scales={(3 * means).tolist()})"
    assert exact(risk, 80)[[0, 1, 9]] == pytest.approx([25.6210821564, 6.86079004395, 4.40472585997])


def test_far_in_the_tail_the_small_line_keeps_a_fixed_amount_under_j():
    assert exact(exponentials(20, 4), 1e6, "J")[1] == pytest.approx(math.log(1.2) / 0.2, rel=1e-8)
    assert exact(paretos(60, 12), 1e9, "J")[1] == pytest.approx(12 * ((1 - 5**-3) ** (-1 / 3) - 1), rel=1e-5)


def normal_conditional(u, v):
    return special.ndtr((special.ndtri(v) + 0.6 * special.ndtri(u)) / 0.8)


def clayton_conditional(u, v):
    return v**3 * (v**2 + u**2 - (u * v) ** 2) ** -1.5


@pytest.mark.parametrize(("name", "power", "weights"), [("I", 1, (1, 1)), ("J", 1, (1, 1)), ("I", 2, (1, 3))])
@pytest.mark.parametrize(
    ("copula", "conditional"), [("gaussian(rho=-0.6)", normal_conditional), ("clayton(theta=2)", clayton_conditional)]
)
def test_any_two_lines_match_plain_quadrature(copula, conditional, name, power, weights):
    survivals = lambda x: special.ndtr((2 - math.log(x)) / 0.6), lambda x: special.gammaincc(2, x / 4)
    densities = (
        lambda x: math.exp(-((math.log(x) - 2) ** 2) / 0.72) / (0.6 * x * math.sqrt(2 * math.pi)),
        lambda x: x * math.exp(-x / 4) / 16,
    )

    def moment(line, amount, order):
        def term(x):
            solvent = conditional(1 - survivals[line](x), 1 - survivals[1 - line](30 - x)) if x < 30 else 0
            return (x - amount) ** order * densities[line](x) * (solvent if name == "I" else 1 - solvent)

        return weights[line] * (integrate.quad(term, amount, 30)[0] + integrate.quad(term, 30, np.inf)[0])

    risk = portfolio("lognormal(mu=2, sigma=0.6)", "gamma(shape=2, scale=4)", dependence=copula)
    options = f"power={power}, weights={list(weights)}"
    first = optimize.brentq(lambda x: moment(0, x, power - 1) - moment(1, 30 - x, power - 1), 5, 25)
    assert exact(risk, 30, name, options) == pytest.approx([first, 30 - first], rel=1e-7)
    value = moment(0, 18, power) + moment(1, 12, power)
    assert indicator(risk, [18, 12], name, options).value == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("name", "IJ")
def test_three_fgm_lines_match_weighted_independent_scenarios(name):
    means, uniforms = np.array([9, 4, 6]), stats.qmc.Sobol(3, rng=1).random(2**18)
    a, b, c = 1 - 2 * uniforms.T
    densities, losses = 1 + 0.4 * a * b - 0.5 * a * b * c, -means * np.log1p(-uniforms)
    amounts = exact(exponentials(*means, dependence="fgm(terms=[[1, 2], [1, 2, 3]], theta=[0.4, -0.5])"), 30, name)
    chances = (densities * ((losses.sum(axis=1) > 30) == (name == "J"))) @ (losses > amounts)
    assert chances == pytest.approx(chances.mean(), rel=3e-3)


@pytest.mark.parametrize("name", "IJ")
@pytest.mark.parametrize("rates", [(0.1, 0.3), (0.3, 0), (0.1, 0.15)])
def test_marshall_olkin_pairs_match_scenarios(rates, name):
    with np.errstate(divide="ignore"):
        clocks = -np.log(stats.qmc.Sobol(3, rng=2).random(2**17)) / [*rates, 0.05]
    net = np.minimum(clocks[:, :2], clocks[:, 2:])[:, None]
    risk = f"marshall_olkin(rates={list(rates)}, shock=0.05)"
    assert exact(risk, 20, name) == pytest.approx(common_rank(net, 20, name), abs=0.03)
    assert indicator(risk, [12, 8], name).value == pytest.approx(costs(net, [12, 8], name).mean(), rel=3e-3)


@pytest.mark.parametrize("name", ["I", "J", "local"])
def test_comonotonic_lines_stand_at_one_quantile(name):
    lines = "lognormal(mu=1, sigma=0.5)", "pareto(shape=3, scale=10)", "exponential(mean=2)"
    quantiles = [stats.lognorm.isf(1e-9, 0.5, scale=math.e), 10 * (1e3 - 1), -2 * math.log(1e-9)]
    assert exact(portfolio(*lines, dependence="comonotonic()"), sum(quantiles), name) == pytest.approx(quantiles)


def test_the_local_indicator_ignores_dependence_and_is_a_sum_of_stop_losses():
    risk = exponentials(20, 4, 1, dependence="gumbel(theta=3)")
    assert exact(risk, 50, "local") == pytest.approx([40, 8, 2])
    assert indicator(risk, [40, 8, 2], "local").value == pytest.approx(25 * math.exp(-2))


@pytest.mark.parametrize("power", [1, 2.5])
@pytest.mark.parametrize("risk", [exponentials(9, 4, 2), "correlated_pareto(shape=4, scales=[20, 9, 9])"])
def test_orange_and_violet_add_up_to_local(risk, power):
    orange, violet, local = (indicator(risk, [9, 7, 2], name, f"power={power}").value for name in ("I", "J", "local"))
    assert orange + violet == pytest.approx(local, rel=1e-9)


def test_premiums_of_one_period_count_as_capital_that_cannot_move():
    assert exact(over_periods(exponentials(20, 4), 1, [21, 4]), 25) == pytest.approx([17.45745415, 7.54254585])
    answer = allocate_optimal(over_periods(exponentials(20, 4), 1, [21, 4]), 25, "J")
    assert answer.value.tolist() == [25, 0]
    assert "corner" in answer.notes[-1]


def bernoulli_lines(chance, premiums):
    second = f"discrete(values=[0, 20], probabilities=[{1 - chance}, {chance}])"
    return over_periods(portfolio("discrete(values=[0, 1000], probabilities=[0.5, 0.5])", second), 1, premiums)


def test_the_discrete_examples_of_cenac():
    assert exact(bernoulli_lines(0.5, [10, 10]), 10, "I").tolist() == [0, 10]
    assert exact(bernoulli_lines(0.5, [10, 10]), 10, "J").tolist() == [10, 0]
    assert exact(bernoulli_lines(1 / 3, [50, 1]), 960, "I").tolist() == [950, 10]
    flat = allocate_optimal(bernoulli_lines(0.5, [50, 1]), 960, "I")
    assert flat.value == pytest.approx([945.5, 14.5])
    assert "flat" in flat.notes[-1]


def test_discrete_lines_over_several_periods_are_listed_in_full():
    line = "discrete(values=[0, 4], probabilities=[0.5, 0.5])"
    net = np.cumsum(4.0 * np.array(list(np.ndindex(*[2] * 6))).reshape(-1, 3, 2) - [2, 1], axis=1)
    for name in ("I", "I_stopped", "J"):
        answer = indicator(over_periods(portfolio(line, line), 3, [2, 1]), [1, 1.5], name, EXACT)
        assert answer.value == pytest.approx(costs(net, [1, 1.5], name).mean())


def test_an_amount_on_an_atom_is_that_very_number():
    lines = "lognormal(mean=5, cv=0.1)", "discrete(values=[0, 30, 120], probabilities=[0.6, 0.3, 0.1])"
    assert exact(portfolio(*lines, dependence="gumbel(theta=1.7)"), 127.65626)[1] == 120


def test_a_probability_that_underflows_is_refused():
    with pytest.raises(Refusal, match="capital: .* out of reach"):
        exact(exponentials(20, 4, dependence="clayton(theta=2)"), 1e5)


@pytest.mark.parametrize("name", "IJ")
def test_many_different_lines_meet_the_papers_conditions(name):
    means = np.linspace(1, 30, 30).tolist()
    amounts = exact(exponentials(*means), 600, name)
    assert partial_fraction_chances(means, amounts, name, lambda x: mpmath.exp(-x)) == pytest.approx([1] * 30, rel=1e-8)
    values = [indicator(exponentials(*means), amounts, each).value for each in "IJ"]
    assert sum(values) == pytest.approx(np.exp(-amounts / means) @ means, rel=1e-9)
