"""The stopwatch, the memory gauge and the table printer that the benchmarks share."""

import timeit
import tracemalloc
from collections.abc import Callable, Iterable, Sequence


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Seconds for the fastest of several runs, after one to warm up."""
    work()
    return min(timeit.repeat(work, number=1, repeat=repeats))


def peak_memory(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
