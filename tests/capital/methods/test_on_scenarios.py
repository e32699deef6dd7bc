"""Tables of scenarios against the definitions, worked in exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from xlrisk import capital
from xlrisk.capital.allocation import PRINCIPLES
from xlrisk.errors import Refusal
from xlrisk.models.scenarios import Scenarios


def exact_var(totals, level):
    return sorted(totals)[math.ceil(level * len(totals)) - 1]


def exact_tvar(totals, level):
    """The mean of the quantile function above the level."""
    count = len(totals)
    steps = [max(Fraction(rank + 1, count) - max(level, Fraction(rank, count)), 0) for rank in range(count)]
    return np.dot(steps, sorted(totals)) / (1 - level)


def exact_shapley(table, level):
    lines = range(table.shape[1])
    gains = np.zeros(len(lines), dtype=object)
    for order in itertools.permutations(lines):
        worths = [0, *(exact_tvar(table[:, order[: size + 1]].sum(axis=1), level) for size in lines)]
        gains[list(order)] += np.diff(worths)
    return gains / math.factorial(len(lines))


def exact_allocation(table, level, principle):
    totals = table.sum(axis=1)
    var = exact_var(totals, level)
    above, at = table[totals > var], table[totals == var]
    if principle == "tvar":  # Barges 2010, equation 14
        beta = (Fraction(len(table) - len(above), len(table)) - level) / Fraction(len(at), len(table))
        return (above.sum(axis=0) + beta * at.sum(axis=0)) / len(table) / (1 - level)
    if principle in ("var", "cte"):
        rows = at if principle == "var" else above
        return rows.sum(axis=0) / len(rows) if len(rows) else None
    if principle == "shapley":
        return exact_shapley(table, level)
    deviations = totals - totals.sum() / len(totals)
    keys = deviations @ table if principle == "covariance" else np.array([exact_tvar(line, level) for line in table.T])
    return exact_tvar(totals, level) * keys / keys.sum() if keys.sum() else None


def tables(count):
    """In tenths, so that many totals tie on paper but not in binary. Some have gains."""
    generator = np.random.default_rng(1)
    for _ in range(count):
        tenths = generator.integers(generator.choice([-3, 0]), 5, (generator.choice([1, 2, 10, 20, 37]), 3))
        level = Fraction(str(generator.choice([0.001, 0.1, 0.3, 0.5, 0.55, 0.7, 0.9, 0.95, 0.999])))
        yield tenths.astype(object) * Fraction(1, 10), Scenarios(tenths / 10, check=False), level


@pytest.mark.parametrize("principle", PRINCIPLES)
def test_each_principle_follows_its_definition(principle):
    for exact, table, level in tables(120):
        if (expected := exact_allocation(exact, level, principle)) is None:
            with pytest.raises(Refusal, match="no CTE|sum to zero"):
                capital.allocate(table, float(level), principle)
        else:
            shares = capital.allocate(table, float(level), principle).value
            np.testing.assert_allclose(shares, expected.astype(float), rtol=1e-11, atol=1e-13)


def test_measures_follow_their_definitions():
    for exact, table, level in tables(120):
        totals = exact.sum(axis=1)
        var = exact_var(totals, level)
        assert capital.var(table, float(level)).value == pytest.approx(var, abs=1e-15)
        assert capital.tvar(table, float(level)).value == pytest.approx(exact_tvar(totals, level), abs=1e-13)
        assert capital.cdf(table, float(var)).value == np.mean(totals <= var)
        if (totals > var).any():
            assert capital.cte(table, float(level)).value == pytest.approx(totals[totals > var].mean(), abs=1e-13)


def test_the_boundary_scenario_counts_in_part():
    rows = [[1, 0], [0, 2], [5, 1], [2, 8]]
    np.testing.assert_allclose(capital.allocate(rows, 0.6).value, [(2 + 0.6 * 5) / 1.6, (8 + 0.6) / 1.6])
    assert capital.allocate(rows, 0.75).value.tolist() == capital.allocate(rows, 0.6, "cte").value.tolist() == [2, 8]


@pytest.mark.parametrize("count", [100, 1000, 10_000, 200_000])
@pytest.mark.parametrize("percent", [7, 29, 55, 57, 90, 99])
def test_a_level_that_ends_on_a_scenario_is_not_pushed_past_it_by_rounding(count, percent):
    assert capital.var(np.arange(1.0, count + 1), percent / 100).value == count * percent // 100


def test_a_cent_is_no_tie_among_billions():
    table = Scenarios([[1e9, 0.01], [0.02, 1e9], [1.0, 2.0]], check=False)
    assert capital.allocate(table, 0.5, "var").value.tolist() == [1e9, 0.01]


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9973])
def test_order_units_and_repetition_do_not_matter(level):
    generator = np.random.default_rng(2)
    losses = np.round(generator.pareto(1.5, (3001, 4)) * 3) * (generator.random((3001, 4)) < 0.2)
    changed = np.tile(losses, (3, 1))[generator.permutation(9003), ::-1] * 1.1e7
    for principle in PRINCIPLES:
        shares = capital.allocate(losses, level, principle).value
        np.testing.assert_allclose(capital.allocate(changed, level, principle).value, shares[::-1] * 1.1e7, 1e-11)


def test_a_thin_tail_is_noted():
    losses = np.random.default_rng(3).random((1000, 2))
    assert any("only 5 scenarios" in note for note in capital.tvar(losses, 0.995).notes)
    assert not any("only" in note for note in capital.tvar(losses, 0.98).notes)
