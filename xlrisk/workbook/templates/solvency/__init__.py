"""The Solvency II template."""

from xlrisk.workbook.kit import Book
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.solvency import inputs, internal_model, reporting, standard_forms, summary
from xlrisk.workbook.templates.solvency.forms import Forms


@template(sample={"market": 60_000_000, "premium_volumes[1]": 140_000_000})
def solvency(book: Book) -> None:
    """Solvency II: SCR, MCR and ratios in EIOPA's templates, with an internal model beside the standard formula."""
    forms = Forms(book.draft)
    summary.add_page(book)
    inputs.add_pages(book)
    internal_model.add_page(book)
    standard_forms.add_pages(book, forms)
    internal_model.add_form(book, forms)
    forms.write_formulas()
    reporting.add_pages(book, forms)
    # A table that many cells read is asked for once.
    workings = book.workings()
    standard_forms.add_workings(workings)
    internal_model.add_workings(workings)
