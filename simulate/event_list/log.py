"""The log of a path: a record for each thing that happens to a customer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# These are the kinds of record. A service that resumes has a STARTS of its own.
ENTERS, BLOCKED, STARTS, INTERRUPTED, SERVED, ABANDONS = range(6)
KINDS = 6

# `elapsed` is the time since the last record. `service` is the customer's whole service time, and
# `wait` is its wait so far. `group` is the place of its class.
RECORD = np.dtype(
    [("elapsed", "f8"), ("service", "f8"), ("wait", "f8"), ("group", "u4"), ("kind", "u4")],
    align=True,
)

Log = NDArray[Any]
Path = Iterator[Log]  # Each block is valid only until the next one is asked for.

# Events at one instant happen in this order: the customers of `start` and members with no think
# time enter, services end, a vacation or a setup ends, customers abandon, and customers arrive.
# Services and patience end in the order in which their customers came, and arrivals come in the
# order of their classes. Each event is carried out in full before the next, so a freed server takes
# its next customer at once.
PRESENT, COMPLETION, PAUSE_END, ABANDONMENT, ARRIVAL = range(1, 6)
PER_KIND = 2**56  # An event's rank is its kind times this, plus its order within the kind.
