"""Check the installation, and give the remedy for each fault.

Excel or LibreOffice is started to calculate some formulas with known answers.
"""

import argparse
import platform
import sys

from xlrisk.cli.hosts import add_host_arguments, chosen_installations
from xlrisk.version import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_host_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from xlrisk_udfs.findings import own_findings

    installations = chosen_installations(arguments)
    # One working spreadsheet is enough: the other is at fault only if it has xlrisk too.
    used = [installation for installation in installations if installation.is_present()] or installations
    sections = {f"xlrisk {__version__}, Python {platform.python_version()} ({sys.executable})": own_findings()}
    sections |= {installation.host: installation.check() for installation in used}
    faults = 0
    for heading, findings in sections.items():
        print(heading, flush=True)
        for finding in findings:
            print(f"  {'FAULT' if finding.remedy else 'ok':5}  {finding.subject}: {finding.text}", flush=True)
            if finding.remedy:
                faults += 1
                print(f"         {finding.remedy}")
    for installation in installations:
        if installation not in used:
            print(f"{installation.host} is here without xlrisk. `xlrisk install` adds it.")
    if not installations:
        print("Neither Excel for Windows nor LibreOffice was found. `xlrisk calc` recalculates without them.")
    print(f"{faults} fault{'s' * (faults > 1)} found." if faults else "No fault found.")
    return 1 if faults else 0
