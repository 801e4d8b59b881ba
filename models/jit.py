"""The decorator for compiled kernels. Importing it imports numba, so kernels load lazily."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numba.core.compiler import Compiler

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# glibc gives freed memory back at once until it has seen one large block freed. Faulting in the
# arrays of every block of customers anew would halve the engines' speed.
np.empty(2**24, np.uint8)


class _ForSeparateArrays(Compiler):
    """numba's own compiler, told that no two arguments share memory."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def kernel(
    *,
    reorder: bool = False,
    fused: bool = False,
    inline: bool = False,
    borrows: bool = False,
    apart: bool = False,
) -> Callable[[Function], Function]:
    """A decorator that compiles a function with numba on first use, and caches the machine code.

    numba caches beside the source, or in the user's cache folder if that is read-only. Where
    neither can be written, the kernel is compiled in each process. A kernel may use constants and
    kernels of other files: it is compiled again when one of them changes.

    `reorder` lets the compiler reorder sums, so that they are vectorised. `fused` only lets it join
    a product and a sum into one operation. With either, NaN and infinity keep their meaning.
    `inline` merges a small kernel into its callers. `borrows` is for one that neither makes nor
    returns an array. It then counts no references, which can cost more than its own work.
    `apart` promises that no two arguments share memory, so that values can stay in registers.
    """
    fastmath: Any = False
    if reorder:
        fastmath = {"reassoc", "contract"}
    elif fused:
        fastmath = {"contract"}
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    options["forceinline"] = inline
    if borrows:
        options["_nrt"] = False

    if apart:
        options["pipeline_class"] = _ForSeparateArrays

    def compile_lazily(function: Function) -> Function:
        compiled = numba.njit(**options)(function)
        if numba.extending.is_jitted(compiled):  # NUMBA_DISABLE_JIT leaves a plain function.
            with suppress(RuntimeError, OSError):
                cast(Any, compiled)._cache = KernelCache(compiled)
        return cast(Function, compiled)

    return compile_lazily


def step(function: Function) -> Function:
    """A decorator for a step that is merged into its kernel, and neither makes nor keeps arrays.

    A step has no entry from Python and no cache of its own, so it is much quicker to compile.
    Only a kernel or another step may call it.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))
