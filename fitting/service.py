"""Fitting a service distribution: a phase-type bulk, and a heavy tail if the data have one."""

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
from .erlangs import Bins, Erlangs, binned, schwarz_penalty
from .mixture import Candidate, PowerComponent, best_mixture
from .sample import (
    Fit,
    constant_fit,
    kolmogorov_distance,
    require_times,
    rounded,
    rounded_weights,
    tail_figure,
)
from .tail import TailEstimate, upper_tail

FIGURE_TITLES = "Service times", "Service time"

# No phase is shorter than this share of the mean service time. A shorter one would change no
# wait, and would make the model stiff.
SHORTEST_PHASE = 1e-6

# On a fine clock, times of 0 are fitted as times whose mean is this share of the mean service time.
TIME_OF_ZERO = 1e-3


def fit_service(
    times: Any, *, phases: int = 20, heavy_tail: bool = True, resolution: float | None = None
) -> Fit:
    """Fit a phase-type distribution to service times, with a heavy tail if the data have one.

    Parameters
    ----------
    times : array_like
        The service times, of which at least 100 are positive. Durations such as `timedelta` or
        `"0:03:20"` are converted to seconds.
    phases : int, default 20
        The most phases that the phase-type part may have, from 1 to 200.
    heavy_tail : bool, default True
        Whether to try a Pareto or Lomax tail.
    resolution : float, optional
        The tick to which the times were rounded. By default it is read from the times, and 0 says
        that they are exact.

    Returns
    -------
    Fit
        Its `model` is `Mixture([1 - ε, ε], [bulk, tail])`, or the phase-type bulk alone. Constant
        times give `Deterministic`.

    Raises
    ------
    InvalidInput
        If the times are too few or negative, or their tail implies an infinite mean.

    Notes
    -----
    The times are taken to be independent. The tail is fitted first, to the upper order statistics.
    The bulk, a mixture of Erlang distributions, is fitted by the EM algorithm to what that leaves.
    Then both are refined together, if the upper order statistics allow. Schwarz's criterion chooses
    the number of Erlang branches, and whether the tail is needed.

    No phase is shorter than a quarter of a tick, or of the mean if that is less.

    References
    ----------
    Hill, "A simple general approach to inference about the tail of a distribution".

    Thümmler, Buchholz and Telek, "A novel approach for phase-type fitting with the EM algorithm".

    Schwarz, "Estimating the dimension of a model".

    Examples
    --------
    >>> import numpy as np
    >>> from queuecheck import fit_service
    >>> times = np.random.default_rng(1).gamma(3, 0.5, 5000)
    >>> model = fit_service(times, heavy_tail=False).model
    >>> type(model).__name__, model.k, round(model.mean, 1)
    ('Erlang', 3, 1.5)
    """
    recorded = np.sort(require_times("The service times", times))
    phases = arguments.whole("phases", phases, 1, 200)
    tick = clock.settle_tick(recorded, resolution)
    mean = float(recorded.mean())
    if constant := constant_fit(recorded, *FIGURE_TITLES):
        return constant
    ordered, notes = _unrounded(recorded, tick)
    shortest = max(min(tick, mean) / clock.PHASES_IN_A_TICK, SHORTEST_PHASE * mean)
    bins = binned(ordered, fastest=1 / shortest)
    bulk, power, tail = _best_candidate(ordered, bins, phases, heavy_tail)
    model = _phase_type(bulk)
    parameters = {"phases": float(bulk.shapes.sum())}
    if tail:
        _require_finite_mean(tail._replace(shape=min(tail.shape, power.shape)))
        weights = rounded_weights(np.array([1 - power.share, power.share]))
        model = Mixture(weights, [model, _power_distribution(power)])
        parameters |= {
            "threshold": tail.threshold,
            "tail_points": round(tail.share * len(ordered)),
            "tail_index": tail.shape,
            "tail_index_error": tail.shape_error,
        }
    elif heavy_tail:
        notes.append("the data call for no heavy tail")
    if abs(model.mean / mean - 1) > 0.1:
        notes.append(f"the fitted mean is {model.mean / mean:.2g} times the data's, as is the load")
    data, fitted = _summaries(recorded, ordered, tick, model)
    return Fit(
        model=model,
        count=len(ordered),
        distance=kolmogorov_distance(ordered, model),
        data=data,
        fitted=fitted,
        parameters=parameters,
        notes=tuple(notes),
        figure=tail_figure(*FIGURE_TITLES, ordered, model),
        resolution=tick,
    )


def _best_candidate(ordered: Array, bins: Bins, phases: int, heavy_tail: bool) -> Candidate:
    """Choose among no heavy tail, a Pareto tail and a Lomax tail, by Schwarz's criterion."""
    candidates = [best_mixture(bins, None, phases)]
    if heavy_tail:
        for shifted in (False, True):
            tail = upper_tail(ordered, shifted)
            # The limit on the rate of a phase holds for the tail's hazard rate too.
            if tail and tail.shape / (tail.shift or tail.threshold) <= bins.fastest:
                candidates.append(best_mixture(bins, tail, phases))
    penalty = schwarz_penalty(1, len(ordered))
    return max(candidates, key=lambda each: each.bulk.score - (penalty if each.tail else 0.0))


def _summaries(
    recorded: Array, ordered: Array, tick: float, model: Distribution
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the statistics that a `Fit` shows, for the data and for the model.

    They are the mean, the squared coefficient of variation, and the tail probability near the 99th
    percentile. `ordered` has the `recorded` times with their rounding undone.
    """
    # At the edge of a tick, rounding moves no value from one side to the other.
    level = float(np.quantile(recorded, 0.99, method="lower")) + tick / 2
    tail_name = f"P(S > {level:.4g})"
    data = {
        "mean": float(ordered.mean()),
        "scv": float(ordered.var() / ordered.mean() ** 2),
        tail_name: float(np.mean(recorded > level)),
    }
    fitted = {
        "mean": model.mean,
        "scv": model.variance / model.mean**2,
        tail_name: model.tail(level),
    }
    return data, fitted


def _unrounded(recorded: Array, tick: float) -> tuple[Array, list[str]]:
    """Return sorted positive times that stand for the recorded ones, and notes on the changes.

    Each time is spread over its tick. If the clock is too fine for that to lift the times of 0,
    they are replaced by evenly spaced quantiles of a short exponential time.
    """
    mean = float(recorded.mean())
    notes = []
    times = np.sort(clock.spread_times(recorded, tick))
    if tick > 0.01 * mean:
        notes.append(
            f"the times are multiples of {tick:.6g}, so each was spread over its tick; if they "
            "are exact, give a resolution of 0"
        )
    zeros = int(clock.are_ties(recorded, tick).sum())
    stand_in = TIME_OF_ZERO * mean
    if zeros and tick / clock.PHASES_IN_A_TICK < stand_in:
        exponential = -stand_in * np.log1p(-(np.arange(zeros) + 0.5) / zeros)
        times = np.sort(np.append(exponential, times[zeros:]))
        notes.append(f"{zeros:,} times of 0 were fitted as short ones, of mean {stand_in:.2g}")
    return times, notes


def _require_finite_mean(tail: TailEstimate) -> None:
    """Raise `InvalidInput` if the tail index is 1 or less."""
    if tail.shape <= 1:
        raise InvalidInput(
            f"Above {tail.threshold:.4g} the service times have a tail index of {tail.shape:.3g} "
            f"± {tail.shape_error:.2g}, so their mean is infinite and no queue is stable. Check "
            "the largest values, or fit without a heavy tail (--no-tail, heavy_tail=False)."
        )


def _power_distribution(power: PowerComponent) -> Distribution:
    """Return the component as a `Lomax` or a `Pareto` distribution, with rounded parameters."""
    index, scale = rounded([power.shape, power.scale])
    return Lomax(shape=index, scale=scale) if power.shifted else Pareto(shape=index, minimum=scale)


def _phase_type(bulk: Erlangs) -> Distribution:
    """Return the mixture as the simplest kind of distribution, with rounded parameters."""
    order = np.argsort(bulk.means)
    weights = rounded_weights(bulk.weights[order])
    means = bulk.means[order]
    shapes: Array = bulk.shapes[order]
    if len(means) > 1 and shapes.max() == 1:
        return Hyperexponential(weights, rounded(1 / means))
    branches = [
        Erlang(int(k), mean=mean) if k > 1 else Exponential(mean=mean)
        for k, mean in zip(shapes, rounded(means), strict=True)
    ]
    return Mixture(weights, branches) if len(branches) > 1 else branches[0]
