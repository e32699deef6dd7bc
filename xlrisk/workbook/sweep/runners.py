"""Ways to run scenarios: in this process, on all cores, or on a Dask cluster. Each yields outcomes as they finish."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeAlias

from xlrisk.errors import Refusal
from xlrisk.workbook.sweep.job import Job, Outcome
from xlrisk.workbook.sweep.plan import Changes

Finished: TypeAlias = Generator[tuple[str, Outcome], None, None]

_WORTH_WORKERS = 3.0  # seconds of work left; starting them takes about one
_WARMING_UP = 1.0  # what the first run may spend on imports
_MOST_WORKERS = 61  # on Windows
_PATIENCE = 15  # seconds, for a scheduler and for its first worker
_worker_job: list[Job] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(job: Job, runs: Mapping[str, Changes], workers: int | None = None) -> Finished:
    """With no number of workers, a sweep starts here and moves to all cores once it is seen to be long."""
    left, limit = dict(runs), workers or cores()
    while left and (workers in (None, 1) or len(left) == 1):
        key, started = next(iter(left)), time.perf_counter()
        outcome = job.run(left.pop(key))
        seconds = time.perf_counter() - started - (_WARMING_UP if len(left) + 1 == len(runs) else 0)
        yield key, outcome
        workers = limit if seconds * len(left) > _WORTH_WORKERS else workers
    if left:
        yield from _in_processes(job, left, min(limit, len(left), _MOST_WORKERS))


def _start_worker(job: Job) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent deals with Ctrl+C
    _worker_job.append(job)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_in_worker(changes: Changes) -> Outcome:
    return _worker_job[0].run(changes)


def _in_processes(job: Job, runs: Mapping[str, Changes], workers: int) -> Finished:
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # every core has a worker already
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (job,))
    try:
        keys = {pool.submit(_run_in_worker, changes): key for key, changes in runs.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()
    except BrokenProcessPool:
        raise Refusal("a worker process ended, perhaps for lack of memory. Try fewer --jobs.") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def run_on_dask(job: Job, runs: Mapping[str, Changes], scheduler: str) -> Finished:
    """The workers need xlrisk, and no access to the workbook's file."""
    try:
        import distributed
    except ImportError:
        raise Refusal('--scheduler needs Dask. Install it with: pip install "xlrisk[dask]"') from None
    try:
        client = distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise Refusal(f"--scheduler: no Dask scheduler answers at {scheduler}. Check its address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise Refusal(f"--scheduler: the scheduler at {scheduler} has no workers. Start some.") from None
        try:
            # As a task's result, unlike scattered data, the job survives the loss of a worker.
            shared = client.submit(Job, job.content, job.outputs, job.sources, job.version, pure=False)
            futures = client.map(Job.run, [shared] * len(runs), list(runs.values()), pure=False)
            keys = dict(zip(futures, runs, strict=True))
            for future, outcome in distributed.as_completed(futures, loop=client.loop, with_results=True):
                yield keys[future], outcome
        except Refusal:
            raise
        except Exception as error:
            raise Refusal(
                f"the Dask cluster failed ({type(error).__name__}: {str(error)[:100]}). "
                "Check that it is running, and that its scheduler and workers have xlrisk."
            ) from None
