import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.references import shifted

SHEET = "xl/worksheets/sheet1.xml"


def sample():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet, other = book.add_worksheet("R&D's"), book.add_worksheet("Other")
        sheet.set_column("E:E", 12, book.add_format({"italic": True}))
        sheet.write("B2", 1.5, book.add_format({"bold": True}))
        sheet.write("D2", "a < b")
        sheet.write_formula("B5", "=B2*2", None, 3)
        sheet.write_array_formula("B7:B8", "{=B2*{1;2}}")
        sheet.data_validation("B2", {"validate": "list", "source": [1.5, 2]})
        sheet.insert_textbox("G2", "a shape")
        other.write("A1", True)
        book.define_name("rate", "='R&D''s'!$B$2")
    return buffer.getvalue()


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(named):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in named.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_cells(rows, prefix="", encoding="utf-8"):
    space = f"xmlns{':' + prefix[:-1] if prefix else ''}='http://schemas.openxmlformats.org/spreadsheetml/2006/main'"
    xml = f"<{prefix}worksheet {space}><{prefix}sheetData>{rows}</{prefix}sheetData></{prefix}worksheet>"
    return Workbook(
        zipped(parts(sample()) | {SHEET: f"<?xml version='1.0' encoding='{encoding}'?>{xml}".encode(encoding)})
    )


def reread(book):
    return openpyxl.load_workbook(io.BytesIO(book.to_bytes())).worksheets[0]


def test_only_the_target_cell_changes():
    book = Workbook(sample())
    book.set("r&d's", {"B2": 2.0})
    before = parts(sample())
    expected = before | {SHEET: before[SHEET].replace(b"<v>1.5</v>", b"<v>2</v>")}
    after = parts(book.to_bytes())
    assert list(after) == list(before)
    assert {k: v for k, v in after.items() if "docProps" not in k} == {
        k: v for k, v in expected.items() if "docProps" not in k
    }


def test_new_cells_land_in_order_and_take_their_column_format():
    book = Workbook(sample())
    book.set("R&D's", {"C2": True, "A2": 1e-300, "E3": date(2024, 2, 29), "A1": "top", "AA99": -4, "D2": None})
    sheet = reread(book)
    assert [cell.value for cell in sheet[2]][:4] == [1e-300, 1.5, True, None]
    assert (sheet["A1"].value, sheet["E3"].value, sheet["AA99"].value) == ("top", 45351, -4)
    assert sheet["E3"].font.i
    streamed = openpyxl.load_workbook(io.BytesIO(book.to_bytes()), read_only=True).worksheets[0]
    assert list(streamed.values)[98][26] == -4


@pytest.mark.parametrize("text", ["=A1", " padded ", "<&>\"'", "#N/A", "é€😀", "a\nb", "a\x01b\r", "_x0041_"])
def test_text_stays_text(text):
    book = Workbook(sample())
    book.set("R&D's", {"B2": text})
    assert Workbook(book.to_bytes()).sheet("R&D's").value(2, 2) == text
    assert reread(book)["B2"].data_type == "s"


def test_reads_values_names_and_formulas():
    book = Workbook(sample())
    assert book.sheet("R&D's").values(Area.parse("B2:D2")) == [[1.5, None, "a < b"]]
    assert list(book.sheet("Other").cells()) == [((1, 1), True)]
    assert book.names[0].place == Place("R&D's", Area(2, 2, 2, 2))
    assert book.sheet("R&D's").formulas[7, 2].area == Area.parse("B7:B8")
    assert book.serial(datetime(2000, 1, 1, 12)) == 36526.5


def test_overwriting_a_shared_formula_leaves_the_others_theirs():
    book = with_cells(
        '<row r="1"><c r="B1"><f t="shared" si="0" ref="B1:B2">A1*$A$1</f></c></row>'
        '<row r="2"><c r="B2"><f t="shared" si="0"/></c></row>'
    )
    book.set("R&D's", {"B1": 5})
    assert [cell.value for cell in reread(book)["B"]] == [5, "=A2*$A$1"]


def test_replacing_a_formula_drops_the_calculation_chain():
    book = Workbook(sample())
    book.package.add(book.part, "calcChain.xml", "calcChain", "application/xml", "<calcChain/>")
    book.set("R&D's", {"B2": 1})
    assert "xl/calcChain.xml" in book.package.parts
    book.set("R&D's", {"B5": 1})
    assert not any(b"calcChain" in name.encode() + content for name, content in parts(book.to_bytes()).items())


def test_prefixes_other_encodings_and_unnumbered_cells():
    rows = "<x:row><x:c><x:v>1</x:v></x:c><x:c t='inlineStr'><x:is><x:t>é</x:t></x:is></x:c></x:row><x:row/>"
    book = with_cells(rows, "x:", "utf-16")
    book.set("R&D's", {"A1": 7, "D1": 8, "B2": 9, "A4": 10})
    assert [row[:4] for row in reread(book).values] == [
        (7, "é", None, 8),
        (None, 9, None, None),
        (None,) * 4,
        (10, None, None, None),
    ]


def test_forgetting_results_keeps_the_formulas():
    book = Workbook(sample())
    book.forget_results()
    assert [position for position, _ in book.sheet("R&D's").cells()] == [(2, 2), (2, 4)]
    assert reread(book)["B5"].value == "=B2*2"


@pytest.mark.parametrize(
    ("cells", "message"),
    [({"B8": 1}, "array formula"), ({"B2": float("nan")}, "finite"), ({"B2": "x" * 40_000}, "a cell holds")],
)
def test_refuses_what_a_cell_cannot_take(cells, message):
    with pytest.raises(Refusal, match=message):
        Workbook(sample()).set("R&D's", cells)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n1,2\n", "is not a workbook"),
        (bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600), "old .xls workbook, or has a password"),
        (sample()[:2000], "damaged"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), "OpenDocument"),
        (zipped({"notes.txt": "hello"}), "is not a workbook"),
        (zipped(parts(sample()) | {SHEET: "<worksheet><sheetData><row>"}), "damaged"),
    ],
    ids=["empty", "csv", "xls", "cut", "ods", "zip", "sheet"],
)
def test_files_that_are_no_workbooks_get_a_plain_message(tmp_path, content, message):
    (tmp_path / "book.xlsx").write_bytes(content)
    with pytest.raises(Refusal, match=f"book.xlsx .*{message}"):
        Workbook(tmp_path / "book.xlsx").sheet("R&D's")


def test_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 2**20)
    with pytest.raises(Refusal, match="unpacks to 3 MB, and the limit is 1 MB"):
        Workbook(zipped(parts(sample()) | {"padding": bytes(3 * 2**20)}))


def test_copying_a_formula_moves_only_its_relative_references():
    formula = """LOG10(A1)+$A1+A$1+SUM(B:B,2:2)&"A1"&'Q1'!C3+Q1!C3+T[A1]+1E5+YEAR1+x.A1"""
    assert shifted(formula, 1, 1) == """LOG10(B2)+$A2+B$1+SUM(C:C,3:3)&"A1"&'Q1'!D4+Q1!D4+T[A1]+1E5+YEAR1+x.A1"""
