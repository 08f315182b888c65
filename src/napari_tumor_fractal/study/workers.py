"""Running a batch's jobs: in this process, in worker processes, or on a Dask cluster."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

from ..errors import InputError
from ..io.images.formats import read_header
from ..progress import Progress
from .frame_workers import (
    CRASH,
    MIN_PIXELS_FOR_WORKERS,
    OVERHEAD_PIXELS,
    POLL_SECONDS,
    frame_workers,
    one_core,
    processes,
)
from .job import Job, JobResult, run_job
from .store import Store

Outcomes = dict[str, str | None]
"""For each job's key: why it failed, or None if its result is in the store."""


def run_jobs(
    jobs: dict[str, Job], store: Store, workers: int | None, scheduler: str | None, progress: Progress
) -> Outcomes:
    """Run the jobs and save their results in `store`. `workers` and `scheduler` are as in `analyze_batch`."""
    from joblib import cpu_count

    outcomes: Outcomes = {}
    count, done = workers or cpu_count(), [0, 1]

    def report(frame: int = 0, frames: int = 1) -> None:
        done[:] = frame, frames
        progress(*((frame, frames) if len(jobs) == 1 else (len(outcomes), len(jobs))))

    if scheduler and jobs:
        outcomes.update(_on_cluster(jobs, store, scheduler, report))
    elif (
        workers == 1
        or len(jobs) <= 1
        or (workers is None and not _is_worth_workers(jobs))
        or (len(jobs) < count and all(_is_worth_workers({key: job}) for key, job in jobs.items()))
    ):
        share = partial(frame_workers, count, lambda: report(*done))
        with one_core() if workers == 1 else nullcontext():
            for key, job in jobs.items():
                report()
                outcomes[key] = store.save(key, job, run_job(job, report, share=share))
    else:
        # A crash breaks the whole pool. The jobs then under way run again one at a time, to find the one at fault.
        suspects: dict[str, Job] = {}
        while left := {key: job for key, job in jobs.items() if key not in outcomes}:
            if suspects := {key: job for key, job in suspects.items() if key in left}:
                outcomes |= dict.fromkeys(_in_processes(suspects, store, 1, outcomes, report), CRASH)
            else:
                suspects = _in_processes(left, store, min(count, len(left)), outcomes, report)
    return outcomes


def _as_completed(
    submit: Callable[[str], Any], keys: list[str], at_once: int, report: Callable[[], None]
) -> Iterator[tuple[str, Any]]:
    """Submit the keys, `at_once` at a time, and yield each with its finished future. `report` may cancel meanwhile."""
    running: dict[str, Any] = {}
    while keys or running:
        while keys and len(running) < at_once:
            running[keys[0]] = submit(keys[0])
            del keys[0]
        report()
        time.sleep(POLL_SECONDS)
        for key in [key for key, future in running.items() if future.done()]:
            yield key, running.pop(key)


def _in_processes(
    jobs: dict[str, Job], store: Store, workers: int, outcomes: Outcomes, report: Callable[[], None]
) -> dict[str, Job]:
    """Add to `outcomes`. If a worker dies, stop and return the jobs that were under way."""
    futures: dict[str, Future[str | None]] = {}
    with suppress(BrokenExecutor), processes(workers) as run:

        def submit(key: str) -> Future[str | None]:
            return futures.setdefault(key, run(_run_and_save, store, key, jobs[key]))

        # One job more than there are workers, so that none waits for the next poll.
        for key, future in _as_completed(submit, list(jobs), workers + (workers > 1), report):
            outcomes[key] = future.result()
    return {key: jobs[key] for key in futures if key not in outcomes}


def _on_cluster(
    jobs: dict[str, Job], store: Store, address: str, report: Callable[[], None]
) -> Iterator[tuple[str, str | None]]:
    """Yield each key with its outcome. The results are saved here, since the cluster may only read our files."""
    try:
        from distributed import Client, KilledWorker

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError('A Dask scheduler needs the package "distributed". Install it with pip or conda.') from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, as in tcp://host:8786."
        ) from error
    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("The scheduler at %s has no workers yet. Waiting for some.", address)
        for key, future in _as_completed(
            lambda key: client.submit(_run_in_worker, jobs[key], pure=False), list(jobs), len(jobs), report
        ):
            try:
                result = future.result()
            except KilledWorker:
                result = CRASH
            except Exception as error:
                raise InputError(
                    f"The cluster at {address} failed ({error!r}). Check that it is up and has this version of "
                    "napari-tumor-fractal, then run again to resume."
                ) from error
            yield key, store.save(key, jobs[key], result)


def _run_and_save(store: Store, key: str, job: Job) -> str | None:
    """Save in the worker: a large result would leave it blocked on the pipe for ever if the parent were killed."""
    return store.save(key, job, _run_in_worker(job))


def _run_in_worker(job: Job) -> JobResult | str:
    with one_core():
        return run_job(job)


def _is_worth_workers(jobs: dict[str, Job]) -> bool:
    pixels = 0
    for file in (file for job in jobs.values() for file in job.input.files):
        pixels += OVERHEAD_PIXELS
        with suppress(InputError):
            header = read_header(file)
            sizes = dict(zip(header.axes, header.shape, strict=True))
            pixels += math.prod(header.shape) + OVERHEAD_PIXELS * (sizes.get("T", 1) - 1)
        if pixels > MIN_PIXELS_FOR_WORKERS:
            return True
    return False
