"""Barges (2010), tables 2.1 to 2.8. Simulated entries are allowed three standard errors of ten million paths."""

import math

import numpy as np
import pytest

from xlrisk import capital
from xlrisk.models.discounting.discounted_claims import DiscountedClaims
from xlrisk.workbook.templates.discounted_claims.published import CRISES, EXPONENTIAL, FACTORS, INTERESTS

PARETO = "pareto(shape=2.5, scale=15)"
# The order, both rates and the first weight.
MATCHED = [
    (3, 0.0442, 0.00563, 0.119),
    (4, 0.0263, 0.00747, 0.215),
    (4, 0.0430, 0.00867, 0.088),
    (11, 0.0146, 0.00475, 0.0159),
    (13, 0.135, 0.00572, 0.00337),
    (17, 0.0454, 0.00757, 0.00308),
    (21, 0.0118, 0.00459, 0.00557),
    (26, 0.0118, 0.00572, 0.00605),
    (34, 0.0157, 0.00753, 0.00326),
]


def model(claims, rate, horizon, interest, theta):
    return DiscountedClaims(claims=claims, rate=rate, horizon=horizon, interest=interest, theta=theta)


def noise(law):
    slope = np.diff(law.quantile([0.9949, 0.9951]))[0] / 2e-4
    return 3 * slope * math.sqrt(0.995 * 0.005 / 1e7)


@pytest.mark.parametrize(("row", "printed"), list(zip(EXPONENTIAL, MATCHED, strict=True)))
def test_tables_1_to_4(row, printed):
    rate, theta, mean, second, third, simulated_var, matched_var = row
    law = model("exponential(mean=100)", rate, 5, 0.04, theta)
    assert law.mean == pytest.approx(mean, abs=5e-4)
    assert [law.moment(2), law.moment(3)] == pytest.approx([second, third], rel=8e-4)
    assert capital.var(law, 0.995).value == pytest.approx(simulated_var, abs=noise(law))
    matched = capital.match_moments(law).value
    assert matched.shapes == (printed[0],) * 2
    assert 1 / matched.scales[1] == pytest.approx(printed[2], rel=1.5e-3)
    # The light part is very sensitive to the third moment, which the thesis has slightly wrong unless theta is 0.
    assert [1 / matched.scales[0], matched.weights[0]] == pytest.approx(printed[1::2], rel=0.045 if theta else 2e-3)
    assert capital.var(matched, 0.995).value == pytest.approx(matched_var, rel=6e-4 if theta else 2e-5)


@pytest.mark.parametrize("row", FACTORS)
def test_table_5(row):
    for claims, factor, (by_factor, simulated) in (("exponential(mean=10)", 3, row[1:3]), (PARETO, 5, row[3:])):
        law = model(claims, 2, 5, 0.03, row[0])
        assert capital.premium(law, "sd", factor).value - law.mean == pytest.approx(by_factor, abs=1e-3)
        assert capital.economic_capital(law, 0.995).value == pytest.approx(simulated, abs=noise(law))


@pytest.mark.parametrize(("rate", "horizon", "theta", "estimates", "capitals"), CRISES)
def test_tables_6_to_8(rate, horizon, theta, estimates, capitals):
    for interest, estimate, simulated in zip(INTERESTS, estimates, capitals, strict=True):
        law = model(PARETO, rate, horizon, interest, theta)
        assert law.mean == pytest.approx(estimate, abs=5e-4)
        assert capital.economic_capital(law, 0.995).value == pytest.approx(simulated, abs=noise(law))
