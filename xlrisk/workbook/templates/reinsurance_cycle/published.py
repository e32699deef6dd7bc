"""The example of Barges (2010), 3.6, beside its printed results."""

from xlrisk.workbook.kit import GENERAL, TEXT, Book, Column

_WEIGHTS = (63, 21, 12, 199, 24, 78, 122, 122, 469, 283, 166, 3157, 14131, 81155)
_SHAPES = (75, 59, 58, 40, 39, 25, 24, 22, 16, 15, 14, 8, 4, 1)
_CLAIMS = f"erlang_mixture(weights={[weight / 1e5 for weight in _WEIGHTS]}, shapes={list(_SHAPES)}, scale=0.81585)"
_BASE = "hard_premium=13.0504, threshold=25"
_CASES = (
    ("Table 3.4", f"{_BASE}, trigger=component", 0.0237199),
    ("Table 3.4, simulated", _BASE, 0.0235448),
    ("Table 3.5, threshold", "hard_premium=13.0504, threshold=30, trigger=component", 0.024248),
    ("Table 3.5, loading", "hard_premium=9.7878, threshold=25, trigger=component", 0.0240007),
    ("3.6.4, independent", "hard_premium=13.0504, switch_rate=0.0066628", 0.025096),
)


def add_page(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the published example",
        "Barges (2010), section 3.6: two claims a year, a capital of 30, five years, and loadings of 30% and 300%. "
        "The figures are calculated here from that model, whatever the inputs on the other sheets.",
    )
    process = '"cycle(claims="&_published_claims&", rate=2, soft_premium=4.24138, "&[@_change]&")"'
    page.heading("Probability of ruin")
    page.table(
        Column("Source", [case[0] for case in _CASES], TEXT, span=2),
        Column("Cycle", [case[1] for case in _CASES], TEXT, name="_change", span=5),
        Column("As printed", [case[2] for case in _CASES], "0.0000%", name="_printed", span=2),
        Column("Calculated", f"=XR_RUIN({process},30,5)", "0.0000%", name="_calculated", span=2),
        Column("Relative difference", "=[@_calculated]/[@_printed]-1", "0.00%", span=2),
    )
    page.note(
        "The thesis prints its weights to five decimals, which leaves the largest claims two digits: enough to move "
        "ruin by half a percent of itself. Its third shape is printed as 48, but the mean beside it is that of 58. "
        "The second row is the true threshold rule, which the thesis could only simulate."
    )
    page.long_result("Claims", "_published_claims", _CLAIMS, format=GENERAL)
