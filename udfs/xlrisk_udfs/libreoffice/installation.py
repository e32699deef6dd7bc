"""Puts the functions into a LibreOffice profile, and takes them out."""

import json
import re
import shutil
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from xml.sax.saxutils import escape

from xlrisk.errors import Refusal
from xlrisk.files import write_atomically
from xlrisk.formulas.registry import functions
from xlrisk.version import __version__
from xlrisk_udfs.findings import Finding
from xlrisk_udfs.libreoffice import checks, office

_ENTRY = '<library:element library:name="xlrisk"/>'
_END = "</library:library>"
_FORWARDER = """
Function {name}(ParamArray cells())
    {name} = XlriskAsk("{name}", cells)
End Function
"""


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _basic_module() -> str:
    code = _source("forwarders.bas") + "".join(_FORWARDER.format(name=name) for name in functions())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="xlrisk" '
        f'script:language="StarBasic">{escape(code)}</script:module>'
    )


class InLibreOffice:
    """Calc looks for a formula's function in the Basic library Standard alone, so the forwarders join that."""

    host = "LibreOffice"

    def __init__(self, profile: Path | None = None) -> None:
        self.place = profile or office.default_profile()
        self.folder = self.place / "user/xlrisk"
        self.module = self.place / "user/basic/Standard/xlrisk.xba"
        self.index = self.module.with_name("script.xlb")

    def _files(self, interpreter: str) -> dict[Path, str]:
        return {
            self.folder / "settings.json": json.dumps({"interpreter": interpreter, "version": __version__}),
            **{self.folder / name: _source(name) for name in ("component.py", "preflight.py", "relay.py")},
            self.module: _basic_module(),
        }

    def _index_without_entry(self) -> str:
        return re.sub(rf" ?{re.escape(_ENTRY)}\r?\n?", "", self.index.read_bytes().decode())

    def host_is_found(self) -> bool:
        return office.find_program() is not None

    def is_present(self) -> bool:
        return self.folder.exists() or self.module.exists() or self._is_listed()

    def install(self, interpreter: str) -> None:
        if not self.index.exists():
            office.run(self.place, "--terminate_after_init")
        if not self.index.exists() or _END not in (index := self._index_without_entry()):
            raise Refusal(f"{self.index} is missing or damaged. Start LibreOffice once, close it, and try again.")
        self.folder.mkdir(exist_ok=True)
        for path, text in self._files(interpreter).items():
            write_atomically(path, text.encode())
        write_atomically(self.index, index.replace(_END, f" {_ENTRY}\n{_END}").encode())

    def uninstall(self) -> bool:
        found = self.is_present()
        if self._is_listed():
            write_atomically(self.index, self._index_without_entry().encode())
        self.module.unlink(missing_ok=True)
        (self.place / "user/pack/basic/Standard/xlrisk.pack").unlink(missing_ok=True)  # the office's own backup
        if self.folder.exists():
            shutil.rmtree(self.folder)
        return found

    def _is_listed(self) -> bool:
        return self.index.exists() and _ENTRY.encode() in self.index.read_bytes()

    def _settings(self) -> dict[str, str] | None:
        """The interpreter and version that were installed, or None if a part is missing."""
        try:
            settings = json.loads((self.folder / "settings.json").read_bytes())
            settings = {name: str(settings[name]) for name in ("interpreter", "version")}
        except (OSError, ValueError, LookupError, TypeError):
            return None
        return settings if self._is_listed() and all(path.exists() for path in self._files("")) else None

    def check(self) -> Iterator[Finding]:
        if (settings := self._settings()) is None:
            yield Finding("Functions", f"not installed in {self.place}.", "Run: xlrisk install libreoffice")
            return
        yield Finding("Functions", f"installed in {self.place}.")
        names = re.findall(r"^Function (XR_\w+)", self.module.read_text(encoding="utf-8"), re.MULTILINE)
        yield from checks.check_profile(self.place, settings, names)
