"""The tables that hold a compiled simulation, and how they are built and grow.

Whatever has a timer has a slot in `customers`: a customer, a member who is thinking, the next
arrival of each process, and each station. The tables have a row for each station, and for each
group, which is one class at one station. A `Queue` has one station.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...models import Population, Queue
from ...models.arguments import Array
from ...models.stations.options import Discipline
from . import heaps, log
from .draws import BLOCK, Draws, Input, Role
from .heaps import NOWHERE, Places, Table

RECORDS = 2**15  # about how many records are in each block of the log
NO_DRAWS = 2**32 - 1  # in place of the number of an input that the model does not have
# These are the numbers of the two heaps of timers. Arrivals have their own, which is often tiny.
AGENDA, ARRIVALS = range(2)
SPARE_SLOTS = 64

# A server is ready to serve, away on vacation, switched off, or starting up.
READY, AWAY, OFF, STARTING = range(4)
# A line is ranked by arrival, by arrival in reverse, by class, by the service owed, or not at all.
BY_ARRIVAL, NEWEST_FIRST, BY_CLASS, BY_SIZE, AT_RANDOM = range(5)
_ORDERS = {
    Discipline.FCFS: BY_ARRIVAL,
    Discipline.PS: BY_ARRIVAL,
    Discipline.LCFS: NEWEST_FIRST,
    Discipline.PREEMPTIVE_LCFS: NEWEST_FIRST,
    Discipline.PRIORITY: BY_CLASS,
    Discipline.PREEMPTIVE_PRIORITY: BY_CLASS,
    Discipline.SJF: BY_SIZE,
    Discipline.SRPT: BY_SIZE,
    Discipline.RANDOM: AT_RANDOM,
}


def _row(times: str, indices: str, totals: str = "") -> np.dtype[Any]:
    """Return the type of a table's row, whose fields are doubles, and small and large integers."""
    kinds = {"f8": times, "i8": totals, "u4": indices}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


# The clock restarts from 0 once `now` passes `horizon`, so that it loses no digits. `elapsed` is
# the time since the last of the log's `records`. `free` counts the free slots.
CLOCK = _row("now horizon elapsed", "records free notes_starts needs_driver", "arrivals")
# `line` and `in_service` are the numbers of heaps, and `vacations`, `setups` and `choices` those of
# inputs. Under processor sharing everybody in service has been `given` the same service and has
# `lost` the same time, as of the time `updated`.
STATION = _row(
    "servers capacity given lost updated",
    "slot order interrupts shares status present serving line in_service vacations setups choices",
)
# `priority` is the place of the class. `gaps`, `services` and `patiences` are numbers of inputs.
# `rank` places an arrival among the events of its instant.
GROUP = _row("", "station priority is_closed gaps services patiences", "rank")
# `since` is when the customer joined the line or, under sharing, the station's `lost` at its start.
CUSTOMER = _row("service remaining wait since", "group is_source", "number")
# An input has `size` draws in its row of `draws`, of which `used` have been taken.
INPUT = _row("", "used size")


class World(NamedTuple):
    """All that changes in a simulation. The timers and the lines have their own `places`."""

    clock: Table
    stations: Table
    groups: Table
    customers: Table
    free_slots: Places
    heaps: Table
    entries: Table
    timer_places: Places
    line_places: Places
    inputs: Table
    draws: Array
    log: Table


def _table(row: np.dtype[Any], rows: list[dict[str, Any]]) -> Table:
    """Return a table with these rows. A field that a row leaves out is 0."""
    return np.array([tuple(each.get(name, 0) for name in row.names or ()) for each in rows], row)


def first_world(queue: Queue, draws: Draws, horizon: float, notes_starts: bool) -> World:
    """Return the world at time 0."""
    numbers = {key: number for number, key in enumerate(draws)}

    def input_of(role: Role, place: int = 0) -> int:
        return numbers.get(Input(role, place), NO_DRAWS)

    status = READY
    if not any(each.start for each in queue.classes) and (queue.vacation or queue.setup):
        status = AWAY if queue.vacation else OFF
    station = {
        "servers": queue.servers,
        "capacity": queue.capacity or math.inf,
        "slot": 0,
        "order": _ORDERS[queue.discipline],
        "interrupts": queue.discipline.interrupts,
        "shares": queue.discipline is Discipline.PS,
        "status": status,
        "line": 2,
        "in_service": 3,
        "vacations": input_of(Role.VACATION),
        "setups": input_of(Role.SETUP),
        "choices": input_of(Role.CHOICE),
    }
    groups = [
        {
            "priority": place,
            "rank": (log.PRESENT if each.returns_at_once else log.ARRIVAL) * log.PER_KIND + place,
            "is_closed": isinstance(each.arrivals, Population),
            "gaps": input_of(Role.GAP, place),
            "services": input_of(Role.SERVICE, place),
            "patiences": input_of(Role.PATIENCE, place),
        }
        for place, each in enumerate(queue.classes)
    ]
    nothing = np.empty(0, np.uint32)
    world = World(
        clock=_table(CLOCK, [{"horizon": horizon, "notes_starts": notes_starts}]),
        stations=_table(STATION, [station]),
        groups=_table(GROUP, groups),
        customers=np.zeros(1, CUSTOMER),
        free_slots=nothing,
        heaps=np.zeros(4, heaps.HEAP),
        entries=np.zeros(0, heaps.ENTRY),
        timer_places=nothing,
        line_places=nothing,
        inputs=np.zeros(len(draws), INPUT),
        draws=np.empty((len(draws), BLOCK)),
        log=np.empty(0, log.RECORD),
    )
    return _with_first_timers(world, queue, list(draws.values()))


def _with_first_timers(world: World, queue: Queue, blocks: list[Iterator[Array]]) -> World:
    """Return the world with a slot and a timer for each who starts, thinks or is next to arrive."""
    slots, timers = [world.customers], []
    for place, (each, group) in enumerate(zip(queue.classes, world.groups, strict=True)):
        coming = int(each.members) - each.start if group["is_closed"] else 1
        own = np.zeros(each.start + coming, CUSTOMER)
        own["group"] = place
        own["is_source"][each.start :] = not group["is_closed"]
        ranks = [log.PRESENT * log.PER_KIND + place, group["rank"]]
        due = np.zeros(len(own), heaps.ENTRY)
        due["key"][each.start :] = abs(_take(world, blocks, group["gaps"], coming)).view(np.int64)
        due["tie"] = np.repeat(ranks, [each.start, coming])
        due["item"] = sum(map(len, slots)) + np.arange(len(own))
        slots.append(own)
        timers.append(due)
    customers = np.concatenate(slots, dtype=CUSTOMER)
    arrivals = np.sort(np.concatenate(timers, dtype=heaps.ENTRY))  # A sorted list is a heap.
    world.heaps[ARRIVALS] = 0, len(arrivals)
    timer_places, line_places = np.full((2, len(customers)), NOWHERE, np.uint32)
    timer_places[arrivals["item"]] = np.arange(len(arrivals))
    # A server who is away comes back at time 0, finds nobody, and takes its first vacation.
    away = world.stations["slot"][world.stations["status"] == AWAY]
    returns = np.array([(0, log.PAUSE_END * log.PER_KIND, slot) for slot in away], heaps.ENTRY)
    world.heaps[AGENDA] = len(arrivals), len(returns)
    timer_places[away] = np.arange(len(away))
    return world._replace(
        customers=customers,
        entries=np.concatenate([arrivals, returns], dtype=heaps.ENTRY),
        timer_places=timer_places,
        line_places=line_places,
    )


def _take(world: World, blocks: list[Iterator[Array]], number: int, count: int) -> Array:
    """Return the next draws of one input."""
    taken = np.empty(0)
    while len(taken) < count:
        refill(world, blocks)
        used, size = world.inputs[number].tolist()
        more = world.draws[number, used : min(size, used + count - len(taken))]
        world.inputs["used"][number] += len(more)
        taken = np.append(taken, more)
    return taken


def refill(world: World, blocks: list[Iterator[Array]]) -> None:
    """Give each input that has run out its next block of draws."""
    for number in np.flatnonzero(world.inputs["used"] == world.inputs["size"]):
        block = next(blocks[number])
        world.draws[number, : len(block)] = block
        world.inputs[number] = 0, len(block)


def with_room(world: World) -> World:
    """Return the world with a free slot, and with room in every table for all its slots."""
    if world.clock["free"][0]:
        return world
    old = len(world.customers)
    more = max(old // 2, SPARE_SLOTS)
    world.clock["free"] = more
    unplaced = np.full(more, NOWHERE, np.uint32)
    # One event may start every service at once, when a shared server comes back.
    records = np.empty(RECORDS + old + more + SPARE_SLOTS, log.RECORD)
    records[: len(world.log)] = world.log
    return world._replace(
        customers=np.concatenate([world.customers, np.zeros(more, CUSTOMER)], dtype=CUSTOMER),
        free_slots=np.arange(old + more, dtype=np.uint32)[::-1].copy(),
        entries=heaps.with_room(world.entries, world.heaps, old + more),
        timer_places=np.append(world.timer_places, unplaced),
        line_places=np.append(world.line_places, unplaced),
        log=records,
    )
