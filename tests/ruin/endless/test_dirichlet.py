"""The long-run groups under a concentration, against what is known of a Dirichlet process."""

import numpy as np
import pytest
from scipy import stats

from xlrisk.models.model import parse
from xlrisk.numerics.sampling import sobol_normals
from xlrisk.ruin.endless.dirichlet import RandomGroups

LAWS = [
    "beta(a=0.5, b=2)",
    "gamma(shape=9, scale=1e6)",
    "discrete(values=[0, 1, 4], probabilities=[0.9, 0.07, 0.03])",
    "layer(of=lognormal(mu=0, sigma=1), attachment=1, limit=2)",
]


def draws(groups, count):
    return np.hstack([*sobol_normals(groups.inputs, count, [1])])


@pytest.mark.parametrize("concentration", [0.3, 5, 300])
@pytest.mark.parametrize("text", LAWS)
def test_the_mean_claim_has_its_known_moments_with_and_without_weights(text, concentration):
    law = parse(text)
    groups = RandomGroups(law, concentration)
    sizes, weights = groups.sizes(draws(groups, 2**14))
    variance = (law.moment(2) - law.mean**2) / (concentration + 1)
    known = [law.mean, law.moment(2), variance]
    for own in (1, weights):
        rows = own * np.array([sizes[0], sizes[1] ** 2, (sizes[0] - law.mean) ** 2])
        assert (np.abs(rows.mean(axis=1) - known) < 4 * rows.std(axis=1) / 2**7).all()


@pytest.mark.parametrize("concentration", [2, 40])
def test_the_share_of_claims_above_an_amount_is_beta(concentration):
    law = parse("pareto(shape=1.5, scale=1)")
    groups, chance = RandomGroups(law, concentration), float(law.sf(1.0))
    shares = [float(groups.law(scores).sf(1.0)) for scores in draws(groups, 512).T]
    assert stats.kstest(shares, stats.beta(concentration * chance, concentration * (1 - chance)).cdf).pvalue > 0.01


def test_claims_of_one_amount_keep_it():
    groups = RandomGroups(parse("discrete(values=[2], probabilities=[1])"), 50)
    assert groups.sizes(draws(groups, 64))[0] == pytest.approx(2)


@pytest.mark.parametrize("concentration", [5.358, 19.745, 160])
def test_the_farthest_scores_give_a_law(concentration):
    groups = RandomGroups(parse("beta(a=0.7, b=2)"), concentration)
    for score in (-9.0, 9.0):
        assert 0 <= groups.law(np.full(groups.inputs, score)).mean <= 1
