"""Native charts in the house style."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from xlrisk.workbook.addresses import Place
from xlrisk.workbook.kit import style

Kind: TypeAlias = Literal["line", "scatter", "points", "column", "stacked", "bar", "tornado"]

_TYPES: dict[Kind, dict[str, str]] = {
    "line": {"type": "line"},
    "scatter": {"type": "scatter", "subtype": "straight"},
    "points": {"type": "scatter"},
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "bar": {"type": "bar"},
    "tornado": {"type": "bar", "subtype": "stacked"},
}


@dataclass(frozen=True)
class Axis:
    title: str | None = None
    format: str | None = None
    least: float | None = None
    most: float | None = None
    log: bool = False

    def options(self, *, gridlines: bool) -> dict[str, Any]:
        return ({"num_format": self.format} if self.format else {}) | {
            "name": self.title,
            "name_font": style.chart_font(),
            "num_font": style.chart_font(),
            "min": self.least,
            "max": self.most,
            "log_base": 10 if self.log else None,
            "label_position": "low",
            "major_tick_mark": "none",
            "line": {"none": True} if gridlines else {"color": style.GREY},
            "major_gridlines": {"visible": gridlines, "line": {"color": style.RULE, "width": 0.5}},
        }


def source(place: Place) -> list[Any]:
    """Cells as XlsxWriter takes them."""
    return [place.sheet, *(index - 1 for index in place.area)]


def _look(kind: Kind, colour: str, points: int, is_dashed: bool) -> dict[str, Any]:
    if is_dashed:
        return {"line": {"color": colour, "width": 1.25, "dash_type": "dash"}, "marker": {"type": "none"}}
    if _TYPES[kind]["type"] in ("column", "bar"):
        return {"fill": {"color": colour}, "border": {"none": True}, "gap": 60, "invert_if_negative": False}
    dot = {"type": "circle", "size": 4, "fill": {"color": colour}, "border": {"color": colour}}
    if kind == "points":
        return {"marker": dot}
    return {"line": {"color": colour, "width": 2}, "marker": dot if points <= 12 else {"type": "none"}}


def new_chart(
    writer: Any,
    kind: Kind,
    title: str,
    x: Place,
    series: Sequence[tuple[str | Place, Place]],
    across: Axis,
    up: Axis,
    colours: Sequence[str],
    dashed: Sequence[int],
) -> Any:
    """`across` is the axis of `x`, and `up` that of the values, even in a bar chart, which lies on its side."""
    chart = writer.add_chart(_TYPES[kind])
    for index, (label, values) in enumerate(series):
        named = {"name": source(label) if isinstance(label, Place) else label}
        look = _look(kind, colours[index % len(colours)], x.area.size, index in dashed)
        chart.add_series(named | {"categories": source(x), "values": source(values)} | look)
    is_on_its_side = _TYPES[kind]["type"] == "bar"
    axes = [across.options(gridlines=False) | {"reverse": is_on_its_side}, up.options(gridlines=True)]
    if is_on_its_side:
        axes[1]["label_position"] = "high"
        axes.reverse()
    chart.set_x_axis(axes[0])
    chart.set_y_axis(axes[1])
    chart.set_title({"name": title, "name_font": style.chart_font(10, style.NAVY, bold=True)})
    chart.set_legend({"position": "bottom", "font": style.chart_font()} if len(series) > 1 else {"none": True})
    chart.set_chartarea({"border": {"color": style.RULE}})
    chart.show_hidden_data()
    return chart
