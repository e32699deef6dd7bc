import numpy as np
import pytest
from scipy import stats

from xlrisk import capital
from xlrisk.errors import Refusal

TWO = "exponential(mean=2), exponential(mean=3)"
THREE = f"{TWO}, exponential(mean=5)"
SIGNED = "fgm(terms=[[1,2],[1,3],[2,3],[1,2,3]], theta=[1,1,1,1], allow_signed=true)"


def portfolio(lines, copula):
    return f"portfolio(lines=[{lines}], dependence={copula})"


@pytest.mark.parametrize(
    ("model", "step", "level", "printed"),
    [
        (portfolio(TWO, "fgm(theta=0.8)"), 0.05, 0.99, [6.1003, 14.8571]),
        (portfolio(TWO, "fgm(theta=0.8)"), 0.05, 0.995, [6.3530, 16.7329]),
        (portfolio(TWO, "clayton(theta=0.6079)"), 0.05, 0.99, [5.9419, 14.8499]),
        (portfolio(TWO, "frank(theta=1.6095)"), 0.05, 0.995, [6.4953, 16.7061]),
        (portfolio(TWO, "gumbel(theta=1.10993)"), 0.05, 0.99, [7.7988, 15.1682]),
        (portfolio(THREE, SIGNED), 0.3, 0.99, [4.1760, 8.4060, 25.0243]),
        (portfolio(THREE, SIGNED), 0.3, 0.995, [4.2080, 8.6567, 28.2616]),
    ],
)
def test_barges_tables_1_4_to_1_7(model, step, level, printed):
    shares = capital.allocate(model, level, options=f"method=lattice, rule=mean, step={step}").value
    assert shares == pytest.approx(printed, abs=1e-4)


def direct_sum(copula, rule, step, level):
    """The thesis's sum over a square that holds all but 1e-14 of the mass."""
    points = step * np.arange(round(110 / step))
    ends = points if rule == "lower" else points + step
    masses = np.diff(np.diff(copula(*np.ix_(-np.expm1(-ends / 2), -np.expm1(-ends / 3))), axis=0, prepend=0), prepend=0)
    sums = np.add.outer(*[np.arange(points.size)] * 2)
    var = np.searchsorted(np.cumsum(np.bincount(sums.ravel(), masses.ravel())), level)
    weights = masses * ((sums > var) + (sums == var) * (masses[sums <= var].sum() - level) / masses[sums == var].sum())
    return step * var, np.array([weights.sum(axis=1) @ points, weights.sum(axis=0) @ points]) / (1 - level)


COPULAS = {
    "fgm(theta=0.8)": lambda u, v: u * v * (1 + 0.8 * (1 - u) * (1 - v)),
    "frank(theta=3)": lambda u, v: -np.log1p(np.expm1(-3 * u) * np.expm1(-3 * v) / np.expm1(-3)) / 3,
    "clayton(theta=-0.5)": lambda u, v: np.maximum(np.sqrt(u) + np.sqrt(v) - 1, 0) ** 2,
    "comonotonic()": np.minimum,
}


@pytest.mark.parametrize("copula", COPULAS)
@pytest.mark.parametrize("rule", ["lower", "upper"])
def test_against_the_direct_sum(copula, rule):
    var, shares = direct_sum(COPULAS[copula], rule, 0.5, 0.99)
    model, options = portfolio(TWO, copula), f"rule={rule}, step=0.5"
    assert capital.var(model, 0.99, options).value == var
    assert capital.allocate(model, 0.99, options=options).value == pytest.approx(shares, rel=1e-8)


@pytest.mark.parametrize("copula", ["gumbel(theta=2)", "student(df=4, rho=0.3)"])
def test_the_rules_enclose_the_true_value_within_their_stated_error(copula):
    model = portfolio("pareto(shape=2.2, scale=3), normal(mean=1, sd=2)", copula)
    true = capital.tvar(model, 0.99).value
    upper, mean, lower = (capital.tvar(model, 0.99, f"rule={rule}, step=0.25") for rule in ("upper", "mean", "lower"))
    assert upper.value < true < mean.value < lower.value
    assert all(abs(answer.value - true) <= answer.error for answer in (upper, mean, lower))
    # Rounding up and rounding down differ by exactly a step in each line, heavy tail included.
    assert lower.value - upper.value == pytest.approx(0.5, abs=1e-6)


def test_one_line_rounded_up_is_geometric():
    answer = capital.cdf("exponential(mean=2)", 3.7, "rule=lower, step=1")
    assert answer.value == pytest.approx(stats.geom(-np.expm1(-0.5)).cdf(3), abs=1e-12)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (portfolio(TWO, "gumbel(theta=2)"), "rule=lower", "needs a step"),
        (portfolio(TWO, "student(df=4, rho=0.3)"), "step=1e-6", "larger step"),
        (portfolio(TWO, "gumbel(theta=2)"), "step=1e-99", "larger step"),
        (portfolio(f"{TWO}, {TWO}", "student(df=4, rho=0.3)"), "step=1", "up to three"),
        (portfolio(TWO, "gumbel(theta=2)"), "method=exact, step=1", "belong to method=lattice"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(Refusal, match=cause):
        capital.tvar(model, 0.99, options)
