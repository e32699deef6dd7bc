"""Each line of formulas.txt gives what LibreOffice gives. Those on which it differs from Excel are not among them."""

from pathlib import Path

import pytest
import xlsxwriter

from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import calculate
from xlrisk.workbook.values import CellError
from xlrisk_udfs.libreoffice import office

pytestmark = pytest.mark.skipif(not office.find_program(), reason="LibreOffice is not installed")

FORMULAS = Path(__file__).with_name("formulas.txt").read_text("utf-8").splitlines()
FIRST_ROW, COLUMN = 21, 26
ALWAYS_RECALCULATE = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode"><value>0</value></prop></item>
<item oor:path="/org.openoffice.Setup/L10N"><prop oor:name="ooSetupSystemLocale"><value>en-US</value></prop></item>
</oor:items>"""
COLUMNS = {
    "A1": [1, -2, 3, 4.5, 2, 3, 10, 7],
    "B1": ["a", "bb", "A", "c", "b", "Motor", "motor x", "a*"],
    "C1": [2.5, 1, 4, 4, 9, 0.5, 12, 6],
    "D1": [1, "x", True, None, "5", 0, 2.5, '=""'],
    "E1": [10, 20, 20, 30, 40, 50, 60, 70],
    "G1": [-100, 20, 30, 25, 40, 10, 5, 8],
    "H1": [1, 2, "=1/0", 4],
    "I1": [1e9 + 1, 1e9 + 2, 1e9 + 4, 1e9 + 8],
    "J1": [1, 2, 3, 4, 5, "=SUBTOTAL(9,J1:J5)"],
    "K1": ["k", "a", "b", "a", None, "k", "a"],
    "L1": ["v", 1, 2, 3],
    "N1": [f"=A{row}*2" for row in range(1, 5)],
    "O1": [1e-13, 2e-13, 3e-13, 5e-13],
    "Q10": [1, 2, 4, 8],
}
DATES = {
    "F1": [43831, 43890, 44196, 44255, 44561, 45000, 45351, 45657],
    "P1": ["=DATE(2020,3,1)", 0.75, 43831.5, 1.5],
}
NAMES = {"top": "=S!$A$1:$A$3", "five": "=5", "moving": "=OFFSET(S!$N$1,0,0,COUNT(S!$N$1:$N$9),1)"}


def write(path):
    with xlsxwriter.Workbook(path, {"use_future_functions": True}) as book:
        sheet = book.add_worksheet("S")
        for columns, look in ((COLUMNS, None), (DATES, book.add_format({"num_format": "yyyy-mm-dd"}))):
            for corner, values in columns.items():
                sheet.write_column(corner, values, look)
        sheet.set_row(10, options={"hidden": True})
        book.add_worksheet("U v").write_column("A1", [7, 8, 9])
        book.get_worksheet_by_name("U v").write("B1", "=A1*2")
        for name, formula in NAMES.items():
            book.define_name(name, formula)
        for row, formula in enumerate(FORMULAS, FIRST_ROW):
            sheet.write_formula(row - 1, COLUMN - 1, formula, None, 777)


def agree(ours, theirs):
    if isinstance(theirs, float) and not isinstance(ours, bool):
        return ours == pytest.approx(theirs, rel=1e-10, abs=0)
    return isinstance(ours, CellError) if isinstance(theirs, CellError) else ours == theirs


def test_formulas_agree_as_written_and_as_libreoffice_saves_them(tmp_path):
    source, saved, settings = tmp_path / "a.xlsx", tmp_path / "saved" / "a.xlsx", tmp_path / "profile" / "user"
    write(source)
    settings.mkdir(parents=True)
    (settings / "registrymodifications.xcu").write_text(ALWAYS_RECALCULATE)
    office.run(settings.parent, "--convert-to", "xlsx", "--outdir", str(saved.parent), str(source))
    theirs = Workbook(saved).sheet("S")
    for path in (source, saved):
        calculation = calculate(Workbook(path))
        assert [str(problem) for problem in calculation.problems if problem.kind == "unsupported"] == []
        found = [
            (formula, calculation.fresh["S", (row, COLUMN)], theirs.value(row, COLUMN))
            for row, formula in enumerate(FORMULAS, FIRST_ROW)
        ]
        assert [case for case in found if not agree(*case[1:])] == []
