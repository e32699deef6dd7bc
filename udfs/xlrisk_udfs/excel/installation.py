"""Puts the add-in where Excel for Windows loads it, and takes it out. It needs no administrator and no registry key."""

import locale
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from xlrisk.errors import Refusal
from xlrisk.files import write_atomically
from xlrisk.workbook.book import Workbook
from xlrisk_udfs.excel import checks, windows
from xlrisk_udfs.excel.addin import build_addin
from xlrisk_udfs.excel.macro_workbook import SETTINGS_SHEET
from xlrisk_udfs.findings import Finding

ADDIN_NAME = "xlrisk_addin.xlam"


class InExcel:
    """Excel opens whatever is in XLSTART, and trusts that folder by default."""

    host = "Excel"

    def __init__(self) -> None:
        self.place = Path(os.environ["APPDATA"], "Microsoft/Excel/XLSTART", ADDIN_NAME)
        self.stray_copy = Path(os.environ["APPDATA"], "Microsoft/AddIns", ADDIN_NAME)
        # Tells macro workbooks from other machines which Python to use here.
        self.machine_settings = Path(os.environ["USERPROFILE"], ".xlrisk/xlrisk.conf")

    def host_is_found(self) -> bool:
        return windows.has_excel()

    def is_present(self) -> bool:
        return self.place.exists() or self.machine_settings.exists()

    def install(self, interpreter: str) -> None:
        interpreter = windows.reachable_path(interpreter)
        content = build_addin(interpreter)
        for path in (self.place, self.machine_settings):
            path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_atomically(self.place, content)
        except Refusal as refusal:
            raise Refusal(f"Close Excel and try again. {refusal}") from None
        write_atomically(self.machine_settings, f'"INTERPRETER_WIN","{interpreter}"\r\n'.encode(locale.getencoding()))

    def uninstall(self) -> bool:
        found = self.is_present()
        try:
            self.place.unlink(missing_ok=True)
        except PermissionError:
            raise Refusal(f"{self.place} is in use. Close Excel and try again.") from None
        self.machine_settings.unlink(missing_ok=True)
        with suppress(OSError):  # it is absent, or holds files of the user's
            self.machine_settings.parent.rmdir()
        return found

    def _settings(self) -> dict[str, str] | None:
        """What the add-in was built with, or None if it is absent or damaged."""
        try:
            cells = dict(Workbook(self.place).sheet(SETTINGS_SHEET).cells())
        except Refusal:
            return None
        return {str(key): str(cells.get((row, 2), "")) for (row, column), key in cells.items() if column == 1}

    def check(self) -> Iterator[Finding]:
        if (settings := self._settings()) is None:
            yield Finding("Add-in", f"{self.place} is missing or damaged.", checks.INSTALL_AGAIN)
            return
        yield Finding("Add-in", f"installed as {self.place}.")
        if self.stray_copy.exists():
            yield Finding("Add-in", "Excel can't load two files of one name.", f"Delete {self.stray_copy}.")
        yield from checks.check_addin(self.place, settings)
