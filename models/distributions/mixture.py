"""Finite mixtures of distributions."""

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
from .scipy_distributions import as_distribution

MOST_COMPONENTS = 200


class Mixture(Distribution):
    """A time that is drawn from `components[i]` with probability `weights[i]`.

    The tail, the density, the mean and the higher moments are the weighted averages of those of the
    components. A mixture of phase-type distributions is solved as one, if it has at most 200
    phases.

    Parameters
    ----------
    weights : array_like
        Up to 200 probabilities that sum to 1. A component of weight 0 has no effect.
    components : list of Distribution
        One distribution for each weight. Frozen `scipy.stats` distributions are accepted too.

    Examples
    --------
    A quarter of the customers need exactly 6 minutes, and the rest an exponential time of mean 2.

    >>> from queuecheck import Deterministic, Exponential, Mixture
    >>> service = Mixture([0.25, 0.75], [Deterministic(6), Exponential(mean=2)])
    >>> service.mean, service.variance
    (3.0, 6.0)
    """

    def __init__(self, weights: ArrayLike, components: Sequence[Any]) -> None:
        given = arguments.weights("Mixture's weights", weights, most=MOST_COMPONENTS)
        if not isinstance(components, list | tuple):
            raise InvalidInput(
                f"Mixture's components are {brief(components)}. Give a list of distributions."
            )
        arguments.same_length("Mixture's weights", len(given), "components", len(components))
        self.weights = given / given.sum()
        self.components = tuple(
            as_distribution(f"Mixture's components[{i}]", component)
            for i, component in enumerate(components)
        )
        # A component of weight 0 must not make a moment infinite.
        pairs = zip(self.weights.tolist(), self.components, strict=True)
        self.parts = tuple((weight, component) for weight, component in pairs if weight > 0)
        self._freeze(given, self.components)

    def _average(self, of: Callable[[Distribution], Any]) -> Any:
        """The weighted average of `of(component)`, over the components of positive weight."""
        return sum(weight * of(component) for weight, component in self.parts)

    @cached_property
    def tail_index(self) -> float:
        return min(component.tail_index for _, component in self.parts)

    @cached_property
    def precision(self) -> float:
        return max(component.precision for _, component in self.parts) + len(self.parts) * EPS

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        points = np.concatenate([component.atoms[0] for _, component in self.parts])
        masses = np.concatenate([weight * component.atoms[1] for weight, component in self.parts])
        distinct, which = np.unique(points, return_inverse=True)
        return distinct, np.bincount(which, masses, len(distinct)).astype(float)

    @property
    def is_discrete(self) -> bool:
        return all(component.is_discrete for _, component in self.parts)

    @cached_property
    def kinks(self) -> Array:
        return np.unique(np.concatenate([component.kinks for _, component in self.parts]))

    @cached_property
    def phases(self) -> Phases | None:
        from scipy.linalg import block_diag

        forms = [form for _, component in self.parts if (form := component.phases) is not None]
        if len(forms) < len(self.parts) or sum(len(form.exits) for form in forms) > MOST_PHASES:
            return None
        weights = self.weights[self.weights > 0]
        return Phases(
            initial=np.concatenate(
                [w * form.initial for w, form in zip(weights, forms, strict=True)]
            ),
            moves=np.asarray(block_diag(*(form.moves for form in forms))),
            exits=np.concatenate([form.exits for form in forms]),
        )

    @cached_property
    def transform_precision(self) -> float:
        return self.precision + max(component.transform_precision for _, component in self.parts)

    def continuous_tail(self, x: Array) -> Array:
        return self._average(lambda component: component.continuous_tail(x))

    def _moment(self, k: int) -> float:
        return self._average(lambda component: component.moment(k))

    def _tail(self, x: Array) -> Array:
        return np.minimum(self._average(lambda component: component.tail(x)), 1)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._average(lambda component: component.cdf(x)), 1)

    def _density(self, x: Array) -> Array:
        return self._average(lambda component: component.density(x))

    def _stop_loss(self, x: Array) -> Array:
        return self._average(lambda component: component.stop_loss(x))

    def _transform(self, s: Complex) -> Complex:
        return self._average(lambda component: component.transform(s))

    def _tail_transform(self, s: Complex) -> Complex:
        return self._average(lambda component: component.tail_transform(s))

    @cached_property
    def abscissa(self) -> float:
        return min(component.abscissa for _, component in self.parts)

    @cached_property
    def is_light(self) -> bool:
        return all(component.is_light for _, component in self.parts)

    @cached_property
    def continued_precision(self) -> float:
        return (
            max(component.continued_precision for _, component in self.parts)
            + len(self.parts) * EPS
        )

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        of_tail, weighted = self._average(lambda component: np.array(component.continued(s)))
        return of_tail, weighted

    def _excess(self) -> Distribution:
        parts = [(weight, component) for weight, component in self.parts if component.mean > 0]
        shares = [weight * component.mean / self.mean for weight, component in parts]
        return Mixture(shares, [component.excess() for _, component in parts])

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        # The commonest component fills the whole array. The others then overwrite random places.
        counts = rng.multinomial(size, [weight for weight, _ in self.parts])
        common = int(np.argmax(counts))
        draws = self.parts[common][1].sample(rng, size)
        places = rng.choice(size, size - counts[common], replace=False)
        counts[common] = 0
        for (_, component), own in zip(
            self.parts, np.split(places, np.cumsum(counts)), strict=False
        ):
            draws[own] = component.sample(rng, len(own))
        return draws
