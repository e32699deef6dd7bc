"""The reinsurance cycle template (Barges 2010, chapter 3)."""

from xlrisk.workbook.kit import Book
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.reinsurance_cycle import claims, published, ruin


@template(sample={"hard_loading": 1.5, "capital": 25})
def reinsurance_cycle(book: Book) -> None:
    """Ruin of a reinsurer whose premiums harden after a large claim, from pasted or chosen claims."""
    ruin.add_summary(book)
    ruin.add_what_if(book)
    claims.add_pages(book)
    published.add_page(book)
