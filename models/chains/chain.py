"""The M/G/1-type chain, whose level falls by at most one in a step."""

import hashlib
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments, features, structure
from ..arguments import Array
from ..errors import InvalidInput, Unstable, brief
from ..expression import call_text
from ..features import Feature
from ..observables import level
from ..piecewise import EPS
from ..quantities import Quantity, Truncation
from ..queue import Model
from . import reading, rows
from .blocks import Blocks

MOST_WRITTEN = 100_000  # A chain with more numbers than this has a digest for its repr.


class MG1TypeChain(Model):
    """A Markov chain of M/G/1 type: it has levels and phases, and falls at most one level a step.

    Above level 0, entry (i, j) of the block A_k is the probability that the level changes by k
    while the phase goes from i to j. The blocks B_k do the same from level 0, which may have its
    own number of phases. A quasi-birth-death process is the case of three blocks. The chain's
    observable is `level`.

    Parameters
    ----------
    A : list or callable
        The square blocks [A_-1, A_0, A_1, ...]. For infinitely many, end the list in `Decaying`, or
        give a function from k to A_k. A 1 by 1 block may be a plain number.
    B : list or callable, optional
        The blocks [B_0, B_1, ...], in the same forms. By default level 0 is like the others, but a
        step down stays there.
    B_down : array_like, optional
        The block B_-1, from level 1 to level 0. The default is A_-1.

    Raises
    ------
    InvalidInput
        If a shape, a sign or a row sum is wrong, or the chain is reducible. A row that misses its
        sum only by printed rounding is repaired, with a `Notice`.

    Notes
    -----
    If A_0 has a negative diagonal, the blocks are the rates of a continuous-time chain. It is
    uniformised, and the answers are time averages. A steady state needs a negative `drift`.

    References
    ----------
    Neuts, "Structured Stochastic Matrices of M/G/1 Type and Their Applications".

    Ouchi and Masuyama, "A geometric convergence formula for the level-increment-truncation
    approximation of M/G/1-type Markov chains". Error messages cite their Assumption 1.1.

    Examples
    --------
    This random walk falls with probability 0.6 and rises with probability 0.3.

    >>> from queuecheck import E, MG1TypeChain, level, solve
    >>> chain = MG1TypeChain([0.6, 0.1, 0.3])
    >>> round(chain.drift, 9), round(solve(chain, E(level)).value, 9)
    (-0.3, 1.0)
    """

    def __init__(self, A: Any, B: Any = None, B_down: Any = None) -> None:
        down = reading.first_block("A", A, -1)
        size = len(down)
        down = reading.read_block("A_-1", down, (size, size))
        up = reading.later_blocks("A", A, 0, down, size)
        if B is None:
            later = up.head[1:] if len(up.head) > 1 else 0 * up.head
            stay = down + up.head[0]
            leave = replace(up, first=1, head=later)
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
        given = {"A": _as_given(A, down, up)}
        if B is not None:
            given["B"] = _as_given(B, stay, leave)
        if B_down is not None:
            given["B_down"] = enter
        self._normalise(down, up, stay, leave, enter, own_boundary=B is not None)
        self._require_irreducible()
        self._freeze(**given)

    def _normalise(
        self, down: Array, up: Blocks, stay: Array, leave: Blocks, enter: Array, own_boundary: bool
    ) -> None:
        """Check the signs and row sums, and store the blocks as probabilities with exact row sums.

        The solvers and simulators read them as `down` (A_-1), `up` (the later A_k), `stay` (B_0),
        `leave` (the later B_k) and `enter` (B_down). `own_boundary` says whether the user gave B.
        """
        local = up.head[0]
        is_generator = bool(np.diag(local).min() < 0 and np.diag(local).max() <= 0)
        _require_signs(is_generator, {"A_-1": down, "B_0": stay, "B_down": enter}, up, leave)

        # Each of these has one entry for each phase: a row sum of one block, or of several.
        falls = down.sum(axis=1)
        rises = up.beyond(1).sum(axis=1)
        rest = local.sum(axis=1) + rises
        entries = enter.sum(axis=1)
        rises_from_0 = leave.total.sum(axis=1)

        target = 0.0 if is_generator else 1.0
        scales = [-np.diag(b) if is_generator else np.ones(len(b)) for b in (local, stay)]
        notices = rows.require_sums("the A_k", falls + rest, target, scales[0], [down, up.head])
        if own_boundary:
            sums = stay.sum(axis=1) + rises_from_0
            notices += rows.require_sums("the B_k", sums, target, scales[1], [stay, leave.head])
        if enter is not down:
            name = "B_down and the A_k from k = 0"
            notices += rows.require_sums(name, entries + rest, target, scales[0], [enter, up.head])
        stuck = (entries > 0) != (falls > 0)
        if np.any(stuck):
            raise InvalidInput(
                f"Row {np.argmax(stuck)} is 0 in one of A_-1 and B_down but not in the other. "
                "Give them the same row sums."
            )
        remedy = "the diagonal was adjusted" if is_generator else "the row was scaled to sum to 1"
        self.notice = rows.announce(notices, remedy)

        # The rows above level 0 are multiplied by `upper`, and those of level 0 by `lower`.
        if is_generator:
            # Uniformise at the highest rate of leaving a state. The given diagonals are not used.
            local, stay = (b - np.diag(np.diag(b)) for b in (local, stay))
            leaving = falls + local.sum(axis=1) + rises
            leaving_0 = stay.sum(axis=1) + rises_from_0
            rate = max(leaving.max(), leaving_0.max())
            upper = np.full(len(leaving), 1 / rate)
            lower = np.full(len(leaving_0), 1 / rate)
            stay = stay + np.diag(rate - leaving_0)
            up = up.scaled(upper)
            up.head[0] = (local + np.diag(rate - leaving)) / rate
        else:
            upper = 1 / (falls + rest)
            lower = 1 / (stay.sum(axis=1) + rises_from_0)
            up = _rescaled(up, upper)
        self.down = down * upper[:, None]
        self.up = up
        self.stay = stay * lower[:, None]
        self.leave = _rescaled(leave, lower)
        self.enter = enter * (upper * falls / np.where(entries > 0, entries, 1))[:, None]

    def _require_irreducible(self) -> None:
        """Raise an error unless the sum of the A_k, and the whole chain, are irreducible."""
        if pair := structure.unreachable(self.down + self.up.total > 0):
            raise InvalidInput(
                f"Assumption 1.1(ii) fails: the sum of the A_k is reducible, as phase {pair[0]} "
                f"never leads to phase {pair[1]}. Look at row {pair[0]} and column {pair[1]} of "
                "those blocks, or drop the phases that are not needed."
            )
        if not self.drift < 0:
            return  # An unstable chain is refused by `admit`, which names the cause.
        up, leave = (blocks.lumped(blocks.stop) for blocks in (self.up, self.leave))
        if state := structure.cut_off_state(self.down, up, self.stay, leave, self.enter):
            raise InvalidInput(f"Assumption 1.1(i) fails: the chain is reducible, as {state}.")

    def truncated(self, N: int) -> "MG1TypeChain":
        """The level-increment truncation: a new chain, where each rise of more than N is one of N.

        `N` is a whole number, 1 or more. The blocks beyond A_N and B_N are added to those two.
        """
        last = arguments.whole("The cut N", N, 1, reading.MOST_NUMBERS // self.down.size)
        up, leave = self.up.lumped(last), self.leave.lumped(last)
        return MG1TypeChain([self.down, *up], [self.stay, *leave], self.enter)

    @cached_property
    def drift(self) -> float:
        """The mean change of level in one step, far from level 0. The paper calls it σ.

        For a continuous-time chain, a step is one of the uniformised chain.
        """
        return float(self.phase_law @ self.row_drifts)

    # The rest serves the solvers and simulators, and is not public.

    @cached_property
    def phase_law(self) -> Array:
        """The stationary distribution ϖ of the sum of the A_k."""
        from ..gth import stationary

        return stationary(self.down + self.up.total)

    @cached_property
    def row_drifts(self) -> Array:
        """The mean change of level in one step from each phase, above level 0."""
        return self.up.first_moment.sum(axis=1) - self.down.sum(axis=1)

    @cached_property
    def drift_error(self) -> float:
        """An estimate of the absolute numerical error of `drift`."""
        movement = self.phase_law @ (self.row_drifts + 2 * self.down.sum(axis=1))
        return float(movement * (self.up.precision + EPS * (2 + math.sqrt(len(self.down)))))

    @property
    def effort(self) -> int:
        return 2000 + (self.up.head.size + self.leave.head.size) // 100

    def _features(self) -> set[str]:
        # The blocks are given by keyword, but they are the chain itself and not options of it.
        return features.of_options(self, dict.fromkeys(("A", "B", "B_down"), Feature.CHAIN))

    def admit(self, quantity: Quantity) -> None:
        if quantity.observable is not level and not isinstance(quantity, Truncation):
            raise InvalidInput(f"An MG1TypeChain has no {quantity.observable!r}. Ask about level.")
        self.require_stable()

    def require_stable(self) -> None:
        """Raise `Unstable` unless the B_k have a finite mean and the drift is clearly negative."""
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
        """The call that makes the chain, or a digest if it came from a function or is too large."""
        given = self._call[1]
        tables = [self.down, self.up.head, self.stay, self.leave.head]
        is_text = all(value is not Ellipsis for value in given.values())
        if is_text and sum(table.size for table in tables) <= MOST_WRITTEN:
            return call_text(type(self).__name__, (), given)
        digest = hashlib.sha256()
        for table in (*tables, self.enter, *self.up.panels, *self.leave.panels):
            digest.update(np.ascontiguousarray(table).data)
        return f"<MG1TypeChain with {len(self.down)} phases, {digest.hexdigest()[:16]}>"

    def __hash__(self) -> int:
        """Hash one block only, as writing the repr can take longer than solving the chain."""
        return hash(self.down.tobytes())

    def __reduce__(self) -> Any:
        """Pickle the stored blocks, since a function that they came from may not pickle."""
        return object.__new__, (type(self),), vars(self)


def _rescaled(blocks: Blocks, rows: Array) -> Blocks:
    """The blocks with their rows scaled, or the same object if that changes only the rounding."""
    return blocks if np.abs(rows - 1).max() <= 4 * EPS else blocks.scaled(rows)


def _as_given(given: Any, first: Array, later: Blocks) -> Any:
    """A sequence of blocks as the repr shows it, or `...` for a function or too long a list."""
    if callable(given) or (len(given) - 1) * later.head[0].size > MOST_WRITTEN:
        return ...
    if isinstance(given[-1], reading.Decaying):
        return [first, *later.head[: len(given) - 2], given[-1]]
    return [first, *later.head]


def _require_signs(is_generator: bool, single: dict[str, Array], up: Blocks, leave: Blocks) -> None:
    """Raise an error at an entry with the wrong sign. `single` maps names to single blocks.

    A generator must be negative on the diagonals of A_0 and B_0. No other entry may be negative.
    """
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
