from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, special, stats

from xlrisk.errors import Refusal
from xlrisk.fitting.goodness import fit_check
from xlrisk.fitting.question import fit
from xlrisk.models.model import parse


def erlang_draws(weights, shapes, scale, count, seed=3):
    generator = np.random.default_rng(seed)
    return generator.gamma(generator.choice(shapes, count, p=weights), scale)


def best_for_shapes(shapes, losses, floor, cap):
    """The greatest log-likelihood of two parts by a general optimiser."""
    shapes, exact = np.array(shapes), losses[losses < cap]

    def cost(point):
        weights, rate = special.softmax([point[0], 0]), np.exp(point[1])
        logs = special.xlogy(shapes - 1, rate * exact[:, None]) - rate * exact[:, None] - special.gammaln(shapes)
        above = weights @ special.gammaincc(shapes[:, None], rate * np.array([floor, cap]))
        capped = special.xlogy(losses.size - exact.size, above[1])
        return losses.size * np.log(above[0]) - np.log(rate * np.exp(logs) @ weights).sum() - capped

    return -optimize.minimize(cost, [2.0, np.log(shapes[0] / np.median(losses))], method="Nelder-Mead").fun


@pytest.mark.parametrize(("floor", "cap"), [(0, np.inf), (1.2, np.inf), (1.2, 6)])
def test_the_search_beats_every_pair_of_shapes_around_the_truth(floor, cap):
    losses = erlang_draws([0.9, 0.1], [5, 16], 0.36, 400)
    losses, terms = losses[losses > floor], f"truncation={floor}, limit={cap}"
    model = fit(losses, "erlang_mixture", f"{terms}, components=2").value
    found = fit_check(losses, model, terms).value.log_likelihood
    assert found == pytest.approx(best_for_shapes(model.shapes, losses, floor, cap), abs=1e-4)
    pairs = combinations([3, 4, 5, 6, 7, 12, 14, 15, 16, 17, 19, 22], 2)
    assert found >= max(best_for_shapes(pair, losses, floor, cap) for pair in pairs if pair[0] < 8 < pair[1]) - 0.02


def test_well_separated_parts_are_recovered_in_any_unit():
    losses = erlang_draws([0.5, 0.3, 0.2], [2, 20, 150], 1, 3000)
    model, scaled = (fit(losses * unit, "erlang_mixture", "criterion=bic").value for unit in (1, 2.5e6))
    assert model.shapes == scaled.shapes == pytest.approx([2, 20, 150], rel=0.06)
    assert model.weights == pytest.approx([0.5, 0.3, 0.2], abs=0.03)
    assert scaled.scale == pytest.approx(2.5e6 * model.scale, rel=1e-6)


@pytest.mark.parametrize(("seed", "outlier"), [(0, 1), (1, 1), (2, 2000)])
def test_the_thesis_pareto_passes_kolmogorov_smirnov_and_keeps_its_mean(seed, outlier):
    losses = np.append(stats.genpareto(0.4).rvs(4999, random_state=seed), outlier)
    model = fit(losses, "erlang_mixture").value
    assert stats.kstest(losses, model.cdf).pvalue > 0.05
    assert model.mean == pytest.approx(losses.mean(), rel=1e-12)


@pytest.mark.parametrize("family", ["erlang_mixture", "hyperexponential"])
def test_a_truncated_fit_keeps_the_mean_excess(family):
    losses = 1 + stats.genpareto(0.3).rvs(400, random_state=5)
    model = fit(losses, family, "truncation=1").value
    assert model.stop_loss(1) / model.sf(1) == pytest.approx(losses.mean() - 1, rel=1e-7)


def test_bounds_on_the_size_hold():
    model = fit(stats.lognorm(1).rvs(500, random_state=2), "erlang_mixture", "components=3, max_shape=12").value
    assert len(model.shapes) <= 3
    assert max(model.shapes) <= 12


@pytest.mark.parametrize("terms", ["", "truncation=0.5", "truncation=0.5, limit=25"])
def test_hyperexponential_is_recovered(terms):
    truth = parse("hyperexponential(weights=[0.7, 0.3], rates=[1, 0.1])")
    losses = truth.quantile((np.arange(3000) + 0.5) / 3000)
    model = fit(losses[losses > 0.5] if terms else losses, "hyperexponential", terms).value
    assert model.weights == pytest.approx(truth.weights, rel=5e-3)
    assert model.rates == pytest.approx(truth.rates, rel=5e-3)


def test_limits_bring_no_part_of_endless_mean():
    losses = 1 + stats.genpareto(0.6).rvs(2000, random_state=1)
    assert fit(losses, "hyperexponential", "limit=10").value.mean < 10


def test_several_truncation_points_are_refused():
    with pytest.raises(Refusal, match="one truncation point"):
        fit({"Loss": [3.0, 9, 4.5], "Truncation": [1.0, 2, 1]}, "erlang_mixture")
