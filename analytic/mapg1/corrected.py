"""The corrected phase-type approximation of Vatamidou, Adan, Vlasiou and Zwart, and its relatives.

A service time is phase-type (the bulk), but with probability ε it has another distribution. Order 0
leaves the other out, which gives the base model. Order 1 is the paper's correction, and order 2
adds the next term of the tail's series in ε.

The tail's transform x(s) solves x·M = b, where M and b are linear in ε but for u. So each term
follows from the one before, by one more solve with the base model's M. The other distribution
enters by its tail alone, and needs no second moment.
"""

from contextlib import suppress

import numpy as np
from numpy.polynomial import Chebyshev

from ...models import Distribution, InvalidInput, Mixture, P, Queue, Unsupported, wait, workload
from ...models.arguments import Array, Complex
from ...models.errors import brief
from ...models.random_variables import Observable
from ..budget import remembered
from ..inverted import tail_transform_of
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution, moment_of
from . import phase_type, transform
from .boundary import boundary_of
from .moments import row_times_matrix
from .tail_only import TailOnly
from .transform import MapWorkload

ONLY_TAILS = "it approximates only the tails and quantiles of wait and workload"


def split_service(queue: Queue) -> tuple[float, Distribution, Distribution]:
    """Return ε, the phase-type component of the service time, and the other component."""
    service = queue.service
    if not (isinstance(service, Mixture) and len(service.components) == 2):
        cause = "is not a mixture of two distributions"
    elif service.components[0].phases is None:
        cause = "does not have a phase-type distribution as its first component"
    else:
        bulk, other = service.components
        Queue(queue.arrivals, bulk).admit(P(wait > 0))
        return float(service.weights[1]), bulk, TailOnly(other)
    raise InvalidInput(
        f"The service time {brief(service)} {cause}. "
        "This method needs Mixture([1 - eps, eps], [phase-type, heavy-tailed])."
    )


def distribution_of(queue: Queue, observable: Observable, order: int) -> SolvedDistribution:
    """Return the approximation of this `order` in ε, which is 0, 1 or 2."""
    share, bulk, other = split_service(queue)
    base = Queue(queue.arrivals, bulk)
    if not order:
        with suppress(Unsupported):
            return phase_type.distribution_of(base, observable)
        return transform.distribution_of(base, observable)
    if observable is not wait and observable is not workload:
        raise Unsupported(ONLY_TAILS)
    return _Series(base, other, share, order, at_arrivals=observable is wait)


@remembered(8)
def idle_series(base: Queue, other: Distribution) -> list[Bounded]:
    """Return the first three terms of u's series in ε, from a polynomial through u at small ε."""
    boundary = boundary_of(base)
    rate = base.arrivals.rate
    reach = 0.1 * float(boundary.spare.value) / max(rate * max(other.mean, base.service.mean), 1)
    shares = reach * (1 - np.cos(np.pi * np.arange(11) / 10)) / 2
    services = (Mixture([1 - share, share], [base.service, other]) for share in shares)
    found = [boundary_of(Queue(base.arrivals, each)) for each in services]
    rows = np.array([each.idle.value / each.spare.value for each in found])

    def term(k: int, degree: int) -> Array:
        """Return term k, 1 or 2, of the series of u/(1 - ρ), from a fit of this degree."""
        fits = (Chebyshev.fit(shares, column, degree) for column in rows.T)
        slopes = np.array([fit.deriv(k)(0) / k for fit in fits])
        # Every row sums to 1. Rounding that breaks this would not fade far out in the tail.
        return slopes - slopes.sum() * rows[0]

    given = max(each.precision for each in found) * (len(rows.T) > 1)
    limit = [boundary.idle / boundary.spare]
    for k in (1, 2):
        change = np.abs(term(k, 10) - term(k, 9)) + np.abs(term(k, 10) - term(k, 8))
        limit.append(Bounded(term(k, 10), 4 * change + given * (1 + np.abs(term(k, 10)))))
    added = (moment_of(other, 1) - moment_of(base.service, 1)) * rate
    return [boundary.idle, *(limit[k] * boundary.spare - limit[k - 1] * added for k in (1, 2))]


class _Series(MapWorkload):
    """The workload or the wait, to the given order in ε, which is `share`."""

    def __init__(
        self, base: Queue, other: Distribution, share: float, order: int, at_arrivals: bool
    ) -> None:
        super().__init__(base, at_arrivals, boundary_of(base))
        self.other, self.share = other, share
        self.idle = idle_series(base, other)[: order + 1]
        self.services = [base.service, other]
        self.tail_index = np.inf
        terms = (term * share**k for k, term in enumerate(self.idle))
        self.empty = sum(terms, Bounded(0)).dot(self.weights)

    def solved(self, s: Complex, for_tail: bool) -> Bounded:
        """Return the series of the tail's transform, which is all that this class is asked for."""
        boundary = self.boundary
        of_tail, divide = self.divider(s)
        flow = row_times_matrix(boundary.phase_probabilities, boundary.arriving)
        change = tail_transform_of(self.other, s) - of_tail
        right = boundary.phase_probabilities - boundary.idle - of_tail[:, None] * flow
        total = divide(right, self.weights[:, None])
        for k, idle in enumerate(self.idle[1:], 1):
            carried = divide(right, boundary.arriving) * s[:, None]
            right = change[:, None] * (carried - flow * (k == 1)) - idle
            total += divide(right, self.weights[:, None]) * self.share**k
        return total[:, 0]

    def moment(self, k: int) -> Bounded:
        raise Unsupported(ONLY_TAILS)

    def cdf(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.empty, 1 - self.tail(x))

    def transform(self, s: Array) -> Bounded:
        raise Unsupported(ONLY_TAILS)

    def density(self, x: Array) -> Bounded:
        raise Unsupported(ONLY_TAILS)
