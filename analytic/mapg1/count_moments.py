"""Moments of the number in BMAP/G/1, from its generating function as a series in w = z - 1.

With Ā(z) = ∫ P(S > t)·exp(D(z)·t) dt and A = I + Ā·D, the number present as a service starts has
Q·(z·I - A) = z·u·D/λ. Departures leave Q·A/z, and over time there are u + λ·Q·Ā in the system.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ...models import Queue, in_queue, left_behind
from ...models.arguments import Array, Whole
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..budget import charge
from ..costs import product_seconds
from ..law import moment_of
from ..numerics.bounded import Bounded
from .departures import uniformised
from .events import events

Reader = Callable[[Bounded], Array]


def binomial_moments(queue: Queue, observable: Observable, idle: Bounded, order: int) -> Bounded:
    """E[C(X, j)] for j up to `order`. The error is measured by disturbing every input."""
    table = queue.arrivals.matrices
    assert table is not None
    rate, steps = uniformised(table)
    count, power = 32, np.linalg.matrix_power(steps.sum(axis=0), 32)
    while True:
        more = events(queue.service, rate, count + 8 * order).more
        is_whole = more.value[count] * float(count) ** order < 1e-30 * more.value[0]
        unsettled = float(np.ptp(power, axis=0).max()) * (not is_whole)
        if unsettled < 4e-15 or count >= 2**17:
            break
        count, power = 2 * count, power @ power
    rng = np.random.default_rng(0)

    def at(read: Reader, used: int) -> Array:
        rates = _series(read(Bounded(table, 0, 2 * EPS)), order + 1)
        during = _during(queue, rates / rate, rate, read(more[:used]), is_whole, read)
        return _moments(queue, observable, rates, during, read(idle))

    def disturbed(given: Bounded) -> Array:
        return given.value + given.error * rng.choice([-1, 1], given.value.shape)

    value = at(lambda given: given.value, len(more))
    others = np.array([at(disturbed, used) for used in (count, len(more)) * 2])
    return Bounded(value, 8 * np.abs(others - value).max(axis=0), 64 * EPS + unsettled)


def _series(table: Array, order: int) -> Array:
    """D(1 + w), as the block matrix that multiplies a row of coefficients by it."""
    sizes = np.arange(len(table))
    terms = [np.tensordot(special.binom(sizes, j), table, 1) for j in range(order + 1)]
    terms[0] -= np.diag(terms[0].sum(axis=1))
    return np.sum([np.kron(np.eye(order + 1, k=j), term) for j, term in enumerate(terms)], axis=0)


def _during(
    queue: Queue, change: Array, rate: float, more: Array, is_whole: bool, read: Reader
) -> Array:
    """Ā, as Σ P(more than n events)·(I + change)^n over the rate.

    Once the phase has settled, each coefficient of that power is a polynomial in n. So the rest of
    the sum follows from the service law's moments.
    """
    size = len(queue.arrivals.phase_law)
    order, count = len(change) // size - 2, len(more)
    power, total = np.eye(size, len(change)), np.zeros((size, len(change)))
    charge(count * (4e-6 + product_seconds(size, len(change), len(change))))
    for chance in more:
        total += chance * power
        power = power + power @ change
    behind = np.arange(count) - count
    for d in range(0 if is_whole else order + 1):
        whole = sum(
            _binomial(-count, d - j) * rate ** (j + 1) / math.factorial(j + 1) * read(moment)
            for j in range(d + 1)
            for moment in [moment_of(queue.service, j + 1)]
        )
        total += (whole - more @ _binomial(behind, d)) * power
        power = power @ change
    return np.array(np.hsplit(total, order + 2))[:-1] / rate


def _binomial(top: Whole | int, k: int) -> Array:
    return np.ones(np.shape(top)) * math.prod((top - j) / (j + 1) for j in range(k))


def _product(first: Array, second: Array) -> Array:
    """Of two series, as far as `second` goes. Terms that `first` lacks are 0."""
    return np.array(
        [
            sum(first[j] @ second[n - j] for j in range(min(n + 1, len(first))))
            for n in range(len(second))
        ]
    )


def _moments(
    queue: Queue, observable: Observable, rates: Array, during: Array, idle: Array
) -> Array:
    size, order, lam = len(idle), len(during) - 1, queue.arrivals.rate
    arrivals = np.array(np.hsplit(rates[:size], order + 2))
    equation = -_product(during, arrivals)
    equation[1] += np.eye(size)
    right = idle @ arrivals / lam
    right[1:] += right[:-1].copy()
    law = queue.arrivals.phase_law
    inverse = np.linalg.inv(equation[0] + law * (np.abs(equation[0]).max() or 1))
    starts = np.zeros((order + 1, size))
    for n in range(order + 1):
        # Each term has a multiple of the phase law that only the next equation settles.
        starts[n] = (right[n] - sum(starts[j] @ equation[n - j] for j in range(n))) @ inverse
        lacking = right[n + 1] - sum(starts[j] @ equation[n + 1 - j] for j in range(n + 1))
        starts[n] += law * lacking.sum() / (law @ equation[1]).sum()
    if observable is left_behind:
        served = -equation[:-1]
        served[:2] += np.eye(size)
        result = _product(starts, served).sum(axis=1)
    else:
        result = lam * _product(starts, during).sum(axis=1)
    if observable is left_behind or observable is in_queue:
        result = np.convolve(result, (-1.0) ** np.arange(order + 1))[: order + 1]
    return np.append(1, result[1:])
