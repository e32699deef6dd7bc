"""Put the XR_ functions into Excel for Windows or LibreOffice Calc.

It needs no administrator. Run it again after upgrading xlrisk or moving its Python.
"""

import argparse
import os
import sys
from pathlib import Path

from xlrisk.cli.hosts import add_host_arguments, chosen_installations
from xlrisk.errors import Refusal
from xlrisk.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_host_arguments(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PATH", help="only build the Excel add-in, as this .xlam or in this folder"
    )
    parser.add_argument("--interpreter", metavar="PYTHON", help="the Python that will calculate; by default this one")


def _build(arguments: argparse.Namespace) -> None:
    from xlrisk_udfs.excel import windows
    from xlrisk_udfs.excel.addin import build_addin
    from xlrisk_udfs.excel.installation import ADDIN_NAME

    if arguments.host == "libreoffice" or arguments.profile:
        raise Refusal("--output builds the add-in for Excel. LibreOffice has no such file: leave it out.")
    path = arguments.output / ADDIN_NAME if arguments.output.is_dir() else arguments.output
    if path.suffix.lower() != ".xlam":
        raise Refusal(f"{path} is neither a folder nor an .xlam file's name. Try -o {ADDIN_NAME}")
    interpreter = arguments.interpreter or windows.own_interpreter()
    if interpreter and not interpreter.isprintable():
        raise Refusal("--interpreter: the path has a control character. Put the path in single quotes.")
    write_atomically(path, build_addin(interpreter))
    print(f"Wrote {path}. It will start {interpreter or 'pythonw, from the PATH; --interpreter names another'}.")
    print(rf"Excel loads it from %APPDATA%\Microsoft\Excel\XLSTART, where it should be named {ADDIN_NAME}.")


def _interpreter(given: str | None) -> str:
    from xlrisk_udfs.findings import Finding, probe

    if given is None:
        return sys.executable
    # Not resolved: a virtual environment's python is a link, and works only by that name.
    if not os.path.isfile(path := os.path.abspath(given)):
        raise Refusal(f"--interpreter: {path} does not exist. Give the full path of a Python that has xlrisk.")
    if isinstance(problem := probe(path), Finding):
        raise Refusal(f"--interpreter: {problem.text.rstrip('.')}. {problem.remedy}")
    return path


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        _build(arguments)
        return 0
    if not (installations := chosen_installations(arguments)):
        raise Refusal("neither Excel for Windows nor LibreOffice was found. `xlrisk calc` recalculates without them.")
    interpreter = _interpreter(arguments.interpreter)
    for installation in installations:
        installation.install(interpreter)
        print(f"Installed for {installation.host}: {installation.place}")
    print("Close the spreadsheet and start it again. To confirm that the functions work, run: xlrisk doctor")
    return 0
