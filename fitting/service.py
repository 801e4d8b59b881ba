"""A service law from data: a phase-type bulk, and a heavy tail if the data have one."""

import math
from typing import Any

import numpy as np

from ..models import (
    Distribution,
    Erlang,
    Exponential,
    Hyperexponential,
    InvalidInput,
    Lomax,
    Mixture,
    Pareto,
    arguments,
)
from ..models.arguments import Array
from . import clock
from .erlangs import Erlangs, binned
from .mixture import Power, best_mixture
from .sample import (
    Fit,
    constant_fit,
    distance,
    require_times,
    rounded,
    rounded_weights,
    tail_figure,
)
from .tail import Tail, upper_tail

# As shares of the mean service time. Shorter phases change no wait, and make a model stiff.
SHORTEST_PHASE, TIME_OF_ZERO = 1e-6, 1e-3


def fit_service(
    times: Any, *, phases: int = 20, heavy_tail: bool = True, resolution: float | None = None
) -> Fit:
    """Mixture([1 - ε, ε], [phase-type law, Pareto or Lomax law]), or the phase-type law alone.

    The tail is fitted first, and the bulk, of at most `phases` phases, to what that leaves. Then
    both are refined together, if the upper order statistics allow. Schwarz's criterion chooses the
    number of branches, and whether the tail is needed. Constant times give `Deterministic`.

    `resolution` is the tick to which the times were rounded. By default it is read from the times,
    and 0 says that they are exact. No phase is shorter than a quarter of a tick, or of the mean
    if that is less.
    """
    recorded = np.sort(require_times("The service times", times))
    phases = arguments.whole("phases", phases, 1, 200)
    tick, mean = clock.settle_tick(recorded, resolution), float(recorded.mean())
    if constant := constant_fit(recorded, "Service times", "Service time"):
        return constant
    ordered, notes = _unrounded(recorded, tick)
    shortest = max(min(tick, mean) / clock.PHASES_IN_A_TICK, SHORTEST_PHASE * mean)
    bins = binned(ordered, 1 / shortest)
    candidates = [best_mixture(bins, None, phases)]
    for shifted in (False, True) * heavy_tail:
        tail = upper_tail(ordered, shifted)
        if tail and tail.shape / (tail.shift or tail.threshold) <= bins.fastest:
            candidates.append(best_mixture(bins, tail, phases))
    penalty = 1.5 * math.log(len(ordered))
    bulk, power, tail = max(candidates, key=lambda c: c.bulk.score - penalty * bool(c.tail))
    law, parameters = _phase_type(bulk), {"phases": float(bulk.shapes.sum())}
    if tail:
        _require_mean(tail._replace(shape=min(tail.shape, power.shape)))
        weights = rounded_weights(np.array([1 - power.share, power.share]))
        law = Mixture(weights, [law, _heavy(power)])
        parameters |= {"threshold": tail.threshold, "tail_points": round(tail.share * len(ordered))}
        parameters |= {"tail_index": tail.shape, "tail_index_error": tail.shape_error}
    elif heavy_tail:
        notes.append("the data call for no heavy tail")
    if abs(law.mean / mean - 1) > 0.1:
        notes.append(f"the fitted mean is {law.mean / mean:.2g} times the data's, as is the load")
    # At the edge of a tick, rounding moves no value from one side to the other.
    top = float(np.quantile(recorded, 0.99, method="lower")) + tick / 2
    data = {"mean": ordered.mean(), "scv": ordered.var() / ordered.mean() ** 2}
    fitted = {"mean": law.mean, "scv": law.variance / law.mean**2}
    data[name := f"P(S > {top:.4g})"], fitted[name] = np.mean(recorded > top), law.tail(top)
    figure = tail_figure("Service times", "Service time", ordered, law)
    data = {key: float(value) for key, value in data.items()}
    return Fit(
        model=law,
        count=len(ordered),
        distance=distance(ordered, law),
        data=data,
        fitted=fitted,
        parameters=parameters,
        notes=tuple(notes),
        figure=figure,
        resolution=tick,
    )


def _unrounded(recorded: Array, tick: float) -> tuple[Array, list[str]]:
    """Sorted positive times that stand for the recorded ones, and notes on how they differ."""
    mean, notes = float(recorded.mean()), []
    times = np.sort(clock.spread_times(recorded, tick))
    if tick > 0.01 * mean:
        notes.append(
            f"the times are multiples of {tick:.6g}, so each was spread over its tick; if they "
            "are exact, give a resolution of 0"
        )
    zeros, stand_in = int(clock.are_ties(recorded, tick).sum()), TIME_OF_ZERO * mean
    if zeros and tick / clock.PHASES_IN_A_TICK < stand_in:
        exponential = -stand_in * np.log1p(-(np.arange(zeros) + 0.5) / zeros)
        times = np.sort(np.append(exponential, times[zeros:]))
        notes.append(f"{zeros:,} times of 0 were fitted as short ones, of mean {stand_in:.2g}")
    return times, notes


def _require_mean(tail: Tail) -> None:
    if tail.shape <= 1:
        raise InvalidInput(
            f"Above {tail.threshold:.4g} the service times have a tail index of {tail.shape:.3g} "
            f"± {tail.shape_error:.2g}, so their mean is infinite and no queue is stable. Check "
            "the largest values, or fit without a heavy tail (--no-tail, heavy_tail=False)."
        )


def _heavy(power: Power) -> Distribution:
    index, scale = rounded([power.shape, power.scale])
    return Lomax(shape=index, scale=scale) if power.shifted else Pareto(shape=index, minimum=scale)


def _phase_type(bulk: Erlangs) -> Distribution:
    order = np.argsort(bulk.means)
    weights, means = rounded_weights(bulk.weights[order]), bulk.means[order]
    shapes: Array = bulk.shapes[order]
    if len(means) > 1 and shapes.max() == 1:
        return Hyperexponential(weights, rounded(1 / means))
    laws = [
        Erlang(int(k), mean=mean) if k > 1 else Exponential(mean=mean)
        for k, mean in zip(shapes, rounded(means), strict=True)
    ]
    return Mixture(weights, laws) if laws[1:] else laws[0]
