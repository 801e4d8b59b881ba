"""Reads a chain's blocks: a list, a list that ends in `Decaying`, or a function of k.

Throughout, `letter` is the name of the sequence in error messages, such as "A" or "B".
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array
from ..errors import InvalidInput, QueuecheckError, brief
from ..expression import Expression
from ..piecewise import TINY
from .blocks import Blocks

MOST_PHASES = 2000
MOST_NUMBERS = 50_000_000  # The blocks of one sequence hold at most this many numbers.
MOST_CALLS = 2**16  # A function is called at every index at most this far.
_FIRST_PANEL = 256  # It is called at every index at least this far.
_NODES = np.cos(np.pi * np.arange(25, -1, -1) / 25)  # These are Chebyshev points on [-1, 1].
_DEGREE = 20  # This is the degree of the series that is fitted to them.


class Decaying(Expression):
    """An infinite tail of blocks, written as the last entry of a list in an `MG1TypeChain`.

    It shares `matrix` among the index k at which it stands and all later ones, in proportion to
    ratio^k·(k + 1)^power·log(k + 2)^log_power. Unlike a function of k, it can be written in text
    and in study files.

    Parameters
    ----------
    matrix : array_like or float
        The sum of all the blocks that it stands for.
    ratio : float, default 1
        The geometric factor, from 1e-6 to 1. A ratio below 1 gives a light tail.
    power : float, default 0
        The exponent of k + 1, from -50 to 50. With a ratio of 1 it must be below -1, and the tail
        is heavy.
    log_power : float, default 0
        The exponent of log(k + 2), from -10 to 10.

    Examples
    --------
    Here A_-1 = 0.7 and A_0 = 0.1, and the later blocks are 0.1, 0.05, 0.025, ...

    >>> from queuecheck import Decaying, MG1TypeChain
    >>> chain = MG1TypeChain([0.7, 0.1, Decaying(0.2, ratio=0.5)])
    >>> round(chain.drift, 9)
    -0.3
    """

    def __init__(
        self, matrix: ArrayLike, *, ratio: float = 1, power: float = 0, log_power: float = 0
    ) -> None:
        self.matrix = read_block("Decaying's matrix", matrix)
        self.ratio = arguments.positive("Decaying's ratio", ratio, 1e-6, 1)
        self.power = arguments.within("Decaying's power", power, -50, 50)
        self.log_power = arguments.within("Decaying's log_power", log_power, -10, 10)
        if self.ratio == 1 and self.power >= -1:
            raise InvalidInput(
                f"Decaying has ratio 1 and power {self.power:g}, so its sum is infinite. "
                "Give a ratio below 1, or a power below -1."
            )
        options = {"ratio": self.ratio, "power": self.power, "log_power": self.log_power}
        defaults = {"ratio": 1, "power": 0, "log_power": 0}
        given = {name: value for name, value in options.items() if value != defaults[name]}
        self._freeze(self.matrix, **given)

    def weights(self, first: int) -> Blocks:
        """The share of each index from `first` on, as 1 by 1 blocks that sum to 1."""

        def logarithm(k: int) -> float:
            slow = self.power * math.log(k + 1) + self.log_power * math.log(math.log(k + 2))
            return k * math.log(self.ratio) + slow

        peak = max(logarithm(first + 2**j - 1) for j in range(60))
        found = _from_function("Decaying", lambda k: math.exp(logarithm(k) - peak), first, (1, 1))
        if self.ratio == 1:
            found = replace(found, slope=-self.power, log_power=self.log_power)
        found = replace(found, is_endless=True, decay=1 / self.ratio)
        return found.scaled(1 / found.total[0])


def read_block(name: str, given: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Read a matrix, which must have `shape` if that is given. A number is a 1 by 1 block."""
    is_number = np.isscalar(given) or getattr(given, "ndim", None) == 0
    matrix = [[arguments.number(name, given)]] if is_number else given
    block = arguments.array(name, matrix, most=MOST_PHASES, ndim=2)
    if shape is not None and block.shape != shape:
        raise InvalidInput(
            f"{name} is {block.shape[0]} by {block.shape[1]}, but the other blocks make it "
            f"{shape[0]} by {shape[1]}. A_k is square, B_0 is square, B_k has the rows of B_0 and "
            "the columns of A_k, and B_down the reverse."
        )
    return block


def first_block(letter: str, given: Any, index: int) -> Array:
    """Read the first block of a list or a function. Its `index` is -1 for A, and 0 for B."""
    if callable(given):
        return _block_at(letter, given, index, None)
    if not isinstance(given, list | tuple | np.ndarray) or not np.ndim(given[:0]) or len(given) < 2:
        start = "A_-1, A_0" if letter == "A" else "B_0, B_1"
        raise InvalidInput(
            f"{letter} is {brief(given)}. Give a list of two or more blocks, [{start}, ...], or a "
            "function from the index to the block."
        )
    return read_block(f"{letter}_{index}", given[0])


def _all_from_function(
    letter: str, function: Callable[[int], Any], first: int, before: Array, shape: tuple[int, int]
) -> Blocks:
    """Read a function's blocks from index `first` on, and check that none has been missed.

    Far blocks are only sampled, and nothing but the row sums shows that no probability lies between
    the samples. So if a row falls short, more blocks are listed, and a row that still falls short
    is refused. It is never put down to printed rounding.
    """
    most = 2 ** int(math.log2(min(MOST_CALLS, MOST_NUMBERS // 4 // math.prod(shape) + 256)))
    shortfall = np.zeros(1)
    for listed in (_FIRST_PANEL, most):
        blocks = _from_function(letter, function, first, shape, listed)
        sums = before.sum(axis=1) + blocks.total.sum(axis=1)
        rates = -np.diag(before if first else blocks.head[0])
        shortfall = -sums / np.maximum(rates, TINY) if rates.min() > 0 else 1 - sums
        if shortfall.max() <= 1e-12 + 10 * blocks.precision:
            return blocks
    raise InvalidInput(
        f"Row {np.argmax(shortfall)} of the {letter}_k falls short of its sum by "
        f"{shortfall.max():.2g}, and the rest is not among the first {most:,} blocks or in a "
        "smooth tail. Make the function's rows exact, or give a list."
    )


def later_blocks(letter: str, given: Any, first: int, before: Array, columns: int) -> Blocks:
    """Read all the blocks of a sequence but its first, which is `before`, at index first - 1."""
    shape = len(before), columns
    if callable(given):
        return _all_from_function(letter, given, first, before, shape)
    tail = given[-1] if isinstance(given[-1], Decaying) else None
    listed = given[1:] if tail is None else given[1:-1]
    _require_room(letter, len(listed), shape)
    head = _stacked(letter, listed, first, shape)
    if tail is None:
        used = np.flatnonzero(head.any(axis=(1, 2)))
        return Blocks(first, head[: used.max(initial=0) + 1])
    matrix = read_block(f"The Decaying matrix of {letter}", tail.matrix, shape)
    weights = tail.weights(first + len(listed))
    _require_room(letter, weights.stop, shape)
    head = np.concatenate([head, weights.head * matrix])
    return replace(weights, first=first, head=head, factor=weights.factor * matrix)


def _stacked(letter: str, listed: Any, first: int, shape: tuple[int, int]) -> Array:
    """Read a list of blocks of one shape, whose indices start at `first`, into one array."""
    try:  # Reading them all at once is quick, but cannot say which block is wrong.
        stack = np.array(listed)
        if stack.dtype.kind in "iuf" and stack.shape[1:] == shape and np.isfinite(stack.sum()):
            return stack.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    blocks = [read_block(f"{letter}_{k}", block, shape) for k, block in enumerate(listed, first)]
    return np.array(blocks).reshape(-1, *shape)


def _require_room(letter: str, count: int, shape: tuple[int, int]) -> None:
    """Raise an error if `count` blocks of this shape would take too much memory."""
    if count * math.prod(shape) > MOST_NUMBERS:
        raise InvalidInput(
            f"{letter} has {count:,} blocks of {shape[0]} by {shape[1]}. The limit is "
            f"{MOST_NUMBERS:,} numbers."
        )


def _block_at(letter: str, function: Callable[[int], Any], k: int, shape: Any) -> Array:
    """Call the user's function for block k, and turn any failure into `InvalidInput`."""
    try:
        with np.errstate(all="ignore"):
            block = function(k)
    except QueuecheckError:
        raise
    except Exception as error:
        raise InvalidInput(
            f"The function for {letter} fails at k = {k:,}: {error!r}. It must give a block, "
            "perhaps of zeros, for every index."
        ) from error
    block = read_block(f"{letter}_{k}", block, shape)
    if k >= _FIRST_PANEL:
        arguments.every(f"{letter}_{k}", block, block >= 0, "is negative. Give 0 or more")
    return block


def _from_function(
    letter: str,
    function: Callable[[int], Any],
    first: int,
    shape: tuple[int, int],
    listed: int = _FIRST_PANEL,
) -> Blocks:
    """List a function's blocks up to index `listed` or beyond, and fit panels to the rest.

    The list grows until the blocks after it are smooth enough in k to be fitted.
    """
    head: list[Array] = []
    stop = max(listed, 2 ** math.ceil(math.log2(first + 8)))
    while True:
        _require_room(letter, stop, shape)
        for k in range(first + len(head), stop):
            try:
                head.append(_block_at(letter, function, k, shape))
            except InvalidInput:
                # Terms such as k! overflow, but only long after the blocks have ceased to matter.
                sizes = [block.max() for block in head if block.any()]
                if not (sizes and sizes[-1] < 1e-30):
                    raise
                return Blocks(first, np.array(head), is_endless=True)
        found = _fit_panels(letter, function, stop, shape)
        if isinstance(found, dict):
            sizes = np.array(head).max(axis=(1, 2))
            last = int(np.flatnonzero(sizes).max(initial=0))
            kept = np.array(head if found["panels"] else head[: last + 1])
            is_endless = bool(found["panels"]) or 0 < sizes[last] < 1e-100
            return Blocks(first, kept, is_endless=is_endless, **found)
        if found > MOST_CALLS:
            raise InvalidInput(
                f"The blocks of {letter} are not smooth in k near {found:,}, so their sums cannot "
                f"be trusted. Make them smooth from {MOST_CALLS:,} on, or give a finite list."
            )
        stop = found


def _fit_panels(
    letter: str, function: Callable[[int], Any], stop: int, shape: tuple[int, int]
) -> dict[str, Any] | int:
    """Fit the logarithms of the blocks from index `stop` on, over panels that double in length.

    It returns the fields of `Blocks` that describe them. If they are not smooth on some panel, it
    returns that panel's end instead, as the next `stop` to try.
    """
    panels = []
    low = stop
    slope = math.inf
    noise = weight = 0.0  # Their ratio is the fit's mean error, by each panel's share of the mean.
    slopes: list[float] = []
    while low < 2**62:
        k = np.rint(low * (_NODES + 3) / 2)
        try:
            values = np.array([_block_at(letter, function, int(index), shape) for index in k])
        except InvalidInput as error:
            if not isinstance(error.__cause__, OverflowError) and "finite" not in str(error):
                raise
            if low <= MOST_CALLS and not slope < 20:
                return 2 * low
            break
        is_positive = values.min(axis=0) > TINY
        if np.any(values[:, ~is_positive] > 1e-100):
            return 2 * low
        if not is_positive.any():
            slope = math.inf
            break
        logs = np.where(is_positive, np.log(np.maximum(values, TINY)), -800).reshape(len(k), -1)
        series = chebyshev.chebfit(2 * k / low - 3, logs, _DEGREE)
        miss = np.abs(chebyshev.chebvander(2 * k / low - 3, _DEGREE) @ series - logs).max()
        if miss > 1e-8:
            if low <= MOST_CALLS or miss > 1e-3:
                return 2 * low
            break  # The function's own rounding has taken over.
        panels.append(series.reshape(-1, *shape))
        sizes = np.log2(values.sum(axis=(1, 2)))
        slope = float(sizes[0] - sizes[-1])
        share = float(values[0].sum()) * low**2
        slopes.append(slope)
        noise += miss * share
        weight += share
        low *= 2
    precision = 1e-14 + 4 * noise / max(weight, 1e-300) * min(weight, 1)
    if slope == math.inf:
        return {"panels": panels, "precision": precision}
    slope, log_power, misfit = _asymptote(np.array(slopes), stop)
    # The misfit matters as much as the highest finite moment has left beyond the last panel.
    precision += 100 * misfit * low ** -((slope - 1e-9) % 1)
    return {"panels": panels, "slope": slope, "log_power": log_power, "precision": precision}


def _asymptote(slopes: Array, stop: int) -> tuple[float, float, float]:
    """Fit k^-a·log(k)^p to the blocks, and return a, p and the misfit.

    slopes[j] is the base-2 logarithm of the factor by which the blocks fall across panel j.
    """
    depths = np.log2(stop) + np.arange(len(slopes))
    bends = np.log2(1 + 1 / depths)
    if depths[-1] < 55:  # It is too soon to tell a logarithm from a shift of k.
        return round(float(slopes[-1]), 5), 0.0, float(np.ptp(slopes[-2:]))
    log_power = round(float((slopes[-1] - slopes[-15]) / (bends[-15] - bends[-1])), 6)
    fitted = (slopes + log_power * bends)[-15:]
    return round(float(fitted[-1]), 9), log_power, float(np.ptp(fitted))
