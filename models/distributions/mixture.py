"""Finite mixtures."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array, Complex
from ..errors import InvalidInput, brief
from ..piecewise import EPS
from .base import Distribution, Phases
from .phase_type import MOST_PHASES
from .scipy_laws import as_distribution

MOST_COMPONENTS = 200


class Mixture(Distribution):
    """components[i] with probability weights[i]."""

    def __init__(self, weights: ArrayLike, components: Sequence[Any]) -> None:
        given = arguments.weights("Mixture's weights", weights, most=MOST_COMPONENTS)
        if not isinstance(components, list | tuple):
            raise InvalidInput(
                f"Mixture's components are {brief(components)}. Give a list of distributions."
            )
        arguments.same_length("Mixture's weights", len(given), "components", len(components))
        self.weights = given / given.sum()
        self.components = tuple(
            as_distribution(f"Mixture's components[{i}]", law) for i, law in enumerate(components)
        )
        # A component of weight 0 must not make a moment infinite.
        pairs = zip(self.weights.tolist(), self.components, strict=True)
        self.parts = tuple((weight, law) for weight, law in pairs if weight > 0)
        self._freeze(given, self.components)

    def _average(self, of: Callable[[Distribution], Any]) -> Any:
        return sum(weight * of(law) for weight, law in self.parts)

    @cached_property
    def tail_index(self) -> float:
        return min(law.tail_index for _, law in self.parts)

    @cached_property
    def precision(self) -> float:
        return max(law.precision for _, law in self.parts) + len(self.parts) * EPS

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        points = np.concatenate([law.atoms[0] for _, law in self.parts])
        masses = np.concatenate([weight * law.atoms[1] for weight, law in self.parts])
        distinct, which = np.unique(points, return_inverse=True)
        return distinct, np.bincount(which, masses, len(distinct)).astype(float)

    @property
    def is_discrete(self) -> bool:
        return all(law.is_discrete for _, law in self.parts)

    @cached_property
    def kinks(self) -> Array:
        return np.unique(np.concatenate([law.kinks for _, law in self.parts]))

    @cached_property
    def phases(self) -> Phases | None:
        from scipy.linalg import block_diag

        forms = [form for _, law in self.parts if (form := law.phases) is not None]
        if len(forms) < len(self.parts) or sum(len(form.exits) for form in forms) > MOST_PHASES:
            return None
        weights = self.weights[self.weights > 0]
        return Phases(
            np.concatenate([w * form.initial for w, form in zip(weights, forms, strict=True)]),
            np.asarray(block_diag(*(form.moves for form in forms))),
            np.concatenate([form.exits for form in forms]),
        )

    @cached_property
    def transform_precision(self) -> float:
        return self.precision + max(law.transform_precision for _, law in self.parts)

    def continuous_tail(self, x: Array) -> Array:
        return self._average(lambda law: law.continuous_tail(x))

    def _moment(self, k: int) -> float:
        return self._average(lambda law: law.moment(k))

    def _tail(self, x: Array) -> Array:
        return np.minimum(self._average(lambda law: law.tail(x)), 1)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._average(lambda law: law.cdf(x)), 1)

    def _density(self, x: Array) -> Array:
        return self._average(lambda law: law.density(x))

    def _stop_loss(self, x: Array) -> Array:
        return self._average(lambda law: law.stop_loss(x))

    def _transform(self, s: Complex) -> Complex:
        return self._average(lambda law: law.transform(s))

    def _tail_transform(self, s: Complex) -> Complex:
        return self._average(lambda law: law.tail_transform(s))

    @cached_property
    def abscissa(self) -> float:
        return min(law.abscissa for _, law in self.parts)

    @cached_property
    def is_light(self) -> bool:
        return all(law.is_light for _, law in self.parts)

    @cached_property
    def continued_precision(self) -> float:
        return max(law.continued_precision for _, law in self.parts) + len(self.parts) * EPS

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        of_tail, weighted = self._average(lambda law: np.array(law.continued(s)))
        return of_tail, weighted

    def _excess(self) -> Distribution:
        parts = [(weight, law) for weight, law in self.parts if law.mean > 0]
        shares = [weight * law.mean / self.mean for weight, law in parts]
        return Mixture(shares, [law.excess() for _, law in parts])

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        counts = rng.multinomial(size, [weight for weight, _ in self.parts])
        common = int(np.argmax(counts))
        draws = self.parts[common][1].sample(rng, size)
        places = rng.choice(size, size - counts[common], replace=False)
        counts[common] = 0
        for (_, law), own in zip(self.parts, np.split(places, np.cumsum(counts)), strict=False):
            draws[own] = law.sample(rng, len(own))
        return draws
