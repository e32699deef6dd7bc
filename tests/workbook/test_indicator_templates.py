"""The sheets on optimal allocation ask the questions that their inputs describe."""

import numpy as np
import pytest

from xlrisk.indicators.questions import allocate_optimal
from xlrisk.models.model import parse
from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.named import named_places, set_inputs
from xlrisk.workbook.templates import templates


def results(name, changes):
    book = templates()[name].uncalculated()
    assert set_inputs(book, changes) == {}
    recalculate(book)
    places = named_places(book, calculated=True).items()
    return {label: [cell for row in book.values(place) for cell in row if cell != ""] for label, place in places}


def test_marshall_olkin_gives_the_papers_case_and_solves_its_equation():
    found = results("marshall_olkin", {})
    assert found["orange"] == pytest.approx([38.5786781567, 11.4213218433])
    assert found["violet"] == pytest.approx([48.8087613707, 1.19123862934])
    assert max(found["published_differences"]) < 1e-12


def test_fgm_shares_the_tvar_unless_given_a_capital():
    found = results("fgm", {"means[3]": 5})
    assert found["by_tvar"] == pytest.approx(found["allocation"])
    assert sum(found["violet"]) == pytest.approx(found["tvar"][0])
    found = results("fgm", {"means[1]": 20, "means[2]": 4, "theta": 1, "own_capital": 50})
    assert found["orange"] == pytest.approx([38.4814286632, 11.5185713368])


def test_pareto_builds_its_blocks():
    changes = {"group_blocks[1]": "C", "group_means[11]": 2, "group_loadings[11]": 0.5, "group_blocks[11]": "B"}
    assert "apart" in results("pareto", changes | {"scenarios": 4096})["status"][0]
    found = results("pareto", changes | {"group_blocks[9]": "B", "group_blocks[10]": "B", "scenarios": 4096})
    assert found["independent_orange"] == pytest.approx([35.8366842013, 14.1633157987])
    assert found["correlated_violet"] == pytest.approx([48.3634162701, 1.63658372989])
    group = parse(found["group"][0])
    scales = [(60,), (24, 12, 12, 12), (30, 20, 12, 12, 12, 4)]
    assert [block.scales for block in group.portfolio.blocks] == scales
    assert group.premiums == pytest.approx(np.concatenate(scales) / 2 * ([1.05] * 10 + [1.5]))
    assert found["group_stopped"] == pytest.approx(allocate_optimal(group, 200, "I_stopped", "scenarios=4096").value)
