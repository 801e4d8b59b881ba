"""What is solved by insensitivity or by the sizes of jobs, and where the relations apply."""

from ..coverage import (
    ANY_CLASSES,
    ANY_STATION,
    AVERAGES,
    COUNTS,
    FATES,
    M_G_1,
    M_M_C_K,
    POINTWISE,
    TIMES,
    WORK_DONE,
    Coverage,
)
from ..features import Feature
from ..quantities import E, Quantity
from ..queue import Queue
from ..stations.options import most_present

_OBSERVABLES = (*TIMES, *COUNTS, *FATES, *WORK_DONE, Feature.BUSY_PERIOD)
_BEYOND_MOMENTS = (Feature.TRANSFORM, *POINTWISE)


def _only(coverage: Coverage, *observables: Feature) -> Coverage:
    """The coverage, for these observables and no others."""
    return coverage.without(*_OBSERVABLES).plus(*observables)


def _means(coverage: Coverage) -> Coverage:
    """The coverage, for means alone."""
    return coverage.without(Feature.VARIANCE, *_BEYOND_MOMENTS).only_if(
        "a mean", lambda _, quantity: isinstance(quantity, E) and quantity.k == 1
    )


def _has_no_waiting_room(queue: Queue, quantity: Quantity) -> bool:
    return most_present(queue) <= queue.servers and not (queue.vacation or queue.setup)


def _is_not_plain(queue: Queue, quantity: Quantity) -> bool:
    return not queue.is_plain


_NO_WAITING_ROOM = "a server for everybody who may be present"
_CLASSES_M_G_1 = M_G_1.plus(*ANY_CLASSES)
_SYMMETRIC = _only(_CLASSES_M_G_1.plus(Feature.CAPACITY), *COUNTS)
_SHARING = _SYMMETRIC.plus(Feature.SEVERAL_SERVERS).needing(Feature.PS)
_SYMMETRIC_QUEUES = (
    _SHARING,
    _SYMMETRIC.needing(Feature.PREEMPTIVE_LCFS),
    _SYMMETRIC.plus(Feature.SEVERAL_SERVERS, Feature.INFINITE_SERVERS).only_if(
        _NO_WAITING_ROOM, _has_no_waiting_room
    ),
)
_NO_WAITING = _only(ANY_STATION, Feature.WAIT, Feature.SOJOURN, Feature.IN_QUEUE).only_if(
    _NO_WAITING_ROOM, _has_no_waiting_room
)
_MOMENTS_OF_TIMES = _only(_CLASSES_M_G_1, Feature.WAIT, Feature.SOJOURN).without(*_BEYOND_MOMENTS)
_SHARING_MOMENTS = _MOMENTS_OF_TIMES.needing(Feature.PS).only_if(
    "a mean, a second moment or a variance", lambda _, quantity: quantity.power <= 2
)
_EXPONENTIAL_SHARING = (
    _only(M_M_C_K, Feature.WAIT, Feature.SOJOURN)
    .needing(Feature.PS)
    .only_if(
        "room for more customers than servers", lambda queue, _: queue.capacity != queue.servers
    )
)

NO_WAITING = (_NO_WAITING,)
INSENSITIVITY = (
    *_SYMMETRIC_QUEUES,
    *(_only(each, Feature.WORKLOAD) for each in _SYMMETRIC_QUEUES),
    _only(_SHARING, Feature.BUSY, Feature.UTILISATION).needing(Feature.OF),
)
YASHKOV = (_SHARING_MOMENTS,)
TAGGED_JOB = (_EXPONENTIAL_SHARING,)
PHIPPS = (_MOMENTS_OF_TIMES.needing(Feature.SJF),)
SCHRAGE_MILLER = (_MOMENTS_OF_TIMES.needing(Feature.SRPT),)

FAMILIES = *NO_WAITING, *INSENSITIVITY, *YASHKOV, *TAGGED_JOB, *PHIPPS, *SCHRAGE_MILLER

# A relation hands simpler questions back to `solve`. So its coverage says where it may be tried,
# and it answers only if those questions have answers.
_UNCONDITIONAL = ANY_STATION.without(Feature.GIVEN)
_FLOWS = _means(_only(_UNCONDITIONAL, Feature.BUSY, Feature.THROUGHPUT))
_SERVERS = _only(_UNCONDITIONAL, Feature.BUSY, Feature.UTILISATION)
_BY_LITTLE = _means(_only(_UNCONDITIONAL, *TIMES, Feature.IN_SYSTEM, Feature.IN_QUEUE))
_AT_ZERO = (
    _only(_UNCONDITIONAL, Feature.WAIT, Feature.IN_SYSTEM, Feature.WORKLOAD)
    .without(*AVERAGES, Feature.QUANTILE, Feature.DENSITY)
    .only_if("a comparison with 0", lambda _, quantity: not quantity.points.any())
)
_BY_CLASS = ANY_STATION.needing(Feature.CLASSES).without(Feature.OF)
_ADDITIVE = Feature.IN_SYSTEM, Feature.IN_QUEUE, Feature.WORKLOAD, Feature.BUSY, Feature.THROUGHPUT
# Each has the name of its module. They are tried in this order.
RELATIONS = (
    ("simpler_queue", ANY_STATION),
    ("flow_balance", _only(_UNCONDITIONAL, *FATES)),
    ("flow_balance", _FLOWS),
    ("merged_classes", ANY_STATION.needing(Feature.CLASSES)),
    ("same_as_fcfs", ANY_STATION.without(Feature.WAIT, Feature.SOJOURN)),
    ("sum_over_classes", _means(_only(_BY_CLASS, *_ADDITIVE))),
    ("busy_servers", _SERVERS),
    ("busy_servers", _means(_only(_UNCONDITIONAL, Feature.BUSY_PERIOD))),
    ("own_service", _only(ANY_STATION, Feature.SOJOURN).only_if("an option", _is_not_plain)),
    ("sum_over_classes", _only(_BY_CLASS, Feature.WAIT, Feature.SOJOURN, *FATES)),
    ("little", _BY_LITTLE),
    ("free_server", _AT_ZERO),
)
