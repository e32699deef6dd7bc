"""A file of finished scenarios, from which a sweep that was stopped in any way goes on."""

import json
from contextlib import suppress
from pathlib import Path

from xlrisk.files import write_atomically
from xlrisk.workbook.sweep.job import Outcome


class Journal:
    """It stands beside the results. One from another workbook or for other outputs is started afresh."""

    def __init__(self, results: Path, fingerprint: str) -> None:
        self.path = results.with_name(f"{results.name}.progress")
        self.outcomes: dict[str, Outcome] = {}
        lines = self.path.read_text("ascii", "replace").splitlines() if self.path.is_file() else []
        for line in lines[1:] if lines[:1] == [fingerprint] else ():
            with suppress(ValueError, TypeError):  # the last line may have been cut short
                key, values, problem = json.loads(line)
                self.outcomes[key] = Outcome(dict(values), problem)
        kept = "".join(_line(key, outcome) for key, outcome in self.outcomes.items())
        write_atomically(self.path, f"{fingerprint}\n{kept}".encode())

    def add(self, key: str, outcome: Outcome) -> None:
        self.outcomes[key] = outcome
        with self.path.open("a", encoding="ascii") as file:
            file.write(_line(key, outcome))

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def _line(key: str, outcome: Outcome) -> str:
    return json.dumps([key, *outcome]) + "\n"
