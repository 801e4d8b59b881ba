"""Intervals for quantiles in constant memory, by inverting intervals for the cdf on a grid.

An end of the interval can be wrong only if the interval for the cdf is wrong at the grid point next
to the true quantile, so the grid costs no share of alpha. When the grid becomes coarse beside the
interval it is refined, and the tally starts again, so that no data both chooses a grid and is
judged on it.
"""

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Array
from .allowances import event_allowance, tail_allowance
from .ratio import FEW_EVENTS
from .reading import Histogram, Interval, Reading
from .source import Unseen
from .tally import Tally

MOST_CELLS = 4096  # in the refined part of the grid, for all the quantiles together


class Quantiles(Reading):
    """The reading of `Quantile`.

    The grid always holds `ladder`, a geometric sequence that covers any likely scale, and the first
    kinks of the distribution. `refocus` adds evenly spaced points around each quantile.
    """

    def prepare(self) -> None:
        least, most = self.view.support
        # The ends of the support may have been rounded too.
        grain = self.view.grain
        lowest = least - grain if least > grain else least
        highest = most + grain if most else most
        self.bounds = np.full(len(self.points), lowest), np.full(len(self.points), highest)
        unit = 1.0 if self.is_count else self.view.scale
        fine = np.append(np.arange(-4, 6, 1 / 64), np.arange(6, 16, 1 / 16))
        ladder = 2.0 ** np.concatenate([np.arange(-40, -4), fine, range(16, 60)])
        if least > -np.inf:
            self.ladder = least + unit * np.append(0, ladder)
        else:
            self.ladder = unit * np.concatenate([-ladder, [0], ladder])
        self._set_grid(self.view.kinks[:64])

    def _set_grid(self, extra: Array) -> None:
        """Score from here on with a grid of the ladder and these `extra` points."""
        least, most = self.view.support
        grid = np.clip(np.append(self.ladder, extra), least, most)
        self.histogram = Histogram(np.floor(grid) if self.is_count else self.view.snapped(grid))
        self.scorer = self.histogram.scorer

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        """Return the nearest grid points that are surely on either side of each quantile."""
        grid = self.histogram.edges[:-1]
        below = self.histogram.up_to(tally.scores, grid)
        above = self.histogram.above(tally.scores, grid)
        ratio = self.ratio(tally, above, below, alpha)
        cdf = 1 - ratio.value
        sound = ratio.caveats == ""
        margin = ratio.margin + tail_allowance(unseen, grid, ratio.value)
        margin += event_allowance(unseen, ratio.value)
        plain = below.sum(axis=0) / tally.weights.sum()
        least, most = self.view.support
        results = []
        for p in self.points:
            # These count the grid points that are surely below the quantile, and surely not.
            too_low = _count_leading(cdf[sound] + margin[sound] < p)
            high_enough = _count_leading((cdf[sound] - margin[sound] >= p)[::-1])
            low = grid[sound][too_low - 1] + self.is_count if too_low else least
            high = grid[sound][-high_enough] if high_enough else most
            value = self._crossing(grid, np.where(sound, cdf, plain), p)
            results.append((min(max(value, low), high), low, high))
        value, low, high = np.array(results).T
        rounding = self.view.blur + np.where(high > 0, self.view.grain, 0)
        low, high = low - rounding, high + rounding
        caveats = np.where(np.isfinite(high - low), "", FEW_EVENTS).astype(object)
        return Interval(value, low, high, caveats)

    def _crossing(self, grid: Array, cdf: Array, p: float) -> float:
        """Return where the cdf first reaches p, by interpolation unless the values are counts."""
        i = min(_count_leading(cdf < p), len(grid) - 1)
        if self.is_count or i == 0:
            return float(grid[i])
        return float(np.interp(p, cdf[i - 1 : i + 1], grid[i - 1 : i + 1]))

    def refocus(self, tally: Tally) -> bool:
        """Refine the grid if some interval spans only a few cells, and return whether it did."""
        _, low, high, _ = self.read(tally, Unseen(), 1e-3)
        grid = self.histogram.edges
        cells = np.searchsorted(grid, high) - np.searchsorted(grid, low)
        wanted = int(np.clip(MOST_CELLS // len(low), 6, 192))
        found = np.isfinite(high - low)
        width = high - low
        if self.is_count:
            resolved = width <= cells
        else:
            resolved = width <= 1e-9 * np.abs(high) + 4 * (self.view.blur + self.view.grain)
        if not np.any(found & ~resolved & (cells < min(10, wanted // 6 + 1))):
            return False
        start, end = (low - width)[found], (high + width)[found]
        self._set_grid(np.append(np.linspace(start, end, wanted), self.view.kinks[:64]))
        return True


def _count_leading(flags: NDArray[np.bool_]) -> int:
    """Return how many flags are true before the first false one."""
    return int(np.argmin(np.append(flags, False)))
