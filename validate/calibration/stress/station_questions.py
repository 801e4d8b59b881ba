"""Hypothesis strategies for questions about stations, whose options are combined at random.

A station is built with services of the order of 1, and is then put into a drawn unit of time.
"""

import math
from typing import Any

from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from .... import models as m
from ....models.quantities import Quantity
from ....models.stations.options import Discipline, can_abandon
from ...properties.numbers import tidy, to_digits
from ...verdicts.variations import rescaled
from .parts import (
    ANY_TIMES,
    LATTICE_TIMES,
    PLAIN_TIMES,
    TIME_UNITS,
    batch_arrivals,
    one_of,
    quantities,
    rare_long_times,
    rare_phases,
)

_EXPONENTIAL = st.just(m.Exponential(mean=1))
# The solver covers most where times are exponential, so those are drawn most often.
_KINDS_OF_TIMES = one_of(
    *[_EXPONENTIAL] * 3, *[PLAIN_TIMES] * 2, LATTICE_TIMES, ANY_TIMES, rare_long_times()
)
_TIMES = _KINDS_OF_TIMES.flatmap(lambda times: times)
_KINDS_OF_ARRIVALS = one_of(
    *[st.just(m.Poisson(1))] * 6, st.builds(m.Renewal, _TIMES), rare_phases(), batch_arrivals()
)
_STABLE_LOADS = [0.6, 0.8, 0.3, 0.9, 0.5, 0.05, 0.97]
_OVERLOADS = [1.0, 1.2, 2.0, 5.0]


@st.composite
def _times(draw: DrawFn, *means: float) -> m.Distribution:
    """Draw a distribution, stretched by one of these factors."""
    return rescaled(draw(_TIMES), draw(one_of(*means)), tidy)


@st.composite
def _sources(draw: DrawFn, service: m.Distribution, offered: float) -> Any:
    """Draw an arrival process or a population that would keep about so many servers busy."""
    if draw(one_of(False, False, False, True)):
        members = math.ceil(offered) + draw(one_of(3, 1, 0, 10, 200))
        think, mean = draw(_TIMES), service.mean * (members / offered - 1)
        if mean <= 0:
            return m.Population(members)
        return m.Population(members, rescaled(think, to_digits(mean / think.mean, 2), tidy))
    arrivals = draw(draw(_KINDS_OF_ARRIVALS))
    return rescaled(arrivals, to_digits(arrivals.rate * service.mean / offered, 3), tidy)


@st.composite
def _stations(draw: DrawFn) -> m.Queue:
    """Draw a station. Its load may pass 1 if something limits a line, or a class goes first."""
    shares = draw(one_of([1], [1], [1], [0.4, 0.6], [0.7, 0.3], [0.999, 0.001], [0.2, 0.3, 0.5]))
    names = "abc"[: len(shares)]
    orders = [each for each in Discipline if len(names) > 1 or not each.ranks_by_class]
    discipline = draw(one_of(*orders, Discipline.PRIORITY if len(names) > 1 else Discipline.FCFS))
    servers = draw(one_of(1, 1, 1, 1, 2, 3, 10, 100, math.inf))
    options: dict[str, Any] = {"discipline": discipline.value}
    if servers == 1:
        for pause in draw(one_of((), (), (), ["vacation"], ["setup"], ["vacation", "setup"])):
            options[pause] = draw(_times(1, 0.1, 10))
    if servers < math.inf and (room := draw(one_of(None, None, None, 3, 0, 1, 30))) is not None:
        options["capacity"] = servers + room
    impatient = draw(one_of("", "", names, names, names[0], names[-1]))
    if discipline.starts_on_arrival or servers == math.inf:
        impatient = ""
    patience = {name: draw(_times(1, 0.1, 3, 30)) for name in impatient}
    is_limited = "capacity" in options or impatient or discipline.ranks_by_class
    load = draw(one_of(*_STABLE_LOADS, *(_OVERLOADS if is_limited else [])))
    offered = load * (servers if servers < math.inf else draw(one_of(3, 100)))
    common = draw(st.none() | _TIMES)
    service = {name: common or draw(_times(1, 0.2, 5)) for name in names}
    arrivals = {
        name: draw(_sources(service[name], share * offered))
        for name, share in zip(names, shares, strict=True)
    }
    by_class = {"arrivals": arrivals, "service": service, "patience": patience}
    by_class["start"] = {"a": draw(one_of(0, 0, 0, 0, 1, 500))}
    if len(names) == 1:
        by_class = {key: given.get("a") for key, given in by_class.items()}
    try:
        return m.Queue(servers=servers, **by_class, **options)
    except m.InvalidInput:  # The start may not fit, for example.
        reject()


@st.composite
def about_stations(draw: DrawFn) -> tuple[m.Queue, Quantity]:
    """Draw a station in some unit of time, and a quantity of all its customers or of one class."""
    queue = rescaled(draw(_stations()), draw(TIME_UNITS), tidy)
    customers = draw(one_of(*queue.classes, None)) if len(queue.classes) > 1 else None
    abandons = can_abandon(queue, [customers] if customers else queue.classes)
    choices = [m.wait, m.sojourn, m.in_system, m.wait, m.in_queue, m.busy, m.throughput]
    choices += [m.workload, m.left_behind, *([] if customers else [m.busy_period])]
    choices += [m.utilisation] if queue.servers < math.inf else []
    choices += [m.blocked] if queue.capacity else []
    if abandons:
        choices += [m.abandoned, m.served, m.wait.given(m.served), m.wait.given(m.abandoned)]
    observable = draw(one_of(*choices))
    name = observable.name
    if customers:
        observable = observable.of(customers.name)
    if name in ("blocked", "abandoned", "served"):
        return queue, m.P(observable)
    if name in ("throughput", "utilisation") or draw(one_of(False, False, True)):
        return queue, m.E(observable)
    service = (customers or queue.classes[0]).service
    offered = sum(each.offered for each in ([customers] if customers else queue.classes))
    busy = min(offered, queue.servers)
    floor = max(busy - 2 * math.sqrt(busy), 0)
    if observable.is_count:
        floor = 0 if name == "in_queue" else floor
        return queue, draw(quantities(observable, floor, max(math.sqrt(busy), 1), step=1.0))
    scale = service.mean / (math.sqrt(max(busy, 1)) if name == "wait" else 1)
    atoms = service.atoms[0][service.atoms[0] > 0]
    step = float(atoms[0]) if len(atoms) and name != "wait" else 0.0
    floor = floor * service.mean if name == "workload" else 0
    return queue, draw(quantities(observable, floor, scale, step))
