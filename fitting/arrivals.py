"""Fitting a MAP to arrivals, by least squares on the moments and autocorrelation of the gaps.

A gap is an interarrival time. The waits in a queue depend on sums of autocorrelations, however
small each one is. So besides the first few autocorrelations, the fit matches the variance of the
sum of 2, 4, 8, ... gaps, up to a hundredth of the trace. `switching` has the family of MAPs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import fft, optimize

from ..models import MAP, Erlang, InvalidInput, Poisson, Renewal, arguments
from ..models.arguments import Array, Whole
from ..models.arrivals import Arrivals
from ..models.display.figure import Figure, Series
from . import clock, switching
from .sample import (
    MOST_VALUES,
    Fit,
    constant_fit,
    kolmogorov_distance,
    require_times,
    rounded,
    tail_figure,
)
from .trace import as_numbers

# The sum of squares has local minima, so a model with several branches is fitted this many times.
RANDOM_STARTS = 8
FIGURE_TITLES = "Gaps between arrivals", "Gap"

# The transform at a rate r cannot tell a phase of this many times that rate from an instant.
REACH_OF_TRANSFORM = 64


class GapStatistics(NamedTuple):
    """The statistics of the data that a fit must match.

    `values` are those that `gap_statistics` lists, and `errors` has the error that each is allowed.
    The Laplace transform of a gap is taken at `rates`, and the longest sum of gaps has 2**doublings
    terms. `correlations` has the autocorrelation of the gaps at each lag from 0.
    """

    values: Array
    errors: Array
    rates: Array
    doublings: int
    correlations: Array


class _Candidate(NamedTuple):
    """A fitted model whose branches have `shapes` phases. `cost` is its sum of squares."""

    cost: float
    model: switching.Switching
    shapes: Whole


def fit_arrivals(
    *, gaps: Any = None, timestamps: Any = None, phases: int = 4, resolution: float | None = None
) -> Fit:
    """Fit a Markovian arrival process (MAP) to interarrival times or to timestamps.

    Parameters
    ----------
    gaps : array_like, optional
        The interarrival times, in order, of which at least 100 are positive. Durations such as
        `timedelta` or `"0:03:20"` are converted to seconds.
    timestamps : array_like, optional
        The arrival times, in order, in place of `gaps`. Date-times are converted to seconds.
    phases : int, default 4
        The most phases that the model may have, from 1 to 16.
    resolution : float, optional
        The tick of the clock that recorded the data. By default it is read from the gaps, and 0
        says that they are exact.

    Returns
    -------
    Fit
        Its `model` is a `MAP`, or `Poisson` or `Renewal` where that is enough. Constant gaps give
        `Renewal(Deterministic(gap))`.

    Raises
    ------
    InvalidInput
        If both or neither of `gaps` and `timestamps` are given, or the data are too few, negative
        or out of order.

    Notes
    -----
    Weighted least squares matches the gaps' moments, Laplace transform and first autocorrelations,
    and the variance of sums of 2, 4, 8, ... gaps. The smallest model that the data do not tell from
    a larger one is chosen. A small MAP does not give the far tail of the wait under
    long-range-dependent traffic; `fit_trace` shows how far a fit holds.

    If any arrivals are tied, all are spread over their ticks. No rate in the model is above 4 per
    tick, unless more arrivals than that share a timestamp.

    References
    ----------
    Sriram and Whitt, "Characterizing superposition arrival processes in packet multiplexers for
    voice and data", for the variance of sums of gaps as a measure of burstiness.

    Examples
    --------
    >>> import numpy as np
    >>> from queuecheck import fit_arrivals
    >>> timestamps = np.cumsum(np.random.default_rng(1).exponential(0.5, 5000))
    >>> model = fit_arrivals(timestamps=timestamps).model
    >>> type(model).__name__, round(model.rate, 1)
    ('Poisson', 2.0)
    """
    if (gaps is None) == (timestamps is None):
        raise InvalidInput("fit_arrivals takes exactly one of gaps and timestamps. Say which.")
    recorded = require_times("The gaps", gaps_between(timestamps) if gaps is None else gaps)
    phases = arguments.whole("phases", phases, 1, 16)
    tick = clock.settle_tick(recorded, resolution)
    mean = float(recorded.mean())
    if constant := constant_fit(recorded, *FIGURE_TITLES):
        data = {"rate": 1 / mean, "scv": constant.data["scv"]}
        fitted = {"rate": 1 / constant.model.mean, "scv": 0.0}
        return replace(constant, model=Renewal(constant.model), data=data, fitted=fitted)
    gaps = clock.spread_gaps(recorded, tick)
    target = gap_statistics(gaps / gaps.mean(), _transform_rates(recorded / mean, tick / mean))
    scv = float(gaps.var() / gaps.mean() ** 2)
    shortest = _shortest_phase(recorded, tick, target.rates)
    best = _smallest_adequate(target, _structures(phases, scv), shortest)
    model = _arrival_process(best, mean)
    # The lags go only as far as the model's own autocorrelations are quick to compute.
    lags = np.arange(1, min(2**target.doublings, 4096))
    ordered = np.sort(gaps)
    figure = tail_figure(*FIGURE_TITLES, ordered, model.gaps)
    misfit = math.sqrt(best.cost / len(target.values))
    return Fit(
        model=model,
        count=len(gaps),
        distance=kolmogorov_distance(ordered, model.gaps),
        data=_summary(1 / mean, scv, target.correlations[lags]),
        fitted=_summary(model.rate, model.scv, model.autocorrelation(lags)),
        parameters={"phases": int(best.shapes.sum()), "misfit": misfit},
        notes=tuple(_notes(recorded, tick, scv, phases)),
        figure=replace(figure, below=_dispersion_figure(target, best, scv, model.scv)),
        resolution=tick,
    )


def _notes(recorded: Array, tick: float, scv: float, phases: int) -> Iterator[str]:
    """Yield remarks on how ties were treated, and on gaps too regular for so few `phases`."""
    ties = int(clock.are_ties(recorded, tick).sum())
    if ties and tick:
        yield (
            f"{ties:,} gaps are 0 on a clock that ticks every {tick:.6g}, so the arrivals were "
            "spread over their ticks; if they truly come together, give a resolution of 0"
        )
    elif ties:
        yield f"{ties:,} gaps of 0 were fitted as very short ones, since a MAP has no batches"
    if scv < 0.9 / phases:
        yield f"gaps this regular need about {math.ceil(1 / scv)} phases"


def _transform_rates(gaps: Array, tick: float) -> Array:
    """Choose the rates at which to match the Laplace transform of gaps with a mean of 1.

    A faster rate r is added while the clock resolves 1/r, and at least a tenth of the gaps are
    shorter than that without being ties.
    """
    rates = [0.25, 1.0, 4.0, 16.0]
    measured = gaps[~clock.are_ties(gaps, tick)]
    while (rate := 4 * rates[-1]) * max(tick, 1e-5) <= 1:
        if np.count_nonzero(measured < 1 / rate) < 0.1 * len(gaps):
            break
        rates.append(rate)
    return np.array(rates)


def _shortest_phase(gaps: Array, tick: float, rates: Array) -> float:
    """Return the least mean of a phase, in mean gaps, that the clock and the statistics support."""
    in_a_tick = max(clock.PHASES_IN_A_TICK, clock.most_in_a_tick(gaps, tick))
    by_clock = tick / in_a_tick / float(gaps.mean())
    by_statistics = 1 / (REACH_OF_TRANSFORM * float(rates[-1]))
    # The limit stays below 1, since some phase must be as short as the mean gap.
    return min(max(by_clock, by_statistics), 0.9)


def gaps_between(timestamps: Any) -> Array:
    """Return the interarrival times, or raise `InvalidInput` if the timestamps are not in order."""
    timestamps = as_numbers("The timestamps", timestamps, are_timestamps=True)
    times = arguments.array("The timestamps", timestamps, most=MOST_VALUES)
    in_order = np.append(True, np.diff(times) >= 0)
    remedy = "is before the one above it. Sort them, or say that they are gaps"
    arguments.every("The timestamps", times, in_order, remedy)
    return np.diff(times)


def gap_statistics(gaps: Array, rates: Array) -> GapStatistics:
    """Return the statistics of gaps with a mean of 1, and the error that each is allowed.

    First come the logarithms of the second and third moments, and of the Laplace transform at
    `rates`. Then, for the gaps and again for exp(-gap), come the first autocorrelations and the
    logarithms of Var(sum of n terms) / (n Var(one term)), for n = 2, 4, 8, ...

    Each error joins a rough standard error with a floor of 1% to 3%, so that a long trace does not
    demand a closer match than a small model can give.
    """
    count = len(gaps)
    doublings = max(int(math.log2(count / 100)), 3)
    values, errors = [], []
    averaged = [(0.01, gaps**2), (0.03, gaps**3)]
    averaged += [(0.01, np.exp(-rate * gaps)) for rate in rates]
    for floor, terms in averaged:
        mean = max(terms.mean(), 1e-300)
        values.append(math.log(mean))
        errors.append(math.hypot(floor, terms.std() / mean / math.sqrt(count)))
    of_gaps = _autocorrelation(gaps, 2**doublings)
    of_exponentials = _autocorrelation(np.exp(-gaps), 2**doublings)
    for correlations in (of_gaps, of_exponentials):
        values += correlations[1 : switching.SINGLE_LAGS + 1].tolist()
        errors += [math.hypot(0.01, count**-0.5)] * switching.SINGLE_LAGS
        for n in 2 ** np.arange(1, doublings + 1):
            lagged = (1 - np.arange(1, n) / n) @ correlations[1:n]
            values.append(math.log(max(1 + 2 * lagged, 1e-3)))
            errors.append(math.hypot(0.02, math.sqrt(2 * n / count)))
    return GapStatistics(
        values=np.array(values),
        errors=np.array(errors),
        rates=rates,
        doublings=doublings,
        correlations=of_gaps,
    )


def _autocorrelation(series: Array, lags: int) -> Array:
    """Return the sample autocorrelation at lags 0 to `lags` - 1, by the fast Fourier transform."""
    size = fft.next_fast_len(len(series) + lags, True)
    spectrum = np.fft.rfft(series - series.mean(), size)
    sums = np.fft.irfft(np.abs(spectrum) ** 2, size)[:lags]
    return sums / sums[0]


def _structures(phases: int, scv: float) -> list[Whole]:
    """List the structures to try, each as the number of phases in each of its branches.

    Exponential branches are always tried. Erlang branches of more than two phases are tried only if
    the gaps are regular, as their squared coefficient of variation `scv` shows.
    """
    sizes = sorted({*range(1, min(phases, 4) + 1), *range(6, phases, 2), phases})
    found = [(1,) * size for size in sizes]
    largest_shape = phases if scv < 1.5 else min(phases, 2)
    for shape in range(2, largest_shape + 1):
        if shape <= 2 / scv + 2:
            found += [(shape,) * size for size in (1, 2, 3) if size * shape <= phases]
            if shape < phases:
                found.append((shape, 1))
    return [np.array(each) for each in found]


def _smallest_adequate(
    target: GapStatistics, structures: list[Whole], shortest: float
) -> _Candidate:
    """Fit the structures from the smallest up, and return the first that is about as good as any.

    The search ends once the statistics are within their allowed errors in the mean square. No phase
    may have a mean below `shortest`.
    """
    candidates = []
    adequate_cost = len(target.values)
    for shapes in sorted(structures, key=lambda each: (len(each), each.sum())):
        if shortest * shapes.max() >= 1:
            continue
        candidates.append(_least_squares_fit(target, shapes, shortest * shapes))
        if candidates[-1].cost < adequate_cost:
            break
    least = min(candidate.cost for candidate in candidates)
    return next(
        candidate for candidate in candidates if candidate.cost <= 1.05 * least + adequate_cost / 4
    )


def _least_squares_fit(target: GapStatistics, shapes: Whole, least_means: Array) -> _Candidate:
    """Return the best model with these `shapes`, over several random starts with a fixed seed."""
    size = len(shapes)
    rng = np.random.default_rng(0)

    def residuals(vectors: Array) -> Array:
        model = switching.from_parameters(vectors, least_means)
        found = switching.statistics(model, shapes, target.rates, target.doublings)
        return (found - target.values) / target.errors

    def jacobian(x: Array) -> Array:
        found = residuals(x + 1e-6 * np.eye(len(x) + 1, len(x), -1))
        return (found[1:] - found[0]).T / 1e-6

    candidates = []
    for _ in range(RANDOM_STARTS if size > 1 else 1):
        # The odds of a switch start anywhere from 1 down to one in the longest sum of gaps.
        slowest = rng.uniform(0, target.doublings * math.log(2), (size, size))
        odds = -(slowest + slowest.T)[~np.eye(size, dtype=bool)] / 2
        start = np.append(rng.normal(0, 1, size), odds)
        found = optimize.least_squares(
            lambda x: residuals(x[None])[0],
            start,
            jac=cast(Any, jacobian),
            bounds=(-18, 12),
            ftol=1e-5,
            max_nfev=150,
        )
        model = switching.from_parameters(found.x[None], least_means)
        # SciPy's cost is half the sum of squares.
        candidates.append(_Candidate(cost=2 * found.cost, model=model, shapes=shapes))
    return min(candidates, key=lambda candidate: candidate.cost)


def _arrival_process(candidate: _Candidate, mean: float) -> Arrivals:
    """Return the candidate as an arrival process with this `mean` gap, and with rounded rates."""
    shapes = candidate.shapes
    if len(shapes) == 1:
        rate, mean = rounded([1 / mean, mean])
        return Poisson(rate) if shapes[0] == 1 else Renewal(Erlang(int(shapes[0]), mean=mean))
    means, transitions, _ = candidate.model
    table = np.array(switching.matrices(means[0] * mean, transitions[0], shapes))
    table = np.reshape(rounded(np.maximum(table, 0), 5), table.shape)
    # The rates are added as decimals, so that the diagonal has few digits and the rows sum to 0.
    sums = [float(sum(Decimal(repr(x)) for x in row.tolist())) for row in np.hstack(list(table))]
    return MAP(table[0] - np.diag(sums), table[1])


def _summary(rate: float, scv: float, correlations: Array) -> dict[str, float]:
    """Return the statistics that a `Fit` shows. `correlations` starts at lag 1."""
    found = {"rate": rate, "scv": scv}
    for lag in (1, 10, 100, 1000):
        if lag <= len(correlations):
            found[f"autocorrelation({lag})"] = float(correlations[lag - 1])
    return found


def _dispersion_figure(
    target: GapStatistics, candidate: _Candidate, scv: float, fitted_scv: float
) -> Figure:
    """Return a figure of the index of dispersion for intervals, in the data and in the model.

    The index is n times the squared coefficient of variation of a sum of n gaps. It is constant
    if the gaps are independent.
    """
    # The sums of gaps come after two moments, the transforms and the single autocorrelations.
    first = 2 + len(target.rates) + switching.SINGLE_LAGS

    def dispersion(scv_of_one: float, statistics: Array) -> list[Any]:
        logs = np.append(0, statistics[first : first + target.doublings])
        return (scv_of_one * np.exp(logs)).tolist()

    _, model, shapes = candidate
    fitted = switching.statistics(model, shapes, target.rates, target.doublings)[0]
    n = (2.0 ** np.arange(target.doublings + 1)).tolist()
    series = Series(
        label="",
        x=n,
        value=dispersion(scv, target.values),
        low=[],
        high=[],
        curve_x=n,
        curve=dispersion(fitted_scv, fitted),
    )
    return Figure(
        title="Their correlation",
        x_label="n",
        y_label="n × SCV of the sum of n gaps",
        series=[series],
        scale="loglog",
    )
