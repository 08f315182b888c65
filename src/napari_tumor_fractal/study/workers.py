"""Jobs run here, on this machine's cores, or on a Dask cluster. Each way ends in `Store.save`."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial

import cv2
from threadpoolctl import threadpool_limits

from ..errors import InputError
from ..io.images.formats import read_header
from ..progress import Progress
from .job import Job, Result, run_job
from .pool import Pool
from .store import Store

Outcomes = dict[str, str | None]
"""By key: the message of a failure, or None."""

_POLL_SECONDS = 0.1
_CRASH = "Its worker stopped abruptly, most likely for lack of memory. Crop it, or use a larger machine."
# Fewer pixels than this are done sooner than workers start. A small frame costs as much as one of `_FRAME_COST`.
_WORTH_WORKERS, _FRAME_COST = 60_000_000, 1_000_000


def run_jobs(
    jobs: dict[str, Job], store: Store, workers: int | None, scheduler: str | None, progress: Progress
) -> Outcomes:
    if not jobs:
        return {}
    if scheduler:
        return _on_cluster(jobs, store, scheduler, progress)
    if workers == 1:
        with _one_core():
            return _here(jobs, store, progress)
    if len(jobs) == 1 or (workers is None and not _is_worth_workers(jobs)):
        return _here(jobs, store, progress)
    from dask.system import CPU_COUNT

    return _on_cores(jobs, store, workers or CPU_COUNT, progress)


def _here(jobs: dict[str, Job], store: Store, progress: Progress) -> Outcomes:
    outcomes: Outcomes = {}

    def step(done: int, total: int) -> None:
        # With one job, its frames are the steps.
        progress(*((done, total) if len(jobs) == 1 else (len(outcomes), len(jobs))))

    for key, job in jobs.items():
        step(0, 1)
        outcomes[key] = store.save(key, job, run_job(job, step))
    return outcomes


def _on_cores(jobs: dict[str, Job], store: Store, workers: int, progress: Progress) -> Outcomes:
    outcomes: Outcomes = {}

    def report() -> None:
        progress(len(outcomes), len(jobs))

    while left := {key: job for key, job in jobs.items() if key not in outcomes}:
        # A crash takes the whole pool with it. Trying the suspects singly shows whose fault it was.
        for key in _in_pool(left, store, min(workers, len(left)), outcomes, report):
            if _in_pool({key: jobs[key]}, store, 1, outcomes, report):
                outcomes[key] = _CRASH
    return outcomes


def _in_pool(
    jobs: dict[str, Job], store: Store, workers: int, outcomes: Outcomes, report: Callable[[], None]
) -> list[str]:
    """Add to `outcomes`. If a worker dies, return the jobs that were under way."""
    from dask.local import get_async

    started: list[str] = []
    callbacks = [
        (
            None,
            None,
            lambda key, *_: started.append(key),
            lambda key, outcome, *_: outcomes.update({key: outcome}),
            None,
        )
    ]
    graph = {key: (partial(_run_and_save, store, key, job),) for key, job in jobs.items()}
    pool = Pool(workers)
    # Dask waits on a thread, so that progress is reported, and can cancel, in the middle of a long job.
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(
                get_async, pool.submit, workers, graph, list(graph), callbacks=callbacks, chunksize=1
            )
            while wait([running], _POLL_SECONDS).not_done:
                report()
            running.result()
        except BrokenExecutor:
            return [key for key in started if key not in outcomes]
        finally:
            pool.kill()
    return []


def _on_cluster(jobs: dict[str, Job], store: Store, address: str, progress: Progress) -> Outcomes:
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, as in tcp://host:8786."
        ) from error
    outcomes: Outcomes = {}
    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("The scheduler at %s has no workers yet. Waiting for some.", address)
        waiting = dict(zip(client.map(_run_in_worker, list(jobs.values()), pure=False), jobs, strict=True))
        while waiting:
            progress(len(outcomes), len(jobs))
            time.sleep(_POLL_SECONDS)
            for future in [future for future in waiting if future.done()]:
                key = waiting.pop(future)
                try:
                    result = future.result()
                except KilledWorker:
                    result = _CRASH
                except Exception as error:
                    raise InputError(
                        f"The cluster at {address} failed ({error!r}). Check that it is up and has this version of "
                        "napari-tumor-fractal, then run again to resume."
                    ) from error
                outcomes[key] = store.save(key, jobs[key], result)
                future.release()
    return outcomes


def _run_and_save(store: Store, key: str, job: Job) -> str | None:
    return store.save(key, job, _run_in_worker(job))


def _run_in_worker(job: Job) -> Result | str:
    import dask

    # Otherwise each lazy frame would go to more threads, or back to the cluster as a task of its own.
    with dask.config.set(scheduler="synchronous"), _one_core():
        return run_job(job)


@contextmanager
def _one_core() -> Iterator[None]:
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with threadpool_limits(1):  # idle BLAS threads spin, and would take a second core for nothing
            yield
    finally:
        cv2.setNumThreads(before)


def _is_worth_workers(jobs: dict[str, Job]) -> bool:
    cost = 0
    for file in (file for job in jobs.values() for file in job.input.files):
        cost += _FRAME_COST
        with suppress(InputError):
            header = read_header(file)
            sizes = dict(zip(header.axes, header.shape, strict=True))
            cost += math.prod(header.shape) + _FRAME_COST * (sizes.get("T", 1) - 1)
        if cost > _WORTH_WORKERS:
            return True
    return False
