"""The times of the first class in Erlang A with priorities that do not interrupt.

Once every server is busy, the first class waits as it would alone. The other classes change only
the probability of that.
"""

from ....models import Queue
from ....models.random_variables import Observable
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from .in_order import time_of
from .offered_wait import OfferedWait
from .orders import free_or_all_busy
from .rates import Rates


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of the first class's wait or sojourn."""
    offered = OfferedWait(Rates(queue.with_classes(queue.classes[:1])))
    free, offered.delayed = free_or_all_busy(Rates(queue))
    offered.immediate = Bounded.join([free])
    return time_of(offered, observable)
