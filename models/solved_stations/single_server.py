"""What is solved of M/G/1 with priorities, another order of service, vacations or a setup."""

from ..coverage import ANY_CLASSES, ANY_SETUP, ANY_VACATION, COUNTS, DISCIPLINES, M_G_1, TIMES
from ..features import Feature

_NUMBERS = Feature.IN_SYSTEM, Feature.IN_QUEUE, Feature.LEFT_BEHIND

# One server with Poisson classes and any service, with or without pauses, in order of arrival.
_ONE_SERVER = M_G_1.without(Feature.BLOCKED).plus(
    *ANY_CLASSES, *ANY_VACATION, *ANY_SETUP, Feature.FIRST_CUSTOMERS, Feature.GIVEN
)
_ANY_ORDER = _ONE_SERVER.without(*TIMES, *COUNTS, Feature.OF, Feature.GIVEN).plus(*DISCIPLINES)
_BLIND_COUNTS = _ONE_SERVER.without(*TIMES).plus(Feature.LCFS, Feature.RANDOM)

TAKACS_EQUATION = (_ANY_ORDER.needing(Feature.BUSY_PERIOD),)
DELAY_CYCLES = (
    _ONE_SERVER.needing(Feature.PRIORITY),
    _ONE_SERVER.needing(Feature.PREEMPTIVE_PRIORITY),
    _ONE_SERVER.without(*_NUMBERS).needing(Feature.LCFS),
    _ONE_SERVER.needing(Feature.PREEMPTIVE_LCFS),
)
RANDOM_ORDER = (_ONE_SERVER.without(*_NUMBERS).needing(Feature.RANDOM),)
DECOMPOSITION = tuple(
    family.needing(pause)
    for family in (_ONE_SERVER, _BLIND_COUNTS, _ANY_ORDER.plus(Feature.WORKLOAD))
    for pause in (Feature.VACATION, Feature.SETUP)
)

FAMILIES = *TAKACS_EQUATION, *DECOMPOSITION, *DELAY_CYCLES, *RANDOM_ORDER
