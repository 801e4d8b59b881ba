"""The classical results for one server with Poisson arrivals, as constructions of times.

Under FCFS, LCFS and priorities, a customer finds some work that must be done first, and is then
overtaken by the arrivals of some classes. Its wait until the service begins is the delay cycle that
this work starts among those classes. If they may interrupt it too, its service starts another.
Takagi, "Queueing Analysis", volume 1, derives these results.
"""

from ....models import Queue
from ....models.piecewise import EPS
from ....models.stations.options import Discipline
from ....models.stations.stability import stable_classes
from ...numerics.bounded import Bounded
from ...solved_distribution import moment_of
from .cycles import DelayCycle, Interruptions, delay_cycle, work_during
from .pauses import Pause
from .random_order import RandomOrderWait
from .stream import Backlog, Stream
from .times import ZERO, Given, Residual, Time, added, one_of


class Server:
    """A queue with one server and Poisson classes. A class is named by its place in the list."""

    def __init__(self, queue: Queue) -> None:
        self.discipline = queue.discipline
        self.rates = [Bounded(each.rate, 0, 4 * EPS) for each in queue.classes]
        self.services = [each.service for each in queue.classes]
        self.stable = stable_classes(queue)
        self._streams: dict[int, Stream] = {}
        self.everybody = self.stream(len(self.rates))
        self.spare = 1 - self.stream(self.stable).load
        self.pause = Pause(queue.vacation, queue.setup, self.everybody.rate)

    def stream(self, count: int) -> Stream:
        """Return the arrivals of the first `count` classes."""
        if count not in self._streams:
            kinds = zip(self.rates[:count], self.services[:count], strict=True)
            self._streams[count] = Stream(kinds)
        return self._streams[count]

    def load_of(self, place: int) -> Bounded:
        """Return the load of one class."""
        return self.rates[place] * moment_of(self.services[place], 1)

    def overtaking(self, place: int) -> Stream:
        """Return the arrivals who go ahead of this class under priorities or LCFS."""
        return self.stream(place) if self.discipline.ranks_by_class else self.everybody

    def wait_in_order(self) -> Time:
        """Return the wait under FCFS: that of plain M/G/1, plus what remains of a pause."""
        return added(Backlog(self.everybody), self.pause.remaining())

    def first_wait(self, place: int) -> Time:
        """Return the time from an arrival until its service first begins."""
        if self.discipline is Discipline.FCFS:
            return self.wait_in_order()
        if self.discipline is Discipline.RANDOM:
            return RandomOrderWait(self.everybody, self.pause)
        return delay_cycle(self._work_ahead(place), self.overtaking(place))

    def _work_ahead(self, place: int) -> Time:
        """Return how long an arrival would wait under priorities or LCFS if nobody overtook it."""
        if self.discipline.ranks_by_class:
            return added(Backlog(self.stream(place + 1)), self.hindrance(place + 1))
        return self.hindrance(0)

    def hindrance(self, first: int) -> Time:
        """Return how long the server is tied up, if it pauses or serves a class from `first` on.

        An overloaded class takes all the time that the stable ones leave, so there is no pause.
        """

        def rest_of_service(place: int) -> Time:
            return ZERO if self.discipline.interrupts else Residual(self.services[place])

        parts = [(self.load_of(each), rest_of_service(each)) for each in range(first, self.stable)]
        is_overloaded = self.stable < len(self.rates)
        otherwise = rest_of_service(self.stable) if is_overloaded else self.pause.remaining()
        return one_of([*parts, (self.spare, otherwise)])

    def is_interrupted(self, place: int) -> bool:
        """Return whether an arrival can take the server from a customer of this class."""
        return self.discipline.interrupts and bool(self.overtaking(place).kinds)

    def wait(self, place: int) -> Time:
        """Return the sojourn less the service."""
        if not self.is_interrupted(place):
            return self.first_wait(place)
        interruptions = Interruptions(Given(self.services[place]), self.overtaking(place))
        return added(self.first_wait(place), interruptions)

    def sojourn(self, place: int) -> Time:
        """Return the time from an arrival to its departure."""
        service = Given(self.services[place])
        if not self.is_interrupted(place):
            return added(self.first_wait(place), service)
        return DelayCycle(added(self._work_ahead(place), service), self.overtaking(place))

    def busy_period(self) -> Time:
        """Return the delay cycle that the first service starts, with the pause before it."""
        first = added(self.pause.after_first_arrival(), self.everybody.service())
        return DelayCycle(first, self.everybody)


def work_present(stream: Stream, hindrance: Time) -> Time:
    """Return the stream's workload: that of plain M/G/1, plus what it has while it is not served.

    `hindrance` is how much longer the server is tied up, at a moment when it does not serve them.
    """
    return added(Backlog(stream), work_during(hindrance, stream))
