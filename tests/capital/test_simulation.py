"""Simulated figures against closed forms and plain quadrature: the stated errors must cover the true ones."""

import tracemalloc
from functools import cache, partial

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from xlrisk import capital
from xlrisk.capital import samples, tail_window
from xlrisk.capital.risks import as_risk
from xlrisk.errors import Refusal
from xlrisk.models.model import parse
from xlrisk.numerics.cache import clear_caches


def portfolio(lines, dependence="independent()"):
    return f"portfolio(lines=[{', '.join(lines)}], dependence={dependence})"


def from_tails(tails, level, high):
    """The VaR and the shares of it and of the TVaR, from s -> [P(S > s), E[X; S > s] for each line X]."""
    var = optimize.brentq(lambda s: tails(s)[0] - (1 - level), 1e-9, high, xtol=1e-12)
    slopes = tails(var * 1.0002) - tails(var * 0.9998)
    return var, slopes[1:] / slopes[0], tails(var)[1:] / (1 - level)


def normal_pair(lines, rho, level):
    """By quadrature over the first line, so the second must have no atoms."""
    first, second = map(parse, lines)
    scores = np.arange(-8, 12, 1e-3)
    losses, weights = first.at_score(scores), stats.norm.pdf(scores) * 1e-3

    def tails(total):
        chances = weights * special.ndtr((rho * scores - second.score(total - losses)) / np.sqrt(1 - rho**2))
        return np.array([chances.sum(), chances @ losses])

    var, (at_var,), (share,) = from_tails(tails, level, 1e7)
    excess = integrate.quad(lambda x: tails(var * np.exp(x))[0] * np.exp(x) / (1 - level), 0, 60, epsrel=1e-7)[0]
    shares = np.array([[at_var, var - at_var], [share, var * (1 + excess) - share]])
    return portfolio(lines, f"gaussian(rho={rho})"), var, *shares


def gammas(level):
    shapes = np.array([0.2, 1, 2, 3, 10])

    def tails(total):
        return np.append(special.gammaincc(16.2, total), shapes * special.gammaincc(17.2, total))

    return portfolio(f"gamma(shape={shape}, scale=1)" for shape in shapes), *from_tails(tails, level, 200)


def normals(lines, level):
    generator = np.random.default_rng(0)
    sds = generator.uniform(1, 9, lines).round(1)
    matrix = np.maximum(10 - np.abs(np.subtract.outer(range(lines), range(lines))), 0) / 10
    betas = sds * (matrix @ sds) / np.sqrt(sds @ matrix @ sds)
    triangle = [row[: line + 1] for line, row in enumerate(matrix.tolist())]
    text = portfolio((f"normal(mean=5, sd={sd})" for sd in sds), f"gaussian(correlation={triangle})")
    score = special.ndtri(level)
    return text, (5 + betas * score).sum(), 5 + betas * score, 5 + betas * stats.norm.pdf(score) / (1 - level)


def paretos_with_one_frailty(level):
    """Exponentials over one gamma variable are Pareto lines under a survival Clayton copula, with a beta prime sum."""

    def tails(total):
        return np.append(stats.betaprime(6, 1.5).sf(total), np.full(6, 2 * stats.betaprime(7, 0.5).sf(total)))

    text = portfolio(["pareto(shape=1.5, scale=1)"] * 6, f"survival(of=clayton(theta={1 / 1.5}))")
    return text, *from_tails(tails, level, 1e9)


def independent_paretos(level):
    """The smallest lines hardly ever lead, yet owe much of their share to the years in which they do."""
    scales, step, size = np.arange(1.0, 13) ** 1.5, 0.05, 2**18
    edges = np.append(0, np.arange(size) + 0.5) * step
    masses = -np.diff((1 + edges / scales[:, None]) ** -1.5)
    amounts, damping = np.arange(size) * step, np.exp(-20 * np.arange(size) / size)
    transforms = np.fft.rfft(masses * damping)
    total = transforms.prod(axis=0)
    parts = np.vstack([total, np.fft.rfft(masses * amounts * damping) * total / transforms])
    above = np.append(1, 2 * scales)[:, None] - (np.fft.irfft(parts) / damping).cumsum(axis=1)

    def tails(total):
        return np.array([np.interp(total, edges[1:], row) for row in above])

    return portfolio(f"pareto(shape=1.5, scale={scale})" for scale in scales), *from_tails(tails, level, 6000)


def rare_catastrophe(level):
    """One year in 100,000 has a loss that no pilot sample meets."""

    def tails(total):
        calm, hit = (special.gammaincc([5, 6], max(total - loss, 0)) for loss in (0, 1e4))
        both = 0.99999 * calm + 1e-5 * hit
        return np.array([both[0], 0.1 * hit[0], 2 * both[1], 3 * both[1]])

    rare = "discrete(values=[0, 10000], probabilities=[0.99999, 0.00001])"
    return portfolio([rare, "gamma(shape=2, scale=1)", "gamma(shape=3, scale=1)"]), *from_tails(tails, level, 100)


def rare_crisis(level):
    """Eight exponential lines that move as one in one year of a hundred."""

    def tails(total):
        both = 0.99 * special.gammaincc([8, 9], total) + 0.01 * special.gammaincc([1, 2], total / 8)
        return np.append(both[0], np.full(8, both[1]))

    dependence = "mixture(weights=[0.5, 0.01, 0.49], parts=[independent(), comonotonic(), student(df=1e9, rho=0)])"
    return portfolio(["exponential(mean=1)"] * 8, dependence), *from_tails(tails, level, 500)


HEAVY = ["lognormal(mu=1, sigma=0.8)", "pareto(shape=1.4, scale=15)"]
NET = ["net(of=lognormal(mu=2, sigma=1), attachment=20, limit=100)", "gamma(shape=5, scale=2)"]
CEDED = ["layer(of=pareto(shape=2, scale=10), attachment=20, limit=60)", "lognormal(mu=2, sigma=0.7)"]
CASES = {
    "heavy": (partial(normal_pair, HEAVY, 0.4), 0.995),
    "heavy, far out": (partial(normal_pair, HEAVY, -0.5), 0.999999),
    "heavy, at the median": (partial(normal_pair, HEAVY, 0.4), 0.5),
    "net of a layer": (partial(normal_pair, NET, 0.3), 0.99),
    "a layer": (partial(normal_pair, CEDED, 0.3), 0.95),
    "at a layer's limit": (partial(normal_pair, [CEDED[0], "normal(mean=10, sd=1)"], 0.3), 0.987),
    "gammas": (gammas, 0.995),
    "gammas, low": (gammas, 0.05),
    "twenty normals": (partial(normals, 20), 0.99),
    "one frailty": (paretos_with_one_frailty, 0.999),
    "independent paretos": (independent_paretos, 0.995),
    "rare catastrophe": (rare_catastrophe, 0.995),
    "rare catastrophe, low": (rare_catastrophe, 0.8),
    "rare crisis": (rare_crisis, 0.995),
}


def simulated(seed, scenarios=2**15):
    return f"method=simulation, scenarios={scenarios}, seed={seed}"


def misses(answers, truth):
    """True errors in units of the stated ones, with room for the reference's own."""
    return np.array([(answer.value - truth) / (answer.errors + 1e-9 * np.abs(truth).max()) for answer in answers])


def assert_student(sizes, least=0.3):
    """With 16 replicates the misses, a row for each seed, follow Student's law, whose root mean square is 1.07."""
    seeds = max(len(sizes), sizes.size // 3)
    assert least < np.sqrt(np.mean(sizes**2)) < 1.07 * np.sqrt(stats.chi2.isf(1e-4, seeds) / seeds)


def assert_covered(answers, truth, least=0.3):
    assert_student(misses(answers, truth), least)


@cache
def misses_in(name):
    reference, level = CASES[name]
    text, var, var_shares, tvar_shares = reference(level)
    risk, runs = as_risk(text), [simulated(seed) for seed in range(8)]
    return {
        "var": misses([capital.var(risk, level, run) for run in runs], var),
        "cdf": misses([capital.cdf(risk, var, run) for run in runs], level),
        "tvar": misses([capital.tvar(risk, level, run) for run in runs], tvar_shares.sum()),
        "cte": misses([capital.cte(risk, level, run) for run in runs], tvar_shares.sum()),
        "tvar shares": misses([capital.allocate(risk, level, "tvar", run) for run in runs], tvar_shares),
        "var shares": misses([capital.allocate(risk, level, "var", run) for run in runs], var_shares),
    }


@pytest.mark.parametrize("name", CASES)
def test_stated_errors_cover_the_true_ones(name):
    for sizes in misses_in(name).values():
        assert_student(sizes)


@pytest.mark.parametrize("question", ["var", "cdf", "tvar", "cte", "tvar shares", "var shares"])
def test_stated_errors_are_the_right_size_over_all_cases(question):
    sizes = np.abs(np.concatenate([misses_in(name)[question].ravel() for name in CASES]))
    assert 0.85 < np.sqrt(np.mean(sizes**2)) < 1.35
    assert np.mean(sizes > 3) < 0.04


def test_a_hundred_lines():
    text, _, _, shares = normals(100, 0.995)
    answer = capital.allocate(text, 0.995, "tvar", simulated(1))
    assert_covered([answer], shares)
    assert abs(misses([total := capital.tvar(text, 0.995, simulated(1))], shares.sum())) < 4
    assert total.error < 1e-3 * total.value


def defaults(level):
    """Thirty loans of 1 under a normal copula: the VaR, the TVaR and the CTE of the number in default."""
    factor, weights = np.polynomial.hermite_e.hermegauss(120)
    chances = special.ndtr((special.ndtri(0.02) - np.sqrt(0.2) * factor) / np.sqrt(0.8))
    masses = stats.binom.pmf(np.arange(31)[:, None], 30, chances) @ weights / weights.sum()
    var = int(np.searchsorted(masses.cumsum(), level))
    excess = masses @ np.maximum(np.arange(31) - var, 0)
    return var, var + excess / (1 - level), var + excess / masses[var + 1 :].sum()


@pytest.mark.parametrize("level", [0.4, 0.99])
def test_atoms(level):
    risk = as_risk(portfolio(["discrete(values=[0, 1], probabilities=[0.98, 0.02])"] * 30, "gaussian(rho=0.2)"))
    (var, tvar, cte), runs = defaults(level), [simulated(seed) for seed in range(8)]
    assert {capital.var(risk, level, run).value for run in runs} == {var}
    assert_covered([capital.cte(risk, level, run) for run in runs], cte)
    assert_covered([capital.allocate(risk, level, "tvar", run) for run in runs], np.full(30, tvar / 30), -1)
    assert_covered([capital.allocate(risk, level, "cte", run) for run in runs], np.full(30, cte / 30))


def test_a_level_between_two_atoms_is_not_claimed_to_be_sure():
    risk = as_risk(portfolio(["discrete(values=[100, 101], probabilities=[0.9, 0.1])"] * 3))
    for level, truth in ((0.999 - 1e-7, 302), (0.999 + 1e-7, 303)):
        answers = [capital.var(risk, level, simulated(seed)) for seed in range(6)]
        assert np.abs(misses(answers, truth)).max() <= 4


@pytest.mark.parametrize("level", [0.5, 0.995])
def test_the_cte_of_layers_that_are_rarely_hit(level):
    starts = np.array([500, 1000, 3000])
    text = portfolio(f"layer(of=pareto(shape=2, scale=10), attachment={start}, limit=1000)" for start in starts)
    mean, hit = (100 / (10 + starts) - 100 / (1010 + starts)).sum(), 1 - (1 - (10 / (10 + starts)) ** 2).prod()
    assert capital.tvar(text, level, simulated(0)).value == pytest.approx(mean / (1 - level), rel=1e-9)
    assert_covered([capital.cte(text, level, simulated(seed)) for seed in range(8)], mean / hit)


def test_exhausted_layers_have_no_cte():
    text = portfolio(["layer(of=exponential(mean=10), attachment=0, limit=5)"] * 3, "gumbel(theta=2)")
    assert capital.allocate(text, 0.99, "tvar", simulated(0)).value == pytest.approx([5, 5, 5], rel=1e-12)
    with pytest.raises(Refusal, match="no loss exceeds"):
        capital.cte(text, 0.99, simulated(0))


def test_an_infinite_mean_still_has_a_var():
    text = portfolio(["pareto(shape=0.5, scale=1)"] * 3, "survival(of=clayton(theta=2))")
    for level in (0.5, 0.995):
        assert_covered(
            [capital.var(text, level, simulated(seed)) for seed in range(6)], stats.betaprime(3, 0.5).ppf(level)
        )


def poisson_exponential_tvar(mean, level):
    counts = np.arange(1, mean + 20 * np.sqrt(mean) + 20)
    chances = stats.poisson.pmf(counts, mean)

    def tails(total):
        return np.array([special.gammaincc(counts, total), counts * special.gammaincc(counts + 1, total)]) @ chances

    return from_tails(tails, level, 2 * mean + 100)[2][0]


@pytest.mark.parametrize(("mean", "technique"), [(5, "claim by claim"), (20_000, "Sobol")])
def test_a_compound_is_followed_claim_by_claim_where_that_is_quick(mean, technique):
    text = f"compound(count=poisson(mean={mean}), claims=exponential(mean=1))"
    answers = [capital.tvar(text, 0.99, simulated(seed)) for seed in range(8)]
    assert technique in answers[0].method
    assert_covered(answers, poisson_exponential_tvar(mean, 0.99))


def test_heavy_claims_followed_one_by_one():
    text = "compound(count=poisson(mean=3), claims=pareto(shape=1.5, scale=1))"
    answers = [capital.tvar(text, 0.99, simulated(seed)) for seed in range(12)]
    assert_covered(answers, capital.tvar(text, 0.99).value)


LOGNORMALS = [f"lognormal(mu=0, sigma={sigma})" for sigma in (0.3, 0.6, 0.9, 1.2)]


@pytest.mark.parametrize("principle", ["tvar", "var"])
def test_shares_add_up_and_follow_the_unit_and_the_seed(principle):
    text = portfolio(LOGNORMALS, "student(df=4, rho=0.3)")
    shares = capital.allocate(text, 0.99, principle, simulated(1)).value
    assert shares.sum() == pytest.approx(getattr(capital, principle)(text, 0.99, simulated(1)).value, rel=1e-10)
    clear_caches()
    assert (capital.allocate(text, 0.99, principle, simulated(1)).value == shares).all()
    assert (capital.allocate(text, 0.99, principle, simulated(2)).value != shares).all()
    scaled = capital.allocate(text.replace("mu=0", "mu=20"), 0.99, principle, simulated(1)).value
    assert scaled == pytest.approx(shares * np.exp(20), rel=1e-8)


def test_a_streamed_sample_gives_the_figures_of_a_held_one_in_little_memory(monkeypatch):
    text, options = portfolio(LOGNORMALS * 3, "gaussian(rho=0.3)"), simulated(1, 2**18)
    held = capital.allocate(text, 0.99, "tvar", options)
    clear_caches()
    monkeypatch.setattr(samples, "_HELD_VALUES", 0)
    monkeypatch.setattr(tail_window, "_KEPT_VALUES", 2**16)
    tracemalloc.start()
    streamed = capital.allocate(text, 0.99, "tvar", options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    clear_caches()
    assert np.abs(streamed.value - held.value).max() < held.errors.max()
    assert peak < 2**18 * 12 * 8 / 1.5


@pytest.mark.parametrize(
    ("lines", "level", "options", "words"),
    [
        (101, 0.99, "method=simulation", "limit is 100"),
        (50, 0.99, "method=simulation, scenarios=1e7", "limit for 50 lines"),
        (3, 1e-6, "method=simulation, scenarios=1000", "too few scenarios"),
    ],
)
def test_refusals(lines, level, options, words):
    with pytest.raises(Refusal, match=words):
        capital.var(portfolio(["exponential(mean=1)"] * lines, "student(df=4, rho=0.1)"), level, options)
