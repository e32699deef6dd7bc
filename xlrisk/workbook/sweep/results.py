"""A sweep's outcomes as a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from xlrisk.workbook.kit.draft import Content
from xlrisk.workbook.sweep.job import Outcome
from xlrisk.workbook.sweep.plan import Changes, Plan

NOT_RUN = Outcome({}, "not run")


@dataclass(frozen=True)
class Results:
    """With `numbers_only`, outputs that never hold a number are left out."""

    plan: Plan
    outputs: Sequence[str]
    outcomes: Mapping[str, Outcome]
    numbers_only: bool = False

    def outcome(self, changes: Changes) -> Outcome:
        return self.outcomes.get(self.plan.key(changes), NOT_RUN)

    def number(self, changes: Changes, column: str) -> float | None:
        outcome = self.outcome(changes)
        return value if isinstance(value := outcome.values.get(column), float) else None

    def output_of(self, column: str) -> str:
        return column if column in self.outputs else column.rpartition("[")[0]

    @cached_property
    def columns(self) -> list[str]:
        """Every output cell that some scenario filled."""
        cells = (cell for outcome in self.outcomes.values() for cell in outcome.values.items())
        found = {column for column, value in cells if isinstance(value, float) or not self.numbers_only}

        def order(column: str) -> tuple[int, list[int]]:
            output = self.output_of(column)
            return self.outputs.index(output), [int(index) for index in re.findall("[0-9]+", column[len(output) :])]

        return sorted(found, key=order)

    @cached_property
    def rows(self) -> list[list[Content]]:
        """A header, the workbook as it stands, and the scenarios."""
        rows: list[list[Content]] = [["Scenario", *self.plan.base, *self.columns, "Status"]]
        for name, changes in [("Base", {}), *self.plan.scenarios]:
            values, problem = self.outcome(changes)
            label = int(name) if self.plan.axes and name.isdigit() else name
            inputs = {**self.plan.base, **changes}.values()
            rows.append([label, *inputs, *map(values.get, self.columns), problem or "OK"])
        return rows

    @cached_property
    def problems(self) -> list[str]:
        """A line for each scenario that was refused."""
        return [
            f"{'scenario ' * bool(changes and self.plan.axes)}{name}: {outcome.problem}"
            for name, changes in [("the workbook as it stands", {}), *self.plan.scenarios]
            if (outcome := self.outcome(changes)).problem and outcome is not NOT_RUN
        ]

    @property
    def tally(self) -> str:
        outcomes = [self.outcome(changes) for _, changes in self.plan.scenarios]
        good, not_run = sum(not outcome.problem for outcome in outcomes), sum(o is NOT_RUN for o in outcomes)
        counts = {"refused": len(outcomes) - good - not_run, "not run": not_run}
        others = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        return f"{good:,} of {len(outcomes):,} scenarios calculated{others}."
