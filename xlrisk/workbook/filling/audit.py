"""The audit trail of a filled workbook: JSON, or CSV if its name says so."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from xlrisk.version import __version__
from xlrisk.workbook.delimited import csv_bytes
from xlrisk.workbook.filling.plan import Plan


def fingerprint(path: Path, content: bytes | None = None) -> dict[str, str]:
    return {"file": str(path), "sha256": hashlib.sha256(path.read_bytes() if content is None else content).hexdigest()}


def _trail(plan: Plan, files: Mapping[str, dict[str, str]], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "version": f"xlrisk {__version__}",
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        **files,
        "settings": {name: value for name, value in settings.items() if value},
        "cells": [
            {
                "template": change.entry.template,
                "row": change.entry.row,
                "column": change.entry.column,
                "block": change.entry.block,
                "sheet": change.place.sheet,
                "cell": str(change.place.area),
                "value": change.value,
                "previous": change.previous,
                "origin": change.entry.origin,
            }
            for change in plan.changes.values()
        ],
        "rules": [
            {
                "rule": finding.rule.number,
                "says": finding.rule.says,
                "outcome": outcome,
                "detail": "; ".join(finding.failures),
            }
            for finding, outcome in plan.checks
        ],
    }


def audit_trail(path: Path, plan: Plan, files: Mapping[str, dict[str, str]], settings: Mapping[str, Any]) -> bytes:
    trail = _trail(plan, files, settings)
    if path.suffix.lower() != ".csv":
        return json.dumps(trail, indent=1, default=str).encode()
    rows: list[list[Any]] = []
    for name, part in trail.items():
        if isinstance(part, list):
            rows += [[], list(part[0]), *(list(record.values()) for record in part)] if part else []
        elif isinstance(part, dict):
            rows += [[f"{name} {key}", str(value)] for key, value in part.items()]
        else:
            rows.append([name, part])
    return csv_bytes(rows)
