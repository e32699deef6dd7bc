"""Allocate capital among the lines of a table of scenarios.

FILE is a CSV file or a workbook, with a row for each equally likely scenario and a column of losses for each line.
Titles, scenario numbers, dates and a row of totals are recognised and left out.

    xlrisk allocate scenarios.csv --level 99%
    xlrisk allocate model.xlsx --sheet Run --columns Motor,Property --level 0.995 -o capital.xlsx
"""

import argparse
import csv
import os
import re
import sys

from xlrisk.cli.table_flags import add_table_flags, open_table
from xlrisk.errors import Refusal, blame
from xlrisk.files import check_writable, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a CSV file or a workbook")
    parser.add_argument("--level", required=True, metavar="L", help="such as 0.99 or 99%%")
    parser.add_argument("--columns", metavar="A,B", help="the lines, by heading, letter or number; all if left out")
    parser.add_argument(
        "--principle", default="tvar", help="tvar (the default), cte, var, covariance, proportional or shapley"
    )
    parser.add_argument("-o", "--output", metavar="OUT", help="also write the result to a .csv or .xlsx file")
    add_table_flags(parser)


def _check_output(output: str, source: str) -> None:
    if not output.lower().endswith((".csv", ".xlsx")):
        raise Refusal(f"--output: {output} must end in .csv or .xlsx.")
    if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
        raise Refusal(f"--output: {output} is the table of scenarios itself. Choose another name.")
    check_writable(output)


def _column_names(text: str | None) -> list[str] | None:
    if text is None:
        return None
    names = [name for name in next(csv.reader([" ".join(text.split())], skipinitialspace=True), []) if name.strip()]
    if not names:
        raise Refusal("--columns: it is empty. Give headings such as Motor,Property.")
    return names


def run(arguments: argparse.Namespace) -> int:
    from xlrisk.capital.allocation import read_principle
    from xlrisk.models import readers
    from xlrisk.workbook.allocation_report import allocation_report

    with blame("--level"):
        level = readers.level(arguments.level)
    with blame("--principle"):
        principle = read_principle(arguments.principle)
    if arguments.output:
        _check_output(arguments.output, arguments.file)
    table = open_table(arguments.file, arguments)
    try:
        scenarios = table.scenarios(_column_names(arguments.columns))
    except Refusal as refusal:
        if arguments.columns is None and re.search("column .*eave it out", str(refusal)):
            raise Refusal(f"{refusal} --columns picks the lines.") from None
        raise
    report = allocation_report(scenarios, level, principle)
    if arguments.output:
        is_workbook = arguments.output.lower().endswith(".xlsx")
        write_atomically(arguments.output, report.workbook() if is_workbook else report.csv())
    print(report.text(), flush=True)
    for note in report.notes:
        print(f"Note: {note}", file=sys.stderr)
    return 0
