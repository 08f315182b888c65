"""Worker processes on this machine."""

import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ..progress import Cancelled

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Otherwise glibc hands each frame's arrays back to the system, and pays for their pages again in the next frame.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_IDLE_SECONDS = 30


class Pool:
    """Unlike multiprocessing, loky does not run the user's script again in each worker. Nor does it open a port."""

    def __init__(self, workers: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        # Ctrl-C is for the parent alone, which then ends the workers. Orphaned ones end when they have been idle.
        self._executor = ProcessPoolExecutor(
            workers,
            timeout=_IDLE_SECONDS,
            env=_ONE_THREAD | _KEEP_MEMORY,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
        )
        self._futures: list[Future[Any]] = []
        self._lock = threading.Lock()
        self._killed = False

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._lock:
            if self._killed:
                raise Cancelled
            self._futures.append(self._executor.submit(work, *arguments))
            return self._futures[-1]

    def kill(self) -> None:
        with self._lock:
            self._killed = True
        # loky's own thread fails if it is shut down with work that it has not yet handed out.
        while not all(future.running() or future.done() for future in self._futures):
            time.sleep(0.01)
        self._executor.shutdown(kill_workers=True)
