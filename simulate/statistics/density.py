"""Intervals for a density, from windows to the right of each point, extrapolated to zero width.

With m(h) the probability of (y, y+h], Richardson's extrapolation (4·m(h) - m(2h)) / 2h has a bias
of order h². Its change when h doubles is about three times that bias, and is added to the interval.
A cusp or a spike can be narrower than every window, so the error that the same rule makes on the
model's own densities is added too. Of several widths, the one with the tightest interval is taken
among those that agree with all the narrower ones.
"""

from itertools import pairwise

import numpy as np

from ...models.arguments import Array
from .allowances import density_allowance
from .reading import Histogram, Interval, Reading
from .source import Unseen
from .tally import Tally

WIDTHS = 12  # the window widths that are tried at each point, each twice the last


class Densities(Reading):
    """The reading of `Density`. Each width of window gets an equal share of alpha."""

    allows_for_no_events = False

    def prepare(self) -> None:
        """Lay out the windows to the right of each point, and a histogram with their ends."""
        y = self.points = self.view.snapped(self.points)
        least, most = self.view.support
        kinks = np.append(self.view.kinks, np.inf)
        room = kinks[np.searchsorted(kinks, y, side="right")] - y
        # The widest window stops short of the next kink, which may hold an atom.
        reach = np.minimum(self.view.smooth_for(y), 0.999 * room)
        self.windows = reach[:, None] * 2.0 ** np.arange(-WIDTHS - 1, 1)
        self.histogram = Histogram(np.append(y, y[:, None] + self.windows))
        self.scorer = self.histogram.scorer
        outside = (np.nextafter(y, np.inf) < least) | (y >= most)
        self.bounds = np.zeros(len(y)), np.where(outside, 0, np.inf)

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        """Extrapolate at every width, and choose one width for each point."""
        y, bins = self.points, tally.scores
        start = self.histogram.above(bins, y)

        def mass(j: int) -> Array:
            """Return each batch's weight in the j-th window of each point."""
            return start - self.histogram.above(bins, y + self.windows[:, j])

        masses = [mass(j) for j in range(WIDTHS + 2)]
        ratios = [
            self.ratio(tally, (4 * near - far) / (2 * self.windows[:, j]), near, alpha / WIDTHS)
            for j, (near, far) in enumerate(pairwise(masses))
        ]
        values = np.array([ratio.value for ratio in ratios])
        changes_on_doubling = np.abs(np.diff(values, axis=0))
        margins = np.array([ratio.margin for ratio in ratios[:-1]]) + changes_on_doubling
        margins += self._known_bias()
        values = values[:-1]
        caveats = np.array([ratio.caveats for ratio in ratios[:-1]])
        margins = np.where(caveats == "", margins, np.inf)
        agree = np.maximum.accumulate(values - margins) <= np.minimum.accumulate(values + margins)
        tightest = WIDTHS - 1 - np.argmin(np.where(agree, margins, np.inf)[::-1], axis=0)
        chosen = tightest, np.arange(len(y))
        value, margin, caveat = values[chosen], margins[chosen], caveats[chosen]
        margin = margin + density_allowance(unseen, y, value)
        return Interval(value, value - margin, value + margin, caveat)

    def _known_bias(self) -> Array:
        """Return the rule's error on the view's known densities, by width and point."""
        y, h = np.maximum(self.points, 0), self.windows[:, :WIDTHS].T
        bias = np.zeros(h.shape)
        for weight, density, tail in self.view.known_densities():
            rule = (3 * tail(y) - 4 * tail(y + h) + tail(y + 2 * h)) / (2 * h)
            bias += weight * np.abs(rule - density(y))
        return bias
