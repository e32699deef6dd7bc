import numpy as np
import pytest
from scipy import integrate, stats

EMPTY = {
    name: [] for name in ("line_names", "cvs", "shapes", "claim_counts", "attachments", "layer_limits", "correlations")
} | {"compared_principles": [], "compared_levels": [], "scenario_count": 4096}


def test_normal_lines_against_the_closed_form(calculated):
    means, cvs = np.array([100.0, 50, 80]), np.array([0.1, 0.4, 0.2])
    inputs = {"families": ["normal"] * 3, "means": list(means), "cvs": list(cvs), "line_names": ["Fire", None, '"=A1"']}
    inputs |= {"copula": "gaussian", "default_correlation": -0.3, "correlations[2,1]": 0.2, "correlations[1,3]": -0.5}
    inputs |= {"compared_principles": ["var", None, "covariance"], "compared_levels": [0.9]}
    book = calculated("portfolio", EMPTY | inputs)
    covariance = np.array([[1, 0.2, -0.5], [0.2, 1, -0.3], [-0.5, -0.3, 1]]) * np.outer(means * cvs, means * cvs)
    slopes, z = covariance.sum(axis=1) / np.sqrt(covariance.sum()), stats.norm.ppf(0.99)
    factor = stats.norm.pdf(z) / 0.01
    assert book.is_well
    assert book["lines"] == ["Fire", "Line 2", "=A1"]
    assert book["allocation"] == pytest.approx(means + factor * slopes)
    assert book["capital"] == pytest.approx(factor * slopes.sum())
    assert book["diversification"] == pytest.approx(factor * (means @ cvs - slopes.sum()))
    by_covariance = book["tvar"] * slopes / slopes.sum()
    assert book.rows("by_principle") == pytest.approx(np.transpose([means + z * slopes, by_covariance]))
    at_90 = means + stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1 * slopes
    assert book["by_level"] == pytest.approx(at_90 / at_90.sum())
    independent, *_, gumbel, _, comonotonic = book["copula_tvar"]
    assert independent == pytest.approx(230 + factor * np.hypot.reduce(means * cvs))
    assert (gumbel, comonotonic) == ("n/a", pytest.approx(230 + factor * means @ cvs))


def test_every_family_keeps_its_mean_and_layers_apply_per_claim(calculated):
    inputs = {
        "families": ["lognormal", "gamma", "pareto", "weibull", "exponential", "own text"],
        "means": [1e6, 2e6, 3e6, 4e6, 5e5],
        "cvs": [0.5, 0.3],
        "shapes": [None, None, 1.8, 0.7],
        "own_models[6]": "discrete(values=[0, 1e6], probabilities=[0.9, 0.1])",
        "claim_counts[5]": 3,
        "count_variances[5]": 7,
        "attachments": [0, None, 5e6, None, 1e6],
        "layer_limits": [2e5, None, 1e7],
        "copula": "comonotonic",
        "compared_principles": ["covariance"],
    }
    book = calculated("portfolio", EMPTY | inputs)
    first = stats.lognorm(np.sqrt(np.log(1.25)), scale=1e6 / np.sqrt(1.25))
    ceded = [integrate.quad(first.sf, 0, 2e5)[0], integrate.quad(stats.lomax(1.8, scale=2.4e6).sf, 5e6, 1.5e7)[0]]
    assert book.is_well
    assert book["gross_means"] == pytest.approx([1e6, 2e6, 3e6, 4e6, 1.5e6, 1e5])
    assert book["line_means"] == pytest.approx([1e6 - ceded[0], 2e6, 3e6 - ceded[1], 4e6, 1.5e6 * -np.expm1(-2), 1e5])
    assert "negative_binomial(mean=3, variance=7)" in book["portfolio"]
    assert book["allocation"] == pytest.approx(book["stand_alone"], rel=1e-5)
    assert book["by_principle"] == ["n/a"] * 6  # the Pareto line has no variance


def test_one_line(calculated):
    book = calculated("portfolio", EMPTY | {"families": ["exponential"], "means": [2], "principle": "var"})
    assert book.is_well
    assert book["capital"] == pytest.approx(2 * np.log(100) - 2)
    assert book["copula_var"] == pytest.approx([2 * np.log(100)] * 7)


TWO_LINES = EMPTY | {"families": ["normal"] * 2, "means": [1, 2], "cvs": [1, 1], "copula": "gaussian"}


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"families[2]": "pareto"}, "line 2: the family pareto needs a Shape above 1"),
        ({"means[3]": 5}, "choose a Family"),
        ({"correlations[1,2]": 0.1, "correlations[2,1]": 0.2}, "lines 1 and 2 have two"),
        ({"layer_limits[1]": 5}, "attachment"),
        ({"copula": "gumbel", "default_correlation": -0.5}, "tau"),
    ],
)
def test_a_slip_stops_the_workbook(calculated, inputs, cause):
    status = calculated("portfolio", TWO_LINES | inputs)["status"]
    assert status.startswith("Do not use")
    assert cause in status
