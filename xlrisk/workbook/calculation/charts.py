"""A chart keeps a copy of the values that it draws, and previews and slides show that copy."""

import re

from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.markup import PREFIX, element
from xlrisk.workbook.values import shown_value

_SOURCE = re.compile(rf"<({PREFIX})(num|str|multiLvlStr)Ref>(.*?)</\1\2Ref>", re.S)
_CACHE = element("(?:num|str|multiLvlStr)Cache")
_LEVEL = element("lvl")
_MOST_POINTS = 1_048_576


def _place(book: Workbook, formula: str) -> Place | None:
    named = {name.name.casefold(): name.place for name in book.names}
    try:
        place: Place | None = Place.parse(formula)
    except ValueError:
        place = named.get(formula.rpartition("!")[2].casefold())
    return place if place and book.find_sheet(place.sheet) and place.area.size <= _MOST_POINTS else None


def _refreshed(book: Workbook, source: re.Match[str]) -> str:
    p, kind, content = source.groups()
    formula = element("f").search(content)
    if not formula or re.search(r"\[[1-9]", formula[2] or ""):  # the values of another workbook have not changed
        return source[0]
    place, cache = _place(book, markup.unescape(formula[2] or "")), ""
    # Where the cells can't be told the copy is dropped, and a spreadsheet makes a new one.
    if place and kind != "multiLvlStr":
        area = place.area
        points = "".join(
            f'<{p}pt idx="{(row - area.top) * area.shape[1] + column - area.left}">'
            f"<{p}v>{markup.write_text(shown_value(value))}</{p}v></{p}pt>"
            for (row, column), value in book.sheet(place.sheet).cells(area)
            if kind == "str" or isinstance(value, float)
        )
        code = stated[0] if kind == "num" and (stated := element("formatCode").search(content)) else ""
        cache = f'<{p}{kind}Cache>{code}<{p}ptCount val="{area.size}"/>{points}</{p}{kind}Cache>'
    rest = _CACHE.sub("", content[formula.end() :])
    return f"<{p}{kind}Ref>{content[: formula.end()]}{cache}{rest}</{p}{kind}Ref>"


def refresh_charts(book: Workbook) -> None:
    for part in list(book.package.parts):
        if re.search(r"(^|/)charts/chart\w*\.xml$", part):
            xml = book.package.text(part)
            if "/drawing/2014/chartex" in xml[:2000]:
                fresh = _LEVEL.sub("", xml) if element("f").search(xml) else xml
            else:
                fresh = _SOURCE.sub(lambda source: _refreshed(book, source), xml)
            if fresh != xml:
                book.package.write(part, fresh)
