"""A MAP from data, by least squares on the gaps' moments and autocorrelation.

A queue feels sums of autocorrelations, however small each is. So besides the first few, the fit
matches the variance of the sum of 2, 4, 8, ... gaps, up to a hundredth of the trace.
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
from .sample import MOST, Fit, constant_fit, distance, require_times, rounded, tail_figure
from .trace import as_numbers

STARTS = 8
TITLES = "Gaps between arrivals", "Gap"

# The transform at a rate r cannot tell a phase that is this many times faster from an instant.
REACH_OF_TRANSFORM = 64


class Observed(NamedTuple):
    """What a fit must match. The gaps' transform is among the `values`, at each of the `rates`."""

    values: Array
    errors: Array
    rates: Array
    doublings: int
    correlations: Array


class _Trial(NamedTuple):
    cost: float
    model: switching.Switching
    shapes: Whole


def fit_arrivals(
    *, gaps: Any = None, timestamps: Any = None, phases: int = 4, resolution: float | None = None
) -> Fit:
    """The smallest MAP, of at most `phases` phases, that the data do not tell from a larger one.

    Constant gaps give `Renewal(Deterministic(gap))`.

    `resolution` is the tick of the clock. By default it is read from the gaps, and 0 says that they
    are exact. Tied arrivals are spread over their tick. No rate is above 4 to a tick, unless more
    arrivals than that share a timestamp.
    """
    if (gaps is None) == (timestamps is None):
        raise InvalidInput("fit_arrivals takes exactly one of gaps and timestamps. Say which.")
    recorded = require_times("The gaps", gaps_between(timestamps) if gaps is None else gaps)
    phases = arguments.whole("phases", phases, 1, 16)
    tick, mean = clock.settle_tick(recorded, resolution), float(recorded.mean())
    if constant := constant_fit(recorded, *TITLES):
        data = {"rate": 1 / mean, "scv": constant.data["scv"]}
        fitted = {"rate": 1 / constant.model.mean, "scv": 0.0}
        return replace(constant, model=Renewal(constant.model), data=data, fitted=fitted)
    gaps = clock.spread_gaps(recorded, tick)
    target = observed(gaps / gaps.mean(), _transform_rates(recorded / mean, tick / mean))
    scv = float(gaps.var() / gaps.mean() ** 2)
    shortest = _shortest_phase(recorded, tick, target.rates)
    best = _smallest_good(target, _structures(phases, scv), shortest)
    model = _model(best, mean)
    # As far as the model's own autocorrelations are quick to compute.
    lags = np.arange(1, min(2**target.doublings, 4096))
    ordered = np.sort(gaps)
    figure = tail_figure(*TITLES, ordered, model.gaps)
    misfit = math.sqrt(best.cost / len(target.values))
    return Fit(
        model=model,
        count=len(gaps),
        distance=distance(ordered, model.gaps),
        data=_summary(1 / mean, scv, target.correlations[lags]),
        fitted=_summary(model.rate, model.scv, model.autocorrelation(lags)),
        parameters={"phases": int(best.shapes.sum()), "misfit": misfit},
        notes=tuple(_notes(recorded, tick, scv, phases)),
        figure=replace(figure, below=_dispersion_figure(target, best, scv, model.scv)),
        resolution=tick,
    )


def _notes(recorded: Array, tick: float, scv: float, phases: int) -> Iterator[str]:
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
    """For gaps with mean 1. Faster rates are added while many gaps are measurably that short."""
    rates, measured = [0.25, 1.0, 4.0, 16.0], gaps[~clock.are_ties(gaps, tick)]
    while (rate := 4 * rates[-1]) * max(tick, 1e-5) <= 1:
        if np.count_nonzero(measured < 1 / rate) < 0.1 * len(gaps):
            break
        rates.append(rate)
    return np.array(rates)


def _shortest_phase(gaps: Array, tick: float, rates: Array) -> float:
    """The least mean of a phase, in mean gaps, that both the clock and the statistics support."""
    in_a_tick = max(clock.PHASES_IN_A_TICK, clock.most_in_a_tick(gaps, tick))
    by_clock = tick / in_a_tick / float(gaps.mean())
    by_statistics = 1 / (REACH_OF_TRANSFORM * float(rates[-1]))
    return min(max(by_clock, by_statistics), 0.9)  # some phase must be as short as the mean gap


def gaps_between(timestamps: Any) -> Array:
    timestamps = as_numbers("The timestamps", timestamps, are_timestamps=True)
    times = arguments.array("The timestamps", timestamps, most=MOST)
    in_order = np.append(True, np.diff(times) >= 0)
    remedy = "is before the one above it. Sort them, or say that they are gaps"
    arguments.every("The timestamps", times, in_order, remedy)
    return np.diff(times)


def observed(gaps: Array, rates: Array) -> Observed:
    """The statistics of gaps with mean 1, and the error that each is allowed."""
    count = len(gaps)
    doublings, values, errors = max(int(math.log2(count / 100)), 3), [], []
    for floor, each in [(0.01, gaps**2), (0.03, gaps**3)] + [
        (0.01, np.exp(-rate * gaps)) for rate in rates
    ]:
        values.append(math.log(max(each.mean(), 1e-300)))
        errors.append(math.hypot(floor, each.std() / max(each.mean(), 1e-300) / math.sqrt(count)))
    both = [_autocorrelation(each, 2**doublings) for each in (gaps, np.exp(-gaps))]
    for correlations in both:
        values += correlations[1 : switching.LAGS + 1].tolist()
        errors += [math.hypot(0.01, count**-0.5)] * switching.LAGS
        for n in 2 ** np.arange(1, doublings + 1):
            lagged = (1 - np.arange(1, n) / n) @ correlations[1:n]
            values.append(math.log(max(1 + 2 * lagged, 1e-3)))
            errors.append(math.hypot(0.02, math.sqrt(2 * n / count)))
    return Observed(np.array(values), np.array(errors), rates, doublings, both[0])


def _autocorrelation(series: Array, lags: int) -> Array:
    size = fft.next_fast_len(len(series) + lags, True)
    spectrum = np.fft.rfft(series - series.mean(), size)
    sums = np.fft.irfft(np.abs(spectrum) ** 2, size)[:lags]
    return sums / sums[0]


def _structures(phases: int, scv: float) -> list[Whole]:
    """The shapes of the branches: exponential ones, and others if the gaps are regular."""
    sizes = sorted({*range(1, min(phases, 4) + 1), *range(6, phases, 2), phases})
    found = [(1,) * size for size in sizes]
    for shape in range(2, phases + 1 if scv < 1.5 else min(phases, 2) + 1):
        if shape <= 2 / scv + 2:
            found += [(shape,) * size for size in (1, 2, 3) if size * shape <= phases]
            found += [(shape, 1)] * (shape < phases)
    return [np.array(each) for each in found]


def _smallest_good(target: Observed, structures: list[Whole], shortest: float) -> _Trial:
    trials, allowed = [], len(target.values)
    for shapes in sorted(structures, key=lambda each: (len(each), each.sum())):
        if shortest * shapes.max() >= 1:
            continue
        trials.append(_best(target, shapes, shortest * shapes))
        if trials[-1].cost < allowed:
            break
    least = min(trial.cost for trial in trials)
    return next(trial for trial in trials if trial.cost <= 1.05 * least + allowed / 4)


def _best(target: Observed, shapes: Whole, least_means: Array) -> _Trial:
    size, rng = len(shapes), np.random.default_rng(0)

    def residuals(batch: Array) -> Array:
        model = switching.unpack(batch, least_means)
        found = switching.statistics(model, shapes, target.rates, target.doublings)
        return (found - target.values) / target.errors

    def jacobian(x: Array) -> Array:
        found = residuals(x + 1e-6 * np.eye(len(x) + 1, len(x), -1))
        return (found[1:] - found[0]).T / 1e-6

    trials = []
    for _ in range(STARTS if size > 1 else 1):
        slowest = rng.uniform(0, target.doublings * math.log(2), (size, size))
        odds = -(slowest + slowest.T)[~np.eye(size, dtype=bool)] / 2
        start = np.append(rng.normal(0, 1, size), odds)
        found = optimize.least_squares(
            lambda x: residuals(x[None])[0],
            start,
            cast(Any, jacobian),
            (-18, 12),
            ftol=1e-5,
            max_nfev=150,
        )
        trials.append(_Trial(2 * found.cost, switching.unpack(found.x[None], least_means), shapes))
    return min(trials, key=lambda trial: trial.cost)


def _model(trial: _Trial, mean: float) -> Arrivals:
    shapes = trial.shapes
    if len(shapes) == 1:
        rate, mean = rounded([1 / mean, mean])
        return Poisson(rate) if shapes[0] == 1 else Renewal(Erlang(int(shapes[0]), mean=mean))
    means, moves, _ = trial.model
    table = np.array(switching.matrices(means[0] * mean, moves[0], shapes))
    table = np.reshape(rounded(np.maximum(table, 0), 5), table.shape)
    # Added as decimals, so that the diagonal is short and the rows sum to 0.
    sums = [float(sum(Decimal(repr(x)) for x in row.tolist())) for row in np.hstack(list(table))]
    return MAP(table[0] - np.diag(sums), table[1])


def _summary(rate: float, scv: float, correlations: Array) -> dict[str, float]:
    found = {"rate": rate, "scv": scv}
    for lag in (1, 10, 100, 1000):
        if lag <= len(correlations):
            found[f"autocorrelation({lag})"] = float(correlations[lag - 1])
    return found


def _dispersion_figure(target: Observed, trial: _Trial, scv: float, fitted_scv: float) -> Figure:
    fitted = switching.statistics(trial.model, trial.shapes, target.rates, target.doublings)[0]
    first = 2 + len(target.rates) + switching.LAGS
    own, curve = (
        (scale * np.exp(np.append(0, values[first : first + target.doublings]))).tolist()
        for scale, values in ((scv, target.values), (fitted_scv, fitted))
    )
    n = (2.0 ** np.arange(target.doublings + 1)).tolist()
    series = Series("", n, own, [], [], [], n, curve)
    return Figure(
        "Their correlation", "n", "n × SCV of the sum of n gaps", [series], scale="loglog"
    )
