"""Far tails of M/G/1 with heavy-tailed service, by conditional Monte Carlo.

By the formula of Pollaczek and Khinchine, the wait at a load ρ is a geometric sum of excess service
times. At a distance r from the level, a path scores the exact probability ρ·P(excess > r) that the
next term passes it, and goes on given that it does not.

Asmussen and Kroese ("Improved algorithms for rare event simulation with heavy tails") draw the
terms from their own distribution. That misses the paths that get there by many moderate terms, and
for lognormal or Weibull service those can be nearly all. So here a term is drawn in proportion to a
rough guess at the tail from where it lands, and weighted. A wrong guess would add variance, but no
bias.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...models import Distribution, P, Queue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.source import Source
from .cells import DEEPEST, subdivided
from .paths import (
    BEYOND_TABLES,
    DEEPEST_LOG_TAIL,
    FEWEST_PATHS,
    Paths,
    is_rare,
    is_tail,
    wants_another_path,
)

# The guess is tabulated at nodes, which are distances from the level on a geometric grid.
NODES_PER_DOUBLING = 16
MOST_NODES = 1500
NEGLIGIBLE = 0.02  # a path's share of the answer below which it plays Russian roulette


class Excess(NamedTuple):
    """The excess service time, as its depth -log P(excess > x), which is linear between points."""

    points: Array
    depths: Array


def applies(queue: Queue, quantity: P, is_named: bool) -> bool:
    """Return whether this engine takes a question that its declaration covers.

    Unless the user has named the engine, the tail must also look rare, both by the approximation of
    one big jump and by the exponential one for many small ones.
    """
    service, load = queue.service, queue.load
    if not is_tail(quantity) or service.is_light:
        return False
    level = max(float(quantity.points.max()), 0)
    one_jump = load / (1 - load) * service.stop_loss(level) / service.mean
    mean = queue.arrivals.rate * service.moment(2) / (2 * (1 - load))
    many = load * math.exp(-load * level / mean) if math.isfinite(mean) else 0.0
    return is_named or is_rare(queue, max(one_jump, many))


def source(queue: Queue, quantity: Quantity) -> Source:
    """Return the simulation of a far tail of the wait or the workload."""
    return Conditional(queue, quantity)


def _tabulate(service: Distribution, points: Array) -> Excess:
    """Return the excess of this service time, at these points and more where its depth bends."""

    def depths(x: Array) -> Array:
        return -np.log(np.clip(service.stop_loss(x) / service.mean, DEEPEST, 1))

    for _ in range(3):
        own = depths(points)
        bends = np.abs(depths(points[:-1] / 2 + points[1:] / 2) - own[:-1] / 2 - own[1:] / 2)
        points = subdivided(points, np.sqrt(bends / 5e-7) * (own[:-1] < 500))
    return Excess(points, np.maximum.accumulate(depths(points)))


class Conditional(Paths):
    """The estimator of this module. A short pilot run, the same for every seed, sizes its paths."""

    assumes = (
        "the tail comes from conditional Monte Carlo, which takes the wait to be Pollaczek and "
        "Khinchine's geometric sum, and tabulates the service law from its tail"
    )

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        super().__init__(queue, quantity)
        service = queue.service
        self.load = queue.load
        first = service.mean / 256
        top = max(float(self.edges[-1]), service.mean)
        count = min(math.ceil(NODES_PER_DOUBLING * math.log2(top / first)), MOST_NODES)
        self.nodes = np.append(0, np.geomspace(first, 1.001 * top, count + 1))
        kinks = service.kinks[service.kinks < top][:10_000]
        self.excess = _tabulate(service, np.union1d(self.nodes, kinks))
        self.guesses, self.choices = _guide(self.excess, self.nodes, self.load)
        pilot = np.zeros((1, len(self.thresholds) + 2))
        self.follow(np.random.default_rng(0), pilot, 20_000)
        self.path_length = float(pilot[0, -1] / pilot[0, -2])
        self.fewest_samples = int(FEWEST_PATHS * self.path_length)
        if self.guesses[-1] < -DEEPEST_LOG_TAIL:
            self.obstacle = BEYOND_TABLES

    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        tables = self.excess, self.nodes, self.guesses, self.choices
        _approach(rng, *tables, self.load, self.thresholds, sums, size)


@kernel(inline=True)
def _interpolate(x: float, points: Array, values: Array) -> float:
    """Return the value at x of the broken line through these points, extended at both ends."""
    i = min(max(np.searchsorted(points, x), 1), len(points) - 1)
    width = points[i] - points[i - 1]
    share = (x - points[i - 1]) / width if width else 0
    return values[i - 1] + (values[i] - values[i - 1]) * share


@kernel()
def _term_range(nodes: Array, node: int, distance: float, choice: Any) -> tuple[Any, Any]:
    """Return the least and the greatest term that a choice stands for.

    The `distance` to the level lies between nodes[node] and the next node. In the first `half`
    choices, the term lies between two nodes. In the rest, the distance that it leaves does. So the
    ranges are fine both for short terms and for those that nearly reach the level.
    """
    half = np.searchsorted(nodes, nodes[node] / 2, side="right") - 1
    if choice < half:
        return nodes[choice], nodes[choice + 1]
    left = choice - half
    if left > half:
        return 0.0, 0.0
    least = distance - nodes[left + 1] if left < half else nodes[half]
    return least, distance - nodes[left]


@kernel()
def _guide(excess: Excess, nodes: Array, load: float) -> tuple[Array, Array]:
    """Return the log of the guessed tail at each node, and the cumulative choices from each node.

    The guess solves the renewal equation of the wait's tail roughly, node by node. A choice's
    probability is in proportion to what its terms add to that guess.
    """
    points, depths = excess
    guesses, choices = np.full(len(nodes), math.log(load)), np.ones((len(nodes), 2 * len(nodes)))
    for i in range(1, len(nodes)):
        r = nodes[i]
        used = 2 * np.searchsorted(nodes, nodes[i] / 2, side="right") - 1
        weights, leans = np.zeros(used), np.zeros(used)
        for j in range(used):
            low, high = _term_range(nodes, i, r, j)
            near, far = _interpolate(low, points, depths), _interpolate(high, points, depths)
            left = r - low / 2 - high / 2
            known = _interpolate(min(left, nodes[i - 1]), nodes, guesses) - guesses[i - 1]
            weights[j] = load * math.exp(known - near) * max(-math.expm1(near - far), 0.0)
            leans[j] = max(left - nodes[i - 1], 0.0) / (r - nodes[i - 1])
        # Short terms land beyond the last node, so the fall to this one solves an equation.
        # Newton's method finds it.
        direct = load * math.exp(-_interpolate(r, points, depths) - guesses[i - 1])
        fall = 0.0
        for _ in range(50):
            terms = weights * np.exp(leans * fall)
            total = direct + terms.sum()
            step = (math.log(total) - fall) / (1 - np.sum(terms * leans) / total)
            if abs(step) < 1e-9:
                break
            fall += step
        guesses[i] = max(guesses[i - 1] + fall, -500.0)
        probabilities = weights * np.exp(leans * fall) + 1e-300
        probabilities = probabilities / probabilities.sum() + 1e-5 / used
        choices[i, : used - 1] = np.cumsum(probabilities / probabilities.sum())[:-1]
    return guesses, choices


@kernel()
def _approach(
    rng: np.random.Generator,
    excess: Excess,
    nodes: Array,
    guesses: Array,
    choices: Array,
    load: float,
    thresholds: Array,
    sums: Array,
    size: int,
) -> None:
    """Fill `sums` as `Paths.follow` describes, with paths that approach each threshold by terms.

    A path never crosses. It ends by Russian roulette, once what it can still score is negligible.
    """
    points, depths = excess
    for batch in sums:
        while wants_another_path(batch, size):
            for column, r in enumerate(thresholds):
                weight = 1.0
                whole = _interpolate(r, nodes, guesses)
                while weight > 0:
                    batch[column] += weight * load * math.exp(-_interpolate(r, points, depths))
                    batch[-1] += 1
                    node = np.searchsorted(nodes, r, side="right") - 1
                    j = np.searchsorted(choices[node], rng.random(), side="right")
                    probability = choices[node, j] - (choices[node, j - 1] if j else 0.0)
                    low, high = _term_range(nodes, node, r, j)
                    near = _interpolate(low, points, depths)
                    share = max(-math.expm1(near - _interpolate(high, points, depths)), 0.0)
                    weight *= load * math.exp(-near) * share / probability
                    term = _interpolate(near - math.log1p(-share * rng.random()), depths, points)
                    r = max(r - min(max(term, low), high), 0.0)
                    worth = weight * math.exp(_interpolate(r, nodes, guesses) - whole) / NEGLIGIBLE
                    if worth < 1:
                        weight = weight / worth if rng.random() < worth else 0.0
