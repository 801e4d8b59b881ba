"""The wait under service in random order, by Kingman's transform and Takács's moments.

Let a customer be one of n + 1 from whom the server is about to choose. The transform of its further
wait is the integral of (1 - x/λ)^n against a measure m(dx), on the segment from 0 to the root of
Takács's equation. If K(x) is the mass beyond x, then m(dx) = K(x)·dx/(η(s + x) - x), where η is the
stream's exponent.

So the whole wait has the transform ∫ Q(s, x)·m(dx). Here Q(s, x) = E[e^{-sR}·(1 - x/λ)^N], where R
is the time from an arrival to the server's next choice, and N is the number of others by then.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from ....models.arguments import Array
from ...numerics.bounded import Bounded
from .cycles import DelayCycle
from .pauses import Pause
from .series import power, product
from .stream import Backlog, Stream
from .times import ZERO, Time, added, one_of

# The segment is x = root·(1 - e^{-t}), and these are the panels in t. They are graded towards 0,
# where a heavy tail or a high load puts a singularity nearby.
_EDGES = np.array([0, 1e-5, 1e-4, 6e-4, 3e-3, 0.015, 0.06, 0.25, 1, 3, 7, 13, 22])
_NODES_IN_COARSE_RULE, _NODES_IN_FINE_RULE = 12, 16
_POINTS_AT_ONCE = 200

# A function of s and x that gives Q(s, x) and η(s + x).
UntilChoice = Callable[[Bounded, Bounded], tuple[Bounded, Bounded]]


@cache
def _rule(count: int, merged: int) -> tuple[Array, Array, Array]:
    """Return Gauss's nodes and weights on all panels, and the matrix that integrates up to each.

    The first panel takes in the next `merged` ones.
    """
    edges = np.append(0, _EDGES[1 + merged :])
    nodes, weights = legendre.leggauss(count)
    basis = np.linalg.inv(legendre.legvander(nodes, count - 1))
    within = legendre.legval(nodes, legendre.legint(basis, lbnd=-1)).T
    halves = np.diff(edges) / 2
    earlier = np.tril(np.tile(halves, (len(halves), 1)), -1)
    partial = np.kron(np.diag(halves), within) + np.kron(earlier, np.tile(weights, (count, 1)))
    points = edges[:-1, None] + halves[:, None] * (nodes + 1)
    return points.ravel(), np.outer(halves, weights).ravel(), partial


def _flat(values: Bounded) -> Bounded:
    return Bounded(values.value.ravel(), values.error.ravel())


def _in_rows(values: Bounded, count: int) -> Bounded:
    return Bounded(values.value.reshape(count, -1), values.error.reshape(count, -1))


class RandomOrderWait(Time):
    """The wait of a customer of the stream, at a server with this pause."""

    evaluations = 500

    def __init__(self, stream: Stream, pause: Pause) -> None:
        self.stream, self.pause = stream, pause
        self.idle = 1 - stream.load
        self.extra = pause.remaining()
        self.wait_in_order = added(Backlog(stream), self.extra)
        self.inputs, self.tail_index = self.wait_in_order.inputs, self.wait_in_order.tail_index
        self.has_atoms = self.extra.has_atoms
        if len(self.extra.steps):
            self.steps = np.union1d(self.extra.steps, stream.steps)

    def at_zero(self) -> Bounded:
        return self.idle * self.extra.at_zero()

    def density_at_zero(self) -> Bounded:
        """Return λ·E[1/(N + 1)], for an arrival just before a departure that leaves N others."""
        service, rate = self.stream.service(), self.stream.rate
        if self.extra is not ZERO or service.at_zero().value > 0:
            return super().density_at_zero()
        left_behind = added(self.wait_in_order, service)
        none = left_behind.transform(Bounded.join([rate]))[0]
        coarse, fine = (
            (left_behind.transform(rate * -np.expm1(-t)) - none).dot(weights * np.exp(-t))
            for t, weights, _ in (_rule(_NODES_IN_COARSE_RULE, 0), _rule(_NODES_IN_FINE_RULE, 0))
        )
        return rate * (none + fine + Bounded(0, abs(fine.value - coarse.value)))

    @cached_property
    def abscissa(self) -> float:
        """Q needs the wait in order of arrival at x, and the other times at s + x."""
        span = one_of([(Bounded(1), self.wait_in_order), (Bounded(1), self.stream.service())])
        return DelayCycle(span, self.stream).abscissa

    def transform(self, s: Bounded) -> Bounded:
        return self._integral(s, self.stream.clearing_exponent(s), self._until_choice)

    def atomic_transform(self, s: Bounded) -> Bounded:
        """Positive atoms belong to those who find the server idle, and wait for atoms only."""
        if not len(self.steps):
            return super().atomic_transform(s)

        def until_choice(s: Bounded, x: Bounded) -> tuple[Bounded, Bounded]:
            both = s + x
            return self.idle * self.extra.atomic_transform(both), self.stream.atomic_exponent(both)

        return self._integral(s, self.stream.atomic_clearing_exponent(s), until_choice)

    def _integral(self, s: Bounded, root: Bounded, until_choice: UntilChoice) -> Bounded:
        """Return ∫ Q(s, x)·m(dx), a few points at a time."""
        parts = (slice(at, at + _POINTS_AT_ONCE) for at in range(0, len(s), _POINTS_AT_ONCE))
        return Bounded.join(self._quadrature(s[part], root[part], until_choice) for part in parts)

    def _quadrature(self, s: Bounded, root: Bounded, until_choice: UntilChoice) -> Bounded:
        """Integrate Q less its value at the root, so that the integrand dies out quickly."""
        at_root = until_choice(s, root)[0]
        if not root.value.any():
            return at_root
        merged = self._panels_to_merge(s, root)
        totals = []
        for count in _NODES_IN_COARSE_RULE, _NODES_IN_FINE_RULE:
            t, weights, partial = _rule(count, merged)
            x = root[:, None] * -np.expm1(-t)
            every_s = _flat(s[:, None] * np.ones(len(t)))
            joint, exponent = (_in_rows(each, len(s)) for each in until_choice(every_s, _flat(x)))
            hazard = root[:, None] * np.exp(-t) / (exponent - x)
            depth = Bounded(hazard.value @ partial.T, hazard.error @ np.abs(partial.T))
            terms = (joint - at_root[:, None]) * hazard * (-depth).exp()
            beyond = np.abs(terms.value[:, -1]) + terms.error[:, -1]
            totals.append(terms.dot(weights) + Bounded(0, beyond))
        coarse, fine = totals
        return at_root + fine + Bounded(0, np.abs(fine.value - coarse.value))

    def _panels_to_merge(self, s: Bounded, root: Bounded) -> int:
        """Return how many of the finest panels are needless, as the integrand is smooth there."""
        slope = self.stream.load_and_slope(s + root)[1]
        to_singularity = min(self.wait_in_order.abscissa, self.stream.rate.value)
        width = min(to_singularity / np.abs(root.value).max(), np.abs(1 - slope).min(), 1) / 2
        return int(np.count_nonzero(_EDGES[2:] < width))

    def _until_choice(self, s: Bounded, x: Bounded) -> tuple[Bounded, Bounded]:
        """Return Q(s, x), summed over what the server does at the arrival, and η(s + x)."""
        pause, both = self.pause, s + x
        load, exponent = self.stream.load_and_slope(x)[0], self.stream.exponent(both)
        waiting = self.idle / (1 - load) * self.extra.transform(x)
        serving = waiting * (exponent - x * load) / s
        if self.extra is ZERO:
            return self.idle + serving, exponent

        def during(time: Time) -> Bounded:
            """Return the time's mean, times its part of Q for an arrival during it."""
            return (both * time.tail_transform(both) - x * time.tail_transform(x)) / s

        early = pause.before_setup * pause.setup.transform(both)
        if pause.vacation is not ZERO:
            early *= during(pause.vacation) / pause.vacation.mean()
        at_setup = 1 - x * pause.before_setup * pause.rest_of_vacation.transform(x)
        pausing = (early + at_setup * during(pause.setup)) / pause.length
        return self.idle * pausing + serving, exponent

    def series(self, order: int) -> Bounded:
        """Expand Q in powers of x and s, and integrate each power of x against the measure."""
        powers = self._powers_of_x(order)
        pause = self.pause
        one = power(0, order)
        services = self.stream.exponent_series(order + 1)
        total = _integrated(powers, self.wait_in_order.series(order), services, one)
        setup = pause.setup.series(order + 1)
        # The difference quotient of s alone is 1, which stands for a server that merely idles.
        away = power(1, order + 1)
        if pause.vacation is not ZERO:
            away = pause.vacation.series(order + 1) / pause.vacation.mean()
        pausing = pause.before_setup * _integrated(powers, one, away, setup[:-1])
        if pause.setup is not ZERO:
            batch = pause.before_setup * pause.rest_of_vacation.series(order)[:-1]
            pausing += _integrated(powers, Bounded.join([1, batch]), setup, one)
        return total + self.idle * pausing / pause.length

    def _powers_of_x(self, order: int) -> list[Bounded]:
        """Return the series in s of M_j = ∫ x^j·m(dx), for j up to `order`, with signs reversed.

        Integration by parts gives M_j·(1 + 1/j) = ∫ x^{j-1}·η(s + x)·m(dx), and M_j is of order
        s^j.
        """
        exponent = self.stream.exponent_series(order)
        powers = [power(0, order), *(Bounded(np.zeros(order + 1)) for _ in range(order))]
        for n in range(1, order + 1):
            for j in range(n, 0, -1):
                # The term with M_j's own coefficient is still 0 here, and belongs on the left.
                terms = (
                    exponent[m] * powers[j - 1 + i][n - m + i] * math.comb(m, i)
                    for m in range(1, n - j + 2)
                    for i in range(m + 1)
                )
                powers[j][n] = sum(terms) / (self.idle + Bounded(1) / j)
        return powers


def _integrated(powers: list[Bounded], before: Bounded, during: Bounded, after: Bounded) -> Bounded:
    """Return the series of ∫ before(x)·(during(s + x) - during(x))/s·after(s + x)·m(dx)."""
    order = len(powers) - 1

    def by_power_of_x(whole: Bounded, lowest: int) -> list[Bounded]:
        """Expand whole(s + x) in x, drop the powers of s below `lowest`, and divide by s^lowest."""
        rows = []
        for i in range(order + 1):
            degrees = np.arange(i + lowest, order + lowest + 1)
            ways = Bounded([float(math.comb(n, i)) for n in degrees])
            rows.append(Bounded.join([whole[degrees] * ways, np.zeros(i)]))
        return rows

    quotients, afters = by_power_of_x(during, 1), by_power_of_x(after, 0)
    total = Bounded(np.zeros(order + 1))
    for j in range(order + 1):
        factor = Bounded.of(sum(product(quotients[i], afters[j - i]) for i in range(j + 1)))
        weighted = Bounded.of(sum(before[i] * powers[j + i] for i in range(order + 1 - j)))
        total += product(factor, weighted)
    return total
