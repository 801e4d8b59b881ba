"""Quantiles in constant memory, by inverting intervals for the cdf on a grid.

A wrong end needs a wrong interval at the grid point next to the true quantile, so the grid costs
no share of alpha. When the grid becomes coarse beside the interval it is refined, and the tally
starts again, so that no data both chooses a grid and is judged on it.
"""

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Array
from .allowances import event_allowance, tail_allowance
from .ratio import FEW_EVENTS
from .reading import Histogram, Interval, Reading
from .source import Unseen
from .tally import Tally

MOST_CELLS = 4096


class Quantiles(Reading):
    def prepare(self) -> None:
        self.whole = self.quantity.observable.is_count
        least, most = self.view.support
        grain = self.view.grain  # the ends of the support may have been rounded too
        ends = least - grain if least > grain else least, most + grain if most else most
        self.bounds = np.full(len(self.points), ends[0]), np.full(len(self.points), ends[1])
        unit = 1.0 if self.whole else self.view.scale
        fine = np.append(np.arange(-4, 6, 1 / 64), np.arange(6, 16, 1 / 16))
        ladder = 2.0 ** np.concatenate([np.arange(-40, -4), fine, range(16, 60)])
        self.ladder = least + unit * np.append(0, ladder)
        self._use(self.view.kinks[:64])

    def _use(self, extra: Array) -> None:
        least, most = self.view.support
        grid = np.clip(np.append(self.ladder, extra), least, most)
        self.histogram = Histogram(np.floor(grid) if self.whole else self.view.snapped(grid))
        self.scorer = self.histogram.scorer

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        grid = self.histogram.edges[:-1]
        below = self.histogram.up_to(tally.scores, grid)
        above = self.histogram.above(tally.scores, grid)
        ratio = self.ratio(tally, above, below, alpha)
        cdf, sound = 1 - ratio.value, ratio.caveats == ""
        margin = ratio.margin + tail_allowance(unseen, grid, ratio.value)
        margin += event_allowance(unseen, ratio.value)
        plain = below.sum(axis=0) / tally.weights.sum()
        least, most = self.view.support
        results = []
        for p in self.points:
            short = _leading(cdf[sound] + margin[sound] < p)
            enough = _leading((cdf[sound] - margin[sound] >= p)[::-1])
            low = grid[sound][short - 1] + self.whole if short else least
            high = grid[sound][-enough] if enough else most
            value = self._crossing(grid, np.where(sound, cdf, plain), p)
            results.append((min(max(value, low), high), low, high))
        value, low, high = np.array(results).T
        rounding = self.view.blur + np.where(high > 0, self.view.grain, 0)
        low, high = low - rounding, high + rounding
        return Interval(value, low, high, np.where(high < np.inf, "", FEW_EVENTS).astype(object))

    def _crossing(self, grid: Array, cdf: Array, p: float) -> float:
        i = min(_leading(cdf < p), len(grid) - 1)
        if self.whole or i == 0:
            return float(grid[i])
        return float(np.interp(p, cdf[i - 1 : i + 1], grid[i - 1 : i + 1]))

    def refocus(self, tally: Tally) -> bool:
        _, low, high, _ = self.read(tally, Unseen(), 1e-3)
        grid = self.histogram.edges
        cells = np.searchsorted(grid, high) - np.searchsorted(grid, low)
        wanted = int(np.clip(MOST_CELLS // len(low), 6, 192))
        found, width = np.isfinite(high), high - low
        resolved = (
            width <= cells
            if self.whole
            else width <= 1e-9 * high + 4 * (self.view.blur + self.view.grain)
        )
        if not np.any(found & ~resolved & (cells < min(10, wanted // 6 + 1))):
            return False
        start, end = (low - width)[found], (high + width)[found]
        self._use(np.append(np.linspace(start, end, wanted), self.view.kinks[:64]))
        return True


def _leading(flags: NDArray[np.bool_]) -> int:
    """How many are true before the first false one."""
    return int(np.argmin(np.append(flags, False)))
