"""The stopwatch and the printer that the benchmarks share."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from tabulate import tabulate


class Comparison(NamedTuple):
    """One row of the benchmarks' table: some `work`, and how we and a peer did at it, in words.

    `ratio` is how many times better we do than the peer. It should reach `target`, if there is one.
    """

    work: str
    ours: str
    peer: str
    ratio: float
    target: float | None = None


def timed(work: Callable[[], Any], repeats: int = 3, warm: bool = True) -> tuple[Any, float]:
    """Return the answer of `work`, and its best time in seconds over `repeats` calls.

    If `warm` is true, one call that is not counted comes first, so that kernels are compiled.
    Caches are cleared before every call.
    """
    warm_ups = 1 if warm else 0
    times = []
    for _ in range(warm_ups + repeats):
        _clear_caches()
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return answer, min(times[warm_ups:])


def _clear_caches() -> None:
    """Empty the bounded caches of the models and solvers, so that no call reuses a result."""
    for name, module in list(sys.modules.items()):
        if name.startswith(
            ("queuecheck.analytic", "queuecheck.models", "queuecheck.simulate.rare")
        ):
            for value in vars(module).values():
                if hasattr(type(value), "cache_clear") and value.cache_info().maxsize:
                    value.cache_clear()


def require(agree: Any, what: str) -> None:
    """Stop unless the answers about `what` agree, since the time of a wrong one means nothing."""
    if not agree:
        raise SystemExit(f"The answers disagree: {what}")


def megabytes(usage: Any) -> float:
    """Return the peak memory in a resource usage. macOS counts it in bytes, and Linux in kB."""
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def duration(seconds: float) -> str:
    """Return a time to three digits, in seconds or in milliseconds."""
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def show(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, ready for the manual."""
    print(tabulate(list(rows), headers, "github", disable_numparse=True), end="\n\n", flush=True)
