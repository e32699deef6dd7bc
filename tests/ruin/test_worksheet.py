"""The ruin functions and the builders of processes, as a sheet calls them."""

import pytest

from xlrisk.formulas.registry import functions

CLAIMS = "exponential(mean=1)"
SURPLUS = f"surplus(claims={CLAIMS}, rate=1, premium=1.1)"
HEAVY = "surplus(claims=lognormal(mu=0, sigma=1), rate=1, loading=0.1)"
LOSING = f"surplus(claims={CLAIMS}, rate=1, premium=0.9)"


def call(name, *cells):
    return functions()[name](*(float(cell) if isinstance(cell, int) else cell for cell in cells))


def cycle(rest):
    return f"cycle(claims={CLAIMS}, rate=2, soft_premium=2, hard_premium=5, {rest})"


def phased(rest):
    return f"phased_cycle(states=[{SURPLUS}, {LOSING}], {rest})"


def test_a_column_of_capitals_and_a_row_of_horizons_give_a_table():
    table = call("XR_RUIN", SURPLUS, [[10.0], [0.0], [10.0]], [[10.0, "inf"]])
    assert table[0] == table[2] == pytest.approx([0.0319030240905, 0.366263928663])
    assert table[1] == pytest.approx([0.785426843999, 1 / 1.1])


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        (("XR_SURPLUS", CLAIMS, 1, 1.1), SURPLUS),
        (("XR_SURPLUS", CLAIMS, 1, 1.1, 0, 0), SURPLUS),
        (("XR_SURPLUS", CLAIMS, CLAIMS, None, 0), f"surplus(claims={CLAIMS}, waits={CLAIMS}, loading=0)"),
        (("XR_CYCLE", CLAIMS, 2, 2, 5, 3, None, 0, 0, 1.5), cycle("threshold=3, hard_duration=1.5")),
        (("XR_PHASED_CYCLE", [[SURPLUS], [LOSING]], [[1.0, 2.0, 3.0]]), phased("moves=[[1, 2, 3]]")),
    ],
)
def test_builders_write_model_text(cells, text):
    assert call(*cells) == text


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (("XR_RUIN", SURPLUS, 10, None), "horizon: it is blank"),
        (("XR_RUIN", SURPLUS, 10, [[1.0, None]]), "horizon: "),
        (("XR_RUIN", SURPLUS, 10, -1), "horizon: "),
        (("XR_RUIN", SURPLUS, -1, 1), "capital: "),
        (("XR_RUIN", SURPLUS, [[1.0, 2.0]], [[1.0, 2.0, 3.0]]), "horizon: its shape"),
        (("XR_RUIN", CLAIMS, 1, 1), "process: "),
        (("XR_RUIN", HEAVY, 1, 1, "method=exact"), "method=exact can't serve: it needs phase-type claims"),
        (("XR_RUIN", SURPLUS, 1, "inf", "method=erlangization"), "needs a finite horizon"),
        (("XR_RUIN", cycle("threshold=3"), 1, 1, "method=erlangization"), "trigger=component"),
        (("XR_RUIN", SURPLUS, 1, 1, "method=exact, step=0.1"), "step belongs to method=lattice"),
        (("XR_RUIN", SURPLUS, 1000, 1, "step=1e-6"), "Use a step of"),
        (("XR_RUIN", SURPLUS, 1, 1e7, "method=simulation"), "Shorten the horizon"),
        (("XR_RUIN_CAPITAL", SURPLUS, 5, 1), "For 5% type 0.05"),
        (("XR_RUIN_CAPITAL", SURPLUS, 0, 1), "probability: "),
        (("XR_RUIN_CAPITAL", LOSING, 0.005, "inf"), "no net profit"),
        (("XR_LUNDBERG", HEAVY), "heavy tail"),
        (("XR_LUNDBERG", LOSING), "no net profit"),
        (("XR_SURPLUS_PATHS", SURPLUS, 1, 1e6), "horizon: "),
        (("XR_SURPLUS", CLAIMS, 1), "premium"),
        (("XR_SURPLUS", CLAIMS, 1, 1.1, 0.2), "loading"),
        (("XR_SURPLUS", "normal(mean=1, sd=1)", 1, 2), "can be negative"),
        (("XR_SURPLUS", "pareto(shape=1, scale=1)", 1, None, 0.2), "infinite"),
        (("XR_MODEL", cycle("trigger=component")), "threshold is missing"),
        (("XR_CYCLE", "pareto(shape=2, scale=1)", 2, 2, 5, 3, "component"), "Use trigger=claim"),
        (("XR_MODEL", phased("moves=[[1, 3, 2]]")), "moves: row 1"),
        (("XR_MODEL", phased("moves=[[1, 2, 2, 0.7], [1, 1, 2, 0.7]]")), "pass 1"),
        (("XR_MODEL", phased("generator=[[-1, 2], [0, 0]]")), "Put -2 on its diagonal"),
    ],
)
def test_refusals_name_the_cause(cells, words):
    refusal = call(*cells)
    assert refusal.startswith("#XR! ")
    assert words in refusal
