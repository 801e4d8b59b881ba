"""What the engines share for which a sample is one independent path from the model's start."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Whole
from ...models.markov import walks
from ...models.markov.dynamics import cost_of_a_move
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from ...models.quantities import Quantity
from ..statistics.hazards import Extremes, HazardView
from ..statistics.scores import Segments
from ..statistics.source import Chunk, Scorer, Source
from ..statistics.tally import Tally, no_controls
from ..streams import Streams
from . import paths
from .hazards import overflow_in

PILOT_PATHS = 2048
FEWEST_PATHS, FIRST_LOOK = 2000, 4096
BLOCK_STEPS = 2**22  # about the moves in one call of a kernel, and the most in a pilot run
MOST_VALUES = 2**16  # from one call of a kernel
MOST_COST = 2e6  # moves in the mean path


class Drawn(NamedTuple):
    """Some paths: their `values` by view, path and point; their moves; and any `flaw`."""

    values: Array
    steps: int
    fired: Whole
    flaw: str


def learn(view: HazardView, quantity: Quantity, values: Array, most: float) -> None:
    """Give a view the pilot run's values, by path and point. None deviates by more than `most`."""
    finite = values[np.isfinite(values).all(axis=1)]
    view.centre_on(quantity, float(finite.mean()) if len(finite) else 0.0)
    if len(finite):
        view.scale = float(finite.std()) or abs(view.mean) or 1.0
        view.extremes = Extremes.of(np.abs(finite - view.mean).max(axis=1), len(finite), most)


class IndependentPaths(Source):
    """The pilot run, and the scoring of paths into batches. A hazard takes up one whole path."""

    event: Node | None = None
    points_each = 1  # the values of one view on one path
    is_too_slow = False

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        self.model, self.observable = model, quantity.observable
        self.view_count = len(quantity.observable.split())

    @abstractmethod
    def draw(self, start: Array, count: int, rng: np.random.Generator) -> Drawn:
        """Simulate so many paths from this state."""

    def use_views(self, views: Sequence[HazardView]) -> None:
        """Take these views, whose hazards are known, and find how many paths they need."""
        self.views, self.offsets = views, np.array([view.offset for view in views])
        self.fewest_samples, cause = max(view.shortest_run(FEWEST_PATHS) for view in views)
        self.why_so_many = cause or (
            f"an interval needs {FEWEST_PATHS:,} paths, of about {self.cost:.1g} moves each"
        )
        self.first_look = math.ceil(min(FIRST_LOOK, BLOCK_STEPS / self.cost))

    def flaw_of(self, outcome: int, state: Array) -> str:
        """Why a kernel's paths are incomplete, or ''. Rules that fail raise their error."""
        if outcome == walks.FAILED:
            return overflow_in(self.model, self.observable, self.event, state)
        if outcome == walks.OUT_OF_STEPS:
            where = self.model.describe(state)
            return f"one path was unfinished after {paths.MOST_STEPS:,} moves, in the state {where}"
        return ""

    def pilot(self) -> Drawn:
        """Make the pilot run, and set the cost of a path. Too long a path is an obstacle."""
        rng = np.random.default_rng(0)
        most = max(min(PILOT_PATHS, 64 * MOST_VALUES // self.view_count), 32)
        parts = [self.draw(self.model.initial, 4, rng)]
        count, steps = 4, parts[0].steps
        while count < most and steps < BLOCK_STEPS and not parts[-1].flaw:
            parts.append(self.draw(self.model.initial, count, rng))
            count, steps = 2 * count, steps + parts[-1].steps
        observing = self.view_count * self.points_each / 2
        self.cost = min(2 + steps / count * cost_of_a_move(self.model) + observing, MOST_COST)
        self.obstacle = parts[-1].flaw
        if not self.obstacle and self.cost == MOST_COST:
            self.obstacle = f"one path takes about {steps / count:.0e} moves, which is too many"
        self.is_too_slow = bool(self.obstacle)
        values = np.concatenate([part.values for part in parts], axis=1)
        return Drawn(values, steps, np.sum([part.fired for part in parts], axis=0), self.obstacle)

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Simulate the chunk's paths, unless the pilot run has shown that to be hopeless."""
        rng = streams.generator(chunk.number, 0)
        size = 0 if self.is_too_slow else chunk.size
        edges = np.linspace(0, size, max(size // chunk.batch_size, 1) + 1).astype(np.int64)
        scores = [np.zeros((len(edges) - 1, scorer.width)) for scorer in scorers]
        block = min(BLOCK_STEPS / self.cost, MOST_VALUES / self.view_count / self.points_each)
        done, flaw = 0, ""
        while done < size:
            count = min(math.ceil(block), size - done)
            values, _, _, flaw = self.draw(self.model.initial, count, rng)
            if flaw:
                break
            values -= self.offsets[:, None, None]
            bounds = np.clip(edges - done, 0, count) * self.points_each
            weights = np.full(count * self.points_each, 1 / self.points_each)
            for scorer, own, out in zip(scorers, values, scores, strict=True):
                scorer.add(Segments(own.ravel(), own.ravel(), weights, bounds), out)
            done += count
        sizes = np.diff(np.minimum(edges, done)).astype(float)
        return Tally(np.hstack(scores), sizes, no_controls(len(sizes)), sizes, done, flaw)
