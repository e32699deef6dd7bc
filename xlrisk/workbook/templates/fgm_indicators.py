"""The FGM template's sheet on optimal allocation (Maume-Deschamps et al. 2015, 3.3.1)."""

from xlrisk.workbook.kit import AMOUNT, POSITIVE, Axis, Book, Column
from xlrisk.workbook.templates import extends
from xlrisk.workbook.templates import indicator_parts as parts


@extends("fgm")
def indicators(book: Book) -> None:
    page = book.page(
        "Indicators",
        "Optimal allocation under FGM dependence",
        "A line is in deficit when its loss exceeds the capital that it holds. The orange and violet allocations make "
        "the lines' expected deficits least: orange in the years when the group stays solvent, violet in those when it "
        "does not. The lines and their dependence are those of the first sheet.",
    )
    lines, thetas = (book.draft.names[name].area.size for name in ("means", "what_if_thetas"))
    parts.guide(page)
    left, _ = page.split()
    left.heading("Capital")
    left.input("Capital to share", "own_capital", None, POSITIVE, AMOUNT, note="Leave blank for the TVaR")
    left.result("Capital shared", "shared_capital", '=IF(own_capital="",tvar,own_capital)', note=" ")
    chance = "=1-XR_CDF(portfolio,shared_capital)"
    left.result("Chance of insolvency", "insolvency", chance, "0.000%", note="Of the group, with that capital")
    left, right = page.split()
    left.heading("Allocation")
    names = parts.allocations(left, "portfolio", "shared_capital", lines)
    parts.allocation_chart(right, "Capital of each line", names, lines + 8)
    left, right = page.split()
    left.heading(f'="The share of {parts.FOLLOWED} by dependence"')
    theta = Column(
        "Theta of\nlines 1 and 2", [f"=INDEX(what_if_thetas,{n + 1})" for n in range(thetas)], "0.00", span=3
    )
    across = Axis("Theta of lines 1 and 2", "0.0", -1, 1)
    parts.against_dependence(left, [theta], "_what_if_portfolios", "shared_capital", across)
    right.heading(f'="The share of {parts.FOLLOWED} by capital"')
    parts.against_capital(right, "portfolio", "shared_capital")
    page.note(parts.NO_ANSWER)
    page.heading("Method and accuracy")
    page.method('XR_ALLOCATE_OPTIMAL(portfolio,shared_capital,"I")')
