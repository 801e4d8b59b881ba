"""A station as a SimPy model, with a process for each customer.

It is written to be read, as the definition of each option. It shares no logic with the compiled
engine, which it checks.
"""

import math
from collections.abc import Generator
from itertools import chain, count
from typing import Any

import numpy as np
import simpy

from ...models import Population, Queue
from ...models.quantities import Quantity
from . import log
from .draws import Draws, Input, Role
from .steady_state import SteadyStation

REPORT_EVERY = 2048  # the records in each block of the log

Process = Generator[simpy.Event, None, None]


class Timer(simpy.Event):
    """A timeout that takes its turn among the events of one instant, by its kind and its order."""

    def __init__(self, env: simpy.Environment, delay: float, kind: int, order: int = 0) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        rank: Any = kind * log.PER_KIND + order
        env.schedule(self, rank, delay)


class Customer:
    """One visit. Its `speed` is 1 in service, 0 in the line, and in between on a shared server."""

    def __init__(
        self, env: simpy.Environment, number: int, place: int, service: float, patience: float
    ) -> None:
        self.env, self.process = env, env.active_process
        self.number, self.place, self.service = number, place, service
        self.deadline = env.now + patience
        self.speed = self.wait = 0.0
        self._remaining, self._since = service, env.now

    @property
    def remaining(self) -> float:
        """The service that is still owed."""
        return max(self._remaining - self.speed * (self.env.now - self._since), 0)

    def set_speed(self, speed: float) -> None:
        """Go on at this speed. The time since the last change was service, or else it was wait."""
        self.wait += (1 - self.speed) * (self.env.now - self._since)
        self._remaining, self._since = self.remaining, self.env.now
        self.speed = speed
        if speed:
            self.deadline = math.inf  # Patience ends for good once the service has begun.
        if self.process and self.process is not self.env.active_process:
            self.process.interrupt()

    def stay(self) -> Process:
        """Stay until the service is complete or the patience is over, whatever the speed does."""
        while True:
            try:
                if self.speed:
                    yield Timer(self.env, self.remaining / self.speed, log.COMPLETION, self.number)
                elif self.deadline < math.inf:
                    patience = self.deadline - self.env.now
                    yield Timer(self.env, patience, log.ABANDONMENT, self.number)
                else:
                    yield self.env.event()
            except simpy.Interrupt:
                continue
            return


# The customers of the lowest rank are served first. Random order has no ranks.
RANKS = {
    "fcfs": lambda customer: (0, customer.number),
    "ps": lambda customer: (0, customer.number),
    "lcfs": lambda customer: (0, -customer.number),
    "preemptive_lcfs": lambda customer: (0, -customer.number),
    "priority": lambda customer: (customer.place, customer.number),
    "preemptive_priority": lambda customer: (customer.place, customer.number),
    "sjf": lambda customer: (customer.service, customer.number),
    "srpt": lambda customer: (customer.remaining, customer.number),
}


class Station:
    """The servers, their line and the sources of their customers."""

    def __init__(self, queue: Queue, draws: Draws) -> None:
        self.env, self.queue = simpy.Environment(), queue
        self.draws = {key: chain.from_iterable(map(np.ndarray.tolist, draws[key])) for key in draws}
        self.numbers = count()
        self.waiting: list[Customer] = []
        self.serving: list[Customer] = []
        self.records: list[tuple[float, float, float, int, int]] = []
        self.last_record = 0.0
        self.is_ready = True  # This is false while the server is away, off or starting up.
        self.someone_enters, self.empties = self.env.event(), self.env.event()
        if queue.vacation or queue.setup:
            self.env.process(self.pause_when_empty())
        for place, each in enumerate(queue.classes):
            for _ in range(each.start):
                self.env.process(self.be_present(place))
            if isinstance(each.arrivals, Population):
                for _ in range(each.arrivals.n - each.start):
                    self.env.process(self.think_and_visit(place))
            else:
                self.env.process(self.send_arrivals(place))

    def draw(self, role: Role, place: int = 0) -> float:
        """Return the next draw of an input. A class with no patience waits for ever."""
        key = Input(role, place)
        return next(self.draws[key]) if key in self.draws else math.inf

    def note(self, kind: int, customer: Customer) -> None:
        """Add a record to the log."""
        elapsed, self.last_record = self.env.now - self.last_record, self.env.now
        self.records.append((elapsed, customer.service, customer.wait, customer.place, kind))

    @property
    def present(self) -> int:
        """The number of customers in the system."""
        return len(self.waiting) + len(self.serving)

    def send_arrivals(self, place: int) -> Process:
        """Bring in the customers of an arrival process."""
        while True:
            yield Timer(self.env, self.draw(Role.GAP, place), log.ARRIVAL, place)
            self.env.process(self.visit(place))

    def think_and_visit(self, place: int) -> Process:
        """Be a member of a population."""
        kind = log.PRESENT if self.queue.classes[place].returns_at_once else log.ARRIVAL
        while True:
            yield Timer(self.env, self.draw(Role.GAP, place), kind, place)
            yield from self.visit(place)

    def be_present(self, place: int) -> Process:
        """Be one of the customers of `start`."""
        yield Timer(self.env, 0, log.PRESENT, place)
        yield from self.visit(place)
        if isinstance(self.queue.classes[place].arrivals, Population):
            yield from self.think_and_visit(place)

    def visit(self, place: int) -> Process:
        """Take one customer from its arrival to its fate."""
        service, patience = self.draw(Role.SERVICE, place), self.draw(Role.PATIENCE, place)
        customer = Customer(self.env, next(self.numbers), place, service, patience)
        if self.present == self.queue.capacity:
            self.note(log.BLOCKED, customer)
            return
        self.note(log.ENTERS, customer)
        self.waiting.append(customer)
        if not self.someone_enters.triggered:
            self.someone_enters.succeed()
        self.assign_servers()
        yield from customer.stay()
        is_served = customer.speed > 0
        customer.set_speed(0)
        if is_served:
            self.serving.remove(customer)
        else:
            self.take_from_line(customer)
        self.note(log.SERVED if is_served else log.ABANDONS, customer)
        self.assign_servers()
        if not self.present and not self.empties.triggered:
            self.empties.succeed()

    def take_from_line(self, customer: Customer) -> None:
        """Fill the customer's place with the last in the list, whose order is otherwise unused."""
        self.waiting[self.waiting.index(customer)] = self.waiting[-1]
        self.waiting.pop()

    def assign_servers(self) -> None:
        """Give the servers to those whom the discipline puts first."""
        discipline, servers = self.queue.discipline, self.queue.servers
        rank = RANKS.get(discipline)
        while self.is_ready and self.waiting:
            has_room = len(self.serving) < servers or discipline == "ps"
            if not (has_room or discipline.interrupts):
                break
            if rank is None:
                first = self.waiting[int(self.draw(Role.CHOICE) * len(self.waiting))]
            else:
                first = min(self.waiting, key=rank)
                if not (has_room or self.interrupt_for(first, rank)):
                    break
            self.take_from_line(first)
            self.serving.append(first)
            first.set_speed(1)
            self.note(log.STARTS, first)
        if discipline == "ps":
            for each in self.serving:
                each.set_speed(min(1, servers / len(self.serving)))

    def interrupt_for(self, first: Customer, rank: Any) -> bool:
        """Send the worst in service back to the line if `first` goes before it, and say if so."""
        worst = max(self.serving, key=rank)
        if rank(worst) < rank(first):
            return False
        self.serving.remove(worst)
        self.waiting.append(worst)
        worst.set_speed(0)
        self.note(log.INTERRUPTED, worst)
        return True

    def pause_when_empty(self) -> Process:
        """Be a server who takes vacations, or needs a setup, or both."""
        self.is_ready = any(each.start for each in self.queue.classes)
        while True:
            if self.is_ready:
                self.empties = self.env.event()
                yield self.empties
                self.is_ready = False
            while not self.present:
                if self.queue.vacation:
                    yield Timer(self.env, self.draw(Role.VACATION), log.PAUSE_END)
                else:
                    self.someone_enters = self.env.event()
                    yield self.someone_enters
            if self.queue.setup:
                # The setup is dropped if all who wait for it abandon.
                self.empties = self.env.event()
                yield Timer(self.env, self.draw(Role.SETUP), log.PAUSE_END) | self.empties
            self.is_ready = self.present > 0
            self.assign_servers()


def path(
    queue: Queue, draws: Draws, ticks: float | None = None, notes_starts: bool = True
) -> log.Path:
    """Yield the log that the draws give, block by block. It always notes the starts."""
    station = Station(queue, draws)
    while True:
        while len(station.records) < REPORT_EVERY:
            station.env.step()
        yield np.array(station.records, log.RECORD)
        station.records.clear()


def source(queue: Queue, quantity: Quantity) -> SteadyStation:
    """Return the simulation of a steady-state quantity. SimPy's clock runs on through a chunk."""
    return SteadyStation(queue, quantity, path, clock_restarts=False)
