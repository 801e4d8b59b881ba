"""Markovian arrival processes, in which a hidden phase makes the gaps depend on each other."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, structure
from .arguments import Array
from .arrivals import Arrivals
from .chains import rows
from .chains.reading import read_block
from .distributions import Deterministic, Distribution, Exponential, Mixture, PhaseType
from .distributions.absorption import resolve
from .distributions.base import Phases
from .distributions.phase_type import MOST_PHASES
from .errors import InvalidInput, brief

LARGEST_BATCH = 1000


class BMAP(Arrivals):
    """D[k] holds the rates of changing phase with a batch of k arrivals. D[0] has the diagonal.

    The customers of a batch come one after another, with gaps of 0.
    """

    is_renewal = False

    def __init__(self, D: Any) -> None:
        if not isinstance(D, list | tuple | np.ndarray) or not 2 <= len(D) <= LARGEST_BATCH + 1:
            raise InvalidInput(
                f"BMAP got {brief(D)}. Give a list [D0, D1, ...] of 2 to {LARGEST_BATCH + 1:,} "
                "square matrices."
            )
        self._freeze(self._read(list(D), "the sum of the D_k"))

    def _read(self, given: list[Any], name: str) -> list[Array]:
        size = len(_square("D0", given[0]))
        blocks = [_square(f"D{k}", block, size) for k, block in enumerate(given)]
        table, diagonal = np.array(blocks), np.eye(size, dtype=bool)
        for k, block in enumerate(blocks):
            holds = np.where(diagonal & (k == 0), block < 0, block >= 0)
            remedy = "Give D0 a negative diagonal, and rates of 0 or more everywhere else"
            arguments.every(f"D{k}", block, holds, f"has the wrong sign. {remedy}")
        for i, rate in enumerate(-np.diag(table[0])):
            arguments.positive(f"The rate of leaving phase {i}", rate)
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
            self.rate = float(self._table[1, 0].sum())  # without the phase law's rounding
        self.gaps = self._gaps()
        return blocks

    @cached_property
    def matrices(self) -> Array:
        return self._table

    @property
    def is_poisson(self) -> bool:
        return len(self._table) == 2 and not np.ptp(self._table[1].sum(axis=1))

    @property
    def effort(self) -> int:
        return super().effort + self._table.size

    @cached_property
    def _silent(self) -> Phases:
        """The time until the next batch, from the phases just after one."""
        local, arriving = self._table[0], self._table[1:].sum(axis=0)
        after = self.phase_law @ arriving
        return Phases(after / after.sum(), local - np.diag(np.diag(local)), arriving.sum(axis=1))

    def _gaps(self) -> Distribution:
        if self.is_poisson:
            return Exponential(rate=self.rate)
        between = PhaseType._of(self._silent)
        first = float(self._batch_rates.sum() / self.rate)
        return (
            between
            if len(self._table) == 2
            else Mixture([first, 1 - first], [between, Deterministic(0)])
        )

    def _correlations(self, lags: Array) -> Array:
        # Seen customer by customer, the state is the phase and the number yet to come in the batch.
        dwell, size = resolve(self._silent, 0.0, np.eye(len(self._table[0]))), len(self._table[0])
        onward = dwell @ self._table[1:]
        row = np.einsum("i,kij->kj", self._silent.initial @ dwell, onward)
        row *= self._batch_rates.sum() / self.rate
        products = np.empty(int(lags.max()))
        for lag in range(len(products)):
            products[lag] = row[0] @ dwell.sum(axis=1)
            row = np.vstack([row[1:], np.zeros(size)]) + np.einsum("i,kij->kj", row[0], onward)
        return (products[lags.astype(int) - 1] - self.gaps.mean**2) / self.gaps.variance


class MAP(BMAP):
    """D1 holds the rates of changing phase with an arrival, and D0 those without one."""

    def __init__(self, D0: ArrayLike, D1: ArrayLike) -> None:
        self._freeze(*self._read([D0, D1], "D0 + D1"))


class MMPP(MAP):
    """Poisson arrivals at rates[i] while a Markov chain with this generator is in phase i."""

    def __init__(self, generator: ArrayLike, rates: ArrayLike) -> None:
        switching = _square("MMPP's generator", generator)
        own = arguments.array("MMPP's rates", rates, most=MOST_PHASES)
        arguments.same_length("MMPP's generator", len(switching), "rates", len(own))
        arguments.every("MMPP's rates", own, own >= 0, "is negative. Give rates of 0 or more")
        valid = (switching >= 0) | np.eye(len(own), dtype=bool)
        arguments.every(
            "MMPP's generator", switching, valid, "is negative. Give rates of 0 or more"
        )
        scales = np.abs(switching).sum(axis=1) / 2
        rows.require_sums("MMPP's generator", switching.sum(axis=1), 0, scales, [switching])
        self._read([switching - np.diag(own), np.diag(own)], "MMPP's generator")
        self._freeze(switching, own)


class MarkedChain(MAP):
    """The form of Vatamidou, Adan, Vlasiou and Zwart: phase i lasts for a time with rate rates[i],
    ends in an arrival with probability arrival_probs[i], and is followed by a phase from P[i]."""

    def __init__(self, P: ArrayLike, rates: ArrayLike, arrival_probs: ArrayLike) -> None:
        moves = _square("MarkedChain's P", P)
        for i, row in enumerate(moves):
            arguments.weights(f"The entries in row {i} of MarkedChain's P", row, most=MOST_PHASES)
        own = arguments.rates("MarkedChain's rates", rates, most=MOST_PHASES)
        name = "MarkedChain's arrival_probs"
        marks = arguments.array(name, arrival_probs, most=MOST_PHASES)
        arguments.every(name, marks, (marks >= 0) & (marks <= 1), "is not from 0 to 1")
        for label, values in (("rates", own), ("arrival_probs", marks)):
            arguments.same_length("MarkedChain's P", len(moves), label, len(values))
        flows = own[:, None] * moves
        self._read([flows * (1 - marks)[:, None] - np.diag(own), flows * marks[:, None]], "P")
        self._freeze(moves, own, marks)


def _square(name: str, given: Any, size: int | None = None) -> Array:
    matrix = read_block(name, given)
    if matrix.shape != (size or len(matrix),) * 2 or len(matrix) > MOST_PHASES:
        wanted = f"{size} by {size} one" if size else f"square one, of at most {MOST_PHASES} phases"
        raise InvalidInput(
            f"{name} is a {len(matrix)} by {matrix.shape[1]} matrix. Give a {wanted}."
        )
    return matrix
