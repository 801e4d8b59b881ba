"""What a simulation keeps: sums over a few hundred independent stretches of its output."""

from dataclasses import dataclass

import numpy as np

from ...models.arguments import Array

ROWS = 512


@dataclass(frozen=True)
class Tally:
    """One row for each stretch. A column of `scores` over `weights` estimates a mean.

    The `controls` that a view names have expectation 0. `samples` includes any warm-up, which
    `sizes` does not. `flaw` says why the rows cannot be trusted, if they cannot. `starts` counts
    the paths that began from an unsteady state and were cut into batches.
    """

    scores: Array
    weights: Array
    controls: Array
    sizes: Array
    samples: int
    flaw: str = ""
    starts: int = 0

    def joined(self, later: "Tally", row_size: int) -> "Tally":
        """Both tallies, with neighbouring rows added up to about `row_size` samples each."""
        sizes = np.append(self.sizes, later.sizes)
        # A row's group depends on earlier rows only, so the groups stay uncorrelated.
        group = (np.cumsum(sizes) - sizes) // row_size
        starts = np.flatnonzero(np.diff(group, prepend=-1))

        def added(first: Array, second: Array) -> Array:
            return np.add.reduceat(np.concatenate([first, second]), starts)

        return Tally(
            added(self.scores, later.scores),
            added(self.weights, later.weights),
            added(self.controls, later.controls),
            added(self.sizes, later.sizes),
            self.samples + later.samples,
            self.flaw or later.flaw,
            self.starts + later.starts,
        )


def bins_of(tails: Array, totals: Array, edges: int) -> Array:
    """A histogram's scores, from those of the tails at its last edges. The others are negative."""
    whole = totals[:, None].repeat(1 + edges - tails.shape[1], axis=1)
    return -np.diff(np.hstack([whole, tails]), append=0)
