"""Recalculate a workbook with no Excel, store the values and print the results.

Everything else in the file is kept. Refusals, errors and formulas that can't be calculated are listed by cell, and
the exit status is then 1.

  xlrisk calc fgm.xlsx --set theta=0.3 --set level=99.5% -o stressed.xlsx
"""

import argparse
import sys
from pathlib import Path

from xlrisk.errors import Refusal, shown
from xlrisk.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("book", metavar="BOOK", help="an .xlsx or .xlsm workbook")
    parser.add_argument("-o", "--output", metavar="OUT", help="where to write it (default: over BOOK)")
    add_set_argument(parser)
    parser.add_argument("--all", action="store_true", help="print the value of every formula")


def add_set_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change an input: a name, a cell of one as in means[2], or Sheet!B2; a range takes a list, [2, 3]",
    )


def assignments(flag: str, texts: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not name or not equals:
            raise Refusal(f"{flag}: {shown(text)} is not NAME=VALUE.")
        if name.casefold() in map(str.casefold, pairs):
            raise Refusal(f"{flag}: {name} is given twice. Keep one.")
        pairs[name] = value
    return pairs


def run(arguments: argparse.Namespace) -> int:
    from xlrisk.workbook.book import Workbook
    from xlrisk.workbook.calculation import Problem, recalculate
    from xlrisk.workbook.calculation.outcome import problem_lines
    from xlrisk.workbook.named import set_inputs
    from xlrisk.workbook.summary import result_lines

    changes, book = assignments("--set", arguments.set), Workbook(arguments.book)
    output = arguments.output or arguments.book
    if Path(output).suffix.lower() not in (book.suffix, Path(arguments.book).suffix.lower()):
        raise Refusal(f"{output}: a spreadsheet opens this workbook only if its name ends in {book.suffix}.")
    check_writable(output)
    problems = [Problem(place, "input", message) for place, message in set_inputs(book, changes).items()]
    calculation = recalculate(book)
    book.save(output)
    print(*result_lines(calculation, everything=arguments.all), *calculation.notes, f"Wrote {output}", sep="\n")
    if problems := problems + calculation.problems:
        sys.stdout.flush()
        count = "1 cell needs" if len(problems) == 1 else f"{len(problems):,} cells need"
        print(f"xlrisk: {count} attention:", *problem_lines(problems), sep="\n  ", file=sys.stderr)
    return int(bool(problems))
