"""Tilted paths of the random walk of services less gaps, each followed until it passes its level.

A path scores its likelihood ratio at that moment. If `tails` holds the service's `log_tails`, each
step instead scores the probability that its service crosses, times the ratio so far. Both kernels
fill `sums` as `Paths.follow` describes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.jit import kernel
from ..statistics.scores import Indices
from .cells import Tilted
from .paths import wants_another_path


class Modulated(NamedTuple):
    """Several tilts of Markovian arrivals and of the service. The first axis is the tilt.

    A phase's moves are those without an arrival and then those with one. The last phase stands for
    the start of the path, and takes no time.
    """

    rates: Array  # the rate of each tilt
    worths: Array  # by phase: the promise after one step, over that of the first tilt
    stays: Array  # by phase: the mean time until the next move
    moves: Array  # by phase and move: the cumulative probabilities
    log_ratios: Array  # by phase and move: the log of the likelihood ratio
    guides: Indices  # this and `cells` are as in Tilted, with the same cells for every tilt
    cells: Array


@kernel(inline=True)
def _draw_with_cell(guide: Indices, cells: Array, u: float) -> tuple[float, int]:
    """Return the value that a uniform u picks from the arrays of a `Tilted`, and its cell."""
    j = guide[int(u * len(guide))]
    while cells[j, 0] <= u:
        j += 1
    return cells[j, 1] - cells[j, 2] * (cells[j, 0] - u), j


@kernel(inline=True)
def _draw(table: Tilted, u: float) -> tuple[float, float]:
    """Return the value that a uniform u picks, and the log of its likelihood ratio."""
    guide, cells = table
    value, j = _draw_with_cell(guide, cells, u)
    return value, cells[j, 3]


@kernel()
def _log_tail(table: Array, x: float) -> float:
    """Return log P(S > x), by linear interpolation in a table from `log_tails`."""
    j = min(max(np.searchsorted(table[0], x), 1), table.shape[1] - 1)
    share = min((x - table[0, j - 1]) / (table[0, j] - table[0, j - 1]), 1.0)
    return table[1, j - 1] + share * (table[1, j] - table[1, j - 1])


@kernel()
def climb_renewal(
    rng: np.random.Generator,
    service: Tilted,
    gaps: Tilted,
    first_gap: Tilted,
    head_start: bool,
    tails: Array,
    levels: Array,
    sums: Array,
    size: int,
) -> None:
    """Follow tilted paths with renewal arrivals to each of the `levels`.

    With a `head_start`, the walk begins with one service, as a sojourn does. The first gap has its
    own table, since for the workload it is an excess gap.
    """
    for batch in sums:
        while wants_another_path(batch, size):
            for column, level in enumerate(levels):
                walk, log_ratio = _draw(service, rng.random()) if head_start else (0.0, 0.0)
                score = math.exp(_log_tail(tails, level)) if tails.size and head_start else 0.0
                steps = 0
                while walk <= level:
                    if steps:
                        gap, change = _draw(gaps, rng.random())
                    else:
                        gap, change = _draw(first_gap, rng.random())
                    if tails.size:
                        score += math.exp(log_ratio + change + _log_tail(tails, level - walk + gap))
                    work, own = _draw(service, rng.random())
                    walk += work - gap
                    log_ratio = log_ratio + change + own
                    steps += 1
                batch[column] += score if tails.size else math.exp(log_ratio)
                batch[-1] += steps


@kernel()
def _log_ratio_of_mixture(shares: Array, log_ratios: Array) -> float:
    """Return the log likelihood ratio against a mixture, from those against its parts."""
    density = 0.0
    for k in range(len(shares)):
        density += shares[k] * math.exp(min(-log_ratios[k], 700.0))
    return -math.log(density)


@kernel(inline=True)
def _choose_tilt(
    u: float, rates: Array, worths: Array, phase: int, distance: float, shares: Array
) -> int:
    """Return the tilt that a uniform u picks at this distance from the level.

    The probability of each tilt is written into `shares`.
    """
    total = 0.0
    for k in range(len(rates)):
        shares[k] = worths[k, phase] * math.exp((rates[0] - rates[k]) * distance)
        total += shares[k]
    chosen, below = 0, 0.0
    for k in range(len(rates)):
        shares[k] /= total
        chosen = k if below <= u and shares[k] > 0 else chosen
        below += shares[k]
    return chosen


@kernel()
def climb_modulated(
    rng: np.random.Generator, tables: Modulated, tails: Array, levels: Array, sums: Array, size: int
) -> None:
    """Follow tilted paths with Markovian arrivals to each of the `levels`.

    Each move takes one of the tilts at random, and is weighted against their mixture.
    """
    rates, worths, stays, moves, log_ratios, guides, cells = tables
    tilts, phases = len(rates), stays.shape[1] - 1
    shares, changes = np.ones(tilts), np.empty(tilts)
    for batch in sums:
        while wants_another_path(batch, size):
            for column, level in enumerate(levels):
                walk = log_ratio = score = 0.0
                phase = phases
                steps = 0
                while walk <= level:
                    chosen = 0
                    if tilts > 1:
                        chosen = _choose_tilt(
                            rng.random(), rates, worths, phase, level - walk, shares
                        )
                    time = stays[chosen, phase] * rng.standard_exponential()
                    u, move = rng.random(), 0
                    while moves[chosen, phase, move] <= u:
                        move += 1
                    for k in range(tilts):
                        changes[k] = rates[k] * time + log_ratios[k, phase, move]
                    walk -= time
                    phase = move - phases * (move >= phases)
                    if move >= phases:
                        if tails.size:
                            crossing = _log_tail(tails, level - walk)
                            change = _log_ratio_of_mixture(shares, changes)
                            score += math.exp(log_ratio + change + crossing)
                        work, j = _draw_with_cell(guides[chosen], cells[chosen], rng.random())
                        walk += work
                        for k in range(tilts):
                            changes[k] += cells[k, j, 3]
                        steps += 1
                    log_ratio += (
                        changes[0] if tilts == 1 else _log_ratio_of_mixture(shares, changes)
                    )
                batch[column] += score if tails.size else math.exp(log_ratio)
                batch[-1] += steps
