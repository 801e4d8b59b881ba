"""The M/G/1-type chain, whose level falls by at most one in a step."""

import hashlib
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments, structure
from ..arguments import Array
from ..errors import InvalidInput, Unstable, brief
from ..expression import call_text
from ..observables import level
from ..piecewise import EPS
from ..quantities import Quantity, Truncation
from ..queue import Model
from . import reading, rows
from .blocks import Blocks

MOST_WRITTEN = 100_000  # numbers in a repr


class MG1TypeChain(Model):
    """Above level 0, the block A_k changes the level by k and moves the phase. B_k does so from
    level 0, which has phases of its own, and `B_down` leads from level 1 to level 0.

    `A` is [A_-1, A_0, ...] and `B` is [B_0, B_1, ...]. Either may end in `Decaying`, or be a
    function of k. By default level 0 is like the others, but a step down stays there. Blocks with
    a negative diagonal in A_0 are a generator, and are uniformised.

    Inside, `down` is A_-1, `up` the later A_k, `stay` is B_0, `leave` the later B_k, and `enter`
    is B_down. All are probabilities with exact row sums.
    """

    def __init__(self, A: Any, B: Any = None, B_down: Any = None) -> None:
        down = reading.first_block("A", A, -1)
        size = len(down)
        down = reading.read_block("A_-1", down, (size, size))
        up = reading.later_blocks("A", A, 0, down, size)
        if B is None:
            later = up.head[1:] if len(up.head) > 1 else 0 * up.head
            stay, leave = down + up.head[0], replace(up, first=1, head=later)
        else:
            stay = reading.first_block("B", B, 0)
            stay = reading.read_block("B_0", stay, (len(stay), len(stay)))
            leave = reading.later_blocks("B", B, 1, stay, size)
        if B_down is None and len(stay) != size:
            raise InvalidInput(
                f"Level 0 has {len(stay)} phases and the others {size}, so A_-1 cannot lead down "
                f"to it. Give B_down, {size} by {len(stay)}."
            )
        enter = down if B_down is None else reading.read_block("B_down", B_down, (size, len(stay)))
        given = {"A": _as_given(A, down, up), "B": None if B is None else _as_given(B, stay, leave)}
        given["B_down"] = None if B_down is None else enter
        self._normalise(down, up, stay, leave, enter, own_boundary=B is not None)
        self._require_irreducible()
        self._freeze(**{name: value for name, value in given.items() if value is not None})

    def _normalise(
        self, down: Array, up: Blocks, stay: Array, leave: Blocks, enter: Array, own_boundary: bool
    ) -> None:
        is_generator = bool(np.diag(up.head[0]).min() < 0 >= np.diag(up.head[0]).max())
        _require_signs(is_generator, {"A_-1": down, "B_0": stay, "B_down": enter}, up, leave)
        local, others = up.head[0], up.beyond(1).sum(axis=1)
        falls, entries, rises = down.sum(axis=1), enter.sum(axis=1), leave.total.sum(axis=1)
        rest, target = local.sum(axis=1) + others, float(not is_generator)
        scales = [-np.diag(b) if is_generator else np.ones(len(b)) for b in (local, stay)]
        notices = rows.require_sums("the A_k", falls + rest, target, scales[0], [down, up.head])
        if own_boundary:
            sums = stay.sum(axis=1) + rises
            notices += rows.require_sums("the B_k", sums, target, scales[1], [stay, leave.head])
        if enter is not down:
            name = "B_down and the A_k from k = 0"
            notices += rows.require_sums(name, entries + rest, target, scales[0], [enter, up.head])
        if np.any(stuck := (entries > 0) != (falls > 0)):
            raise InvalidInput(
                f"Row {np.argmax(stuck)} is 0 in one of A_-1 and B_down but not in the other. "
                "Give them the same row sums."
            )
        remedy = "the diagonal was adjusted" if is_generator else "the row was scaled to sum to 1"
        self.notice = rows.announce(notices, remedy)
        if is_generator:
            local, stay = (b - np.diag(np.diag(b)) for b in (local, stay))
            leaving = falls + local.sum(axis=1) + others, stay.sum(axis=1) + rises
            rate = max(each.max() for each in leaving)
            upper, lower = (np.full(len(each), 1 / rate) for each in leaving)
            stay = stay + np.diag(rate - leaving[1])
            up = up.scaled(upper)
            up.head[0] = (local + np.diag(rate - leaving[0])) / rate
        else:
            upper, lower = 1 / (falls + rest), 1 / (stay.sum(axis=1) + rises)
            up = _rescaled(up, upper)
        self.down, self.up = down * upper[:, None], up
        self.stay, self.leave = stay * lower[:, None], _rescaled(leave, lower)
        self.enter = enter * (upper * falls / np.where(entries > 0, entries, 1))[:, None]

    def _require_irreducible(self) -> None:
        if pair := structure.unreachable(self.down + self.up.total > 0):
            raise InvalidInput(
                f"Assumption 1.1(ii) fails: the sum of the A_k is reducible, as phase {pair[0]} "
                f"never leads to phase {pair[1]}. Look at row {pair[0]} and column {pair[1]} of "
                "those blocks, or drop the phases that are not needed."
            )
        if not self.drift < 0:
            return  # `admit` has more to say about that
        up, leave = (blocks.lumped(blocks.stop) for blocks in (self.up, self.leave))
        if state := structure.cut_off_state(self.down, up, self.stay, leave, self.enter):
            raise InvalidInput(f"Assumption 1.1(i) fails: the chain is reducible, as {state}.")

    def truncated(self, N: int) -> "MG1TypeChain":
        """The level-increment truncation, in which every rise of more than N is one of N."""
        last = arguments.whole("The cut N", N, 1, reading.MOST_NUMBERS // self.down.size)
        up, leave = self.up.lumped(last), self.leave.lumped(last)
        return MG1TypeChain([self.down, *up], [self.stay, *leave], self.enter)

    @cached_property
    def drift(self) -> float:
        """σ, the mean change of level in a step, far from level 0."""
        return float(self.phase_law @ self.row_drifts)

    # The rest serves the solvers and simulators, and is not public.

    @cached_property
    def phase_law(self) -> Array:
        """ϖ, which is stationary for the sum of the A_k."""
        from ..gth import stationary

        return stationary(self.down + self.up.total)

    @cached_property
    def row_drifts(self) -> Array:
        return self.up.first_moment.sum(axis=1) - self.down.sum(axis=1)

    @cached_property
    def drift_error(self) -> float:
        movement = self.phase_law @ (self.row_drifts + 2 * self.down.sum(axis=1))
        return float(movement * (self.up.precision + EPS * (2 + math.sqrt(len(self.down)))))

    @property
    def effort(self) -> int:
        return 2000 + (self.up.head.size + self.leave.head.size) // 100

    def admit(self, quantity: Quantity) -> None:
        if quantity.observable is not level and not isinstance(quantity, Truncation):
            raise InvalidInput(f"An MG1TypeChain has no {quantity.observable!r}. Ask about level.")
        self.require_stable()

    def require_stable(self) -> None:
        if self.leave.tail_index <= 1 < self.up.tail_index:
            raise Unstable(
                "Assumption 1.1(iii) fails: the B_k have an infinite mean, so there is no steady "
                "state. Give them a lighter tail."
            )
        if not self.drift < -self.drift_error:
            row = int(np.argmax(self.phase_law * self.row_drifts))
            drift = self.drift if abs(self.drift) >= self.drift_error else 0
            raise Unstable(
                f"Assumption 1.1(iv) fails: the drift is {drift:.6g} levels a step, and a steady "
                f"state needs a negative one. Row {row} of the A_k adds most to it: move "
                "probability there from the rises to A_-1."
            )

    def _write(self) -> str:
        given, tables = self._call[1], [self.down, self.up.head, self.stay, self.leave.head]
        is_text = all(value is not Ellipsis for value in given.values())
        if is_text and sum(table.size for table in tables) <= MOST_WRITTEN:
            return call_text(type(self).__name__, (), given)
        digest = hashlib.sha256()
        for table in (*tables, self.enter, *self.up.panels, *self.leave.panels):
            digest.update(np.ascontiguousarray(table).data)
        return f"<MG1TypeChain with {len(self.down)} phases, {digest.hexdigest()[:16]}>"

    def __hash__(self) -> int:
        """Writing out the blocks would take longer than solving the chain."""
        return hash(self.down.tobytes())

    def __reduce__(self) -> Any:
        """A function may not pickle, and is no longer needed."""
        return object.__new__, (type(self),), vars(self)


def _rescaled(blocks: Blocks, rows: Array) -> Blocks:
    """A copy is spared where it would change nothing but rounding."""
    return blocks if np.abs(rows - 1).max() <= 4 * EPS else blocks.scaled(rows)


def _as_given(given: Any, first: Array, later: Blocks) -> Any:
    """For the repr; an ellipsis if there can be none."""
    if callable(given) or (len(given) - 1) * later.head[0].size > MOST_WRITTEN:
        return ...
    if isinstance(given[-1], reading.Decaying):
        return [first, *later.head[: len(given) - 2], given[-1]]
    return [first, *later.head]


def _require_signs(is_generator: bool, single: dict[str, Array], up: Blocks, leave: Blocks) -> None:
    suspects = dict(single)
    for letter, blocks in (("A", up), ("B", leave)):
        for i in np.flatnonzero(blocks.head.min(axis=(1, 2)) < 0)[:2]:
            suspects[f"{letter}_{blocks.first + i}"] = blocks.head[i]
    for name, block in sorted(suspects.items()):
        has_rates = is_generator and name in ("A_0", "B_0")
        wrong = np.where(np.eye(*block.shape, dtype=bool) & has_rates, block >= 0, block < 0)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InvalidInput(
                f"{name} has {brief(float(block[row, column]))} in row {row}, column {column}. "
                "Give probabilities, which are never negative; or a generator, which is negative "
                "on the whole diagonal of A_0 and B_0 and nowhere else."
            )
