"""A workbook's zip file and its parts."""

import io
import os
import posixpath
import re
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.workbook.markup import attributes, element, elements

CONTENT_TYPES = "[Content_Types].xml"
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_OLE_FILE = bytes.fromhex("d0cf11e0a1b11ae1")
_SAVE_AS = "Save it as an Excel workbook (.xlsx or .xlsm)."


class Link(NamedTuple):
    """A relationship from one part to another. `kind` is the last word of its type."""

    id: str
    kind: str
    part: str


def _links_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _unpack(content: bytes, label: str) -> dict[str, bytes]:
    if not content:
        raise Refusal(f"{label} is empty, not a workbook.")
    if content.startswith(_OLE_FILE):
        raise Refusal(f"{label} is an old .xls workbook, or has a password. Save it as .xlsx, with no password.")
    if not content.startswith(b"PK"):
        raise Refusal(f"{label} is not a workbook. {_SAVE_AS}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            if len(entries) > limits.WORKBOOK_PARTS:
                raise Refusal(f"{label} has {len(entries):,} parts. The limit is {limits.WORKBOOK_PARTS:,}.")
            if (size := sum(entry.file_size for entry in entries)) > limits.WORKBOOK_BYTES:
                raise Refusal(
                    f"{label} unpacks to {size / 2**20:,.0f} MB, "
                    f"and the limit is {limits.WORKBOOK_BYTES // 2**20:,} MB. Move large tables to a CSV file."
                )
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
                raise Refusal(f"{label} is compressed in a way that no spreadsheet reads. {_SAVE_AS}")
            # Asking for the declared size bounds the work even if the declaration is false.
            return {e.filename.replace("\\", "/"): archive.open(e).read(e.file_size + 1) for e in entries}
    except Refusal:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise Refusal(f"{label} is damaged or incomplete. Open it in a spreadsheet and save it again.") from None


class Package:
    """The unpacked parts, in their order. `label` names the file in messages."""

    def __init__(self, parts: dict[str, bytes], label: str) -> None:
        self.parts = parts
        self.label = label

    @classmethod
    def open(cls, source: str | os.PathLike[str] | bytes) -> "Package":
        if isinstance(source, bytes):
            return cls(_unpack(source, "the file"), "the file")
        path, label = Path(source), os.fspath(source)
        if not path.is_file():
            raise Refusal(f"{label} {'is not a file' if path.exists() else 'does not exist'}. Give a workbook's name.")
        if path.stat().st_size > limits.WORKBOOK_BYTES:
            raise Refusal(f"{label} is larger than the limit of {limits.WORKBOOK_BYTES // 2**20:,} MB.")
        try:
            return cls(_unpack(path.read_bytes(), label), label)
        except PermissionError:
            raise Refusal(f"{label} can't be read: another program has locked it, or it is not yours.") from None

    def workbook_part(self) -> str:
        main = next((link.part for link in self.links("") if link.kind == "officeDocument"), "")
        if main.endswith(".bin"):
            raise Refusal(f"{self.label} is a binary workbook (.xlsb). {_SAVE_AS}")
        if self.parts.get("mimetype", b"").startswith(b"application/vnd.oasis"):
            raise Refusal(f"{self.label} is an OpenDocument file. {_SAVE_AS}")
        if main not in self.parts or not re.search(r"<(\w+:)?workbook\b", self.text(main)):
            raise Refusal(f"{self.label} is not a workbook. {_SAVE_AS}")
        return main

    def damaged(self, cause: str) -> Refusal:
        return Refusal(f"{self.label} is damaged: {cause}. Open it in a spreadsheet and save it again.")

    def text(self, part: str) -> str:
        if part not in self.parts:
            raise self.damaged(f"{part} is missing")
        content = self.parts[part]
        declared = re.match(rb"""(<\?xml[^>]*encoding=["'])([\w-]+)""", content)
        encoding = (
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else declared[2].decode() if declared else "utf-8"
        )
        try:
            text = content.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            raise self.damaged(f"{part} is not readable text") from None
        if encoding.lower() == "utf-8":
            return text
        return re.sub(r"""\A(<\?xml[^>]*encoding=["'])[\w-]+""", r"\1UTF-8", text)

    def write(self, part: str, text: str) -> None:
        self.parts[part] = text.encode()

    def links(self, part: str) -> list[Link]:
        """The parts that a part refers to. The part "" is the package itself."""
        if _links_part(part) not in self.parts:
            return []
        return [
            Link(link.get("Id", ""), link.get("Type", "").rpartition("/")[2], self._target(part, link))
            for link, _ in elements("Relationship", self.text(_links_part(part)))
            if link.get("TargetMode") != "External"
        ]

    def _target(self, source: str, link: dict[str, str]) -> str:
        name = posixpath.normpath(posixpath.join("/", posixpath.dirname(source), link.get("Target", ""))).lstrip("/")
        if name in self.parts:
            return name
        return next((part for part in self.parts if part.lower() == unquote(name).lower()), name)

    def add(self, source: str, name: str, kind: str, content_type: str, text: str, link_id: str = "") -> None:
        """Add a part in the folder of `source`, which refers to it."""
        part = posixpath.join(posixpath.dirname(source), name)
        self.write(part, text)
        self._append(CONTENT_TYPES, f'Override PartName="/{part}" ContentType="{content_type}"')
        link = f'Id="{link_id or "xlrisk" + kind}" Type="{RELATIONSHIPS}/{kind}" Target="{name}"'
        self._append(_links_part(source), f"Relationship {link}")

    def _append(self, part: str, tag: str) -> None:
        self.write(part, re.sub(r"</(\w+:)?\w+>\s*\Z", lambda end: f"<{end[1] or ''}{tag}/>{end[0]}", self.text(part)))

    def remove(self, source: str, link: Link) -> None:
        """Remove a part, and the relationship of `source` to it."""
        self.parts.pop(link.part, None)
        self._drop(CONTENT_TYPES, "Override", "PartName", f"/{link.part}")
        self._drop(_links_part(source), "Relationship", "Id", link.id)

    def _drop(self, part: str, tag: str, attribute: str, value: str) -> None:
        def kept(match: re.Match[str]) -> str:
            return "" if attributes(match[1]).get(attribute) == value else match[0]

        self.write(part, element(tag).sub(kept, self.text(part)))

    def to_bytes(self, *, compressed: bool = True) -> bytes:
        """The zip file. Its dates are fixed, so equal parts give an equal file."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in self.parts.items():
                method = zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
                archive.writestr(zipfile.ZipInfo(name), content, method, compresslevel=4)
        return buffer.getvalue()
