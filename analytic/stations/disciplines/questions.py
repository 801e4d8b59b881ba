"""The time or count that answers each observable of one server with Poisson arrivals.

Counts come from the distributional form of Little's law, by Keilson and Servi: if customers leave
in the order in which they came, and later ones do not delay them, then their number is that of the
arrivals during one sojourn. Where that does not hold, Little's law still gives the mean.
"""

from typing import NoReturn

from ....models import Queue, Unsupported, busy_period, in_queue, sojourn, wait, workload
from ....models.random_variables import Observable
from ....models.stations.options import Discipline
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from .cycles import Displacement, arrivals_during, work_during
from .inversion import InvertedSum, Mixed, WithAtoms, solved
from .server import Server, work_present
from .stream import Backlog, Stream
from .times import ZERO, Given, Memoryless, Residual, Time, added, one_of


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of an observable, or only its mean where no more is known."""
    server, plain = Server(queue), observable.plain
    asked = queue.class_asked(observable)
    places = list(range(len(queue.classes))) if asked is None else [asked]
    is_everybody = len(places) == len(queue.classes)
    if plain is busy_period:
        return solved(server.busy_period())
    if plain is workload and is_everybody:
        return solved(work_present(server.everybody, server.pause.remaining()))
    if plain is workload:
        return _workload_of(server, places[0])
    if plain is wait or plain is sojourn:
        return _time(server, places, with_service=plain is sojourn)
    return _count(server, places, with_service=plain is not in_queue)


class _MeanOnly(SolvedDistribution):
    """A variable whose mean is Σ weight·E[time] over some pairs, and whose tail is as heavy."""

    def __init__(self, parts: list[tuple[Bounded, Time]]) -> None:
        self.parts = parts
        self.tail_index = min(time.tail_index for _, time in parts)

    def _lacks(self) -> NoReturn:
        raise Unsupported("only its mean is known, from Little's law")

    def moment(self, k: int) -> Bounded:
        if k > 1:
            self._lacks()
        return Bounded.of(sum(weight * time.mean() for weight, time in self.parts))


def _time(server: Server, places: list[int], with_service: bool) -> SolvedDistribution:
    """Return the wait or the sojourn of the customers of these classes."""

    def of_class(place: int) -> SolvedDistribution:
        delay, service = server.wait(place), server.services[place]
        if not with_service:
            return solved(delay)
        if server.is_interrupted(place) or len(delay.steps):
            return solved(server.sojourn(place))
        return InvertedSum(delay, service)

    differs_by_service = with_service or server.discipline.interrupts
    differs = server.discipline.ranks_by_class or (
        differs_by_service and len(server.everybody.kinds) > 1
    )
    if len(places) == 1 or not differs:
        return of_class(places[0])
    return Mixed([server.rates[place] for place in places], [of_class(place) for place in places])


def _workload_of(server: Server, place: int) -> SolvedDistribution:
    """Return the work that one class among several has in the system."""
    if server.discipline.ranks_by_class and place == 0:
        return solved(work_present(server.stream(1), server.hindrance(1)))
    rate, service, load = server.rates[place], server.services[place], server.load_of(place)
    if server.discipline is Discipline.PREEMPTIVE_LCFS:
        # The services that have begun are geometric in number, and a residual remains of each.
        begun = Backlog(Stream([(rate / (1 - server.everybody.load + load), service)]))
        fresh = work_during(server.pause.remaining(), Stream([(rate, service)]))
        return solved(added(begun, fresh))
    # A customer holds all its work until it starts. After that, interruptions slow its progress.
    speed = 1 - server.overtaking(place).load if server.is_interrupted(place) else 1
    return _MeanOnly([(load, server.first_wait(place)), (load / speed, Residual(service))])


def _count(server: Server, places: list[int], with_service: bool) -> SolvedDistribution:
    """Return the number of these classes in the system, or else in the waiting line.

    Arrivals see time averages, and departures leave what arrivals find, so the number left behind
    has the distribution of the number in the system.
    """
    span = _counted_span(server, places, with_service)
    if span is None:
        time_of = server.sojourn if with_service else server.wait
        return _MeanOnly([(server.rates[place], time_of(place)) for place in places])
    rate = Bounded.join(server.rates[place] for place in places).sum()
    return WithAtoms(arrivals_during(span, rate), is_count=True)


def _counted_span(server: Server, places: list[int], with_service: bool) -> Time | None:
    """Return a time during which these classes' arrivals are distributed as their number is."""
    if server.discipline is Discipline.PREEMPTIVE_LCFS:
        return _stack(server, places, with_service)
    if server.discipline.ranks_by_class and len(places) == 1:
        place = places[0]
        if with_service:
            return server.sojourn(place)
        if not server.is_interrupted(place):
            return server.wait(place)
        displaced = Displacement(server.services[place], server.overtaking(place))
        return added(server.first_wait(place), displaced)
    # If the order of service tells nothing of the service times, the counts are those of FCFS.
    if server.discipline.ranks_by_class:
        service, *others = server.everybody.inputs
        if others or (server.discipline.interrupts and not service.is_exponential):
            return None
    if not with_service:
        return server.wait_in_order()
    service = one_of((server.rates[place], Given(server.services[place])) for place in places)
    return added(server.wait_in_order(), service)


def _stack(server: Server, places: list[int], with_service: bool) -> Time:
    """Return the span for preemptive LCFS.

    Those whose service has begun are geometric in number, as the arrivals during an exponential
    time are. Beneath them lie others who came during the last pause.
    """
    busy = server.everybody.load
    rate = Bounded.join(server.rates[place] for place in places).sum()
    load = Bounded.of(sum(map(server.load_of, places)))
    begun = Memoryless(load / rate / (1 - busy))
    if not with_service:
        begun = one_of([(busy, begun), (1 - busy, ZERO)])
    return added(server.pause.remaining(), begun)
