"""A law of which only the mean and the tail are used."""

from functools import cached_property

import numpy as np

from ...models import Distribution
from ...models.arguments import Array


class TailOnly(Distribution):
    """Whatever else is asked of it comes from integrals of that tail."""

    def __init__(self, law: Distribution) -> None:
        self.law = law
        self._freeze(law)

    def _moment(self, k: int) -> float:
        return self.law.moment(k)

    def _tail(self, x: Array) -> Array:
        return self.law.tail(x)

    def _cdf(self, x: Array) -> Array:
        return self.law.cdf(x)

    def _density(self, x: Array) -> Array:
        return self.law.density(x)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.law.sample(rng, size)

    def _stop_loss(self, x: Array) -> Array:
        return self.law.stop_loss(x)

    @cached_property
    def tail_index(self) -> float:
        return self.law.tail_index

    @cached_property
    def precision(self) -> float:
        return self.law.precision

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        return self.law.atoms

    @cached_property
    def kinks(self) -> Array:
        return self.law.kinks
