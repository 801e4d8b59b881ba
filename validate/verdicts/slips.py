"""The likely slip behind a wrong number: a nearby question to which it is the right answer."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ... import models as m
from ...analytic import solve
from ...analytic.numerics.bounded import Bounded
from ...models import E, P, QueuecheckError, Var
from ...models.arguments import Array
from ...models.observables import Event, Observable
from ...models.quantities import Quantity
from ...models.queue import Model
from ...simulate import estimate
from .variations import altered, rescaled

ROUNDING = 0.0025  # relative: a number may have been typed with three digits
VAGUE = 0.03  # beyond this relative uncertainty, a match would be chance
MOST_SLIPS = 3
HINT_BUDGET = 3.0  # seconds of the solver's work for each nearby question
HINT_ALPHA = 0.01  # of the interval from which a hint is drawn

Candidate = tuple[str, Callable[[], Bounded]]

_NEIGHBOURS = {
    m.wait: {m.sojourn: "the sojourn time", m.workload: "the workload, a time average"},
    m.sojourn: {m.wait: "the wait before service"},
    m.workload: {m.wait: "the wait, which is what arrivals see"},
    m.in_system: {m.in_queue: "the number waiting", m.left_behind: "what departures leave behind"},
    m.in_queue: {m.in_system: "the number in the system"},
    m.left_behind: {m.in_system: "the time average"},
}
_LOOSER = {">": ">=", ">=": ">", "<": "<=", "<=": "<"}


def likely_slip(model: Model, quantity: Quantity, low: Array, high: Array) -> str:
    """A sentence about a wrong value that lies from `low` to `high` at each point, or ''."""
    if not np.isfinite([low, high]).all() or isinstance(quantity, m.Truncation):
        return ""
    wrong = Bounded(low / 2 + high / 2, high / 2 - low / 2, ROUNDING)

    def matches(value: Bounded) -> bool:
        slack = value.error + wrong.error
        is_sharp = (slack <= VAGUE * np.abs(wrong.value)) | (value.value == wrong.value)
        return bool(np.all(is_sharp & (np.abs(value.value - wrong.value) <= slack)))

    found: list[str] = []
    with np.errstate(all="ignore"), suppress(QueuecheckError):
        right = _answer(model, quantity, may_simulate=True)
        if matches(right) or not wrong.value.any():
            return ""
        may_simulate = bool(np.any(right.error > 1e-4 * right.value))
        for words, value in _candidates(model, quantity, right, may_simulate):
            with suppress(QueuecheckError):
                found += [words] * (len(found) < MOST_SLIPS and matches(value()))
    return f"Likely slip: this {'; or it '.join(found)}." if found else ""


def _answer(model: Model, quantity: Quantity, may_simulate: bool) -> Bounded:
    try:
        solution = solve(model, quantity, budget=HINT_BUDGET)
    except m.Unsupported:
        if not (may_simulate and isinstance(model, m.Queue)):
            raise
        found = estimate(model, quantity, samples=4 * 10**6, seed=0, workers=1)
        return Bounded(found.value, np.maximum(found.high - found.value, found.value - found.low))
    return Bounded(solution.value, solution.error)


def _candidates(
    model: Model, quantity: Quantity, right: Bounded, may_simulate: bool
) -> Iterator[Candidate]:
    answer, seen = partial(_answer, may_simulate=may_simulate), quantity.observable
    if isinstance(model, m.Queue):
        for other, words in _NEIGHBOURS.get(seen, {}).items():
            yield f"matches {words}", lambda x=other: answer(model, _asked_of(quantity, x))
    for words, nearby in _nearby_models(model):
        yield f"matches {words}", lambda make=nearby: answer(make(), quantity)
    if seen.time is not None:
        yield "matches the steady state", lambda: answer(model, _asked_of(quantity, m.workload))
    if isinstance(quantity, Var):
        yield "matches the second moment", lambda: answer(model, E(seen**2))
        yield "matches the standard deviation", lambda: right**0.5
    if quantity == E(seen**2):
        yield "matches the variance", lambda: answer(model, Var(seen))
    if isinstance(quantity, P):
        yield "matches the probability of the opposite event", lambda: 1 - right
        if relation := _LOOSER.get(quantity.relation):
            other = P(Event(seen, relation, quantity.argument))
            yield (
                f"matches {relation} in place of {quantity.relation}",
                lambda: answer(model, other),
            )
    if seen in (m.wait, m.workload) and isinstance(quantity, P | E | m.Density):
        words = f"matches the {seen} given that it is positive, as if the atom at 0 were dropped"
        yield words, lambda: right / answer(model, P(seen > 0))
    if quantity == E(m.wait) and isinstance(model, m.Queue) and model.arrivals.is_poisson:
        words = "matches the service time's variance in place of its second moment"
        yield words, lambda: right * (model.service.variance / model.service.moment(2))
    for words, factor in _factors(model).items():
        if abs(factor - 1) > 2 * VAGUE:
            yield (
                f"is off by a factor of {words} (too large)",
                lambda c=factor: right * max(c, 1 / c),
            )
            yield (
                f"is off by a factor of {words} (too small)",
                lambda c=factor: right / max(c, 1 / c),
            )
    yield "has the wrong sign", lambda: -right


def _asked_of(quantity: Quantity, other: Observable) -> Quantity:
    if isinstance(quantity, E):
        return E(other**quantity.k)
    if isinstance(quantity, P):
        return P(Event(other, quantity.relation, quantity.argument))
    if isinstance(quantity, m.JointLST):
        raise m.Unsupported()
    kind: Any = type(quantity)
    return kind(other, *quantity._call[0][1:])


def _factors(model: Model) -> dict[str, float]:
    found = {f"{factor}": float(factor) for factor in (2, 4, 10, 100, 1000)}
    if isinstance(model, m.Queue):
        named = {"the load": model.load, "the number of servers": model.servers}
        named |= {"the mean service time": model.service.mean, "the rate": model.arrivals.rate}
        for words, factor in named.items():
            if not any(np.isclose(known, [factor, 1 / factor]).any() for known in found.values()):
                found[f"{factor:.4g}, {words}"] = factor
    return found


def _swapped(law: m.Distribution) -> m.Distribution:
    args, keywords = law._call
    if not isinstance(law, m.Gamma):
        return rescaled(law, law.mean**-2)
    ((key, value),) = keywords.items()
    return type(law)(*args, **{"rate" if key == "mean" else "mean": value})


def _nearby_models(model: Any) -> Iterator[tuple[str, Callable[[], Model]]]:
    if isinstance(model, m.LevyQueue) and model.start:
        yield "a start from empty", lambda: m.LevyQueue(model.net_input)
    if not isinstance(model, m.Queue):
        return
    service, arrivals, but = model.service, model.arrivals, partial(altered, model)
    swapped, slowed = "with rate and mean swapped", partial(rescaled, arrivals, arrivals.rate**2)
    yield f"{swapped} in the service", lambda: but(service=_swapped(service))
    yield f"{swapped} in the arrivals", lambda: but(arrivals=slowed())
    yield f"{swapped} throughout", lambda: but(arrivals=slowed(), service=_swapped(service))
    yield "exponential service", lambda: but(service=m.Exponential(mean=service.mean))
    yield "deterministic service", lambda: but(service=m.Deterministic(service.mean))
    if not arrivals.is_poisson:
        yield "Poisson arrivals", lambda: but(arrivals=m.Poisson(arrivals.rate))
    if not arrivals.is_renewal:
        yield "arrivals with independent gaps", lambda: but(arrivals=m.Renewal(arrivals.gaps))
    if isinstance(service, m.Pareto):
        lomax = m.Lomax(shape=service.shape, scale=service.minimum)
        yield "Lomax service in place of Pareto", lambda: but(service=lomax)
    if isinstance(service, m.Lomax):
        pareto = m.Pareto(shape=service.shape, minimum=service.scale)
        yield "Pareto service in place of Lomax", lambda: but(service=pareto)
    if (count := model.servers) > 1:
        words = f"one server that is {count} times as fast"
        yield words, lambda: but(servers=1, service=rescaled(service, 1 / count))
    if (room := model.capacity) is not None:
        yield "a capacity that leaves out those in service", lambda: but(capacity=room + count)
        yield "a capacity of one less", lambda: but(capacity=room - 1)
        yield "an unlimited queue", lambda: but(capacity=None)
