import math

import numpy as np
import pytest

from tests.workbook.templates.test_scenarios_template import pasting
from xlrisk.ruin.probability import ruin_probability

FEW_CASES = {"horizons": [5] * 4, "threshold_multiples": [1] * 3, "soft_loadings": [0.3] * 3, "hard_loadings": [3] * 2}


def test_pasted_claims_are_fitted_and_drive_every_table(calculated):
    claims = np.random.default_rng(3).exponential(4, 60)
    paste = pasting([["Amount"], *claims[:, None].tolist()])
    book = calculated("reinsurance_cycle", FEW_CASES | {"family": "exponential"}, paste)
    mean = claims.mean()
    market = f"cycle(claims=exponential(mean={mean}), rate=2, soft_loading=0.3, hard_loading=3"
    driven, rate = f"{market}, threshold=10)", 2 * math.exp(-10 / mean)
    assert book.is_well
    assert (book["claim_count"], book["mean_claim"]) == (60, pytest.approx(mean))
    assert book["log_likelihood"] == pytest.approx(-60 * (1 + math.log(mean)))
    for name in ("ruin_by_horizon", "ruin_by_threshold", "ruin_by_loadings"):
        np.testing.assert_allclose([book["ruin"], *book[name]], ruin_probability(driven, 30, 5).value, rtol=1e-6)
    assert book["independent_ruin"] == pytest.approx(ruin_probability(f"{market}, switch_rate={rate})", 30, 5).value)
    assert ruin_probability(driven, book["target_capital"], 5).value == pytest.approx(0.025, rel=1e-5)


def test_a_chosen_law_needs_no_data_and_a_market_with_no_threshold_stays_soft(calculated):
    chosen = {"claim_source": "chosen", "chosen_claims": "exponential(mean=1)", "threshold": ""}
    classical = {"claim_rate": 1, "soft_loading": 0.1, "capital": 10, "horizon": 10}
    book = calculated("reinsurance_cycle", chosen | classical, pasting([]))
    assert book.is_well
    assert [book["ruin"], book["independent_ruin"], book["soft_ruin"]] == pytest.approx([0.0319030240905] * 3)


def test_claims_pasted_over_part_of_the_sample_stop_the_workbook(calculated):
    paste = pasting([["Amount"], [1.0], [2.0], [4.0]], clear=False)
    book = calculated("reinsurance_cycle", {"family": "exponential", "threshold": ""}, paste)
    assert "part of the sample" in book["status"]


def test_a_crisis_that_changes_nothing_leaves_ruin_alone_and_a_limit_may_be_missing(calculated):
    book = calculated("crisis", {"strength": 0, "rate_factor": 1, "capital": 2})
    assert book.is_well
    assert book["crisis_factor"] == pytest.approx(1, rel=1e-5)
    assert str(book["limit_ruin"][0]) == "#N/A"
    assert book["days_in_red"] == pytest.approx([book["days_in_red"][0]] * 3, rel=1e-4)
    assert book["best_area"] < book["premium_split_area"]
