"""A column's cells as text, packed so that millions take no more room than the file."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import compress

import numpy as np
from numpy.typing import NDArray

MISSING = frozenset(
    ("", "nan", "na", "nat", "none", "null", "<na>", "n/a", "#n/a", "\\n", "-", "--", "–", "—")
)
_BLOCK = 50_000  # cells


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


class Cells:
    """Each block is one string with a cell on each line, so that one search covers them all."""

    def __init__(self, blocks: list[str]) -> None:
        self.blocks = blocks

    @classmethod
    def of(cls, values: Iterable[object]) -> "Cells":
        texts = [" ".join(str(value).split()) for value in values]
        return cls(["\n".join(texts[i : i + _BLOCK]) for i in range(0, len(texts), _BLOCK)])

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
        return not any(block.strip("\n") for block in self.blocks)

    def first(self) -> str:
        """The first cell that is not missing, or ''."""
        return next((cell for cell in self if not is_missing(cell)), "")

    def have(self, sign: str) -> bool:
        return any(sign in block for block in self.blocks)

    def search(self, pattern: str) -> tuple[int, str] | None:
        """The row and the text of the first cell that matches the pattern as a whole."""
        whole, rows_before = re.compile(f"^(?:{pattern})$", re.MULTILINE), 0
        for block in self.blocks:
            if found := whole.search(block):
                return rows_before + block.count("\n", 0, found.start()), found[0]
            rows_before += block.count("\n") + 1
        return None

    def rewritten(self, rewrite: Callable[[str], str]) -> "Cells":
        """`rewrite` takes a block, and must keep its lines."""
        return Cells([rewrite(block) for block in self.blocks])

    def only(self, kept: NDArray[np.bool_]) -> "Cells":
        blocks, start = [], 0
        for block in self.blocks:
            cells = block.split("\n")
            if chosen := list(compress(cells, kept[start : start + len(cells)])):
                blocks.append("\n".join(chosen))
            start += len(cells)
        return Cells(blocks)
