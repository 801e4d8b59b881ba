"""What every Lévy engine draws: how a stretch of time moves the workload."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import LevyProcess, Unsupported
from ...models.arguments import Array

BLOCK_WORK = 2**20  # the most draws that are held in memory at once
MOST_WORK = 1e10  # the most draws in one stretch of one path


class Moves(NamedTuple):
    """What each of some stretches of time does to the workload Q: it becomes max(Q + change, peak).

    `changes` holds the input's increments, and `peaks` the workload at the end if it starts empty.
    `peaks` has a row for each grid on which the stepper reflects the input. An exact stepper has a
    single row.
    """

    changes: Array
    peaks: Array

    def then(self, later: "Moves") -> "Moves":
        """Return the moves over these stretches, each followed by the one in `later`."""
        peaks = np.maximum(self.peaks + later.changes, later.peaks)
        return Moves(self.changes + later.changes, peaks)


class DrawnJumps(NamedTuple):
    """Stretches of time whose jumps have been drawn, and the rest of the input for a kernel.

    Stretch i lasts durations[i] and takes the next counts[i] of the `jumps`. Between them the input
    is Brownian motion with this `drift`, and the variance `diffusion` in a unit of time.
    """

    durations: Array
    counts: NDArray[np.int64]
    jumps: Array
    drift: float
    diffusion: float


class Stepper(ABC):
    """The part of a Lévy engine that draws `Moves`. A subclass defines `work` and `_step`.

    `mixes` has a column for each grid, and a row of weights for each estimate that is made from
    them. Two rows bracket a bias. `obstacle` and `assumes` are passed on to the `Source`.
    """

    mixes: Array = np.ones((1, 1))
    is_cheap_far_out = False  # whether the work grows more slowly than the time
    obstacle = ""
    assumes = ""

    def __init__(self, net_input: LevyProcess) -> None:
        self.net_input = net_input

    def prepare(self, samples: int) -> None:  # noqa: B027
        """Get ready for a chunk of a run that will then have so many samples."""

    @abstractmethod
    def work(self, durations: Array, ends: Array) -> Array:
        """Return about how many draws each stretch takes. The stretches end at the times `ends`."""

    @abstractmethod
    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        """Draw the moves over independent stretches of these durations, all at once."""

    def step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        """Draw the moves over independent stretches, in pieces that fit in memory."""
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
        first = self.step(rng, durations[:middle], ends[:middle])
        second = self.step(rng, durations[middle:], ends[middle:])
        return Moves(
            changes=np.hstack([first.changes, second.changes]),
            peaks=np.hstack([first.peaks, second.peaks]),
        )
