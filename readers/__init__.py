"""Reading the files that users bring, as tables of numbers and times."""

from typing import TYPE_CHECKING

from .._lazy import lazy_names

__all__ = ["read_blocks", "read_matrix"]

if TYPE_CHECKING:
    from .matrices import read_blocks, read_matrix
else:
    # Studies use this package for plain text too, and should not wait for pandas.
    __getattr__ = lazy_names(__name__, {".matrices": ["read_blocks", "read_matrix"]})


def __dir__() -> list[str]:
    return __all__
