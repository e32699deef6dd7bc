"""The crisis template (Biard, Lefevre and Loisel 2008; Biard, Loisel, Macci and Veraverbeke 2009)."""

from xlrisk.workbook.kit import Book
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.crisis import model, published, reserves, ruin


@template(sample={"strength": 0.8, "line_means[1]": 0.6})
def crisis(book: Book) -> None:
    """Ruin when claims can turn dependent in a crisis, and the split of a reserve between lines."""
    ruin.add_page(book)
    reserves.add_page(book)
    model.add_page(book)
    published.add_page(book)
