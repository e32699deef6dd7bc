"""The doctor's checks of LibreOffice."""

import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

from xlrisk.errors import Refusal
from xlrisk.workbook.addresses import Area
from xlrisk.workbook.book import Workbook
from xlrisk_udfs import findings
from xlrisk_udfs.findings import Finding
from xlrisk_udfs.libreoffice import office

_REMEDY = (
    "Close LibreOffice wholly, since it loads the functions as it starts. Check that it has Python: on Debian and "
    "Ubuntu that is the package python3-uno. A Flatpak or Snap can't start xlrisk's Python."
)


def _calculated(profile: Path) -> Finding:
    with tempfile.TemporaryDirectory() as folder:
        known, calculated = Path(folder, "known.xlsx"), Path(folder, "calculated")
        findings.write_known_formulas(known)
        try:
            office.run(profile, "--convert-to", "xlsx", "--outdir", str(calculated), str(known))
        except Refusal as refusal:
            return Finding("Formulas", "they were not calculated.", str(refusal))
        if not (calculated / known.name).exists():
            return Finding("Formulas", "LibreOffice did not open a workbook.", "Close it, and check that it has Calc.")
        book = Workbook(calculated / known.name)
        rows = book.sheet(book.sheet_names[0]).values(Area.parse(findings.KNOWN_RANGE))
    return findings.known_formulas_finding([row[0] for row in rows], _REMEDY)


def check_profile(profile: Path, settings: dict[str, str], names: Collection[str]) -> Iterator[Finding]:
    if isinstance(versions := findings.probe(settings["interpreter"]), Finding):
        yield versions
        return
    yield Finding("Python", f"{settings['interpreter']} loads xlrisk.")
    yield findings.version_finding(settings["version"], versions["xlrisk"], names)
    yield _calculated(profile)
