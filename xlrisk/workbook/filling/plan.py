"""Deciding every cell before any is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.solvency.rules import rules
from xlrisk.solvency.validation import Finding, Reported, is_numeric, validate
from xlrisk.workbook.addresses import Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.filling.codes import template_in
from xlrisk.workbook.filling.entries import Entry, Reportable
from xlrisk.workbook.filling.targets import Targets
from xlrisk.workbook.table_files import TableFile
from xlrisk.workbook.values import Value


@dataclass(frozen=True)
class Change:
    entry: Entry
    place: Place
    value: Reportable
    previous: Value


@dataclass
class Plan:
    """The workbook may be written only if there are no `problems`. `checks` pairs each finding with its outcome."""

    changes: dict[Place, Change] = field(default_factory=dict)
    checks: list[tuple[Finding, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def add(self, change: Change) -> bool:
        """Whether the cell is new to the plan."""
        earlier = self.changes.setdefault(change.place, change)
        if earlier.value != change.value:
            raise Refusal(
                f"{change.place} would get both {shown(change.value)} and {shown(earlier.value)} "
                f"({earlier.entry.origin}). Keep one."
            )
        return earlier is change

    def check(self, reported: Sequence[Reported], rounded_to: float | None, waived: Sequence[str]) -> None:
        for finding in validate(reported, rounded_to):
            rule = finding.rule
            excused = "waived" if rule.number in waived else "warning" if rule.is_warning else "broken"
            self.checks.append((finding, excused if finding.failures else "holds"))
        self.problems += self.failures("broken")

    def failures(self, outcome: str) -> list[str]:
        return [
            f"rule {finding.rule.number}, {failure}. {finding.rule.says}."
            for finding, found in self.checks
            if found == outcome
            for failure in finding.failures
        ]


def rule_numbers(given: Sequence[str]) -> list[str]:
    known = [rule.number for rule in rules()]
    numbers = [number.strip().upper().partition("_")[0] for number in given]
    for number in numbers:
        if number not in known:
            raise Refusal(f"--waive: there is no rule {shown(number)}. {suggestion(number, known)}")
    return numbers


def locate(
    book: Workbook, table: TableFile, entries: Sequence[Entry], sheets: Mapping[str, str]
) -> tuple[Plan, list[Reported]]:
    """Each entry's cell or its problem, and the values as the rules see them."""
    plan, reported = Plan(), []
    templates = dict.fromkeys(entry.template for entry in entries if entry.template)
    families = {".".join(template_in(template).split(".")[:3]) or template for template in templates}
    targets = Targets(book, sheets, has_one_template=len(families) == 1)
    absent = [template for template in templates if not targets.holds(template)]
    plan.problems += [
        f"{template[:60]}: missing: no sheet's name or title has this code. "
        "Name its sheet with --on TEMPLATE=SHEET, or fill only the others with --only."
        for template in absent
    ]
    for entry in entries:
        try:
            entry.check_codes()
            value = entry.value(table)
            if entry.template in absent:
                continue
            crossing = targets.find(entry)
            code = max(crossing.table, template_in(entry.template), key=len)
            cell = Reported(code, entry.row, entry.column, value, entry.block, crossing.sheet.name)
            if value is not None and not isinstance(value, float) and is_numeric(cell):
                raise Refusal(f"{shown(value)} is not a number, and this cell takes one.")
            targets.check(crossing, value)
            if plan.add(Change(entry, crossing.place, value, crossing.sheet.value(*crossing.position))):
                reported.append(cell)
        except Refusal as refusal:
            plan.problems.append(f"{entry} ({entry.origin}): {refusal}")
    return plan, reported
