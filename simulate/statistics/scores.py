"""Sums of a function of the observable along a path, added into the rows of a tally."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Array
from ...models.jit import kernel

Indices = NDArray[np.int64]


class Segments(NamedTuple):
    """The observable falls linearly from `highs` to `lows` over segments of length `weights`.

    Most observables are constant on a segment, and a customer is a segment of weight 1. Segments
    bounds[j] to bounds[j+1] belong to row j.
    """

    highs: Array
    lows: Array
    weights: Array
    bounds: Indices


@kernel(reorder=True)
def add_weights(segments: Segments, out: Array) -> None:
    for row in range(len(segments.bounds) - 1):
        weights, total = segments.weights[segments.bounds[row] : segments.bounds[row + 1]], 0.0
        for i in range(len(weights)):
            total += weights[i]
        out[row] += total


@kernel(reorder=True)
def add_powers(segments: Segments, powers: Indices, out: Array) -> None:
    for row in range(len(segments.bounds) - 1):
        part = slice(segments.bounds[row], segments.bounds[row + 1])
        highs, lows, weights = segments.highs[part], segments.lows[part], segments.weights[part]
        for column, k in enumerate(powers):
            total = 0.0
            if k == 1:
                for i in range(len(highs)):
                    total += weights[i] * (highs[i] + lows[i])
            else:
                for i in range(len(highs)):
                    terms = power = 1.0  # Σ high^j·low^(k-j), which has no cancellation
                    for _ in range(k):
                        power *= lows[i]
                        terms = terms * highs[i] + power
                    total += weights[i] * terms
            out[row, column] += total / (k + 1)


@kernel(reorder=True)
def add_exponentials(segments: Segments, rates: Array, out: Array) -> None:
    for row in range(len(segments.bounds) - 1):
        for column, rate in enumerate(rates):
            total = 0.0
            for i in range(segments.bounds[row], segments.bounds[row + 1]):
                term = segments.weights[i] * math.exp(-rate * segments.lows[i])
                fall = rate * (segments.highs[i] - segments.lows[i])
                total += term * -math.expm1(-fall) / fall if fall > 0 else term
            out[row, column] += total


@kernel()
def add_histogram(segments: Segments, edges: Array, out: Array) -> None:
    """Column j gets the weight in (edges[j-1], edges[j]]. The last edge is infinite."""
    highs, lows, weights, bounds = segments
    for row in range(len(bounds) - 1):
        bins = out[row]
        for i in range(bounds[row], bounds[row + 1]):
            low, high, j, span = lows[i], highs[i], 0, len(edges)
            while span > 1:  # a binary search whose branches do not depend on the data
                half = span >> 1
                j += half * (edges[j + half - 1] < low)
                span -= half
            if high <= edges[j]:
                bins[j] += weights[i]
                continue
            pace = weights[i] / (high - low)
            while low < high:
                top = min(edges[j], high)
                bins[j] += pace * (top - low)
                low = top
                j += 1
