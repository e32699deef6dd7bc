from datetime import date

import numpy as np
import openpyxl
import pytest

from xlrisk.errors import Refusal
from xlrisk.workbook import delimited
from xlrisk.workbook.delimited import csv_bytes
from xlrisk.workbook.table_files import read_table

CLEAN = "Dégâts,Fire\n1234.5,20\n7.25,3000\n0,41.5\n"
GERMAN = "Dégâts;Fire\n1.234,5;20\n7,25;3.000\n0;41,5\n"
LOSSES = [[1234.5, 20], [7.25, 3000], [0, 41.5]]


@pytest.fixture
def table(tmp_path):
    def read(content, **flags):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **flags)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", "   ")),
        GERMAN,
        "sep=;\n" + GERMAN,
        "Losses, gross, in EUR\nVersion;2.1\n\n" + GERMAN + ";\n\nSource: the model\n",
        '"Dégâts","Fire"\n"1,234.5","20"\n"7.25","3,000"\n"0","41.5"',
        'Dégâts,Fire\n"1234,5",20\n"7,25",3000\n0,"41,5"\n',
        '"","Dégâts","Fire"\n"1",1234.5,20\n"2",7.25,3e3\n"3",0,41.5\n',
    ],
)
def test_each_way_of_saving_gives_the_clean_table(table, content):
    scenarios = table(content).scenarios()
    assert scenarios.losses.tolist() == LOSSES
    assert scenarios.line_names == ("Dégâts", "Fire")


@pytest.mark.parametrize(
    ("content", "message", "flags", "losses"),
    [
        ("A;B\n1.234;5\n7;8\n", "row 2, column 1 .* ambiguous", {"decimal": ","}, [[1234, 5], [7, 8]]),
        ("A;B\n1,234;5\n7;8\n", "--decimal", {"decimal": ","}, [[1.234, 5], [7, 8]]),
        ("1,5\n2,25\n", "one number or two columns", {"decimal": ","}, [[1.5], [2.25]]),
        ("1,5\n2,25\n", "one number or two columns", {"separator": ","}, [[1, 5], [2, 25]]),
        ("A B\n1 500\n2 250\n", "one number or several", {"separator": "space"}, [[1, 500], [2, 250]]),
    ],
)
def test_an_ambiguity_is_named_and_a_flag_settles_it(table, content, message, flags, losses):
    with pytest.raises(Refusal, match=message):
        table(content).scenarios()
    assert table(content, **flags).scenarios().losses.tolist() == losses


def test_one_column_with_decimal_commas(table):
    assert table("Loss\n1,5\n2\n3,25\n").scenarios().totals.tolist() == [1.5, 2, 3.25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (bytes(range(256)), "neither text nor a workbook|not text"),
        ("A,B\n1,234.5,20\n7,100.5,30\n", "row 2, column 3 .* no heading"),
        ("A,B\n1,2\n1,234.5,20\n7,3\n", "row 3, column 3 .* no heading"),
        ("A,B\n1,2\n3", "row 3, column 2"),
        ("A,B\n1,2\n1_0,nan\n3,4\n", "row 3, column 1"),
        ("A,B\n1,\n2,\n", "row 2, column 2"),
        ("Loss\n1\n\n2\n", "row 3 is blank"),
        ('A,B\n1,2\n"3,4\n' + "5,6\n" * 60, "line 3 has a quote"),
    ],
)
def test_a_broken_file_is_refused(table, content, message):
    with pytest.raises(Refusal, match=message):
        table(content).scenarios()


def test_columns_are_picked_by_heading_number_or_letter(table):
    file = table("Id,Motor,Fire,Total\n1,5,7,12\n2,30,1,31\n3,2,2.5,4.5\n")
    for wanted in (["fire", " MOTOR"], ["3", "2"], ["C", "b"]):
        assert file.scenarios(wanted).losses.tolist() == [[7, 5], [1, 30], [2.5, 2]]
    with pytest.raises(Refusal, match="Did you mean Motor"):
        file.scenarios(["Moter"])
    with pytest.raises(Refusal, match=r"column 4 \(Total\) is the total of columns 2 and 3"):
        file.scenarios(["Motor", "Fire", "Total"])


@pytest.mark.parametrize("long_file", [2**22, 1000])
def test_a_long_file_gets_the_same_care(table, monkeypatch, long_file):
    monkeypatch.setattr(delimited, "_LONG_FILE", long_file)
    losses = np.random.default_rng(1).exponential(size=(5000, 2)).round(6)
    lines = ["Sim;A;B", *(f'"S{n}";{a};{b}'.replace(".", ",") for n, (a, b) in enumerate(losses.tolist()))]
    np.testing.assert_array_equal(table("\n".join([*lines, "", "Total;1.234,5;6"])).scenarios().losses, losses)
    for last in ("1", "1;", "1;1.5", "1;inf", "1;True", "1;NaN", "1;2;3"):
        with pytest.raises(Refusal, match="row 5003, column [34]"):
            table("\n".join([*lines, "", f"X;{last}"])).scenarios()
    with pytest.raises(Refusal, match="row 5002, .* ambiguous"):
        table("A;B\n" + "1000;2000\n" * 5000 + "1.234;5").scenarios()


def test_entries_under_titles(table):
    file = table("Results\n\n ROW ;value;Note\nR0010;1.234,5;\n\n0020;7;late\n")
    first, second = file.entries(["Row", "Value"])
    assert (first.row, first.cells["Note"], file.value(first.cells["Value"])) == (4, None, 1234.5)
    assert second == (6, {"Row": "0020", "Value": "7", "Note": "late"})
    with pytest.raises(Refusal, match="Template is missing"):
        file.entries(["Template", "Row"])
    with pytest.raises(Refusal, match="beyond the last heading"):
        table("Row,Value\nR0010,1,234\n").entries(["Row", "Value"])


def test_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet("Run")
    for row in [["Title"], [], ["When", "A", "B"], *([date(2020, 5 - n, 1), *row] for n, row in enumerate(LOSSES))]:
        sheet.append(row)
    sheet["B4"] = "1234,5"
    book.save(path := tmp_path / "book.xlsx")
    assert read_table(path).scenarios().losses.tolist() == LOSSES
    book.active["A2"] = 7
    book.save(path)
    assert read_table(path, sheet="run").scenarios().losses.tolist() == LOSSES
    with pytest.raises(Refusal, match="Sheet, Run. Say which"):
        read_table(path)
    for cell, message in (("#DIV/0!", "row 5, column 3 .* error #DIV/0!"), ("=B5*2", "C5 has no stored value")):
        sheet["C5"] = cell
        book.save(path)
        with pytest.raises(Refusal, match=message):
            read_table(path, sheet="Run").scenarios()


def test_written_names_are_never_formulas():
    assert csv_bytes([["=A1", "@x", "a,b", -1.5]]).decode("utf-8-sig") == "'=A1,'@x,\"a,b\",-1.5\r\n"
