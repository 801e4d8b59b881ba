"""Hypothesis strategies for questions that are hard on purpose.

A new family of models joins the campaign as one strategy and one row of `FAMILIES`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from .... import models as m
from ....models.observables import Event, Observable
from ....models.quantities import Quantity
from ....models.queue import Model
from ...properties import strategies
from ...properties.numbers import tidy, to_digits
from ...verdicts.variations import rescaled


class Question(NamedTuple):
    model: Model
    quantity: Quantity


def _decades(lowest: int, highest: int) -> SearchStrategy[float]:
    """Round numbers, spread evenly over the powers of ten from `lowest` up to `highest`."""
    mantissas, exponents = st.sampled_from([1, 2, 3, 7]), st.sampled_from(range(lowest, highest))
    return st.builds(lambda digit, power: float(f"{digit}e{power}"), mantissas, exponents)


def _one_of(*values: Any) -> SearchStrategy[Any]:
    return st.sampled_from(values)


_UNITS = _one_of(*(10.0**power for power in range(-6, 7)))
_LOADS = _one_of(0.5, 0.8, 0.9, 0.3, 0.7, 0.95, 0.1, 0.6, 0.01, 0.99, 0.999)
_ANY_LOADS = _LOADS | _one_of(1.0, 1.001, 1.05, 1.5, 2.0, 10.0)
_EXPONENTIAL = m.Exponential(mean=1)
_PLAIN_LAWS = _one_of(
    _EXPONENTIAL,
    m.Deterministic(1),
    m.Erlang(2, mean=1),
    m.Uniform(0, 2),
    m.Hyperexponential([0.9, 0.1], [3, 1 / 7]),
    m.Gamma(0.3, mean=1),
    m.Erlang(30, mean=1),
)
_LAWS = _PLAIN_LAWS | strategies.distributions(scales=(1, 1))
_LATTICE_LAWS = st.one_of(
    st.builds(m.Deterministic, _one_of(0.1, 0.3, 1, 0.7, 1 / 3)),
    st.builds(m.Empirical, st.lists(_one_of(0.1, 0.2, 0.3, 0.7, 1.1), min_size=2, max_size=3)),
    st.builds(
        lambda share, atom: m.Mixture([share, 1 - share], [m.Deterministic(atom), _EXPONENTIAL]),
        _one_of(0.5, 0.875),
        _one_of(0.1, 0.3, 1),
    ),
)


@st.composite
def _rare_long_laws(draw: DrawFn) -> m.Distribution:
    """The rare part adds from a ten-thousandth to a half to the mean."""
    chance = draw(_decades(-9, -2))
    size = to_digits(max(draw(_one_of(1e-4, 1e-3, 0.01, 0.1, 0.5)) / chance, 5), 1)
    rare = draw(_one_of(m.Exponential(mean=size), m.Deterministic(size)))
    return m.Mixture([1 - chance, chance], [draw(_PLAIN_LAWS), rare])


@st.composite
def _rare_phases(draw: DrawFn) -> m.MAP:
    """One usual phase and one or two others, which change at rates from 1e-9 to 1e3."""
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
def _batches(draw: DrawFn) -> m.BMAP:
    """Batches of one size, or of two of which the larger may be rare."""
    largest = draw(_one_of(2, 3, 4, 10, 50, 200))
    rates = np.zeros(largest + 1)
    rates[largest] = draw(st.just(1.0) | _decades(-7, 0))
    rates[draw(st.integers(1, min(largest, 3)))] += 1
    rates[0] = -rates.sum()
    return m.BMAP(tidy(rates).tolist())


def _queue(
    arrivals: Any, service: Any, load: float, servers: int = 1, room: int | None = None
) -> m.Queue:
    """The arrivals are sped up or slowed down to about this load."""
    slowing = arrivals.rate * service.mean / (load * servers)
    capacity = None if room is None else servers + room
    return m.Queue(rescaled(arrivals, to_digits(slowing, 6), tidy), service, servers, capacity)


_POISSON = st.just(m.Poisson(1))
_ARRIVALS = st.one_of(_POISSON, st.builds(m.Renewal, _LAWS), strategies.maps(scales=(1, 1)))
_FEW_SERVERS = _one_of(1, 1, 1, 2, 5)
_MANY_SERVERS = _one_of(10, 30, 100, 300, 1000, 3000)
_ROOMS = _one_of(0, 1, 3, 10, 100)


@st.composite
def _lattice_queues(draw: DrawFn) -> m.Queue:
    """The times are not scaled, so that they stay on their lattice or very near it."""
    service, gaps, servers = draw(_LATTICE_LAWS), draw(_LATTICE_LAWS), draw(_FEW_SERVERS)
    nudge = draw(_one_of(1, 1, 1, 1.001, 1.0000001, math.pi / 3))
    arrivals = m.Renewal(rescaled(gaps, 1 / nudge))
    is_stable = arrivals.rate * service.mean < 0.999 * servers
    room = draw(st.none() | _ROOMS) if is_stable else draw(_ROOMS)
    return m.Queue(arrivals, service, servers, None if room is None else servers + room)


@st.composite
def _crowded_queues(draw: DrawFn) -> m.Queue:
    """Many servers, at a load within a few standard deviations of them or far from it."""
    servers, room = draw(_MANY_SERVERS), draw(st.none() | _ROOMS | st.just(0))
    spare = draw(_one_of(1, 0.3, 2, 6) if room is None else _one_of(1, 0, -1, 2, -20))
    load = 1 / (1 + spare / math.sqrt(servers)) if spare >= 0 else 1 - spare / math.sqrt(servers)
    service = draw(_PLAIN_LAWS | _LATTICE_LAWS | _rare_long_laws())
    return _queue(m.Poisson(1), service, load, servers, room)


def _typical(queue: m.Queue, observable: Observable) -> tuple[float, float]:
    """A rough floor under the observable, and a rough scale of its tail above that."""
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
    """A threshold is a multiple of `step`, if that is not 0, so that it falls on an atom."""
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
    relations = (">", ">=", "<=", "==") if step and not far else (">", ">", "<=")
    return m.P(Event(observable, ">" if far else draw(_one_of(*relations)), x))


@st.composite
def _about_queues(draw: DrawFn, queues: SearchStrategy[m.Queue], far: bool = False) -> Question:
    queue = rescaled(draw(queues), draw(_UNITS), tidy)
    observables = [m.wait, m.sojourn, m.workload]
    if not far:
        observables += [m.in_system, m.in_queue, m.left_behind]
        observables += [m.blocked] if queue.capacity else []
    if queue.capacity == queue.servers:
        observables = [each for each in observables if each not in (m.wait, m.in_queue)]
    observable = draw(_one_of(*observables))
    if observable is m.blocked:
        return Question(queue, m.P(m.blocked))
    atoms = np.setdiff1d(queue.service.atoms[0], 0)
    step = 1.0 if observable.is_count else float(atoms[0]) if len(atoms) else 0.0
    floor, scale = _typical(queue, observable)
    return Question(
        queue, draw(_quantities(observable, floor, scale, step * (step < 9 * scale), far))
    )


@st.composite
def _about_levy_queues(draw: DrawFn) -> Question:
    """The time is often just that in which the drift alone would empty the queue."""
    net_input = draw(strategies.levy_inputs(scales=(1, 1)) | _hard_levy_inputs())
    start = draw(_one_of(0.0, 1.0, 0.3, 10.0))
    emptying = start / abs(net_input.drift or 1) or 1.0
    times = _one_of(emptying, 0.01, 1.0, 10.0, m.Exponential(mean=2), m.Deterministic(emptying))
    time = draw(times | st.none())
    observable = m.workload if time is None else m.workload.at(time)
    quantity = draw(_quantities(observable, 0, 1.0, draw(_one_of(0, 0.1))))
    return Question(m.LevyQueue(net_input, start), quantity)


def _hard_levy_inputs() -> SearchStrategy[m.LevyProcess]:
    """Jumps that are tiny, on a lattice, or rare and huge; or rare falls from a quiet path."""
    laws = _LATTICE_LAWS | _rare_long_laws() | st.just(m.Gamma(0.02, mean=1))
    jumps = st.builds(lambda shape: m.GammaProcess(shape=shape, rate=2 * shape), _decades(-2, 1))
    jumps |= st.builds(m.CompoundPoisson, _one_of(0.5, 0.1), laws)
    falls = st.builds(m.CompoundPoisson, _decades(-8, 0), _LATTICE_LAWS)
    return jumps.map(lambda part: part - m.Drift(1)) | falls.map(
        lambda part: m.Brownian(drift=0, variance=1e-6) - part
    )


@st.composite
def _about_chains(draw: DrawFn) -> Question:
    chain = draw(strategies.chains() | _chains_with_rare_setups())
    return Question(chain, draw(_quantities(m.level, 0, 3.0, 1)))


@st.composite
def _chains_with_rare_setups(draw: DrawFn) -> m.MG1TypeChain:
    """M/M/1 in continuous time, in which a busy period may begin with a long setup."""
    rate, chance, ending = draw(_LOADS), draw(_decades(-9, -1)), draw(_decades(-4, -1))
    waiting = [[-1 - rate - 1e-14, 1e-14], [ending, -rate - ending]]
    rises = [[[1, 0], [0, 0]], waiting, [[rate, 0], [0, rate]]]
    return m.MG1TypeChain(rises, [[[-rate]], [[rate * (1 - chance), rate * chance]]], [[1], [0]])


def _queues(*parts: SearchStrategy[Any]) -> SearchStrategy[m.Queue]:
    return st.builds(_queue, *parts)


_MODULATED = _queues(_rare_phases(), _PLAIN_LAWS, _LOADS)
_WITH_RARE_SERVICES = _queues(_ARRIVALS, _rare_long_laws(), _LOADS)

FAMILIES: dict[str, Callable[[], SearchStrategy[Question]]] = {
    "Ordinary queues": lambda: _about_queues(
        _queues(_POISSON, _PLAIN_LAWS, _one_of(0.5, 0.8, 0.3, 0.9), _FEW_SERVERS)
    ),
    "Any distributions, loads to 0.999": lambda: _about_queues(_queues(_ARRIVALS, _LAWS, _LOADS)),
    "Capacities and overload": lambda: _about_queues(
        _queues(_POISSON | _ARRIVALS, _LAWS, _ANY_LOADS, _FEW_SERVERS, _ROOMS)
    ),
    "Rare phases": lambda: _about_queues(
        _MODULATED
        | _queues(_rare_phases(), _PLAIN_LAWS, _LOADS, _one_of(1, 2, 10), st.none() | _ROOMS)
    ),
    "Rare long services": lambda: _about_queues(
        _WITH_RARE_SERVICES | _queues(_POISSON, _rare_long_laws(), _ANY_LOADS, _FEW_SERVERS, _ROOMS)
    ),
    "Far tails": lambda: _about_queues(
        st.one_of(_MODULATED, _WITH_RARE_SERVICES, _queues(_ARRIVALS, _LAWS, _LOADS)), far=True
    ),
    "Batches": lambda: _about_queues(
        _queues(_batches(), _PLAIN_LAWS | _LATTICE_LAWS, _LOADS, _FEW_SERVERS)
    ),
    "Lattices": lambda: _about_queues(_lattice_queues()),
    "Many servers": lambda: _about_queues(_crowded_queues()),
    "Lévy queues": _about_levy_queues,
    "M/G/1-type chains": _about_chains,
}
