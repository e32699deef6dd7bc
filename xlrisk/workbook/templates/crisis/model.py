"""The models as text, and what the pages that question them share."""

from xlrisk.workbook.kit import TEXT, Book, Column, satisfying
from xlrisk.workbook.templates.common import line_label

LINES = 6
STRENGTHS = (0.1, 0.25, 0.5, 0.75, 1)
TAIL_INDEX = satisfying("N([@])>1", "Give a tail index above 1, so that the mean claim is finite.")
ASYMPTOTIC = '"method=asymptotic"'


def regimes(calm: str, stressed: str, length: str) -> str:
    """Text in which semicolons part the items, so that it also reads where numbers have decimal commas."""
    generator = f'[["&-crisis_rate&";"&crisis_rate&"];["&1/{length}&";"&-1/{length}&"]]'
    return f'"regimes(states=["&{calm}&";"&{stressed}&"]; generator={generator}; initial="&_initial&")"'


def _pareto(mean: str, index: str) -> str:
    return f'XR_MODEL("pareto","shape",{index},"scale",{mean}*({index}-1))'


def _crisis_state(strength: str) -> str:
    claims = _pareto("mean_claim*size_factor", "crisis_tail_index")
    return f'=XR_SURPLUS({claims},claim_rate*rate_factor,premium,0,"common_claim(p="&{strength}&")")'


def add_page(book: Book) -> None:
    page = book.page(
        "Model",
        "The models as text",
        "Every result is a question put to the text below, which is built from the inputs. To use other claims or "
        "another dependence, such as gumbel(theta=2), type the text of a surplus over a formula.",
    )
    page.heading("The business")
    page.long_result("Calm", "calm", f"=XR_SURPLUS({_pareto('mean_claim', 'tail_index')},claim_rate,premium)", rows=1)
    page.long_result("Crisis", "in_crisis", _crisis_state("strength"), rows=1)
    page.long_result("Both", "process", f"=XR_MODEL({regimes('calm', 'in_crisis', 'crisis_length')})")
    page.long_result("Start", "_initial", '=IF(start="crisis","[0;1]","[1;0]")', rows=1)
    page.long_result("Options", "sampling", '="scenarios="&scenarios', rows=1)
    page.heading("Crises of the what-if table")
    page.table(
        Column("Strength", "=INDEX(what_if_strengths,[@])", "0%_)_)", name="_strength"),
        Column("Crisis", _crisis_state("[@_strength]"), TEXT, name="_what_if_crises", span=12),
        rows=len(STRENGTHS),
    )
    rate, mean, index, premium, busier, larger, heavier = (
        f"INDEX(line_{name},[@])"
        for name in ("rates", "means", "indices", "premiums", "rate_factors", "size_factors", "crisis_indices")
    )
    unused = f'{rate}&{mean}&{index}&{premium}=""'

    def unless_blank(cell: str, otherwise: str) -> str:
        return f'IF({cell}="",{otherwise},{cell})'

    stressed = _pareto(f"{mean}*{unless_blank(larger, '1')}", unless_blank(heavier, index))
    page.heading("The lines, with the common shocks in their claim rates")
    page.table(
        Column("Name", f"={line_label()}", TEXT, name="_labels"),
        Column(
            "Calm",
            f'=IF({unused},"",XR_SURPLUS({_pareto(mean, index)},{rate}+shock_rate,{premium}))',
            TEXT,
            name="_calm",
            span=6,
            wraps=True,
        ),
        Column(
            "Crisis",
            f'=IF({unused},"",XR_SURPLUS({stressed},{rate}*{unless_blank(busier, "1")}+shock_rate,{premium}))',
            TEXT,
            name="_stressed",
            span=6,
            wraps=True,
        ),
        rows=LINES,
    )
    page.skip()
    both = regimes("INDEX(_calm,[@])", "INDEX(_stressed,[@])", "crisis_length")
    page.table(
        Column("Name", "=INDEX(_labels,[@])", TEXT),
        Column("Both", f'=IF({unused},"",XR_MODEL({both}))', TEXT, name="line_processes", span=12, wraps=True),
        rows=LINES,
    )
