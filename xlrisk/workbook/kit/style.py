"""The house style: colours, number formats and the look of each kind of cell."""

from typing import Any

GENERAL = "General"
TEXT = "text"  # left-aligned, but not Excel's text format, which would stop a formula typed there from working
WHOLE = "#,##0"
AMOUNT = "#,##0.00"
PRECISE = "#,##0.0000"
PERCENT = "0.0%"
CHANCE = "0.000%"
LEVEL_FORMAT = "0.0#%"
SCIENTIFIC = "0.0E+00"

FONT = "Arial"
NAVY, INK, GREY, RULE, PALE = "#1F3A5F", "#222B36", "#66717E", "#D9DEE5", "#EEF2F7"
SERIES = ("#1F3A5F", "#2A9D8F", "#E0902B", "#B5473C", "#7B68AE", "#5B9BD5", "#8A9A3B", "#8C97A3")
ALARM = {"font_color": "#9C1C12", "bg_color": "#FDE4E1"}

COLUMN_WIDTH = 11.0  # characters
ROW_HEIGHT = 20  # pixels
A4 = 9  # the file format's code for that paper

_BASE = {"font_name": FONT, "font_size": 10, "font_color": INK, "valign": "vcenter"}
_RULED = {"bottom": 1, "bottom_color": RULE}
_ROLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"font_size": 18, "bold": True, "font_color": NAVY},
    "paragraph": {"text_wrap": True, "valign": "top"},
    "note": {"text_wrap": True, "valign": "top", "font_size": 9, "font_color": GREY},
    "remark": {"font_size": 9, "font_color": GREY, "indent": 1, "text_wrap": True},
    "banner": {"font_color": "#1B5E3B", "bg_color": "#E3F3EA", "indent": 1, "text_wrap": True},
    "heading": {"font_size": 12, "bold": True, "font_color": NAVY, "bottom": 2, "bottom_color": NAVY},
    "header": {"font_size": 9, "bold": True, "font_color": NAVY, "bg_color": PALE, "text_wrap": True},
    "header across": {"font_size": 9, "bold": True, "font_color": NAVY, "bg_color": PALE, "align": "center"},
    "body": _RULED,
    "long": _RULED | {"font_size": 9, "text_wrap": True, "align": "left"},
    "total": {"bold": True, "top": 1, "top_color": NAVY},
    "key": _RULED | {"bold": True, "font_color": NAVY, "bg_color": PALE},
    "input": {"font_color": "#0B3FC4", "bg_color": "#FFF9E3", "border": 1, "border_color": "#E6DAAE", "locked": False},
    "card": {"font_size": 18, "bold": True, "font_color": NAVY, "bg_color": PALE, "align": "center", "shrink": True},
    "card label": {"font_size": 9, "font_color": GREY, "bg_color": PALE, "align": "center", "valign": "bottom"},
}
_ROLES |= {f"{role} indented": _ROLES[role] | {"indent": 1} for role in ("body", "header")}


def cell_style(role: str, number_format: str = TEXT) -> dict[str, Any]:
    if number_format == TEXT:
        return _BASE | {"align": "left"} | _ROLES[role]
    # Amounts in whole currency units would otherwise show as ####.
    shrinks = number_format != GENERAL and "text_wrap" not in _ROLES[role]
    return _BASE | {"align": "right", "num_format": number_format, "shrink": shrinks} | _ROLES[role]


def pixels(width: float) -> int:
    """The width of a column of so many characters."""
    return round(width * 7) + 5


def chart_font(size: int = 9, colour: str = GREY, *, bold: bool = False) -> dict[str, Any]:
    return {"name": FONT, "size": size, "color": colour, "bold": bold}
