"""What every Lévy engine draws: how a stretch of time moves the workload."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...models import LevyProcess, Unsupported
from ...models.arguments import Array

BLOCK_WORK = 2**20
MOST_WORK = 1e10  # in one step of one path


class Moves(NamedTuple):
    """Over each stretch, Q becomes max(Q + change, peak): `peaks` is where it gets from empty.

    `peaks` has a row for each of the stepper's levels.
    """

    changes: Array
    peaks: Array

    def then(self, later: "Moves") -> "Moves":
        peaks = np.maximum(self.peaks + later.changes, later.peaks)
        return Moves(self.changes + later.changes, peaks)


class Stepper(ABC):
    """`mixes` has a column for each level, and a row of weights for each estimate made of them."""

    mixes: Array = np.ones((1, 1))
    is_cheap_far_out = False  # whether the work grows more slowly than the time
    obstacle = ""
    assumes = ""

    def __init__(self, net_input: LevyProcess) -> None:
        self.net_input = net_input

    def prepare(self, samples: int) -> None:  # noqa: B027
        """Called before each chunk, with the size that the run will then have."""

    @abstractmethod
    def work(self, durations: Array, ends: Array) -> Array:
        """About the number of draws. `ends` are the times at which the stretches end."""

    @abstractmethod
    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves: ...

    def step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        """Independent stretches, drawn in pieces that fit in memory."""
        work = self.work(durations, ends)
        if work.sum() <= BLOCK_WORK:
            return self._step(rng, durations, ends)
        if not work.max() < MOST_WORK:
            raise Unsupported(
                f"A time of {durations.max():.3g} takes over {MOST_WORK:.0e} draws to simulate. "
                "Give a shorter time, or one with a lighter tail."
            )
        if len(durations) == 1:
            return self.step(rng, durations / 2, ends).then(self.step(rng, durations / 2, ends))
        middle = len(durations) // 2
        halves = (self.step(rng, durations[k], ends[k]) for k in np.s_[:middle, middle:])
        return Moves(*(np.hstack(pair) for pair in zip(*halves, strict=True)))
