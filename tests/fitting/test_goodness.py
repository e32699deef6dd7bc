import numpy as np
import pytest
from scipy import stats

from xlrisk.fitting.goodness import fit_check, parameter_count
from xlrisk.formulas.registry import functions
from xlrisk.models.model import parse

LOSSES = stats.gamma(2, scale=3).rvs(60, random_state=1).round(1)
MODEL, LAW = "gamma(shape=2, scale=3)", stats.gamma(2, scale=3)


def test_statistics_agree_with_scipy():
    check, test = fit_check(LOSSES, MODEL).value, stats.kstest(LOSSES, LAW.cdf)
    likelihood = LAW.logpdf(LOSSES).sum()
    assert (check.log_likelihood, check.aic) == pytest.approx((likelihood, 4 - 2 * likelihood))
    assert check.bic == pytest.approx(2 * np.log(60) - 2 * likelihood)
    assert (check.ks_statistic, check.ks_p_value) == pytest.approx((test.statistic, test.pvalue))
    assert pytest.approx(np.array([LAW.ppf((np.arange(60) + 0.5) / 60), np.sort(LOSSES)])) == check.qq.T


def test_truncation_compares_the_law_above_it():
    losses = LOSSES[LOSSES > 3]
    check = fit_check(losses, MODEL, "truncation=3").value
    assert check.ks_statistic == pytest.approx(stats.kstest(losses, lambda x: 1 - LAW.sf(x) / LAW.sf(3)).statistic)
    assert check.qq[0, 0] == pytest.approx(LAW.isf(LAW.sf(3) * (1 - 0.5 / losses.size)))


def test_different_limits_use_the_product_limit_estimate():
    caps = np.resize([4.05, 8.05, 100], 60)
    check = fit_check({"Loss": LOSSES, "Limit": caps}, MODEL).value
    estimate = stats.ecdf(stats.CensoredData.right_censored(np.minimum(LOSSES, caps), caps <= LOSSES)).cdf
    points = np.append(LOSSES[caps > LOSSES], LOSSES[caps > LOSSES] - 1e-10)
    assert check.ks_statistic == pytest.approx(np.abs(estimate.evaluate(points) - LAW.cdf(points)).max())
    assert check.ks_p_value is None


def test_atoms_count_with_their_probabilities():
    check = fit_check([0, 0, 5, 0], "discrete(values=[0, 5], probabilities=[0.75, 0.25])").value
    assert check.log_likelihood == pytest.approx(3 * np.log(0.75) + np.log(0.25))
    assert check.ks_statistic == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("count", [101, 102, 150, 5000])
def test_many_losses_give_a_hundred_points_with_both_extremes(count):
    losses = LAW.ppf((np.arange(count) + 0.5) / count)
    model, data = fit_check(losses, MODEL).value.qq.T
    assert np.unique(data).size == 100
    assert (data[0], data[-1]) == (losses[0], losses[-1])
    assert model == pytest.approx(data)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("gpd(xi=0.4, scale=1, location=2)", 2),
        ("erlang_mixture(weights=[0.8, 0.2], shapes=[1, 6], scale=2)", 4),
        ("mixture(weights=[0.5, 0.5], parts=[exponential(rate=1), lognormal(mean=1, cv=2)])", 4),
        ("student(df=4, correlation=[[1], [0.2, 1], [0, 0, 1]])", 4),
        ("survival(of=gumbel(tau=0.3))", 1),
    ],
)
def test_parameter_count(text, count):
    assert parameter_count(parse(text)) == count


def test_worksheet_functions_take_a_heading_spare_cells_and_rows():
    xr_fit, xr_fit_check = functions()["XR_FIT"], functions()["XR_FIT_CHECK"]
    column = [["Claim"], [1.0], [4.0], [7.5], [3.5], [None], [None]]
    assert xr_fit(column, "exponential") == xr_fit([[1.0, 4.0, 7.5, 3.5]], "exponential") == "exponential(mean=4)"
    table = xr_fit_check(column, "exponential(mean=4)")
    assert table[0] == ["Log-likelihood", pytest.approx(-4 * np.log(4) - 4)]
    assert table[7] == ["Model quantile", "Data quantile"]
    assert [row[1] for row in table[8:]] == [1, 3.5, 4, 7.5]
    assert xr_fit_check(column, "gpd(xi=0.1, scale=1, location=2)")[0] == ["Log-likelihood", "none"]
    assert xr_fit([[1.0], ["x"], [3.0]], "gamma").startswith("#XR! data: ")


def test_limits_that_look_like_dates_are_limits():
    rows = [["Loss", "Limit"], *([loss * 5000 + 0.5, 30_000.0 + 20_000 * (i > 20)] for i, loss in enumerate(LOSSES))]
    losses, caps = np.array(rows[1:]).T
    expected = np.minimum(losses, caps).sum() / (losses < caps).sum()
    assert parse(functions()["XR_FIT"](rows, "exponential")).mean == pytest.approx(expected)
