"""Moments of the workload in MAP/G/1, from the series of its transform V(s) = s·u·M(s)^{-1}.

This needs only the service time's moments, so it is quick. But it subtracts, and then divides by
the rates of changing phase. Where those are slow, `ladder` is the more precise.
"""

import math
from typing import Any

import numpy as np

from ...models import Distribution
from ...models.arguments import Array
from ...models.gth import occupation
from ...models.piecewise import EPS
from ..numerics.bounded import Bounded
from ..solved_distribution import moment_of
from .boundary import Boundary


def row_times_matrix(row: Bounded, matrix: Array) -> Bounded:
    """Multiply a row vector that has errors by an exact matrix."""
    return row[None].dot(matrix.T)


def series_moment(service: Distribution, boundary: Boundary, weights: Array, k: int) -> Bounded:
    """Return E[workload^k; phase]·weights, by matching the powers of s in V(s)·M(s) = s·u.

    D is singular, so each power fixes its term only up to a multiple of π, which the next settles.
    """
    pi = boundary.phase_probabilities
    rates = boundary.arriving.sum(axis=1)
    dwell = _time_before_commonest(boundary)
    services = [moment_of(service, j) for j in range(k + 2)]
    terms = [pi]

    def carried(n: int, first: int) -> Any:
        """Return the terms from j = first on of the n-th moment of the workload plus a service."""
        return sum(math.comb(n, j) * services[j] * terms[n - j] for j in range(first, n + 1))

    for n in range(1, k + 1):
        right = (
            row_times_matrix(carried(n, 1), boundary.arriving)
            - n * terms[-1]
            + boundary.idle * (n == 1)
        )
        own = row_times_matrix(right + Bounded(0, len(rates) * EPS * np.abs(right.value)), dwell)
        lacking = carried(n + 1, 2).dot(rates) / (n + 1) - (own * (1 - services[1] * rates)).sum()
        terms.append(own + pi * (lacking / boundary.spare))
    return terms[k].dot(weights)


def _time_before_commonest(boundary: Boundary) -> Array:
    """Return the mean time in each phase before the commonest phase is reached.

    It is the inverse of -D without that phase's row and column, which are left at 0.
    """
    moves = boundary.silent + boundary.arriving
    pi = boundary.phase_probabilities.value
    commonest = np.argmax(pi)
    others = np.delete(np.arange(len(pi)), commonest)
    dwell = np.zeros(moves.shape)
    within = np.ix_(others, others)
    dwell[within] = occupation(moves[within], moves[others, commonest])
    return dwell
