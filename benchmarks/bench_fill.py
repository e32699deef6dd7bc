"""`xlrisk fill` beside an openpyxl load and save of the same file.

Set XLRISK_EIOPA_WORKBOOK to the path of EIOPA's annotated templates. Without it, a stand-in of their size is built.
"""

import os
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
import xlsxwriter

from benchmarks.harness import Result, seconds
from xlrisk.workbook.delimited import csv_bytes
from xlrisk.workbook.filling.job import Filling
from xlrisk.workbook.templates import find_template

_SHEETS = 200


def _build_stand_in(path: Path, report: list[Any]) -> None:
    codes: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for template, row, column, _ in report[1:]:
        codes[template].append((row, column))
    for number in range(_SHEETS - len(codes)):
        codes[f"Other {number}"] = [(f"R{10 * line:04d}", f"C{10 * (line % 12):04d}") for line in range(80)]
    with xlsxwriter.Workbook(path) as book:
        ruled = book.add_format({"border": 1})
        for name, pairs in codes.items():
            sheet = book.add_worksheet(name)
            rows, columns = (sorted(set(axis)) for axis in zip(*pairs, strict=True))
            sheet.write_row(0, 3, columns, ruled)
            for index, row in enumerate(rows, 1):
                sheet.write(index, 0, f"The label of {name} {row}", ruled)
                sheet.write_row(index, 2, [row, *[None] * len(columns)], ruled)


def _fill(form: Path, results: Path) -> None:
    plan, _ = Filling(form, results, results.with_name("filled.xlsx"), results.with_name("audit.json")).run()
    if plan.problems:
        raise RuntimeError(plan.problems[0])


def _load_and_save(form: Path, copy: Path) -> float:
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each part that it drops
        start = time.perf_counter()
        openpyxl.load_workbook(form).save(copy)
        return time.perf_counter() - start


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        book, table = Path(scratch, "solvency.xlsx"), Path(scratch, "report.csv")
        book.write_bytes(find_template("solvency").build())
        report = [row for row in openpyxl.load_workbook(book, data_only=True)["Report"].values if row[0]]
        table.write_bytes(csv_bytes(report))
        if eiopa := os.environ.get("XLRISK_EIOPA_WORKBOOK"):
            form, label = Path(eiopa), "EIOPA's workbook"
        else:
            form, label = Path(scratch, "form.xlsx"), f"a workbook of {_SHEETS} sheets"
            _build_stand_in(form, report)
        peer = _load_and_save(form, Path(scratch, "copy.xlsx"))
        for results, source in ((table, "a CSV file"), (book, "the solvency template, recalculated")):
            ours = seconds(partial(_fill, form, results))
            detail = f"{len(report) - 1} values: {ours:.2f} s against {peer:.1f} s"
            yield Result(f"Fill {label} from {source}", "openpyxl load and save", peer / ours, 5, detail)
