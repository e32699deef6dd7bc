"""The examples of Biard, Lefevre and Loisel (2008), calculated."""

from xlrisk.workbook.kit import GENERAL, WHOLE, Book, Column


def add_page(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the published examples",
        "Biard, Lefevre and Loisel (2008), section 2: dependence can lower ruin as well as raise it. A claim is 1, or "
        "with a chance of 1% a large amount. Claims come once a year, the premium is 1 and the horizon 10 years. The "
        "figures are calculated here from that model, whatever the inputs on the first sheet.",
    )
    claims = 'discrete(values=[1;"&[@_large]&"]; probabilities=[99%;1%])'
    page.heading("Probability of ruin")
    page.table(
        Column("Large claim", [1000, 1000, 10, 10], WHOLE, name="_large"),
        Column("Capital", [990, 990, 100, 100], WHOLE, name="_capital"),
        Column("Claims", ["independent", "comonotonic"] * 2, GENERAL, name="_dependence", span=2),
        Column(
            "Calculated",
            f'=XR_RUIN("surplus(claims={claims}; rate=1; premium=1; dependence="&[@_dependence]&"())",[@_capital],10)',
            "0.000E+00",
            span=2,
        ),
        Column(
            "As printed",
            ["above the next by more than 0.00227", "below the one above", "at most about 1E-14", "above 0.00417"],
            GENERAL,
            span=4,
        ),
        Column("Closed form", ["=1-EXP(-0.1)", "=0.01*(1-EXP(-10))", None, None], "0.000E+00", span=3),
    )
    page.note(
        "The paper prints bounds only. The comonotonic figures are simulated, so their last digit may differ. The "
        "closed forms are the chance of at least one large claim."
    )
