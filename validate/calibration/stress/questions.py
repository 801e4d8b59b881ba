"""Hypothesis strategies for questions that are hard on purpose.

A new family of models joins the campaign as one strategy and one entry of `FAMILIES`. Most
queues are built with times of the order of 1, and are then put into a drawn unit of time.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from .... import models as m
from ....models.quantities import Quantity
from ....models.queue import Model
from ....models.random_variables import Event, Observable
from ...properties import strategies
from ...properties.numbers import tidy, to_digits
from ...verdicts.variations import rescaled
from .markov_questions import about_matrices, about_rules


class Question(NamedTuple):
    """A model, and the quantity that is asked of it."""

    model: Model
    quantity: Quantity


def _decades(lowest: int, highest: int) -> SearchStrategy[float]:
    """Draw round numbers, spread evenly over the powers of ten from `lowest` up to `highest`."""
    mantissas, exponents = st.sampled_from([1, 2, 3, 7]), st.sampled_from(range(lowest, highest))
    return st.builds(lambda digit, power: float(f"{digit}e{power}"), mantissas, exponents)


def _one_of(*values: Any) -> SearchStrategy[Any]:
    """Draw one of these values. A value that is listed twice is drawn more often."""
    return st.sampled_from(values)


_TIME_UNITS = _one_of(*(10.0**power for power in range(-6, 7)))
_LOADS = _one_of(0.5, 0.8, 0.9, 0.3, 0.7, 0.95, 0.1, 0.6, 0.01, 0.99, 0.999)
_ANY_LOADS = _LOADS | _one_of(1.0, 1.001, 1.05, 1.5, 2.0, 10.0)

# These strategies draw distributions, for service times, interarrival times and jumps.
_EXPONENTIAL = m.Exponential(mean=1)
_PLAIN_TIMES = _one_of(
    _EXPONENTIAL,
    m.Deterministic(1),
    m.Erlang(2, mean=1),
    m.Uniform(0, 2),
    m.Hyperexponential([0.9, 0.1], [3, 1 / 7]),
    m.Gamma(0.3, mean=1),
    m.Erlang(30, mean=1),
)
_ANY_TIMES = _PLAIN_TIMES | strategies.distributions(scales=(1, 1))
_LATTICE_TIMES = st.one_of(
    st.builds(m.Deterministic, _one_of(0.1, 0.3, 1, 0.7, 1 / 3)),
    st.builds(m.Empirical, st.lists(_one_of(0.1, 0.2, 0.3, 0.7, 1.1), min_size=2, max_size=3)),
    st.builds(
        lambda share, atom: m.Mixture([share, 1 - share], [m.Deterministic(atom), _EXPONENTIAL]),
        _one_of(0.5, 0.875),
        _one_of(0.1, 0.3, 1),
    ),
)


@st.composite
def _rare_long_times(draw: DrawFn) -> m.Distribution:
    """Draw a plain distribution, mixed with a rare one of long times.

    The rare part is aimed at adding from a ten-thousandth to a half to the mean.
    """
    probability = draw(_decades(-9, -2))
    size = to_digits(max(draw(_one_of(1e-4, 1e-3, 0.01, 0.1, 0.5)) / probability, 5), 1)
    rare = draw(_one_of(m.Exponential(mean=size), m.Deterministic(size)))
    return m.Mixture([1 - probability, probability], [draw(_PLAIN_TIMES), rare])


@st.composite
def _rare_phases(draw: DrawFn) -> m.MAP:
    """Draw a MAP with one usual phase and one or two others, at switching rates from 1e-9 up."""
    size = draw(_one_of(2, 2, 3))
    switching = np.zeros((size, size))
    for phase in range(1, size):
        switching[phase, 0] = leaving = draw(_decades(-4, 3))
        switching[draw(st.integers(0, phase - 1)), phase] = tidy(leaving * draw(_decades(-5, 1)))
    rates = [1, *(draw(_one_of(1.4, 0, 3, 0.3, 6, 100)) for _ in range(size - 1))]
    if draw(st.booleans()):
        return m.MMPP(tidy(switching - np.diag(switching.sum(axis=1))), rates)
    # Here the phase changes only with an arrival.
    arriving = switching + np.diag(rates)
    return m.MAP(-np.diag(tidy(arriving.sum(axis=1))), arriving)


@st.composite
def _batch_arrivals(draw: DrawFn) -> m.BMAP:
    """Draw Poisson batch arrivals of one size, or of two sizes of which the larger may be rare."""
    largest = draw(_one_of(2, 3, 4, 10, 50, 200))
    rates = np.zeros(largest + 1)
    rates[largest] = draw(st.just(1.0) | _decades(-7, 0))
    rates[draw(st.integers(1, min(largest, 3)))] += 1
    rates[0] = -rates.sum()
    return m.BMAP(tidy(rates).tolist())


def _queue(
    arrivals: Any, service: Any, load: float, servers: int = 1, room: int | None = None
) -> m.Queue:
    """Return a queue whose arrivals are sped up or slowed down to about this load.

    `room` is the number of places for waiting, or None for no limit.
    """
    slowing = arrivals.rate * service.mean / (load * servers)
    capacity = None if room is None else servers + room
    return m.Queue(rescaled(arrivals, to_digits(slowing, 6), tidy), service, servers, capacity)


_POISSON = st.just(m.Poisson(1))
_ARRIVALS = st.one_of(_POISSON, st.builds(m.Renewal, _ANY_TIMES), strategies.maps(scales=(1, 1)))
_FEW_SERVERS = _one_of(1, 1, 1, 2, 5)
_MANY_SERVERS = _one_of(10, 30, 100, 300, 1000, 3000)
_WAITING_ROOMS = _one_of(0, 1, 3, 10, 100)


@st.composite
def _lattice_queues(draw: DrawFn) -> m.Queue:
    """Draw a queue whose times lie on a lattice or very near it, so that events coincide.

    The arrivals are not scaled to a load, since that would take them off the lattice.
    """
    service, gaps, servers = draw(_LATTICE_TIMES), draw(_LATTICE_TIMES), draw(_FEW_SERVERS)
    nudge = draw(_one_of(1, 1, 1, 1.001, 1.0000001, math.pi / 3))
    arrivals = m.Renewal(rescaled(gaps, 1 / nudge))
    is_stable = arrivals.rate * service.mean < 0.999 * servers
    room = draw(st.none() | _WAITING_ROOMS) if is_stable else draw(_WAITING_ROOMS)
    return m.Queue(arrivals, service, servers, None if room is None else servers + room)


@st.composite
def _crowded_queues(draw: DrawFn) -> m.Queue:
    """Draw a queue with many servers.

    Their number exceeds the offered load by about `spare` times its square root. Only a queue with
    a capacity may have none to spare.
    """
    servers, room = draw(_MANY_SERVERS), draw(st.none() | _WAITING_ROOMS | st.just(0))
    spare = draw(_one_of(1, 0.3, 2, 6) if room is None else _one_of(1, 0, -1, 2, -20))
    load = 1 / (1 + spare / math.sqrt(servers)) if spare >= 0 else 1 - spare / math.sqrt(servers)
    service = draw(_PLAIN_TIMES | _LATTICE_TIMES | _rare_long_times())
    return _queue(m.Poisson(1), service, load, servers, room)


def _typical_range(queue: m.Queue, observable: Observable) -> tuple[float, float]:
    """Return a rough floor under the observable, and a rough scale of its tail above that."""
    service, offered = queue.service.mean, queue.load * queue.servers
    room = math.inf if queue.capacity is None else queue.capacity - queue.servers
    line = min(1 / max(1 - queue.load, 1e-9), max(room / 8, 0.3))
    busy = max(min(offered, queue.servers) - 2 * math.sqrt(offered), 0)
    if observable.is_count:
        return (0, line) if observable is m.in_queue else (busy, max(line, math.sqrt(busy) / 2))
    if observable is m.workload:
        return busy * service, max(line, math.sqrt(busy)) * service
    return 0, line * service / queue.servers + (service if observable is m.sojourn else 0)


@st.composite
def _quantities(
    draw: DrawFn, observable: Observable, floor: float, scale: float, step: float, far: bool = False
) -> Quantity:
    """Draw a quantity of the observable, or only a far tail probability if `far` is true.

    A threshold lies a drawn number of times `scale` above `floor`. Unless `step` is 0, it is
    rounded to a multiple of `step`, so that it falls on an atom.
    """
    kind = "tail" if far else draw(_one_of("mean", "tail", "tail", "square", "quantile", "other"))
    if kind == "mean":
        return m.E(observable)
    if kind == "square":
        return draw(_one_of(m.Var(observable), m.E(observable**2)))
    if kind == "quantile":
        return m.Quantile(observable, draw(_one_of(0.9, 0.99, 0.55, 0.03)))
    depth = draw(_one_of(8, 12, 20, 40) if far else _one_of(1, 0, 0.3, 2, 4, -1))
    x = max(floor + depth * scale, 0)
    x = tidy(round(x / step) * step) if step else to_digits(x, 3)
    if kind == "other":
        if observable.is_count or draw(st.booleans()):
            return m.LST(observable, to_digits(1 / (floor + scale), 2))
        return m.Density(observable, x)
    if far:
        return m.P(Event(observable, ">", x))
    relations = (">", ">=", "<=", "==") if step else (">", ">", "<=")
    return m.P(Event(observable, draw(_one_of(*relations)), x))


@st.composite
def _about_queues(draw: DrawFn, queues: SearchStrategy[m.Queue], far: bool = False) -> Question:
    """Draw one of these queues in some unit of time, and a quantity that makes sense in it."""
    queue = rescaled(draw(queues), draw(_TIME_UNITS), tidy)
    observables = [m.wait, m.sojourn, m.workload]
    if not far:
        observables += [m.in_system, m.in_queue, m.left_behind]
        if queue.capacity:
            observables.append(m.blocked)
    if queue.capacity == queue.servers:
        observables = [each for each in observables if each not in (m.wait, m.in_queue)]
    observable = draw(_one_of(*observables))
    if observable is m.blocked:
        return Question(queue, m.P(m.blocked))
    floor, scale = _typical_range(queue, observable)
    step = _lattice_step(queue, observable)
    if step >= 9 * scale:  # So coarse a lattice would round most thresholds to 0.
        step = 0.0
    return Question(queue, draw(_quantities(observable, floor, scale, step, far)))


def _lattice_step(queue: m.Queue, observable: Observable) -> float:
    """Return 1 for a count. For a time, return the service's smallest positive atom, or else 0."""
    if observable.is_count:
        return 1.0
    atoms = np.setdiff1d(queue.service.atoms[0], 0)
    return float(atoms[0]) if len(atoms) else 0.0


@st.composite
def _about_levy_queues(draw: DrawFn) -> Question:
    """Draw a Lévy queue, and a quantity of its workload in the steady state or at some time.

    The time is often exactly that in which the drift alone would empty the queue.
    """
    net_input = draw(strategies.levy_inputs(scales=(1, 1)) | _hard_levy_inputs())
    start = draw(_one_of(0.0, 1.0, 0.3, 10.0))
    emptying = start / abs(net_input.drift or 1) or 1.0
    times = _one_of(emptying, 0.01, 1.0, 10.0, m.Exponential(mean=2), m.Deterministic(emptying))
    time = draw(times | st.none())
    observable = m.workload if time is None else m.workload.at(time)
    quantity = draw(_quantities(observable, floor=0, scale=1.0, step=draw(_one_of(0, 0.1))))
    return Question(m.LevyQueue(net_input, start), quantity)


def _hard_levy_inputs() -> SearchStrategy[m.LevyProcess]:
    """Draw jumps that are tiny, on a lattice, or rare and huge, or rare falls from a quiet path."""
    sizes = _LATTICE_TIMES | _rare_long_times() | st.just(m.Gamma(0.02, mean=1))
    jumps = st.builds(lambda shape: m.GammaProcess(shape=shape, rate=2 * shape), _decades(-2, 1))
    jumps |= st.builds(m.CompoundPoisson, _one_of(0.5, 0.1), sizes)
    falls = st.builds(m.CompoundPoisson, _decades(-8, 0), _LATTICE_TIMES)
    return jumps.map(lambda part: part - m.Drift(1)) | falls.map(
        lambda part: m.Brownian(drift=0, variance=1e-6) - part
    )


@st.composite
def _about_chains(draw: DrawFn) -> Question:
    """Draw an M/G/1-type chain, and a quantity of its level."""
    chain = draw(strategies.chains() | _chains_with_rare_setups())
    return Question(chain, draw(_quantities(m.level, floor=0, scale=3.0, step=1)))


@st.composite
def _chains_with_rare_setups(draw: DrawFn) -> m.MG1TypeChain:
    """Draw M/M/1 as a chain in continuous time, whose busy periods may begin with a long setup."""
    rate, probability, ending = draw(_LOADS), draw(_decades(-9, -1)), draw(_decades(-4, -1))
    waiting = [[-1 - rate - 1e-14, 1e-14], [ending, -rate - ending]]
    rises = [[[1, 0], [0, 0]], waiting, [[rate, 0], [0, rate]]]
    return m.MG1TypeChain(
        rises, [[[-rate]], [[rate * (1 - probability), rate * probability]]], [[1], [0]]
    )


def _queues(*parts: SearchStrategy[Any]) -> SearchStrategy[m.Queue]:
    """Draw the arguments of `_queue` from these strategies, in the same order."""
    return st.builds(_queue, *parts)


_MODULATED = _queues(_rare_phases(), _PLAIN_TIMES, _LOADS)
_WITH_RARE_SERVICES = _queues(_ARRIVALS, _rare_long_times(), _LOADS)

FAMILIES: dict[str, Callable[[], SearchStrategy[Question]]] = {
    "Ordinary queues": lambda: _about_queues(
        _queues(_POISSON, _PLAIN_TIMES, _one_of(0.5, 0.8, 0.3, 0.9), _FEW_SERVERS)
    ),
    "Any distributions, loads to 0.999": lambda: _about_queues(
        _queues(_ARRIVALS, _ANY_TIMES, _LOADS)
    ),
    "Capacities and overload": lambda: _about_queues(
        _queues(_POISSON | _ARRIVALS, _ANY_TIMES, _ANY_LOADS, _FEW_SERVERS, _WAITING_ROOMS)
    ),
    "Rare phases": lambda: _about_queues(
        _MODULATED
        | _queues(
            _rare_phases(), _PLAIN_TIMES, _LOADS, _one_of(1, 2, 10), st.none() | _WAITING_ROOMS
        )
    ),
    "Rare long services": lambda: _about_queues(
        _WITH_RARE_SERVICES
        | _queues(_POISSON, _rare_long_times(), _ANY_LOADS, _FEW_SERVERS, _WAITING_ROOMS)
    ),
    "Far tails": lambda: _about_queues(
        st.one_of(_MODULATED, _WITH_RARE_SERVICES, _queues(_ARRIVALS, _ANY_TIMES, _LOADS)), far=True
    ),
    "Batches": lambda: _about_queues(
        _queues(_batch_arrivals(), _PLAIN_TIMES | _LATTICE_TIMES, _LOADS, _FEW_SERVERS)
    ),
    "Lattices": lambda: _about_queues(_lattice_queues()),
    "Many servers": lambda: _about_queues(_crowded_queues()),
    "Lévy queues": _about_levy_queues,
    "M/G/1-type chains": _about_chains,
    "Markov rules": lambda: about_rules().map(Question._make),
    "Markov matrices": lambda: about_matrices().map(Question._make),
}
