"""The workload's samples, from whichever engine steps the input.

At a time, each sample is a path of its own. In the steady state it is the end of a very long path
from empty if the engine gets that far cheaply, and otherwise one of many points on a single path.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...models import (
    Density,
    Distribution,
    E,
    JointLST,
    LevyQueue,
    P,
    StableProcess,
    Unsupported,
)
from ...models.arguments import Array
from ...models.errors import brief
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.ratio import FEWEST_BATCHES
from ..statistics.scores import Segments
from ..statistics.source import Chunk, Scorer, Source
from ..statistics.tally import BATCHES, Tally
from ..streams import Streams
from . import scales
from .stepper import Stepper
from .view import Workload

BLOCK = 2**13  # the samples that are drawn at a time
RELAXATIONS_PER_BATCH = 20
MOST_COST = 4e6  # the most draws that one sample may take

PUSHED = (
    "the mean is the input's own plus the simulated reflection term, because the plain average "
    "has infinite variance or skewness"
)

# A block of samples of one view: the view's index, its values on each grid, and its two controls.
Sample = tuple[int, Array, Array]


def source_with(stepper: Stepper, queue: LevyQueue, quantity: Quantity) -> Source:
    """Return the source that suits the question, with this stepper as its engine.

    If one sample would take too long, `Unsupported` is raised.
    """
    net_input = queue.net_input
    if isinstance(quantity, JointLST):
        source: _LevySource = _Joint(stepper, queue, quantity)
    elif not quantity.is_stationary:
        times = [observable.time for observable in quantity.observable.split()]
        source = _AtTimes(stepper, queue, quantity, times)
    elif stepper.is_cheap_far_out or not (net_input.parts or net_input.diffusion):
        source = _FarOut(stepper, queue, quantity)
    else:
        source = _OnePath(stepper, queue, quantity)
    if isinstance(quantity, Density):
        views = (view for view in source.views if view.support[0] < view.support[1])
        if not all(view.smooth_for(quantity.points).all() for view in views):
            source.obstacle = "the density may have a pole or a cusp there"
    if isinstance(quantity, P) and any(view.is_blurred(quantity.points) for view in source.views):
        source.obstacle = "the threshold is within rounding of the path with no jumps"
    if not source.cost < MOST_COST:
        raise Unsupported(
            f"One sample of {brief(quantity)} for {brief(queue, 120)} takes about "
            f"{source.cost:.1g} draws with this engine. The limit is {MOST_COST:.0e}: try another "
            "engine or a shorter time."
        )
    return source


class _LevySource(Source):
    """What the Lévy sources share: their obstacles, and scoring their samples into batches.

    For a k-th power, the estimator's variance is finite only if the jumps up have a moment of order
    2k + `extra`.
    """

    views: Sequence[Workload]  # pyright: ignore[reportIncompatibleVariableOverride]
    fewest_samples = 2000

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: Quantity, extra: int) -> None:
        self.stepper = stepper
        self.queue = queue
        self.quantity = quantity
        self.is_bracketed = len(stepper.mixes) > 1
        self.assumes = stepper.assumes
        self.obstacle = stepper.obstacle
        k, index = quantity.power, queue.net_input.up_index
        lacking = f"the jumps' moments of order {index:g} and higher are infinite"
        if (k or extra > 1) and index <= 2 * k + extra:
            self.obstacle = (
                "the estimator's variance is infinite: it needs a moment of order "
                f"{2 * k + extra}, but {lacking}"
            )
        self.diverges = bool(k) and index <= k + quantity.is_stationary
        if self.diverges:
            self.obstacle = f"{brief(quantity)} is infinite, because {lacking}"

    @abstractmethod
    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        """Draw one block of `size` samples, and yield them for each view in turn."""

    def begin(self, rng: np.random.Generator, size: int) -> None:
        """Get ready for the first block of a chunk of `size` samples."""

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Score the samples on each grid, and then combine the grids by the stepper's `mixes`."""
        rng = streams.generator(chunk.number, 0)
        size, mixes = chunk.size, self.stepper.mixes
        batches = max(size // max(chunk.batch_size, self.shortest_batch), 1)
        edges = np.linspace(0, size, batches + 1).astype(np.int64)
        scores = [np.zeros((mixes.shape[1], batches, scorer.width)) for scorer in scorers]
        controls = np.zeros((batches, 2 * len(scorers)))
        self.stepper.prepare(chunk.batch_size * BATCHES)
        self.begin(rng, size)
        for done in range(0, size, BLOCK):
            count = min(BLOCK, size - done)
            first, last = np.searchsorted(edges, [done, done + count - 1], side="right") - 1
            bounds = np.clip(edges[first : last + 2] - done, 0, count)
            ones = np.ones(count)
            for place, levels, own in self.samples(rng, count):
                view = self.views[place]
                if not view.is_pushed:
                    levels = np.clip(view.rounded(levels), *view.support)
                for grid in np.flatnonzero(mixes.any(axis=0)):
                    path = Segments(levels[grid], levels[grid], ones, bounds)
                    scorers[place].add(path, scores[place][grid, first:])
                sums = np.add.reduceat(own, bounds[:-1], axis=1).T
                controls[first : last + 1, 2 * place : 2 * place + 2] += sums
        # The axes are m for the mix, g for the grid, b for the batch and w for the scorer's column.
        mixed = [np.einsum("mg,gbw->bmw", mixes, own).reshape(batches, -1) for own in scores]
        sizes = np.diff(edges).astype(float)
        return Tally(
            scores=np.hstack(mixed), weights=sizes, controls=controls, sizes=sizes, samples=size
        )

    def _work(self, durations: Any, ends: Any) -> float:
        """Return the cost of one sample that is made of these stretches."""
        work = self.stepper.work(
            np.array(durations, float, ndmin=1), np.array(ends, float, ndmin=1)
        )
        return float(np.sum(work + 2))

    def _centred(self, changes: Array, times: Array) -> Array:
        """Return the input's changes less their means, as a control; or 0 if it has no mean."""
        drift = self.queue.net_input.mean
        return changes - drift * times if math.isfinite(drift) else 0 * times


class _AtTimes(_LevySource):
    """The workload at fixed times, or at one random time. One path passes through all the times."""

    def __init__(
        self, stepper: Stepper, queue: LevyQueue, quantity: Quantity, times: list[Any]
    ) -> None:
        super().__init__(stepper, queue, quantity, 0)
        self.times = times
        self.views = [
            Workload(queue, quantity, time, gap=0, place=i) for i, time in enumerate(times)
        ]
        self.random_time = times[0] if isinstance(times[0], Distribution) else None
        self.order = np.argsort([view.duration for view in self.views], kind="stable")
        ends = [self.views[i].duration for i in self.order]
        self.cost = self._work(np.diff(ends, prepend=0), ends)
        self._choose_estimator()

    def _choose_estimator(self) -> None:
        """Score the reflection term where that tames a heavy tail, and find any obstacle."""
        quantity, net_input, random_time = self.quantity, self.queue.net_input, self.random_time
        k = quantity.power
        time_index = random_time.tail_index if random_time else math.inf
        if random_time and not random_time.tail(0):
            # The time is always 0, so the jumps do not matter.
            self.diverges = False
            self.obstacle = ""
        is_mean = isinstance(quantity, E) and k == 1
        tame = time_index > 3 and all(part.tail_index > 3 for part in net_input.downs)
        if is_mean and tame and 1 < net_input.up_index <= 3:
            # With x the start and X the input, Q_T - x - X_T is at most -inf X, which jumps up
            # cannot make large.
            self.obstacle = self.stepper.obstacle
            self.assumes = self.assumes or PUSHED
            for view in self.views:
                view.is_pushed = True
        settles = net_input.mean < 0 and net_input.up_index > 2 * k + 1
        if k and time_index <= 2 * k and not (settles or self.diverges):
            self.obstacle = "the time's tail is so heavy that the variance may be infinite"
        has_atoms = net_input.jump_rate < math.inf and not net_input.diffusion
        is_fixed = random_time is None or len(random_time.atoms[0]) or not net_input.drift
        if isinstance(quantity, Density) and has_atoms and is_fixed:
            hidden = scales.has_lattice(net_input) or (random_time is not None and net_input.drift)
            if hidden:
                self.obstacle = "the law has atoms that hide its density"

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        now, net_total = np.zeros(size), np.zeros(size)
        levels = np.full((1, size), self.queue.start)
        for place in self.order.tolist():
            if self.random_time:
                ends = self.random_time.sample(rng, size)
            else:
                ends = np.full(size, self.times[place])
            changes, peaks = self.stepper.step(rng, ends - now, ends)
            now = ends
            net_total = net_total + changes
            levels = np.maximum(levels + changes, peaks)
            centred = self._centred(net_total, now)
            lateness = now - self.views[place].duration
            seen = levels - centred if self.views[place].is_pushed else levels
            yield place, seen, np.array([centred, lateness])


class _Joint(_LevySource):
    """The source of `JointLST`. It observes Σ alphas[i]·Q(T_i), where the T_i are random epochs."""

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: JointLST) -> None:
        super().__init__(stepper, queue, quantity, 0)
        self.epochs = list(
            zip(quantity.alphas.tolist(), (1 / quantity.rates).tolist(), strict=True)
        )
        whole = scales.time_of(quantity)
        view = Workload(queue, quantity, whole, gap=0, place=0)
        view.grain = 0.0
        self.views = [view]
        self.mean_time = whole.mean
        if not quantity.alphas.any():
            view.support = 0.0, 0.0
        self.cost = self._work(1 / quantity.rates, np.cumsum(1 / quantity.rates))

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        now, net_total, total = np.zeros(size), np.zeros(size), np.zeros((1, size))
        levels = np.full((1, size), self.queue.start)
        for alpha, mean in self.epochs:
            gaps = mean * rng.standard_exponential(size)
            now = now + gaps
            changes, peaks = self.stepper.step(rng, gaps, now)
            net_total = net_total + changes
            levels = np.maximum(levels + changes, peaks)
            total = total + alpha * levels
        yield 0, total, np.array([self._centred(net_total, now), now - self.mean_time])


class _FarOut(_LevySource):
    """The steady state, as the workload at a far `horizon` on independent paths from empty.

    The probability that the input's all-time maximum comes after the horizon is about 1e-10.
    """

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: Quantity) -> None:
        super().__init__(stepper, queue, quantity, 1)
        net_input = queue.net_input
        self.views = [Workload(queue, quantity, math.inf, gap=0, place=0)]
        heavy = [part.index for part in net_input.ups if isinstance(part, StableProcess)]
        digits = max([math.log10(30 + 3 * quantity.power), *(10 / (a - 1) for a in heavy)])
        if digits > 101:
            digits = 1
            self.obstacle = self.obstacle or "the steady state is too far out to reach"
        self.horizon = min(scales.relaxation(net_input) * 10**digits, 1e140)
        self.cost = self._work(self.horizon, self.horizon)

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        ends = np.full(size, self.horizon)
        yield 0, self.stepper.step(rng, ends, ends).peaks, np.zeros((2, size))


class _OnePath(_LevySource):
    """The steady state by batch means, from samples one relaxation time apart on one long path.

    Each chunk begins with a warm-up from empty. `state` is the latest workload on each grid.
    """

    shortest_batch = RELAXATIONS_PER_BATCH

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: Quantity) -> None:
        super().__init__(stepper, queue, quantity, 2)
        self.gap = scales.relaxation(queue.net_input)
        self.views = [Workload(queue, quantity, math.inf, gap=self.gap, place=0)]
        self.fewest_samples = max(self.fewest_samples, 4 * FEWEST_BATCHES * RELAXATIONS_PER_BATCH)
        self.cost = self._work(self.gap, self.gap)
        self.state = np.zeros(0)

    def begin(self, rng: np.random.Generator, size: int) -> None:
        """Start from empty, and discard two batches and a twentieth of the chunk."""
        self.state = np.zeros(self.stepper.mixes.shape[1])
        warm_up = 2 * RELAXATIONS_PER_BATCH + size // 20
        for done in range(0, warm_up, BLOCK):
            next(self.samples(rng, min(BLOCK, warm_up - done)))

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        gaps = np.full(size, self.gap)
        changes, peaks = self.stepper.step(rng, gaps, gaps)
        before = self.state[0]
        levels = _follow(self.state, changes, peaks)
        centred = self._centred(changes, gaps)
        yield 0, levels, np.array([centred, centred * np.append(before, levels[0, :-1])])


@kernel()
def _follow(state: Array, changes: Array, peaks: Array) -> Array:
    """Return the workload after each successive stretch, on each grid, and update `state`."""
    levels = np.empty(peaks.shape)
    for grid in range(len(state)):
        for i in range(len(changes)):
            state[grid] = levels[grid, i] = max(state[grid] + changes[i], peaks[grid, i])
    return levels
