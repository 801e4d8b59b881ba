"""The events of the compiled engine. `log` states the order of those at one instant."""

import math
from typing import Any

from ...models.jit import kernel, step
from . import heaps
from .heaps import entry_at, key_of, signed, time_of
from .log import (
    ABANDONMENT,
    ABANDONS,
    BLOCKED,
    COMPLETION,
    ENTERS,
    INTERRUPTED,
    PAUSE_END,
    PER_KIND,
    SERVED,
    STARTS,
)
from .world import (
    AGENDA,
    ARRIVALS,
    AT_RANDOM,
    AWAY,
    BY_CLASS,
    BY_SIZE,
    NEWEST_FIRST,
    NO_DRAWS,
    OFF,
    READY,
    RECORDS,
    STARTING,
    World,
)

NOBODY = heaps.NOWHERE  # It is not negative, so the compiler knows that no slot is.


@kernel(borrows=True, apart=True)
def run(world: World) -> None:
    """Carry out events until the log is full, or the draws of an input or the slots run out."""
    clock = world.clock[0]
    arrivals, agenda = world.heaps[ARRIVALS], world.heaps[AGENDA]
    clock.needs_driver = False
    while not clock.needs_driver and clock.records < RECORDS:
        arrival = entry_at(world.entries, arrivals, 0)
        other = entry_at(world.entries, agenda, 0)
        is_earlier = heaps.precedes(arrival.key, arrival.tie, other.key, other.tie)
        # Each event says who has left, and who has been given a server.
        leaver = starter = NOBODY
        if (agenda.count == 0) | ((arrivals.count > 0) & is_earlier):
            slot = _advance(world, arrival)
            station = _station_of(world, slot)
            leaver, starter = _arrive(world, station, slot)
        else:
            slot = _advance(world, other)
            station = _station_of(world, slot)
            kind = other.tie // PER_KIND
            if kind == COMPLETION:
                leaver = _complete(world, station, slot)
            elif kind == ABANDONMENT:
                leaver = _abandon(world, station, slot)
            else:
                _end_pause(world, station)
        if leaver != NOBODY:
            _leave(world, leaver)
        _assign_servers(world, station, starter)


@step
def _advance(world: World, timer: Any) -> Any:
    """Move the clock on to the timer, and return the timer's slot."""
    clock, now = world.clock[0], time_of(timer.key)
    clock.elapsed += now - clock.now
    clock.now = now
    if now > clock.horizon:
        _restart_clock(world)
    return signed(timer.item)


@step
def _station_of(world: World, slot: int) -> Any:
    return world.stations[world.groups[world.customers[slot].group].station]


@step
def _draw(world: World, number: int) -> float:
    """Return the next draw of an input. No event takes more than one of each."""
    own = world.inputs[number]
    draw = world.draws[number, own.used]
    own.used += 1
    if own.used == own.size:
        world.clock[0].needs_driver = True
    return draw


@step
def _note(world: World, kind: int, customer: Any) -> None:
    """Add a record to the log."""
    clock = world.clock[0]
    record = world.log[clock.records]
    record.elapsed, record.kind, record.group = clock.elapsed, kind, customer.group
    record.service, record.wait = customer.service, customer.wait
    clock.records += 1
    clock.elapsed = 0.0


@step
def _set_timer(world: World, slot: int, delay: float, kind: int, order: int) -> None:
    """Give the slot a timer, in place of any that it has."""
    time, rank = world.clock[0].now + delay, kind * PER_KIND + order
    heaps.put(world.entries, world.timer_places, world.heaps[AGENDA], slot, key_of(time), rank)


@step
def _expect(world: World, slot: int, group: Any) -> None:
    """Set the timer for the next arrival of a process or of a member."""
    time, rank = world.clock[0].now + _draw(world, group.gaps), group.rank
    heaps.put(world.entries, world.timer_places, world.heaps[ARRIVALS], slot, key_of(time), rank)


@step
def _cancel_timer(world: World, slot: int) -> None:
    heaps.remove(world.entries, world.timer_places, world.heaps[AGENDA], slot)


@step
def _rank(world: World, station: Any, customer: Any) -> tuple[int, int]:
    """Return the key and the tie by which the discipline orders its customers."""
    if station.order == BY_CLASS:
        return signed(world.groups[customer.group].priority), customer.number
    if station.order == BY_SIZE:
        return key_of(customer.remaining), customer.number
    if station.order == AT_RANDOM:
        return 0, 0
    return 0, -customer.number if station.order == NEWEST_FIRST else customer.number


@step
def _join_line(world: World, station: Any, slot: int) -> None:
    customer = world.customers[slot]
    customer.since = world.clock[0].now
    key, tie = _rank(world, station, customer)
    heaps.put(world.entries, world.line_places, world.heaps[station.line], slot, key, tie)


@step
def _leave_line(world: World, station: Any, slot: int) -> None:
    customer = world.customers[slot]
    customer.wait += world.clock[0].now - customer.since
    heaps.remove(world.entries, world.line_places, world.heaps[station.line], slot)


@step
def _arrive(world: World, station: Any, slot: int) -> tuple[int, int]:
    """Let a customer in or turn it away. Return who is blocked, and who has a server at once."""
    clock = world.clock[0]
    number = world.customers[slot].group
    group = world.groups[number]
    if world.customers[slot].is_source:
        _expect(world, slot, group)
        clock.free -= 1
        clock.needs_driver |= clock.free == 0
        slot = signed(world.free_slots[clock.free])
    else:
        heaps.remove(world.entries, world.timer_places, world.heaps[ARRIVALS], slot)
    customer = world.customers[slot]
    customer.group, customer.number, customer.wait = number, clock.arrivals, 0.0
    clock.arrivals += 1
    customer.service = customer.remaining = _draw(world, group.services)
    patience = math.inf if group.patiences == NO_DRAWS else _draw(world, group.patiences)
    if station.present >= station.capacity:
        _note(world, BLOCKED, customer)
        return slot, NOBODY
    _note(world, ENTERS, customer)
    station.present += 1
    if station.status == READY:
        if station.serving < station.servers or station.shares:
            return NOBODY, slot
        if station.interrupts and _interrupt_for(world, station, customer):
            return NOBODY, slot
    elif station.status == OFF:
        _begin_setup(world, station)
    _join_line(world, station, slot)
    if patience < math.inf:
        _set_timer(world, slot, patience, ABANDONMENT, customer.number)
    return NOBODY, NOBODY


@step
def _interrupt_for(world: World, station: Any, newcomer: Any) -> bool:
    """Send the worst in service back to the line if the newcomer goes before it, and say if so."""
    in_service = world.heaps[station.in_service]
    slot = entry_at(world.entries, in_service, 0).item
    worst = world.customers[slot]
    worst.remaining = (
        time_of(entry_at(world.entries, world.heaps[AGENDA], world.timer_places[slot]).key)
        - world.clock[0].now
    )
    key, tie = _rank(world, station, newcomer)
    worst_key, worst_tie = _rank(world, station, worst)
    if heaps.precedes(worst_key, worst_tie, key, tie):
        return False
    heaps.remove(world.entries, world.line_places, in_service, slot)
    _cancel_timer(world, slot)
    station.serving -= 1
    _join_line(world, station, slot)
    _note(world, INTERRUPTED, worst)
    return True


@step
def _complete(world: World, station: Any, slot: int) -> int:
    """End a service, and return whose it was. Under sharing, the timer is the station's own."""
    in_service = world.heaps[station.in_service]
    if station.shares:
        _catch_up(world, station)
        first = entry_at(world.entries, in_service, 0)
        slot, station.given = signed(first.item), time_of(first.key)
        world.customers[slot].wait += station.lost - world.customers[slot].since
    heaps.remove(world.entries, world.line_places, in_service, slot)
    station.serving -= 1
    station.present -= 1
    _note(world, SERVED, world.customers[slot])
    return slot


@step
def _abandon(world: World, station: Any, slot: int) -> int:
    """Take out a customer whose patience is over, and return its slot."""
    _leave_line(world, station, slot)
    station.present -= 1
    _note(world, ABANDONS, world.customers[slot])
    return slot


@step
def _leave(world: World, slot: int) -> None:
    """Send a member of a population off to think, and free anybody else's slot."""
    group = world.groups[world.customers[slot].group]
    _cancel_timer(world, slot)
    if group.is_closed:
        _expect(world, slot, group)
    else:
        clock = world.clock[0]
        world.free_slots[clock.free] = slot
        clock.free += 1


@step
def _begin_setup(world: World, station: Any) -> None:
    station.status = STARTING
    _set_timer(world, station.slot, _draw(world, station.setups), PAUSE_END, 0)


@step
def _end_pause(world: World, station: Any) -> None:
    """End a vacation or a setup. If nobody is present, the next vacation follows at once."""
    if station.present and station.status == AWAY and station.setups != NO_DRAWS:
        _begin_setup(world, station)
    else:
        station.status = READY
        _cancel_timer(world, station.slot)


@step
def _assign_servers(world: World, station: Any, starter: int) -> None:
    """Start the `starter`, and those in line for whom there is a server. With nobody, pause."""
    line = world.heaps[station.line]
    while station.status == READY and (station.serving < station.servers or station.shares):
        if starter == NOBODY:
            if line.count == 0:
                break
            place = 0
            if station.order == AT_RANDOM:
                place = int(_draw(world, station.choices) * line.count)
            starter = signed(entry_at(world.entries, line, place).item)
            _leave_line(world, station, starter)
        elif station.order == AT_RANDOM:
            _draw(world, station.choices)  # Every start takes a choice, even from a line of one.
        _start(world, station, starter)
        starter = NOBODY
    if station.shares and station.status == READY:
        _time_next_share(world, station)
    if station.present == 0 and station.status != AWAY:
        if station.vacations != NO_DRAWS:
            station.status = AWAY
            _set_timer(world, station.slot, _draw(world, station.vacations), PAUSE_END, 0)
        elif station.setups != NO_DRAWS:
            station.status = OFF
            _cancel_timer(world, station.slot)


@step
def _start(world: World, station: Any, slot: int) -> None:
    """Begin or resume a service. The timer of the customer's patience goes for good."""
    customer, in_service = world.customers[slot], world.heaps[station.in_service]
    if world.clock[0].notes_starts:
        _note(world, STARTS, customer)
    if station.shares:
        _catch_up(world, station)
        _cancel_timer(world, slot)
        customer.since = station.lost
        done_at = key_of(station.given + customer.remaining)
        heaps.put(world.entries, world.line_places, in_service, slot, done_at, customer.number)
    else:
        _set_timer(world, slot, customer.remaining, COMPLETION, customer.number)
    if station.interrupts:
        # The worst is on top. Services in progress shrink together, so their ends rank them.
        key, tie = _rank(world, station, customer)
        if station.order == BY_SIZE:
            key = key_of(world.clock[0].now + customer.remaining)
        heaps.put(world.entries, world.line_places, in_service, slot, -key, -tie)
    station.serving += 1


@step
def _catch_up(world: World, station: Any) -> None:
    """Bring a shared station's accounts up to the present."""
    elapsed = world.clock[0].now - station.updated
    station.updated = world.clock[0].now
    if station.serving == 0:
        station.given = station.lost = 0.0
    else:
        speed = min(1.0, station.servers / station.serving)
        station.given += speed * elapsed
        station.lost += (1 - speed) * elapsed


@step
def _time_next_share(world: World, station: Any) -> None:
    """Set a shared station's timer for the first service that will end."""
    _catch_up(world, station)
    if station.serving == 0:
        _cancel_timer(world, station.slot)
        return
    first = entry_at(world.entries, world.heaps[station.in_service], 0)
    delay = max(time_of(first.key) - station.given, 0.0) / min(
        1.0, station.servers / station.serving
    )
    _set_timer(world, station.slot, delay, COMPLETION, first.tie)


@kernel(borrows=True)
def _restart_clock(world: World) -> None:
    """Make the present time 0, and a shared station's accounts too."""
    now = world.clock[0].now
    for heap in (AGENDA, ARRIVALS):
        for place in range(world.heaps[heap].count):
            timer = entry_at(world.entries, world.heaps[heap], place)
            timer.key = key_of(time_of(timer.key) - now)
    for number in range(len(world.stations)):
        station = world.stations[number]
        line, in_service = world.heaps[station.line], world.heaps[station.in_service]
        for place in range(line.count):
            world.customers[entry_at(world.entries, line, place).item].since -= now
        for place in range(in_service.count):
            entry = entry_at(world.entries, in_service, place)
            if station.shares:
                entry.key = key_of(max(time_of(entry.key) - station.given, 0.0))
                world.customers[entry.item].since -= station.lost
            elif station.order == BY_SIZE:
                entry.key = -key_of(time_of(-entry.key) - now)
        station.given = station.lost = 0.0
        station.updated -= now
    world.clock[0].now = 0.0
