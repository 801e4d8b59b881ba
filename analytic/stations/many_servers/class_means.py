"""Means by class in M/M/c with priorities and one service rate.

The first k classes together form a line of their own, which the others do not lengthen. So the mean
line of class k is that of the first k classes less that of the first k - 1.
"""

from collections.abc import Sequence

from ....models import (
    Exponential,
    Poisson,
    Queue,
    abandoned,
    busy,
    in_queue,
    in_system,
    served,
    sojourn,
    throughput,
    utilisation,
    wait,
)
from ....models.random_variables import Observable
from ....models.stations.classes import CustomerClass
from ...counts import Counts
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, moment_of
from ..derived import MeanOnly
from .balance import census_of
from .orders import free_or_all_busy
from .rates import Rates, poisson_rates


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the mean of an observable of one class, or the distribution of its fate."""
    place = queue.class_asked(observable) or 0
    own = queue.classes[place]
    arriving, service = poisson_rates([own])[0], moment_of(own.service, 1)
    waiting = _mean_line(queue, place)
    giving_up = Bounded(0) if own.patience is None else waiting / moment_of(own.patience, 1)
    completing = arriving - giving_up
    if observable.plain is abandoned:
        return Counts.bernoulli(completing, giving_up)
    if observable.plain is served:
        return Counts.bernoulli(giving_up, completing)
    serving = completing * service
    means = {
        in_queue.name: waiting,
        in_system.name: waiting + serving,
        busy.name: serving,
        utilisation.name: serving / queue.servers,
        throughput.name: completing,
        wait.name: waiting / arriving,
        sojourn.name: (waiting + serving) / arriving,
    }
    units = {wait.name: own.service.mean, sojourn.name: own.service.mean, throughput.name: own.rate}
    return MeanOnly(means[observable.name], units.get(observable.name, 1.0))


def _mean_line(queue: Queue, place: int) -> Bounded:
    """Return the mean number of the class in this place who are waiting."""
    classes, above = queue.classes[: place + 1], queue.classes[:place]
    if queue.discipline.interrupts:
        return _line_alone(classes, queue.servers) - _line_alone(above, queue.servers)
    rates = Rates(queue)
    _, all_busy = free_or_all_busy(rates)
    clearing = rates.service * rates.servers
    if rates.patience is not None:
        return all_busy * (_line_when_busy(classes, clearing) - _line_when_busy(above, clearing))
    # In Cobham's formula the difference has been taken already.
    loads = poisson_rates(classes) / clearing
    return all_busy * loads[-1] / ((1 - loads[:-1].sum()) * (1 - loads.sum()))


def _together(classes: Sequence[CustomerClass]) -> Poisson:
    """Return the arrivals of these classes as one stream."""
    return Poisson(float(poisson_rates(classes).sum().value))


def _line_alone(classes: Sequence[CustomerClass], servers: int) -> Bounded:
    """Return the mean line of these classes if they have the servers to themselves."""
    if not classes:
        return Bounded(0)
    alone = Queue(_together(classes), classes[0].service, servers)
    return census_of(Rates(alone)).distribution_of(in_queue).moment(1)


def _line_when_busy(classes: Sequence[CustomerClass], clearing: Bounded) -> Bounded:
    """Return the mean line of these impatient classes, given that every server is busy."""
    if not classes:
        return Bounded(0)
    service = Exponential(rate=float(clearing.value))
    census = census_of(Rates(Queue(_together(classes), service, patience=classes[0].patience)))
    return census.distribution_of(in_queue).moment(1) / census.at_work.moment(1)
