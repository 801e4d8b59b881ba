"""Long services among many servers.

A long service holds one server and leaves the others to work on, so it causes no excursion. But
several are under way at any time, and a path that starts empty has none of them. By Little's law
it lacks rate·E[max(S - t, 0)] busy servers at time t. A run is in effect of a queue with so many
servers more, and the allowance is what that can change.
"""

import math

import numpy as np

from ...models import Queue, blocked, in_queue, sojourn, wait, workload
from ...models.random_variables import Observable
from ..statistics.extremes import discretised, unseen_draws
from ..statistics.source import Displacement, Extent
from .relaxation import burstiness, noise, waiting_room

NEGLIGIBLE = 1e-4  # a mean number of busy servers that is too small to matter


def _admitted_rate(queue: Queue) -> float:
    """Return roughly the rate of admitted customers: the arrivals', or the servers' if less."""
    return queue.arrivals.rate / max(queue.load, 1)


def longest_hold(queue: Queue) -> float:
    """Return how many arrivals it takes for all but a negligible part of the servers to fill."""
    if queue.servers == 1:
        return 0.0
    sizes, probabilities = discretised(queue.service)
    held = _admitted_rate(queue) * np.cumsum((probabilities * sizes)[::-1])[::-1]
    return queue.arrivals.rate * float(sizes[held > NEGLIGIBLE].max(initial=0))


def displacement(
    queue: Queue, observable: Observable, extent: Extent, alpha: float
) -> Displacement:
    """Return how far the services that this run holds too seldom can move the observable."""
    if queue.servers == 1:
        return Displacement()
    servers, work = _missing(queue, extent, alpha)
    offered = queue.load * queue.servers
    busy = min(offered, queue.servers)
    spare = queue.servers - offered
    room = waiting_room(queue)
    bursts = burstiness(queue.arrivals)
    swing = math.sqrt(max(busy * min(bursts, 1), 1))
    # `felt` is the change in the number of servers that moves the bulk of the line's distribution.
    felt = max(abs(spare), queue.servers * noise(queue) / room) if room else math.inf
    tilt = servers / max(min(swing, felt), 1e-9)
    growth = math.expm1(min(tilt * (2 + min(max(spare, 0) / swing, 7)), 50))
    if observable in (wait, in_queue, blocked):
        return Displacement(tilt=tilt, growth=growth)
    line = room
    if spare > 0:
        chance_of_waiting = math.exp(-(spare**2) / (2 * max(busy * max(bursts, 1), 1)))
        line = min(room, chance_of_waiting * noise(queue) * offered / spare)
    more_waiting = min(line * growth, room)
    if observable is sojourn:
        return Displacement(tilt=tilt, shift=more_waiting / _admitted_rate(queue))
    if observable is workload:
        return Displacement(tilt=tilt, shift=work + more_waiting * queue.service.mean)
    return Displacement(tilt=tilt, shift=servers + more_waiting)


def _missing(queue: Queue, extent: Extent, alpha: float) -> tuple[float, float]:
    """Return by how many busy servers, and by how much work, the run's average may be off."""
    rate, arrivals = _admitted_rate(queue), queue.arrivals.rate
    sizes, probabilities = unseen_draws(
        queue.service, int(extent.samples / max(queue.load, 1)), alpha
    )
    servers, work = probabilities @ sizes, probabilities @ sizes**2 / 2
    if extent.starts:
        sizes, probabilities = discretised(queue.service)
        warm_up, length = extent.warm_up / arrivals, extent.length / arrivals
        # `left` is what each service would have left after the warm-up, had it begun at the start,
        # and `within` is the part of that which falls within the path.
        left = np.maximum(sizes - warm_up, 0)
        within = np.minimum(left, length)
        lacking = probabilities * within * (left - within / 2) / length
        servers, work = servers + lacking.sum(), work + lacking @ left / 2
        # Batches that are shorter than a service do not show all the variance that it adds.
        straddling = np.maximum(sizes - extent.batch_length / arrivals, 0) * np.minimum(
            sizes, length
        )
        variances = probabilities * straddling / (rate * length * extent.starts)
        reach = math.sqrt(-2 * math.log(alpha))
        servers += reach * math.sqrt(variances.sum())
        work += reach * math.sqrt(variances @ sizes**2 / 3)
    return rate * float(servers), rate * float(work)
