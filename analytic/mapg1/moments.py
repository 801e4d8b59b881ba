"""Moments of the workload in MAP/G/1, from the series of its transform V(s) = s·u·M(s)^{-1}.

This needs only the service law's moments, so it is quick. But it subtracts, and then divides by the
rates of changing phase. Where those are slow, `ladder` is the more precise.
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


def times(row: Bounded, matrix: Array) -> Bounded:
    return row[None].dot(matrix.T)


def series_moment(service: Distribution, known: Boundary, weights: Array, k: int) -> Bounded:
    """Each term of the series has a multiple of π that only the next one settles."""
    law, rates = known.phase_law, known.arriving.sum(axis=1)
    dwell = _time_before_commonest(known)
    services = [moment_of(service, j) for j in range(k + 2)]
    terms = [law]

    def carried(n: int, first: int) -> Any:
        return sum(math.comb(n, j) * services[j] * terms[n - j] for j in range(first, n + 1))

    for n in range(1, k + 1):
        right = times(carried(n, 1), known.arriving) - n * terms[-1] + known.idle * (n == 1)
        own = times(right + Bounded(0, len(rates) * EPS * np.abs(right.value)), dwell)
        lacking = carried(n + 1, 2).dot(rates) / (n + 1) - (own * (1 - services[1] * rates)).sum()
        terms.append(own + law * (lacking / known.spare))
    return terms[k].dot(weights)


def _time_before_commonest(known: Boundary) -> Array:
    """The time in each phase before the commonest is reached. It inverts -D but for that phase."""
    moves, law = known.silent + known.arriving, known.phase_law.value
    commonest = np.argmax(law)
    others = np.delete(np.arange(len(law)), commonest)
    dwell = np.zeros(moves.shape)
    within = np.ix_(others, others)
    dwell[within] = occupation(moves[within], moves[others, commonest])
    return dwell
