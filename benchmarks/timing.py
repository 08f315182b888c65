"""The stopwatch that the benchmarks share."""

import timeit
from collections.abc import Callable


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Seconds for the fastest of several runs, after one to warm up."""
    work()
    return min(timeit.repeat(work, number=1, repeat=repeats))
