import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from xlrisk import capital
from xlrisk.errors import Refusal

COUNTS = {
    "poisson(mean=0.02)": stats.poisson(0.02),
    "poisson(mean=100)": stats.poisson(100),
    "poisson(mean=20000)": stats.poisson(20_000),
    "poisson(mean=300000)": stats.poisson(300_000),
    "negative_binomial(mean=5, variance=200)": stats.nbinom(25 / 195, 5 / 200),
    "negative_binomial(mean=20000, variance=4e6)": stats.nbinom(4e8 / 3.98e6, 0.005),
    "binomial(n=3, p=1)": stats.binom(3, 1),
    "binomial(n=40, p=0.1)": stats.binom(40, 0.1),
}


def gamma_claims(count, shape, level):
    """VaR and TVaR, since n claims sum to a gamma law."""
    n = np.arange(max(1, int(count.ppf(1e-17))), int(count.isf(1e-16)) + 60)
    chances = count.pmf(n)
    var = optimize.brentq(lambda x: chances @ special.gammaincc(n * shape, x) - (1 - level), 0, 1e7, xtol=1e-13)
    return var, chances @ (n * shape * special.gammaincc(n * shape + 1, var)) / (1 - level)


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("shape", [0.2, 2])
def test_gamma_claims_match_their_series(count, shape):
    model = f"compound(count={count}, claims=gamma(shape={shape}, scale=1))"
    for measure, true in zip((capital.var, capital.tvar), gamma_claims(COUNTS[count], shape, 0.995), strict=True):
        answer = measure(model, 0.995)
        assert answer.value == pytest.approx(true, rel=1e-6)
        assert abs(answer.value - true) <= answer.error + 1e-11 * true


def test_the_far_tail_of_many_claims():
    answer = capital.tvar("compound(count=poisson(mean=20000), claims=gamma(shape=2, scale=1))", 1 - 1e-7)
    true = gamma_claims(stats.poisson(20_000), 2, 1 - 1e-7)[1]
    assert abs(answer.value - true) <= answer.error <= 1e-4 * true


def test_lognormal_claims_match_a_refined_fft():
    model = "compound(count=poisson(mean=100), claims=lognormal(mu=0, sigma=1.5))"
    assert capital.tvar(model, 0.995).value == pytest.approx(860.75499, rel=1e-7)
    assert capital.var(model, 0.995).value == pytest.approx(689.91246, rel=1e-7)


def test_whole_claims_match_panjers_recursion():
    claims, mean = {1: 0.5, 2: 0.3, 5: 0.2}, 4
    masses = [math.exp(-mean)]
    for total in range(1, 200):
        masses.append(mean / total * sum(x * p * masses[total - x] for x, p in claims.items() if x <= total))
    model = "compound(count=poisson(mean=4), claims=discrete(values=[0.1, 0.2, 0.5], probabilities=[0.5, 0.3, 0.2]))"
    assert capital.cdf(model, np.arange(40) / 10).value == pytest.approx(np.cumsum(masses)[:40], rel=1e-11)
    var = int(np.searchsorted(np.cumsum(masses), 0.99))
    assert capital.var(model, 0.99).value == pytest.approx(var / 10, rel=1e-14)
    cte = np.average(np.arange(var + 1, 200), weights=masses[var + 1 :]) / 10
    assert capital.cte(model, 0.99).value == pytest.approx(cte, rel=1e-10)


def test_claims_with_no_common_unit():
    sizes, means = [12345.67, 98765.43, 250000.5], [150, 90, 60]
    counts = np.arange(300)
    sums = np.add.outer(sizes[0] * counts, sizes[1] * counts).ravel()
    chances = np.outer(*(stats.poisson(mean).pmf(counts) for mean in means[:2])).ravel()
    model = f"compound(count=poisson(mean=300), claims=discrete(values={sizes}, probabilities=[0.5, 0.3, 0.2]))"
    answer = capital.cdf(model, 3.15e7)
    true = chances @ stats.poisson(means[2]).cdf(np.floor((3.15e7 - sums) / sizes[2]))
    assert abs(answer.value - true) <= answer.error <= 1e-4


def test_a_year_with_no_claim_is_an_atom():
    model = "compound(count=poisson(mean=0.004), claims=pareto(shape=2, scale=10))"
    assert capital.var(model, 0.995).value == 0
    assert capital.tvar(model, 0.995).value == pytest.approx(0.04 / 0.005, rel=1e-10)
    assert capital.cte(model, 0.995).value == pytest.approx(0.04 / -math.expm1(-0.004), rel=1e-10)


def test_capped_claims_keep_their_atoms():
    model = "compound(count=poisson(mean=0.5), claims=net(of=exponential(mean=2), attachment=3))"
    jump = np.diff(capital.cdf(model, [3 - 1e-9, 3]).value)[0]
    assert jump == pytest.approx(stats.poisson(0.5).pmf(1) * math.exp(-1.5), rel=1e-6)
    assert capital.var(model, capital.cdf(model, 3).value - jump / 2).value == 3


def test_claims_with_gains():
    n = np.arange(1, 80)
    true = math.exp(-6) + stats.poisson(6).pmf(n) @ stats.norm(n, 2 * np.sqrt(n)).cdf(15)
    answer = capital.cdf("compound(count=poisson(mean=6), claims=normal(mean=1, sd=2))", 15)
    assert answer.value == pytest.approx(true, abs=1e-8)


def test_an_infinite_mean_has_a_var_but_no_tvar():
    model = "compound(count=binomial(n=1, p=0.5), claims=pareto(shape=0.8, scale=1))"
    assert capital.var(model, 0.995).value == pytest.approx(0.01**-1.25 - 1, rel=1e-6)
    with pytest.raises(Refusal, match="infinite"):
        capital.tvar(model, 0.995)


@pytest.mark.parametrize("count", ["poisson(mean=100)", "negative_binomial(mean=5, variance=200)"])
def test_moments(count):
    n = COUNTS[count]
    model = f"compound(count={count}, claims=exponential(mean=2))"
    true = [2 * n.mean(), 4 * (n.moment(2) + n.mean()), 8 * (n.moment(3) + 3 * n.moment(2) + 2 * n.mean())]
    assert capital.moment(model, [1, 2, 3]).value == pytest.approx(true, rel=1e-10)


@pytest.mark.parametrize(
    ("claims", "reached", "beyond"),
    [
        ("lognormal(mu=0, sigma=2)", 0.5, 3.5),
        ("pareto(shape=2.5, scale=1)", 1.5, 2.4),
        ("exponential(mean=1)", 2.5, 20.5),
    ],
)
def test_a_fractional_moment_is_right_or_refused(claims, reached, beyond):
    model = f"compound(count=binomial(n=1, p=0.5), claims={claims})"
    assert capital.moment(model, reached).value == pytest.approx(capital.moment(claims, reached).value / 2, rel=1e-6)
    with pytest.raises(Refusal, match="whole or a lower order"):
        capital.moment(model, beyond)
