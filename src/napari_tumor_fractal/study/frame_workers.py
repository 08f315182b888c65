"""Worker processes, and the sharing of one long series among them."""

import math
import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any

import cv2
from threadpoolctl import threadpool_limits

from ..analysis.pipeline import Spread
from ..errors import InputError
from ..io.source import Source

CRASH = "Its worker stopped abruptly, most likely for lack of memory. Crop it, or use a larger machine."
POLL_SECONDS = 0.03  # a fifth of the time that one 2048² frame takes
MIN_PIXELS_FOR_WORKERS = 60_000_000  # fewer are analysed sooner than worker processes start
OVERHEAD_PIXELS = 1_000_000  # the fixed cost of a frame, as the number of pixels that take as long
_IDLE_SECONDS = 30  # after which a worker whose parent was killed ends itself
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# In bytes. Otherwise glibc returns each frame's arrays to the system, and pays for their pages again in the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_held: list[Any] = []  # in a worker, what its pool was started with


@contextmanager
def processes(workers: int, held: bytes = pickle.dumps(None)) -> Iterator[Callable[..., Future[Any]]]:
    """Yield the `submit` of a pool whose workers each keep the pickled `held`. They are killed on leaving."""
    # Unlike multiprocessing, loky does not run the user's script again in each worker. Nor does it open a port.
    from joblib.externals.loky import ProcessPoolExecutor

    environment = _ONE_THREAD | _KEEP_MEMORY
    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env=environment, initializer=_start, initargs=(held,))
    futures: list[Future[Any]] = []

    def submit(*call: Any) -> Future[Any]:
        futures[:] = [*(future for future in futures if not future.done()), pool.submit(*call)]
        return futures[-1]

    try:
        yield submit
    finally:
        # loky's own thread fails if it is shut down with work that it has not yet handed out.
        while not all(future.running() or future.done() for future in futures):
            wait(futures, POLL_SECONDS)
        pool.shutdown(kill_workers=True)


@contextmanager
def frame_workers(workers: int, poll: Callable[[], None], source: Source) -> Iterator[Spread | None]:
    """Yield the means to share out the frames of `source`, or None if it is too short to gain. `poll` may cancel."""
    import cloudpickle

    if (
        not 1 < workers <= source.n_frames / 2
        or math.prod(source.data.shape) + OVERHEAD_PIXELS * source.n_frames < MIN_PIXELS_FOR_WORKERS
    ):
        yield None
        return
    with processes(workers, cloudpickle.dumps(source)) as submit, one_core():
        submit(int)  # the workers start while the first frame is segmented here

        def result(future: Future[Any]) -> Any:
            while not wait([future], POLL_SECONDS).done:
                poll()
            return future.result()

        def spread(function: Callable[..., Any], items: Iterable[Any]) -> Iterator[Any]:
            running: deque[Future[Any]] = deque()
            for item in items:
                running.append(submit(_on_held, function, item))
                if len(running) > workers:
                    yield result(running.popleft())
            yield from map(result, running)

        try:
            yield spread
        except BrokenExecutor:
            raise InputError(CRASH) from None


@contextmanager
def one_core() -> Iterator[None]:
    """Keep OpenCV, BLAS and lazy frames to the calling thread."""
    import dask

    with ExitStack() as stack:
        stack.callback(cv2.setNumThreads, cv2.getNumThreads())
        cv2.setNumThreads(1)
        stack.enter_context(threadpool_limits(1))  # idle BLAS threads spin, and would take a second core for nothing
        stack.enter_context(dask.config.set(scheduler="synchronous"))  # else frames go to threads, or to a cluster
        yield


def _start(held: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the workers
    _held.append(pickle.loads(held))


def _on_held(function: Callable[..., Any], item: Any) -> Any:
    with one_core():
        return function(_held[0], item)
