"""The rules as visible checks, the parameters, and the Report sheet that `xlrisk fill` reads."""

from collections.abc import Iterator

from xlrisk.solvency.parameters import solvency_parameters
from xlrisk.solvency.rules import rules
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.filling.entries import HEADINGS
from xlrisk.workbook.kit import ANY_NUMBER, GENERAL, TEXT, Book, Column, one_of, style
from xlrisk.workbook.templates.solvency.forms import Forms
from xlrisk.workbook.templates.solvency.inputs import add_regions
from xlrisk.workbook.templates.solvency.internal_model import BASES, IS_RESERVE, LINE_COLUMN, modelled

_OWN_REPORT = ".01"  # the variant of each template that a solo undertaking sends its supervisor


def add_pages(book: Book, forms: Forms) -> None:
    _rules(book, forms)
    _parameters(book)
    _report(book, forms)


def _rules(book: Book, forms: Forms) -> None:
    page = book.page(
        "Rules",
        "The supervisors' arithmetic rules",
        "Each rule is worked out afresh from the reported cells, in plain formulas with the standard parameters. BV "
        "numbers are EIOPA's, and DNB numbers are the Dutch supervisor's. If your own parameters rightly break a rule, "
        "waive it here and with --waive in xlrisk fill.",
        widths=[9, 9, 74, 14, 10, 9],
    )
    addresses = {code: str(cell.place) for code, cell in forms.cells.items()}
    rows = []
    for rule in rules():
        if relations := [relation for relation in rule.relations if addresses.keys() >= set(relation.codes)]:
            template = relations[0].codes[0].template
            gap = f"ROUND(MAX(0,{','.join(relation.excess.formula(addresses) for relation in relations)}),6)"
            failed = "warning" if rule.is_warning else "BROKEN"
            outcome = f'IF([@_gap]<=0.000000001*bscr,"holds",IF([@waived_rules]="yes","waived","{failed}"))'
            gap = modelled(gap) if template == "S.26.13" else f"={gap}"
            rows.append((rule.number, template, rule.says, gap, f'=IF([@_gap]="","not used",{outcome})'))
    order = [code.template for code in forms.cells]
    rows.sort(key=lambda row: order.index(row[1]))
    numbers, templates, texts, gaps, outcomes = zip(*rows, strict=True)
    page.skip()
    table = page.table(
        Column("Rule", numbers, TEXT),
        Column("Template", templates, TEXT),
        Column("It says", texts, TEXT),
        Column("Largest gap", gaps, "#,##0.00", name="_gap"),
        Column("Outcome", outcomes, name="rule_outcomes"),
        Column("Waived", [], name="waived_rules", rule=one_of("yes", "no")),
    )
    alarm = book.draft.writer.add_format(style.ALARM)
    marking = {"type": "cell", "criteria": "==", "value": '"BROKEN"', "format": alarm}
    page.worksheet.conditional_format(str(table.columns[4].area), marking)
    book.check('COUNTIF(rule_outcomes,"BROKEN")=0', "A rule is broken. See the Rules sheet.")


def _parameters(book: Book) -> None:
    page = book.page(
        "Parameters",
        "Parameters of the standard formula",
        "Every calculation takes the values in use from this sheet. Type your own value to replace a standard one. "
        "Some parameters change after the dates shown, and no later set is supplied.",
        widths=[44, 9, 9, 10, 11, 11, 78],
        long=True,
    )
    names, values, since, until, sources = zip(*solvency_parameters()[1:], strict=True)
    page.skip()
    table = page.table(
        Column("Name", names, TEXT),
        Column("In use", '=IF([@own_parameters]="",[@_standard],[@own_parameters])'),
        Column("Standard", values, name="_standard"),
        Column("Your value", [], name="own_parameters", rule=ANY_NUMBER),
        Column("From", since),
        Column("Until", until),
        Column("  Source", [f"  {source}" for source in sources], TEXT),
    )
    first = table.columns[0].area
    book.draft.define("parameters", Place(page.sheet, first._replace(right=first.left + 1)))
    page.worksheet.repeat_rows(first.top - 2)
    add_regions(page)


def _if_chosen(formula: str) -> str:
    return f'=IF(N(reported_line)=0,"",{formula})'


def _report_rows(book: Book, forms: Forms) -> Iterator[list[str]]:
    """Rows that may be empty come last, and are then empty throughout."""
    cells = sorted(forms.cells.items(), key=lambda item: item[1].may_be_blank * (1 + (item[0].template != "S.26.13")))
    for code, cell in cells:
        texts = [code.template + _OWN_REPORT, code.row, code.column]
        if cell.may_be_blank:
            texts = [f'=IF({cell.place}="","","{text}")' for text in texts]
        yield [*texts, f"={cell.place}"]
    table = _if_chosen(f'IF({IS_RESERVE},"S.26.13.01.05","S.26.13.01.08")')
    yield [table, _if_chosen('"Z0010"'), "", _if_chosen("INDEX(_line_labels,reported_line)")]
    for basis in BASES:
        codes, values = (book.draft.names[f"_{basis}_line_{part}"] for part in ("rows", "values"))
        for at_code, at_value in zip(codes.area.positions(), values.area.positions(), strict=True):
            row, value = (_if_chosen(str(Place(codes.sheet, Area.at(position)))) for position in (at_code, at_value))
            yield [table, row, _if_chosen(LINE_COLUMN), value]


def _report(book: Book, forms: Forms) -> None:
    """A bare table from A1, so that any program can read it."""
    sheet = book.draft.writer.add_worksheet("Report")
    rows = [list(HEADINGS), *_report_rows(book, forms)]
    for row, contents in enumerate(rows, 1):
        for column, content in enumerate(contents, 1):
            number_format = TEXT if column < len(HEADINGS) else GENERAL if row == 1 else "#,##0.0000"
            role = "header" if row == 1 else "plain"
            book.draft.put(Place("Report", Area.at((row, column))), content, role, number_format)
    sheet.set_column(0, 0, 16)
    sheet.set_column(3, 3, 24)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_paper(style.A4)
    sheet.print_area(0, 0, len(rows) - 1, len(HEADINGS) - 1)
    sheet.fit_to_pages(1, 0)
