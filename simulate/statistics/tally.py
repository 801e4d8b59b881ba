"""What a simulation keeps of its output: sums over a few hundred independent batches."""

from dataclasses import dataclass

import numpy as np

from ...models.arguments import Array

BATCHES = 512  # about how many batches a run is kept in, however long it grows


@dataclass(frozen=True)
class Tally:
    """The sums over each batch of a run. Every array has a row for each batch.

    Attributes
    ----------
    scores, weights
        The sum of a column of `scores`, over the sum of `weights`, estimates a mean.
    controls
        Control variates. The columns that a view names as usable have expectation 0.
    sizes
        The samples in each batch.
    samples
        All the samples that were simulated, including any warm-up.
    flaw
        Why the batches cannot be trusted, or '' if they can.
    starts
        How many paths began from an unsteady state and were cut by batch means.
    """

    scores: Array
    weights: Array
    controls: Array
    sizes: Array
    samples: int
    flaw: str = ""
    starts: int = 0

    def joined(self, later: "Tally", batch_size: int) -> "Tally":
        """Return both tallies as one, with neighbouring batches merged to about `batch_size`."""
        sizes = np.append(self.sizes, later.sizes)
        # A batch's group depends on earlier batches only, so the groups stay uncorrelated.
        group = (np.cumsum(sizes) - sizes) // batch_size
        firsts = np.flatnonzero(np.diff(group, prepend=-1))

        def added(first: Array, second: Array) -> Array:
            return np.add.reduceat(np.concatenate([first, second]), firsts)

        return Tally(
            scores=added(self.scores, later.scores),
            weights=added(self.weights, later.weights),
            controls=added(self.controls, later.controls),
            sizes=added(self.sizes, later.sizes),
            samples=self.samples + later.samples,
            flaw=self.flaw or later.flaw,
            starts=self.starts + later.starts,
        )


def no_controls(batches: int) -> Array:
    """Return the `controls` of a tally that has no control variates."""
    return np.zeros((batches, 0))


def bins_from_tails(tails: Array, totals: Array, edges: int) -> Array:
    """Return the scores of a histogram with so many `edges`, given those of its tails.

    `tails` has a column for each of the last edges. The edges before those are negative, so the
    tail there is the batch's whole weight, which is in `totals`.
    """
    whole = totals[:, None].repeat(1 + edges - tails.shape[1], axis=1)
    return -np.diff(np.hstack([whole, tails]), append=0)
