import tempfile
from collections import defaultdict
from types import SimpleNamespace
from unittest import mock

import pytest

from xlrisk.formulas.registry import functions
from xlrisk.workbook.book import Workbook
from xlrisk_udfs.excel import ribbon

VALUES = {"B5": SimpleNamespace(Value2="exponential(mean=2)"), "MAX(0.9,B6)": 0.99, "{0.5,0.9}": (0.5, 0.9)}


def cell(formula):
    sheet = SimpleNamespace(Evaluate=VALUES.__getitem__)
    return SimpleNamespace(Formula=formula, HasFormula=formula.startswith("="), Worksheet=sheet)


@pytest.mark.parametrize(
    "formula",
    [
        "=XR_TVAR(B5, MAX(0.9,B6))",
        "=2*INDEX(xr_tvar(B5,{0.5,0.9},),1)",
        r"""='C:\a, b\xlrisk_addin.xlam'!XR_TVAR("mixture(weights=[1], parts=[exponential(mean=2)])","99%")""",
    ],
)
def test_a_call_is_explained_wherever_it_stands(formula):
    assert ribbon.explanation(cell(formula)).startswith("Function: XR_TVAR\nMethod: ")


def test_each_call_is_explained_and_a_spill_by_its_anchor():
    anchor = cell('=XR_TVAR(B5,"99%")-XR_VAR(B5,"99")')
    text = ribbon.explanation(SimpleNamespace(HasSpill=True, SpillParent=anchor))
    assert text.startswith("Function: XR_TVAR")
    assert "\n\n#XR! level: 99 is not between" in text


@pytest.mark.parametrize("formula", ["", "XR_VAR(", "=SUM(A1:A2)", '="XR_VAR("'])
def test_other_cells_get_advice(formula):
    assert ribbon.explanation(cell(formula)).startswith("Select a cell")


def test_help_lists_every_function_as_text():
    ranges = defaultdict(mock.Mock)
    ribbon.write_help(mock.Mock(Range=ranges.__getitem__))
    texts = [cells.Value for address, cells in ranges.items() if ":" not in address]
    assert {function.signature for function in functions().values()} <= set(texts)
    assert not [text for text in texts if text.startswith("=")]


def test_a_new_workbook_comes_from_the_template(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert "tvar" in [name.name for name in Workbook(ribbon.template_file("fgm")).names]
