"""What one rare draw can do to an observable of a station, for how long and how far.

A long draw is a disturbance. It lasts while the draw does, and then while its backlog drains. If it
stops the line, customers pile up meanwhile as a fluid would. If it only holds one of several
servers, or takes a share of one, the observable spends a part of that time at its usual extremes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...models import Distribution, Population, Queue
from ...models.arguments import Array
from ...models.arrivals import Arrivals
from ...models.random_variables import Observable
from ...models.stations.options import Discipline, most_present
from ...models.stations.stability import can_pile_up, is_surely_stable, lasting_load
from ..slow_modes.relaxation import phases_of, rates_by_phase
from ..statistics.extremes import STAY_PROBABILITIES, STAYS, discretised
from ..statistics.hazards import Hazard
from .draws import Input, Role, times_of
from .limits import classes_asked
from .observers import TIME_AVERAGES
from .pilot import Pilot
from .relaxation import arrival_rate
from .tails import servers_to_stop, stops_the_line

RARE_DRAWS = "the model has rare, very long times, and the run is too short to contain them"
RARE_BURSTS = "the arrivals have rare bursts or lulls, and the run is too short to contain them"
NEGLIGIBLE = 1e-40  # a probability


def _sizes(times: Distribution) -> Iterator[tuple[float, float]]:
    """Yield the distribution as sizes, rounded up to a coarse grid, with their probabilities."""
    sizes, probabilities = discretised(times)
    firsts = np.arange(0, len(sizes), 4)
    rounded = sizes[np.minimum(firsts + 3, len(sizes) - 1)]
    for size, probability in zip(rounded, np.add.reduceat(probabilities, firsts), strict=True):
        if probability > NEGLIGIBLE:
            yield float(size), float(probability)


@dataclass
class Disturbances:
    """The hazards of one observable. `usual` is how far it strayed from its `mean` in the pilot."""

    queue: Queue
    observable: Observable
    pilot: Pilot
    mean: float
    usual: float

    def __post_init__(self) -> None:
        queue, pilot = self.queue, self.pilot
        self.name = self.observable.name
        self.asked = classes_asked(queue, self.observable)
        self.shares = np.array([each.rate for each in queue.classes]) / arrival_rate(queue)
        self.asked_share = sum(each.rate for each in self.asked) / arrival_rate(queue)
        # A backlog drains at the speed that those who can pile up leave over.
        load = lasting_load(queue, len(queue.classes))
        if not is_surely_stable(queue):
            load = max(load, pilot.busy / queue.servers)
        self.drain = 1 / max(1 - load, 1e-4)
        self.can_pile_up = any(can_pile_up(queue, each) for each in self.asked)

    def weight_of(self, arrivals: float) -> float:
        """Return the most weight that the observable gains during so many arrivals."""
        if self.name in (*TIME_AVERAGES, "throughput"):
            return arrivals / self.pilot.rate
        return 1.0 if self.name == "busy_period" else max(arrivals * self.asked_share, 1)

    def hazards(self) -> list[Hazard]:
        """Return a hazard for each size of each input's draws, and each burst of the arrivals."""
        found: list[Hazard] = []
        for key, times in times_of(self.queue).items():
            source = self.queue.classes[key.place].arrivals
            if key.role is Role.GAP and not (isinstance(source, Population) or source.is_renewal):
                found += self._of_markovian(source)
            # A long exponential gap is no special state: it is as likely to go on as any other.
            if times.mean and not (key.role is Role.GAP and times.is_exponential):
                uses = self._uses_for_each_arrival(key, times)
                for size, probability in _sizes(times):
                    found += self._of_draw(key, size, uses * probability)
        return found

    def _uses_for_each_arrival(self, key: Input, times: Distribution) -> float:
        if key.role is Role.VACATION:
            return 1 / (self.pilot.rate * times.mean)
        return 1.0 if key.role is Role.SETUP else float(self.shares[key.place])

    def _hazard(
        self, time: float, deviation: float, probability: float, part: float = 1.0
    ) -> Hazard:
        """Return a disturbance of this length, a `part` of which is spent at the deviation."""
        span = self.pilot.rate * time
        return Hazard(self.weight_of(span * part), deviation, probability, RARE_DRAWS, span)

    def _of_draw(self, key: Input, size: float, probability: float) -> Iterator[Hazard]:
        """Yield the hazards of a draw of this size."""
        queue, time = self.queue, size * self.drain
        customers = queue.classes[key.place]
        is_asked = customers in self.asked
        if key.role is Role.GAP:
            yield self._hazard(size, self.usual, probability, min(3 / customers.members, 1))
        elif key.role is Role.PATIENCE:
            # Customers stay for a long patience only where others can pass them again and again.
            if queue.discipline is not Discipline.FCFS and queue.load > 0.8 and is_asked:
                yield from self._of_own_stay(size, probability, size=0.0)
        elif self.name == "busy_period":
            yield self._hazard(time, time + self.usual, probability)
        else:
            if stops_the_line(queue, key, self.observable) and self._one_server_stops_it():
                yield self._pile_up(time, size, self.pilot.rate * size, probability)
            else:
                swing = math.sqrt(max(self.pilot.busy, 1))
                spare = queue.servers - self.pilot.busy if self.name != "in_system" else 0
                part = min(3 / max(swing, min(spare, 10 * swing)), 1)
                yield self._hazard(time, self.usual, probability, part)
            if key.role is Role.SERVICE and is_asked:
                yield from self._of_own_stay(time, probability, size)

    def _one_server_stops_it(self) -> bool:
        is_tight = self.can_pile_up and servers_to_stop(self.queue, self.observable) == 1
        return self.queue.servers == 1 or is_tight

    def _of_own_stay(self, time: float, probability: float, size: float) -> Iterator[Hazard]:
        """Yield the hazard of one customer who stays for this time, with a service of this size."""
        is_slowed = self.queue.discipline.interrupts or self.queue.discipline is Discipline.PS
        if self.name == "sojourn" or (self.name == "wait" and (is_slowed or not size)):
            yield self._hazard(time, time, probability, part=0.0)
        elif self.name == "workload" and size:
            yield self._hazard(time, size, probability)
        elif self.name in ("in_system", "in_queue", "left_behind", "workload") and not size:
            yield self._hazard(time, self.usual, probability, min(3 / max(self.mean, 1), 1))

    def _pile_up(self, time: float, delay: float, crowd: float, probability: float) -> Hazard:
        """Return the hazard of a `crowd` that is held up by `delay`, and is gone after `time`."""
        queue = self.queue
        crowd = min(crowd * self.asked_share, most_present(queue))
        if all(each.patience for each in self.asked):
            patience = max(each.patience.mean for each in self.asked if each.patience)
            crowd = min(crowd, 2 * self.pilot.rate * patience)
        part, deviation = 1.0, 0.0
        if self.name in ("wait", "sojourn"):
            deviation = delay if queue.discipline is Discipline.FCFS else time
            if not any(each.patience for each in queue.classes):
                # Only so many can be admitted while nobody leaves.
                part = min(2 * most_present(queue) / max(self.pilot.rate * time, 1e-300), 1)
        elif self.name in ("in_system", "in_queue", "left_behind"):
            deviation = crowd
        elif self.name == "workload":
            deviation = crowd * max(each.service.mean for each in self.asked)
        elif self.name == "busy_period":
            deviation = time
        return self._hazard(time, deviation + self.usual, probability, part)

    def _of_markovian(self, source: Arrivals) -> Iterator[Hazard]:
        """Yield the hazards of long visits to a process's phases, and of its arrival batches."""
        table, phases, rate = source.matrices, phases_of(source), self.pilot.rate
        assert table is not None
        service = max(each.service.mean for each in self.queue.classes if each.arrivals is source)
        room = self.queue.servers / service - (rate - source.rate)  # the rate that can be served
        rates: Array = rates_by_phase(source)
        brought = phases.until_home(rates)
        backlogs = phases.until_home(np.maximum(rates - max(room, 0), 0))

        def burst(time: float, customers: float, backlog: float, probability: float) -> Hazard:
            delay = backlog * service / self.queue.servers
            lasting = max(time, customers / rate, service) + delay * self.drain
            # Those who are served at once add to the counts as well.
            crowd = backlog + min(customers, customers * service / max(time, 1e-300))
            found = self._pile_up(lasting, delay, crowd / self.asked_share, probability)
            return found._replace(cause=RARE_BURSTS)

        for phase in phases.others:
            time = phases.times_to_home[phase]
            visits = phases.stationary[phase] / time / rate
            for stay, probability in zip(STAYS, STAY_PROBABILITIES, strict=True):
                yield burst(
                    time * stay, brought[phase] * stay, backlogs[phase] * stay, visits * probability
                )
        batch_rates = phases.stationary @ table[1:].sum(axis=2).T
        for size in np.flatnonzero(batch_rates[1:]) + 2:
            yield burst(0.0, size, size, batch_rates[size - 1] / rate)
