"""Far tails of M/G/1 with heavy-tailed service, by conditional Monte Carlo.

The wait is a geometric sum of excess service times. At a distance r from the level, a path scores
the exact chance ρ·P(excess > r) that the next term passes it, and goes on given that it does not.

Drawing that term from its own law, as Asmussen and Kroese do, misses the paths that get there by
many moderate terms, and for a lognormal or Weibull law those can be nearly all. So it is drawn in
proportion to a rough guess at the tail from where it lands, and weighted. A wrong guess would add
variance, but no bias.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...models import Distribution, Queue, sojourn
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.source import Source
from .cells import DEEPEST, divided
from .paths import FEWEST_PATHS, Paths, is_rare, is_tail

NODES_PER_DOUBLING = 16
MOST_NODES = 1500
NEGLIGIBLE = 0.02  # a path's share of the answer below which it plays Russian roulette


class Excess(NamedTuple):
    """The excess law's -log tail, which is linear between the points."""

    points: Array
    depths: Array


def applies(queue: Queue, quantity: Quantity, is_named: bool) -> bool:
    service, load = queue.service, queue.load
    if not (is_tail(queue, quantity) and queue.arrivals.is_poisson) or service.is_light:
        return False
    if quantity.observable is sojourn:
        return False
    level = max(float(quantity.points.max()), 0)
    one_jump = load / (1 - load) * service.stop_loss(level) / service.mean
    mean = queue.arrivals.rate * service.moment(2) / (2 * (1 - load))
    many = load * math.exp(-load * level / mean) if math.isfinite(mean) else 0.0
    return is_named or is_rare(queue, max(one_jump, many))


def source(queue: Queue, quantity: Quantity) -> Source:
    return Conditional(queue, quantity)


def _tabulate(law: Distribution, points: Array) -> Excess:
    def depths(x: Array) -> Array:
        return -np.log(np.clip(law.stop_loss(x) / law.mean, DEEPEST, 1))

    for _ in range(3):
        own = depths(points)
        bends = np.abs(depths(points[:-1] / 2 + points[1:] / 2) - own[:-1] / 2 - own[1:] / 2)
        points = divided(points, np.sqrt(bends / 5e-7) * (own[:-1] < 500))
    return Excess(points, np.maximum.accumulate(depths(points)))


class Conditional(Paths):
    assumes = (
        "the tail comes from conditional Monte Carlo, which takes the wait to be Pollaczek and "
        "Khinchine's geometric sum, and tabulates the service law from its tail"
    )

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        super().__init__(queue, quantity)
        service, self.load = queue.service, queue.load
        first, top = service.mean / 256, max(float(self.edges[-1]), service.mean)
        count = min(math.ceil(NODES_PER_DOUBLING * math.log2(top / first)), MOST_NODES)
        self.nodes = np.append(0, np.geomspace(first, 1.001 * top, count + 1))
        kinks = service.kinks[service.kinks < top][:10_000]
        self.excess = _tabulate(service, np.union1d(self.nodes, kinks))
        self.guesses, self.choices = _guide(self.excess, self.nodes, self.load)
        pilot = np.zeros((1, len(self.thresholds) + 2))
        self.follow(np.random.default_rng(0), pilot, 20_000)
        self.path_length = float(pilot[0, -1] / pilot[0, -2])
        self.fewest_samples = int(FEWEST_PATHS * self.path_length)
        if self.guesses[-1] < -230:
            self.obstacle = "the tail is below 1e-100, where the tables end"

    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        tables = self.excess, self.nodes, self.guesses, self.choices
        _approach(rng, *tables, self.load, self.thresholds, sums, size)


@kernel(inline=True)
def _between(x: float, points: Array, values: Array) -> float:
    i = min(max(np.searchsorted(points, x), 1), len(points) - 1)
    width = points[i] - points[i - 1]
    return values[i - 1] + (values[i] - values[i - 1]) * (
        (x - points[i - 1]) / width if width else 0
    )


@kernel()
def _cell(nodes: Array, node: int, distance: float, choice: Any) -> tuple[Any, Any]:
    """The sizes of term that a choice stands for, at a distance from nodes[node] to the next.

    The first `half` choices are between nodes. In the rest, what the term leaves is.
    """
    half = np.searchsorted(nodes, nodes[node] / 2, side="right") - 1
    if choice < half:
        return nodes[choice], nodes[choice + 1]
    left = choice - half
    if left > half:
        return 0.0, 0.0
    return distance - nodes[left + 1] if left < half else nodes[half], distance - nodes[left]


@kernel()
def _guide(excess: Excess, nodes: Array, load: float) -> tuple[Array, Array]:
    """The log of the guess at each node, and from each the cumulative chances of the choices."""
    points, depths = excess
    guesses, choices = np.full(len(nodes), math.log(load)), np.ones((len(nodes), 2 * len(nodes)))
    for i in range(1, len(nodes)):
        r, used = nodes[i], 2 * np.searchsorted(nodes, nodes[i] / 2, side="right") - 1
        weights, leans = np.zeros(used), np.zeros(used)
        for j in range(used):
            low, high = _cell(nodes, i, r, j)
            near, far = _between(low, points, depths), _between(high, points, depths)
            left = r - low / 2 - high / 2
            known = _between(min(left, nodes[i - 1]), nodes, guesses) - guesses[i - 1]
            weights[j] = load * math.exp(known - near) * max(-math.expm1(near - far), 0.0)
            leans[j] = max(left - nodes[i - 1], 0.0) / (r - nodes[i - 1])
        # Short terms land beyond the last node, so the fall to this one solves an equation.
        direct, fall = load * math.exp(-_between(r, points, depths) - guesses[i - 1]), 0.0
        for _ in range(50):
            terms = weights * np.exp(leans * fall)
            total = direct + terms.sum()
            step = (math.log(total) - fall) / (1 - np.sum(terms * leans) / total)
            if abs(step) < 1e-9:
                break
            fall += step
        guesses[i] = max(guesses[i - 1] + fall, -500.0)
        chances = weights * np.exp(leans * fall) + 1e-300
        chances = chances / chances.sum() + 1e-5 / used
        choices[i, : used - 1] = np.cumsum(chances / chances.sum())[:-1]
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
    points, depths = excess
    for row in sums:
        while row[-1] < size:
            row[-2], row[-1] = row[-2] + 1, row[-1] + 1
            for column, r in enumerate(thresholds):
                weight, whole = 1.0, _between(r, nodes, guesses)
                while weight > 0:
                    row[column] += weight * load * math.exp(-_between(r, points, depths))
                    row[-1] += 1
                    node = np.searchsorted(nodes, r, side="right") - 1
                    j = np.searchsorted(choices[node], rng.random(), side="right")
                    chance = choices[node, j] - (choices[node, j - 1] if j else 0.0)
                    low, high = _cell(nodes, node, r, j)
                    near = _between(low, points, depths)
                    share = max(-math.expm1(near - _between(high, points, depths)), 0.0)
                    weight *= load * math.exp(-near) * share / chance
                    term = _between(near - math.log1p(-share * rng.random()), depths, points)
                    r = max(r - min(max(term, low), high), 0.0)
                    worth = weight * math.exp(_between(r, nodes, guesses) - whole) / NEGLIGIBLE
                    if worth < 1:
                        weight = weight / worth if rng.random() < worth else 0.0
