"""Moments of the workload and the numbers in BMAP/G/1, as sums of positive terms.

Jointly with the phase, the workload and the number waiting both have a generating function
u·(I - H)^{-1}: a geometric sum of ladder heights. With Q the idle generator, each H has the form

    E ∫_0^S exp(X·t)·Y·exp(Q·(S - t)) dt,

which is a corner of E[exp(A·S)] for a block triangular A. For the workload at the point -w of its
transform, X = w·I and Y = I, and H has the further factor D1. For the number waiting, X = D(z) and
Y = Σ_k D_k·Σ_{i<k} z^i·G^{k-1-i}. Moments are the coefficients in w, or in w = z - 1.
"""

import math

import numpy as np
from scipy import special

from ...models import Queue, in_queue, left_behind
from ...models.arguments import Array
from ...models.observables import Observable
from ..chains.passage import descend
from ..numerics.bounded import Bounded
from .boundary import Boundary, boundary_of
from .exponential import expected_exponential


def descended_batches(queue: Queue) -> Array:
    """Σ_{k>i} D_k·G^{k-1-i} for each i from 0, which are the coefficients of Y."""
    table = queue.arrivals.matrices
    assert table is not None
    return descend(np.ascontiguousarray(table[1:]), boundary_of(queue).passage, len(table) - 1)


def workload_moment(queue: Queue, known: Boundary, weights: Array, k: int) -> Bounded:
    """E[workload^k; phase]·weights, for single arrivals."""
    own, coupling = np.zeros((2, k + 1, *known.silent.shape))
    own[1] = coupling[0] = np.eye(len(known.silent))
    heights, error = _corner_series(queue, known, own, coupling)
    terms = _geometric_sum(known, known.arriving @ heights)
    return Bounded(terms[k] @ weights * math.factorial(k), 0, _precision(known, error, k))


def binomial_moments(queue: Queue, observable: Observable, order: int) -> Bounded:
    """E[C(X, j)] for j from 1 to `order`, where X is one of the numbers of customers."""
    known, table = boundary_of(queue), queue.arrivals.matrices
    assert table is not None
    own, coupling = (_about_one(series, order) for series in (table, descended_batches(queue)))
    heights, error = _corner_series(queue, known, own, coupling)
    terms = _geometric_sum(known, heights)
    if observable is not in_queue:
        # Whoever is in service adds one to those who wait.
        busy = known.phase_law.value @ heights[0]
        terms[1:] += np.vstack([busy, terms[1:-1]])
    moments = terms.sum(axis=1)
    if observable is left_behind:
        ahead = _about_one(ahead_in_batch(queue), order)
        moments = np.array([np.sum(terms[: j + 1] * ahead[j::-1]) for j in range(order + 1)])
    return Bounded(moments[1:], 0, _precision(known, error, order))


def ahead_in_batch(queue: Queue) -> Array:
    """In each phase, the rate of arrivals with 0, 1, ... of their batch ahead, over the mean rate.

    Departures leave behind what arrivals find, if those ahead in a batch are counted.
    """
    assert queue.arrivals.matrices is not None
    batches = queue.arrivals.matrices[1:].sum(axis=2)
    return np.cumsum(batches[::-1], axis=0)[::-1] / queue.arrivals.rate


def _about_one(series: Array, order: int) -> Array:
    """A polynomial in z, as one in z - 1 up to this order."""
    return np.tensordot(
        special.binom(np.arange(len(series)), np.arange(order + 1)[:, None]), series, 1
    )


def _corner_series(
    queue: Queue, known: Boundary, own: Array, coupling: Array
) -> tuple[Array, float]:
    """The coefficients of the integral, from those of X and Y; and their relative error."""
    count, size = len(own), len(known.silent)
    blocks = np.zeros((count + 1, count + 1, size, size))
    for i in range(count):
        blocks[i, i:count], blocks[i, count] = own[: count - i], coupling[count - 1 - i]
    blocks[count, count] = known.idle_generator
    matrix = blocks.transpose(0, 2, 1, 3).reshape((count + 1) * size, -1)
    column, error = expected_exponential(queue.service, matrix, size, known.fastest)
    return column[-2::-1], error


def _geometric_sum(known: Boundary, heights: Array) -> Array:
    """The coefficients of u·(I - H)^{-1}. The first is the phase law."""
    renewals, terms = known.renewals(heights[0]), [known.phase_law.value]
    for n in range(1, len(heights)):
        terms.append(sum(terms[n - j] @ heights[j] for j in range(1, n + 1)) @ renewals)
    return np.array(terms)


def _precision(known: Boundary, error: float, order: int) -> float:
    """Each order is one more product with the heights and their renewals."""
    return order * (2 * (known.precision + error) + float(known.spare.relative))
