"""Means from other means: Little's law L = λ·W, and Brumelle's formula for the workload."""

from functools import partial

from ....models import Queue, Unsupported, in_queue, in_system, sojourn, wait, workload
from ....models.random_variables import Observable
from ....models.stations.observables import busy, throughput
from ...numerics.bounded import Bounded
from ...solved_distribution import INFINITE, SolvedDistribution, moment_of
from ..conditions import WAIT_COMES_FIRST, are_alike, empties, for_same_class
from ..derived import MeanOnly
from .asked import Asked, first_that_answers, is_infinite, mean_of, typical_value
from .flow_balance import admitted_rate

_TIMES = wait, sojourn
_WITH_SERVICE = in_system, sojourn
# These are the sources of each mean. Those that need no subtraction come first.
_SOURCES = {
    wait: (in_queue, in_system, sojourn),
    sojourn: (in_system, in_queue, wait),
    in_queue: (wait, in_system, sojourn),
    in_system: (in_queue, sojourn, wait),
}


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the mean of a time, a count or the workload, from any other of those means."""
    if not (queue.discipline.passes_nobody_over or empties(queue)):
        raise Unsupported()  # One who stays for ever is in the counts, and never in the times.
    if observable.plain is workload:
        mean = _mean_workload(queue, observable)
    else:
        sources = _SOURCES[observable.plain]
        mean = first_that_answers(*(partial(_from, each, queue, observable) for each in sources))
    return MeanOnly(mean, typical_value(queue, observable))


def _from(source: Observable, queue: Queue, observable: Observable) -> Bounded:
    """Return the observable's mean from that of `source`, by way of the mean counts."""
    mean = Asked(queue, for_same_class(source, observable), without="little").moment(1)
    if is_infinite(mean):
        return INFINITE
    if source in _TIMES:
        mean *= admitted_rate(queue, observable)
    if (source in _WITH_SERVICE) != (observable.plain in _WITH_SERVICE):
        in_service = mean_of(queue, for_same_class(busy, observable))
        mean += -in_service if source in _WITH_SERVICE else in_service
    return mean / admitted_rate(queue, observable) if observable.plain in _TIMES else mean


def _mean_workload(queue: Queue, observable: Observable) -> Bounded:
    """Return the whole services of those who wait, plus what is left of those under way."""
    services = [each.service for each in queue.classes_asked(observable)]
    if queue.discipline not in WAIT_COMES_FIRST or not are_alike(services):
        raise Unsupported()
    waiting = mean_of(queue, for_same_class(in_queue, observable))
    completions = mean_of(queue, for_same_class(throughput, observable))
    if is_infinite(waiting) or services[0].tail_index <= 2:
        return INFINITE
    return waiting * moment_of(services[0], 1) + completions * moment_of(services[0], 2) / 2
