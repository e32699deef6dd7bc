"""`xlrisk calc` on each template in a fresh process, after one input changes, beside the import of the usual stack."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Result
from xlrisk.workbook.templates import templates

_PEER = "import numpy, scipy.stats, pandas"
_CALC = "import sys, xlrisk.cli; sys.exit(xlrisk.cli.main())"


def _process_seconds(code: str, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        for name, template in templates().items():
            path = Path(folder, f"{name}.xlsx")
            path.write_bytes(template.build())
            label, value = next(iter(template.sample.items()))
            command = "calc", str(path), "--set", f"{label}={value}", "-o", str(path.with_stem("changed"))
            # In turns, so that a change in the machine's load falls on both.
            pairs = [(_process_seconds(_PEER), _process_seconds(_CALC, *command)) for _ in range(5)]
            peer, own = map(statistics.median, zip(*pairs, strict=True))
            detail = f"{own:.2f} s against {peer:.2f} s"
            yield Result(
                f"Template {name}, from cold", "importing numpy, scipy.stats, pandas", peer / own, 1 / 3, detail
            )
