"""Readings of quantities that are means: moments, the variance, transforms and probabilities."""

import numpy as np
from scipy import special

from ...models import E, P
from ...models.arguments import Array
from .ratio import NO_SPREAD
from .reading import Histogram, Interval, Reading, tail_allowance
from .source import Scorer, Unseen
from .tally import Tally


def _powers(*orders: int) -> Scorer:
    return Scorer("add_powers", np.array(orders, np.int64))


def moment_allowance(unseen: Unseen, k: int, value: Array, most: float) -> Array:
    heights = np.minimum(unseen.peaks**k / (k + 1), np.float64(most) ** k)
    # A run that lacks its share of high excursions also lacks the skewness that would show it.
    too_high = special.gammaincc(k + 1, unseen.depth) if k > 1 else 0
    return np.sum(unseen.shares * heights) + (k * unseen.total + too_high) * np.abs(value)


class Moment(Reading):
    def prepare(self) -> None:
        assert isinstance(self.quantity, E)
        self.k = self.quantity.k
        self.scorer = _powers(self.k)
        least, most = (np.array([end]) ** self.k for end in self.view.support)
        self.bounds = least, most

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        ratio = self.ratio(tally, tally.scores, None, alpha)
        most = self.view.support[1]
        return Interval.around(ratio, moment_allowance(unseen, self.k, ratio.value, most))


class Variance(Reading):
    """The second moment about the estimated mean, which exceeds the variance by the squared
    error of that mean."""

    def prepare(self) -> None:
        self.scorer = _powers(1, 2)
        least, most = self.view.support
        self.bounds = np.zeros(1), np.array([(most - least) / 2]) ** 2

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        first, second = tally.scores[:, :1], tally.scores[:, 1:]
        mean = self.ratio(tally, first, None, alpha / 10)
        squares = second - 2 * mean.value * first + mean.value**2 * tally.weights[:, None]
        ratio = self.ratio(tally, squares, None, 0.9 * alpha)
        allowance = moment_allowance(unseen, 2, ratio.value, self.view.support[1])
        allowance += mean.margin**2 + (unseen.idle + 1e-12) * mean.value**2
        return Interval.around(ratio, allowance)


class Transform(Reading):
    def prepare(self) -> None:
        rates = self.points
        self.scorer = Scorer("add_exponentials", rates)
        least, most = self.view.support
        self.bounds = np.where(rates > 0, np.exp(-rates * most), 1), np.exp(-rates * least)

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        ratio = self.ratio(tally, tally.scores, None, alpha)
        during = np.minimum(1, 1 / np.outer(self.points, unseen.peaks))
        allowance = np.sum(unseen.shares * np.abs(during - ratio.value[:, None]), axis=1)
        allowance += unseen.shares.sum() * ratio.value * (1 - ratio.value)
        return Interval.around(ratio, np.abs(allowance) + unseen.idle * (1 - ratio.value))


class Probability(Reading):
    def prepare(self) -> None:
        assert isinstance(self.quantity, P)
        self.relation = self.quantity.relation
        at = self.view.snapped(self.points)
        before = np.nextafter(at, -np.inf)
        self.is_point = self.relation in ("==", "!=")
        self.cut = before if self.relation in (">=", "<") else at
        self.histogram = Histogram(np.append(before, at) if self.is_point else self.cut)
        self.scorer = self.histogram.scorer
        self.inverted = self.relation in ("!=", "<", "<=")

        least, most = self.view.support
        if self.is_point:
            fractional = self.quantity.observable.is_count & (at != np.floor(at))
            always, never = (least == at) & (at == most), (at < least) | (at > most) | fractional
        else:
            always, never = self.cut < least, self.cut >= most
        always, never = (never, always) if self.inverted else (always, never)
        self.bounds = always.astype(float), (~never).astype(float)

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        bins, x = tally.scores, self.cut
        inside, outside = self.histogram.above(bins, x), self.histogram.up_to(bins, x)
        tail = inside.sum(axis=0) / tally.weights.sum()
        allowance = tail_allowance(unseen, x, tail)
        if self.is_point:
            before = np.nextafter(x, -np.inf)
            below = self.histogram.up_to(bins, before)
            inside, outside = self.histogram.ending_at(bins, x), inside + below
            allowance += tail_allowance(unseen, before, 1 - below.sum(axis=0) / tally.weights.sum())
        inside, outside = (outside, inside) if self.inverted else (inside, outside)
        allowance += unseen.bias * tail
        ratio = self.ratio(tally, inside, outside, alpha)
        if unseen.bias:  # an estimator that scores exact chances may rightly have no spread
            ratio.caveats[ratio.caveats == NO_SPREAD] = ""
        return Interval.around(ratio, allowance)
