"""The compiled engine's path: it runs the events, and supplies them with draws and memory."""

from ...models import Queue
from . import events, log
from .draws import Draws, shortest_mean
from .world import RECORDS, first_world, refill, with_room

HORIZON = 2**20  # The clock restarts after this many times the shortest mean of the model.
MOST_SLOTS = 2**22


def path(
    queue: Queue, draws: Draws, ticks: float | None = None, notes_starts: bool = True
) -> log.Path:
    """Yield the log that the draws give, block by block. Memory grows with the customers present.

    The path ends if they become too many to hold. `ticks` is that of the draws. A reader that has
    no use for the STARTS records gets on faster without `notes_starts`.
    """
    horizon = HORIZON * shortest_mean(queue) * (ticks or 1)
    world = first_world(queue, draws, horizon, notes_starts)
    most_slots = MOST_SLOTS + len(world.customers)
    blocks = list(draws.values())
    while len((world := with_room(world)).customers) <= most_slots:
        refill(world, blocks)
        events.run(world)
        if (records := world.clock["records"][0]) >= RECORDS:
            yield world.log[:records]
            world.clock["records"] = 0
