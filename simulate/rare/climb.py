"""Tilted paths of the walk of services less gaps, each followed until it passes its level.

A path scores its likelihood ratio at that moment. If `tails` holds the service's log tail, each
step scores the chance that its service crosses instead.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.jit import kernel
from ..statistics.scores import Indices
from .cells import Tilted


class Modulated(NamedTuple):
    """Several tilts of Markovian arrivals and of the service. The first axis is the tilt.

    A phase's moves are those without an arrival and then those with one. The last phase stands for
    the start of the path, and takes no time.
    """

    rates: Array
    worths: Array  # by phase: the promise after one step, over that of the first tilt
    stays: Array
    moves: Array  # cumulative
    log_ratios: Array
    guides: Indices  # this and `cells` are as in Tilted, with the same cells for every tilt
    cells: Array


@kernel(inline=True)
def _draw(table: Tilted, u: float) -> tuple[float, float]:
    guide, cells = table
    j = guide[int(u * len(guide))]
    while cells[j, 0] <= u:
        j += 1
    return cells[j, 1] - cells[j, 2] * (cells[j, 0] - u), cells[j, 3]


@kernel()
def _log_tail(table: Array, x: float) -> float:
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
    """With a `head_start`, the walk begins with one service."""
    for row in sums:
        while row[-1] < size:
            row[-2], row[-1] = row[-2] + 1, row[-1] + 1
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
                row[column] += score if tails.size else math.exp(log_ratio)
                row[-1] += steps


@kernel()
def _mixed(shares: Array, log_ratios: Array) -> float:
    """The log likelihood ratio against a mixture, from those against its parts."""
    density = 0.0
    for k in range(len(shares)):
        density += shares[k] * math.exp(min(-log_ratios[k], 700.0))
    return -math.log(density)


@kernel()
def climb_modulated(
    rng: np.random.Generator, tables: Modulated, tails: Array, levels: Array, sums: Array, size: int
) -> None:
    """Each step takes one of the tilts at random, and is weighted against their mixture."""
    rates, worths, stays, moves, log_ratios, guides, cells = tables
    tilts, phases = len(rates), stays.shape[1] - 1
    shares, changes = np.ones(tilts), np.empty(tilts)
    for row in sums:
        while row[-1] < size:
            row[-2], row[-1] = row[-2] + 1, row[-1] + 1
            for column, level in enumerate(levels):
                walk, log_ratio, score, phase, steps = 0.0, 0.0, 0.0, phases, 0
                while walk <= level:
                    chosen = 0
                    if tilts > 1:
                        total = 0.0
                        for k in range(tilts):
                            fading = math.exp((rates[0] - rates[k]) * (level - walk))
                            shares[k] = worths[k, phase] * fading
                            total += shares[k]
                        u, below = rng.random(), 0.0
                        for k in range(tilts):
                            shares[k] /= total
                            chosen = k if below <= u and shares[k] > 0 else chosen
                            below += shares[k]
                    time = stays[chosen, phase] * rng.standard_exponential()
                    u, move = rng.random(), 0
                    while moves[chosen, phase, move] <= u:
                        move += 1
                    for k in range(tilts):
                        changes[k] = rates[k] * time + log_ratios[k, phase, move]
                    walk, phase = walk - time, move - phases * (move >= phases)
                    if move >= phases:
                        if tails.size:
                            crossing = _log_tail(tails, level - walk)
                            score += math.exp(log_ratio + _mixed(shares, changes) + crossing)
                        u = rng.random()
                        j = guides[chosen, int(u * guides.shape[1])]
                        while cells[chosen, j, 0] <= u:
                            j += 1
                        below_top = cells[chosen, j, 2] * (cells[chosen, j, 0] - u)
                        walk += cells[chosen, j, 1] - below_top
                        for k in range(tilts):
                            changes[k] += cells[k, j, 3]
                        steps += 1
                    log_ratio += changes[0] if tilts == 1 else _mixed(shares, changes)
                row[column] += score if tails.size else math.exp(log_ratio)
                row[-1] += steps
