"""A column's cells as text, packed so that millions of them take no more room than the file."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import compress

import numpy as np
from numpy.typing import NDArray

MISSING = frozenset(
    ("", "nan", "na", "nat", "none", "null", "<na>", "n/a", "#n/a", "\\n", "-", "--", "–", "—")
)
_CELLS_IN_BLOCK = 50_000


def is_missing(cell: str) -> bool:
    """Tell whether the cell is empty or a mark for no value, such as `NA`, `null` or a dash."""
    return cell.lower() in MISSING


class Cells:
    """The cells of one column, as text.

    Each of the `blocks` is one string with a cell on each line, so that a single search with a
    regular expression covers all its cells.
    """

    def __init__(self, blocks: list[str]) -> None:
        self.blocks = blocks

    @classmethod
    def of(cls, values: Iterable[object]) -> "Cells":
        """Pack the values as text, with each run of white space inside one as a single space."""
        texts = [" ".join(str(value).split()) for value in values]
        return cls(
            [
                "\n".join(texts[i : i + _CELLS_IN_BLOCK])
                for i in range(0, len(texts), _CELLS_IN_BLOCK)
            ]
        )

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks:
            yield from block.split("\n")

    def __getitem__(self, row: int) -> str:
        for block in self.blocks:
            if row <= (last := block.count("\n")):
                return block.split("\n")[row]
            row -= last + 1
        raise IndexError(row)

    @property
    def is_empty(self) -> bool:
        """Whether every cell is blank."""
        return not any(block.strip("\n") for block in self.blocks)

    def first(self) -> str:
        """Return the first cell that is not missing, or ''."""
        return next((cell for cell in self if not is_missing(cell)), "")

    def have(self, sign: str) -> bool:
        """Tell whether any cell contains the `sign`."""
        return any(sign in block for block in self.blocks)

    def search(self, pattern: str) -> tuple[int, str] | None:
        """Return the row and the text of the first cell that matches as a whole, or None."""
        whole = re.compile(f"^(?:{pattern})$", re.MULTILINE)
        rows_before = 0
        for block in self.blocks:
            if found := whole.search(block):
                return rows_before + block.count("\n", 0, found.start()), found[0]
            rows_before += block.count("\n") + 1
        return None

    def rewritten(self, rewrite: Callable[[str], str]) -> "Cells":
        """Return the cells after `rewrite`, which takes a whole block and must keep its lines."""
        return Cells([rewrite(block) for block in self.blocks])

    def only(self, kept: NDArray[np.bool_]) -> "Cells":
        """Return the cells of the rows at which `kept` is true."""
        blocks, start = [], 0
        for block in self.blocks:
            cells = block.split("\n")
            if chosen := list(compress(cells, kept[start : start + len(cells)])):
                blocks.append("\n".join(chosen))
            start += len(cells)
        return Cells(blocks)
