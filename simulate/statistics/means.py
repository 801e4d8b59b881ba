"""Readings of quantities that are means: moments, the variance, transforms and probabilities."""

import numpy as np

from ...models import E, P
from .allowances import event_allowance, moment_allowance, tail_allowance, transform_allowance
from .ratio import NO_SPREAD
from .reading import Histogram, Interval, Reading
from .source import Scorer, Unseen
from .tally import Tally


def _powers(*orders: int) -> Scorer:
    return Scorer("add_powers", np.array(orders, np.int64))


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
        return Interval.around(ratio, transform_allowance(unseen, self.points, ratio.value))


class Probability(Reading):
    def prepare(self) -> None:
        assert isinstance(self.quantity, P)
        self.relation = self.quantity.relation
        at = self.view.snapped(self.points)
        fuzz = np.where(at > self.view.fuzz, self.view.fuzz, 0)
        # An atom at the threshold lies in (before, after].
        self.before, after = np.nextafter(at - fuzz, -np.inf), at + fuzz
        self.is_point = self.relation in ("==", "!=")
        self.cut = self.before if self.relation in (">=", "<") else after
        self.histogram = Histogram(np.append(self.before, after) if self.is_point else self.cut)
        self.scorer = self.histogram.scorer
        self.inverted = self.relation in ("!=", "<", "<=")

        least, most = self.view.support
        if self.is_point:
            fractional = self.quantity.observable.is_count & (at != np.floor(at))
            always = (self.before < least) & (most <= after)
            never = (after < least) | (self.before >= most) | fractional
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
            before = self.before
            below = self.histogram.up_to(bins, before)
            inside, outside = self.histogram.between(bins, before, x), inside + below
            allowance += tail_allowance(unseen, before, 1 - below.sum(axis=0) / tally.weights.sum())
        inside, outside = (outside, inside) if self.inverted else (inside, outside)
        allowance += unseen.bias * tail
        ratio = self.ratio(tally, inside, outside, alpha)
        allowance += event_allowance(unseen, ratio.value)
        if unseen.bias:  # an estimator that scores exact chances may rightly have no spread
            ratio.caveats[ratio.caveats == NO_SPREAD] = ""
        return Interval.around(ratio, allowance)
