"""All of a queue's slow modes together: what a run must allow for, and what would resolve them."""

import math

from ...models import Queue
from ...models.random_variables import Observable
from ..statistics.source import Extent, Unseen
from . import excursions, held_servers, rhythms
from .relaxation import noise


def unseen(
    queue: Queue,
    observable: Observable,
    extent: Extent,
    alpha: float,
    only_rare_phases: bool = False,
) -> Unseen:
    """Return what a run of this extent may have missed, or seen in the wrong proportion.

    With `only_rare_phases`, long visits to the arrivals' common phases are not allowed for.
    """
    beat = rhythms.displacement(queue, extent, observable.is_count)
    if not noise(queue):
        return Unseen(displacement=beat)
    found = excursions.together(
        excursions.of_services(queue, observable, extent.samples, alpha),
        excursions.of_gaps(queue, observable, extent.samples, alpha),
        excursions.of_arrival_batches(queue, observable, extent.samples, alpha),
        excursions.of_phases(queue, observable, extent.samples, alpha, only_rare_phases),
        excursions.of_phases_cut_short(queue, observable, extent),
    )
    held = held_servers.displacement(queue, observable, extent, alpha)
    return Unseen(found.shares, found.peaks, found.idle, displacement=beat.plus(held))


def slowest_mode(queue: Queue) -> float:
    """Return for how many arrivals the slowest mode lasts. A path must be far longer than that."""
    if not noise(queue):
        return math.inf  # A second path would only repeat the first.
    beat = 1000 * float(rhythms.beat_lives(queue).max(initial=0))
    return max(beat, held_servers.longest_hold(queue), excursions.longest_visit(queue))
