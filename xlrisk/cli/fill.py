"""Fill a regulatory workbook that is laid out with row and column codes.

RESULTS is a CSV file, or a workbook's Report sheet, headed Template, Row, Column, Value. A workbook is recalculated
first. Only the target cells change. A missing, ambiguous or barred code, a formula in a target, a refusal or a broken
rule is listed, and nothing is written. A further column headed Block picks among tables repeated per line or basis,
by a heading's text or by a place such as #2.

  xlrisk fill templates.xlsx --from solvency.xlsx -o filled.xlsx
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from xlrisk.cli.calc import add_set_argument, assignments
from xlrisk.cli.table_flags import add_table_flags
from xlrisk.errors import blame

_PROBLEMS_LISTED = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("template", metavar="TEMPLATE", type=Path, help="EIOPA's workbook, or your own")
    add("--from", dest="results", metavar="RESULTS", type=Path, required=True, help="a CSV file or a workbook")
    add("-o", "--output", metavar="OUT", type=Path, required=True, help="where to write the filled copy")
    add("--audit", metavar="FILE", type=Path, help="the audit trail, .json or .csv (default: OUT with .audit.json)")
    add_set_argument(parser)
    add("--only", action="append", default=[], metavar="CODES", help="fill only these templates: S.25.01,S.28.01")
    add("--block", metavar="NAME", help="fill this one of the results' blocks, where the workbook has room for one")
    add("--on", action="append", default=[], metavar="TEMPLATE=SHEET", help="the sheet of a template with no title")
    add("--waive", action="append", default=[], metavar="RULES", help="go on although these are broken: BV1434,BV1421")
    add("--rounded-to", metavar="UNIT", help="the rounding that rules allow for (default: the last digit given)")
    add("--recalculate-on-open", action="store_true", help="also drop the old results of the workbook's own formulas")
    add_table_flags(parser)


def _items(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]


def run(arguments: argparse.Namespace) -> int:
    from xlrisk.models.readers import non_negative
    from xlrisk.workbook.filling.job import Filling

    with blame("--rounded-to"):
        rounded_to = None if arguments.rounded_to is None else non_negative(arguments.rounded_to)
    filling = Filling(
        arguments.template,
        arguments.results,
        arguments.output,
        arguments.audit or arguments.output.parent / f"{arguments.output.stem}.audit.json",
        inputs=assignments("--set", arguments.set),
        only=_items(arguments.only),
        block=arguments.block,
        sheets=assignments("--on", arguments.on),
        waived=_items(arguments.waive),
        rounded_to=rounded_to,
        recalculate_on_open=arguments.recalculate_on_open,
        reading={name: getattr(arguments, name) for name in ("sheet", "separator", "decimal", "encoding")},
    )
    plan, notes = filling.run()
    if count := len(plan.problems):
        more = [f"and {count - _PROBLEMS_LISTED:,} more"] if count > _PROBLEMS_LISTED else []
        heading = f"xlrisk: nothing was written, for {count:,} {'reason' if count == 1 else 'reasons'}:"
        print(heading, *plan.problems[:_PROBLEMS_LISTED], *more, *notes, sep="\n  ", file=sys.stderr)
        return 1
    written = Counter(place.sheet for place, change in plan.changes.items() if change.value is not None)
    for sheet, cells in written.items():
        print(f"{sheet}: {cells:,} {'value' if cells == 1 else 'values'}")
    holding = sum(outcome == "holds" for _, outcome in plan.checks)
    print(f"Rules that hold: {holding} of the {len(plan.checks)} whose cells are all given.", *notes, sep="\n")
    print(f"Wrote {filling.output} and {filling.audit}")
    return 0
