"""The decorator for compiled kernels. Importing it imports numba, so kernels load lazily."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# glibc gives freed memory back at once until it has seen one large block freed. Faulting in the
# arrays of every block of customers anew would halve the engines' speed.
np.empty(2**24, np.uint8)


def kernel(
    *, reorder: bool = False, fused: bool = False, inline: bool = False
) -> Callable[[Function], Function]:
    """Compile on first use, and cache the machine code.

    numba caches beside the source, or in the user's cache folder if that is read-only. Where
    neither can be written the kernel is compiled in each process. A kernel may call only kernels
    of its own file, because the cache does not notice changes to other files.

    `reorder` lets sums be vectorised, and `fused` only joins a product to a sum. NaN and infinity
    keep their meaning. `inline` merges a small kernel into its callers.
    """
    fastmath: Any = {"reassoc", "contract"} if reorder else {"contract"} if fused else False
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    options["forceinline"] = inline

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily
