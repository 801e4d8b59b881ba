"""The stopwatch and the printer that the benchmarks share."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from tabulate import tabulate


class Row(NamedTuple):
    """`ratio` is how many times better we do than `peer`. It should reach any `target`."""

    work: str
    ours: str
    peer: str
    ratio: float
    target: float | None = None


def timed(work: Callable[[], Any], repeats: int = 3, warm: bool = True) -> tuple[Any, float]:
    """The answer and the best time, after a run that compiles. No run finds a result cached."""
    times = []
    for _ in range(repeats + warm):
        _forget()
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return answer, min(times[warm:])


def _forget() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith(
            ("queuecheck.analytic", "queuecheck.models", "queuecheck.simulate.rare")
        ):
            for value in vars(module).values():
                if hasattr(type(value), "cache_clear") and value.cache_info().maxsize:
                    value.cache_clear()


def require(agree: Any, what: str) -> None:
    if not agree:
        raise SystemExit(f"The answers disagree: {what}")


def megabytes(usage: Any) -> float:
    """The peak of a process's resource usage."""
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def span(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def show(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(tabulate(list(rows), headers, "github", disable_numparse=True), end="\n\n", flush=True)
