"""Inflation stresses, by theta and by horizon."""

from xlrisk.workbook.kit import POSITIVE, Axis, Book, Column, Page
from xlrisk.workbook.templates.discounted_claims.capital import INTEREST, MONEY, MONEY_AXIS, RATE_FORMAT, THETA

_SHOCKS = (0.0, 0.015, 0.025, 0.08)
_SHOCK_FORMAT = "+0.0#%;-0.0#%;0.0%"


def inflation_page(book: Book) -> None:
    page = book.page(
        "Inflation",
        "Inflation stresses",
        "What if claims inflation rises, and interest does not? Each row adds so much to the force of inflation for "
        "the whole horizon. Inputs that a table does not vary are those of the first sheet.",
    )
    shocks = Column("Added inflation", _SHOCKS, _SHOCK_FORMAT, name="added_inflation", rule=INTEREST, span=3)
    same = Column("Added inflation", _copies("added_inflation,{},1", len(_SHOCKS)), _SHOCK_FORMAT, span=3)
    thetas = Column("Theta", [-1, 0, 1], '"theta "0.0#;"theta "-0.0#', name="stress_thetas", rule=THETA)
    horizons = Column("Horizon", [1, 5, 10], '[=1]0" year";General" years"', name="stress_horizons", rule=POSITIVE)
    _stresses(page, "theta", (shocks, same), thetas, "horizon,interest-[@down],[@across]")
    _stresses(page, "horizon", (same, same), horizons, "[@across],interest-[@down],theta")


def _copies(arguments: str, count: int) -> list[str]:
    return [f"=INDEX({arguments.format(number + 1)})" for number in range(count)]


def _stresses(page: Page, subject: str, downs: tuple[Column, Column], across: Column, arguments: str) -> None:
    model = f"XR_DISCOUNTED_CLAIMS(claims,claim_rate,{arguments})"
    echoed = Column(across.header, _copies(f"{across.name},1,{{}}", len(across.content)), across.format)
    questions = (
        ("Best estimate", f"=XR_MOMENT({model},1)", "best_estimate", across),
        ("SCR", f"=XR_CAPITAL({model},level)", "scr", echoed),
    )
    for pane, down, (title, formula, name, top) in zip(page.split(), downs, questions, strict=True):
        pane.heading(f"{title} by {subject}")
        table = pane.grid(down, top, formula, MONEY, name=f"{name}_by_{subject}")
        shock = Axis("Added inflation", RATE_FORMAT)
        pane.chart("scatter", f"{title}, for each {subject}", table.columns[0], table.series(), shock, MONEY_AXIS)
