"""The offered wait V: how long an admitted customer would wait in order of arrival, if patient.

Let Ḡ be the tail of the patience, H(x) its integral from 0 to x, and λ_n the arrival rate when n
are present. With c exponential servers of rate μ, the joint density of V = x and of finding c + l
customers is proportional to

    λ_{c+1}···λ_{c+l} · H(x)^l / l! · e^{-cμx}.

That is due to Brandt and Brandt, "On the M(n)/M(n)/s queue with impatient calls". For Poisson
arrivals the sum over l is Baccelli and Hebuterne's exp(λH(x) - cμx).

The logarithm of the sum is concave, and at many servers it is the small difference of two large
terms. So it is built from its increments over short panels, outward from its peak.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ....models import Distribution, Unsupported
from ....models.arguments import Array
from ....models.piecewise import EPS, TINY, fit, graded_edges
from ...budget import charge, remembered
from ...costs import values_seconds
from ...numerics.bounded import Bounded
from .panels import POSITIONS, Panels, Tabulated, roughness
from .rates import Rates

DEPTH = 675.0  # The density is followed until it has fallen this many e-folds, to below TINY.
STEP = 2.0  # It changes by at most this many e-folds on one panel.
MOST_ROUNDS = 30


class Patience:
    """The tail and the cdf of the patience, with their errors. None is endless patience."""

    def __init__(self, distribution: Distribution | None) -> None:
        self.distribution = distribution
        self.precision = 0.0
        if distribution is not None:
            is_simple = distribution.is_exponential or distribution.is_discrete
            self.precision = distribution.precision + (0 if is_simple else 2e-14)

    def tail(self, x: Array) -> Bounded:
        """Return P(patience > x)."""
        if self.distribution is None:
            return Bounded(np.ones_like(x))
        charge(values_seconds(self.distribution, x.size))
        return self.bounded(self.distribution.tail(x))

    def cdf(self, x: Array) -> Bounded:
        """Return P(patience ≤ x)."""
        if self.distribution is None:
            return Bounded(np.zeros_like(x))
        charge(values_seconds(self.distribution, x.size))
        return self.bounded(self.distribution.cdf(x))

    def bounded(self, values: Array) -> Bounded:
        """Attach the error to values of the tail, cdf or density. It grows as they get smaller."""
        return Bounded(values, 0, self.precision * (1 + np.abs(np.log(np.maximum(values, TINY)))))

    def edges(self, end: float, finest: float) -> Array:
        """Return edges from 0 to `end`, between which the tail and the cdf are smooth."""
        distribution = self.distribution
        if distribution is None:
            inner = np.empty(0)
        elif distribution.is_exponential:
            inner = distribution.mean * np.arange(0, DEPTH, STEP)
        elif distribution.is_discrete:
            inner = distribution.atoms[0]
        else:
            # The ends are rounded, so that a search over the number of servers shares one fit.
            reach, floor = (16.0 ** math.ceil(math.log(each, 16)) for each in (end, finest))
            inner = _smooth_between(distribution, reach, min(floor, EPS * distribution.typical))
        return np.union1d(inner[inner < end], [0, end])


@remembered(8)
def _smooth_between(distribution: Distribution, end: float, floor: float) -> Array:
    """Return the edges of panels on which polynomials follow both the tail and the cdf."""
    charge(2 * values_seconds(distribution, 5000 + 21 * len(distribution.kinks)))
    edges = graded_edges(0.0, end, distribution.typical, distribution.kinks)
    return fit(distribution.cdf, fit(distribution.tail, edges, floor).edges, floor).edges


class Sample(NamedTuple):
    """The density of V given V > 0, and the tail and cdf of the patience, on some panels."""

    panels: Panels
    density: Bounded
    stays: Bounded
    leaves: Bounded


class _Shape(NamedTuple):
    """The logarithm of the density on some panels, where that at the highest edge is 0.

    `at_edges` and `errors` have an entry for each edge. `within` is the logarithm at the
    `POSITIONS` of each panel, less that at its right edge. `pieces` is how many pieces each panel
    must be cut into before polynomials follow the density.
    """

    at_edges: Array
    errors: Array
    within: Array
    pieces: Array


class OfferedWait:
    """The offered wait at a station where an admitted customer can find every server busy.

    Attributes
    ----------
    immediate : Bounded
        For each n below the number of servers, the probability that an admitted customer finds n.
    delayed : Bounded
        The probability that it finds every server busy.
    sample : Sample
        The density of V for those customers.
    """

    def __init__(self, rates: Rates) -> None:
        self.rates, self.patience = rates, Patience(rates.patience)
        self.clearing = rates.servers * float(rates.service.value)  # This is cμ.
        panels, shape = self._resolve()
        values = np.exp(shape.at_edges[1:, None] + shape.within[:, 1:])
        total = float(np.sum(values * panels.weights))
        errors = np.minimum(np.maximum(shape.errors[:-1], shape.errors[1:]), 1)
        density = Bounded(values / total, TINY / total + 1e-310, np.expm1(errors)[:, None])
        mass = panels.integral(density)
        stays, leaves = self.patience.tail(panels.points), self.patience.cdf(panels.points)
        self.sample = Sample(panels, density / mass, stays, leaves)
        self.typical = float(np.sum(density.value * panels.weights * panels.points))

        found = rates.found_by_arrivals(rates.serving(np.arange(1, rates.servers)))
        self.immediate, self.delayed = found, Bounded(1)
        if not rates.returns_at_once:
            # V comes down to 0 as often as an arrival takes the last free server.
            at_zero = Bounded(shape.at_edges[0], min(shape.errors[0], 1)).exp() + Bounded(0, TINY)
            free = found * at_zero
            arriving = rates.sources(rates.servers) / rates.gap
            all_busy = (found[-1] + Bounded(0, TINY)) * arriving * mass * total
            everybody = free.sum() + all_busy
            self.immediate, self.delayed = free / everybody, all_busy / everybody

    @cached_property
    def density(self) -> Tabulated:
        """The density of V, given V > 0."""
        return Tabulated(self.sample.panels, self.sample.density)

    @cached_property
    def served(self) -> Tabulated:
        """The part of `density` that belongs to customers who stay until they are served."""
        return Tabulated(self.sample.panels, self.sample.density * self.sample.stays)

    @cached_property
    def abandoning(self) -> Tabulated:
        """The part of `density` that belongs to customers who abandon."""
        return Tabulated(self.sample.panels, self.sample.density * self.sample.leaves)

    def sampled_with(self, edges: Array) -> Sample:
        """Return a sample on panels that have these edges too, where they are within range."""
        own = self.sample.panels.edges
        panels = Panels(np.union1d(own, edges[(edges > 0) & (edges < own[-1])]))
        x = panels.points
        return Sample(panels, self.density.at(x), self.patience.tail(x), self.patience.cdf(x))

    @cached_property
    def joining(self) -> Array:
        """The arrival rates λ_{c+1}, λ_{c+2}, ..., as far as an arrival is admitted."""
        return self.rates.arriving(np.arange(self.rates.servers + 1, self.rates.most))

    def growth(self, h: Array) -> Array:
        """Return the derivative in H of the logarithm of the sum over l. It never rises."""
        rates = self.rates
        if rates.can_block:
            from .bells import mean_rates

            return mean_rates(self.joining, h)
        if rates.members == math.inf:
            return np.full_like(h, 1 / rates.gap.value)
        return rates.sources(rates.servers + 1) / np.maximum(rates.gap.value + h, TINY)

    def _first_edges(self) -> Array:
        """Return coarse edges that reach beyond where the density matters."""
        ladder = 2.0 ** np.arange(80) / self.clearing
        stays = self.patience.tail(ladder).value
        # H(x) is at least x·Ḡ(x), so these bound the slope of the logarithm from each rung on.
        slopes = self.growth(np.maximum.accumulate(ladder * stays)) * stays - self.clearing
        has_fallen = np.cumsum(np.minimum(slopes, 0) * ladder) < -DEPTH - STEP
        if not has_fallen.any():
            raise Unsupported("the wait may be too many service times long for a double")
        end = 2 * ladder[np.argmax(has_fallen)]
        return np.union1d(ladder[ladder < end], self.patience.edges(end, self._finest))

    @property
    def _finest(self) -> float:
        """A width below which no panel is cut."""
        return EPS / self.clearing

    def _resolve(self) -> tuple[Panels, _Shape]:
        """Cut panels until polynomials follow the density wherever it does not underflow."""
        edges, rounds = self._first_edges(), 0
        while True:
            panels = Panels(edges)
            shape = self._shape(panels)
            rounds += 1
            if shape.pieces.max() == 1 or rounds == MOST_ROUNDS:
                return panels, shape
            # One panel is kept beyond the last that matters.
            last = min(np.flatnonzero(shape.at_edges > -DEPTH)[-1] + 2, len(edges) - 1)
            edges = panels.split(shape.pieces)
            edges = edges[edges <= panels.edges[last]]

    def _gains(self, panels: Panels, stays: Array) -> tuple[Array, Array]:
        """Return how much the logarithm of the sum over l rises from each position to the edge.

        Also return, for each panel, the error that narrower panels would remove.
        """
        rates = self.rates
        if rates.can_block or rates.members == math.inf:
            growth = self.growth(panels.running(stays))
            error = roughness(growth) * stays[:, 0] * panels.widths
            return panels.onward(growth * stays), error
        # For a population the sum is a power of E[think] + H, whose slope may have a pole at 0.
        rises = panels.onward(stays)
        shares = rises / (rates.gap.value + np.cumsum(rises[:, 0]))[:, None]
        gains = -special.xlog1py(rates.sources(rates.servers + 1), -np.minimum(shares, 1))
        return gains, np.zeros_like(panels.widths)

    def _shape(self, panels: Panels) -> _Shape:
        """Find the logarithm of the density on these panels, and which of them are too wide."""
        stays = self.patience.tail(panels.points)
        gains, removable = self._gains(panels, stays.value)
        losses = self.clearing * panels.widths
        within = losses[:, None] * (1 - POSITIONS) - gains
        peak = np.count_nonzero(np.cumprod(within[:, 0] < 0))
        before, after = within[:peak, 0][::-1], -within[peak:, 0]
        at_edges = np.concatenate([np.cumsum(before)[::-1], [0], np.cumsum(after)])

        doubt = (stays.error[:, 0] + roughness(stays.value)) / np.maximum(stays.value[:, 0], TINY)
        noise = gains[:, 1] * (doubt + self.rates.precision) + 4 * EPS * losses
        own = noise + removable + EPS * np.minimum(np.abs(at_edges[1:]), DEPTH)
        errors = np.concatenate([np.cumsum(own[:peak][::-1])[::-1], [0], np.cumsum(own[peak:])])

        changes = np.ptp(within[:, 1:], axis=1)
        pieces = np.clip(np.ceil(changes / STEP), 1, 64)
        tolerance = 2e-13 + 20 * noise
        is_rough = removable > tolerance
        curve = np.exp(np.minimum(within[:, 1:], 2 * STEP))
        for factor in (np.ones_like(curve), stays.value):
            allowed = (tolerance * factor[:, 0] + 4 * roughness(factor) + TINY) * curve.max(axis=1)
            is_rough |= roughness(curve * factor) > allowed
        pieces = np.where(is_rough, np.maximum(pieces, 2), pieces)
        matters = np.maximum(at_edges[:-1], at_edges[1:]) > -DEPTH
        can_be_cut = panels.widths > np.maximum(self._finest, 1e-13 * panels.edges[1:])
        return _Shape(at_edges, errors, within, np.where(matters & can_be_cut, pieces, 1))
