import pytest

from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.named import named_places, set_inputs
from xlrisk.workbook.templates import find_template


def results(**inputs):
    book = find_template("discounted_claims").uncalculated()
    assert set_inputs(book, inputs) == {}
    problems = recalculate(book).problems
    return problems, {label: book.values(place) for label, place in named_places(book, calculated=True).items()}


def test_the_inputs_of_the_thesis_give_its_tables():
    problems, found = results(claim_family="pareto", claim_mean=10, claim_cv=5**0.5, theta=1, quantile_factor=5)
    assert problems == []
    assert found["factor_scr"][0][0] == pytest.approx(332.933, abs=1e-3)
    assert [row[0] for row in found["best_estimate_by_theta"]] == pytest.approx(
        [95.963, 99.455, 101.881, 116.775], 1e-5
    )
    assert [row[2] for row in found["scr_by_horizon"]] == pytest.approx([356.386, 383.095, 402.398, 543.695], 2e-3)
    assert found["matched"][0][0].startswith("None.")
    assert found["status"][0][0].startswith("OK.")


def test_an_impossible_pareto_claim_raises_the_banner():
    problems, found = results(claim_family="pareto", claim_cv=0.5)
    assert problems
    assert "Do not use these results. Capital: claim_cv" in found["status"][0][0]
