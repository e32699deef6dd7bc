"""Exponential and mixed-exponential lines under FGM."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy import stats

from xlrisk import capital
from xlrisk.errors import Refusal

THREE = "exponential(mean=2), exponential(mean=3), exponential(mean=5)"
ALL_TERMS = "terms=[[1,2],[1,3],[2,3],[1,2,3]]"


def two_lines(first, second, theta):
    lines = f"exponential(mean={first!r}), exponential(mean={second!r})"
    return f"portfolio(lines=[{lines}], dependence=fgm(theta={theta}))"


def closed_form(means, terms, amount):
    """E[X; S > amount] by line, and P(S > amount), from partial fractions in 150 digits with the rates set apart."""
    with mpmath.workdps(150):
        rates = [(1 + mpmath.mpf(10) ** -25 * line) / mpmath.mpf(mean) for line, mean in enumerate(means)]

        def survival(rates):
            return sum(
                mpmath.exp(-rate * amount) * mpmath.fprod(other / (other - rate) for other in rates if other != rate)
                for rate in rates
            )

        parts = [mpmath.mpf(0)] * (len(means) + 1)
        for term, theta in {(): 1, **terms}.items():
            for factors in itertools.product((1, 2), repeat=len(term)):
                own = [rate * dict(zip(term, factors, strict=True)).get(line, 1) for line, rate in enumerate(rates)]
                weight = theta * (-1) ** factors.count(1)
                copies = [survival([*own, rate * (1 + mpmath.mpf(10) ** -30)]) / rate for rate in own]
                parts = [part + weight * value for part, value in zip(parts, [*copies, survival(own)], strict=True)]
        return np.array(parts, dtype=float)


@pytest.mark.parametrize("means", [(2, 3), (2, 2), (2, 4), (2, 2 + 1e-9), (1e-3, 1e6)])
@pytest.mark.parametrize("theta", [-1, 0.8])
@pytest.mark.parametrize("level", [0.01, 0.995, 1 - 1e-10])
def test_two_lines_match_the_closed_form(means, theta, level):
    model = two_lines(*means, theta)
    parts = closed_form(means, {(0, 1): theta}, capital.var(model, level).value)
    assert parts[-1] == pytest.approx(1 - level, rel=1e-10, abs=0)
    answer = capital.allocate(model, level)
    assert answer.value == pytest.approx(parts[:-1] / (1 - level), rel=1e-9)
    assert answer.method.startswith("exact")


def test_four_lines_match_the_closed_form():
    means, terms = (2, 2, 4, 7), {(0, 1): 0.3, (1, 3): -0.2, (0, 2, 3): 0.4}
    lines = ", ".join(f"exponential(mean={mean})" for mean in means)
    model = f"portfolio(lines=[{lines}], dependence=fgm(terms=[[1,2],[2,4],[1,3,4]], theta=[0.3,-0.2,0.4]))"
    parts = closed_form(means, terms, capital.var(model, 0.99).value)
    assert capital.allocate(model, 0.99).value == pytest.approx(parts[:-1] / 0.01, rel=1e-10)


def test_many_equal_lines_sum_to_a_gamma_law():
    model = f"portfolio(lines=[{', '.join(['exponential(mean=2)'] * 300)}])"
    var = stats.gamma(300, scale=2).ppf(0.995)
    assert capital.var(model, 0.995).value == pytest.approx(var, rel=1e-11)
    assert capital.allocate(model, 0.995).value == pytest.approx(2 * stats.gamma(301, scale=2).sf(var) / 0.005)
    assert capital.allocate(model, 0.995, "var").value == pytest.approx(var / 300, rel=1e-9)


def test_mixed_exponentials_match_the_lattice():
    lines = (
        "hyperexponential(weights=[0.7, 0.3], rates=[1, 0.1]), hyperexponential(weights=[0.4, 0.6], rates=[0.5, 0.2])"
    )
    model = f"portfolio(lines=[{lines}], dependence=fgm(theta=0.5))"
    exact = capital.allocate(model, 0.99, options="method=exact")
    assert "contour" in exact.method
    assert exact.value == pytest.approx(capital.allocate(model, 0.99, options="method=lattice").value, rel=1e-6)


@pytest.mark.parametrize(
    ("theta", "values"),
    [(-1, [20.3735, 3.0617, 17.3119]), (0, [22.1352, 5.4009, 16.7343]), (1, [23.2855, 6.5283, 16.7572])],
)
def test_the_thesis_example_to_four_decimals(theta, values):
    model = two_lines(2, 3, theta)
    assert [capital.tvar(model, 0.995).value, *capital.allocate(model, 0.995).value] == pytest.approx(values, abs=5e-5)


def test_parameters_that_are_no_copula_need_consent():
    model = f"portfolio(lines=[{THREE}], dependence=fgm({ALL_TERMS}, theta=[1,1,1,1]))"
    with pytest.raises(Refusal, match="no copula"):
        capital.allocate(model, 0.99)
    answer = capital.allocate(model.replace("1,1]", "1,1], allow_signed=true"), 0.99)
    assert answer.value == pytest.approx([4.17284152081, 8.40377882522, 25.0242626535], rel=1e-10)
    assert "no copula" in answer.notes[-1]
