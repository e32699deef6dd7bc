"""The supervisors' arithmetic between reported cells, for a solo undertaking.

Numbers that start with BV are EIOPA's. Those that start with DNB are additional rules of the Dutch supervisor.
The rules hold the standard parameters, as the supervisors' do, whatever a user has overridden.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from xlrisk.solvency.distribution_rows import STATISTICS, distribution_rows
from xlrisk.solvency.minimum_capital import LIFE_ROWS
from xlrisk.solvency.parameters import Parameters
from xlrisk.solvency.segments import SEGMENTS
from xlrisk.solvency.terms import Code, Term, apply, total

Given = Mapping[Code, object]


class Relation(NamedTuple):
    left: Term
    sign: str  # "=", "<=" or ">="
    right: Term

    @property
    def codes(self) -> list[Code]:
        return list(dict.fromkeys((*self.left.codes(), *self.right.codes())))

    @property
    def excess(self) -> Term:
        """Above 0 by as much as the relation fails."""
        difference = self.right - self.left if self.sign == ">=" else self.left - self.right
        return apply("ABS", difference) if self.sign == "=" else difference


@dataclass(frozen=True)
class Rule:
    number: str
    says: str
    relations: tuple[Relation, ...]
    is_warning: bool = False
    unless: Callable[[Given], bool] = lambda given: False


def _cells(template: str, column: str = "") -> Callable[..., Term]:
    return lambda row, other=column: Term(Code(template, row if isinstance(row, str) else f"R{row:04d}", other))


def _equal(left: Term, right: Term) -> tuple[Relation]:
    return (Relation(left, "=", right),)


def _signs(sign: str, cells: Iterable[Term]) -> tuple[Relation, ...]:
    return tuple(Relation(cell, sign, Term(0.0)) for cell in cells)


def _root(charges: list[Term], matrix: str) -> Term:
    correlation = Parameters().matrix(matrix)
    products = [
        first * second if i == j else first * second * (2 * float(correlation[i, j]))
        for i, first in enumerate(charges)
        for j, second in enumerate(charges[: i + 1])
        if correlation[i, j]
    ]
    return apply("SQRT", total(products))


def _standard_formula() -> Iterator[Rule]:
    r = _cells("S.25.01", "C0100")
    net, gross, public = columns = "C0030", "C0040", "C0110"
    modules = range(10, 60, 10)
    yield Rule(
        "BV254",
        "The BSCR is the sum of the modules, diversification and intangibles",
        tuple(Relation(r(100, c), "=", total([r(row, c) for row in (*modules, 60, 70)])) for c in columns),
    )
    yield Rule(
        "BV901",
        "The BSCR is the modules' square-root aggregate plus intangibles",
        tuple(Relation(r(100, c), "=", _root([r(row, c) for row in modules], "bscr") + r(70, c)) for c in columns),
        is_warning=True,
    )
    adjustments = total([r(row) for row in (130, 140, 150, 160)])
    yield Rule(
        "BV134",
        "The SCR before add-ons is the gross BSCR plus operational risk and the adjustments",
        _equal(r(200), r(100, gross) + r(120) + adjustments) + _equal(r(200), r(100, public) + adjustments),
    )
    yield Rule("BV136", "The SCR includes the add-ons", _equal(r(220), r(200) + r(210)))
    yield Rule("BV1773", "The add-ons' types add up", _equal(r(210), total([r(row) for row in range(211, 215)])))
    yield Rule("BV898", "Net diversification is not positive", _signs("<=", [r(60, net)]))
    yield Rule("BV899", "Gross diversification is not positive", _signs("<=", [r(60, gross), r(60, public)]))
    yield Rule("BV900", "Absorption by deferred taxes is not positive", _signs("<=", [r(150)]))
    yield Rule(
        "BV896",
        "Absorption by provisions is within the future discretionary benefits",
        (Relation(apply("ABS", r(140)), "<=", r(460)),),
    )
    absorbable = apply("MAX", apply("MIN", r(100, gross) - r(100, net), r(460)), 0.0)
    yield Rule(
        "BV897",
        "Absorption by provisions is within the gap between gross and net BSCR",
        (Relation(r(140), ">=", apply("-", 0.0, absorbable)),),
    )
    yield Rule("BV255", "Intangibles are the same net and gross", _equal(r(70, net), r(70, gross)))
    relief = [r(row, "C0130") for row in range(640, 690, 10)]
    yield Rule("BV1051", "The sources of deferred-tax relief add up", _equal(relief[0], total(relief[1:])))
    yield Rule("DNB104", "Absorption by provisions is not positive", _signs("<=", [r(140)]))
    yield Rule("DNB102", "The ring-fencing adjustment is not negative", _signs(">=", [r(120)]))
    yield Rule("DNB108", "Ring-fenced funds' diversification is not positive", _signs("<=", [r(440)]))


def _internal_model() -> Iterator[Rule]:
    r = _cells("S.25.05", "C0100")
    yield Rule("BV1776", "The SCR includes the add-ons", _equal(r(220), r(200) + r(210)))
    yield Rule("BV902", "Absorption by provisions is not positive", _signs("<=", [r(300)]))
    yield Rule("BV903", "Absorption by deferred taxes is not positive", _signs("<=", [r(310)]))
    r = _cells("S.26.13")
    bases = [distribution_rows("overall", basis) for basis in ("gross", "net")]
    yield Rule(
        "BV1852",
        "Diversified is undiversified plus diversification",
        tuple(
            Relation(r(row, "C0150"), "=", r(row, "C0130") + r(row, "C0140"))
            for rows in bases
            for row in (rows[0], *rows[len(STATISTICS) :])
        ),
    )
    # EIOPA also tests the diversification column, which rightly falls as the level rises.
    columns = {"reserve": ("C0070", "C0080", "C0090"), "premium": ("C0100", "C0110", "C0120")}
    yield Rule(
        "BV2189",
        "Quantiles never decrease",
        tuple(
            Relation(r(higher, column), ">=", r(lower, column))
            for risk, of_risk in (columns | {"overall": ("C0130", "C0150")}).items()
            for basis in ("gross", "net")
            for lower, higher in pairwise(distribution_rows(risk, basis)[len(STATISTICS) :])
            for column in of_risk
        ),
        is_warning=True,
    )


def _is_simplified_captive(given: Given) -> bool:
    answer = given.get(Code("S.26.05", "R0010", "C0010"))
    return answer == 1 or "simplifications used" in str(answer).lower() or "x33" in str(answer)


def _nonlife() -> Iterator[Rule]:
    r = _cells("S.26.05", "C0160")
    rows = sorted(segment.scr_row for segment in SEGMENTS if segment.scr_row)
    yield Rule(
        "BV635",
        "A segment's volume is premium plus reserve, after geographic diversification",
        tuple(
            Relation(r(row, "C0090"), "=", (r(row, "C0060") + r(row, "C0070")) * (r(row, "C0080") * 0.25 + 0.75))
            for row in rows
        ),
        unless=_is_simplified_captive,
    )
    yield Rule("BV260", "The volumes add up", _equal(r(220, "C0090"), total([r(row, "C0090") for row in rows])))
    charges = [r(300, "C0100"), r(500), r(400, "C0150")]
    yield Rule("BV648", "Diversification is the module less its parts", _equal(r(600), r(700) - total(charges)))
    yield Rule("BV913", "The module is its parts' square-root aggregate", _equal(r(700), _root(charges, "nonlife")))
    loss = (r(400, "C0110") - r(400, "C0120")) - (r(400, "C0130") - r(400, "C0140"))
    yield Rule("BV647", "The lapse charge is the fall in net assets", _equal(r(400, "C0150"), apply("MAX", 0.0, loss)))


def _minimum_capital() -> Iterator[Rule]:
    r, standard = _cells("S.28.01", "C0070"), Parameters()
    nonlife = {
        r(segment.mcr_row, column): standard[f"mcr_{kind}_{segment.key}"]
        for segment in SEGMENTS
        for kind, column in (("provisions", "C0020"), ("premiums", "C0030"))
    }
    life = {
        r(row, "C0060" if row == "R0250" else "C0050"): standard[f"mcr_life_{name}"] for row, name in LIFE_ROWS.items()
    }
    parts = r(10, "C0010"), r(200, "C0040")
    for number, kind, part, factors in (("BV1434", "non-life", parts[0], nonlife), ("BV1421", "life", parts[1], life)):
        weighted = total([cell * factor for cell, factor in factors.items()])
        yield Rule(number, f"The linear MCR for {kind} is its volumes times the factors", _equal(part, weighted))
    yield Rule("BV915", "The linear MCR is non-life plus life", _equal(r(300), parts[0] + parts[1]))
    yield Rule("BV1432", "The cap is 45% of the SCR", _equal(r(320), r(310) * standard["mcr_corridor_cap"]))
    yield Rule("BV1433", "The floor is 25% of the SCR", _equal(r(330), r(310) * standard["mcr_corridor_floor"]))
    corridor = apply("MIN", apply("MAX", r(300), r(330)), r(320))
    yield Rule("BV1422", "The combined MCR is the linear one within the corridor", _equal(r(340), corridor))
    yield Rule("BV1423", "The MCR is at least the absolute floor", _equal(r(400), apply("MAX", r(340), r(350))))
    yield Rule("BV917", "Provisions and premiums are not negative", _signs(">=", [*nonlife, *life]))


def _own_funds() -> Iterator[Rule]:
    r = _cells("S.23.01", "C0010")
    standard, internal = (_cells(template, "C0100")(220) for template in ("S.25.01", "S.25.05"))
    yield Rule("BV87", "The SCR ratio is eligible funds over the SCR, as a decimal", _equal(r(620) * r(580), r(540)))
    yield Rule("BV88", "The MCR ratio is eligible funds over the MCR, as a decimal", _equal(r(640) * r(600), r(550)))
    # Beside an internal model's SCR, that of the standard formula is only an estimate.
    yield Rule(
        "BV871", "The SCR is that of S.25.01", _equal(r(580), standard), unless=lambda given: internal.what in given
    )
    yield Rule("BV872", "The SCR is that of S.25.05", _equal(r(580), internal))
    yield Rule("BV1493", "The SCR is that of S.28.01", _equal(r(580), _cells("S.28.01", "C0070")(310)))


@cache
def rules() -> tuple[Rule, ...]:
    return (*_standard_formula(), *_internal_model(), *_nonlife(), *_minimum_capital(), *_own_funds())
