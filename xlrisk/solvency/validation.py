"""Checks reported values against the rules, allowing for the rounding that the values show."""

import math
from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import product
from typing import NamedTuple

from xlrisk.solvency.rules import Relation, Rule, rules
from xlrisk.solvency.terms import Code

_SOLO_VARIANTS = ("", "01", "21")  # the undertaking's own report and its public form
_COARSEST_RATIO = 0.005
_NOISE = 1e-9


class Reported(NamedTuple):
    """A value under a code such as S.25.01.01.02. `block` and `sheet` tell repeated tables apart."""

    template: str
    row: str
    column: str
    value: object
    block: str = ""
    sheet: str = ""


@dataclass(frozen=True)
class Finding:
    """A rule that could be checked, and each way in which it failed."""

    rule: Rule
    failures: tuple[str, ...]


class _Scope(NamedTuple):
    family: str
    variant: str
    block: str


def _scopes(reported: Sequence[Reported]) -> dict[_Scope, dict[Code, object]]:
    """The cells of each filled-in table. A block also sees the cells of its template that belong to no block."""
    counts = Counter((cell.template, cell.row, cell.column, cell.block) for cell in reported)
    scopes: dict[_Scope, dict[Code, object]] = defaultdict(dict)
    for cell in reported:
        parts = cell.template.split(".")
        family, variant = ".".join(parts[:3]), "".join(parts[3:4])
        if variant in _SOLO_VARIANTS and cell.value is not None:
            is_repeated = counts[cell.template, cell.row, cell.column, cell.block] > 1
            block = f"{cell.sheet} {cell.block}".strip() if is_repeated else cell.block
            scopes[_Scope(family, variant or "01", block)][Code(family, cell.row, cell.column)] = cell.value
    return {scope: scopes.get(scope._replace(block=""), {}) | cells for scope, cells in scopes.items()}


@cache
def _codes_in_rules() -> frozenset[Code]:
    return frozenset(code for rule in rules() for relation in rule.relations for code in relation.codes)


def is_numeric(cell: Reported) -> bool:
    """Whether a rule does arithmetic with this cell."""
    return Code(".".join(cell.template.split(".")[:3]), cell.row, cell.column) in _codes_in_rules()


def _is_ratio(code: Code) -> bool:
    if code.template == "S.23.01":
        return code.row in ("R0620", "R0640")
    return (code.template, code.column) == ("S.26.05", "C0080")


def _half_unit(value: float) -> float:
    return 0.5 * 10.0 ** min(0, int(Decimal(repr(value)).normalize().as_tuple().exponent))


def _allowance(relation: Relation, cells: Mapping[Code, float], rounded_to: float | None) -> float:
    """How far rounding can move the two sides apart. Amounts are as fine as the finest among them."""
    shown_digits = min(_half_unit(value) for code, value in cells.items() if not _is_ratio(code))
    of_amounts = shown_digits if rounded_to is None else rounded_to / 2
    difference = relation.left - relation.right
    here, allowance = difference.value(cells), _NOISE * max(map(abs, cells.values()))
    for code, value in cells.items():
        step = min(_half_unit(value), _COARSEST_RATIO) if _is_ratio(code) else of_amounts
        allowance += max(abs(difference.value({**cells, code: value + move}) - here) for move in (step, -step))
    return allowance


def _failure(relation: Relation, cells: Mapping[Code, float], rounded_to: float | None) -> str | None:
    excess = relation.excess.value(cells)
    if excess <= 0 or (math.isfinite(excess) and excess <= _allowance(relation, cells, rounded_to)):
        return None
    left = relation.left.formula({code: f"{code.row}/{code.column}" for code in cells})
    wanted = {"=": "", "<=": "at most ", ">=": "at least "}[relation.sign]
    return f"{left} is {relation.left.value(cells):.12g}, and should be {wanted}{relation.right.value(cells):.12g}"


def _occasions(
    relation: Relation, scopes: Mapping[_Scope, dict[Code, object]]
) -> Iterator[tuple[str, dict[Code, float]]]:
    """Each table, or pair of tables, that gives all of a relation's cells."""
    codes = relation.codes
    families = list(dict.fromkeys(code.template for code in codes))
    choices = [[scope for scope in scopes if scope.family == family] for family in families]
    for chosen in product(*choices):
        blocks = {scope.block for scope in chosen} - {""}
        given = ChainMap(*(scopes[scope] for scope in chosen))
        cells = {code: value for code in codes if isinstance(value := given.get(code), float)}
        if len(blocks) < 2 and len(cells) == len(codes):
            yield " ".join([families[0], *blocks]), cells


def validate(reported: Sequence[Reported], rounded_to: float | None = None) -> list[Finding]:
    """A finding for each rule that has a relation whose cells are all given."""
    scopes = _scopes(reported)
    everything = {code: value for cells in scopes.values() for code, value in cells.items()}
    findings = []
    for rule in rules():
        outcomes = [
            (where, _failure(relation, cells, rounded_to))
            for relation in rule.relations
            for where, cells in _occasions(relation, scopes)
        ]
        if outcomes and not rule.unless(everything):
            findings.append(Finding(rule, tuple(f"{where}: {failure}" for where, failure in outcomes if failure)))
    return findings
