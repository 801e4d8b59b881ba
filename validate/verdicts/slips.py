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
from ...models.markov.observables import TimeTo
from ...models.markov.process import MarkovProcess
from ...models.quantities import Quantity
from ...models.queue import Model
from ...models.random_variables import Event, Observable, Window
from ...simulate import estimate
from .variations import rescaled
from .verdict import margin_of

# The relative error of a number that may have been typed with three digits.
ROUNDING = 0.0025
# If the relative uncertainty is larger than this, a match could well be chance.
MOST_UNCERTAINTY = 0.03
MOST_SLIPS = 3  # A hint names no more than this many.
HINT_BUDGET = 3.0  # The seconds of work that the solver may spend on each nearby question.
HINT_ALPHA = 0.01  # The alpha of a simulated interval from which a hint is drawn.

# The words for a slip, and a function that computes the value to which the slip would lead.
Candidate = tuple[str, Callable[[], Bounded]]

# For each observable, those that are mistaken for it, and their names in a hint.
_CONFUSED_OBSERVABLES = {
    m.wait: {m.sojourn: "the sojourn time", m.workload: "the workload, a time average"},
    m.sojourn: {m.wait: "the wait before service"},
    m.workload: {m.wait: "the wait, which is what arrivals see"},
    m.in_system: {m.in_queue: "the number waiting", m.left_behind: "what departures leave behind"},
    m.in_queue: {m.in_system: "the number in the system"},
    m.left_behind: {m.in_system: "the time average"},
}
_CONFUSED_RELATIONS = {">": ">=", ">=": ">", "<": "<=", "<=": "<"}


def likely_slip(model: Model, quantity: Quantity, low: Array, high: Array) -> str:
    """Return a sentence that names the slips which would explain a wrong value, or "".

    The wrong value lies from `low` to `high` at each point. A slip explains it if the value to
    which the slip leads agrees with it at every point, within the errors of both, and those errors
    are small enough for the agreement to mean something.
    """
    if not np.isfinite([low, high]).all() or isinstance(quantity, m.Truncation):
        return ""
    wrong = Bounded(low / 2 + high / 2, high / 2 - low / 2, ROUNDING)

    def matches(value: Bounded) -> bool:
        slack = value.error + wrong.error
        is_sharp = (slack <= MOST_UNCERTAINTY * np.abs(wrong.value)) | (value.value == wrong.value)
        return bool(np.all(is_sharp & (np.abs(value.value - wrong.value) <= slack)))

    found: list[str] = []
    with np.errstate(all="ignore"), suppress(QueuecheckError):
        right = _answer(model, quantity, may_simulate=True)
        if matches(right) or not wrong.value.any():
            return ""
        # Nearby questions are simulated only if the right answer is itself no more than rough.
        may_simulate = bool(np.any(right.error > 1e-4 * right.value))
        for words, value in _candidates(model, quantity, right, may_simulate):
            with suppress(QueuecheckError):
                if len(found) < MOST_SLIPS and matches(value()):
                    found.append(words)
    return f"Likely slip: this {'; or it '.join(found)}." if found else ""


def _answer(model: Model, quantity: Quantity, may_simulate: bool) -> Bounded:
    """Solve a question. If the solver cannot, simulate a queue briefly if that is allowed."""
    try:
        solution = solve(model, quantity, budget=HINT_BUDGET)
    except m.Unsupported:
        if not (may_simulate and isinstance(model, m.Queue)):
            raise
        found = estimate(model, quantity, samples=4 * 10**6, seed=0, workers=1)
        return Bounded(found.value, margin_of(found.value, found.low, found.high))
    return Bounded(solution.value, solution.error)


def _candidates(
    model: Model, quantity: Quantity, right: Bounded, may_simulate: bool
) -> Iterator[Candidate]:
    """Yield the slips that could be made in this question, whose true answer is `right`.

    The specific ones come first: another observable, another model, another quantity. Plain factors
    and the sign come last. Nothing is computed until a candidate's function is called.
    """
    answer = partial(_answer, may_simulate=may_simulate)
    observable = quantity.observable
    if isinstance(model, m.Queue):
        for other, words in _CONFUSED_OBSERVABLES.get(observable, {}).items():
            yield f"matches {words}", lambda x=other: answer(model, _about_observable(quantity, x))
    for words, nearby in _nearby_models(model):
        yield f"matches {words}", lambda make=nearby: answer(make(), quantity)
    if observable.time is not None:
        yield (
            "matches the steady state",
            lambda: answer(model, _about_observable(quantity, observable._timed(None))),
        )
    for words, nearby_observable in _nearby_observables(model, observable):
        yield (
            f"matches {words}",
            lambda x=nearby_observable: answer(model, _about_observable(quantity, x)),
        )
    if isinstance(observable, TimeTo) and model.is_count(observable) and quantity == E(observable):
        yield "counts one step too many", lambda: right + 1
        yield "counts one step too few", lambda: right - 1
    if isinstance(quantity, Var):
        yield "matches the second moment", lambda: answer(model, E(observable**2))
        yield "matches the standard deviation", lambda: right**0.5
    if quantity == E(observable**2):
        yield "matches the variance", lambda: answer(model, Var(observable))
    if isinstance(quantity, P):
        yield "matches the probability of the opposite event", lambda: 1 - right
        if relation := _CONFUSED_RELATIONS.get(quantity.relation):
            other = P(Event(observable, relation, quantity.argument))
            yield (
                f"matches {relation} in place of {quantity.relation}",
                lambda: answer(model, other),
            )
    if observable in (m.wait, m.workload) and isinstance(quantity, P | E | m.Density):
        words = (
            f"matches the {observable} given that it is positive, as if the atom at 0 were dropped"
        )
        yield words, lambda: right / answer(model, P(observable > 0))
    if quantity == E(m.wait) and isinstance(model, m.Queue) and model.arrivals.is_poisson:
        words = "matches the service time's variance in place of its second moment"
        yield words, lambda: right * (model.service.variance / model.service.moment(2))
    for words, factor in _factors(model).items():
        if abs(factor - 1) > 2 * MOST_UNCERTAINTY:
            yield (
                f"is off by a factor of {words} (too large)",
                lambda c=factor: right * max(c, 1 / c),
            )
            yield (
                f"is off by a factor of {words} (too small)",
                lambda c=factor: right / max(c, 1 / c),
            )
    yield "has the wrong sign", lambda: -right


def _nearby_observables(model: Model, observable: Observable) -> Iterator[tuple[str, Observable]]:
    """Yield the observables of a Markov model that this one is often mistaken for, with words."""
    time = observable.time
    if isinstance(observable, TimeTo):
        event = observable.event
        if relation := _CONFUSED_RELATIONS.get(event.relation):
            other = m.time_to(Event(event.observable, relation, event.threshold))
            yield f"{relation} in place of {event.relation} in the event", other
    elif isinstance(time, Window):
        yield "the value at the end of the window", observable._timed(time.end)
    elif isinstance(model, MarkovProcess) and model.is_discrete and isinstance(time, float):
        yield "the value one step later", observable._timed(time + 1)
        if time:
            yield "the value one step earlier", observable._timed(time - 1)


def _about_observable(quantity: Quantity, other: Observable) -> Quantity:
    """Return the same kind of quantity about another observable: E(sojourn) for E(wait), say."""
    if isinstance(quantity, E):
        return E(other**quantity.k)
    if isinstance(quantity, P):
        return P(Event(other, quantity.relation, quantity.argument))
    if isinstance(quantity, m.JointLST):
        raise m.Unsupported()
    kind: Any = type(quantity)
    return kind(other, *quantity._call[0][1:])


def _factors(model: Model) -> dict[str, float]:
    """Return the factors by which a formula is often off, each under its words in a hint.

    A factor from the model is left out if it, or its reciprocal, is already among them.
    """
    found = {f"{factor}": float(factor) for factor in (2, 4, 10, 100, 1000)}
    if isinstance(model, m.Queue):
        named = {"the load": model.load, "the number of servers": model.servers}
        named |= {"the mean service time": model.service.mean, "the rate": model.arrivals.rate}
        for words, factor in named.items():
            if not any(np.isclose(known, [factor, 1 / factor]).any() for known in found.values()):
                found[f"{factor:.4g}, {words}"] = factor
    return found


def _with_rate_and_mean_swapped(service: m.Distribution) -> m.Distribution:
    """Return the distribution that results if a rate is taken for a mean, or a mean for a rate."""
    args, keywords = service._call
    if not isinstance(service, m.Gamma):
        return rescaled(service, service.mean**-2)
    ((key, value),) = keywords.items()
    return type(service)(*args, **{"rate" if key == "mean" else "mean": value})


def _nearby_models(model: Any) -> Iterator[tuple[str, Callable[[], Model]]]:
    """Yield the models that this one is often mistaken for: words, and a function to build each."""
    if isinstance(model, m.LevyQueue) and model.start:
        yield "a start from empty", lambda: m.LevyQueue(model.net_input)
    if not isinstance(model, m.Queue):
        return
    service, arrivals = model.service, model.arrivals
    changed = model.but
    other_service = partial(_with_rate_and_mean_swapped, service)
    other_arrivals = partial(rescaled, arrivals, arrivals.rate**2)
    words = "with rate and mean swapped"
    yield f"{words} in the service", lambda: changed(service=other_service())
    yield f"{words} in the arrivals", lambda: changed(arrivals=other_arrivals())
    yield f"{words} throughout", lambda: changed(arrivals=other_arrivals(), service=other_service())
    yield "exponential service", lambda: changed(service=m.Exponential(mean=service.mean))
    yield "deterministic service", lambda: changed(service=m.Deterministic(service.mean))
    if not arrivals.is_poisson:
        yield "Poisson arrivals", lambda: changed(arrivals=m.Poisson(arrivals.rate))
    if not arrivals.is_renewal:
        yield "arrivals with independent gaps", lambda: changed(arrivals=m.Renewal(arrivals.gaps))
    if isinstance(service, m.Pareto):
        lomax = m.Lomax(shape=service.shape, scale=service.minimum)
        yield "Lomax service in place of Pareto", lambda: changed(service=lomax)
    if isinstance(service, m.Lomax):
        pareto = m.Pareto(shape=service.shape, minimum=service.scale)
        yield "Pareto service in place of Lomax", lambda: changed(service=pareto)
    count, room = model.servers, model.capacity
    if count > 1:
        words = f"one server that is {count} times as fast"
        yield words, lambda: changed(servers=1, service=rescaled(service, 1 / count))
    if room is not None:
        yield "a capacity that leaves out those in service", lambda: changed(capacity=room + count)
        yield "a capacity of one less", lambda: changed(capacity=room - 1)
        yield "an unlimited queue", lambda: changed(capacity=None)
