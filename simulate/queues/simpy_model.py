"""G/G/c/K as a SimPy model: a process for each customer, and a resource for the servers.

It is written to be read. It shares no logic with the compiled engine, which it checks.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
import simpy

from ...models import Queue
from ...models.quantities import Quantity
from .path import BLOCKED, Block, Draws
from .steady_state import SteadyQueue

REPORT_EVERY = 512  # the customers in each block of the path

Process = Generator[simpy.Event, None, None]


@dataclass(slots=True)
class Customer:
    """One arrival's record. Its `wait` is None until it starts service or is turned away."""

    gap: float  # until the next arrival
    service: float
    finds_empty: bool
    wait: float | None = None


class Station:
    """The servers and their waiting line. `log` holds the customers who are not yet reported."""

    def __init__(self, queue: Queue, draws: Draws) -> None:
        self.env = simpy.Environment()
        self.servers = simpy.Resource(self.env, queue.servers)
        self.capacity = queue.capacity or math.inf
        self.present = 0
        self.log: deque[Customer] = deque()
        self.env.process(self.arrive(draws))

    def arrive(self, draws: Draws) -> Process:
        """Bring in the customers one by one, and turn away those who find the station full."""
        for gaps, services in draws:
            for gap, service in zip(gaps.tolist(), services.tolist(), strict=True):
                customer = Customer(gap, service, finds_empty=self.present == 0)
                self.log.append(customer)
                if self.present < self.capacity:
                    self.present += 1
                    self.env.process(self.visit(customer))
                else:
                    customer.wait = BLOCKED
                yield self.env.timeout(gap)
                # Departures at this instant go before the next arrival.
                while self.env.peek() == self.env.now:
                    yield self.env.timeout(0)

    def visit(self, customer: Customer) -> Process:
        """Take one customer through the wait for a server and the service."""
        arrived = self.env.now
        with self.servers.request() as turn:
            yield turn
            customer.wait = self.env.now - arrived
            yield self.env.timeout(customer.service)
        self.present -= 1

    def next_record(self) -> tuple[float, float, float, bool]:
        """Run until the next customer in order of arrival starts service or is turned away.

        Return its gap, its service time, its wait and whether it found the station empty.
        """
        while not self.log or (wait := self.log[0].wait) is None:
            self.env.step()
        customer = self.log.popleft()
        return customer.gap, customer.service, wait, customer.finds_empty


def path(queue: Queue, draws: Draws) -> Iterator[Block]:
    """Yield the path that the draws give from an empty queue, block by block."""
    station = Station(queue, draws)
    while True:
        records = [station.next_record() for _ in range(REPORT_EVERY)]
        gaps, services, waits, finds_empty = zip(*records, strict=True)
        yield Block(
            np.array(gaps), np.array(services), np.array(waits, float), np.array(finds_empty)
        )


def source(queue: Queue, quantity: Quantity) -> SteadyQueue:
    """Return the simulation of a steady-state quantity. SimPy's clock runs on through a chunk."""
    return SteadyQueue(queue, quantity, path, clock_span=2**22)
