"""The compiled engine: the steady state of a station, along the path that its events give."""

from ...models import Queue
from ...models.quantities import Quantity
from .driver import path
from .steady_state import SteadyStation


def source(queue: Queue, quantity: Quantity) -> SteadyStation:
    """Return the simulation of a steady-state quantity."""
    return SteadyStation(queue, quantity, path, clock_restarts=True)
