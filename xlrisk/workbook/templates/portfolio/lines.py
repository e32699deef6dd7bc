"""The lines of business, and the text of their distributions. The figures are invented."""

from xlrisk.workbook.addresses import address
from xlrisk.workbook.kit import (
    ANY_NUMBER,
    ANY_TEXT,
    NOT_NEGATIVE,
    PERCENT,
    POSITIVE,
    TEXT,
    Book,
    Column,
    Page,
    one_of,
    style,
)
from xlrisk.workbook.templates.allocation_pages import LINES, MONEY
from xlrisk.workbook.templates.common import line_label

_TAKE_CV = ("lognormal", "gamma", "normal")
_TAKE_SHAPE = ("pareto", "weibull")
_AS_TEXT = "own text"
_GIVEN = "[>=10000]#,##0;General"

# Name, family, mean, CV, shape, claims a year, attachment and limit.
_SAMPLE = (
    ("Motor", "lognormal", 120, 0.12, None, None, None, None),
    ("Property", "lognormal", 80, 0.25, None, None, None, None),
    ("Liability", "lognormal", 60, 0.35, None, None, None, None),
    ("Marine", "weibull", 25, None, 1.6, None, None, None),
    ("Large fires", "lognormal", 3, 1.2, None, 6, 10, 40),
    ("Catastrophe", "pareto", 20, None, 2.8, None, 60, 150),
)


def _is_one_of(family: str, families: tuple[str, ...]) -> str:
    return "OR(" + ",".join(f'{family}="{name}"' for name in families) + ")"


def add_page(book: Book) -> None:
    page = book.page(
        "Lines",
        "Lines of business",
        "A row for each line, from the top, all in the same units. A row describes the year's loss. If you give claims "
        "a year it describes one claim instead, and the layer then applies to each claim. These figures are invented.",
        widths=[4, 20, 12, *[11] * 7, 34, 11, 11],
    )
    names, families, means, cvs, shapes, counts, attachments, limits = zip(*_SAMPLE, strict=True)
    choice = one_of(*_TAKE_CV, *_TAKE_SHAPE, "exponential", _AS_TEXT)

    def mean(models: str) -> str:
        return f'=IF(INDEX({models},[@])="","",XR_MOMENT(INDEX({models},[@]),1))'

    page.heading("Losses and reinsurance")
    table = page.table(
        Column("No.", list(range(1, LINES + 1)), TEXT),
        Column("Name", names, TEXT, name="line_names", rule=ANY_TEXT, total="Total"),
        Column("Family", families, TEXT, name="families", rule=choice),
        Column("Mean", means, _GIVEN, name="means", rule=ANY_NUMBER),
        Column("Coefficient of variation", cvs, PERCENT, name="cvs", rule=POSITIVE),
        Column("Shape", shapes, "0.00", name="shapes", rule=POSITIVE),
        Column("Claims a year", counts, _GIVEN, name="claim_counts", rule=POSITIVE),
        Column("Variance of that number", [], _GIVEN, name="count_variances", rule=POSITIVE),
        Column("Layer's attachment", attachments, _GIVEN, name="attachments", rule=NOT_NEGATIVE),
        Column("Layer's\nlimit", limits, _GIVEN, name="layer_limits", rule=POSITIVE),
        Column("Own text", [], TEXT, name="own_models", rule=ANY_TEXT),
        Column("Expected loss, gross", mean("gross_models"), MONEY, name="gross_means", total="=SUM(gross_means)"),
        Column("Expected loss, net", mean("net_models"), MONEY, name="_net_means", total="=SUM(_net_means)"),
    )
    page.note(
        "Lognormal, gamma and normal lines take a coefficient of variation, and Pareto and Weibull lines a shape. Grey "
        "cells are not used by the row's family. The Pareto is of the second kind, and its mean needs a shape above 1. "
        "The number of claims is Poisson, or negative binomial if you give its variance. A layer with no limit is "
        "unlimited. For any other distribution choose own text and type it, such as gpd(xi=0.3, scale=12)."
    )
    _grey_out_unused(book, page)
    for condition, message in (
        ('(families="")*(LEN(means&own_models)>0)', "Lines: choose a Family for every line, or clear its row."),
        ('(claim_counts="")*(count_variances<>"")', "Lines: a variance of the number needs Claims a year."),
    ):
        book.check(f"SUMPRODUCT({condition})=0", message)
    page.worksheet.freeze_panes(table.columns[0].area.top - 1, 0)


def _grey_out_unused(book: Book, page: Page) -> None:
    cells = {name: place.area for name, place in book.draft.names.items() if place.sheet == page.sheet}
    family = "$" + address(*cells["families"].corner)
    grey = book.draft.writer.add_format({"bg_color": style.PALE, "font_color": style.RULE})
    for name, is_used in (
        ("means", f'{family}<>"{_AS_TEXT}"'),
        ("cvs", _is_one_of(family, _TAKE_CV)),
        ("shapes", _is_one_of(family, _TAKE_SHAPE)),
        ("own_models", f'{family}="{_AS_TEXT}"'),
    ):
        marking = {"type": "formula", "criteria": f'=AND({family}<>"",NOT({is_used}))', "format": grey}
        page.worksheet.conditional_format(str(cells[name]), marking)


def _single_loss() -> str:
    """The year's loss or one claim, from a family and its mean."""
    family, mean, cv, shape, own = (
        f"INDEX({name},[@])" for name in ("families", "means", "cvs", "shapes", "own_models")
    )

    def needs(what: str) -> str:
        return f'"#XR! line "&[@]&": the family "&{family}&" needs {what}. See the Lines sheet."'

    cases = (
        (f'{family}=""', '""'),
        (f'{family}="{_AS_TEXT}"', f'IF({own}="",{needs("its text")},XR_MODEL({own}))'),
        (f"NOT(ISNUMBER({mean}))", needs("a Mean")),
        (f"AND({_is_one_of(family, _TAKE_CV)},N({cv})<=0)", needs("a Coefficient of variation")),
        (f'{family}="normal"', f'XR_MODEL("normal","mean",{mean},"sd",ABS({mean})*{cv})'),
        (f"{mean}<=0", needs("a Mean above 0")),
        (f'{family}="exponential"', f'XR_MODEL("exponential","mean",{mean})'),
        (
            f'{family}="pareto"',
            f'IF(N({shape})>1,XR_MODEL("pareto","shape",{shape},"scale",{mean}*({shape}-1)),'
            f"{needs('a Shape above 1')})",
        ),
        (
            f'{family}="weibull"',
            f'IF(N({shape})>0,XR_MODEL("weibull","shape",{shape},"scale",ROUND({mean}/EXP(GAMMALN(1+1/{shape})),'
            f"11-INT(LOG10({mean}/EXP(GAMMALN(1+1/{shape})))))),{needs('a Shape')})",
        ),
    )
    otherwise = f'XR_MODEL({family},"mean",{mean},"cv",{cv})'
    return "=" + "".join(f"IF({test},{result}," for test, result in cases) + otherwise + ")" * len(cases)


def add_texts(page: Page) -> None:
    count, variance, attachment, limit = (
        f"INDEX({name},[@])" for name in ("claim_counts", "count_variances", "attachments", "layer_limits")
    )
    number = (
        f'IF({variance}="",XR_MODEL("poisson","mean",{count}),'
        f'XR_MODEL("negative_binomial","mean",{count},"variance",{variance}))'
    )
    # A blank attachment must not pass for 0, as which some hosts hand it over.
    layer = f'"attachment",IF({attachment}="","",{attachment}),"limit",IF({limit}="","",{limit})'
    retained = f'IF({attachment}&{limit}="",[@_losses],XR_MODEL("net","of",[@_losses],{layer}))'

    def yearly(loss: str) -> str:
        return f'=IF([@_losses]="","",IF({count}="",{loss},XR_MODEL("compound","count",{number},"claims",{loss})))'

    label = f'=IF([@_losses]="","",{line_label()})'
    page.heading("Lines")
    page.table(
        Column("Name", label, TEXT, name="_labels", span=2),
        Column("The year's loss, or one claim", _single_loss(), TEXT, name="_losses", span=4),
        Column("Gross", yearly("[@_losses]"), TEXT, name="gross_models", span=6),
        Column("Net", yearly(retained), TEXT, name="net_models", span=8),
        rows=LINES,
    )
