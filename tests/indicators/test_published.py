"""Tables of Cenac et al. (2014), to within the standard deviation of the paper's runs."""

import numpy as np
import pytest

from tests.indicators.references import common_rank, exponentials, over_periods, paretos, portfolio
from xlrisk.indicators.questions import allocate_optimal

FIVE = [60, 12, 12, 12, 12]
MIXED = portfolio("correlated_pareto(shape=3, scales=[60, 12, 12])", *["pareto(shape=3, scale=12)"] * 2)
PREMIUMS = [31.5, 6.3, 6.3, 6.3, 6.3]


@pytest.mark.parametrize(
    ("risk", "capital", "name", "printed", "deviation"),
    [
        (paretos(60, *[12] * 6, *[7.5] * 3), 80, "I", 22.38, 0.178),
        (over_periods(exponentials(20, 4, 4), 3, [21, 4.2, 4.2]), 30, "I", 16.5, 0.1),
        (over_periods(paretos(60, 12, 12), 2, PREMIUMS[:3]), 30, "I", 11.87, 0.19),
        (over_periods(MIXED, 4, PREMIUMS), 80, "I", 31.33, 0.36),
        (over_periods(MIXED, 5, PREMIUMS), 80, "I_stopped", 27.34, 0.38),
    ],
)
def test_tables_that_are_right(risk, capital, name, printed, deviation):
    assert allocate_optimal(risk, capital, name, "scenarios=65536").value[0] == pytest.approx(printed, abs=deviation)


def test_tables_that_are_wrong_disagree_with_a_plain_sort_too():
    generator, scales = np.random.default_rng(1), [60] + [12] * 9
    plain = common_rank(generator.pareto(3, (200_000, 1, 10)) * scales, 80, "I")[0]
    assert plain > 18.42 + 1
    assert allocate_optimal(paretos(*scales), 80, "I", "scenarios=65536").value[0] == pytest.approx(plain, abs=0.2)
    net = np.cumsum(generator.pareto(3, (50_000, 5, 5)) * FIVE - PREMIUMS, axis=1)
    assert common_rank(net, 80, "J") == pytest.approx([80, 0, 0, 0, 0], abs=0.05)
    assert allocate_optimal(over_periods(paretos(*FIVE), 5, PREMIUMS), 80, "J").value.tolist() == [80, 0, 0, 0, 0]
