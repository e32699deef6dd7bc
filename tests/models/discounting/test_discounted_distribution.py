import math

import numpy as np
import pytest
from scipy import stats

from tests.models.discounting import inversion
from xlrisk import capital
from xlrisk.errors import Refusal
from xlrisk.models.discounting.discounted_claims import DiscountedClaims
from xlrisk.models.model import parse

EXPONENTIAL = ("exponential(mean=100)", inversion.exponential(100))
PARETO = ("pareto(shape=1.2, scale=1e6)", inversion.pareto(1.2, 1e6))
LAYER = "layer(of=pareto(shape=0.8, scale=100), attachment=200, limit=500)"
WITH_GAINS = "discrete(values=[0, 1, 2.5, -3], probabilities=[0.3, 0.4, 0.2, 0.1])"
WITHOUT_UNIT = f"discrete(values=[1, {math.pi}, {100 * math.e}], probabilities=[0.6, 0.39, 0.01])"


def model(claims, rate, horizon, interest, theta=0.0):
    return DiscountedClaims(claims=claims, rate=rate, horizon=horizon, interest=interest, theta=theta)


@pytest.mark.parametrize(
    ("claims", "terms"),
    [
        (EXPONENTIAL, (1, 5, 0.04, -1)),
        (EXPONENTIAL, (0.05, 10, 0.1, 1)),
        (EXPONENTIAL, (0.5, 5, 1, -0.5)),
        (EXPONENTIAL, (0.3, 30, -0.2, -1)),
        (EXPONENTIAL, (6, 5, 0.1, 1)),
        (EXPONENTIAL, (100, 5, -0.1, 1)),
        (EXPONENTIAL, (2, 1, 0, 1)),
        (PARETO, (0.5, 10, -0.05, 1)),
        (PARETO, (20, 1, 0.03, -1)),
    ],
)
@pytest.mark.parametrize("level", [0.8, 0.995])
def test_var_and_tvar_are_within_their_error_of_an_independent_inversion(claims, terms, level):
    law = model(claims[0], *terms)
    var, tvar = capital.var(law, level), capital.tvar(law, level)
    survival, limited = inversion.survival_and_limited_mean((claims[1], *terms), var.value)
    noise = 2e-7  # the inversion's own
    assert max(var.error / var.value, tvar.error / tvar.value) < 1e-4
    assert abs(law.locate(1 - survival, survival) - var.value) <= var.error + noise * var.value
    assert abs(var.value + (law.mean - limited) / (1 - level) - tvar.value) <= tvar.error + noise * tvar.value


@pytest.mark.parametrize("shape", [0.3, 40, 20_000])
def test_an_endless_horizon_gives_a_gamma_law(shape):
    law, levels = model("exponential(mean=3e7)", shape * 0.05, "inf", 0.05), [0.01, 0.5, 0.995, 0.99999]
    np.testing.assert_allclose(capital.var(law, levels).value, stats.gamma.ppf(levels, shape, scale=3e7), rtol=1e-5)


@pytest.mark.parametrize("claims", ["lognormal(mean=5, cv=3)", LAYER, WITH_GAINS, WITHOUT_UNIT, "normal(mean=1, sd=2)"])
def test_without_interest_or_link_it_is_a_compound_poisson_law(claims):
    law, compound = model(claims, 2, 3, 0), parse(f"compound(count=poisson(mean=6), claims={claims})")
    for measure in (capital.var, capital.tvar, capital.cte):
        np.testing.assert_allclose(measure(law, [0.5, 0.995]), measure(compound, [0.5, 0.995]), rtol=1e-6)


@pytest.mark.parametrize("interest", [0, -0.1])
@pytest.mark.parametrize(
    "claims", ["gamma(shape=0.1, scale=1e-6)", LAYER, WITH_GAINS, WITHOUT_UNIT, "normal(mean=-10, sd=8)"]
)
def test_it_agrees_with_simulated_paths_and_the_exact_variance(claims, interest):
    law = model(claims, 1, 3, interest, -0.9)
    amounts = law.quantile([0.1, 0.5, 0.9, 0.99])
    paths, chances = law.simulate(np.random.default_rng(1), 200_000), law.cdf(amounts)
    seen = (paths[:, None] <= amounts + 1e-12 * abs(amounts)).mean(axis=0)
    assert (abs(seen - chances) < 4 * np.sqrt(chances * (1 - chances) / paths.size)).all()
    grid = law.mean + math.sqrt(law.variance) * np.linspace(-15, 60, 75_001)
    excess = law.stop_loss(grid) - np.maximum(law.mean - grid, 0)
    assert 2 * excess.sum() * (grid[1] - grid[0]) == pytest.approx(law.variance, rel=1e-5)


@pytest.mark.parametrize("theta", [-1, 1])
def test_many_claims_follow_the_cornish_fisher_expansion(theta):
    law, score = model("gamma(shape=2, scale=500)", 5000, 10, 0.03, theta), stats.norm.ppf(0.995)
    expected = math.sqrt(law.variance) * score + law.central_moment(3) / law.variance * (score**2 - 1) / 6
    assert capital.economic_capital(law, 0.995).value == pytest.approx(expected, rel=3e-5)


def test_the_atom_at_zero():
    law = model("pareto(shape=2.5, scale=15)", 0.002, 1, 0.05, 1)
    assert capital.cdf(law, [-1e-9, 0]).value == pytest.approx([0, math.exp(-0.002)], rel=1e-14)
    assert capital.var(law, 0.995).value == 0
    assert capital.tvar(law, 0.995).value == pytest.approx(law.mean / 0.005, rel=1e-9)
    assert capital.cte(law, 0.995).value == pytest.approx(law.mean / -math.expm1(-0.002), rel=1e-9)


def test_interest_spreads_a_fixed_claim():
    # Below the least sum of two claims, a total is one claim, whose time is uniform.
    law = model("discrete(values=[10], probabilities=[1])", 0.5, 2, 0.1, 1)
    assert capital.cdf(law, 10 * math.exp(-0.05)).value == pytest.approx(math.exp(-1) * 1.75, rel=1e-6)


def test_an_interest_too_small_to_spread_atoms_is_left_out_openly():
    answer = capital.var(model("discrete(values=[10], probabilities=[1])", 3, 1, 1e-9, 1), 0.995)
    assert answer.value == 10 * stats.poisson.ppf(0.995, 3)
    assert "left out" in answer.method


@pytest.mark.parametrize(("rate", "horizon"), [(0, 5), (5, 0)])
def test_no_claims_make_a_loss_of_zero(rate, horizon):
    law = model("pareto(shape=0.5, scale=1)", rate, horizon, 0.03, 0.5)
    assert [capital.tvar(law, 0.99).value, capital.moment(law, 2).value, capital.cdf(law, 0).value] == [0, 0, 1]


def test_units_of_money_and_time_do_not_matter():
    yearly = model("lognormal(mean=1, cv=2)", 2, 5, 0.06, 0.7)
    monthly = model("lognormal(mean=1e9, cv=2)", 2 / 12, 60, 0.005, 0.7)
    assert capital.tvar(monthly, 0.99).value == pytest.approx(1e9 * capital.tvar(yearly, 0.99).value, rel=1e-6)


def test_method_simulation_follows_paths_and_agrees():
    law = model("pareto(shape=2.5, scale=15)", 2, 5, 0.03, 1)
    for measure in (capital.var, capital.tvar):
        simulated = measure(law, 0.99, "method=simulation, scenarios=100000")
        assert "claim by claim" in simulated.method
        assert abs(simulated.value - measure(law, 0.99).value) < 4 * simulated.error < 0.1 * simulated.value


def test_it_is_a_line_of_a_portfolio():
    line = model("exponential(mean=2)", 0.3, "inf", 0.1)
    shares = capital.allocate(f"portfolio(lines=[{line.text}, gamma(shape=1, scale=2)])", 0.99)
    total = capital.tvar("gamma(shape=4, scale=2)", 0.99).value
    assert (abs(shares.value - total * np.array([0.75, 0.25])) < 4 * shares.errors + 1e-5 * total).all()


def test_an_absurd_interest_has_moments_but_no_distribution():
    law = model("exponential(mean=1)", 2, 5, 1e300, 0)
    assert law.mean == pytest.approx(2e-300, rel=1e-12, abs=0)
    with pytest.raises(Refusal, match="interest: 1e.300 is too large"):
        capital.var(law, 0.99)
