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
from ..statistics.ratio import FEWEST_ROWS
from ..statistics.scores import Segments
from ..statistics.source import Chunk, Scorer, Source
from ..statistics.tally import ROWS, Tally
from ..streams import Streams
from . import scales
from .stepper import Stepper
from .view import Workload

BLOCK = 2**13
BATCH = 20  # relaxation times in a batch
MOST_COST = 4e6

PUSHED = (
    "the mean is the input's own plus the simulated reflection term, because the plain average "
    "has infinite variance or skewness"
)

Sample = tuple[int, Array, Array]  # a view's place, its values at each level, and its two controls


def source_with(stepper: Stepper, queue: LevyQueue, quantity: Quantity) -> Source:
    net_input = queue.net_input
    if isinstance(quantity, JointLST):
        source: _Levy = _Joint(stepper, queue, quantity)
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
            "engine or a shorter time, or use solve."
        )
    return source


class _Levy(Source):
    views: Sequence[Workload]  # pyright: ignore[reportIncompatibleVariableOverride]
    fewest_samples = 2000

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: Quantity, extra: int) -> None:
        """The estimator needs a moment of the jumps of order 2k + extra, for a k-th power."""
        self.stepper, self.queue, self.quantity = stepper, queue, quantity
        self.is_bracketed, self.assumes = len(stepper.mixes) > 1, stepper.assumes
        net_input, k = queue.net_input, quantity.power
        index, self.obstacle = net_input.up_index, stepper.obstacle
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
        """Of one block."""

    def begin(self, rng: np.random.Generator, size: int) -> None:
        """Called before each chunk's first block."""

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        rng, size, mixes = streams.generator(chunk.number, 0), chunk.size, self.stepper.mixes
        rows = max(size // max(chunk.row_size, self.shortest_chunk), 1)
        edges = np.linspace(0, size, rows + 1).astype(np.int64)
        scores = [np.zeros((mixes.shape[1], rows, scorer.width)) for scorer in scorers]
        controls = np.zeros((rows, 2 * len(scorers)))
        self.stepper.prepare(chunk.row_size * ROWS)
        self.begin(rng, size)
        for done in range(0, size, BLOCK):
            count = min(BLOCK, size - done)
            first, last = np.searchsorted(edges, [done, done + count - 1], side="right") - 1
            bounds, ones = np.clip(edges[first : last + 2] - done, 0, count), np.ones(count)
            for place, levels, own in self.samples(rng, count):
                view = self.views[place]
                if not view.is_pushed:
                    levels = np.clip(view.rounded(levels), *view.support)
                for level in np.flatnonzero(mixes.any(axis=0)):
                    path = Segments(levels[level], levels[level], ones, bounds)
                    scorers[place].add(path, scores[place][level, first:])
                sums = np.add.reduceat(own, bounds[:-1], axis=1).T
                controls[first : last + 1, 2 * place : 2 * place + 2] += sums
        mixed = [np.einsum("ml,lrw->rmw", mixes, own).reshape(rows, -1) for own in scores]
        sizes = np.diff(edges).astype(float)
        return Tally(np.hstack(mixed), sizes, controls, sizes, size)

    def _work(self, durations: Any, ends: Any) -> float:
        work = self.stepper.work(
            np.array(durations, float, ndmin=1), np.array(ends, float, ndmin=1)
        )
        return float(np.sum(work + 2))

    def _centred(self, changes: Array, times: Array) -> Array:
        drift = self.queue.net_input.mean
        return changes - drift * times if math.isfinite(drift) else 0 * times


class _AtTimes(_Levy):
    def __init__(
        self, stepper: Stepper, queue: LevyQueue, quantity: Quantity, times: list[Any]
    ) -> None:
        super().__init__(stepper, queue, quantity, 0)
        net_input, self.times = queue.net_input, times
        self.views = [Workload(queue, quantity, time, 0, i) for i, time in enumerate(times)]
        self.law = law = times[0] if isinstance(times[0], Distribution) else None
        self.order = np.argsort([view.duration for view in self.views], kind="stable")
        ends = [self.views[i].duration for i in self.order]
        self.cost = self._work(np.diff(ends, prepend=0), ends)
        k, time_index = quantity.power, law.tail_index if law else math.inf
        if law and not law.tail(0):
            self.diverges, self.obstacle = False, ""
        is_mean = isinstance(quantity, E) and k == 1
        tame = time_index > 3 and all(part.tail_index > 3 for part in net_input.downs)
        if is_mean and tame and 1 < net_input.up_index <= 3:
            # Q_T - x - X_T is at most -inf X, which jumps up cannot make large.
            self.obstacle, self.assumes = stepper.obstacle, self.assumes or PUSHED
            for view in self.views:
                view.is_pushed = True
        settles = net_input.mean < 0 and net_input.up_index > 2 * k + 1
        if k and time_index <= 2 * k and not (settles or self.diverges):
            self.obstacle = "the time's tail is so heavy that the variance may be infinite"
        has_atoms = net_input.jump_rate < math.inf and not net_input.diffusion
        is_fixed = law is None or len(law.atoms[0]) or not net_input.drift
        if isinstance(quantity, Density) and has_atoms and is_fixed:
            hidden = scales.has_lattice(net_input) or (law is not None and net_input.drift)
            self.obstacle = "the law has atoms that hide its density" if hidden else self.obstacle

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        start = self.queue.start
        now, free, levels = np.zeros(size), np.zeros(size), np.full((1, size), start)
        for place in self.order.tolist():
            ends = self.law.sample(rng, size) if self.law else np.full(size, self.times[place])
            changes, peaks = self.stepper.step(rng, ends - now, ends)
            now, free, levels = ends, free + changes, np.maximum(levels + changes, peaks)
            centred = self._centred(free, now)
            lateness = now - self.views[place].duration
            seen = levels - centred if self.views[place].is_pushed else levels
            yield place, seen, np.array([centred, lateness])


class _Joint(_Levy):
    """The observed value is Σ alphas[i]·Q at epoch i."""

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: JointLST) -> None:
        super().__init__(stepper, queue, quantity, 0)
        self.epochs = list(
            zip(quantity.alphas.tolist(), (1 / quantity.rates).tolist(), strict=True)
        )
        whole = scales.time_of(quantity)
        self.views = [view := Workload(queue, quantity, whole, 0, 0)]
        view.grain, self.total = 0.0, whole.mean
        if not quantity.alphas.any():
            view.support = 0.0, 0.0
        self.cost = self._work(1 / quantity.rates, np.cumsum(1 / quantity.rates))

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        now, free, total = np.zeros(size), np.zeros(size), np.zeros((1, size))
        levels = np.full((1, size), self.queue.start)
        for alpha, mean in self.epochs:
            gaps = mean * rng.standard_exponential(size)
            changes, peaks = self.stepper.step(rng, gaps, now := now + gaps)
            free, levels = free + changes, np.maximum(levels + changes, peaks)
            total = total + alpha * levels
        yield 0, total, np.array([self._centred(free, now), now - self.total])


class _FarOut(_Levy):
    """The chance that the input's all-time maximum comes after the horizon is about 1e-10."""

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: Quantity) -> None:
        super().__init__(stepper, queue, quantity, 1)
        net_input = queue.net_input
        self.views = [Workload(queue, quantity, math.inf, 0, 0)]
        heavy = [part.index for part in net_input.ups if isinstance(part, StableProcess)]
        digits = max([math.log10(30 + 3 * quantity.power), *(10 / (a - 1) for a in heavy)])
        if digits > 101:
            digits, self.obstacle = 1, self.obstacle or "the steady state is too far out to reach"
        self.horizon = min(scales.relaxation(net_input) * 10**digits, 1e140)
        self.cost = self._work(self.horizon, self.horizon)

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        ends = np.full(size, self.horizon)
        yield 0, self.stepper.step(rng, ends, ends).peaks, np.zeros((2, size))


class _OnePath(_Levy):
    """Samples one relaxation time apart, in batches, after a warm-up from empty."""

    shortest_chunk = BATCH

    def __init__(self, stepper: Stepper, queue: LevyQueue, quantity: Quantity) -> None:
        super().__init__(stepper, queue, quantity, 2)
        self.gap = scales.relaxation(queue.net_input)
        self.views = [Workload(queue, quantity, math.inf, self.gap, 0)]
        self.fewest_samples = max(self.fewest_samples, 4 * FEWEST_ROWS * BATCH)
        self.cost = self._work(self.gap, self.gap)
        self.state = np.zeros(0)

    def begin(self, rng: np.random.Generator, size: int) -> None:
        self.state = np.zeros(self.stepper.mixes.shape[1])
        warm_up = 2 * BATCH + size // 20
        for done in range(0, warm_up, BLOCK):
            next(self.samples(rng, min(BLOCK, warm_up - done)))

    def samples(self, rng: np.random.Generator, size: int) -> Iterator[Sample]:
        gaps = np.full(size, self.gap)
        changes, peaks = self.stepper.step(rng, gaps, gaps)
        before, levels = self.state[0], _follow(self.state, changes, peaks)
        centred = self._centred(changes, gaps)
        yield 0, levels, np.array([centred, centred * np.append(before, levels[0, :-1])])


@kernel()
def _follow(state: Array, changes: Array, peaks: Array) -> Array:
    levels = np.empty(peaks.shape)
    for level in range(len(state)):
        for i in range(len(changes)):
            state[level] = levels[level, i] = max(state[level] + changes[i], peaks[level, i])
    return levels
