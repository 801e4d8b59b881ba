"""Phase-type distributions: the general form, and three special forms that have names."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments, structure
from ..arguments import Array, Complex
from ..errors import InvalidInput
from ..piecewise import EPS
from .absorption import conditioning, occupancy, resolve, solve_shifted_many
from .base import Distribution, Phases, exponentials

MOST_PHASES = 200


class PhaseType(Distribution):
    """The time until a continuous-time Markov chain leaves its phases.

    With α for `initial`, S for `generator` and 1 for a column of ones, the tail is P(X > x) =
    α·exp(Sx)·1 and the mean is α·(-S)^-1·1.

    Parameters
    ----------
    initial : array_like
        The probability of starting in each of up to 200 phases. They sum to 1; for an atom at 0,
        use a `Mixture` with `Deterministic(0)`.
    generator : array_like
        The square sub-generator. Entry (i, j) is the rate of moving from phase i to phase j, and
        the diagonal is negative. Minus the sum of row i is the exit rate of phase i. An exit must
        be reachable from every phase.

    Notes
    -----
    Tails and moments are sums of positive terms, so they keep their relative accuracy even when the
    rates are far apart.

    References
    ----------
    Neuts, "Matrix-Geometric Solutions in Stochastic Models".

    Examples
    --------
    A phase of mean 1/2 is followed half of the time by a phase of mean 1.

    >>> from queuecheck import PhaseType
    >>> PhaseType([1, 0], [[-2, 1], [0, -1]]).mean
    1.0
    """

    _phases: Phases
    # This is true if the exit rates were found by subtraction, from the rows of a generator.
    _has_rounded_exits = False

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start = arguments.weights("PhaseType's initial probabilities", initial, most=MOST_PHASES)
        matrix = arguments.array("PhaseType's generator", generator, most=MOST_PHASES, ndim=2)
        self._phases = Phases(start / start.sum(), *_split_generator(matrix, len(start)))
        self._has_rounded_exits = True
        self._freeze(start, matrix)

    @staticmethod
    def _from_phases(phases: Phases) -> "PhaseType":
        """A distribution with exactly these exit rates, which a generator would round away."""
        distribution = PhaseType.__new__(PhaseType)
        distribution._phases = phases
        distribution._freeze(phases.initial, phases.generator)
        return distribution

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
        return rounding + float(np.max(self._time_in_phases @ uncertainty))

    @cached_property
    def _time_in_phases(self) -> Array:
        """The matrix (-S)^-1: the expected total time in phase j, after a start in phase i."""
        return resolve(self._phases, 0.0, np.eye(len(self._phases.exits)))

    @cached_property
    def transform_precision(self) -> float:
        return 4 * self.precision

    def _moment(self, k: int) -> float:
        row = self._phases.initial
        for order in range(1, k + 1):
            row = order * row @ self._time_in_phases
        return float(row.sum())

    def _tail(self, x: Array) -> Array:
        return np.minimum(occupancy(self._phases, x)[:, :-1].sum(axis=1), 1)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(occupancy(self._phases, x)[:, -1], 1)

    def _density(self, x: Array) -> Array:
        return occupancy(self._phases, x)[:, :-1] @ self._phases.exits

    def _stop_loss(self, x: Array) -> Array:
        return occupancy(self._phases, x)[:, :-1] @ self._time_in_phases.sum(axis=1)

    def _resolved(self, s: Complex, right: Array) -> Complex:
        """The number α·(sI - S)^-1·right, for each s."""
        return np.array([self._phases.initial @ resolve(self._phases, z, right) for z in s])

    def _transform(self, s: Complex) -> Complex:
        return self._resolved(s, self._phases.exits)

    def _tail_transform(self, s: Complex) -> Complex:
        return self._resolved(s, np.ones_like(self._phases.exits))

    @cached_property
    def abscissa(self) -> float:
        """The tail's rate of decay, or a little less. The transform's first pole is at minus it.

        A computed eigenvalue may lie just beyond the pole, where the transform has the wrong sign.
        Short of the pole, (sI - S)^-1·1 is positive, so the margin grows until that holds.
        """
        phases = self._phases
        pole = float(np.real(phases.eigenvalues).min())
        if phases.is_triangular:
            return pole
        margin = 1e-10 * conditioning(phases)
        while margin < 0.5:
            with np.errstate(all="ignore"):
                if resolve(phases, -pole * (1 - margin), np.ones(len(phases.exits))).min() > 0:
                    return pole * (1 - 2 * margin)
            margin *= 10
        return 1 / float(self._time_in_phases.sum(axis=1).max())

    @cached_property
    def continued_precision(self) -> float:
        return self.precision * conditioning(self._phases)

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        initial, _, exits = self._phases
        dwell = solve_shifted_many(self._phases, s, np.ones_like(exits))
        weighted = solve_shifted_many(self._phases, s, solve_shifted_many(self._phases, s, exits))
        return dwell @ initial, weighted @ initial

    def _excess(self) -> Distribution:
        return PhaseType._from_phases(
            self._phases._replace(initial=self._phases.initial @ self._time_in_phases / self.mean)
        )

    @cached_property
    def _sampling_tables(self) -> tuple[Array, Array, Array]:
        """The cumulative probabilities of the first and the next phase, and mean holding times."""
        initial, moves, exits = self._phases
        leaving = moves.sum(axis=1) + exits
        steps = float(initial @ self._time_in_phases @ leaving)
        if steps > 1e4:
            raise InvalidInput(
                f"This PhaseType changes phase {steps:.3g} times a draw, which is too slow to "
                "sample. The limit is 10,000: merge the phases that alternate quickly."
            )
        choices = np.cumsum(moves / leaving[:, None], axis=1)
        return np.cumsum(initial)[:-1], choices, 1 / leaving

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        from .phase_walk import walk

        return walk(rng, size, *self._sampling_tables)


def _split_generator(matrix: Array, size: int) -> tuple[Array, Array]:
    """Check a user's sub-generator, and return its rates between phases and its exit rates."""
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
    arguments.require_leaving_rates(matrix)
    exits = -np.array([math.fsum(row) for row in matrix])
    # A row of decimal entries that sum to 0 may miss it a little in binary.
    exits[np.abs(exits) <= -2 * EPS * np.diag(matrix)] = 0
    surplus = exits < 1e-12 * np.diag(matrix)
    if np.any(surplus):
        row = int(np.argmax(surplus))
        raise InvalidInput(f"Row {row} of {name} sums to {-exits[row]:g}. Make it 0 or less.")
    moves = np.where(diagonal, 0, matrix)
    can_leave = structure.closure(moves > 0) @ (exits > 0)
    if not can_leave.all():
        raise InvalidInput(
            f"{name} has no way out from phase {np.argmin(can_leave)}, so the time would be "
            "infinite. Give a reachable row a negative sum."
        )
    return moves, np.maximum(exits, 0)


class Coxian(PhaseType):
    """Exponential phases in series, where the time may end after any of them.

    The time starts in phase 0. After phase i, the next phase follows with probability
    `continue_probs[i]`. The mean is the sum over the phases of P(phase i is reached)/rates[i].

    Parameters
    ----------
    rates : array_like
        The positive rate of each of up to 200 phases, per unit of time.
    continue_probs : array_like
        The probability of going on after each phase but the last, so one fewer than the rates. Some
        authors give the probabilities of stopping, which are 1 minus these.

    References
    ----------
    Cox, "A use of complex probabilities in the theory of stochastic processes".

    Examples
    --------
    >>> from queuecheck import Coxian
    >>> Coxian([2, 0.25], [0.25]).mean  # 1/2 + 0.25·4
    1.5
    """

    def __init__(self, rates: ArrayLike, continue_probs: ArrayLike) -> None:
        self.rates = arguments.rates("Coxian's rates", rates, most=MOST_PHASES)
        name = "Coxian's continue_probs"
        if isinstance(continue_probs, list | tuple | np.ndarray) and not np.size(continue_probs):
            onward = np.empty(0)
        else:
            onward = arguments.probabilities(name, continue_probs, most=MOST_PHASES)
        if len(onward) != len(self.rates) - 1:
            raise InvalidInput(
                f"{name} has length {len(onward)}, but there are {len(self.rates)} rates. "
                "Give one probability for each phase but the last."
            )
        self.continue_probs = onward
        self._phases = _in_series(self.rates, onward)
        self._freeze(self.rates, onward)


class Hypoexponential(PhaseType):
    """The sum of independent exponential times, which may have different rates.

    The transform is the product of rates[i]/(rates[i] + s). The mean is Σ 1/rates[i] and the
    variance is Σ 1/rates[i]², so the squared coefficient of variation is at most 1.

    Parameters
    ----------
    rates : array_like
        The positive rate of each of up to 200 phases, per unit of time. Rates may be equal or
        nearly so, with no loss of accuracy.

    Examples
    --------
    >>> from queuecheck import Hypoexponential
    >>> service = Hypoexponential([1, 2])
    >>> service.mean, service.variance
    (1.5, 1.25)
    """

    def __init__(self, rates: ArrayLike) -> None:
        self.rates = arguments.rates("Hypoexponential's rates", rates, most=MOST_PHASES)
        self._phases = _in_series(self.rates, np.ones(len(self.rates) - 1))
        self._freeze(self.rates)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return sum((exponentials(rng, size, 1 / rate) for rate in self.rates), np.zeros(size))


def _in_series(rates: Array, onward: Array) -> Phases:
    """Phases in series, where phase i leads to the next with probability onward[i]."""
    moves = np.diag(rates[:-1] * onward, k=1)
    return Phases(
        initial=np.eye(len(rates))[0], moves=moves, exits=rates * np.append(1 - onward, 1)
    )


class Hyperexponential(PhaseType):
    """An exponential time whose rate is `rates[i]` with probability `probs[i]`: the H of M/H2/1.

    The tail is P(X > x) = Σ probs[i]·e^(-rates[i]·x), and the mean is Σ probs[i]/rates[i]. The
    squared coefficient of variation is at least 1.

    Parameters
    ----------
    probs : array_like
        The probability of each of up to 200 phases. They sum to 1.
    rates : array_like
        The positive rate of each phase, per unit of time. These are not the means.

    Examples
    --------
    >>> from queuecheck import Hyperexponential
    >>> service = Hyperexponential([0.75, 0.25], [1, 0.2])
    >>> round(service.mean, 9), round(service.variance, 9)
    (2.0, 10.0)
    """

    def __init__(self, probs: ArrayLike, rates: ArrayLike) -> None:
        given = arguments.weights("Hyperexponential's probs", probs, most=MOST_PHASES)
        self.rates = arguments.rates("Hyperexponential's rates", rates, most=MOST_PHASES)
        arguments.same_length("Hyperexponential's probs", len(given), "rates", len(self.rates))
        self.probs = given / given.sum()
        self._phases = Phases(
            initial=self.probs, moves=np.zeros((len(given), len(given))), exits=self.rates
        )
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
