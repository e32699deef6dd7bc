import io
import re

import openpyxl
import pytest

from xlrisk.workbook.addresses import Area
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.values import CellError

PORTFOLIO = '"portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=fgm(theta=0.8))"'


def column(book, cells):
    return [row[0] for row in book.sheet("S").values(Area.parse(cells))]


@pytest.mark.parametrize("sizes", [(5, 2, 1, 4), (6_000, 3)])
def test_a_spill_grows_and_shrinks_and_its_readers_follow(make, sizes):
    cells = {
        "A1": 3,
        "C1:C3": "#=_xlfn.SEQUENCE(A1)",
        "B1": "=SUM(C1:C9000)",
        "B2": "=SUM(_xlfn.ANCHORARRAY(D1))",
        "D1:D3": "#=_xlfn.ANCHORARRAY(C1)*10",
    }
    book = make(cells)
    for size in sizes:
        book.set("S", {"A1": size})
        assert recalculate(book).problems == []
        book = Workbook(book.to_bytes())
        assert column(book, "B1:B2") == [size * (size + 1) / 2, size * (size + 1) * 5]
        assert column(book, "D1:D6") == [10 * n if n <= size else None for n in range(1, 7)]
        assert book.sheet("S").formulas[1, 4].area == Area(1, 4, size, 4)
        assert book.sheet("S").formulas[1, 4].spills


@pytest.mark.parametrize(("obstacle", "named"), [("mine", "the value in C4"), ("=1+1", "the formula in C4")])
def test_a_blocked_spill_overwrites_nothing(make, obstacle, named):
    book = make({"C1:C2": "#=_xlfn.SEQUENCE(5)", "C4": obstacle, "A1": "=SUM(C1:C2)"})
    problems = recalculate(book).problems
    assert any(str(problem.place) == "S!C1" and named in problem.message for problem in problems)
    assert column(book, "C1:C4") == [CellError("#VALUE!"), None, None, "mine" if obstacle == "mine" else 2]
    assert isinstance(book.sheet("S").value(1, 1), CellError)


def test_a_refusal_clears_the_spill_that_it_replaces(make):
    book = make({"A1": 99, "C1:C2": f"#=XR_ALLOCATE({PORTFOLIO},A1)"})
    assert [problem.kind for problem in recalculate(book).problems] == ["refusal"]
    assert column(book, "C2:C2") == [None]


def test_an_array_of_fixed_size_is_cut_padded_or_repeated(make):
    call = f"XR_ALLOCATE({PORTFOLIO},0.99)"
    cells = {"A1:A3": f"{{={call}}}", "B1": f"{{={call}}}", "C1:C2": "{=5}", "D1:D3": f'{{=IF({{1;1;0}},{call},"")}}'}
    book = make(cells | {"E1": f"={call}"})
    assert recalculate(book).problems == []
    first, second = pytest.approx(6.100175), pytest.approx(14.857080)
    assert book.sheet("S").values(Area.parse("A1:E3")) == [
        [first, first, 5, first, first],
        [second, None, 5, second, None],
        [CellError("#N/A"), None, None, "", None],
    ]


def test_a_formula_that_a_script_wrote_spills_as_if_typed():
    written, buffer = openpyxl.Workbook(), io.BytesIO()
    written.active.title = "S"
    written.active["A1"], written.active["B1"] = f"=XR_ALLOCATE({PORTFOLIO},99%)", "=SUM(A1:A2)"
    written.save(buffer)
    book = Workbook(buffer.getvalue())
    recalculate(book)
    stored = openpyxl.load_workbook(io.BytesIO(book.to_bytes()), data_only=True).active
    assert [stored["A2"].value, stored["B1"].value] == pytest.approx([14.857080, 20.957255])
    assert book.sheet("S").formulas[1, 1].spills
    assert "XLDAPR" in book.package.text(book.linked("sheetMetadata")[0])


def test_spills_that_feed_each_other_are_circular(make):
    book = make({"A1": "#=_xlfn.SEQUENCE(COUNT(B2:B99)+2)", "B1": "#=_xlfn.SEQUENCE(COUNT(A2:A99)+2)"})
    assert ["circular" in problem.message for problem in recalculate(book).problems] == [True, True]


def test_charts_get_fresh_copies_and_other_parts_keep_their_bytes(make):
    def decorate(book, sheet):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"name": "=S!$C$1", "categories": "=S!$A$1:$A$2", "values": "=S!$B$1:$B$3"})
        sheet.insert_chart("E1", chart)
        sheet.insert_textbox("E20", "a shape")
        sheet.write_comment("A1", "a comment")

    book = make({"A1": [1, 2], "B1": ["=A1*3", '=""', "=A2*3"], "C1": '="R&D "&A2'}, more=decorate)
    book.package.parts["xl/vbaProject.bin"] = bytes(range(256))
    before = dict(book.package.parts)
    recalculate(book)
    after = Workbook(book.to_bytes()).package.parts
    assert {part for part in before if before[part] != after[part]} == {
        "xl/worksheets/sheet1.xml",
        "xl/charts/chart1.xml",
    }
    points = re.findall(r'idx="(\d)"><c:v>(.*?)<', after["xl/charts/chart1.xml"].decode())
    assert points == [("0", "R&amp;D 2"), ("0", "1"), ("1", "2"), ("0", "3"), ("2", "6")]
