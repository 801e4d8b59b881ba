"""Blocks as a user gives them: a list, a list that ends in `Decaying`, or a function of k."""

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
MOST_NUMBERS = 50_000_000  # in the blocks of one sequence
MOST_CALLS = 2**16  # of a function, one index after another
_FIRST_PANEL = 256
_NODES = np.cos(np.pi * np.arange(25, -1, -1) / 25)


class Decaying(Expression):
    """The last entry of a list of blocks. It shares `matrix` among its own index k and all later
    ones, in proportion to ratio^k·(k + 1)^power·log(k + 2)^log_power."""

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
        given = {name: value for name, value in options.items() if value != (name == "ratio")}
        self._freeze(self.matrix, **given)

    def weights(self, first: int) -> Blocks:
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
    """A matrix; one number stands for a 1 by 1 block."""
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
    if callable(given):
        return _call(letter, given, index, None)
    if not isinstance(given, list | tuple | np.ndarray) or not np.ndim(given[:0]) or len(given) < 2:
        start = "A_-1, A_0" if letter == "A" else "B_0, B_1"
        raise InvalidInput(
            f"{letter} is {brief(given)}. Give a list of two or more blocks, [{start}, ...], or a "
            "function from the index to the block."
        )
    return read_block(f"{letter}_{index}", given[0])


def _complete(
    letter: str, function: Callable[[int], Any], first: int, before: Array, shape: tuple[int, int]
) -> Blocks:
    """Only the row sums show that no probability lies between the indices that were tried. So a
    function's may not fall short at all, and are never put down to printed rounding."""
    most = 2 ** int(math.log2(min(MOST_CALLS, MOST_NUMBERS // 4 // math.prod(shape) + 256)))
    short = np.zeros(1)
    for listed in (_FIRST_PANEL, most):
        blocks = _from_function(letter, function, first, shape, listed)
        sums = before.sum(axis=1) + blocks.total.sum(axis=1)
        rates = -np.diag(before if first else blocks.head[0])
        short = -sums / np.maximum(rates, TINY) if rates.min() > 0 else 1 - sums
        if short.max() <= 1e-12 + 10 * blocks.precision:
            return blocks
    raise InvalidInput(
        f"Row {np.argmax(short)} of the {letter}_k falls short of its sum by {short.max():.2g}, "
        f"and the rest is not among the first {most:,} blocks or in a smooth tail. Make the "
        "function's rows exact, or give a list."
    )


def later_blocks(letter: str, given: Any, first: int, before: Array, columns: int) -> Blocks:
    """All but the first, which is `before` and has the index first - 1."""
    shape = len(before), columns
    if callable(given):
        return _complete(letter, given, first, before, shape)
    tail = given[-1] if isinstance(given[-1], Decaying) else None
    listed = given[1 : len(given) - (tail is not None)]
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
    try:  # all at once, if nothing is wrong
        stack = np.array(listed)
        if stack.dtype.kind in "iuf" and stack.shape[1:] == shape and np.isfinite(stack.sum()):
            return stack.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    blocks = [read_block(f"{letter}_{k}", block, shape) for k, block in enumerate(listed, first)]
    return np.array(blocks).reshape(-1, *shape)


def _require_room(letter: str, count: int, shape: tuple[int, int]) -> None:
    if count * math.prod(shape) > MOST_NUMBERS:
        raise InvalidInput(
            f"{letter} has {count:,} blocks of {shape[0]} by {shape[1]}. The limit is "
            f"{MOST_NUMBERS:,} numbers."
        )


def _call(letter: str, function: Callable[[int], Any], k: int, shape: Any) -> Array:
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
    head: list[Array] = []
    stop = max(listed, 2 ** math.ceil(math.log2(first + 8)))
    while True:
        _require_room(letter, stop, shape)
        for k in range(first + len(head), stop):
            try:
                head.append(_call(letter, function, k, shape))
            except InvalidInput:  # k! and the like overflow, long after they have ceased to matter
                sizes = [block.max() for block in head if block.any()]
                if not (sizes and sizes[-1] < 1e-30):
                    raise
                return Blocks(first, np.array(head), is_endless=True)
        found = _panels(letter, function, stop, shape)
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


def _panels(
    letter: str, function: Callable[[int], Any], stop: int, shape: tuple[int, int]
) -> dict[str, Any] | int:
    """The fields that describe the blocks from `stop` on, or else a later place to try."""
    panels, low, slope, noise, weight = [], stop, math.inf, 0.0, 0.0
    slopes: list[float] = []
    while low < 2**62:
        k = np.rint(low * (_NODES + 3) / 2)
        try:
            values = np.array([_call(letter, function, int(index), shape) for index in k])
        except InvalidInput as error:
            if not isinstance(error.__cause__, OverflowError) and "finite" not in str(error):
                raise
            if low <= MOST_CALLS and not slope < 20:
                return 2 * low
            break
        is_live = values.min(axis=0) > TINY
        if np.any(values[:, ~is_live] > 1e-100):
            return 2 * low
        if not is_live.any():
            slope = math.inf
            break
        logs = np.where(is_live, np.log(np.maximum(values, TINY)), -800).reshape(len(k), -1)
        series = chebyshev.chebfit(2 * k / low - 3, logs, 20)
        miss = np.abs(chebyshev.chebvander(2 * k / low - 3, 20) @ series - logs).max()
        if miss > 1e-8:
            if low <= MOST_CALLS or miss > 1e-3:
                return 2 * low
            break  # the function's own rounding has taken over
        panels.append(series.reshape(-1, *shape))
        sizes = np.log2(values.sum(axis=(1, 2)))
        slope, share = float(sizes[0] - sizes[-1]), float(values[0].sum()) * low**2
        slopes.append(slope)
        noise, weight, low = noise + miss * share, weight + share, 2 * low
    precision = 1e-14 + 4 * noise / max(weight, 1e-300) * min(weight, 1)
    if slope == math.inf:
        return {"panels": panels, "precision": precision}
    slope, log_power, misfit = _asymptote(np.array(slopes), stop)
    # The misfit matters as much as the highest finite moment has left beyond the last panel.
    precision += 100 * misfit * low ** -((slope - 1e-9) % 1)
    return {"panels": panels, "slope": slope, "log_power": log_power, "precision": precision}


def _asymptote(slopes: Array, stop: int) -> tuple[float, float, float]:
    """a and p in k^-a·log(k)^p, from how much each panel falls; and how badly they fit."""
    depths = np.log2(stop) + np.arange(len(slopes))
    bends = np.log2(1 + 1 / depths)
    if depths[-1] < 55:  # too soon to tell a logarithm from a shift of k
        return round(float(slopes[-1]), 5), 0.0, float(np.ptp(slopes[-2:]))
    log_power = round(float((slopes[-1] - slopes[-15]) / (bends[-15] - bends[-1])), 6)
    fitted = (slopes + log_power * bends)[-15:]
    return round(float(fitted[-1]), 9), log_power, float(np.ptp(fitted))
