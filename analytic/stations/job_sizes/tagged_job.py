"""The sojourn and the wait in M/M/c/K under processor sharing, by following one job.

The number of other jobs is a birth-and-death process, which ends when the tagged job does. For one
server, its uniformisation is the recursion of Masuyama and Takine. With n jobs present, the wait
grows at the speed 1 - c/n, so it is the life of the same process on another clock.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....models import Queue, Unsupported, wait
from ....models.arguments import Array
from ....models.jit import kernel
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...budget import charge, remembered
from ...mg1.arrival_counts import largest_count
from ...numerics.bounded import Bounded, pointwise
from ...numerics.unimodal import poisson
from ...solved_distribution import SolvedDistribution, arrival_rate_of, moment_of
from ..insensitive import counts

MOST_LEVELS = 2**22
MOST_STEPS = 2**24


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of the wait or of the sojourn."""
    return _Time(queue, observable is wait)


class _Chain(NamedTuple):
    """The tagged job's process, with time in mean service times and a state for each level.

    The job starts in a state with the probabilities `start`, or else its time is 0, with `atom`. A
    step up from the last state leaves the levels that are kept. `precision` is the relative error
    of each rate, and `start_precision` that of each probability. The first state's rate out also
    carries the errors of the `skipped` levels below it.
    """

    atom: float
    start: Array
    up: Array
    down: Array
    out: Array
    start_beyond: float
    precision: float
    start_precision: float
    skipped: int


@remembered(8)
def _chain(queue: Queue, is_wait: bool, size: int) -> _Chain:
    """Return the process for fewer than `size` other jobs."""
    charge(1e-7 * size)
    offered = arrival_rate_of(queue) * moment_of(queue.service, 1)
    found, others, c = counts(queue, offered)[1], np.arange(size, dtype=float), queue.servers
    masses = found.mass(others)
    out = np.minimum(c / (others + 1), 1)
    start, up, down = masses.value.copy(), np.full(size, float(offered.value)), others * out
    if size == queue.capacity:
        up[-1] = 0
    atom, precision = 0.0, float(offered.relative) + 4 * EPS
    if is_wait:
        # The clock stands still below c others. From there the job either ends or comes back.
        atom, arriving, ends = _pass_low_levels(start[:c], float(offered.value))
        start[c] += arriving
        out[c], down[c] = out[c] + down[c] * ends, 0
        speed = (others[c:] + 1 - c) / (others[c:] + 1)
        start, up, down, out = start[c:], up[c:] / speed, down[c:] / speed, out[c:] / speed
    beyond = float(found.tail(others[-1:]).value[0])
    skipped = size - len(start)
    start_precision = float(np.max(masses.relative, where=masses.value > 1e-270, initial=0))
    start_precision += 2 * skipped * precision
    return _Chain(atom, start, up, down, out, beyond, precision, start_precision, skipped)


def _pass_low_levels(start: Array, rate: float) -> tuple[float, float, float]:
    """Follow the job through the levels at which it has a server to itself.

    Return the probability that it starts there and ends there, the probability that it starts there
    and rises out of them, and the probability of ending there from the highest of them.
    """
    charge(5e-7 * len(start))
    atom = arriving = ends = 0.0
    for others, mass in enumerate(start.tolist()):
        ending = 1 + others * ends
        ends = ending / (ending + rate)
        atom += (arriving + mass) * ends
        arriving = (arriving + mass) * rate / (ending + rate)
    return atom, arriving, ends


class _Time(SolvedDistribution):
    """The life of the tagged job's process, cut at a level that it hardly ever reaches."""

    def __init__(self, queue: Queue, is_wait: bool) -> None:
        self.queue, self.is_wait = queue, is_wait
        self.mean = moment_of(queue.service, 1)
        self.typical = queue.service.mean

    def _size(self, depth: float) -> int:
        """Return a number of levels, beyond which the probability is below e^-depth."""
        queue = self.queue
        size = math.inf
        if queue.load < 1:
            size = queue.servers + 2 ** math.ceil(math.log2(2 - depth / math.log(queue.load)))
        size = min(size, queue.capacity or math.inf)
        if size > MOST_LEVELS:
            raise Unsupported(f"it needs more than {MOST_LEVELS:,} levels")
        return int(size)

    def _by_elimination(self, of: Callable[[_Chain], float], solves: int, depth: float) -> Bounded:
        """Return a result of linear `solves`. A shallower cut shows the effect of the cut."""
        chains = [_chain(self.queue, self.is_wait, self._size(each)) for each in (depth, 2 * depth)]
        coarse, value = map(of, chains)
        chain = chains[1]
        charge(6e-8 * solves * len(chain.start))
        rounding = 2 * solves * (len(chain.start) + 2 * chain.skipped) * chain.precision
        return Bounded(value, abs(value - coarse) + TINY, rounding + chain.start_precision)

    def moment(self, k: int) -> Bounded:
        def of(chain: _Chain) -> float:
            moments = np.ones_like(chain.start)
            for order in range(1, k + 1):
                moments = order * _solve(chain.up, chain.down, chain.out, moments)
            return float(chain.start @ moments)

        return self._by_elimination(of, k, depth=36 + 4 * k) * self.mean**k

    def transform(self, s: Array) -> Bounded:
        def at(point: float) -> Bounded:
            def of(chain: _Chain) -> float:
                ends = _solve(chain.up, chain.down, chain.out + point * self.typical, chain.out)
                return chain.atom + float(chain.start @ ends)

            return self._by_elimination(of, 1, depth=36)

        return pointwise(at, s)

    def _by_steps(self, y: float, column: int) -> tuple[Bounded, float]:
        """Average a column of `_walk` over the steps by the time y, and also return their rate."""
        depth = 40.0
        while True:
            size = self._size(depth)
            chain = _chain(self.queue, self.is_wait, size)
            rate = _step_rate(chain)
            mean = rate * y / self.typical
            if largest_count(mean) > MOST_STEPS:
                raise Unsupported(f"it needs a sum over {mean:.3g} steps")
            steps, chances = poisson(mean, float(self.mean.relative) + EPS)
            length = math.ceil(2 ** (math.ceil(2 * math.log2(steps[-1] + 1)) / 2))
            table = _walk(self.queue, self.is_wait, size, length)[steps.astype(int)]
            each_step = (1 + 2 * chain.skipped) * chain.precision + 2 * EPS
            precision = chain.start_precision + 2 * (steps + 8) * each_step
            result = (chances * Bounded(table[:, column], relative=precision)).sum()
            lost = float(chances.value @ table[:, _LOST])
            if lost <= 1e-13 * result.value + TINY or depth > 600:
                return result + Bounded(0, lost + TINY), rate
            depth *= 2

    def tail(self, x: Array) -> Bounded:
        return pointwise(lambda y: self._by_steps(y, _ALIVE)[0], x)

    def cdf(self, x: Array) -> Bounded:
        return pointwise(lambda y: self._by_steps(y, _ENDED)[0], x)

    def density(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            ending, rate = self._by_steps(y, _ENDING)
            return ending * rate / self.mean

        return pointwise(at, x)


_ALIVE, _ENDED, _ENDING, _LOST = range(4)


def _step_rate(chain: _Chain) -> float:
    """Return a rate of steps at which no state is left more often than every other step."""
    return 2 * float(np.max(chain.up + chain.down + chain.out))


@remembered(16)
def _walk(queue: Queue, is_wait: bool, size: int, length: int) -> Array:
    """Return a row for each number of steps below `length`.

    Its columns are the probabilities that the job is still there, that it has ended, that it ends
    in the next step, and that it has gone beyond the levels that are kept.
    """
    chain = _chain(queue, is_wait, size)
    charge(length * (5e-8 + 3e-9 * len(chain.start)))
    rate = _step_rate(chain)
    table = _steps(chain.start.copy(), chain.up / rate, chain.down / rate, chain.out / rate, length)
    table[:, _ENDED] += chain.atom
    table[:, _LOST] += chain.start_beyond
    return table


@kernel()
def _steps(state: Array, up: Array, down: Array, out: Array, length: int) -> Array:
    """Return the table of `_walk`, for the probabilities of a step up, down and out."""
    table = np.zeros((length, 4))
    ended = lost = 0.0
    for step in range(length):
        alive = ending = rising = 0.0
        for n in range(len(state)):
            here = state[n]
            alive += here
            ending += here * out[n]
            falling = state[n + 1] * down[n + 1] if n + 1 < len(state) else 0.0
            following = rising + falling + here * (1 - up[n] - down[n] - out[n])
            state[n] = following if following > 1e-300 else 0.0  # Subnormal numbers are slow.
            rising = here * up[n]
        table[step, 0], table[step, 1], table[step, 2], table[step, 3] = alive, ended, ending, lost
        ended += ending
        lost += rising
    return table


@kernel()
def _solve(up: Array, down: Array, out: Array, gain: Array) -> Array:
    """Return the mean total `gain` from each state, if the last one has no step up.

    The levels are eliminated from the bottom, with no subtraction.
    """
    size = len(up)
    onward, total = np.empty(size), np.empty(size)
    ends = gained = 0.0
    for n in range(size):
        rising = up[n] if n + 1 < size else 0.0
        ending = out[n] + down[n] * ends
        ends = ending / (ending + rising)
        gained = (gain[n] + down[n] * gained) / (ending + rising)
        onward[n], total[n] = rising / (ending + rising), gained
    for n in range(size - 2, -1, -1):
        total[n] += onward[n] * total[n + 1]
    return total
