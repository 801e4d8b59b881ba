"""The stopwatch and the printer that the benchmarks share."""

import time
from collections.abc import Callable, Iterable, Sequence

from tabulate import tabulate


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of several runs, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def show(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(tabulate(list(rows), headers, "github", disable_numparse=True), end="\n\n", flush=True)
