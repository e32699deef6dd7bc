import csv
import hashlib
import json
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter

from xlrisk import version
from xlrisk.cli import main
from xlrisk.errors import Refusal
from xlrisk.workbook.filling import job
from xlrisk.workbook.filling.codes import template_in

X = object()  # a barred cell
SCR = [
    ["S.25.01.01", "Solvency capital"],
    [],
    ["S.25.01.01.01 - Modules"],
    ['Article 112 "mandatory" (Z0010)'],
    [None, None, "Net", "Gross"],
    [None, None, "C0030", "C0040"],
    ["Market", "R0010"],
    ["Diversification", "R0060", None, X],
    [],
    ["S.25.01.01.02 - Total"],
    [None, None, None, "C0100"],
    ["Before add-ons", None, "R0200"],
    ["Add-ons", None, "R0210", 77],
    ["SCR", None, "R0220"],
    ["Method", None, "R0450"],
    ["Benefits", None, "R0460", "=D12*2"],
]


def per_line(name):
    return [["Line of business (Z0010)", name], [None, None, "C0080"], ["Mean", "R0100"], []]


class Case:
    def __init__(self, folder, capsys):
        self.form, self.results, self.out = (folder / name for name in ("form.xlsx", "results.csv", "out.xlsx"))
        self.audit, self.capsys = folder / "out.audit.json", capsys
        self.lay_out({"S.25.01.01": SCR, "Notes": [["Keep me"]]})

    def lay_out(self, sheets, extra=lambda sheet: None):
        with xlsxwriter.Workbook(self.form) as book:
            barred = book.add_format({"diag_type": 3, "bg_color": "#BBBBBB"})
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                sheet.data_validation("D15", {"validate": "list", "source": ["full", "simple"]})
                sheet.insert_textbox("H2", "A shape")
                for r, row in enumerate(rows):
                    for c, cell in enumerate(row):
                        sheet.write(r, c, *((None, barred) if cell is X else (cell,)))
                extra(sheet)

    def fill(self, *lines, flags=(), header="Template,Row,Column,Value"):
        if lines:
            self.results.write_text("\n".join([header, *lines]))
        status = main(["fill", str(self.form), "--from", str(self.results), "-o", str(self.out), *flags])
        self.said = "".join(self.capsys.readouterr())
        return status

    def stops(self, *lines, **keywords):
        assert self.fill(*lines, **keywords) == 1
        assert not self.out.exists()
        assert not self.audit.exists()
        return self.said

    def values(self, sheet, *cells):
        return [openpyxl.load_workbook(self.out)[sheet][cell].value for cell in cells]


@pytest.fixture
def case(tmp_path, capsys):
    return Case(tmp_path, capsys)


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_only_the_targets_change(case):
    with zipfile.ZipFile(case.form, "a") as archive:
        archive.writestr("xl/vbaProject.bin", bytes(range(256)))
    assert case.fill("S.25.01.01,R0010,C0040,0.1", "s.25.01, r0210 ,c0100,5", "S.25.01.01.02,R0450,C0100,=A1") == 0
    assert case.values("S.25.01.01", "D7", "D13", "D15", "D16") == [0.1, 5, "=A1", "=D12*2"]
    assert openpyxl.load_workbook(case.out)["S.25.01.01"]["D15"].data_type == "s"
    before, after = parts(case.form), parts(case.out)
    assert list(before) == list(after)
    changed = [name for name in before if before[name] != after[name]]
    assert changed == ["xl/worksheets/sheet1.xml"]
    targets = re.compile(rb'<c r="D(7|13|15)".*?</c>| spans="[\d:]+"')
    assert targets.sub(b"", before[changed[0]]) == targets.sub(b"", after[changed[0]])
    assert "old results" in case.said
    assert 'as text, not as numbers: "=A1"' in case.said


def test_the_audit_trail(case):
    assert case.fill("S.25.01,R0200,C0100,10", "S.25.01,R0210,C0100,2", "S.25.01,R0220,C0100,12") == 0
    trail = json.loads(case.audit.read_text())
    assert trail["version"] == f"xlrisk {version.__version__}"
    for name, path in (("template", case.form), ("results", case.results), ("output", case.out)):
        assert trail[name]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    cell = trail["cells"][1]
    assert (cell["cell"], cell["value"], cell["previous"], cell["origin"]) == ("D13", 2, 77, f"{case.results}, row 3")
    assert [(rule["rule"], rule["outcome"]) for rule in trail["rules"]] == [("BV136", "holds")]


def test_a_csv_trail_keeps_text_as_text(case):
    trail = case.out.with_suffix(".csv")
    assert case.fill("S.25.01,R0450,C0100,=A1", flags=["--audit", str(trail)]) == 0
    assert any("'=A1" in row for row in csv.reader(trail.read_text().splitlines()))


def test_every_problem_is_listed_at_once(case):
    problems = {
        "S.25.01,R0999,C0030,1": "has no row R0999",
        "S.25.01,R0010,C0999,1": "has no column C0999",
        "S.25.01,R0010,C0100,1": "do not cross",
        "S.25.01.01.01,R0220,C0100,1": "do not cross",
        "S.25.01.21,R0010,C0030,1": "S.25.01.21: missing",
        "S.25.01,R0060,C0040,-1": "barred",
        "S.25.01,R0460,C0100,1": "formula",
        "S.25.01,R0200,C0100,#XR! level: it is blank.": "a refusal",
        "S.25.01,R0450,C0100,#N/A": '"#N/A" is not a number',
        "S.25.01,R0450,C0100,NaN": '"NaN" is not a number',
        "S.25.01,R0450,C0100,1.2.3": '"1.2.3" is not a number',
        "S.25.01,R0220,C0100,n/a": "this cell takes one",
        "S.25.01,10,C0030,1": "not a row code",
        "S.25.01,,Z0010,1": "not a row code",
        "S.25.01,R0060,C0030,4": "BV898",
    }
    said = case.stops(*problems, "S.25.01,R0010,C0030,1", "S.25.01.01,R0010,C0030,2")
    assert "16 reasons" in said
    for expected in (*problems.values(), "would get both"):
        assert expected in said


def test_a_broken_rule_stops_it_unless_waived(case):
    lines = "S.25.01,R0200,C0100,1000", "S.25.01,R0210,C0100,20", "S.25.01,R0220,C0100,1200"
    assert "BV136, S.25.01: R0220/C0100 is 1200, and should be 1020" in case.stops(*lines)
    assert "no rule" in case.stops(flags=["--waive", "BV1"])
    assert case.fill(flags=["--waive", "bv136"]) == 0
    assert json.loads(case.audit.read_text())["rules"][0]["outcome"] == "waived"
    assert case.fill(flags=["--rounded-to", "1000"]) == 0
    assert case.fill(*lines[1:]) == 0


def test_a_blank_clears_and_says_so(case):
    assert "no values" in case.stops("S.25.01,R0210,C0100,")
    assert case.fill("S.25.01,R0210,C0100,", "S.25.01,R0200,C0100,1") == 0
    assert case.values("S.25.01.01", "D13") == [None]
    assert "Cleared by a blank: 1" in case.said


def test_merged_cells_arrays_and_numeric_validation(case):
    def extra(sheet):
        sheet.merge_range("C7:D7", "")
        sheet.write_array_formula("D12:D13", "{={1;2}}")
        sheet.data_validation("D15", {"validate": "decimal", "criteria": ">", "value": 0})

    case.lay_out({"S.25.01.01": SCR}, lambda sheet: (sheet.validations.clear(), extra(sheet)))
    said = case.stops("S.25.01,R0010,C0040,1", "S.25.01,R0210,C0100,1", "S.25.01,R0450,C0100,full")
    assert all(cause in said for cause in ("merged", "formula", "takes numbers"))


def test_an_insurers_own_layout(case):
    stacked = [
        ["Minimum capital (S.28.01.01)"],
        [None, "C0010", None, None, None, None],
        ["[R0010]", None, None, None, "C0020", "C0030"],
        [None, None, None, "r0020"],
        ["S.23.01 Own funds"],
        [None, "C0010"],
        ["R0010"],
    ]
    case.lay_out({"Capital": stacked, "QRT_S250101": SCR[5:8], "Spare": SCR[5:8]})
    lines = (
        "S.28.01,R0010,C0010,1",
        "S.28.01.01,R0020,C0030,2",
        "S.23.01.01,R0010,C0010,3",
        "S.25.01.01.01,R0010,C0030,4",
    )
    assert case.fill(*lines, "Spare,R0010,C0030,5", "S.26.06,R0010,C0040,6", flags=["--on", "S.26.06=spare"]) == 0
    assert case.values("Capital", "B3", "F4", "B7") == [1, 2, 3]
    assert case.values("QRT_S250101", "C2") + case.values("Spare", "C2", "D2") == [4, 5, 6]


def test_a_workbook_without_template_codes_serves_one_template(case):
    case.lay_out({"Sheet1": SCR[5:8]})
    lines = "S.25.01,R0010,C0030,4", "S.28.01,R0010,C0040,5"
    assert "--on" in case.stops(*lines)
    assert case.fill(flags=["--only", "S.25.01"]) == 0
    assert case.values("Sheet1", "C2", "D2") == [4, None]


def test_variants_are_ambiguous_without_the_full_code(case):
    case.lay_out({"S.25.01.01": SCR, "S.25.01.04": SCR[5:8]})
    assert "ambiguous" in case.stops("S.25.01,R0010,C0030,1")
    assert case.fill("S.25.01.04,R0010,C0030,1") == 0
    assert case.values("S.25.01.04", "C2") + case.values("S.25.01.01", "C7") == [1, None]


BLOCKS = {"header": "Template,Row,Column,Value,Block"}


def test_tables_repeated_down_across_and_on_sheets(case):
    across = [[None, "Motor", None, "Fire"], [None, "Gross", "Net", "Gross"], [None, *["C0110"] * 3], ["R0670"]]
    sheets = {"S.26.13.01": [*per_line("Other motor"), *per_line("Motor"), *per_line(None), *across]}
    case.lay_out(sheets | {"S.26.13 Marine": per_line(None)}, lambda s: s.index or s.merge_range("B13:C13", "Motor"))
    assert "Block column" in case.stops("S.26.13.01,R0100,C0080,1")
    assert "no block" in case.stops("S.26.13.01,R0100,C0080,1,Other", **BLOCKS)
    assert "ambiguous" in case.stops("S.26.13.01,R0670,C0110,1,Motor", **BLOCKS)
    lines = ["R0100,C0080,1,motor", "R0100,C0080,2,#3", "Z0010,,007,#3", "R0100,C0080,3,Marine"]
    lines += ["R0670,C0110,4,Motor; net", "R0670,C0110,5,Fire"]
    assert case.fill(*(f"S.26.13,{line}" for line in lines), **BLOCKS) == 0
    assert case.values("S.26.13.01", "C3", "C7", "C11", "B9", "B16", "C16", "D16") == [None, 1, 2, "007", None, 4, 5]
    assert case.values("S.26.13 Marine", "C3") == [3]


def test_one_block_at_a_time(case):
    case.lay_out({"S.26.13.01": per_line(None)})
    lines = [
        f"S.26.13,{cell},{name}"
        for name, mean in (("A", 1), ("B", 2))
        for cell in (f"Z0010,,{name}", f"R0100,C0080,{mean}")
    ]
    assert "--block" in case.stops(*lines, **BLOCKS)
    assert case.fill(flags=["--block", "b"]) == 0
    assert case.values("S.26.13.01", "B1", "C3") == ["B", 2]


def test_a_continental_csv(case):
    text = (
        "Résultats 2026\n\nVALUE;template;Row;column\n1.234,5;S.25.01;R0010;C0030\n;;;\n(12,25);S.25.01;R0060;C0030\n"
    )
    case.results.write_bytes(text.encode("utf-16"))
    assert case.fill() == 0
    assert case.values("S.25.01.01", "C7", "C8") == [1234.5, -12.25]


def test_a_results_workbook_is_recalculated_first(case):
    case.results = case.results.with_suffix(".xlsx")
    with xlsxwriter.Workbook(case.results) as book:
        inputs, report = book.add_worksheet("Inputs"), book.add_worksheet("Report")
        inputs.write_column("A1", [100, "=XR_MCR(90,A1,4)"])
        book.define_name("scr", "=Inputs!$A$1")
        report.write_row("A1", ["Template", "Row", "Column", "Value"])
        report.write_row("A2", ["S.25.01", "R0010", "C0030"])
        report.write_formula("D2", "=SUM(Inputs!A2:A2)", None, 999)
    original = case.results.read_bytes()
    assert "Inputs!A2: #XR! scr" in case.stops(flags=["--set", "scr=-1"])
    assert case.fill() == 0
    assert case.values("S.25.01.01", "C7") == [45]
    assert case.fill(flags=["--set", "scr=120"]) == 0
    assert case.values("S.25.01.01", "C7") == [54]
    assert case.results.read_bytes() == original


def test_recalculate_on_open_drops_old_results(case):
    assert case.fill("S.25.01,R0200,C0100,10", flags=["--recalculate-on-open"]) == 0
    assert openpyxl.load_workbook(case.out, data_only=True)["S.25.01.01"]["D16"].value is None


def test_inputs_are_never_written_over(case):
    original = case.form.read_bytes()
    assert "written over" in case.stops("S.25.01,R0200,C0100,10", flags=["-o", str(case.form)])
    assert "written over" in case.stops(flags=["--audit", str(case.results)])
    assert "ends in .xlsx" in case.stops(flags=["-o", str(case.out.with_suffix(".xlsm"))])
    assert case.form.read_bytes() == original


def test_a_failed_write_leaves_no_trail(case, monkeypatch):
    def failing(path, content, write=job.write_atomically):
        if path == case.out:
            raise Refusal("the disk is full.")
        write(path, content)

    monkeypatch.setattr(job, "write_atomically", failing)
    assert "disk is full" in case.stops("S.25.01,R0200,C0100,10")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("S_25_01_01", "S.25.01.01"),
        ("s2501 2026", "S.25.01"),
        ("S.25.01.01 (2)", "S.25.01.01"),
        ("S.25.01 2026", "S.25.01"),
        ("SR.25.01.01.02 - Total", "SR.25.01.01.02"),
        ("FY2026", ""),
        ("Results 2026", ""),
        ("Printed 31.12.2026", ""),
    ],
)
def test_template_codes(text, code):
    assert template_in(text) == code
