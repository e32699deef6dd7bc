"""Just enough XML to read and change parts as text, so that whatever is not changed keeps its bytes."""

import re
from collections.abc import Iterator

PREFIX = r"(?:[\w.-]+:)?"

_ATTRIBUTE = re.compile(r"""([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_ESCAPED = re.compile(r"<!\[CDATA\[(.*?)\]\]>|&(#x[0-9A-Fa-f]{1,6}|#[0-9]{1,7}|lt|gt|amp|quot|apos);", re.S)
_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_CODED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TO_CODE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_PHONETIC = re.compile(rf"<{PREFIX}rPh\b.*?</{PREFIX}rPh>", re.S)


def _character(match: re.Match[str]) -> str:
    if match[1] is not None:
        return match[1]
    name = match[2]
    return _ENTITIES.get(name) or chr(min(int(name[2:], 16) if name[1] == "x" else int(name[1:]), 0x10FFFF))


def unescape(text: str) -> str:
    return _ESCAPED.sub(_character, text) if "&" in text or "<" in text else text


def escape(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def read_text(markup: str) -> str:
    """A cell's text, in which characters that XML forbids are written like _x000B_."""
    text = unescape(markup.replace("\r\n", "\n"))
    if "_x" not in text:
        return text
    decoded = _CODED.sub(lambda match: chr(int(match[1], 16)), text)
    return decoded.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def write_text(text: str) -> str:
    return escape(_TO_CODE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))


def attributes(markup: str) -> dict[str, str]:
    return {name: unescape(double or single) for name, double, single in _ATTRIBUTE.findall(markup)}


def write_attributes(named: dict[str, str]) -> str:
    return "".join(f' {name}="{escape(value).replace(chr(34), "&quot;")}"' for name, value in named.items())


def element(name: str) -> re.Pattern[str]:
    """Matches an element that never holds another of its name. Group 1 is its attributes, and 2 its content."""
    return re.compile(
        rf"""<{PREFIX}{name}((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(?:/>|>(.*?)</{PREFIX}{name}\s*>)""", re.S
    )


def elements(name: str, markup: str) -> Iterator[tuple[dict[str, str], str]]:
    return ((attributes(match[1]), match[2] or "") for match in element(name).finditer(markup))


def is_true(value: str | None) -> bool:
    return value in ("1", "true")


_RUN = element("t")


def rich_text(markup: str) -> str:
    """The text of a shared or inline string, without its fonts and reading aids."""
    return "".join(read_text(text) for _, text in _RUN.findall(_PHONETIC.sub("", markup)))
