"""Markovian arrival processes, in which a hidden phase makes interarrival times dependent."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, features, structure
from .arguments import Array
from .arrivals import Arrivals
from .chains import rows
from .chains.reading import read_block
from .distributions import Deterministic, Distribution, Exponential, Mixture, PhaseType
from .distributions.absorption import resolve
from .distributions.base import Phases
from .distributions.phase_type import MOST_PHASES
from .errors import InvalidInput, brief
from .features import Feature

LARGEST_ARRIVAL_BATCH = 1000


class BMAP(Arrivals):
    """A batch Markovian arrival process: a Markov chain whose transitions bring batch arrivals.

    The customers of an arrival batch come one after another, with interarrival times of 0.

    Parameters
    ----------
    D : list of array_like
        The square matrices [D0, D1, D2, ...], for up to 200 phases and arrival batches of up to
        1,000. Entry (i, j) of Dk is the rate of going from phase i to phase j while k customers
        arrive. D0 has a negative diagonal, and the sum of all the matrices is an irreducible
        generator. With one phase, each matrix may be a plain number.

    Attributes
    ----------
    rate : float
        The number of customers, not of arrival batches, per unit of time.
    gaps : Distribution
        The stationary distribution of the time between two successive customers.

    Notes
    -----
    A row that misses a sum of 0 by the rounding of its printed digits is repaired, with a `Notice`.

    References
    ----------
    Lucantoni, "New results on the single server queue with a batch Markovian arrival process".

    Examples
    --------
    Single customers come at rate 0.75, and pairs at rate 0.25.

    >>> from queuecheck import BMAP
    >>> BMAP([-1, 0.75, 0.25]).rate
    1.25
    """

    is_renewal = False

    def __init__(self, D: Any) -> None:
        if (
            not isinstance(D, list | tuple | np.ndarray)
            or not 2 <= len(D) <= LARGEST_ARRIVAL_BATCH + 1
        ):
            raise InvalidInput(
                f"BMAP got {brief(D)}. Give a list [D0, D1, ...] of 2 to "
                f"{LARGEST_ARRIVAL_BATCH + 1:,} square matrices."
            )
        self._freeze(self._set_matrices(list(D), "the sum of the D_k"))

    def _set_matrices(self, given: list[Any], name: str) -> list[Array]:
        """Check D0, D1, ..., and set the attributes from them, with the diagonal of D0 made exact.

        It returns the matrices as they were given, for the repr. `name` is what a message calls
        their sum.
        """
        size = len(_square_matrix("D0", given[0]))
        blocks = [_square_matrix(f"D{k}", block, size) for k, block in enumerate(given)]
        table = np.array(blocks)
        diagonal = np.eye(size, dtype=bool)
        for k, block in enumerate(blocks):
            holds = np.where(diagonal & (k == 0), block < 0, block >= 0)
            remedy = "Give D0 a negative diagonal, and rates of 0 or more everywhere else"
            arguments.every(f"D{k}", block, holds, f"has the wrong sign. {remedy}")
        arguments.require_leaving_rates(table[0])
        misses = rows.require_sums(name, table.sum(axis=(0, 2)), 0, -np.diag(table[0]), [table])
        if pair := structure.unreachable(table.sum(axis=0) > 0):
            raise InvalidInput(
                f"The phases are reducible: phase {pair[0]} never leads to phase {pair[1]}. "
                "Drop the phases that are not needed."
            )
        if not table[1:].any():
            raise InvalidInput("Every D_k after D0 is 0, so nobody arrives. Give a positive rate.")
        self.notice = rows.announce(misses, "the diagonal was adjusted")
        table[0][diagonal] = 0
        table[0][diagonal] = -table.sum(axis=(0, 2))
        self._table = table[: np.flatnonzero(table.any(axis=(1, 2)))[-1] + 1]
        self._batch_rates = self.phase_law @ self._table[1:].sum(axis=2).T
        self.rate = float(self._batch_rates @ np.arange(1, len(self._table)))
        if self.is_poisson:
            # This is the same rate, without the rounding of the stationary phase probabilities.
            self.rate = float(self._table[1, 0].sum())
        self.gaps = self._gap_distribution()
        return blocks

    @cached_property
    def matrices(self) -> Array:
        return self._table

    @property
    def is_poisson(self) -> bool:
        return len(self._table) == 2 and not np.ptp(self._table[1].sum(axis=1))

    def _features(self) -> set[str]:
        found = features.of_options(self, {})
        if not self.is_single_markovian:
            found.add(Feature.BATCH_ARRIVALS)
        elif not self.is_poisson:
            found.add(Feature.MARKOVIAN_ARRIVALS)
        return found

    @property
    def effort(self) -> int:
        return super().effort + self._table.size

    @cached_property
    def _time_between_batches(self) -> Phases:
        """The phase-type representation of the stationary time between two arrival batches."""
        local = self._table[0]
        arriving = self._table[1:].sum(axis=0)
        after = self.phase_law @ arriving
        return Phases(
            initial=after / after.sum(),
            moves=local - np.diag(np.diag(local)),
            exits=arriving.sum(axis=1),
        )

    def _gap_distribution(self) -> Distribution:
        """The stationary distribution of the time between two successive customers."""
        if self.is_poisson:
            return Exponential(rate=self.rate)
        between = PhaseType._from_phases(self._time_between_batches)
        if len(self._table) == 2:
            return between
        # Only the first customer of an arrival batch has a positive gap.
        share_first = float(self._batch_rates.sum() / self.rate)
        return Mixture([share_first, 1 - share_first], [between, Deterministic(0)])

    def _correlations(self, lags: Array) -> Array:
        # Seen customer by customer, the state is the phase and the number yet to come in the
        # arrival batch. `weighted` holds each state's probability, weighted by the first gap.
        size = len(self._table[0])
        dwell = resolve(self._time_between_batches, 0.0, np.eye(size))
        onward = dwell @ self._table[1:]
        weighted = np.einsum("i,kij->kj", self._time_between_batches.initial @ dwell, onward)
        weighted *= self._batch_rates.sum() / self.rate
        products = np.empty(int(lags.max()))
        for lag in range(len(products)):
            products[lag] = weighted[0] @ dwell.sum(axis=1)
            weighted = np.vstack([weighted[1:], np.zeros(size)]) + np.einsum(
                "i,kij->kj", weighted[0], onward
            )
        return (products[lags.astype(int) - 1] - self.gaps.mean**2) / self.gaps.variance


class MAP(BMAP):
    """A Markovian arrival process: a Markov chain, some of whose transitions bring a customer.

    Its interarrival times can be correlated, so it can describe bursts of arrivals.

    Parameters
    ----------
    D0 : array_like
        The rates of changing phase without an arrival, for up to 200 phases. The diagonal is
        negative, so that D0 + D1 is a generator, which must be irreducible.
    D1 : array_like
        The rates of going from phase i to phase j with an arrival. Here j may equal i.

    Attributes
    ----------
    rate : float
        The number of arrivals per unit of time: π·D1·1, where π is stationary for D0 + D1.
    gaps : Distribution
        The stationary distribution of the interarrival time.

    Notes
    -----
    A row that misses a sum of 0 by the rounding of its printed digits is repaired, with a `Notice`.

    References
    ----------
    Neuts, "A versatile Markovian point process".

    Examples
    --------
    Every second event of a Poisson process of rate 2 is an arrival, so the gaps are Erlang.

    >>> from queuecheck import MAP
    >>> arrivals = MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])
    >>> arrivals.rate, arrivals.scv
    (1.0, 0.5)
    """

    def __init__(self, D0: ArrayLike, D1: ArrayLike) -> None:
        self._freeze(*self._set_matrices([D0, D1], "D0 + D1"))


class MMPP(MAP):
    """A Markov-modulated Poisson process: Poisson arrivals whose rate follows a Markov chain.

    It is the `MAP` with D1 = diag(rates) and D0 = generator - D1.

    Parameters
    ----------
    generator : array_like
        The irreducible generator of the chain, for up to 200 phases. Entry (i, j) is the rate of
        switching from phase i to phase j, and each row sums to 0.
    rates : array_like
        The arrival rate in each phase, per unit of time. Some may be 0.

    Attributes
    ----------
    rate : float
        The long-run average of the arrival rate.
    gaps : Distribution
        The stationary distribution of the interarrival time.

    References
    ----------
    Fischer and Meier-Hellstern, "The Markov-modulated Poisson process (MMPP) cookbook".

    Examples
    --------
    A rush, with rate 5, takes a quarter of the time. Otherwise the rate is 1.

    >>> from queuecheck import MMPP
    >>> arrivals = MMPP([[-0.3, 0.3], [0.1, -0.1]], [5, 1])
    >>> round(arrivals.rate, 9), arrivals.autocorrelation(1) > 0
    (2.0, True)
    """

    def __init__(self, generator: ArrayLike, rates: ArrayLike) -> None:
        switching = _square_matrix("MMPP's generator", generator)
        phase_rates = arguments.array("MMPP's rates", rates, most=MOST_PHASES)
        arguments.same_length("MMPP's generator", len(switching), "rates", len(phase_rates))
        arguments.every(
            "MMPP's rates", phase_rates, phase_rates >= 0, "is negative. Give rates of 0 or more"
        )
        valid = (switching >= 0) | np.eye(len(phase_rates), dtype=bool)
        arguments.every(
            "MMPP's generator", switching, valid, "is negative. Give rates of 0 or more"
        )
        scales = np.abs(switching).sum(axis=1) / 2
        rows.require_sums("MMPP's generator", switching.sum(axis=1), 0, scales, [switching])
        self._set_matrices(
            [switching - np.diag(phase_rates), np.diag(phase_rates)], "MMPP's generator"
        )
        self._freeze(switching, phase_rates)


class MarkedChain(MAP):
    """A `MAP` given by its jump chain, its holding rates and its probabilities of an arrival.

    Phase i lasts for an exponential time with rate `rates[i]`. At its end a customer arrives with
    probability `arrival_probs[i]`, and the next phase is drawn from row i of `P`. With Λ =
    diag(rates) and Q = diag(arrival_probs), that makes D1 = ΛQP and D0 = Λ(I - Q)P - Λ.

    Parameters
    ----------
    P : array_like
        The irreducible matrix of transition probabilities, for up to 200 phases.
    rates : array_like
        The positive rate at which each phase ends, per unit of time.
    arrival_probs : array_like
        The probability that each phase ends with an arrival.

    References
    ----------
    Vatamidou, Adan, Vlasiou and Zwart, "Corrected phase-type approximations for the workload of the
    MAP/G/1 queue with heavy-tailed service times", write their arrivals in this form.

    Examples
    --------
    Two phases alternate, and only the second ends with an arrival, so the gaps are Erlang.

    >>> from queuecheck import MarkedChain
    >>> arrivals = MarkedChain([[0, 1], [1, 0]], [5, 5], [0, 1])
    >>> arrivals.rate, round(arrivals.scv, 9)
    (2.5, 0.5)
    """

    def __init__(self, P: ArrayLike, rates: ArrayLike, arrival_probs: ArrayLike) -> None:
        moves = _square_matrix("MarkedChain's P", P)
        for i, row in enumerate(moves):
            arguments.weights(f"The entries in row {i} of MarkedChain's P", row, most=MOST_PHASES)
        phase_rates = arguments.rates("MarkedChain's rates", rates, most=MOST_PHASES)
        marks = arguments.probabilities(
            "MarkedChain's arrival_probs", arrival_probs, most=MOST_PHASES
        )
        for label, values in (("rates", phase_rates), ("arrival_probs", marks)):
            arguments.same_length("MarkedChain's P", len(moves), label, len(values))
        flows = phase_rates[:, None] * moves
        self._set_matrices(
            [flows * (1 - marks)[:, None] - np.diag(phase_rates), flows * marks[:, None]], "P"
        )
        self._freeze(moves, phase_rates, marks)


def _square_matrix(name: str, given: Any, size: int | None = None) -> Array:
    """Read a square matrix, which must have `size` rows if that is given."""
    matrix = read_block(name, given)
    if matrix.shape != (size or len(matrix),) * 2 or len(matrix) > MOST_PHASES:
        wanted = f"{size} by {size} one" if size else f"square one, of at most {MOST_PHASES} phases"
        raise InvalidInput(
            f"{name} is a {len(matrix)} by {matrix.shape[1]} matrix. Give a {wanted}."
        )
    return matrix
