"""Phase-type laws: the general form, and the three that have names."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array, Complex
from ..errors import InvalidInput
from ..piecewise import EPS
from .absorption import conditioning, occupancy, resolve, resolve_many
from .base import Distribution, Phases, exponentials

MOST_PHASES = 200


class PhaseType(Distribution):
    """The time until a Markov chain leaves its phases.

    `initial` sums to 1. `generator` holds the rates between phases; what a row lacks of summing
    to 0 is that phase's exit rate.
    """

    _phases: Phases
    _has_rounded_exits = False  # whether they are what the rows of a generator lack

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start = arguments.weights("PhaseType's initial probabilities", initial, most=MOST_PHASES)
        matrix = arguments.array("PhaseType's generator", generator, most=MOST_PHASES, ndim=2)
        self._phases = Phases(start / start.sum(), *_split_generator(matrix, len(start)))
        self._has_rounded_exits = True
        self._freeze(start, matrix)

    @staticmethod
    def _of(phases: Phases) -> "PhaseType":
        """With exactly these exit rates, which a generator's diagonal would round away."""
        law = PhaseType.__new__(PhaseType)
        law._phases = phases
        law._freeze(phases.initial, phases.generator)
        return law

    @cached_property
    def phases(self) -> Phases:
        return self._phases

    @property
    def effort(self) -> int:
        return super().effort + len(self._phases.exits) ** 2 // 5

    @cached_property
    def precision(self) -> float:
        _, moves, exits = self._phases
        rounding = (4 + 2 * len(exits)) * EPS
        if not self._has_rounded_exits:
            return rounding
        # A small exit rate beside fast moves is a difference, and so is as uncertain as they are.
        uncertainty = EPS * moves.sum(axis=1) * (exits > 0)
        return rounding + float(np.max(self._dwell @ uncertainty))

    @cached_property
    def _dwell(self) -> Array:
        """The expected time in phase j from phase i."""
        return resolve(self._phases, 0.0, np.eye(len(self._phases.exits)))

    @cached_property
    def transform_precision(self) -> float:
        return 4 * self.precision

    def _moment(self, k: int) -> float:
        row = self._phases.initial
        for order in range(1, k + 1):
            row = order * row @ self._dwell
        return float(row.sum())

    def _tail(self, x: Array) -> Array:
        return np.minimum(occupancy(self._phases, x)[:, :-1].sum(axis=1), 1)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(occupancy(self._phases, x)[:, -1], 1)

    def _density(self, x: Array) -> Array:
        return occupancy(self._phases, x)[:, :-1] @ self._phases.exits

    def _stop_loss(self, x: Array) -> Array:
        return occupancy(self._phases, x)[:, :-1] @ self._dwell.sum(axis=1)

    def _resolved(self, s: Complex, right: Array) -> Complex:
        return np.array([self._phases.initial @ resolve(self._phases, z, right) for z in s])

    def _transform(self, s: Complex) -> Complex:
        return self._resolved(s, self._phases.exits)

    def _tail_transform(self, s: Complex) -> Complex:
        return self._resolved(s, np.ones_like(self._phases.exits))

    @cached_property
    def abscissa(self) -> float:
        """A computed eigenvalue may lie beyond the pole, where the transform has the wrong sign.
        Short of it, the time spent in the phases is positive however it is weighted."""
        phases, margin = self._phases, 1e-10 * conditioning(self._phases)
        pole = float(np.real(phases.eigenvalues).min())
        while not phases.is_triangular and margin < 0.5:
            with np.errstate(all="ignore"):
                if resolve(phases, -pole * (1 - margin), np.ones(len(phases.exits))).min() > 0:
                    return pole * (1 - 2 * margin)
            margin *= 10
        return pole if phases.is_triangular else 1 / float(self._dwell.sum(axis=1).max())

    @cached_property
    def continued_precision(self) -> float:
        return self.precision * conditioning(self._phases)

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        initial, _, exits = self._phases
        dwell = resolve_many(self._phases, s, np.ones_like(exits))
        weighted = resolve_many(self._phases, s, resolve_many(self._phases, s, exits))
        return dwell @ initial, weighted @ initial

    def _excess(self) -> Distribution:
        return PhaseType._of(
            self._phases._replace(initial=self._phases.initial @ self._dwell / self.mean)
        )

    @cached_property
    def _walk(self) -> tuple[Array, Array, Array]:
        """Cumulative probabilities of the first and the next phase, and mean holding times."""
        initial, moves, exits = self._phases
        leaving = moves.sum(axis=1) + exits
        steps = float(initial @ self._dwell @ leaving)
        if steps > 1e4:
            raise InvalidInput(
                f"This PhaseType changes phase {steps:.3g} times a draw, which is too slow to "
                "sample. The limit is 10,000: merge the phases that alternate quickly."
            )
        choices = np.cumsum(moves / leaving[:, None], axis=1)
        return np.cumsum(initial)[:-1], choices, 1 / leaving

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        from .phase_walk import walk

        return walk(rng, size, *self._walk)


def _split_generator(matrix: Array, size: int) -> tuple[Array, Array]:
    name = "PhaseType's generator"
    if matrix.shape != (size, size):
        raise InvalidInput(
            f"{name} is {matrix.shape[0]} by {matrix.shape[1]}, but there are {size} initial "
            f"probabilities. Give a {size} by {size} matrix."
        )
    diagonal = np.eye(size, dtype=bool)
    signs = np.where(diagonal, matrix < 0, matrix >= 0)
    remedy = "Give a negative diagonal, and rates of 0 or more elsewhere"
    arguments.every(name, matrix, signs, f"has the wrong sign. {remedy}")
    for i, rate in enumerate(-np.diag(matrix)):
        arguments.positive(f"The rate of leaving phase {i}", rate)
    exits = -np.array([math.fsum(row) for row in matrix])
    exits[np.abs(exits) <= -2 * EPS * np.diag(matrix)] = 0  # rounding of decimal entries
    if np.any(surplus := exits < 1e-12 * np.diag(matrix)):
        row = int(np.argmax(surplus))
        raise InvalidInput(f"Row {row} of {name} sums to {-exits[row]:g}. Make it 0 or less.")
    moves, can_leave = np.where(diagonal, 0, matrix), exits > 0
    for _ in range(size):
        can_leave = can_leave | (moves @ can_leave > 0)
    if not can_leave.all():
        raise InvalidInput(
            f"{name} has no way out from phase {np.argmin(can_leave)}, so the time would be "
            "infinite. Give a reachable row a negative sum."
        )
    return moves, np.maximum(exits, 0)


class Coxian(PhaseType):
    """Phases in series. After phase i the next one follows with probability continue_probs[i]."""

    def __init__(self, rates: ArrayLike, continue_probs: ArrayLike) -> None:
        self.rates = arguments.rates("Coxian's rates", rates, most=MOST_PHASES)
        name = "Coxian's continue_probs"
        none = isinstance(continue_probs, list | tuple | np.ndarray) and not np.size(continue_probs)
        onward = np.empty(0) if none else arguments.array(name, continue_probs, most=MOST_PHASES)
        arguments.every(name, onward, (onward >= 0) & (onward <= 1), "is not from 0 to 1")
        if len(onward) != len(self.rates) - 1:
            raise InvalidInput(
                f"{name} has length {len(onward)}, but there are {len(self.rates)} rates. "
                "Give one probability for each phase but the last."
            )
        self.continue_probs = onward
        self._phases = _series(self.rates, onward)
        self._freeze(self.rates, onward)


class Hypoexponential(PhaseType):
    """The sum of independent exponential times, whose rates may repeat."""

    def __init__(self, rates: ArrayLike) -> None:
        self.rates = arguments.rates("Hypoexponential's rates", rates, most=MOST_PHASES)
        self._phases = _series(self.rates, np.ones(len(self.rates) - 1))
        self._freeze(self.rates)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return sum((exponentials(rng, size, 1 / rate) for rate in self.rates), np.zeros(size))


def _series(rates: Array, onward: Array) -> Phases:
    moves = np.diag(rates[:-1] * onward, k=1)
    return Phases(np.eye(len(rates))[0], moves, rates * np.append(1 - onward, 1))


class Hyperexponential(PhaseType):
    """Exponential at rates[i] with probability probs[i]."""

    def __init__(self, probs: ArrayLike, rates: ArrayLike) -> None:
        given = arguments.weights("Hyperexponential's probs", probs, most=MOST_PHASES)
        self.rates = arguments.rates("Hyperexponential's rates", rates, most=MOST_PHASES)
        arguments.same_length("Hyperexponential's probs", len(given), "rates", len(self.rates))
        self.probs = given / given.sum()
        self._phases = Phases(self.probs, np.zeros((len(given), len(given))), self.rates)
        self._freeze(given, self.rates)

    def _tail(self, x: Array) -> Array:
        return np.minimum(np.exp(-np.outer(x, self.rates)) @ self.probs, 1)

    def _excess(self) -> Distribution:
        return Hyperexponential(self.probs / self.rates / self.mean, self.rates)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        from .phase_walk import scale_by_phase

        draws = exponentials(rng, size)
        scale_by_phase(draws, rng.random(size), np.cumsum(self.probs)[:-1], 1 / self.rates)
        return draws
