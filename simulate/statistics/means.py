"""Readings of quantities that are means: moments, the variance, transforms and probabilities."""

import numpy as np

from ...models import E, P
from .allowances import event_allowance, moment_allowance, tail_allowance, transform_allowance
from .ratio import NO_SPREAD
from .reading import Histogram, Interval, Reading
from .source import Scorer, Unseen
from .tally import Tally


def _powers(*orders: int) -> Scorer:
    """Return a scorer with a column for each of these powers of the observable."""
    return Scorer("add_powers", np.array(orders, np.int64))


class Moment(Reading):
    """The reading of E[X^k], which is the weighted average of the k-th power along the path."""

    def prepare(self) -> None:
        assert isinstance(self.quantity, E)
        self.k = self.quantity.k
        self.scorer = _powers(self.k)
        least, most = self.view.support
        powers = np.array([least, np.clip(0, least, most), most], float) ** self.k
        self.bounds = powers.min(keepdims=True), powers.max(keepdims=True)

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        ratio = self.ratio(tally, tally.scores, None, alpha)
        most = self.view.support[1]
        return Interval.around(ratio, moment_allowance(unseen, self.k, ratio.value, most))


class Variance(Reading):
    """The reading of `Var`, as the second moment about the estimated mean.

    That moment exceeds the variance by the squared error of the mean. So a tenth of alpha goes to
    an interval for the mean, and the square of its half-width widens the interval for the variance.
    """

    def prepare(self) -> None:
        self.scorer = _powers(1, 2)
        least, most = self.view.support
        self.bounds = np.zeros(1), np.array([(most - least) / 2]) ** 2

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        first, second = tally.scores[:, :1], tally.scores[:, 1:]
        mean = self.ratio(tally, first, None, alpha / 10)
        squares = second - 2 * mean.value * first + mean.value**2 * tally.weights[:, None]
        ratio = self.ratio(tally, squares, None, 0.9 * alpha)
        about_centre = unseen._replace(peaks=unseen.peaks - unseen.centre)
        allowance = moment_allowance(about_centre, 2, ratio.value, self.view.support[1])
        allowance += mean.margin**2 + (unseen.idle + 1e-12) * mean.value**2
        return Interval.around(ratio, allowance)


class Transform(Reading):
    """The reading of `LST` and `JointLST`, which is the average of exp(-rate·X) at each rate."""

    def prepare(self) -> None:
        rates = self.points
        self.scorer = Scorer("add_exponentials", rates)
        least, most = self.view.support
        low, high = (np.where(rates > 0, np.exp(-rates * end), 1) for end in (most, least))
        self.bounds = low, high

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        ratio = self.ratio(tally, tally.scores, None, alpha)
        return Interval.around(ratio, transform_allowance(unseen, self.points, ratio.value))


class Probability(Reading):
    """The reading of `P`, from a histogram whose edges are the thresholds.

    A comparison by order is the tail beyond `cut`, or its complement. A comparison for equality is
    the weight above `before` and up to `cut`, or its complement.
    """

    def prepare(self) -> None:
        assert isinstance(self.quantity, P)
        self.relation = self.quantity.relation
        at = self.view.snapped(self.points)
        fuzz = np.where(np.abs(at) > self.view.fuzz, self.view.fuzz, 0)
        # An atom at the threshold lies in (before, after].
        self.before = np.nextafter(at - fuzz, -np.inf)
        after = at + fuzz
        self.is_point = self.relation in ("==", "!=")
        self.cut = self.before if self.relation in (">=", "<") else after
        self.histogram = Histogram(np.append(self.before, after) if self.is_point else self.cut)
        self.scorer = self.histogram.scorer
        self.is_complement = self.relation in ("!=", "<", "<=")

        # The range of the observable alone may make the event certain or impossible.
        least, most = self.view.support
        if self.is_point:
            fractional = self.is_count & (at != np.floor(at))
            always = (self.before < least) & (most <= after)
            never = (after < least) | (self.before >= most) | fractional
        else:
            always, never = self.cut < least, self.cut >= most
        if self.is_complement:
            always, never = never, always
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
        if self.is_complement:
            inside, outside = outside, inside
        allowance += unseen.bias * tail
        ratio = self.ratio(tally, inside, outside, alpha)
        allowance += event_allowance(unseen, ratio.value)
        if unseen.bias:
            # An estimator that scores exact probabilities may rightly have no spread.
            ratio.caveats[ratio.caveats == NO_SPREAD] = ""
        return Interval.around(ratio, allowance)
