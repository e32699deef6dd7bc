"""Start-up, and the cost of a repeated call beside LibreOffice's own cost of making one."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Result
from tests.udfs.libreoffice.session import ABSENT, office_python, running_calc
from xlrisk_udfs.libreoffice.installation import InLibreOffice
from xlrisk_udfs.libreoffice.relay import Relay

PORTFOLIO = "portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=fgm(theta=0.8))"
CALLS = 2000
# Takes the relay's place, so that all the time of a recalculation is LibreOffice's.
IDLE_RELAY = "class Relay:\n    def __init__(self, *_): pass\n    def ask(self, *_): return 1.0\n"


def _process_seconds(code: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return time.perf_counter() - start


def _first_formula(name: str, risk: str, tvar: float) -> Result:
    formula = f"import xlrisk_udfs; assert abs(xlrisk_udfs.XR_TVAR({risk!r}, 0.99) - {tvar}) < 1e-6"
    runs = [(_process_seconds("import numpy, scipy.special"), _process_seconds(formula)) for _ in range(15)]
    peer, ours = map(min, zip(*runs, strict=True))
    detail = f"{ours:.2f} s against {peer:.2f} s"
    return Result(
        f"First formula of a fresh process, {name}", "importing numpy and scipy.special", peer / ours, 1 / 1.5, detail
    )


def _seconds_in_calc(profile: Path) -> float:
    with running_calc(profile) as calc:
        calc("open")
        calc("type", {"B1": PORTFOLIO, **{f"A{row}": "=XR_TVAR(B1;0.99)" for row in range(1, CALLS + 1)}})
        assert isinstance(calc("read", f"A{CALLS}")[0][0], float)
        return min(calc("calculate_all") for _ in range(5)) / CALLS


def _seconds_through_relay(log: Path) -> float:
    relay = Relay(sys.executable, str(log))
    times = []
    for _ in range(5):
        start = time.perf_counter()
        for _ in range(CALLS):
            result = relay.ask("XR_TVAR", (PORTFOLIO, 0.99))
        times.append(time.perf_counter() - start)
    relay.stop()
    assert isinstance(result, float)
    return min(times) / CALLS


def _repeated_call() -> Result:
    job, peer = "A repeated call, through the relay and the worker", "LibreOffice calling a function that does nothing"
    if office_python() is None:
        return Result(job, peer, None, 1, ABSENT)
    with tempfile.TemporaryDirectory() as folder:
        installation = InLibreOffice(Path(folder))
        installation.install(sys.executable)
        whole = _seconds_in_calc(installation.place)
        ours = _seconds_through_relay(Path(folder, "benchmark.log"))
        (installation.folder / "relay.py").write_text(IDLE_RELAY)
        overhead = _seconds_in_calc(installation.place)
    detail = f"{ours * 1e6:.0f} µs against {overhead * 1e6:.0f} µs; a whole cell takes {whole * 1e6:.0f} µs"
    return Result(job, peer, overhead / ours, 1, detail)


def run() -> Iterator[Result]:
    yield _first_formula("FGM lines", PORTFOLIO, 20.957255)
    yield _first_formula("a lognormal line", "lognormal(mu=0, sigma=1)", 15.227960)
    yield _repeated_call()
