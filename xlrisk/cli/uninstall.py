"""Take the XR_ functions out of Excel or LibreOffice."""

import argparse

from xlrisk.cli.hosts import add_host_arguments, chosen_installations


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_host_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    for installation in chosen_installations(arguments, found_only=False):
        outcome = "Removed from" if installation.uninstall() else "Nothing was installed for"
        print(f"{outcome} {installation.host}: {installation.place}")
    return 0
