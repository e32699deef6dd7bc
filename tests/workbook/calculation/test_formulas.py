"""Ordinary formulas give Excel's answers, above all where formualizer alone would not."""

import math

import pytest

from xlrisk.workbook.calculation import calculate, recalculate
from xlrisk.workbook.values import CellError

DATA = {"A1": [1, -2, 3, 4.5, 2], "B1": ["a", "bb", "a", "c", "b"], "C1": [1, 0.25], "D1": [0.5, 1]}
NAMES = {
    "top": "=S!$A$1:$A$3",
    "half": "=0.5",
    "moving": "=OFFSET(S!$A$1,0,0,2,1)",
    "mean_of": "=XR_MOMENT(S!$A$1:$A$5,1)",
}


def extras(book, sheet):
    book.add_worksheet("U").write("A1", 7)
    sheet.add_table(
        "K1:L4", {"name": "T", "data": [[1, 2], [3, 4], [5, 6]], "columns": [{"header": "a"}, {"header": "b c"}]}
    )


PLAIN = {
    "SUMPRODUCT(--ISNUMBER(A1:B9))": 5,
    'SUMPRODUCT(--(LEFT(B1:B6,1)="b"))': 2,
    "SUMPRODUCT(ABS(A1:A5),ROW(A1:A5))": 42,
    "SUMPRODUCT(1/COUNTIF(B1:B5,B1:B5))": 4,
    "SUM(LARGE(A1:A5,{1,2}))": 7.5,
    'SUMPRODUCT(ROW(INDIRECT("1:3")))': 6,
    'SUMPRODUCT((B:B="a")*1)': 2,
    "SQRT(SUMPRODUCT(MMULT(C1:D2,A1:A2),A1:A2))": math.sqrt(3.5),
    "SUM(MINVERSE(C1:D2))*MDETERM(C1:D2)": 1.25,
    "0.1+0.2=0.3": True,
    'AND(A9="",A9=0,"A"="a",1<"a")': True,
    '"x"&0.1+0.2&CONCATENATE(" ",1/3)': "x0.3 0.333333333333333",
    'TEXT(0.000123,"0.00E+00")': "1.23E-04",
    "-2^2+2^3^2-8/2/2-(1-2-3)+50%": 70.5,
    "SUM(top)*half+SUM(moving)+mean_of": 1.7,
    "SUM(T[a])+SUM(T[[a]:[b c]])+T[[#This Row],[b c]]+ROWS(T[#All])": 38,
    "SUM(S:U!A1)": 8,
    "SUM(A1:INDEX(A1:A5,3))": 2,
    "MAX(0,A1:A5*2)+top": 9,  # in row 3, a range stands for its third cell
    "OFFSET(A1,0,0,5,1)*2": 6,
    "_xlfn.LET(_xlpm.x,A1:A2,SUM(ABS(_xlpm.x)))": 3,
    "DATE(2020,1,31)+1": 43862,
    "A9": 0,
    "IF(A1=1,5,F3)": 5,
    "_xlfn.XLOOKUP(2.5,A1:A9,B1:B9,,1)&_xlfn.XLOOKUP(2.5,A1:A9,B1:B9,,-1)": "ab",
    '_xlfn.XLOOKUP("A",B:B,A:A,,0,-1)+_xlfn.XLOOKUP("?b",B1:B5,A1:A5,,2)+_xlfn.XLOOKUP(9,A1:A5,A1:A5,10)': 11,
    "SUM(_xlfn.XLOOKUP(0.25,C1:C2,C1:D2))+_xlfn.XMATCH(0.5,C1:D1)": 3.25,
    'ROWS(_xlfn.UNIQUE({"a";"A";"b";1;"1"}))+SUM(_xlfn.TAKE(A1:A5,-2),_xlfn.TAKE(C1:D2,,9))': 13.25,
    "LARGE(A1:A5,1.5)+SMALL(A1:A5,30*(1-0.9))": 5,
    'SUMPRODUCT({1,"5",TRUE})+SUMXMY2({1,"5"},{3,1})': 5,
    "POISSON(100000,100000,TRUE)": 0.5008410430993401,
    "_xlfn.LET(_xlpm.x,RAND(),_xlpm.x-_xlpm.x)+(RAND()=RAND())": 0,
    "+".join(["A3-A1"] * 1000): 2000,
}
ARRAY = {
    "MAX(ABS(A1:A5-5))": 7,
    "AVERAGE(IF(A1:A5>0,A1:A5))": 2.625,
    'MATCH(1,(A1:A5>1)*(B1:B5="c"),0)': 4,
    "SUM(ROW(A1:A3))": 6,
    "SUM(CHOOSE({1,2},10,20))": 30,
    "SUM(VLOOKUP({1,3},A1:D5,1,))": 4,
    "SUM(IFERROR(SQRT(A1:A2),10))": 11,
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [(f"={f}", value) for f, value in PLAIN.items()] + [(f"{{={f}}}", value) for f, value in ARRAY.items()],
    ids=lambda value: str(value)[:40],
)
def test_value(make, formula, expected):
    calculation = calculate(make(DATA | {"F3": formula}, NAMES, extras))
    assert calculation.problems == []
    assert calculation.fresh["S", (3, 6)] == (
        expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-13)
    )


@pytest.mark.parametrize(
    "spelling",
    [
        "XR_TVAR",
        "xr_tvar",
        "[1]!XR_TVAR",
        "'C:\\Users\\Zoë O''Neil\\xlrisk_addin.xlam'!XR_TVAR",
        "'file:///home/a/xlrisk_addin.xlam'!XR_TVAR",
        "xlrisk_addin.xlam!XR_TVAR",
        "[1]!xlwings_udfs.XR_TVAR",
        "_xludf.XR_TVAR",
        "_xldudf_XR_TVAR",
        "_xldudf_XLWINGS_XR_TVAR",
        "_xll.XR_TVAR",
        "_xlfn.SINGLE(XR_TVAR",
    ],
)
def test_every_hosts_spelling_is_read_and_kept(make, spelling):
    formula = f'{spelling}("exponential(mean=2)",0.99)' + ")" * spelling.count("(")
    book = make({"A1": f"={formula}", "A2": f'="{spelling}("'})
    assert recalculate(book).problems == []
    assert book.sheet("S").value(1, 1) == pytest.approx(2 + 2 * math.log(100))
    assert book.sheet("S").value(2, 1) == f"{spelling}("
    assert book.sheet("S").formulas[1, 1].text == formula


def test_skipped_arguments_are_blank_and_errors_are_named(make):
    cells = {"A1": '=XR_VAR("exponential(mean=2)",,"seed=1")', "A2": "=XR_VAR(C1:C3,0.5)", "C1": [1, "=1/0", 3]}
    fresh = calculate(make(cells)).fresh
    assert fresh["S", (1, 1)].startswith("#XR! level: it is blank")
    assert "row 2, column 1 holds the error #DIV/0!" in fresh["S", (2, 1)]


def test_shared_formulas_are_calculated_and_stay_shared(make):
    book = make({"A1": [0.5, 0.9], "B1": "=1", "B2": "=2"})
    part, call = book.sheet_parts["S"], "XR_VAR(&quot;exponential(mean=1)&quot;,A1)"
    xml = book.package.text(part).replace("<f>1</f>", f'<f t="shared" ref="B1:B2" si="0">[1]!{call}</f>')
    book.package.write(part, xml.replace("<f>2</f>", '<f t="shared" si="0"/>'))
    recalculate(book)
    assert book.sheet("S").value(2, 2) == pytest.approx(math.log(10))
    assert '<f t="shared" si="0"/>' in book.package.text(part)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("=IFERROR(MYMACRO(1),5)", "does not have the function MYMACRO"),
        ("=XR_TVARR(1,2)", "Did you mean XR_TVAR?"),
        ("=[1]Sheet1!A1", "another workbook"),
        ("=SUM(A1:A3 A2:A5)", "intersection"),
        ('=IFERROR(TEXT(1.5,"# ?/?"),"")', "does not have the format"),
        ("=PRICE(43890,45657,0.05,0.04,100,2)", "does not have the function PRICE"),
        ("=SUMPRODUCT(A1:A90000*TRANSPOSE(-A1:A9000))", "the limit is"),
        ("=1+*2", "can't be read"),
        ("=endless+1", "refers to itself"),
        ("=SUMPRODUCT(A9:XFD1000000*2)", "the limit is"),
    ],
)
def test_what_cannot_be_calculated_is_listed_and_poisons_its_dependents(make, formula, reason):
    cells = {"C1": formula, "C2": "=IFERROR(C1,0)", "C3": "=COUNT(C1:C2)+1", "C4": "=2+2"}
    book = make(cells, {"endless": "=endless+1"})
    book.recalculate_on_load(False)
    problems = recalculate(book).problems
    assert [str(problem.place) for problem in problems] == ["S!C1", "S!C2", "S!C3"]
    assert reason in problems[0].message
    assert [value for _, value in book.sheet("S").cells()] == [CellError("#N/A")] * 3 + [4]
    assert book.settings("calcPr")["fullCalcOnLoad"] == "1"


def test_refusals_and_errors_are_listed_even_where_a_sum_hides_them(make):
    bad = 'XR_VAR("exponential(mean=2)",{99;0.5})'
    cells = {"A1": f"=COUNT({bad})", "A2": f'=IF(ISNUMBER({bad}),1,"none")', "A3": "=1/0", "A4": "=NA()", "A5": "=A5+1"}
    cells["A6"] = f"=IFERROR({bad}+0,NA())"
    found = {str(problem.place): problem.message for problem in calculate(make(cells)).problems}
    assert list(found) == ["S!A1", "S!A3", "S!A5"]
    assert found["S!A1"].startswith("#XR! level")
    assert "circular" in found["S!A5"]


def test_iteration_and_the_1904_calendar_follow_the_workbook(make):
    book = make({"A1": "=1+A1/2", "A2": "=DATE(1904,1,11)", "A3": "=SUMPRODUCT(YEAR({0,400}))"})
    xml = book.package.text(book.part).replace("<calcPr ", '<calcPr iterate="1" iterateDelta="1E-9" ')
    book.package.write(book.part, xml.replace("<workbookPr ", '<workbookPr date1904="1" '))
    assert list(calculate(book.copy()).fresh.values()) == pytest.approx([2, 10, 3809])


def test_random_numbers_are_independent_and_repeatable(make):
    normal = "SQRT(-2*LN(_xlfn.RANDARRAY(4000)))*COS(2*PI()*_xlfn.RANDARRAY(4000))"
    cells = {"A1": f"{{=AVERAGE({normal})}}", "A2": f"{{=STDEV({normal})}}", "A3": "=RAND()", "A4": "=RAND()"}
    cells["A5"] = "{=AVERAGE(RANDBETWEEN(ROW(B1:B4000)*0+1,6))}"
    mean, deviation, first, second, throw = (value for _, value in sorted(calculate(make(cells)).fresh.items()))
    assert [mean, deviation, throw] == pytest.approx([0, 1, 3.5], abs=0.1)
    assert first != second
    assert calculate(make({"A4": "=RAND()"})).fresh["S", (4, 1)] == second


def test_subtotals_skip_filtered_rows(make):
    def filtered(_, sheet):
        sheet.autofilter("A1:A4")
        sheet.filter_column("A", "x != 2")
        sheet.set_row(2, options={"hidden": True})

    book = make({"A1": ["n", 1, 2, 4], "C1": "=SUBTOTAL(9,A2:A4)", "D1": "=SUM(A2:A4)"}, more=filtered)
    assert list(calculate(book).fresh.values()) == [5, 7]


def test_formulas_that_share_a_range_see_its_fresh_values(make):
    cells = {"A1": ["=ROW()*$D$1"] * 200, "D1": 2}
    cells["B1"] = [f"=MATCH({2 * row + 1},A1:A200)+XR_VAR(A1:A200,0.5)" for row in range(1, 5)]
    fresh = calculate(make(cells)).fresh
    assert [fresh["S", (row, 2)] for row in range(1, 5)] == [201, 202, 203, 204]
