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
from ...models.random_variables import Observable
from ..chains.passage import descend
from ..numerics.bounded import Bounded
from ..numerics.elementary import tail_sums
from .boundary import Boundary, arrival_matrices, boundary_of
from .exponential import expected_exponential


def descended_batches(queue: Queue) -> Array:
    """Return Σ_{k>i} D_k·G^{k-1-i} for each i from 0, which are the coefficients of Y in z."""
    table = arrival_matrices(queue)
    return descend(np.ascontiguousarray(table[1:]), boundary_of(queue).passage, len(table) - 1)


def workload_moment(queue: Queue, boundary: Boundary, weights: Array, k: int) -> Bounded:
    """Return E[workload^k; phase]·weights, for single arrivals."""
    own, coupling = np.zeros((2, k + 1, *boundary.silent.shape))
    own[1] = coupling[0] = np.eye(len(boundary.silent))
    heights, error = _corner_series(queue, boundary, own, coupling)
    terms = _geometric_sum(boundary, boundary.arriving @ heights)
    return Bounded(terms[k] @ weights * math.factorial(k), 0, _precision(boundary, error, k))


def binomial_moments(queue: Queue, observable: Observable, order: int) -> Bounded:
    """Return E[C(X, j)] for j from 1 to `order`, where X is one of the numbers of customers."""
    boundary = boundary_of(queue)
    table = arrival_matrices(queue)
    own, coupling = (_about_one(series, order) for series in (table, descended_batches(queue)))
    heights, error = _corner_series(queue, boundary, own, coupling)
    terms = _geometric_sum(boundary, heights)
    if observable is not in_queue:
        # Whoever is in service adds one to those who wait.
        busy = boundary.phase_probabilities.value @ heights[0]
        terms[1:] += np.vstack([busy, terms[1:-1]])
    moments = terms.sum(axis=1)
    if observable is left_behind:
        ahead = _about_one(ahead_in_batch(queue), order)
        moments = np.array([np.sum(terms[: j + 1] * ahead[j::-1]) for j in range(order + 1)])
    return Bounded(moments[1:], 0, _precision(boundary, error, order))


def ahead_in_batch(queue: Queue) -> Array:
    """Return the rates of customers who have 0, 1, ... of their own arrival batch ahead of them.

    There is a column for each phase, and the rates are divided by the mean arrival rate. Departures
    leave behind what arrivals find, if those ahead in an arrival batch are counted.
    """
    batch_rates = arrival_matrices(queue)[1:].sum(axis=2)
    return tail_sums(batch_rates) / queue.arrivals.rate


def _about_one(series: Array, order: int) -> Array:
    """Rewrite a polynomial in z as one in z - 1, up to this order."""
    return np.tensordot(
        special.binom(np.arange(len(series)), np.arange(order + 1)[:, None]), series, 1
    )


def _corner_series(
    queue: Queue, boundary: Boundary, own: Array, coupling: Array
) -> tuple[Array, float]:
    """Return the series of H and its relative error, from those of X (`own`) and Y (`coupling`)."""
    count, size = len(own), len(boundary.silent)
    blocks = np.zeros((count + 1, count + 1, size, size))
    for i in range(count):
        blocks[i, i:count], blocks[i, count] = own[: count - i], coupling[count - 1 - i]
    blocks[count, count] = boundary.idle_generator
    matrix = blocks.transpose(0, 2, 1, 3).reshape((count + 1) * size, -1)
    column, error = expected_exponential(queue.service, matrix, size, boundary.fastest)
    return column[-2::-1], error


def _geometric_sum(boundary: Boundary, heights: Array) -> Array:
    """Return the coefficients of u·(I - H)^{-1}, of which the first is π."""
    renewals = boundary.renewals(heights[0])
    terms = [boundary.phase_probabilities.value]
    for n in range(1, len(heights)):
        terms.append(sum(terms[n - j] @ heights[j] for j in range(1, n + 1)) @ renewals)
    return np.array(terms)


def _precision(boundary: Boundary, error: float, order: int) -> float:
    """Return a moment's relative error. Each order adds a product with heights and renewals."""
    return order * (2 * (boundary.precision + error) + float(boundary.spare.relative))
