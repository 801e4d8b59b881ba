"""Hypothesis strategies that draw models and their parts.

Every example is valid by construction, so none is filtered out, and examples shrink to round
numbers. Each is drawn with times of the order of 1, and then given a unit of time and a load.
"""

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

SCALES = (1e-6, 1e6)  # The default range of the unit of time.
LOADS = (0.01, 0.999)  # The default range of the load.

# Numbers of the order of 1. The unit of time is applied afterwards.
_MILD = numbers(0.2, 5, log=True)
# Few values make rates and roots repeat, and a wide range makes them stiff.
_RATES = st.sampled_from([1.0, 2.0]) | _MILD | numbers(1e-3, 1e3, log=True)
# Rates that may be absent.
_SPARSE = st.just(0.0) | _RATES
# Probabilities, moderate or small.
_SHARES = numbers(0.05, 0.95) | numbers(1e-4, 0.1, log=True)
# The kinds of Lévy input, with the simplest first.
_LEVY_KINDS = ("brownian", "compound poisson", "gamma", "inverse gaussian", "stable")


def _require_range(name: str, given: Any, least: float, most: float) -> Range:
    """Check and return a user's pair (lowest, highest), which must lie from `least` to `most`."""
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InvalidInput(f"{name} is {brief(given)}. Give a pair (lowest, highest).")
    low = arguments.within(f"The lowest {name}", given[0], least, most)
    return low, arguments.within(f"The highest {name}", given[1], low, most)


def time_units(scales: Any) -> SearchStrategy[float]:
    """Draw a unit of time within `scales`: a power of ten if one fits, to keep numbers round."""
    low, high = _require_range("scales", scales, 1e-15, 1e15)
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    return st.integers(first, last).map(lambda k: 10.0**k) if first <= last else st.just(low)


def load_ranges(load: Any) -> SearchStrategy[Range]:
    """Draw a narrow range of loads within `load`. About half of them crowd toward 1.

    It is a range and not one load, so that a model can reach it with a round parameter.
    """
    low, high = _require_range("load", load, 1e-6, 1 - 1e-9)
    near_one = numbers(1 - high, 1 - low, log=True).map(lambda idle: 1 - idle)

    def around(target: float) -> Range:
        room = min(target, 1 - target) / 10
        return max(target - room, low), min(target + room, high)

    return (numbers(low, high) | near_one).map(around)


def round_factor(base: float, load: Range) -> float:
    """Return a round number whose product with `base` lies in the range `load`."""
    low, high = (end / base for end in load)
    return roundest(low / 2 + high / 2, low * (1 + 1e-12), high * (1 - 1e-12))


def _at_any_scale(plain: SearchStrategy[Any], scales: Any) -> SearchStrategy[Any]:
    """Draw from `plain`, and multiply the example's times by a unit within `scales`."""
    return st.builds(rescaled, plain, time_units(scales), st.just(tidy))


def _matrix(draw: DrawFn, rows: int, columns: int, entries: SearchStrategy[float]) -> Array:
    """Draw a matrix, each of whose entries comes separately from the strategy `entries`."""
    return np.array([[draw(entries) for _ in range(columns)] for _ in range(rows)])


def _with_diagonal(moves: Array, leaving: Array) -> Array:
    """Set the diagonal of a matrix of rates, so that each row adds up to minus its `leaving`."""
    moves = moves - np.diag(np.diag(moves))
    return tidy(moves - np.diag(moves.sum(axis=1) + leaving))


@st.composite
def _general_phase_types(draw: DrawFn, most: int) -> m.Distribution:
    """Draw a phase-type distribution with a general generator of 2 to `most` phases.

    Every phase leads to the next and the last has an exit, so absorption is certain. Steps back to
    earlier phases can give complex eigenvalues.
    """
    size = draw(st.integers(2, most))
    moves = _matrix(draw, size, size, st.just(0.0) | _MILD)
    moves += np.eye(size, k=1) * (moves == 0)
    exits = np.append(_matrix(draw, 1, size - 1, st.just(0.0) | _MILD), draw(_MILD))
    first = draw(st.just(1.0) | _SHARES)
    initial = tidy([first, *[0] * (size - 2), 1 - first])
    return m.PhaseType(initial, _with_diagonal(moves, exits))


def _with_complement(share: float) -> list[float]:
    """Return the probabilities of a choice between two, of which `share` is the first."""
    return [share, tidy(1 - share)]


@cache
def _phase_types(most: int) -> SearchStrategy[m.Distribution]:
    """Draw from all the phase-type families, with up to `most` phases and no unit of time yet."""
    exponential = st.builds(m.Exponential, mean=_MILD)
    if most == 1:
        return exponential
    pairs = st.lists(_RATES, min_size=2, max_size=2)
    return st.one_of(
        exponential,
        st.builds(m.Erlang, st.integers(2, most), mean=_MILD),
        st.builds(m.Hyperexponential, _SHARES.map(_with_complement), pairs),
        st.builds(m.Hypoexponential, st.lists(_RATES, min_size=2, max_size=most)),
        st.builds(m.Coxian, pairs, st.lists(_SHARES, min_size=1, max_size=1)),
        _general_phase_types(most),
    )


@cache
def _distributions(heavy: bool) -> SearchStrategy[m.Distribution]:
    """Draw from any family of distributions, or mix two, with no unit of time yet."""
    starts = st.just(0.0) | _MILD
    powers = numbers(1.2, 8)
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
    return plain | st.builds(m.Mixture, _SHARES.map(_with_complement), st.tuples(plain, plain))


@st.composite
def _maps(draw: DrawFn, most: int) -> m.MAP:
    """Draw an MMPP or a general MAP with up to `most` phases.

    The phases form a cycle, which makes the process irreducible. The cycle alone is periodic, and
    any further transitions are added to it.
    """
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
    """Check and return a user's limit on the number of phases."""
    return arguments.whole("phases", phases, 1, 20)


def distributions(*, heavy: bool = True, scales: Range = SCALES) -> SearchStrategy[m.Distribution]:
    """Return a Hypothesis strategy for distributions of service or interarrival times.

    It draws phase-type, deterministic, uniform, gamma, Weibull and empirical distributions, and
    mixtures of two. So examples may be smooth, or have kinks or atoms, even at 0. All have a finite
    mean.

    Parameters
    ----------
    heavy : bool, default True
        Whether to draw heavy tails too: lognormal, Lomax, Pareto, and Weibull with a shape below 1.
        Their variance may be infinite.
    scales : (float, float), default (1e-6, 1e6)
        The range of the unit of time. Each example's times are multiplied by a power of ten from
        it, or by its lower end if it holds none. `(1, 1)` leaves the unit at 1.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `Distribution`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import distributions
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(distributions(heavy=False))
    ... def test_markov_inequality(service):
    ...     assert service.tail(2 * service.mean) <= 0.5
    >>> test_markov_inequality()
    """
    return _at_any_scale(_distributions(heavy), scales)


def phase_types(*, phases: int = 4, scales: Range = SCALES) -> SearchStrategy[m.Distribution]:
    """Return a Hypothesis strategy for phase-type distributions.

    It draws exponential, Erlang, hyperexponential, hypoexponential, Coxian and general phase-type
    distributions. Their rates may repeat or differ a millionfold, and their generators may have
    complex eigenvalues, all of which tend to break numerical code.

    Parameters
    ----------
    phases : int, default 4
        The most phases, from 1 to 20. With 1, every example is exponential.
    scales : (float, float), default (1e-6, 1e6)
        The range of the unit of time. Each example's times are multiplied by a power of ten from
        it, or by its lower end if it holds none. `(1, 1)` leaves the unit at 1.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `Distribution`.

    Examples
    --------
    With n phases, the squared coefficient of variation is at least 1/n.

    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import phase_types
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(phase_types(phases=3))
    ... def test_least_variance(service):
    ...     assert service.variance / service.mean**2 > 1 / 3 - 1e-9
    >>> test_least_variance()
    """
    return _at_any_scale(_phase_types(_most_phases(phases)), scales)


def maps(*, phases: int = 3, scales: Range = SCALES) -> SearchStrategy[m.MAP]:
    """Return a Hypothesis strategy for Markovian arrival processes.

    It draws MMPPs and general MAPs. All are irreducible, and among them are periodic ones and ones
    whose phases switch slowly.

    Parameters
    ----------
    phases : int, default 3
        The most phases, from 1 to 20. Examples have at least two, unless this is 1.
    scales : (float, float), default (1e-6, 1e6)
        The range of the unit of time. Each example's times are multiplied by a power of ten from
        it, or by its lower end if it holds none. `(1, 1)` leaves the unit at 1.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `MAP` or `MMPP`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import maps
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(maps(phases=2))
    ... def test_rate(arrivals):
    ...     assert abs(arrivals.rate * arrivals.gaps.mean - 1) < 1e-6
    >>> test_rate()
    """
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
    """Return a Hypothesis strategy for stable queues.

    The service is drawn first, and the arrivals are then sped up or slowed down to give a load in
    the range. Loads near the top of the range are drawn often. Examples shrink to round models,
    whose `repr` can be pasted into a command.

    Parameters
    ----------
    load : (float, float), default (0.01, 0.999)
        The lowest and the highest load, both below 1.
    arrivals : {"poisson", "renewal", "map"}, default "poisson"
        The kind of arrival process. A renewal process may have heavy tails, and a MAP has up to
        three phases.
    service : distribution or strategy, optional
        The distribution of service times. The default is `distributions(scales=scales)`.
    servers : int or strategy, default 1
        The number of servers.
    capacity : int or strategy, optional
        The most customers in the system. A capacity below the number of servers is raised to it. By
        default there is no limit.
    scales : (float, float), default (1e-6, 1e6)
        The range of the unit of time of the default service. A `service` that you give is used as
        it is.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `Queue`.

    Examples
    --------
    A property-based test of the Pollaczek-Khinchine formula:

    >>> from math import isclose
    >>> from queuecheck import E, solve, wait
    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import phase_types, queues
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(queues(service=phase_types(), load=(0.1, 0.9)))
    ... def test_mean_wait(queue):
    ...     formula = queue.arrivals.rate * queue.service.moment(2) / (2 * (1 - queue.load))
    ...     assert isclose(formula, solve(queue, E(wait)).value, rel_tol=1e-6)
    >>> test_mean_wait()
    """
    kinds = {
        "poisson": st.just(m.Poisson(1)),
        "renewal": st.builds(m.Renewal, _distributions(True)),
        "map": _maps(3),
    }
    if arrivals not in kinds:
        raise InvalidInput(f"arrivals is {brief(arrivals)}. {suggestion(str(arrivals), kinds)}")

    def queue(drawn: Any, source: Any, loads: Range, count: int, room: int | None) -> m.Queue:
        # The arrivals are rescaled to give the load, so that a rate or a time of theirs is round.
        base = m.Queue(source, drawn, count, room and max(room, count))
        speed = round_factor(base.load, loads)
        slowness = roundest(1 / speed, base.load / loads[1], base.load / loads[0] * (1 - 1e-12))
        factor = slowness if arrivals == "renewal" else 1 / speed
        return m.Queue(rescaled(source, factor, tidy), drawn, count, base.capacity)

    services = distributions(scales=scales) if service is None else service
    parts = services, kinds[arrivals], load_ranges(load), servers, capacity
    return st.builds(queue, *(p if isinstance(p, SearchStrategy) else st.just(p) for p in parts))


@st.composite
def _chains(draw: DrawFn, loads: SearchStrategy[Range], most: int) -> m.MG1TypeChain:
    """Draw a stable M/G/1-type chain with up to `most` phases.

    The phase goes round a cycle whatever the level does, and is periodic if it never stays put. So
    its stationary distribution is known beforehand, and with it the load.
    """
    size = draw(st.integers(1, most))
    forward = _matrix(draw, size, 1, st.just(1.0) | _SHARES)
    moves = forward * np.roll(np.eye(size), 1, axis=1) + (1 - forward) * np.eye(size)
    # A rise is by one level, or with the probability `share` by `top` levels.
    top = draw(st.integers(2, 6))
    share = draw(st.just(0.0) | _SHARES)
    jumps = np.trim_zeros(np.eye(top)[0] * (1 - share) + np.eye(top)[-1] * share, "b")
    falling, rising = (_matrix(draw, size, 1, numbers(0.1, 0.4)) for _ in range(2))
    base = np.sum(rising / forward) * (1 + share * (top - 1)) / np.sum(falling / forward)
    factor = round_factor(float(base), draw(loads))
    if factor < 1:
        rising = rising * factor
    else:
        falling = falling / factor
    step_probs = [falling, 1 - falling - rising, *(rising * jump for jump in jumps)]
    blocks = [tidy(prob * moves) for prob in step_probs]
    if size == 1 or draw(st.booleans()):
        return m.MG1TypeChain(blocks)
    one_phase = [0.5, tidy(np.full((1, size), 0.5 / size))]
    return m.MG1TypeChain(blocks, one_phase, tidy(falling))


def chains(*, load: Range = LOADS, phases: int = 3) -> SearchStrategy[m.MG1TypeChain]:
    """Return a Hypothesis strategy for stable M/G/1-type Markov chains.

    In one step the level falls by one, stays, or rises by up to six. The phases may be periodic,
    and level 0 may have a single phase while the other levels have several.

    Parameters
    ----------
    load : (float, float), default (0.01, 0.999)
        The lowest and the highest load, both below 1. A chain's load is the mean rise of its level
        divided by the mean fall.
    phases : int, default 3
        The most phases, from 1 to 20.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `MG1TypeChain`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import chains
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(chains(phases=2))
    ... def test_is_stable(chain):
    ...     assert chain.drift < 0
    >>> test_is_stable()
    """
    return _chains(load_ranges(load), _most_phases(phases))


@st.composite
def _levy_inputs(
    draw: DrawFn, signs: list[int], loads: SearchStrategy[Range], units: SearchStrategy[float]
) -> m.LevyProcess:
    """Draw a net input with a negative mean, whose jumps go up for a sign of 1 and down for -1."""
    sign = draw(st.sampled_from(signs))
    kind = _LEVY_KINDS[draw(st.integers(0, len(_LEVY_KINDS) - 1))]
    unit = draw(units)
    rate = tidy(draw(_MILD) / unit)
    size = draw(_MILD)
    noise = m.Brownian(variance=tidy(size / unit))
    if kind == "brownian":
        return m.Brownian(drift=-rate, variance=tidy(size / unit))
    if kind == "stable":
        stable = m.StableProcess(index=draw(numbers(1.1, 1.9)), scale=size)
        return (stable if sign > 0 else -stable) - m.Drift(draw(_MILD))
    jumps: m.LevyProcess = m.GammaProcess(shape=rate, rate=size)
    if kind == "compound poisson":
        jumps = m.CompoundPoisson(rate, draw(_distributions(True)))
    elif kind == "inverse gaussian":
        jumps = m.InverseGaussianProcess(mean=rate, shape=tidy(size * rate**2))
    low, high = draw(loads)
    if sign > 0:
        drifting = jumps - m.Drift(round_factor(1 / jumps.mean, (1 / high, 1 / low)))
    else:
        drifting = m.Drift(round_factor(1 / jumps.mean, (low, high))) - jumps
    return drifting + noise if draw(st.booleans()) else drifting


def levy_inputs(
    *, sign: str = "either", load: Range = LOADS, scales: Range = SCALES
) -> SearchStrategy[m.LevyProcess]:
    """Return a Hypothesis strategy for the net inputs of stable Lévy queues.

    It draws Brownian motions, stable processes with a drift, and compound Poisson, gamma and
    inverse Gaussian processes against a drift, with or without Brownian noise. Each has a negative
    mean, and jumps in one direction at most.

    Parameters
    ----------
    sign : {"either", "positive", "negative"}, default "either"
        The direction of the jumps. Brownian motion has none, and is drawn in every case.
    load : (float, float), default (0.01, 0.999)
        The lowest and the highest load, both below 1. The load is the mean rate of inflow divided
        by that of outflow. It does not apply to Brownian motions and stable processes.
    scales : (float, float), default (1e-6, 1e6)
        The range of the unit of time. It does not apply to stable processes.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `LevyProcess`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import levy_inputs
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(levy_inputs(sign="positive"))
    ... def test_drains(net_input):
    ...     assert net_input.mean < 0
    >>> test_drains()
    """
    signs = {"positive": [1], "negative": [-1], "either": [1, -1]}
    if sign not in signs:
        raise InvalidInput(f"sign is {brief(sign)}. {suggestion(str(sign), signs)}")
    return _levy_inputs(signs[sign], load_ranges(load), time_units(scales))


def levy_queues(**options: Any) -> SearchStrategy[m.LevyQueue]:
    """Return a Hypothesis strategy for stable Lévy queues.

    Each has a net input from `levy_inputs`, and starts empty or with a workload from 0.2 to 5.

    Parameters
    ----------
    **options
        `sign`, `load` and `scales`, which are passed to `levy_inputs`.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `LevyQueue`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from queuecheck.validate.strategies import levy_queues
    >>> @settings(max_examples=10, derandomize=True, deadline=None)
    ... @given(levy_queues(sign="negative"))
    ... def test_is_stable(queue):
    ...     assert queue.net_input.mean < 0 <= queue.start
    >>> test_is_stable()
    """
    return st.builds(m.LevyQueue, levy_inputs(**options), st.just(0.0) | _MILD)
