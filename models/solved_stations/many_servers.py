"""What is solved of exponential servers with abandonment or priorities, and of populations."""

import math
from collections.abc import Sequence

from ..coverage import (
    ANY_CLASSES,
    ANY_PATIENCE,
    ANY_POPULATION,
    ANY_SERVICE,
    FATES,
    M_M_C_K,
    POINTWISE,
    WORK_DONE,
    Coverage,
)
from ..distributions import Distribution
from ..features import Feature
from ..piecewise import EPS
from ..quantities import E, P, Quantity
from ..queue import Queue
from ..stations.options import Discipline, most_present
from ..stations.population import Population


def _have_one_mean(times: Sequence[Distribution | None]) -> bool:
    """Whether the means are equal but for rounding. None counts as an infinite mean."""
    means = [math.inf if each is None else each.mean for each in times]
    return math.isclose(min(means), max(means), rel_tol=2 * EPS)


def _is_one_stream(queue: Queue, quantity: Quantity) -> bool:
    """Whether there is one class, or the question is about the total of like Poisson classes."""
    if len(queue.classes) == 1:
        return True
    patiences = [each.patience for each in queue.classes]
    is_memoryless = all(each is not None and each.is_exponential for each in patiences)
    return (
        not quantity.observable.of_names
        and Feature.POPULATION not in queue.features
        and _have_one_mean([each.service for each in queue.classes])
        and (len(set(patiences)) == 1 or (is_memoryless and _have_one_mean(patiences)))
    )


def _thinks_for_no_time(queue: Queue) -> bool:
    """Whether a member may come back at the instant when it leaves."""
    source = queue.classes[0].arrivals
    return isinstance(source, Population) and source.think.cdf(0) > 0


def _may_wait_for_ever(queue: Queue, quantity: Quantity) -> bool:
    """Whether a time is asked for, and members who come back at once always overtake the others.

    Those who are never served count in `in_system` but have no wait, so Little's law fails.
    """
    is_newest_first = queue.discipline in (Discipline.LCFS, Discipline.PREEMPTIVE_LCFS)
    is_endless = Feature.NO_THINKING in queue.features and Feature.PATIENCE not in queue.features
    return is_newest_first and is_endless and quantity.observable.name in _CUSTOMER_TIMES


def _is_birth_and_death(queue: Queue, quantity: Quantity) -> bool:
    """Whether the number present has the steady state of a birth-and-death process."""
    if quantity.observable.name == Feature.BUSY_PERIOD and _thinks_for_no_time(queue):
        return False
    # A customer who has been interrupted waits without abandoning.
    is_sheltered = queue.discipline.interrupts and Feature.PATIENCE in queue.features
    is_irregular = is_sheltered or _may_wait_for_ever(queue, quantity)
    return _is_one_stream(queue, quantity) and not is_irregular


def _is_insensitive(queue: Queue, quantity: Quantity) -> bool:
    """Whether a population's counts depend on the service and think times only by their means."""
    only = queue.classes[0]
    if not (isinstance(only.arrivals, Population) and _is_birth_and_death(queue, quantity)):
        return False
    if only.service.is_discrete and only.arrivals.think.is_discrete:
        # The members may stay in step for ever, which spares only the means of those who are alone.
        is_time_average = quantity.observable.name not in (Feature.LEFT_BEHIND, Feature.BUSY_PERIOD)
        is_mean = is_time_average and quantity == E(quantity.observable)
        return only.members == 1 or (is_mean and only.members <= queue.servers)
    is_stack = queue.discipline is Discipline.PREEMPTIVE_LCFS and queue.servers == 1
    return is_stack or queue.discipline is Discipline.PS or most_present(queue) <= queue.servers


def _is_served_in_order(queue: Queue, quantity: Quantity) -> bool:
    """Whether one stream is served in order of arrival. A single class has no priorities."""
    if queue.discipline.ranks_by_class and len(queue.classes) > 1:
        return False
    if quantity.observable.name == Feature.BUSY_PERIOD and _thinks_for_no_time(queue):
        return False
    has_general_patience = not queue.features.isdisjoint(_NOT_EXPONENTIAL_PATIENCE)
    has_general_thinking = not queue.features.isdisjoint(_NOT_EXPONENTIAL_THINKING)
    return _is_one_stream(queue, quantity) and not (has_general_patience and has_general_thinking)


def _has_one_rate(queue: Queue, quantity: Quantity) -> bool:
    """Whether the classes that bear on the question have the same mean service and patience."""
    classes, place = queue.classes, queue.class_asked(quantity.observable)
    if queue.discipline.interrupts and place is not None:
        classes = classes[: place + 1]
    services, patiences = zip(*((each.service, each.patience) for each in classes), strict=True)
    return _have_one_mean(services) and _have_one_mean(patiences)


def _is_first_class(queue: Queue, quantity: Quantity) -> bool:
    """Whether the question is about the first of classes that differ only in their priority."""
    return queue.class_asked(quantity.observable) == 0 and _has_one_rate(queue, quantity)


def _is_one_population(queue: Queue, quantity: Quantity) -> bool:
    """Whether there is one class, whose members are all served and leave one at a time."""
    only, observable = queue.classes[0], quantity.observable
    if only.returns_at_once and only.service.cdf(0) > 0:
        # Several members may leave in one instant, before any of them has come back.
        is_beyond_mean = observable.name in _CUSTOMER_TIMES and quantity != E(observable)
        if is_beyond_mean or observable.name == Feature.LEFT_BEHIND:
            return False
    return len(queue.classes) == 1 and not _may_wait_for_ever(queue, quantity)


def _needs_no_convolution(queue: Queue, quantity: Quantity) -> bool:
    """Whether there is one class, and its service time is fixed or the question is about 0."""
    service = queue.classes[0].service
    is_fixed = service.is_discrete and len(service.atoms[0]) == 1
    is_about_waiting = isinstance(quantity, P) and quantity.observable.name == Feature.WAIT
    return len(queue.classes) == 1 and (
        is_fixed or (is_about_waiting and not quantity.points.any())
    )


_NOT_EXPONENTIAL_PATIENCE = Feature.PHASE_TYPE_PATIENCE, Feature.GENERAL_PATIENCE
_NOT_EXPONENTIAL_THINKING = Feature.PHASE_TYPE_THINKING, Feature.GENERAL_THINKING
_PRIORITIES = Feature.PRIORITY, Feature.PREEMPTIVE_PRIORITY
_BLIND_ORDERS = Feature.LCFS, Feature.RANDOM, *_PRIORITIES, Feature.PREEMPTIVE_LCFS, Feature.PS
_CUSTOMER_TIMES = Feature.WAIT, Feature.SOJOURN
_BEYOND_MEANS = Feature.VARIANCE, Feature.TRANSFORM, *POINTWISE
_ONE_STREAM = "one class, or the total of Poisson classes with the same service and patience"

_EXPONENTIAL_SERVERS = M_M_C_K.plus(
    *ANY_CLASSES, Feature.PATIENCE_BY_CLASS, *FATES, *WORK_DONE, Feature.BUSY_PERIOD, Feature.GIVEN
)
_ERLANG_A = _EXPONENTIAL_SERVERS.plus(*_BLIND_ORDERS, Feature.PATIENCE).only_if(
    f"{_ONE_STREAM}, and no patience if services are interrupted", _is_birth_and_death
)
_ENGSET = _ERLANG_A.plus(*ANY_POPULATION, Feature.INFINITE_SERVERS).needing(Feature.POPULATION)
_INSENSITIVE_ENGSET = (
    _ENGSET.plus(*ANY_SERVICE, *ANY_PATIENCE, Feature.SJF, Feature.SRPT)
    .without(Feature.WORKLOAD)
    .only_if(
        "one Population that never waits, shares the servers or interrupts a single one, and "
        "service or think times that are not discrete",
        _is_insensitive,
    )
)
_IN_ORDER = _EXPONENTIAL_SERVERS.plus(*ANY_PATIENCE, *ANY_POPULATION, *_PRIORITIES).only_if(
    f"{_ONE_STREAM}, in order of arrival, and exponential patience or think times",
    _is_served_in_order,
)
_LINE_LENGTHS = Feature.IN_SYSTEM, Feature.IN_QUEUE, Feature.LEFT_BEHIND, Feature.WORKLOAD
_OFFERED_WAIT = _IN_ORDER.without(Feature.LEFT_BEHIND, Feature.WORKLOAD)
_MEAN_LINE = _OFFERED_WAIT.without(*_CUSTOMER_TIMES, *FATES, *WORK_DONE, *_BEYOND_MEANS)
_IMPATIENT_LINE = _IN_ORDER.without(*_CUSTOMER_TIMES, *WORK_DONE, Feature.BUSY_PERIOD)

_ONE_RATE = "one service rate for all classes, and one rate of abandonment or none"
_M_M_C_CLASSES = (
    _EXPONENTIAL_SERVERS.without(Feature.CAPACITY, Feature.BLOCKED, Feature.BUSY_PERIOD)
    .without(Feature.LEFT_BEHIND, Feature.WORKLOAD)
    .only_if(_ONE_RATE, _has_one_rate)
)
_M_M_C_TIMES = _M_M_C_CLASSES.without(*_LINE_LENGTHS, *FATES, *WORK_DONE)
_CLASS_LINE = _M_M_C_TIMES.without(*_CUSTOMER_TIMES).needing(Feature.IN_QUEUE, Feature.OF)
_CLASS_MEANS = _M_M_C_CLASSES.without(Feature.GIVEN, *_BEYOND_MEANS).needing(Feature.OF)
_IMPATIENT_CLASS_MEANS = _CLASS_MEANS.needing(Feature.PRIORITY).plus(Feature.PATIENCE)
_CLASS_FATES = _IMPATIENT_CLASS_MEANS.without(*_CUSTOMER_TIMES, *_LINE_LENGTHS, *WORK_DONE).plus(
    *_BEYOND_MEANS
)
_FIRST_CLASS = _M_M_C_TIMES.needing(Feature.PRIORITY, Feature.PATIENCE, Feature.OF).only_if(
    f"{_ONE_RATE}, and a question about the first class", _is_first_class
)

_MACHINE_REPAIR = (
    _EXPONENTIAL_SERVERS.without(Feature.SEVERAL_SERVERS, Feature.WORKLOAD)
    .plus(*ANY_SERVICE, Feature.NO_THINKING, Feature.LCFS, Feature.RANDOM, *_PRIORITIES)
    .needing(Feature.POPULATION)
    .only_if(
        "a single class, whose members are all served and leave one at a time", _is_one_population
    )
)
_TAKACS = _MACHINE_REPAIR.without(Feature.CAPACITY, Feature.LEFT_BEHIND, *FATES)
_REPAIR_TIMES = _MACHINE_REPAIR.without(
    *_LINE_LENGTHS, *FATES, *WORK_DONE, Feature.BUSY_PERIOD, Feature.LCFS, Feature.RANDOM
)
_REPAIR_MOMENTS = _REPAIR_TIMES.without(Feature.TRANSFORM, *POINTWISE)
_REPAIR_DISTRIBUTION = _REPAIR_TIMES.without(Feature.NO_THINKING).only_if(
    "a single class, and a fixed service time or the question whether a member waits at all",
    _needs_no_convolution,
)


def _means_of_times(coverage: Coverage) -> tuple[Coverage, Coverage]:
    """The coverage as two: everything about counts and fates, and the means of times."""
    return (
        coverage.without(*_CUSTOMER_TIMES, Feature.BUSY_PERIOD),
        coverage.without(*_LINE_LENGTHS, *FATES, *WORK_DONE, *_BEYOND_MEANS),
    )


ERLANG_A = _means_of_times(_ERLANG_A)
ENGSET = *_means_of_times(_ENGSET), *_means_of_times(_INSENSITIVE_ENGSET)
OFFERED_WAIT = (
    _OFFERED_WAIT.without(*_LINE_LENGTHS, Feature.BUSY_PERIOD),
    _MEAN_LINE,
    _MEAN_LINE.without(Feature.CAPACITY, Feature.POPULATION, Feature.BUSY_PERIOD).plus(
        Feature.VARIANCE
    ),
)
IMPATIENT_LINE = (_IMPATIENT_LINE,)
NESTED_CLASSES = (
    _IMPATIENT_CLASS_MEANS,
    _CLASS_FATES,
    _CLASS_MEANS.needing(Feature.PREEMPTIVE_PRIORITY),
)
FIRST_CLASS = (_FIRST_CLASS,)
EXPONENTIAL_MIXTURE = (
    *(_M_M_C_TIMES.needing(each) for each in (Feature.PRIORITY, Feature.LCFS, Feature.RANDOM)),
    _CLASS_LINE.needing(Feature.PRIORITY),
)
TAKACS = (
    _TAKACS.without(*_BEYOND_MEANS),
    _TAKACS.without(*_CUSTOMER_TIMES, *_LINE_LENGTHS, Feature.BUSY_PERIOD),
)
REPAIR_COUNTS = _means_of_times(_MACHINE_REPAIR)
REPAIR_WAITS = _REPAIR_MOMENTS, _REPAIR_DISTRIBUTION

FAMILIES = (
    *ERLANG_A,
    *ENGSET,
    *OFFERED_WAIT,
    *IMPATIENT_LINE,
    *NESTED_CLASSES,
    *FIRST_CLASS,
    *EXPONENTIAL_MIXTURE,
    *TAKACS,
    *REPAIR_COUNTS,
    *REPAIR_WAITS,
)
