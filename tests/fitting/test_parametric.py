import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from xlrisk.errors import Refusal
from xlrisk.fitting.goodness import fit_check
from xlrisk.fitting.question import fit
from xlrisk.models.model import parse

# For each family, scipy's law from our parameters, and the parameters that the data are drawn with.
LAWS = {
    "exponential": (lambda mean: stats.expon(scale=mean), {"mean": 3}),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), {"shape": 2.5, "scale": 1.5}),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), {"mu": 1, "sigma": 0.8}),
    "normal": (lambda mean, sd: stats.norm(mean, sd), {"mean": 4, "sd": 2}),
    "pareto": (lambda shape, scale: stats.lomax(shape, scale=scale), {"shape": 1.5, "scale": 3}),
    "gpd": (lambda xi, scale, location=0: stats.genpareto(xi, location, scale), {"xi": 0.4, "scale": 2}),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), {"shape": 0.7, "scale": 3}),
}


def draws(family, count=800, seed=1):
    law, parameters = LAWS[family]
    return law(**parameters).rvs(count, random_state=seed)


def log_likelihood(law, losses, floors, caps):
    return (np.where(losses < caps, law.logpdf(losses), law.logsf(caps)) - law.logsf(floors)).sum()


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("terms", ["", "truncation=1", "limit=7", "truncation=1, limit=7", "columns"])
def test_no_other_parameters_are_likelier(family, terms):
    losses = draws(family)
    floors = np.full(losses.size, 1.0 if "truncation" in terms else -np.inf)
    caps = np.full(losses.size, 7.0 if "limit" in terms else np.inf)
    if terms == "columns":
        floors, caps = np.resize([0, 0.5, 2], losses.size), np.resize([5.0, 9, 40, 1000], losses.size)
    losses, floors, caps = np.array([np.minimum(losses, caps), floors, caps])[:, losses > floors]
    data, options = losses, terms
    if terms == "columns":
        data, options = pd.DataFrame({"Loss": losses, "Deductible": floors, "Limit": caps}), None
    model = fit(data, family, options).value
    build, start = LAWS[family]
    fixed = {name: value for name, value in model.given.items() if name not in start}

    def cost(values):
        return -log_likelihood(build(*values, **fixed), losses, floors, caps)

    found = [model.given[name] for name in start]
    best = optimize.minimize(cost, np.multiply(found, 1.02), method="Nelder-Mead", options={"xatol": 1e-6})
    assert found == pytest.approx(best.x, rel=1e-5)
    assert cost(found) <= best.fun + 1e-9
    assert fit_check(data, model, options).value.log_likelihood == pytest.approx(-cost(found), rel=1e-11)


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_units_and_order_do_not_matter(family, unit):
    losses = draws(family)
    losses = losses[losses > 1]
    plain = fit(losses, family, "truncation=1, limit=9").value
    scaled = fit(losses[::-1] * unit, family, f"truncation={unit}, limit={9 * unit}").value
    assert scaled.quantile([0.5, 0.99]) == pytest.approx(plain.quantile([0.5, 0.99]) * unit, rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "gamma(shape=0.05, scale=1)",
        "gamma(shape=1e8, scale=1)",
        "weibull(shape=0.1, scale=1)",
        "weibull(shape=3000, scale=1)",
        "gpd(xi=-0.7, scale=1)",
        "gpd(xi=5, scale=1)",
        "pareto(shape=0.1, scale=1)",
        "lognormal(mu=0, sigma=1e-7)",
        "normal(mean=-1e9, sd=0.01)",
    ],
)
@pytest.mark.parametrize("capped", [False, True])
def test_extreme_laws_are_found(text, capped):
    truth = parse(text)
    losses = truth.quantile((np.arange(2000) + 0.5) / 2000)
    fitted = fit(losses, truth.family, f"limit={losses[1600]:.17g}" if capped else "").value
    assert fitted.cdf(losses) == pytest.approx(truth.cdf(losses), abs=2e-3)


def test_standard_errors_match_the_closed_form():
    answer = fit(draws("lognormal"), "lognormal")
    sigma = answer.value.sigma
    assert f"Standard errors from the sample: mu {sigma / 800**0.5:.4g}, sigma {sigma / 40:.4g}." in answer.notes


def test_a_truncated_fit_says_how_much_lies_unseen():
    answer = fit([2, 3, 4.5, 2.5], "exponential", "truncation=2")
    assert answer.value.mean == 1
    assert any("86.47%" in note for note in answer.notes)


def test_a_poor_fit_says_so():
    assert any("rejects" in note for note in fit(draws("pareto"), "normal").notes)
    assert not any("rejects" in note for note in fit(draws("pareto"), "pareto").notes)


SINGLE_PARETO = (1 - (np.arange(300) + 0.5) / 300) ** -1.0
HEAVIER = np.exp((SINGLE_PARETO**0.4 - 1) * 2)


@pytest.mark.parametrize(
    ("data", "family", "options", "words"),
    [
        (draws("gamma"), "pareto", "", "no heavier than an exponential"),
        (SINGLE_PARETO, "gamma", "truncation=1", "shape falls to 0"),
        (HEAVIER, "weibull", "truncation=1", "shape falls to 0"),
        (HEAVIER, "lognormal", "truncation=1", "no lognormal fits"),
        (HEAVIER, "normal", "truncation=1", "no normal fits"),
        (HEAVIER, "pareto", "truncation=1", "scale falls to 0"),
        (np.linspace(0.01, 1, 50) ** 0.5, "gpd", "", "end too abruptly"),
        ([1.5, 0, 2, 0], "lognormal", "", "2 of the losses are 0"),
        ([1.5, -2, 3], "gamma", "", "negative"),
        ([2, 2, 2], "weibull", "", "two or more different"),
        ([0, 0], "exponential", "", "no loss is above 0"),
        ([1.5, 0.5, 3], "gamma", "truncation=1", "loss 2 is 0.5"),
        ([1.5, 4, 3], "gamma", "limit=1", "every loss is at its limit"),
        ([1.5, 4, 3], "gamma", "truncation=1, limit=1", "not above the truncation"),
        ([1.5, 4, 3], "gamma", "components=2", "components does not apply"),
        ([[1.5, 4], [3, 7], [2, 1]], "gamma", "", "2 columns"),
        ([1.5, 4, 3], "gama", "", "Did you mean gamma"),
        ([1.5, 4, 3], "gamma(shape=2)", "", "name alone"),
        ([1.5, 4, 3], "phase_type", "", "can't be fitted"),
    ],
)
def test_refusals(data, family, options, words):
    with pytest.raises(Refusal, match=words) as refusal:
        fit(data, family, options)
    assert len(str(refusal.value)) < 245
