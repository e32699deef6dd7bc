"""List the templates, or write one as a calculated workbook.

xlrisk new fgm -o capital.xlsx
"""

import argparse
from pathlib import Path

from xlrisk.errors import Refusal
from xlrisk.files import check_writable, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("template", metavar="TEMPLATE", nargs="?", help="leave it out to list the templates")
    parser.add_argument("-o", "--output", metavar="FILE", help="where to write it (default: TEMPLATE.xlsx)")
    parser.add_argument("--macro", action="store_true", help="write an .xlsm that needs no add-in in Excel for Windows")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: argparse.Namespace) -> int:
    from xlrisk.workbook.templates import find_template, templates

    if not arguments.template:
        if arguments.output:
            raise Refusal(f"name the template to write: one of {', '.join(templates())}.")
        width = max(map(len, templates()))
        print(*(f"{name:{width}}  {template.summary}" for name, template in templates().items()), sep="\n")
        return 0
    template, suffix = find_template(arguments.template), ".xlsm" if arguments.macro else ".xlsx"
    path = Path(arguments.output or ".")
    path = path / f"{template.name}{suffix}" if path.is_dir() else path if path.suffix else path.with_suffix(suffix)
    if path.suffix.lower() == ".xlsm" != suffix:
        raise Refusal(f"{path}: a workbook with macros needs --macro. Add that, or end the name in .xlsx.")
    if path.suffix.lower() != suffix:
        raise Refusal(f"{path}: a spreadsheet opens this workbook only if its name ends in {suffix}.")
    check_writable(path)
    content = template.build()
    if arguments.macro:
        from xlrisk_udfs.excel.macro_workbook import macro_workbook

        content = macro_workbook(content)
    # An untouched copy of the template holds nothing of the user's.
    if path.exists() and not arguments.force and path.stat().st_size and path.read_bytes() != content:
        raise Refusal(f"{path} exists already. Choose another name with -o, or replace it with --force.")
    write_atomically(path, content)
    print(f"Wrote {path}")
    return 0
