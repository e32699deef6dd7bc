import numpy as np
import pytest
from scipy import optimize

from tests.indicators.references import exponentials, over_periods, paretos, partial_fraction_chances, portfolio
from xlrisk.errors import Refusal
from xlrisk.indicators.questions import allocate_optimal


def limit(risk, name, options=None):
    return allocate_optimal(risk, "inf", name, options).value


def test_exponential_lines():
    assert limit(exponentials(20, 4, 1), "I") == pytest.approx([0.8, 0.16, 0.04])
    assert limit(exponentials(4, 20, 1), "J").tolist() == [0, 1, 0]
    assert limit(exponentials(20, 20, 1), "J").tolist() == [0.5, 0.5, 0]


def test_independent_pareto_lines_follow_maume_deschamps_and_not_cenac():
    first = optimize.brentq(lambda x: 60**3 * (x**-3 - 1) - 12**3 * ((1 - x) ** -3 - 1), 0.5, 0.99)
    assert limit(paretos(60, 12), "I")[0] == pytest.approx(first, rel=1e-9)
    assert limit(paretos(60, 12), "local")[0] == pytest.approx(5 / 6)
    assert limit(paretos(60, 12), "J") == pytest.approx([1, 0], abs=1e-12)


@pytest.mark.parametrize("name", "IJ")
def test_correlated_pareto_lines_meet_the_papers_conditions(name):
    shares = limit("correlated_pareto(shape=3, scales=[60, 25, 12])", name)
    assert partial_fraction_chances([60, 25, 12], shares, name, lambda x: x**-3) == pytest.approx([1, 1, 1], rel=1e-8)


@pytest.mark.parametrize("name", ["I", "J", "local"])
@pytest.mark.parametrize("options", [None, "weights=[1, 3], power=1.5"])
@pytest.mark.parametrize(
    "risk",
    [
        exponentials(20, 4, dependence="fgm(theta=1)"),
        exponentials(20, 4, dependence="fgm(theta=-1)"),
        "marshall_olkin(rates=[0.02, 0.22], shock=0.03)",
        "marshall_olkin(rates=[0.02, 0.03], shock=0.2)",
        "correlated_pareto(shape=3, scales=[60, 12])",
        paretos(60, 12),
    ],
)
def test_a_huge_capital_is_shared_as_in_the_limit(risk, options, name):
    shares = allocate_optimal(risk, 1e7, name, options).value / 1e7
    assert shares == pytest.approx(limit(risk, name, options), abs=1e-4)


def test_a_borderline_shock():
    risk = "marshall_olkin(rates=[0.1, 0.3], shock=0.2)"
    assert allocate_optimal(risk, 1e7, "J").value / 1e7 == pytest.approx(limit(risk, "J"), abs=1e-5)


def test_comonotonic_lines_of_one_shape_share_by_scale():
    risk = portfolio("lognormal(mu=1, sigma=0.5)", "lognormal(mu=2, sigma=0.5)", dependence="comonotonic()")
    assert limit(risk, "J") == pytest.approx(np.array([1, np.e]) / (1 + np.e))


@pytest.mark.parametrize("name", "IJ")
def test_blocks_over_several_periods_approach_their_limit(name):
    blocks = portfolio("correlated_pareto(shape=3, scales=[60, 30])", "pareto(shape=3, scale=40)")
    risk = over_periods(blocks, 2, [31, 16, 21])
    answer = allocate_optimal(risk, 1e6, name, "scenarios=65536")
    assert answer.value / 1e6 == pytest.approx(limit(risk, name), abs=1e-3 + 4e-6 * answer.errors.max())


@pytest.mark.parametrize(
    "risk", [exponentials(20, 4, dependence="gumbel(theta=2)"), [[1.0, 2.0], [4.0, 1.5], [2.0, 7.0]]]
)
def test_an_unknown_limit_is_refused(risk):
    with pytest.raises(Refusal, match="capital: .*no limiting shares"):
        limit(risk, "I")
