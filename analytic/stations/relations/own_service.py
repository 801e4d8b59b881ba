"""The sojourn as the wait plus the customer's own service, where the two are independent."""

from functools import cached_property

import numpy as np

from ....models import Distribution, Queue, Unsupported, wait
from ....models.arguments import Array
from ....models.features import Feature
from ....models.piecewise import Piecewise, graded_edges
from ....models.random_variables import Observable
from ....models.stations import options
from ....models.stations.observables import abandoned
from ...mg1.tabulated import TabulatedSojourn, TabulatedWait
from ...numerics.bounded import Bounded
from ...plus_service import PlusService
from ...solved_distribution import INFINITE, SolvedDistribution
from ..conditions import WAIT_COMES_FIRST, are_alike
from ..tabulation import tabulate
from .asked import Asked, is_infinite

MOST_KINKS = 20  # Of each time's kinks, this many start a table. Halving finds any others.
# With these, a customer may arrive at a fixed time after a service has begun.
_FIXED_ARRIVALS = {
    Feature.GENERAL_GAPS,
    Feature.BATCH_ARRIVALS,
    Feature.GENERAL_THINKING,
    Feature.NO_THINKING,
}


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the sojourn of customers who all abandon, or are all served alike and unbroken."""
    delay = Asked(queue, wait._with(of=observable.of_names, given=observable.fate))
    if observable.fate is abandoned:
        return delay
    classes = queue.classes_asked(observable)
    are_all_served = observable.fate is not None or not options.can_abandon(queue, classes)
    services = [each.service for each in classes]
    if not (queue.discipline in WAIT_COMES_FIRST and are_all_served and are_alike(services)):
        raise Unsupported()
    return _Sojourn(delay, services[0])


class _AskedWait(TabulatedWait):
    """A wait whose tables are made from another method's answers."""

    def __init__(self, delay: Asked, typical: float) -> None:
        self.delay, self.typical = delay, typical
        self.idle, self.busy = delay.cdf(np.zeros(1))[0], delay.tail(np.zeros(1))[0]

    def tabulate(self, end: float, density: bool) -> Piecewise:
        queue = self.delay.queue
        times = [queue.setup, queue.vacation, *(each.service for each in queue.classes)]
        times += [each.patience for each in queue.classes]
        kinks = np.concatenate([each.kinks[:MOST_KINKS] for each in times if each])
        edges = graded_edges(0.0, end, self.delay.typical, kinks)
        return tabulate(self.delay.density if density else self.delay.tail, edges)


class _Sojourn(PlusService):
    """A wait that other methods solve, plus an independent service time."""

    def __init__(self, delay: Asked, service: Distribution) -> None:
        super().__init__(delay, service)
        self.wait = delay
        setup = delay.queue.setup
        has_fixed_setup = setup is not None and len(setup.atoms[0]) > 0
        self.wait_may_have_atoms = has_fixed_setup or bool(delay.queue.features & _FIXED_ARRIVALS)

    @cached_property
    def _tabulated(self) -> TabulatedSojourn:
        return TabulatedSojourn(_AskedWait(self.wait, self.service.mean), self.service)

    def moment(self, k: int) -> Bounded:
        return INFINITE if is_infinite(self.wait.moment(k)) else super().moment(k)

    def variance(self) -> Bounded:
        return INFINITE if is_infinite(self.wait.variance()) else super().variance()

    def tail(self, x: Array) -> Bounded:
        return self._tabulated.tail(x)

    def cdf(self, x: Array) -> Bounded:
        return self._tabulated.cdf(x)

    def mass(self, x: Array) -> Bounded:
        if self.wait_may_have_atoms and len(self.atoms):
            self._lacks()
        return self._tabulated.mass(x)

    def density(self, x: Array) -> Bounded:
        return self._lacks() if self.wait_may_have_atoms else self._tabulated.density(x)
