"""The thesis's tables 2.1 to 2.8 beside the calculated figures."""

from collections.abc import Sequence

from xlrisk.workbook.kit import Book, Column, Page

# Tables 2.1 to 2.4: claim rate, theta, three moments, and the VaR at 99.5%, simulated and of the matched law.
EXPONENTIAL = (
    (1, -1, 477.682, 3.346e5, 2.967e8, 1606.311, 1620.153),
    (1, 0, 453.173, 2.878e5, 2.277e8, 1434.566, 1426.921),
    (1, 1, 428.664, 2.434e5, 1.679e8, 1244.871, 1251.674),
    (5, -1, 2290.766, 5.766e6, 1.576e10, 4451.252, 4498.420),
    (5, 0, 2265.866, 5.546e6, 1.455e10, 4168.524, 4220.984),
    (5, 1, 2240.965, 5.329e6, 1.338e10, 3859.026, 3895.557),
    (10, -1, 4556.681, 2.180e7, 1.091e11, 7486.069, 7545.406),
    (10, 0, 4531.731, 2.136e7, 1.045e11, 7121.053, 7166.169),
    (10, 1, 4506.781, 2.093e7, 9.999e10, 6718.142, 6755.696),
)
# Table 2.5: theta, and the SCR by factor and by simulation, for exponential and then for Pareto claims.
FACTORS = (
    (-1, 140.508, 151.075, 385.760, 314.362),
    (0, 124.703, 132.149, 359.987, 295.574),
    (1, 107.091, 111.254, 332.933, 276.368),
)
# Tables 2.6 to 2.8: claim rate, horizon and theta, then the best estimates and the simulated SCRs at each interest.
INTERESTS = (0.03, 0.015, 0.005, -0.05)
CRISES = (
    (2, 5, -1, (95.963, 99.455, 101.881, 116.775), (314.362, 325.107, 331.891, 383.146)),
    (2, 5, 0, (92.861, 96.342, 98.760, 113.610), (295.574, 306.034, 313.842, 362.760)),
    (2, 5, 1, (89.760, 93.229, 95.639, 110.446), (276.368, 287.600, 295.391, 342.066)),
    (2, 10, 1, (169.686, 182.609, 191.961, 256.324), (356.386, 383.095, 402.398, 543.695)),
    (0.5, 10, 1, (40.163, 43.352, 45.661, 61.583), (182.448, 197.233, 207.688, 284.735)),
)

_PARETO = 'XR_MODEL("pareto","shape",2.5,"scale",15)'
_FIGURE, _POWER, _GAP = "#,##0.000", "0.000E+00", "0.000%"


def published_page(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the published tables",
        "Barges (2010), tables 2.1 to 2.8. The figures beside the printed ones are calculated here from the thesis's "
        "models, whatever the inputs on the first sheet. Its VaRs and internal-model SCRs are simulated, so they "
        "differ by their sampling noise.",
    )
    _exponential(page)
    _factors(page)
    _crises(page)


def _compare(
    page: Page, given: list[Column], questions: list[tuple[str, str, str]], printed: Sequence[Sequence[float]]
) -> None:
    """Each question, as a label, a formula and a format, beside its printed figures."""
    columns = list(given)
    for index, ((label, formula, format), figures) in enumerate(zip(questions, printed, strict=True)):
        columns += [
            Column(f"{label}\nas printed", figures, format, name=f"_printed{index}"),
            Column(f"{label}\ncalculated", f"={formula}", format, name=f"_live{index}"),
        ]
    gaps = ",".join(f"ABS([@_printed{index}]/[@_live{index}]-1)" for index in range(len(questions)))
    span = len(page.widths) - sum(column.span for column in columns)
    page.table(*columns, Column("Largest difference", f"=MAX({gaps})", _GAP, span=span))


def _exponential(page: Page) -> None:
    page.heading("Tables 2.1 to 2.4: exponential claims of mean 100, 5 years, interest 4%")
    model = 'XR_DISCOUNTED_CLAIMS("exponential(mean=100)",[@_rate],5,0.04,[@_theta])'
    rates, thetas, *printed = zip(*EXPONENTIAL, strict=True)
    questions = [
        ("Mean", f"XR_MOMENT({model},1)", _FIGURE),
        ("Moment 2", f"XR_MOMENT({model},2)", _POWER),
        ("Moment 3", f"XR_MOMENT({model},3)", _POWER),
        ("VaR 99.5%", f"XR_VAR({model},0.995)", _FIGURE),
        ("Matched VaR", f"XR_VAR(XR_MATCH_MOMENTS({model}),0.995)", _FIGURE),
    ]
    _compare(
        page, [Column("Claims a year", rates, name="_rate"), Column("Theta", thetas, name="_theta")], questions, printed
    )


def _factors(page: Page) -> None:
    page.heading("Table 2.5: SCR for 2 claims a year of mean 10, 5 years, interest 3%")
    questions = []
    for label, claims, factor in (("Exponential", '"exponential(mean=10)"', 3), ("Pareto", _PARETO, 5)):
        model = f"XR_DISCOUNTED_CLAIMS({claims},2,5,0.03,[@_theta])"
        questions += [
            (f"{label}\nfactor {factor}", f'XR_PREMIUM({model},"sd",{factor})-XR_MOMENT({model},1)', _FIGURE),
            (f"{label}\nmodel", f"XR_CAPITAL({model},0.995)", _FIGURE),
        ]
    thetas, *printed = zip(*FACTORS, strict=True)
    _compare(page, [Column("Theta", thetas, name="_theta", span=2)], questions, printed)


def _crises(page: Page) -> None:
    page.heading("Tables 2.6 to 2.8: inflation crises, for Pareto claims of shape 2.5 and scale 15")
    rows = [
        (rate, horizon, theta, *figures)
        for rate, horizon, theta, estimates, capitals in CRISES
        for figures in zip(INTERESTS, estimates, capitals, strict=True)
    ]
    rates, horizons, thetas, interests, *printed = zip(*rows, strict=True)
    given = [
        Column("Claims a year", rates, name="_rate"),
        Column("Horizon", horizons, name="_horizon"),
        Column("Theta", thetas, name="_theta"),
        Column("Net force of interest", interests, "0.0%", name="_interest", span=3),
    ]
    model = f"XR_DISCOUNTED_CLAIMS({_PARETO},[@_rate],[@_horizon],[@_interest],[@_theta])"
    questions = [("Mean", f"XR_MOMENT({model},1)", _FIGURE), ("SCR", f"XR_CAPITAL({model},0.995)", _FIGURE)]
    _compare(page, given, questions, printed)
