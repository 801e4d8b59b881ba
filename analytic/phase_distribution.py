"""A phase-type distribution with an atom at 0, as the solved distribution of an observable."""

import numpy as np

from ..models.arguments import Array
from ..models.distributions.base import Phases
from ..models.piecewise import EPS, TINY
from .costs import occupancy, resolve
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution


class SolvedPhaseType(SolvedDistribution):
    """A time that is 0 with probability `atom`, and otherwise phase-type.

    `phases.initial` holds the rest of the probability. `precision` bounds the relative error of the
    initial probabilities and the rates together.
    """

    def __init__(self, atom: Bounded | float, phases: Phases, precision: float) -> None:
        self.atom = Bounded.of(atom)
        self.weight = float(phases.initial.sum())
        initial = phases.initial / self.weight if self.weight else np.eye(len(phases.exits))[0]
        self.phases = phases._replace(initial=initial)
        self.precision = precision + (16 + 4 * len(initial)) * EPS
        self.typical = float(initial @ resolve(phases, 0.0, np.ones(len(initial))))

    @classmethod
    def exponential(
        cls, atom: Bounded | float, weight: Bounded, rate: Bounded
    ) -> "SolvedPhaseType":
        """Return a time that is exponential at `rate` with probability `weight`, and else 0."""
        phases = Phases(weight.value.reshape(1), np.zeros((1, 1)), rate.value.reshape(1))
        return cls(atom, phases, float(weight.relative + rate.relative))

    def followed_by(self, other: Phases) -> "SolvedPhaseType":
        """Return the distribution of this time plus an independent phase-type one."""
        initial, moves, exits = self.phases
        onward = np.outer(exits, other.initial)
        joined = Phases(
            np.concatenate([self.weight * initial, self.atom.value * other.initial]),
            np.block([[moves, onward], [np.zeros_like(onward.T), other.moves]]),
            np.concatenate([np.zeros_like(exits), other.exits]),
        )
        return SolvedPhaseType(0.0, joined, self.precision + float(self.atom.relative))

    def _weighted(self, value: Array, conditioning: Array | float) -> Bounded:
        """Multiply by P(X > 0), and attach the inputs' error magnified by `conditioning`."""
        return Bounded(self.weight * value, TINY, self.precision * conditioning)

    def _at(self, x: Array) -> tuple[Array, Array]:
        """Return the phase probabilities at x, and how much they magnify an error in the rates."""
        state = occupancy(self.phases, x)
        survival = np.maximum(state[:, :-1].sum(axis=1), TINY)
        return state, 2 + 2 * np.abs(np.log(survival))

    def moment(self, k: int) -> Bounded:
        """Return k!·β·(-S)^{-k}·e, for the initial probabilities β and the sub-generator S."""
        column = np.ones(len(self.phases.exits))
        for order in range(1, k + 1):
            column = order * resolve(self.phases, 0.0, column)
        return self._weighted(self.phases.initial @ column, k + 1)

    def tail(self, x: Array) -> Bounded:
        state, conditioning = self._at(x)
        return self._weighted(state[:, :-1].sum(axis=1), conditioning)

    def cdf(self, x: Array) -> Bounded:
        return self.atom + self._weighted(self._at(x)[0][:, -1], 4)

    def density(self, x: Array) -> Bounded:
        state, conditioning = self._at(x)
        # A fast phase can be far out in its own tail while a slow one keeps the survival high.
        value = state[:, :-1] @ self.phases.exits
        depth = np.log(self.phases.exits.max()) - np.log(np.maximum(value, TINY))
        result = self._weighted(value, np.maximum(conditioning, 2 + 2 * depth))
        return result + Bounded(0, TINY * self.phases.exits.max())

    def transform(self, s: Array) -> Bounded:
        values = [self.phases.initial @ resolve(self.phases, z, self.phases.exits) for z in s]
        return self.atom + self._weighted(np.array(values), 4)
