"""The pages of ruin: the market's inputs, the results and the what-ifs."""

from xlrisk.workbook.kit import (
    AMOUNT,
    CHANCE,
    GENERAL,
    LEVEL,
    NOT_NEGATIVE,
    POSITIVE,
    WHOLE,
    Axis,
    Book,
    Column,
    Pane,
    one_of,
    satisfying,
    whole,
)

_CAPITAL_MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_PATHS, _STEPS = 5, 100
_LOADING = satisfying("AND(ISNUMBER([@]),N([@])>-1)", "Give a margin above -100%, such as 30%.")
_CHANCES = Axis(format="0.0%")


def _cycle(**changes: str) -> str:
    """The cycle of the inputs, with some replaced. To XR_CYCLE a 0 means that a parameter is left out."""
    cells = {
        "soft_premium": "soft_premium",
        "hard_premium": "hard_premium",
        "threshold": "N(threshold)",
        "trigger": 'IF(N(threshold)=0,"claim",trigger)',
        "switch_rate": "N(switch_rate)",
        "switch_time": "N(switch_time)",
        "hard_duration": "N(hard_duration)",
        "start": "start",
    }
    return f"XR_CYCLE(claims,claim_rate,{','.join((cells | changes).values())})"


def _premium(loading: str) -> str:
    return f"IF(ISNUMBER(mean_claim),(1+{loading})*claim_rate*mean_claim,mean_claim)"


def _beyond(threshold: str) -> str:
    return f"IF(N({threshold})=0,0,1-XR_CDF(claims,{threshold}))"


def add_summary(book: Book) -> None:
    page = book.page(
        "Ruin",
        "Ruin over a reinsurance cycle",
        "How likely is ruin, and what capital meets a target, if a large claim turns a soft market hard? Premiums "
        "then rise just when they are needed. A model in which the market turns as often, but independently of the "
        "claims, misses that. Paste your claims or choose their law on the Claims sheet.",
    )
    page.cards(
        ("Probability of ruin", "ruin", "=XR_RUIN(process,capital,horizon)", CHANCE),
        ("If the cycle ignored claims", "independent_ruin", "=XR_RUIN(independent_process,capital,horizon)", CHANCE),
        ("If the market stayed soft", "soft_ruin", "=XR_RUIN(soft_process,capital,horizon)", CHANCE),
        (
            '="Capital for ruin of "&ROUND(100*target,6)&"%"',
            "target_capital",
            "=XR_RUIN_CAPITAL(process,target,horizon)",
            AMOUNT,
        ),
    )
    _inputs(*page.split())
    _by_capital(*page.split())
    _paths(book, *page.split(4))
    page.heading("Method and accuracy")
    page.method("XR_RUIN(process,capital,horizon)", assumptions=0)
    page.long_result("Model", "process", f"={_cycle()}")
    independent = _cycle(threshold="0", trigger='"claim"', switch_rate="hardening_rate")
    page.long_result("Ignoring claims", "independent_process", f"={independent}")
    page.long_result("Always soft", "soft_process", "=XR_SURPLUS(claims,claim_rate,soft_premium)")


def _inputs(left: Pane, right: Pane) -> None:
    left.heading("The reinsurer")
    left.input("Capital", "capital", 30, POSITIVE, AMOUNT, note="In the claims' unit of money")
    left.input("Horizon", "horizon", 5, POSITIVE, GENERAL, note="Years")
    left.input("Target for ruin", "target", 0.025, LEVEL, "0.0#%", note="Over the whole horizon")
    left.input("Claims a year", "claim_rate", 2, POSITIVE, GENERAL, note="On average")
    left.input("Soft loading", "soft_loading", 0.3, _LOADING, "0%", note="Margin over expected claims")
    left.input("Hard loading", "hard_loading", 3, _LOADING, "0%", note="Margin over expected claims")
    left.result("Soft premium", "soft_premium", f"={_premium('soft_loading')}", note="A year")
    left.result("Hard premium", "hard_premium", f"={_premium('hard_loading')}", note="A year")
    right.heading("The market")
    right.input("Today", "start", "soft", one_of("soft", "hard"), note="Soft or hard")
    right.input("Threshold", "threshold", 10, POSITIVE, AMOUNT, note="A larger claim turns it hard")
    right.input("Trigger", "trigger", "claim", one_of("claim", "component"), note="component is as in Barges")
    right.input("Other turns a year", "switch_rate", 0, NOT_NEGATIVE, GENERAL, note="To hard, whatever the claims")
    right.input("Known turn at", "switch_time", None, POSITIVE, GENERAL, note="Years; blank for none")
    right.input("Stays hard for", "hard_duration", None, POSITIVE, GENERAL, note="Mean years; blank for ever")
    beyond = f"={_beyond('threshold')}"
    right.result("Claims above it", "trigger_chance", beyond, CHANCE, note="Above the threshold")
    rate = "=IF(ISNUMBER(trigger_chance),claim_rate*trigger_chance+switch_rate,trigger_chance)"
    right.result("All turns a year", "hardening_rate", rate, "0.0000", note="While the market is soft")


def _by_capital(left: Pane, right: Pane) -> None:
    def curve(header: str, process: str, name: str) -> Column:
        return Column(header, f"=XR_RUIN({process},capitals,horizon)", CHANCE, name=name, item=1)

    left.heading("What if: ruin by capital")
    table = left.table(
        Column("Times the capital", _CAPITAL_MULTIPLES, GENERAL, name="capital_multiples", rule=NOT_NEGATIVE, span=2),
        Column("Capital", "=[@capital_multiples]*capital", AMOUNT, name="capitals"),
        curve("Driven by claims", "process", "ruin_by_capital"),
        curve("Ignoring claims", "independent_process", "independent_by_capital"),
        curve("Always soft", "soft_process", "soft_by_capital"),
    )
    up = Axis(format="0.0##%", log=True)
    right.chart("scatter", "Ruin by capital", "capitals", table.series(2, 3, 4), Axis("Capital", WHOLE), up, rows=14)


def _paths(book: Book, left: Pane, right: Pane) -> None:
    left.heading("Paths")
    left.input("Seed", "path_seed", 9, whole(1, 2**31), "0")
    left.note("Another seed draws other paths. No result rests on them. A steeper climb is a hard market.")
    workings = book.workings("Paths")
    call = f"=XR_SURPLUS_PATHS(process,capital,horizon,{_PATHS},{_STEPS},path_seed)"
    arrays, copies = workings.split(_PATHS + 1)
    arrays.array(call, _STEPS + 1, _PATHS + 1, name="_paths")
    # With no add-in, LibreOffice drops an array's stored values but keeps those of plain formulas.
    headers = ["Years", *(f"Path {number}" for number in range(1, _PATHS + 1))]
    columns = (Column(header, f"=INDEX(_paths,[@],{place})") for place, header in enumerate(headers, 1))
    table = copies.table(*columns, rows=_STEPS + 1)
    years, amounts = Axis("Years", GENERAL), Axis(format=WHOLE)
    right.chart("scatter", "Some paths of the surplus", table.columns[0], table.series(), years, amounts, rows=14)


def add_what_if(book: Book) -> None:
    page = book.page(
        "What-if",
        "What if the horizon, the threshold or the loadings differ?",
        "Each table changes what it names, and keeps the other inputs of the Ruin sheet.",
    )
    left, right = page.split()
    left.heading("Ruin by horizon")
    table = left.table(
        Column("Years", (1, 2, 5, 10), GENERAL, name="horizons", rule=POSITIVE, span=2),
        Column("Driven by claims", "=XR_RUIN(process,capital,[@horizons])", CHANCE, name="ruin_by_horizon", span=2),
        Column("Ignoring claims", "=XR_RUIN(independent_process,capital,[@horizons])", CHANCE, span=2),
    )
    right.chart("scatter", "Ruin by horizon", "horizons", table.series(), Axis("Years", GENERAL), _CHANCES, rows=12)
    left, right = page.split()
    left.heading("Ruin by threshold")
    driven = _cycle(threshold="[@thresholds]")
    rate = f"claim_rate*{_beyond('[@thresholds]')}+switch_rate"
    independent = _cycle(threshold="0", trigger='"claim"', switch_rate=rate)
    table = left.table(
        Column("Times today's", (0.5, 1, 2), GENERAL, name="threshold_multiples", rule=POSITIVE),
        Column("Threshold", "=[@threshold_multiples]*N(threshold)", AMOUNT, name="thresholds"),
        Column("Driven by claims", f"=XR_RUIN({driven},capital,horizon)", CHANCE, name="ruin_by_threshold", span=2),
        Column("Ignoring claims", f"=XR_RUIN({independent},capital,horizon)", CHANCE, span=2),
    )
    left.note("At each threshold, the cycle that ignores claims turns hard as often.")
    across = Axis("Threshold", GENERAL)
    right.chart("scatter", "Ruin by threshold", "thresholds", table.series(2, 3), across, _CHANCES, rows=12)
    left, right = page.split()
    left.heading("Ruin by loadings")
    loaded = _cycle(soft_premium=_premium("[@down]"), hard_premium=_premium("[@across]"))
    grid = left.grid(
        Column("Soft loading", (0, 0.3, 0.6), "0%", name="soft_loadings", rule=_LOADING, span=4),
        Column("Hard loading", (1, 3), "0%", name="hard_loadings", rule=_LOADING),
        f"=XR_RUIN({loaded},capital,horizon)",
        CHANCE,
        name="ruin_by_loadings",
    )
    title = "Ruin by soft loading, at each hard loading"
    right.chart("scatter", title, "soft_loadings", grid.series(), Axis("Soft loading", "0%"), _CHANCES, rows=12)
