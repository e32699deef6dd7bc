"""The flags of every command that reads a table file."""

import argparse
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xlrisk.workbook.table_files import TableFile


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table", "Each is found from the file unless that is ambiguous.")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--separator", metavar="CHARACTER", help='between cells of a CSV: "," ";" "|" tab or space')
    group.add_argument("--decimal", metavar="MARK", help='the decimal mark of numbers in text: "." or ","')
    group.add_argument("--encoding", metavar="NAME", help="of a CSV that is not Unicode, such as cp1250")


def open_table(
    path: str | os.PathLike[str], arguments: argparse.Namespace, usual_sheet: str = "Scenarios"
) -> "TableFile":
    from xlrisk.workbook.table_files import read_table

    flags = {name: getattr(arguments, name) for name in ("sheet", "separator", "decimal", "encoding")}
    return read_table(path, usual_sheet=usual_sheet, **flags)
