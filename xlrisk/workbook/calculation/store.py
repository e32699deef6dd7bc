"""Puts fresh values into a workbook's cells and charts."""

from collections import defaultdict

from xlrisk.workbook.addresses import Position
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation.charts import refresh_charts
from xlrisk.workbook.calculation.engine import calculate, storable
from xlrisk.workbook.calculation.outcome import Calculation
from xlrisk.workbook.sheet import Edit
from xlrisk.workbook.values import Result

_SPILL_METADATA = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    '<metadata xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" '
    'xmlns:xda="http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray">'
    '<metadataTypes count="1"><metadataType name="XLDAPR" minSupportedVersion="120000" copy="1" pasteAll="1" '
    'pasteValues="1" merge="1" splitFirst="1" rowColShift="1" clearFormats="1" clearComments="1" assign="1" '
    'coerce="1" cellMeta="1"/></metadataTypes>'
    '<futureMetadata name="XLDAPR" count="1"><bk><extLst><ext uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}">'
    '<xda:dynamicArrayProperties fDynamic="1" fCollapsed="0"/></ext></extLst></bk></futureMetadata>'
    '<cellMetadata count="1"><bk><rc t="1" v="0"/></bk></cellMetadata></metadata>'
)


def _spill_mark(book: Workbook) -> str | None:
    """The index of the metadata that marks a formula as spilling. With None it becomes an array of fixed size."""
    if not book.linked("sheetMetadata"):
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
        book.package.add(book.part, "metadata.xml", "sheetMetadata", content_type, _SPILL_METADATA)
    return "1" if "cellMetadata" in book.package.text(book.linked("sheetMetadata")[0]) else None


def recalculate(book: Workbook) -> Calculation:
    """Calculate a workbook and store the values in it. A formula that could not be calculated is left as #N/A."""
    calculation = calculate(book)
    edits: dict[str, dict[Position, Edit]] = defaultdict(dict)
    for (sheet, position), value in calculation.fresh.items():
        edits[sheet][position] = Result(storable(value))
    for (sheet, position), area in calculation.extents.items():
        stored, value = book.sheet(sheet).formulas[position].area, storable(calculation.fresh[sheet, position])
        if area != stored and (stored or area.size > 1):
            edits[sheet][position] = Result(value, area, None if stored else _spill_mark(book))
    for sheet, changes in edits.items():
        book.edit(sheet, changes)
    refresh_charts(book)
    if any(problem.kind == "unsupported" for problem in calculation.problems):
        book.recalculate_on_load()
    if book.linked("pivotCacheDefinition"):
        calculation.notes.append("Pivot tables keep their old values until they are refreshed in a spreadsheet.")
    return calculation
