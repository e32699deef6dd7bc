"""Functions that make text, and those that prepare text for formualizer's own."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import cycle
from typing import Any

from xlrisk import limits
from xlrisk.errors import shown
from xlrisk.workbook.calculation.exchange import Cells, Failure
from xlrisk.workbook.calculation.own.coercion import as_number, as_text
from xlrisk.workbook.calculation.syntax import Unsupported
from xlrisk.workbook.values import shown_value

_SCIENTIFIC = re.compile(r"0(?:\.(0+))?E\+(0+)", re.I)
_LITERAL = re.compile(r'"[^"]*"|\\.')
_DECORATION = re.compile(
    rf"({_LITERAL.pattern})|\[\$([^\]-]+)[^\]]*\]|(_.)|\[(?:black|blue|green|red|white|color\d+)\]|\*.", re.I
)
_PLAIN_SECTION = re.compile(r"[^0#?\[]*(?:[#,0]*(?:\.[0#]*)?,*[^0#?\[]*|\[h+\][:ms]*)", re.I)


def _joined(separators: Cells | None, skip_empty: Cells | None, *arrays: Cells | None) -> str:
    texts = [as_text(cell) for cells in arrays for cell in (cells.checked if cells else [None])]
    texts = [text for text in texts if text] if not skip_empty or skip_empty.checked[0] else texts
    between = cycle(map(as_text, separators.checked) if separators else [""])
    if len(text := "".join(texts[:1] + [next(between) + text for text in texts[1:]])) > limits.MODEL_TEXT:
        raise Failure("#VALUE!")
    return text


def _recased(case: Callable[[str], str], value: Any) -> str:
    return case(as_text(value))


def _text_only(value: Any) -> str:
    return value if isinstance(value, str) else ""


def _criterion(value: Any) -> Any:
    """A condition of SUMIF and its kin, with a percentage such as ">50%" written as a number."""
    if isinstance(value, str) and (match := re.fullmatch(r"([<>=]*)(.+%)", value)):
        with suppress(Failure):
            return f"{match[1]}{as_number(match[2]):.15g}"
    return value


def _always(text: str) -> str:
    """The format that shows any number as this text."""
    return ";".join([f'"{text}"'] * 3)


def _pattern(value: Any, given: Any) -> str:
    """A format of TEXT as formualizer can follow it. It would follow others wrongly, in silence."""
    pattern = as_text(given)
    is_number = type(value) in (int, float)
    if is_number and pattern.lower() in ("general", "@"):
        return _always(shown_value(value, 10))
    if is_number and (match := _SCIENTIFIC.fullmatch(pattern)):
        mantissa, _, exponent = f"{value:.{len(match[1] or '')}E}".partition("E")
        return _always(f"{mantissa}E{int(exponent):+0{len(match[2]) + 1}d}")
    pattern = _DECORATION.sub(lambda m: m[1] or (f'"{m[2]}"' if m[2] else " " if m[3] else ""), pattern)
    if is_number and not all(map(_PLAIN_SECTION.fullmatch, _LITERAL.sub("'", pattern).split(";"))):
        raise Unsupported(f"xlrisk does not have the format {shown(given)} for TEXT")
    return pattern


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "CONCAT": lambda *arrays: _joined(None, None, *arrays),
    "LOWER": partial(_recased, str.lower),
    "T": _text_only,
    "TEXTJOIN": _joined,
    "UPPER": partial(_recased, str.upper),
    "XLRISK.CRITERION": _criterion,
    "XLRISK.PATTERN": _pattern,
}
