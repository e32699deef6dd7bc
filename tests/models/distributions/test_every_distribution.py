"""Properties that every law has, and the parametric families against scipy.stats."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from xlrisk.errors import Refusal
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import model_of

read = model_of(Distribution)

PEERS = {
    "exponential(mean=2)": stats.expon(scale=2),
    "exponential(rate=1e-6)": stats.expon(scale=1e6),
    "gamma(shape=0.1, rate=4)": stats.gamma(0.1, scale=0.25),
    "gamma(mean=100, cv=0.02)": stats.gamma(2500, scale=0.04),
    "lognormal(mu=1, sigma=0.8)": stats.lognorm(0.8, scale=math.e),
    "lognormal(mean=100, cv=0.75)": stats.lognorm(math.sqrt(math.log(1.5625)), scale=80),
    "pareto(shape=4.5, scale=15)": stats.lomax(4.5, scale=15),
    "gpd(xi=0.2, scale=3, location=5)": stats.genpareto(0.2, 5, 3),
    "gpd(xi=0, scale=3)": stats.expon(scale=3),
    "gpd(xi=-0.5, scale=3)": stats.genpareto(-0.5, 0, 3),
    "weibull(shape=0.7, scale=10)": stats.weibull_min(0.7, scale=10),
    "normal(mean=-1, sd=3)": stats.norm(-1, 3),
    "beta(a=2, b=5)": stats.beta(2, 5),
    "erlang_mixture(weights=[1], shapes=[3], scale=2)": stats.gamma(3, scale=2),
    "phase_type(initial=[1, 0], generator=[[-2, 2], [0, -2]])": stats.gamma(2, scale=0.5),
    "hyperexponential(weights=[0.3, 0.7], rates=[2, 2])": stats.expon(scale=0.5),
}
OTHERS = [
    "discrete(values=[10, -1, 0.3], probabilities=[0.1, 0.6, 0.3])",
    "hyperexponential(weights=[0.7, 0.3], rates=[1, 0.01])",
    "erlang_mixture(weights=[0.8, 0.2], shapes=[1, 6], scales=[2, 5])",
    "phase_type(initial=[0.5, 0.5], generator=[[-2, 1], [0.2, -0.5]])",
    "mixture(weights=[0.7, 0.3], parts=[weibull(shape=2, scale=3), discrete(values=[0, 2], probabilities=[0.5, 0.5])])",
    "layer(of=pareto(shape=0.8, scale=15), attachment=20, limit=30)",
    "layer(of=lognormal(mu=1, sigma=0.5), attachment=3)",
    "net(of=lognormal(mu=1, sigma=0.5), attachment=3, limit=2)",
    "net(of=normal(mean=1, sd=2), attachment=3)",
    "compound(count=poisson(mean=2), claims=gamma(shape=2, scale=1))",
    "compound(count=binomial(n=5, p=0.3), claims=discrete(values=[1, 2.5], probabilities=[0.6, 0.4]))",
    "compound(count=negative_binomial(mean=1, variance=3), claims=net(of=exponential(mean=2), attachment=3))",
    "layer(of=compound(count=poisson(mean=10), claims=exponential(mean=1)), attachment=12, limit=8)",
]
LEVELS = np.array([0.001, 0.1, 0.35, 0.5, 0.77, 0.95, 0.999])


@pytest.mark.parametrize("text", PEERS)
def test_parametric_laws_agree_with_scipy(text):
    law, peer = read(text), PEERS[text]
    amounts = np.append(peer.ppf(LEVELS), peer.isf(1e-9))
    assert law.quantile(LEVELS) == pytest.approx(amounts[:-1], rel=1e-9, abs=0)
    assert law.cdf(amounts) == pytest.approx(peer.cdf(amounts), rel=1e-9, abs=0)
    assert law.sf(amounts) == pytest.approx(peer.sf(amounts), rel=1e-9, abs=0)
    assert law.log_density(amounts) == pytest.approx(peer.logpdf(amounts), rel=1e-9, abs=1e-9)
    assert [law.mean, law.variance, law.moment(3)] == pytest.approx([peer.mean(), peer.var(), peer.moment(3)], rel=1e-7)


@pytest.mark.parametrize("text", [*PEERS, *OTHERS])
def test_a_quantile_is_the_least_amount_that_reaches_its_level(text):
    law = read(text)
    amounts = law.quantile(LEVELS)
    assert (law.cdf(amounts) >= LEVELS - 1e-9).all()
    assert (law.cdf(amounts - 1e-5 * np.abs(amounts) - 1e-300) < LEVELS).all()
    assert sum(law.tails(amounts)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("text", [*PEERS, *OTHERS])
def test_layers_integrate_the_survival_function(text):
    law = read(text)
    low, high = law.quantile([0.2, 0.999])
    marks = np.append(law.breaks, law.quantile(np.arange(0.3, 1, 0.1)))
    kinks = np.unique(marks[(marks > low) & (marks < high)])
    rel = 1e-6 if law.is_on_lattice else 1e-8

    def moment(order):
        def integrand(x):
            return order * (x - low) ** (order - 1) * float(law.sf(x))

        return integrate.quad(integrand, low, high, points=kinks if kinks.size else None, epsabs=0, epsrel=rel / 5)[0]

    assert law.stop_loss(low) - law.stop_loss(high) == pytest.approx(moment(1), rel=rel)
    assert law.survival_integrals(np.array([low, high]))[0] == pytest.approx(moment(1), rel=rel)
    assert law.layer_moment(low, high - low, 2) == pytest.approx(moment(2), rel=rel)


@pytest.mark.parametrize("text", OTHERS)
def test_moments_agree_with_a_sample(text):
    law = read(text)
    losses = law.sample(np.random.default_rng(5), 100_000)
    for order in (1, 2):
        powers = losses**order
        assert law.moment(order) == pytest.approx(powers.mean(), abs=4 * powers.std() / math.sqrt(losses.size))


@pytest.mark.parametrize("text", [*PEERS, *OTHERS])
def test_fast_draws_are_the_quantiles(text):
    law, scores = read(text), np.random.default_rng(2).normal(size=300) * 1.3
    assert law.draw(scores) == pytest.approx(law.at_score(scores), rel=2e-7, abs=1e-9 * math.sqrt(law.variance))


def test_ceded_and_retained_parts_make_up_the_loss():
    terms = "(of=pareto(shape=2.5, scale=15), attachment=20, limit=30)"
    ceded, retained, gross = read(f"layer{terms}"), read(f"net{terms}"), read("pareto(shape=2.5, scale=15)")
    assert ceded.quantile(LEVELS) + retained.quantile(LEVELS) == pytest.approx(gross.quantile(LEVELS), rel=1e-13)
    assert ceded.mean == pytest.approx(10 * ((15 / 35) ** 1.5 - (15 / 65) ** 1.5), rel=1e-12)
    assert ceded.mean + retained.mean == pytest.approx(10, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("pareto(shape=1, scale=1)", 1),
        ("gpd(xi=0.5, scale=1)", 2),
        ("net(of=pareto(shape=0.9, scale=1), attachment=1, limit=5)", 1),
        ("mixture(weights=[0.999, 0.001], parts=[exponential(mean=1), pareto(shape=3, scale=1)])", 3),
        ("compound(count=poisson(mean=1), claims=pareto(shape=1.5, scale=1))", 2),
    ],
)
def test_an_infinite_moment_is_refused(text, order):
    with pytest.raises(Refusal, match="infinite"):
        read(text).moment(order)
