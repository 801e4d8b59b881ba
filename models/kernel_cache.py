"""numba's cache of machine code, made safe to depend on.

By itself, that cache notices a change to a kernel's own file only, though the machine code also
holds constants and kernels from other files. It runs a damaged file, or fails on it every time, and
it fails when it cannot write. Here each of these cases just compiles the kernel again.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, serialize
from numba.core.dispatcher import Dispatcher

# What a kernel takes from these is fixed by the versions of numba and NumPy.
_LIBRARIES = {"math", "cmath", "numba", "numpy", "scipy"}


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. Making it raises RuntimeError if no folder can be written."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba's own key, with the fingerprint of all that the kernel takes from other files."""
        return *super()._index_key(sig, codegen), fingerprint(self._kernel)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The cached machine code, or None if it is missing or damaged."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the machine code if the disk allows it. The kernel runs either way."""
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(caching.IndexDataCacheFile):
    """The files of a cache, in which each data file holds its own key and a checksum.

    The index alone cannot be trusted. It is written first, so after a failed write, or after two
    processes wrote at once, it points to the code of another signature or of an older source.
    """

    def save(self, key: Any, data: Any) -> None:
        """Store the data together with what they were made for, under a checksum."""
        contents = serialize.dumps((self._version, self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(contents).digest(), contents))

    def load(self, key: Any) -> Any:
        """The stored data, or None unless they are intact and were made for this key and source."""
        stored = super().load(key)
        if stored is None:
            return None
        checksum, contents = stored
        if checksum != hashlib.sha256(contents).digest():
            return None
        *made_for, data = pickle.loads(contents)
        return data if made_for == [self._version, self._source_stamp, key] else None

    def _load_index(self) -> dict[Any, str]:
        """Read the index. A damaged one counts as empty, so the next save replaces it."""
        try:
            index = dict(super()._load_index())
        except Exception:
            return {}
        names = {self._data_name(number + 1) for number in range(len(index))}
        return index if all(isinstance(n, str) and n in names for n in index.values()) else {}


def fingerprint(kernel: Any) -> str:
    """A digest of all that compiling the kernel would freeze into its machine code."""
    digest = hashlib.sha256(np.__version__.encode())
    for part in _described(kernel, (), set()):
        digest.update(part if isinstance(part, bytes) else part.encode())
        digest.update(b"\0")
    return digest.hexdigest()


def _described(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str | bytes]:
    """Yield pieces of text and bytes that change whenever the value does, as a kernel sees it.

    `names` are the names that the kernel's code uses, and so the attributes that it may take from a
    module or a class. `seen` holds what has been described already, which ends any recursion.
    """
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic | Enum):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape))
        yield value.tobytes()
    elif isinstance(value, tuple):
        yield repr((len(value), getattr(value, "_fields", ())))
        for item in value:
            yield from _described(item, names, seen)
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, Dispatcher):
        for name, option in sorted(value.targetoptions.items()):
            yield repr((name, sorted(option) if isinstance(option, set) else option))
        yield from _described(value.py_func, (), seen)
    elif _is_from_a_library(value):
        yield getattr(value, "__name__", type(value).__name__)
    elif (id(value), names) not in seen:
        seen.add((id(value), names))
        if inspect.isfunction(value):
            yield from _described_function(value, seen)
        elif isinstance(value, ModuleType | type):
            yield repr((value.__name__, getattr(value, "_fields", ())))
            members = getattr(value, "__members__", vars(value))
            for name in names:
                if name in members:
                    yield from _described(members[name], names, seen)
        else:
            yield type(value).__qualname__


def _described_function(function: Callable[..., Any], seen: set[Any]) -> Iterator[str | bytes]:
    """Describe a function's bytecode, and the globals, closure and defaults that it uses."""
    codes = list(_with_inner_code(function.__code__))
    for code in codes:
        yield code.co_code
        yield repr((code.co_names, code.co_varnames))
        yield from _described(code.co_consts, (), seen)
    names = tuple(sorted({name for code in codes for name in code.co_names}))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _described((*used, function.__defaults__), names, seen)


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code object, and those of its inner functions and comprehensions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _is_from_a_library(value: Any) -> bool:
    """Whether the value belongs to one of `_LIBRARIES`, so that its name describes it enough."""
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(module).partition(".")[0] in _LIBRARIES
