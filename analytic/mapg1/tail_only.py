"""A wrapper that hides a distribution's closed-form transform and its phases."""

from functools import cached_property

import numpy as np

from ...models import Distribution
from ...models.arguments import Array


class TailOnly(Distribution):
    """The same distribution as `original`, but with transforms that are integrated from its tail.

    The corrected approximation promises to need no transform of its heavy-tailed component.
    """

    def __init__(self, original: Distribution) -> None:
        self.original = original
        self._freeze(original)

    def _moment(self, k: int) -> float:
        return self.original.moment(k)

    def _tail(self, x: Array) -> Array:
        return self.original.tail(x)

    def _cdf(self, x: Array) -> Array:
        return self.original.cdf(x)

    def _density(self, x: Array) -> Array:
        return self.original.density(x)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.original.sample(rng, size)

    def _stop_loss(self, x: Array) -> Array:
        return self.original.stop_loss(x)

    @cached_property
    def tail_index(self) -> float:
        return self.original.tail_index

    @cached_property
    def precision(self) -> float:
        return self.original.precision

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        return self.original.atoms

    @cached_property
    def kinks(self) -> Array:
        return self.original.kinks
