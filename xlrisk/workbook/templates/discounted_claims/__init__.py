"""The discounted claims template (Barges 2010, chapter 2)."""

from xlrisk.workbook.kit import Book
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.discounted_claims.capital import capital_page
from xlrisk.workbook.templates.discounted_claims.inflation import inflation_page
from xlrisk.workbook.templates.discounted_claims.matched import matched_page
from xlrisk.workbook.templates.discounted_claims.published import published_page


@template(sample={"theta": -0.5, "claim_family": "pareto", "claim_cv": 2})
def discounted_claims(book: Book) -> None:
    """Best estimate, premiums and SCR of discounted claims, with inflation stresses."""
    capital_page(book)
    inflation_page(book)
    matched_page(book)
    published_page(book)
