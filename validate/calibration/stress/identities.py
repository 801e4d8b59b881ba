"""Other questions whose answers follow from that of a given one, whatever the model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .... import models as m
from ....models.observables import Event, Observable
from ....models.quantities import Quantity
from ...properties.numbers import tidy
from ...verdicts.variations import altered, rescaled
from .questions import Question


class Twin(NamedTuple):
    """By `identity`, the first question's answer is `factor` times this one's, plus `offset`."""

    identity: str
    question: Question
    factor: float = 1.0
    offset: float = 0.0
    rounding: float = 1e-13  # relative; how far the two models may differ as doubles


def twins(question: Question) -> Iterator[Twin]:
    """Those that need other code than the question itself come first."""
    queue, quantity = question
    if not isinstance(queue, m.Queue):
        return
    yield from _by_insensitivity(queue, quantity)
    yield from _by_little(queue, quantity)
    yield from _by_pasta(queue, quantity)
    yield _by_rescaling(queue, quantity)


def _by_insensitivity(queue: m.Queue, quantity: Quantity) -> Iterator[Twin]:
    """The counts of a loss system depend on the service through its mean alone."""
    is_loss_system = queue.arrivals.is_poisson and queue.capacity == queue.servers
    if is_loss_system and quantity.observable.is_count and not queue.service.is_exponential:
        markovian = altered(queue, service=m.Exponential(mean=queue.service.mean))
        yield Twin("Insensitivity", Question(markovian, quantity), rounding=1e-10)


def _by_little(queue: m.Queue, quantity: Quantity) -> Iterator[Twin]:
    rate, service = queue.arrivals.rate, queue.service.mean
    if quantity == m.E(m.sojourn):
        yield Twin("Little", Question(queue, m.E(m.wait)), offset=service)
    if queue.capacity is None:
        for count, time in ((m.in_queue, m.wait), (m.in_system, m.sojourn)):
            if quantity == m.E(count):
                yield Twin("Little", Question(queue, m.E(time)), rate)
        if quantity == m.E(m.wait):
            yield Twin("Little", Question(queue, m.E(m.in_queue)), 1 / rate)
    elif queue.capacity == queue.servers and quantity == m.E(m.in_system):
        yield Twin("Little", Question(queue, m.P(m.blocked)), -rate * service, rate * service)


def _by_pasta(queue: m.Queue, quantity: Quantity) -> Iterator[Twin]:
    """Poisson arrivals see time averages."""
    if not queue.arrivals.is_poisson:
        return
    if quantity.observable is m.blocked:
        yield Twin("PASTA", Question(queue, m.P(m.in_system == queue.capacity)))
    if queue.capacity is not None:
        return
    pairs = [(m.in_system, m.left_behind)] if queue.service.cdf(0) == 0 else []
    pairs += [(m.wait, m.workload)] if queue.servers == 1 else []
    for pair in pairs:
        for own, other in (pair, pair[::-1]):
            if quantity.observable is own:
                yield Twin("PASTA", Question(queue, _about(quantity, other)))


def _by_rescaling(queue: m.Queue, quantity: Quantity) -> Twin:
    """Another unit of time moves every atom's last digits, and so any tie that rounding decides."""
    stretch = 1.0 if quantity.observable.is_count else 3.0
    power = quantity.power or {m.Quantile: 1, m.Density: -1}.get(type(quantity), 0)
    other = Question(rescaled(queue, 3), _about(quantity, quantity.observable, stretch))
    # A load near 1 magnifies the rounding of the new parameters, and a far tail does so again.
    rounding = 1e-12 / max(abs(1 - queue.load), 1e-3)
    return Twin("Rescaling", other, stretch**-power, rounding=rounding)


def _about(quantity: Any, observable: Observable, stretch: float = 1.0) -> Quantity:
    """The same quantity of another observable, whose values are `stretch` times as large."""
    if quantity == m.P(m.blocked):
        return quantity
    if isinstance(quantity, m.E):
        return m.E(observable**quantity.k)
    if isinstance(quantity, m.Var):
        return m.Var(observable)
    if isinstance(quantity, m.P):
        return m.P(Event(observable, quantity.relation, tidy(quantity.argument * stretch)))
    power = {m.Quantile: 0, m.Density: 1, m.LST: -1}[type(quantity)]
    return type(quantity)(observable, tidy(quantity.argument * stretch**power))
