"""The stationary-excess law of a distribution whose excess has no name of its own."""

from functools import cached_property

import numpy as np

from ..arguments import Array
from ..errors import InvalidInput, brief
from ..piecewise import fit, graded_edges
from . import tables
from .base import Complex, Distribution


class Excess(Distribution):
    """The law with density P(X > x) / E[X]. Made by `Distribution.excess`."""

    def __init__(self, base: Distribution) -> None:
        if isinstance(base, Excess) and isinstance(base.base, Excess):
            raise InvalidInput(f"{brief(base)} is nested too deeply. Take at most two excesses.")
        self.base = base
        self._freeze(base)

    def _write(self) -> str:
        return f"{self.base!r}.excess()"

    @cached_property
    def tail_index(self) -> float:
        return self.base.tail_index - 1

    @cached_property
    def precision(self) -> float:
        return 3 * self.base.precision + 1e-14

    @cached_property
    def kinks(self) -> Array:
        return self.base.kinks

    def _moment(self, k: int) -> float:
        return self.base.moment(k + 1) / ((k + 1) * self.base.mean)

    def _tail(self, x: Array) -> Array:
        return np.minimum(self.base.stop_loss(x) / self.base.mean, 1)

    def _cdf(self, x: Array) -> Array:
        result = 1 - self._tail(x)
        if np.any(small := (result < 0.25) & (x > 0)):
            floor = tables.floor_for(self.base, x[small].min())
            edges = graded_edges(0.0, float(x[small].max()), self.base.typical, self.kinks)
            table = fit(self.base.tail, edges, floor)
            result[small] = table.integral_to(x[small]) / self.base.mean
        return np.where(x > 0, result, 0)

    def _density(self, x: Array) -> Array:
        return self.base.tail(x) / self.base.mean

    def _transform(self, s: Complex) -> Complex:
        return self.base.tail_transform(s) / self.base.mean

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        from scipy.optimize.elementwise import find_root

        level = 1 - rng.random(size)
        ladder = np.append(0, self.base.mean * 2.0 ** np.arange(-60, 800))
        tails = np.minimum.accumulate(self.tail(ladder))
        rung = np.clip(np.searchsorted(-tails, -level), 1, len(ladder) - 1)
        level = np.clip(level, tails[rung], tails[rung - 1])
        bracket = (ladder[rung - 1], ladder[rung])
        found = find_root(lambda x, u: self.tail(x) - u, bracket, args=(level,))
        return np.where(found.success, found.x, bracket[1])
