"""G, whose entry (i, j) is the probability of first getting one level down in phase j from i.

It is the least solution of G = Σ A_k·G^{k+1}. Below, `down` is A_-1 and up[k] is A_k.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...models import Unsupported
from ...models.arguments import Array
from ...models.gth import occupation, stationary_from
from ...models.jit import kernel
from ...models.piecewise import EPS
from ..budget import charge
from ..costs import product_seconds
from ..numerics.fixed_point import UNSETTLED, stochastic_fixed_point

NEAR = 12  # The first so many blocks count as short rises, and the rest as long ones.


class Passage(NamedTuple):
    """The `matrix` G, the relative error `precision` of its entries, and how it was found."""

    matrix: Array
    precision: float
    method: str
    iterations: int


def descend(blocks: Array, passage: Array, keep: int) -> Array:
    """Return Σ_m blocks[k + m]·G^m for each k below `keep`.

    It holds the probabilities of rising by k or more, and then first being at the height k in each
    phase.
    """
    charge(1e-5 + len(blocks) * 1.5 * product_seconds(blocks.shape[1], len(passage), len(passage)))
    return _descend(blocks, passage, keep)


@kernel()
def _descend(blocks: Array, passage: Array, keep: int) -> Array:
    """Compute `descend` by Horner's scheme, from the last block down."""
    result = np.empty((keep, blocks.shape[1], blocks.shape[2]))
    total, spare = blocks[-1].copy(), np.empty(blocks.shape[1:])
    is_small = passage.size <= 16  # Then a call to BLAS costs more than it saves.
    for k in range(len(blocks) - 1, -1, -1):
        if k < len(blocks) - 1:
            if not is_small:
                np.dot(total, passage, spare)
            for i in range(blocks.shape[1]):
                for j in range(blocks.shape[2]):
                    entry = 0.0 if is_small else spare[i, j]
                    for n in range(len(passage) if is_small else 0):
                        entry += total[i, n] * passage[n, j]
                    spare[i, j] = entry + blocks[k, i, j]
            total, spare = spare, total
        if k < keep:
            result[k] = total
    return result


def stationary_row(passage: Array) -> Array:
    """Return g, which is stationary for G, even if G has transient phases."""
    lazy = (passage + np.eye(len(passage))) / 2
    for _ in range(0 if passage.all() else 60):
        lazy = lazy @ lazy
        lazy /= lazy.sum(axis=1, keepdims=True)
    return stationary_from(passage, int(np.argmax(lazy.sum(axis=0))))


def power_spread(passage: Array, steps: int, floor: float) -> float:
    """Return how much the rows of G^steps still differ, relative to each column plus `floor`."""
    power = np.linalg.matrix_power(passage, steps)
    return np.max(np.ptp(power, axis=0) / (power.max(axis=0) + floor))


def _stochastic_start(down: Array) -> Array:
    """Return a first guess at G, each of whose rows is the mix of phases in which falls end."""
    return np.tile(down.sum(axis=0) / down.sum(), (len(down), 1))


def _rounding(down: Array) -> float:
    """Return the relative error that one iteration's rounding leaves in an entry of G."""
    return EPS * (4 + len(down) ** 0.5)


def _floor(down: Array, up: Array) -> float:
    """Return a size that is well below the weakest link between two phases.

    Smaller entries of G may be 0, and need only the absolute accuracy of an entry of this size.
    """
    links = down + up[:NEAR].sum(axis=0)
    return float(np.clip(1e-3 * links[links > 0].min(), 1e-40, 1e-8))


@kernel()
def _change(new: Array, old: Array, floor: float) -> float:
    """Return the largest relative change of an entry, counting none as smaller than `floor`."""
    return np.max(np.abs(new - old) / (new + floor)).item()


def _next(down: Array, local: Array) -> Array:
    """Return the next iterate (I - Φ0)^{-1}·A_-1, where `local` is Φ0 = Σ_{k≥0} A_k·G^k."""
    charge(3e-5 + 6 * product_seconds(len(down), len(down), len(down)))
    return occupation(local, down.sum(axis=1)) @ down


def natural(down: Array, up: Array, most: float = 3e10) -> Passage:
    """Iterate G's equation from 0, as Ouchi and Masuyama do, for up to `most` operations.

    This slows down as the load nears 1.
    """
    passage = np.zeros_like(down)
    blocks = np.concatenate([down[None], up])
    for count in range(1, int(most / (len(blocks) * len(down) ** 3 + 30_000)) + 1):
        passage, before = descend(blocks, passage, 1)[0], passage
        if np.all(passage <= before):
            # It rises to G, so what its rows lack bounds its error.
            sums = passage.sum(axis=1, keepdims=True)
            lack = np.abs(1 - sums).max() + 4 * EPS
            smallest = max(passage[passage > 0].min(), _floor(down, up))
            return Passage(passage / sums, lack / smallest, "natural", count)
    raise Unsupported("the natural iteration is too slow at this load")


def shifted(down: Array, up: Array, most: int = 20_000) -> Passage:
    """Iterate G ← (I - Φ0)^{-1}·A_-1 from a stochastic start, up to `most` times.

    Every iterate is stochastic, which takes the eigenvalue 1 out of the iteration as a shift does.
    What is left converges as fast as the phases mix, at any load. Nothing is subtracted.
    """
    passage = _stochastic_start(down)
    changes: list[float] = []
    floor = _floor(down, up)
    noise = _rounding(down)
    goal = np.inf
    blocks = up
    while len(changes) < most:
        # The long rises hardly depend on G, so their sum is renewed only now and then.
        is_fresh = len(up) <= 2 * NEAR or not changes or changes[-1] <= goal
        if is_fresh and len(up) > 2 * NEAR:
            blocks = np.concatenate([up[:NEAR], descend(up[NEAR:], passage, 1)])
        passage, before = _next(down, descend(blocks, passage, 1)[0]), passage
        change = _change(passage, before, floor)
        changes.append(change)
        goal = max(change / 100, 20 * noise) if is_fresh else goal
        is_still = change <= 20 * noise and np.linalg.norm(passage - before, np.inf) <= noise
        if is_fresh and (change <= noise or is_still):
            clear = [each for each in changes if each > 100 * noise][-16:]
            rate = (clear[-1] / clear[0]) ** (1 / (len(clear) - 1)) if clear[1:] else 0
            if rate < 1:
                return Passage(passage, (change + noise) / (1 - rate), "shifted", len(changes))
    raise Unsupported("the shifted iteration is too slow, because the phases mix slowly")


def newton(down: Array, up: Array) -> Passage:
    """Find G by Newton's method from 0, whose speed does not depend on how the phases mix.

    Its last steps keep G stochastic, which spares them the ill conditioning of a load near 1.
    """
    passage, identity = np.zeros_like(down), np.eye(len(down))
    # A step need not be exact, so its equation may leave out the last blocks to save memory.
    keep = min(len(up), max(4 * 10**6 // down.size, 16))
    is_close = False
    last = np.inf
    floor = _floor(down, up)
    for count in range(1, 200):
        landings = descend(up, passage, keep)
        if is_close:
            visits = occupation(landings[0], down.sum(axis=1))
        else:
            visits = np.linalg.inv(identity - landings[0])
        solve = _linearised(visits @ landings[1:], passage)
        if not is_close:
            step = solve(visits @ down - passage)
            passage = np.maximum(passage + step, 0)
            size = np.abs(step).max()
            lack = np.abs(1 - passage.sum(axis=1)).max()
            is_close = lack < 1e-7 or (lack < 1e-3 and size >= last)
            last = np.inf if is_close else size
            if is_close:
                passage /= passage.sum(axis=1, keepdims=True)
            continue
        solve = _keeping_row_sums(solve, passage)
        passage, before = np.maximum(passage + solve(visits @ down - passage), 0), passage
        passage /= passage.sum(axis=1, keepdims=True)
        size = np.abs(passage - before).max()
        if size >= last * 0.9 or size <= EPS:
            # Rounding errors of the size that an iteration makes are carried to the fixed point.
            signs = 2 * np.random.default_rng(0).standard_normal((5, *down.shape))
            spread = max(
                _change(passage, passage + solve(EPS * each * passage), floor) for each in signs
            )
            polished = _next(down, descend(up, passage, 1)[0])
            moved = _change(passage, before, floor) + _change(polished, passage, floor)
            precision = 4 * (spread + moved + EPS)
            if precision < 1e-3:
                return Passage(polished, precision, "newton", count)
            break
        last = size
    raise Unsupported(UNSETTLED)


Solver = Callable[[Array], Array]


def _keeping_row_sums(solve: Solver, passage: Array) -> Solver:
    """Restrict a solver to changes whose rows sum to 0.

    Each row's largest entry takes up the rest.
    """
    limit = stationary_row(passage)
    largest = (np.arange(len(passage)), passage.argmax(axis=1))

    def restricted(right: Array) -> Array:
        right = right.copy()
        right[largest] = 0
        right[largest] = -right.sum(axis=1)
        step = solve(right)
        return step - np.outer(step.sum(axis=1), limit)

    return restricted


def _linearised(rises: Array, passage: Array) -> Solver:
    """Return a function of `right` that solves H - Σ_i rises[i-1]·H·G^i = right for H.

    It works column by column in the Schur basis of G, in which G is the triangle T.
    """
    from scipy.linalg import schur

    size, count = len(passage), len(rises)
    charge(5e-4 + size**3 * (2e-7 + 2e-9 * size + 1e-9 * count))
    triangle, basis = schur(passage, "complex")[:2]
    side_by_side = rises.transpose(1, 0, 2).reshape(size, -1)
    powers = np.cumprod(np.tile(np.diag(triangle)[:, None], count), axis=1)
    inverses = np.linalg.pinv(np.eye(size) - np.tensordot(powers, rises, 1), rcond=0)

    def solve(right: Array) -> Array:
        charge(size * (5e-5 + count * size * (2e-8 + 1e-9 * size)))
        known = right @ basis
        # Entry [j, i] is column j of H·T^i.
        columns = np.zeros((size, count + 1, size), complex)
        for j in range(size):
            own = columns[j]
            own[1:] = np.tensordot(triangle[:j, j], columns[:j, :-1], 1)
            _accumulate(own, triangle[j, j])
            earlier = own[1:].ravel()
            own[0] = inverses[j] @ (
                known[:, j] + side_by_side @ earlier.real + 1j * (side_by_side @ earlier.imag)
            )
            own[1:] += np.outer(powers[j], own[0])
        return np.real(columns[:, 0].T @ basis.conj().T)

    return solve


@kernel()
def _accumulate(rows: Array, factor: complex) -> None:
    """Add `factor` times each row to the next, in place and in order."""
    for i in range(1, len(rows)):
        rows[i] += factor * rows[i - 1]


def entrywise_newton(down: Array, up: Array) -> Passage:
    """Find G by Newton's method on its entries' logarithms, for very weakly coupled phases."""

    def step(passage: Array) -> Array:
        return _next(down, descend(up, passage / passage.sum(axis=1, keepdims=True), 1)[0])

    start = _stochastic_start(down)
    found = stochastic_fixed_point(step, start, _floor(down, up))
    precision = found.magnification * (found.residual + _rounding(down))
    return Passage(found.matrix, precision, "newton", found.iterations)


def automatic_passage(down: Array, up: Array) -> Passage:
    """Find G by `shifted` if that is quick, and otherwise by the better of the Newton methods."""
    with suppress(Unsupported):
        return shifted(down, up, most=200)
    try:
        found = newton(down, up)
    except Unsupported:
        return entrywise_newton(down, up)
    if found.precision > 1e-9:
        with suppress(Unsupported):
            return min(found, entrywise_newton(down, up), key=lambda each: each.precision)
    return found


METHODS: dict[str | None, Callable[[Array, Array], Passage]] = {
    None: automatic_passage,
    "natural": natural,
    "shifted": shifted,
    "newton": newton,
}
