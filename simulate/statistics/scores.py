"""Kernels that add up a function of the observable along a path, batch by batch.

Each adds into `out`, which has a row for each batch. A segment on which the observable falls is
integrated exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Array
from ...models.jit import kernel

Indices = NDArray[np.int64]


class Segments(NamedTuple):
    """A piece of path on which the observable falls linearly from `highs` to `lows`.

    `weights` holds the segments' lengths. Most observables are constant on a segment, and a
    customer is a segment of weight 1. The segments from bounds[j] up to bounds[j+1] belong to batch
    j.
    """

    highs: Array
    lows: Array
    weights: Array
    bounds: Indices


@kernel(reorder=True)
def add_weights(segments: Segments, out: Array) -> None:
    """Add the total weight of each batch."""
    for batch in range(len(segments.bounds) - 1):
        weights, total = segments.weights[segments.bounds[batch] : segments.bounds[batch + 1]], 0.0
        for i in range(len(weights)):
            total += weights[i]
        out[batch] += total


@kernel(reorder=True)
def add_powers(segments: Segments, powers: Indices, out: Array) -> None:
    """Add the integral of X^k over each batch, with a column for each k in `powers`."""
    for batch in range(len(segments.bounds) - 1):
        part = slice(segments.bounds[batch], segments.bounds[batch + 1])
        highs, lows, weights = segments.highs[part], segments.lows[part], segments.weights[part]
        for column, k in enumerate(powers):
            total = 0.0
            if k == 1:
                for i in range(len(highs)):
                    total += weights[i] * (highs[i] + lows[i])
            else:
                for i in range(len(highs)):
                    # The sum Σ high^j·low^(k-j) has no cancellation, as a difference would.
                    terms = power = 1.0
                    for _ in range(k):
                        power *= lows[i]
                        terms = terms * highs[i] + power
                    total += weights[i] * terms
            out[batch, column] += total / (k + 1)


@kernel(reorder=True)
def add_exponentials(segments: Segments, rates: Array, out: Array) -> None:
    """Add the integral of exp(-rate·X) over each batch, with a column for each rate."""
    for batch in range(len(segments.bounds) - 1):
        for column, rate in enumerate(rates):
            total = 0.0
            for i in range(segments.bounds[batch], segments.bounds[batch + 1]):
                term = segments.weights[i] * math.exp(-rate * segments.lows[i])
                fall = rate * (segments.highs[i] - segments.lows[i])
                total += term * -math.expm1(-fall) / fall if fall > 0 else term
            out[batch, column] += total


@kernel()
def add_histogram(segments: Segments, edges: Array, out: Array) -> None:
    """Add the weight in (edges[j-1], edges[j]] to column j. The last edge must be infinite."""
    highs, lows, weights, bounds = segments
    for batch in range(len(bounds) - 1):
        bins = out[batch]
        for i in range(bounds[batch], bounds[batch + 1]):
            low, high = lows[i], highs[i]
            # This binary search for the bin of `low` has no branch that depends on the data.
            j, span = 0, len(edges)
            while span > 1:
                half = span >> 1
                j += half * (edges[j + half - 1] < low)
                span -= half
            if high <= edges[j]:
                bins[j] += weights[i]
                continue
            weight_per_level = weights[i] / (high - low)
            while low < high:
                top = min(edges[j], high)
                bins[j] += weight_per_level * (top - low)
                low = top
                j += 1


@kernel(borrows=True)
def add_range(segments: Segments, least: Array, most: Array) -> None:
    """Widen each batch's `least` and `most` to hold every segment that has some weight."""
    highs, lows, weights, bounds = segments
    for batch in range(len(bounds) - 1):
        low, high = least[batch], most[batch]
        for i in range(bounds[batch], bounds[batch + 1]):
            low = min(low, lows[i] if weights[i] > 0 else math.inf)
            high = max(high, highs[i] if weights[i] > 0 else -math.inf)
        least[batch], most[batch] = low, high
