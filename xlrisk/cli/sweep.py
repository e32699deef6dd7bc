"""Calculate a workbook for many sets of inputs, and write a table of results with tornado and line charts.

  xlrisk sweep fgm.xlsx --vary theta=-1:1:0.5 --vary level=95%,99% --outputs tvar,allocation
  xlrisk sweep fgm.xlsx --vary "means[1]=+-20%" --vary theta=0,1 --one-at-a-time
  xlrisk sweep fgm.xlsx --scenarios stresses.csv

The workbook is not changed. A refused scenario is listed, the others go on, and the exit status is then 1.
A sweep that is interrupted keeps what it finished, and the same command goes on from there.
"""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from xlrisk.cli.calc import add_set_argument, assignments
from xlrisk.cli.table_flags import add_table_flags, open_table
from xlrisk.errors import Refusal, blame
from xlrisk.files import check_writable, write_atomically

if TYPE_CHECKING:
    from xlrisk.workbook.addresses import Place
    from xlrisk.workbook.book import Workbook
    from xlrisk.workbook.sweep.plan import Plan
    from xlrisk.workbook.sweep.results import Results

_PRINTED_ROWS, _PRINTED_COLUMNS = 30, 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("book", metavar="BOOK", help="an .xlsx or .xlsm workbook")
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="an input and its values: a list 1,2,5, a run FROM:TO:STEP, or a shock +-10%%; several make a grid",
    )
    what.add_argument("--scenarios", metavar="FILE", help="a CSV or workbook headed Scenario and the inputs' names")
    parser.add_argument("--one-at-a-time", action="store_true", help="move each input alone instead of making a grid")
    parser.add_argument(
        "--outputs",
        action="append",
        default=[],
        metavar="A,B",
        help="names or cells (default: the named numbers, and rows or columns of numbers)",
    )
    parser.add_argument("-o", "--output", metavar="OUT", help="an .xlsx or .csv file (default: BOOK_sweep.xlsx)")
    add_set_argument(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="how many processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster; needs xlrisk[dask]")
    add_table_flags(parser)


def _destination(arguments: argparse.Namespace) -> Path:
    source = Path(arguments.book)
    path = Path(arguments.output) if arguments.output else source.with_name(f"{source.stem}_sweep.xlsx")
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise Refusal(f"{path}: the results are a workbook or a CSV file. End the name in .xlsx or .csv.")
    if path.exists() and any(
        Path(read).exists() and path.samefile(read) for read in (source, arguments.scenarios) if read
    ):
        raise Refusal(f"{path} is a file that the sweep reads. Choose another name for the results.")
    check_writable(path)
    return path


def _plan(book: "Workbook", arguments: argparse.Namespace) -> "Plan":
    from xlrisk.workbook.named import named_places
    from xlrisk.workbook.sweep.plan import grid_plan, table_plan

    if arguments.scenarios:
        table = open_table(arguments.scenarios, arguments)
        for note in table.notes:
            print(note)
        return table_plan(book, table)
    if not arguments.vary:
        inputs = ", ".join(list(named_places(book, calculated=False))[:40]) or "cells such as Inputs!B2"
        raise Refusal(f"say what to change, with --vary NAME=VALUES or --scenarios FILE. The inputs are {inputs}.")
    return grid_plan(book, assignments("--vary", arguments.vary), crossed=not arguments.one_at_a_time)


def _outputs(book: "Workbook", lists: list[str]) -> dict[str, "Place"]:
    from xlrisk.workbook.named import find_place, named_results, split_list

    with blame("--outputs"):
        if labels := [label for text in lists for label in split_list(text) if label]:
            return {label: find_place(book, label) for label in labels}
        outputs = {
            label: place
            for label, place in named_results(book).items()
            if min(place.area.shape) == 1 and place.area.size <= 50
            if {type(value) for row in book.values(place) for value in row} & {float, type(None)}
        }
        if not outputs:
            raise Refusal(f"the workbook has no named numbers to report. Give cells, such as {book.sheet_names[0]}!B7.")
        return outputs


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    former = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, former)


def _print(results: "Results") -> None:
    from xlrisk.workbook.values import shown_value

    rows = [
        [shown_value(cell, 8)[:30] for cell in row[:-1][:_PRINTED_COLUMNS]] + [str(row[-1])[:40]]
        for row in results.rows[: _PRINTED_ROWS + 2]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print(*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), sep="\n")
    if len(results.rows) > len(rows) or len(results.rows[0]) > len(rows[0]):
        print("(The file has more.)")


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from xlrisk.workbook.book import Workbook
    from xlrisk.workbook.delimited import csv_bytes
    from xlrisk.workbook.named import set_inputs
    from xlrisk.workbook.sweep.job import Job
    from xlrisk.workbook.sweep.journal import Journal
    from xlrisk.workbook.sweep.report import results_workbook
    from xlrisk.workbook.sweep.results import Results
    from xlrisk.workbook.sweep.runners import run_locally, run_on_dask

    if arguments.jobs is not None and arguments.jobs < 1:
        raise Refusal("--jobs: give 1 or more.")
    book, fixed = Workbook(arguments.book), assignments("--set", arguments.set)
    path = _destination(arguments)
    for place, message in set_inputs(book, fixed).items():
        raise Refusal(f"--set: {place}: {message}")
    plan, job = _plan(book, arguments), Job.prepare(book, _outputs(book, arguments.outputs))
    journal, wanted = Journal(path, job.fingerprint), plan.runs
    runs = {key: changes for key, changes in wanted.items() if key not in journal.outcomes}
    if done := len(wanted) - len(runs):
        print(f"Going on from {journal.path}, which has {done:,} of the {len(wanted):,} runs.")
    finished = (
        run_on_dask(job, runs, arguments.scheduler) if arguments.scheduler else run_locally(job, runs, arguments.jobs)
    )
    stopped: BaseException | None = None
    try:
        with _termination_as_interrupt(), closing(finished):
            for key, outcome in tqdm(
                finished, total=len(wanted), initial=done, unit="run", mininterval=0.1 if sys.stderr.isatty() else 10
            ):
                journal.add(key, outcome)
    except (KeyboardInterrupt, Refusal) as reason:
        if not journal.outcomes:
            journal.remove()
            raise
        stopped = reason
    outcomes = {key: journal.outcomes[key] for key in wanted if key in journal.outcomes}
    results = Results(plan, list(job.outputs), outcomes, numbers_only=not arguments.outputs)
    source = ", ".join([Path(arguments.book).name, *(f"{name}={value}" for name, value in fixed.items())])
    write_atomically(
        path, csv_bytes(results.rows) if path.suffix.lower() == ".csv" else results_workbook(results, source)
    )
    if not stopped:
        journal.remove()
    _print(results)
    print(f"{results.tally} Wrote {path}", flush=True)
    for line in results.problems[:_PRINTED_ROWS]:
        print(f"xlrisk: {line}", file=sys.stderr)
    if stopped:
        print("xlrisk: run the same command again to go on.", file=sys.stderr)
        raise stopped
    return int(bool(results.problems))
