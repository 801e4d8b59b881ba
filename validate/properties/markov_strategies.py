"""A Hypothesis strategy that draws Markov models, given by rules.

Each model is a queue `n` with a few twists. A `phase` may go round a cycle whatever else happens,
and set the speeds of arrivals and services. Those who leave may join a second queue `k`. The mean
inflow and outflow of a long queue are therefore known beforehand, and with them the load.
"""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from ...models import MarkovModel, Move
from .numbers import tidy, to_digits
from .strategies import LOADS, SCALES, Range, load_ranges, round_factor, time_units

_SIZES = st.sampled_from([2, 3, 5, 12])
_CAPACITIES = st.sampled_from([3, 1, 2, 8, 20, 60])
_SWITCHING_RATES = st.sampled_from([1.0, 0.3, 2.0, 0.05, 30.0, 0.002, 1000.0])


class _Rule(NamedTuple):
    """A move whose rate is the product of the rules in `factors`, where all `conditions` hold."""

    action: str
    factors: list[str]
    conditions: list[str]

    @property
    def rate(self) -> str:
        return " * ".join(self.factors)

    @property
    def when(self) -> str | None:
        return " and ".join(self.conditions) or None


class _Phases(NamedTuple):
    """For each phase, the rate of leaving it and the factors on arrivals and on services."""

    leaving: list[float]
    busy: list[float]
    speed: list[float]

    def mean_of(self, factors: list[float]) -> float:
        """Return the long-run mean of a factor. A phase weighs as much as its mean duration."""
        total = sum(factor / rate for factor, rate in zip(factors, self.leaving, strict=True))
        return total / sum(1 / rate for rate in self.leaving)


@st.composite
def _phases(draw: DrawFn) -> _Phases:
    """Draw one to three phases. In any but the first, arrivals or services may stop altogether."""
    count = draw(st.sampled_from([1, 2, 1, 3]))
    factors = st.lists(st.sampled_from([1, 0, 0.5, 3]), min_size=count - 1, max_size=count - 1)
    leaving = [draw(_SWITCHING_RATES) for _ in range(count)]
    return _Phases(leaving, busy=[1, *draw(factors)], speed=[1, *draw(factors)])


@st.composite
def _arrivals(draw: DrawFn, capacity: int | None) -> _Rule:
    """Draw arrivals that bring `lam` customers to a long queue in a unit of time, or fewer."""
    batch, level = draw(st.just(1) | _SIZES), draw(_SIZES)
    factors = ["lam" if batch == 1 else f"lam / {batch}"]
    if draw(st.booleans()):
        thresholds = [f"({factor} if n < {level} else 1)" for factor in (0.5, 2)]
        factors.append(draw(st.sampled_from([*thresholds, "(1 / (1 + n))", f"exp(-n / {level})"])))
    if capacity is None:
        return _Rule(f"n += {batch}", factors, [])
    if batch > capacity or draw(st.booleans()):
        return _Rule(f"n = min(n + {batch}, {capacity})", factors, [])
    return _Rule(f"n += {batch}", factors, [f"n <= {capacity - batch}"])


@st.composite
def _services(draw: DrawFn) -> _Rule:
    """Draw services that take `mu` customers from a long queue in a unit of time, or more."""
    size = draw(_SIZES)
    kinds = [
        ("n -= 1", "mu"),
        ("n -= 1", f"mu * min(n, {size}) / {size}"),
        ("n -= 1", f"(mu if n >= {size} else mu / 2)"),
        (f"n = max(n - {size}, 0)", f"mu / {size}"),
        ("n -= 1", f"mu * n / {size}"),
        ("n -= 1", "mu * sqrt(n)"),
    ]
    action, rate = draw(st.sampled_from(kinds))
    return _Rule(action, [rate], ["n > 0"])


def _with_second_queue(rule: _Rule, joining: str, capacity: int | None) -> _Rule:
    """Let this many customers join the second queue with the move, as far as there is room."""
    action = f"k += {joining}" if capacity is None else f"k = min(k + {joining}, {capacity})"
    return rule._replace(action=f"{rule.action}; {action}")


def _as_steps(rules: list[_Rule], idle: float) -> list[Move]:
    """Return the moves of the jump chain, in which a step that stays put has the rate `idle`."""
    rates = [f"({rule.rate} if {rule.when} else 0)" if rule.when else rule.rate for rule in rules]
    total = " + ".join([*rates, repr(idle)] if idle else rates)
    return [
        Move(rule.action, probability=f"{rule.rate} / ({total})", when=rule.when) for rule in rules
    ]


@st.composite
def rule_models(
    draw: DrawFn, loads: SearchStrategy[Range], unit: float, discrete: bool, finite: bool
) -> MarkovModel:
    """Draw a model whose load is at most the top of a range from `loads`, which may exceed 1.

    Every state leads to the empty one, so there is one closed class.
    """
    phases = draw(_phases())
    capacities = _CAPACITIES if finite else st.none() | st.none() | _CAPACITIES
    arrival, service = draw(_arrivals(draw(capacities))), draw(_services())
    busy = phases.mean_of(phases.busy)
    lam = round_factor(busy / phases.mean_of(phases.speed), draw(loads))
    start = {"n": draw(st.sampled_from([0, 1, 0, 4]))}
    rates: dict[str, float | list[float]] = {"lam": lam, "mu": 1.0}
    speeds, others = {}, []

    if len(phases.leaving) > 1:
        start["phase"], rates["leaving"] = 0, phases.leaving
        speeds = {"busy": phases.busy, "speed": phases.speed}
        arrival.factors.append("busy[phase]")
        service.factors.append("speed[phase]")
        others.append(_Rule(f"phase = (phase + 1) % {len(phases.leaving)}", ["leaving[phase]"], []))
    resets = []
    if reset_rate := draw(st.sampled_from([0, 0, 0, 0.1, 0.002])):
        rates["reset"] = reset_rate
        resets.append(_Rule("n = 0", ["reset"], ["n > 0"]))
    if draw(st.sampled_from([False, False, True])):
        # Arrivals come at twice `lam` at most, so this queue's load is below 0.8.
        start["k"], rates["nu"] = 0, to_digits(3 * lam * busy, 2)
        capacity = draw(capacities)
        service = _with_second_queue(service, "1", capacity)
        resets = [_with_second_queue(each, "n", capacity) for each in resets]
        others.append(_Rule("k -= 1", ["nu"], ["k > 0"]))
    if start["n"] and draw(st.sampled_from([False, False, True])):
        arrival.conditions.append("n > 0")  # The queue dies out.

    rules = [arrival, service, *resets, *others]
    if discrete:
        moves = _as_steps(rules, idle=draw(st.sampled_from([0, 1, 0, 20])))
        return MarkovModel(start, moves, params=rates | speeds)
    moves = [Move(rule.action, rate=rule.rate, when=rule.when) for rule in rules]
    scaled = {name: tidy(np.divide(rate, unit)) for name, rate in rates.items()}
    return MarkovModel(start, moves, params=scaled | speeds)


def markov_models(
    *, discrete: bool = False, finite: bool = False, load: Range = LOADS, scales: Range = SCALES
) -> SearchStrategy[MarkovModel]:
    """Return a Hypothesis strategy for Markov models that have a steady state.

    Each is a queue of `n` customers, which may have batches, thresholds, balking, several servers,
    resets or a capacity, and may die out. Some have a variable `phase`, which sets the speeds of
    arrivals and services and may change far faster or slower than the queue. Some have a second
    queue `k`, which customers join when they leave the first.

    Parameters
    ----------
    discrete : bool, default False
        Whether time goes in steps. Such a model may be periodic.
    finite : bool, default False
        Whether every example must have finitely many states. By default only some do.
    load : (float, float), default (0.01, 0.999)
        The lowest and the highest load, both below 1. The load is the mean inflow of a long first
        queue divided by its mean outflow. Balking, resets and services that speed up without limit
        are not counted, and make the true load lower.
    scales : (float, float), default (1e-6, 1e6)
        The range of the unit of time. It does not apply in discrete time.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy whose examples are instances of `MarkovModel`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from queuecheck import P, solve, state
    >>> from queuecheck.validate.strategies import markov_models
    >>> @settings(max_examples=5, derandomize=True, deadline=None)
    ... @given(markov_models(finite=True))
    ... def test_is_empty_or_busy(model):
    ...     empty, busy = (solve(model, P(state(rule))).value for rule in ("n == 0", "n > 0"))
    ...     assert abs(empty + busy - 1) < 1e-9
    >>> test_is_empty_or_busy()
    """
    loads = load_ranges(load)
    return time_units(scales).flatmap(lambda unit: rule_models(loads, unit, discrete, finite))
