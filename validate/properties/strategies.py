"""Hypothesis strategies for models. All are valid by construction, and shrink to round numbers."""

import math
from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from ... import models as m
from ...models import InvalidInput, arguments
from ...models.arguments import Array
from ...models.errors import brief, suggestion
from ..verdicts.variations import rescaled
from .numbers import numbers, roundest, tidy

__all__ = [
    "chains",
    "distributions",
    "levy_inputs",
    "levy_queues",
    "maps",
    "phase_types",
    "queues",
]

Range = tuple[float, float]

SCALES = (1e-6, 1e6)
LOADS = (0.01, 0.999)

_MILD = numbers(0.2, 5, log=True)
# Few values make rates and roots repeat, and a wide range makes them stiff.
_RATES = st.sampled_from([1.0, 2.0]) | _MILD | numbers(1e-3, 1e3, log=True)
_SPARSE = st.just(0.0) | _RATES
_SHARES = numbers(0.05, 0.95) | numbers(1e-4, 0.1, log=True)


def _require_range(name: str, given: Any, least: float, most: float) -> Range:
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InvalidInput(f"{name} is {brief(given)}. Give a pair (lowest, highest).")
    low = arguments.within(f"The lowest {name}", given[0], least, most)
    return low, arguments.within(f"The highest {name}", given[1], low, most)


def _units(scales: Any) -> SearchStrategy[float]:
    """Powers of ten, as they keep numbers round."""
    low, high = _require_range("scales", scales, 1e-15, 1e15)
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    return st.integers(first, last).map(lambda k: 10.0**k) if first <= last else st.just(low)


def _loads(load: Any) -> SearchStrategy[Range]:
    """Narrow ranges within `load`. Half of them crowd toward 1."""
    low, high = _require_range("load", load, 1e-6, 1 - 1e-9)
    near_one = numbers(1 - high, 1 - low, log=True).map(lambda idle: 1 - idle)

    def around(target: float) -> Range:
        room = min(target, 1 - target) / 10
        return max(target - room, low), min(target + room, high)

    return (numbers(low, high) | near_one).map(around)


def _factor(base: float, load: Range) -> float:
    """A round number that takes `base` into the range."""
    low, high = (end / base for end in load)
    return roundest(low / 2 + high / 2, low * (1 + 1e-12), high * (1 - 1e-12))


def _at_any_scale(plain: SearchStrategy[Any], scales: Any) -> SearchStrategy[Any]:
    return st.builds(rescaled, plain, _units(scales), st.just(tidy))


def _matrix(draw: DrawFn, rows: int, columns: int, entries: SearchStrategy[float]) -> Array:
    return np.array([[draw(entries) for _ in range(columns)] for _ in range(rows)])


def _with_diagonal(moves: Array, leaving: Array) -> Array:
    moves = moves - np.diag(np.diag(moves))
    return tidy(moves - np.diag(moves.sum(axis=1) + leaving))


@st.composite
def _general_phase_types(draw: DrawFn, most: int) -> m.Distribution:
    """Every phase leads to the next, so all have a way out. Steps back give complex roots."""
    size = draw(st.integers(2, most))
    moves = _matrix(draw, size, size, st.just(0.0) | _MILD)
    moves += np.eye(size, k=1) * (moves == 0)
    exits = np.append(_matrix(draw, 1, size - 1, st.just(0.0) | _MILD), draw(_MILD))
    first = draw(st.just(1.0) | _SHARES)
    initial = tidy([first, *[0] * (size - 2), 1 - first])
    return m.PhaseType(initial, _with_diagonal(moves, exits))


def _two(share: float) -> list[float]:
    return [share, tidy(1 - share)]


@cache
def _phase_types(most: int) -> SearchStrategy[m.Distribution]:
    exponential = st.builds(m.Exponential, mean=_MILD)
    if most == 1:
        return exponential
    pairs = st.lists(_RATES, min_size=2, max_size=2)
    return st.one_of(
        exponential,
        st.builds(m.Erlang, st.integers(2, most), mean=_MILD),
        st.builds(m.Hyperexponential, _SHARES.map(_two), pairs),
        st.builds(m.Hypoexponential, st.lists(_RATES, min_size=2, max_size=most)),
        st.builds(m.Coxian, pairs, st.lists(_SHARES, min_size=1, max_size=1)),
        _general_phase_types(most),
    )


@cache
def _laws(heavy: bool) -> SearchStrategy[m.Distribution]:
    starts, powers = st.just(0.0) | _MILD, numbers(1.2, 8)
    few = st.lists(st.sampled_from([1.0, 2.0, 0.5, 0.3, 5.0]), min_size=1, max_size=3)
    kinds = [
        _phase_types(4),
        st.builds(m.Deterministic, _MILD),
        st.builds(lambda low, width: m.Uniform(low, tidy(low + width)), starts, _MILD),
        st.builds(m.Gamma, numbers(0.1, 50, log=True), mean=_MILD),
        st.builds(m.Weibull, shape=numbers(0.4 if heavy else 1, 5, log=True), scale=_MILD),
        st.builds(lambda times, zeros: m.Empirical([0] * zeros + times), few, st.integers(0, 1)),
    ]
    if heavy:
        kinds += [
            st.builds(m.Lognormal, mu=st.just(0.0), sigma=numbers(0.1, 2)),
            st.builds(m.Lomax, shape=powers, scale=_MILD),
            st.builds(m.Pareto, shape=powers, minimum=_MILD),
        ]
    plain = st.one_of(kinds)
    return plain | st.builds(m.Mixture, _SHARES.map(_two), st.tuples(plain, plain))


@st.composite
def _maps(draw: DrawFn, most: int) -> m.MAP:
    """The phases form a cycle, which alone is periodic, and any further moves are added to it."""
    size = draw(st.integers(min(2, most), most))
    cycle = np.roll(np.diag(_matrix(draw, 1, size, _RATES)[0]), 1, axis=1)
    further = st.just(0.0) if draw(st.booleans()) else _SPARSE
    if draw(st.booleans()):
        switching = np.where(cycle > 0, cycle, _matrix(draw, size, size, further))
        rates = [draw(_RATES), *(draw(_SPARSE) for _ in range(size - 1))]
        return m.MMPP(_with_diagonal(switching, np.zeros(size)), rates)
    marked = np.array([True, *(draw(st.booleans()) for _ in range(size - 1))])[:, None]
    silent, arriving = (
        np.where(cycle * own > 0, cycle, _matrix(draw, size, size, further))
        for own in (~marked, marked)
    )
    return m.MAP(_with_diagonal(silent, arriving.sum(axis=1)), arriving)


def _most_phases(phases: Any) -> int:
    return arguments.whole("phases", phases, 1, 20)


def distributions(*, heavy: bool = True, scales: Range = SCALES) -> SearchStrategy[m.Distribution]:
    """Laws with a finite mean: smooth, kinked, with atoms and, if `heavy`, with heavy tails."""
    return _at_any_scale(_laws(heavy), scales)


def phase_types(*, phases: int = 4, scales: Range = SCALES) -> SearchStrategy[m.Distribution]:
    """Laws of up to `phases` phases, whose rates may repeat or differ a millionfold."""
    return _at_any_scale(_phase_types(_most_phases(phases)), scales)


def maps(*, phases: int = 3, scales: Range = SCALES) -> SearchStrategy[m.MAP]:
    """MAPs and MMPPs of up to `phases` phases, periodic and slowly switching ones included."""
    return _at_any_scale(_maps(_most_phases(phases)), scales)


def queues(
    *,
    load: Range = LOADS,
    arrivals: str = "poisson",
    service: Any = None,
    servers: Any = 1,
    capacity: Any = None,
    scales: Range = SCALES,
) -> SearchStrategy[m.Queue]:
    """Queues with a load in the given range. `arrivals` is poisson, renewal or map.

    `service`, `servers` and `capacity` are values or strategies. A capacity is raised to the
    number of servers. The service law is used as given; `scales` applies to the default only.
    """
    kinds = {
        "poisson": st.just(m.Poisson(1)),
        "renewal": st.builds(m.Renewal, _laws(True)),
        "map": _maps(3),
    }
    if arrivals not in kinds:
        raise InvalidInput(f"arrivals is {brief(arrivals)}. {suggestion(str(arrivals), kinds)}")

    def queue(law: Any, source: Any, loads: Range, count: int, room: int | None) -> m.Queue:
        base = m.Queue(source, law, count, room and max(room, count))
        speed = _factor(base.load, loads)
        slowness = roundest(1 / speed, base.load / loads[1], base.load / loads[0] * (1 - 1e-12))
        factor = slowness if arrivals == "renewal" else 1 / speed
        return m.Queue(rescaled(source, factor, tidy), law, count, base.capacity)

    laws = distributions(scales=scales) if service is None else service
    parts = laws, kinds[arrivals], _loads(load), servers, capacity
    return st.builds(queue, *(p if isinstance(p, SearchStrategy) else st.just(p) for p in parts))


@st.composite
def _chains(draw: DrawFn, loads: SearchStrategy[Range], most: int) -> m.MG1TypeChain:
    """The phase goes round a cycle, which is periodic if it never stays, whatever the level does.

    So its stationary law, and with it the load, is known beforehand.
    """
    size = draw(st.integers(1, most))
    forward = _matrix(draw, size, 1, st.just(1.0) | _SHARES)
    moves = forward * np.roll(np.eye(size), 1, axis=1) + (1 - forward) * np.eye(size)
    top, share = draw(st.integers(2, 6)), draw(st.just(0.0) | _SHARES)
    jumps = np.trim_zeros(np.eye(top)[0] * (1 - share) + np.eye(top)[-1] * share, "b")
    falling, rising = (_matrix(draw, size, 1, numbers(0.1, 0.4)) for _ in range(2))
    base = np.sum(rising / forward) * (1 + share * (top - 1)) / np.sum(falling / forward)
    factor = _factor(float(base), draw(loads))
    rising, falling = (rising * factor, falling) if factor < 1 else (rising, falling / factor)
    chances = [falling, 1 - falling - rising, *(rising * jump for jump in jumps)]
    blocks = [tidy(chance * moves) for chance in chances]
    if size == 1 or draw(st.booleans()):
        return m.MG1TypeChain(blocks)
    one_phase = [0.5, tidy(np.full((1, size), 0.5 / size))]
    return m.MG1TypeChain(blocks, one_phase, tidy(falling))


def chains(*, load: Range = LOADS, phases: int = 3) -> SearchStrategy[m.MG1TypeChain]:
    """Stable M/G/1-type chains. The load is the mean rise of the level over its mean fall."""
    return _chains(_loads(load), _most_phases(phases))


@st.composite
def _levy_inputs(
    draw: DrawFn, signs: list[int], loads: SearchStrategy[Range], units: SearchStrategy[float]
) -> m.LevyProcess:
    sign, kind, unit = draw(st.sampled_from(signs)), draw(st.integers(0, 4)), draw(units)
    rate, size = tidy(draw(_MILD) / unit), draw(_MILD)
    noise = m.Brownian(variance=tidy(size / unit))
    if kind == 0:
        return m.Brownian(drift=-rate, variance=tidy(size / unit))
    if kind == 4:
        stable = m.StableProcess(index=draw(numbers(1.1, 1.9)), scale=size)
        return (stable if sign > 0 else -stable) - m.Drift(draw(_MILD))
    jumps: m.LevyProcess = m.GammaProcess(shape=rate, rate=size)
    if kind == 1:
        jumps = m.CompoundPoisson(rate, draw(_laws(True)))
    elif kind == 3:
        jumps = m.InverseGaussianProcess(mean=rate, shape=tidy(size * rate**2))
    low, high = draw(loads)
    if sign > 0:
        drifting = jumps - m.Drift(_factor(1 / jumps.mean, (1 / high, 1 / low)))
    else:
        drifting = m.Drift(_factor(1 / jumps.mean, (low, high))) - jumps
    return drifting + noise if draw(st.booleans()) else drifting


def levy_inputs(
    *, sign: str = "either", load: Range = LOADS, scales: Range = SCALES
) -> SearchStrategy[m.LevyProcess]:
    """Net inputs with a negative mean, whose jumps are all positive, all negative, or either.

    Where a drift opposes the jumps, the load is what comes in over what can go out.
    """
    signs = {"positive": [1], "negative": [-1], "either": [1, -1]}
    if sign not in signs:
        raise InvalidInput(f"sign is {brief(sign)}. {suggestion(str(sign), signs)}")
    return _levy_inputs(signs[sign], _loads(load), _units(scales))


def levy_queues(**options: Any) -> SearchStrategy[m.LevyQueue]:
    """Queues fed by `levy_inputs(**options)`, empty or not at the start."""
    return st.builds(m.LevyQueue, levy_inputs(**options), st.just(0.0) | _MILD)
