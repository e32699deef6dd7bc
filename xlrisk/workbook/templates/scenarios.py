"""The scenarios template: capital from the pasted output of any model."""

from functools import partial

import numpy as np

from xlrisk.capital.allocation_table import HEADER
from xlrisk.workbook.addresses import LAST_ROW
from xlrisk.workbook.kit import LEVEL, LEVEL_FORMAT, SCIENTIFIC, WHOLE, Axis, Book, Column, Pane
from xlrisk.workbook.templates import allocation_pages as shared
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.allocation_pages import LINES, MONEY, MONEY_AXIS, WIDTHS
from xlrisk.workbook.templates.common import add_data_sheet

_COLUMNS = 40
_ROOM_FOR_TITLES = 30  # empty rows above the table, which a count of cells misses
_TABLE = "INDEX(_data,1,1):INDEX(_data,_last_row,_last_column)"
_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998)

_SAMPLE_ROWS = 2_000
# Each invented line is lognormal: its median, its sigma and its loading on one common factor.
_SAMPLE = {
    "Motor": (118_000, 0.12, 0.5),
    "Property": (77_000, 0.25, 0.7),
    "Liability": (56_000, 0.34, 0.4),
    "Marine": (21_000, 0.55, 0.5),
    "Credit": (12_000, 0.75, 0.3),
    "Catastrophe": (11_000, 1.0, 0.7),
}


class _Arrays:
    """Each call hands the whole table over, so it is made once, as an array formula that the pages read."""

    def __init__(self) -> None:
        self._shapes: dict[str, tuple[int, int]] = {}

    def of(self, call: str, rows: int, columns: int) -> str:
        self._shapes.setdefault(call, (rows, columns))
        return f"_answer_{list(self._shapes).index(call)}"

    def write(self, pane: Pane) -> None:
        for call, shape in self._shapes.items():
            pane.skip()
            pane.array(f"={call}", *shape, name=self.of(call, *shape))


def _allocation(arrays: _Arrays, level: str, principle: str) -> str:
    call = f'XR_ALLOCATION_TABLE({_TABLE},{level},{principle},"",{LINES})'
    return arrays.of(f'IF(OR({level}="",{principle}=""),"",{call})', LINES + 1, len(HEADER))


@template(sample={"level": 0.975, "principle": "covariance"})
def scenarios(book: Book) -> None:
    """Capital and its allocation from a pasted table of scenarios, such as a capital model's output."""
    arrays = _Arrays()
    page = book.page(
        "Capital",
        "Capital from a table of scenarios",
        f"Clear the Data sheet and paste your model's output there: a row for each equally likely scenario, and a "
        f"column of losses for each of up to {LINES} lines, under their names. Losses are positive and gains negative. "
        "Scenario numbers and dates are recognised and left out. Leave out any column of totals.",
        widths=WIDTHS,
    )
    shared.add_cards(page, f"XR_VAR({_TABLE},level)", f"XR_TVAR({_TABLE},level)")
    left, right = page.split(8)
    shared.add_allocation(book, left, partial(_allocation, arrays))
    shared.add_choices(right, 0.99)
    explanation = arrays.of(f'XR_EXPLAIN("XR_ALLOCATE",{_TABLE},level,principle)', 8, 2)
    count = f"=INDEX({explanation},5,2)"
    right.result("Scenarios read", "scenario_count", count, WHOLE, note="Check it against your model")
    beyond = '=IFERROR(scenario_count*(1-level),"")'
    right.result("Beyond the level", "tail_count", beyond, "#,##0.0", note="Few make the results unsteady")
    shared.add_allocation_chart(right, 19)
    _tail(*page.split(8), arrays)
    _method(page, explanation)
    _data(book)
    shared.add_comparison(book, partial(_allocation, arrays))
    workings = book.workings(widths=16)
    _extent(book, workings)
    arrays.write(workings)
    shared.add_ranking(workings)


def _tail(left: Pane, right: Pane, arrays: _Arrays) -> None:
    def measured(function: str) -> str:
        return f"=INDEX({arrays.of(f'{function}({_TABLE},tail_levels)', len(_LEVELS), 1)},[@],1)"

    left.heading("The tail of the total")
    table = left.table(
        Column("Level", _LEVELS, LEVEL_FORMAT, name="tail_levels", rule=LEVEL),
        Column("One year in", "=1/(1-[@tail_levels])", WHOLE, name="_periods"),
        Column("Scenarios beyond", '=IFERROR(scenario_count*(1-[@tail_levels]),"")', "#,##0.0", span=2),
        Column("VaR", measured("XR_VAR"), MONEY, name="tail_var", span=2),
        Column("TVaR", measured("XR_TVAR"), MONEY, name="tail_tvar", span=2),
    )
    periods = Axis("One year in", "General", log=True)
    right.chart("scatter", "The total by return period", "_periods", table.series(3, 4), periods, MONEY_AXIS, rows=13)


def _method(pane: Pane, explanation: str) -> None:
    pane.heading("Method and accuracy")
    pane.long_result("Method", None, f"=INDEX({explanation},2,2)", rows=1)
    pane.long_result(f"=INDEX({explanation},3,1)", None, f"=INDEX({explanation},3,2)", rows=1, format=SCIENTIFIC)
    pane.long_result("Assumptions", None, f"=INDEX({explanation},8,2)", rows=1)
    pane.draft.define("remarks", pane.place(2, 1, 3))
    for row in (9, 10, 11):
        further = f'=IFERROR(INDEX(XR_EXPLAIN("XR_ALLOCATE",{_TABLE},level,principle),{row},2)," ")'
        pane.long_result("", None, further, rows=1)
    pane.long_result("Version", None, f"=INDEX({explanation},7,2)", rows=1)


def _sample_rows() -> list[list[float]]:
    medians, sigmas, loadings = np.transpose(list(_SAMPLE.values()))
    # The legacy generator, whose stream numpy never changes.
    normals = np.random.RandomState(2010).standard_normal((_SAMPLE_ROWS, 1 + len(_SAMPLE)))
    scores = loadings * normals[:, :1] + np.sqrt(1 - loadings**2) * normals[:, 1:]
    return [[number, *row] for number, row in enumerate(np.round(medians * np.exp(sigmas * scores)).tolist(), 1)]


def _data(book: Book) -> None:
    rows = _sample_rows()
    is_pasted = f'OR(INDEX(_data,1,1)<>"Scenario",AND(INDEX(_data,3,2)<>{rows[1][1]},INDEX(_data,4,2)<>{rows[2][1]}))'
    add_data_sheet(book, ["Scenario", *_SAMPLE], rows, columns=_COLUMNS, width=13, is_pasted=is_pasted)


def _extent(book: Book, pane: Pane) -> None:
    pane.heading("The extent of the table")
    pane.table(
        Column("Column", list(range(1, _COLUMNS + 1)), name="_columns"),
        Column("Cells filled", "=IFERROR(COUNTA(INDEX(_data,0,[@])),0)", name="_filled"),
    )
    pane.result("Last row", "_last_row", f"=MIN(MAX(_filled)+{_ROOM_FOR_TITLES},{LAST_ROW})", WHOLE)
    pane.result("Last column", "_last_column", "=MAX(1,SUMPRODUCT(MAX((_filled>0)*_columns)))", WHOLE)
    book.check(
        f"AND(COUNTA({_TABLE})=SUM(_filled),_last_column<{_COLUMNS})",
        "Data: some cells lie far from the table. Start it at A1, and clear the rest of the sheet.",
    )
