"""Bounds on a cdf at its ends, where too few values lie beyond a point to give it an interval.

An engine for queues knows the range of its observable, and so needs none of this. Nothing tells the
range of recorded values, or of a rule in a Markov model, and their cdf may end with a large jump.
"""

import numpy as np
from scipy import special

from ...models.arguments import Array
from ...models.markov.process import MarkovProcess
from ...simulate.experiment import Experiment, Look
from ...simulate.outside import RecordedPath
from ...simulate.statistics.ratio import FEW_EVENTS, FEWEST_EVENTS, NO_SPREAD
from ...simulate.statistics.source import Extent


def look_with_rare_ends(run: Experiment, alpha: float) -> Look:
    """Take a look at a cdf, and bound it at those of its ends where that can be done."""
    look = run.look(alpha)
    source = run.source
    if source.obstacle or run.samples < source.fewest_samples:
        return look
    if isinstance(source, RecordedPath):
        bound = _bound_for_data(run, source, look, alpha)
    elif isinstance(getattr(source, "model", None), MarkovProcess):
        bound = _bound_from_other_points(run, look, alpha)
    else:
        return look
    return look._replace(
        low=np.where(look.value > 0.5, np.maximum(1 - bound, look.low), look.low),
        high=np.where(look.value < 0.5, np.minimum(bound, look.high), look.high),
    )


def _bound_for_data(run: Experiment, source: RecordedPath, look: Look, alpha: float) -> Array:
    """Return the most probability that lies beyond each rare point, and 1 at the other points.

    The k values beyond a point touch at most k independent batches, so the upper confidence limit
    for a Poisson count of k bounds their probability.
    """
    counts = np.rint(np.minimum(look.value, 1 - look.value) * run.samples)
    bound = special.gammainccinv(counts + 1, alpha) * source.batch / run.samples
    bound += source.unseen(Extent(run.samples), alpha).total
    return np.where((look.caveats != "") & (counts < 100), bound, 1)


def _bound_from_other_points(run: Experiment, look: Look, alpha: float) -> Array:
    """Return the most probability that lies beyond each rare point, and 1 at the other points.

    If the run had missed a probability q at one end, then at a point with a sound interval the
    weight p on the other side would be off by q·p. That interval allows for all that the run may
    have missed, so q is at most its width over p. To that is added what was seen, and the most that
    too few events could stand for.
    """
    is_sound = (look.caveats == "") & (look.low < look.high)
    if not is_sound.any():
        return np.ones(len(look.value))
    widths, values = (look.high - look.low)[is_sound], look.value[is_sound]
    with np.errstate(divide="ignore"):
        below, above = np.min(widths / (1 - values)), np.min(widths / values)
    batch = max(run.source.shortest_batch, 1)
    few_events = special.gammainccinv(FEWEST_EVENTS + 1, alpha) * batch / run.samples
    seen = np.minimum(look.value, 1 - look.value)
    bound = np.where(look.value < 0.5, below, above) + seen + few_events
    return np.where((look.caveats == FEW_EVENTS) | (look.caveats == NO_SPREAD), bound, 1)
