"""The choice of spreadsheet that install, uninstall and doctor share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from xlrisk.errors import Refusal

if TYPE_CHECKING:
    from xlrisk_udfs.hosts import Installation


def add_host_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "host", nargs="?", type=str.lower, choices=("excel", "libreoffice"), help="by default, each that is found"
    )
    parser.add_argument(
        "--profile", type=Path, metavar="FOLDER", help="a LibreOffice profile (UserInstallation) other than your own"
    )


def chosen_installations(arguments: argparse.Namespace, *, found_only: bool = True) -> "list[Installation]":
    from xlrisk_udfs.excel import windows
    from xlrisk_udfs.excel.installation import InExcel
    from xlrisk_udfs.libreoffice.installation import InLibreOffice

    if arguments.host == "excel":
        if arguments.profile:
            raise Refusal("--profile is for LibreOffice. Leave it out.")
        if not windows.is_windows():
            raise Refusal("the add-in needs Excel for Windows. To build its file here, run: xlrisk install -o FOLDER")
        return [InExcel()]
    if arguments.host or arguments.profile:
        return [InLibreOffice(arguments.profile)]
    possible: list[Installation] = [InExcel(), InLibreOffice()] if windows.is_windows() else [InLibreOffice()]
    return [installation for installation in possible if not found_only or installation.host_is_found()]
