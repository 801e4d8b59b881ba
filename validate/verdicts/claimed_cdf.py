"""A claimed distribution as a cdf, and the grid of points at which a band tests it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...models import Distribution, InvalidInput, P, QueuecheckError, arguments
from ...models.arguments import Array
from ...models.errors import NoValue, brief
from ...models.queue import Model
from ...models.random_variables import Observable
from .routes import precise_value

CELLS_PER_ATOL = 5  # The grid has about this many cells for each atol by which the claim rises.
MOST_GRID_POINTS = 50_000  # A claim whose grid would need more is taken to be no cdf.
MOST_PMF_TERMS = 100_000
ENDLESS = 1e40  # A grid ends here. What a cdf leaves beyond it is the probability of infinity.

Cdf = Callable[[Array], Array]


class Grid(NamedTuple):
    """Increasing points from 0 on, and the claimed cdf at each. A count's points are whole."""

    points: Array
    claims: Array
    is_count: bool

    @property
    def jumps(self) -> Any:
        """For each cell between two successive points, whether the cdf can only jump across it."""
        return _are_jumps(self.points, self.is_count)


class NotADistribution(Exception):
    """The claim raised an error, or is no distribution. The message follows "the claim"."""


def as_cdf(claim: Any, observable: Observable, is_count: bool, end: float, atol: float) -> Cdf:
    """Turn a model, a distribution or a function of one number into a cdf that takes arrays.

    `end` is the greatest value that the observable can take.
    """
    if isinstance(claim, Model):
        return solved_cdf(claim, observable, atol)
    if isinstance(claim, Distribution):
        return claim.cdf
    function: Any = getattr(claim, "cdf", claim)
    if not callable(function):
        raise InvalidInput(f"cdf is {brief(claim)}. Give a function, a distribution or a model.")
    if is_count:
        return lambda x: _probabilities_at(function, [int(k) for k in x], end)
    return lambda x: _probabilities_at(function, x.tolist(), end)


def solved_cdf(model: Model, observable: Observable, atol: float) -> Cdf:
    """Return the solver's cdf, which raises `Unsupported` unless its error is far below `atol`."""
    return lambda x: precise_value(model, P(observable <= x), atol=atol / 100)


def cdf_from_pmf(pmf: Any, atol: float) -> Cdf:
    """Sum a pmf on 0, 1, 2, ..., which is a function, a list, a dict or has a method `pmf`."""
    if isinstance(pmf, Mapping):
        last = max((arguments.whole("A key of pmf", k, 0, MOST_PMF_TERMS) for k in pmf), default=0)
        pmf = [pmf.get(k, 0) for k in range(last + 1)]
    function: Any = getattr(pmf, "pmf", pmf)
    terms = _pmf_terms(function, atol) if callable(function) else pmf
    terms = arguments.array("pmf", terms, most=MOST_PMF_TERMS + 1)
    totals = np.cumsum(terms)
    if terms.min() < -1e-9 or totals[-1] > 1 + atol:
        raise NotADistribution(
            f"is no pmf: its least term is {terms.min():g}, and its sum {totals[-1]:g}"
        )
    return lambda x: totals[np.minimum(x, len(totals) - 1).astype(int)]


def _pmf_terms(pmf: Callable[[int], Any], atol: float) -> list[float]:
    """Evaluate a pmf at 0, 1, 2, ... until the terms add up to 1 or have long been negligible.

    It stops at a sum of 1 because a formula may go on giving positive terms beyond a capacity.
    """
    terms: list[float] = []
    total = 0.0
    last_significant = 0
    for k in range(MOST_PMF_TERMS):
        try:
            term = float(_probabilities_at(pmf, [k])[0])
        except NotADistribution:
            if not total or k <= last_significant + 1:
                raise
            break  # Far out in the tail, an error is taken to be a factorial that overflows.
        terms.append(term)
        total += term
        if term > 1e-12:
            last_significant = k
        if total >= 1 - atol / 100 or (total and k > 20 * last_significant + 1000):
            break
    return terms


def _probabilities_at(function: Callable[[Any], Any], points: Any, end: float = np.inf) -> Array:
    """Call a user's function at each point, and make sure that it gives a probability.

    Beyond the `end` of the support a formula may run on past 1, so there it is capped at 1.
    """
    values = np.empty(len(points))
    for i, x in enumerate(points):
        try:
            values[i] = float(function(x))
        except Exception as error:
            if isinstance(error, QueuecheckError) and not isinstance(error, NoValue):
                raise
            raise NotADistribution(f"raised {type(error).__name__} at {x:g}: {error}") from None
        if x > end:
            values[i] = min(values[i], 1)
        if not -1e-9 <= values[i] <= 1 + 1e-9:
            raise NotADistribution(f"is {values[i]:g} at {x:g}, which is no probability")
    return values


def grid_for(cdf: Cdf, is_count: bool, atol: float) -> Grid:
    """Choose points so close that the cdf rises by at most atol/5 between two, or jumps."""
    rise = atol / CELLS_PER_ATOL
    grid = _span(cdf, is_count, rise)
    grid = _refine(grid, cdf, rise)
    x = grid.points
    falls = np.flatnonzero(np.diff(grid.claims) < -rise / 10)
    if len(falls):
        raise NotADistribution(
            f"falls from {x[falls[0]]:g} to {x[falls[0] + 1]:g}, so it is no cdf"
        )
    return _fill_flat_stretches(_thin(grid, rise), cdf)


def _span(cdf: Cdf, is_count: bool, rise: float) -> Grid:
    """Take the points 0, 1, 2, 4, ... until the cdf is within `rise` of 1."""
    x = np.array([0.0, 1.0])
    values = cdf(x)
    while values[-1] < 1 - rise and x[-1] < ENDLESS:
        x = np.append(x, x[-1] * (2 if x[-1] < 2**20 else 2**8))
        values = np.append(values, cdf(x[-1:]))
    return Grid(x, values, is_count)


def _refine(grid: Grid, cdf: Cdf, rise: float) -> Grid:
    """Split each cell over which the cdf rises by more than `rise`, until only jumps do."""
    x, values, is_count = grid
    while len(steep := np.flatnonzero((np.diff(values) > rise) & ~_are_jumps(x, is_count))):
        if len(x) + len(steep) > MOST_GRID_POINTS:
            raise NotADistribution("does not settle into a function that rises from 0 to 1")
        low, high = x[steep], x[steep + 1]
        if is_count:
            middles = np.floor((low + high) / 2)
        else:
            # The cell at 0 shrinks faster, as the unit of time may be many powers of ten too large.
            middles = np.where(low, (low + high) / 2, high / 8)
        x = np.insert(x, steep + 1, middles)
        values = np.insert(values, steep + 1, cdf(middles))
    return Grid(x, values, is_count)


def _thin(grid: Grid, rise: float) -> Grid:
    """Drop each point without which the cdf would still rise by at most `rise` over its cell."""
    x, values, is_count = grid
    kept = [0]
    for i in range(1, len(x)):
        if i + 1 == len(x) or values[i + 1] - values[kept[-1]] > rise:
            kept.append(i)
    return Grid(x[kept], values[kept], is_count)


def _fill_flat_stretches(grid: Grid, cdf: Cdf) -> Grid:
    """Add points to the first 20 long cells, in geometric steps inward from both of their ends.

    Where the claim is flat for long the true cdf may not be, and the values at the stretch's far
    ends are too rare to show that.
    """
    x, values, is_count = grid
    offset = 1 if is_count else 0
    ratios = 1.3 ** np.arange(1, 21)
    long = np.flatnonzero(x[1:] > 2 * x[:-1] + 2 * offset)[:20]
    more = np.hstack([np.outer(x[long] + offset, ratios), np.outer(x[long + 1], 1 / ratios)])
    more = more[(more > x[long, None]) & (more < x[long + 1, None])]
    more = np.setdiff1d(np.floor(more) if is_count else more, x)
    places = np.searchsorted(x, more)
    claimed = cdf(more) if len(more) else more
    return Grid(np.insert(x, places, more), np.insert(values, places, claimed), is_count)


def _are_jumps(x: Array, is_count: bool) -> Any:
    """Mark the cells that hold no possible value, or none that rounding can tell from an end."""
    if is_count:
        return np.diff(x) <= 1
    return np.diff(x) <= np.maximum(1e-9 * x[1:], 1e-40)
