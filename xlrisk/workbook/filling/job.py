"""One filling, from the files in to the files out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from xlrisk.errors import Refusal, shown
from xlrisk.files import check_writable, write_atomically
from xlrisk.workbook.addresses import Position
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.filling.audit import audit_trail, fingerprint
from xlrisk.workbook.filling.entries import read_entries, select
from xlrisk.workbook.filling.plan import Plan, locate, rule_numbers
from xlrisk.workbook.filling.results import has_formulas, read_results

_SETTINGS = ("inputs", "only", "block", "sheets", "waived", "rounded_to", "recalculate_on_open")
_TEXTS_LISTED = 10


@dataclass(frozen=True)
class Filling:
    """The fields are the flags of `xlrisk fill`."""

    template: Path
    results: Path
    output: Path
    audit: Path
    inputs: Mapping[str, str] = field(default_factory=dict)
    only: Sequence[str] = ()
    block: str | None = None
    sheets: Mapping[str, str] = field(default_factory=dict)
    waived: Sequence[str] = ()
    rounded_to: float | None = None
    recalculate_on_open: bool = False
    reading: Mapping[str, str | None] = field(default_factory=dict)

    def run(self) -> tuple[Plan, list[str]]:
        """The plan and some notes. Nothing is written if the plan has problems."""
        book, waived = Workbook(self.template), rule_numbers(self.waived)
        self._check_destinations(book)
        table, problems = read_results(self.results, self.inputs, self.reading)
        if problems:
            return Plan(problems=problems), []
        files = {"template": fingerprint(self.template), "results": fingerprint(self.results)}
        plan, reported = locate(book, table, select(read_entries(table), self.only, self.block), self.sheets)
        plan.check(reported, self.rounded_to, waived)
        if plan.problems:
            return plan, list(table.notes)
        self._write(book, plan, files)
        return plan, [*table.notes, *self._notes(book, plan)]

    def _check_destinations(self, book: Workbook) -> None:
        if self.output.suffix.lower() not in (book.suffix, self.template.suffix.lower()):
            raise Refusal(f"{self.output}: a spreadsheet opens this workbook only if its name ends in {book.suffix}.")
        for path, others in ((self.output, ()), (self.audit, (self.output,))):
            for other in (self.template, self.results, *others):
                if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
                    raise Refusal(f"{path} would be written over {other}. Choose another name.")
            check_writable(path)

    def _write(self, book: Workbook, plan: Plan, files: dict[str, dict[str, str]]) -> None:
        by_sheet: dict[str, dict[Position, object]] = defaultdict(dict)
        for place, change in plan.changes.items():
            if change.value is not None or change.previous is not None:
                by_sheet[place.sheet][place.area.corner] = change.value
        for sheet, cells in by_sheet.items():
            book.set(sheet, cells)
        if self.recalculate_on_open:
            book.forget_results()
            book.recalculate_on_load()
        content = book.to_bytes()
        settings = {name: getattr(self, name) for name in _SETTINGS} | dict(self.reading)
        trail = audit_trail(self.audit, plan, files | {"output": fingerprint(self.output, content)}, settings)
        # The trail goes first, so that no filled workbook is ever without one.
        earlier = self.audit.read_bytes() if self.audit.exists() else None
        write_atomically(self.audit, trail)
        try:
            write_atomically(self.output, content)
        except BaseException:
            if earlier is None:
                self.audit.unlink()
            else:
                write_atomically(self.audit, earlier)
            raise

    def _notes(self, book: Workbook, plan: Plan) -> list[str]:
        notes = [f"Warning: {line}" for line in plan.failures("warning")]
        notes += [f"Waived: {line}" for line in plan.failures("waived")]
        replaced = [change for change in plan.changes.values() if change.previous not in (None, "", change.value)]
        if replaced:
            cleared = sum(change.value is None for change in replaced)
            notes.append(
                f"Earlier values replaced: {len(replaced) - cleared:,}. Cleared by a blank: {cleared:,}. "
                "The audit trail keeps them."
            )
        texts = [change for change in plan.changes.values() if isinstance(change.value, str) and change.entry.column]
        if texts:
            listed = ", ".join(f"{shown(change.value)} in {change.place}" for change in texts[:_TEXTS_LISTED])
            notes.append(f"Written as text, not as numbers: {listed}{', ...' * (len(texts) > _TEXTS_LISTED)}.")
        if has_formulas(book) and not self.recalculate_on_open:
            notes.append(
                "Warning: the workbook's own formulas still show their old results. Recalculate it once it is open "
                "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), or fill with --recalculate-on-open."
            )
        return notes
