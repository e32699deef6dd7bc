import numpy as np
import pytest

LOSSES = np.random.default_rng(5).lognormal(size=(400, 3)) * [1, 5, 2]
QUICK = {"compared_principles": ["covariance"], "compared_levels": [0.9]}


def pasting(rows, top=1, *, clear=True):
    def edit(book):
        cells = dict.fromkeys(position for position, _ in book.sheet("Data").cells()) if clear else {}
        cells |= {(r, c): cell for r, row in enumerate(rows, top) for c, cell in enumerate(row, 1)}
        book.set("Data", cells)

    return edit


def test_names_stay_with_their_lines_when_columns_are_left_out(calculated):
    body = [[number, *row] for number, row in enumerate(LOSSES.tolist(), 1)]
    book = calculated("scenarios", QUICK, pasting([["Run 7"], [], ["Trial", "Fire", "Flood", "Theft"], *body], top=2))
    ranked = LOSSES[np.argsort(LOSSES.sum(axis=1))]
    assert book.is_well
    assert (book["scenario_count"], book["lines"]) == (400, ["Fire", "Flood", "Theft"])
    assert book["allocation"] == pytest.approx(ranked[-4:].mean(axis=0))
    assert book["stand_alone"] == pytest.approx(np.sort(LOSSES, axis=0)[-4:].mean(axis=0))
    assert book["value_at_risk"] == pytest.approx(ranked[-5].sum())
    assert book["by_level"] == pytest.approx(ranked[-40:].sum(axis=0) / ranked[-40:].sum())
    assert book["by_principle"] == pytest.approx(book["tvar"] * np.cov(LOSSES.T).sum(axis=0) / np.cov(LOSSES.T).sum())
    assert book["tail_tvar"][0] == pytest.approx(ranked[200:].sum(axis=1).mean())


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (pasting([["Scenario", "A", "B"], *([n, *row[:2]] for n, row in enumerate(LOSSES, 1))], clear=False), "sample"),
        (pasting(LOSSES.tolist(), top=100), "far from the table"),
        (pasting(np.column_stack([LOSSES, LOSSES.sum(axis=1)]).tolist()), "count twice"),
        (pasting(np.random.default_rng(1).random((50, 21)).tolist()), "21 lines"),
        (pasting([]), "blank"),
    ],
)
def test_a_bad_paste_stops_the_workbook(calculated, edit, cause):
    status = calculated("scenarios", QUICK, edit)["status"]
    assert status.startswith("Do not use")
    assert cause in status
