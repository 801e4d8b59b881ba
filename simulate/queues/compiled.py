"""The compiled engine: the steady state of a queue, along the path that its recursions give."""

from ...models import Queue
from ...models.quantities import Quantity
from .path import BLOCK
from .recursions import is_lindley, path
from .steady_state import SteadyQueue


def source(queue: Queue, quantity: Quantity) -> SteadyQueue:
    """Return the simulation of a steady-state quantity. Lindley's recursion needs no clock."""
    return SteadyQueue(queue, quantity, path, clock_span=0 if is_lindley(queue) else BLOCK)
