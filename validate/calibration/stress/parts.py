"""Hypothesis strategies for the parts of hard questions, which several families share."""

from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from .... import models as m
from ....models.quantities import Quantity
from ....models.random_variables import Event, Observable
from ...properties import strategies
from ...properties.numbers import tidy, to_digits


def decades(lowest: int, highest: int) -> SearchStrategy[float]:
    """Draw round numbers, spread evenly over the powers of ten from `lowest` up to `highest`."""
    mantissas, exponents = st.sampled_from([1, 2, 3, 7]), st.sampled_from(range(lowest, highest))
    return st.builds(lambda digit, power: float(f"{digit}e{power}"), mantissas, exponents)


def one_of(*values: Any) -> SearchStrategy[Any]:
    """Draw one of these values. A value that is listed twice is drawn more often."""
    return st.sampled_from(values)


TIME_UNITS = one_of(*(10.0**power for power in range(-6, 7)))
LOADS = one_of(0.5, 0.8, 0.9, 0.3, 0.7, 0.95, 0.1, 0.6, 0.01, 0.99, 0.999)
ANY_LOADS = LOADS | one_of(1.0, 1.001, 1.05, 1.5, 2.0, 10.0)

# These strategies draw distributions, for service times, interarrival times and jumps.
_EXPONENTIAL = m.Exponential(mean=1)
PLAIN_TIMES = one_of(
    _EXPONENTIAL,
    m.Deterministic(1),
    m.Erlang(2, mean=1),
    m.Uniform(0, 2),
    m.Hyperexponential([0.9, 0.1], [3, 1 / 7]),
    m.Gamma(0.3, mean=1),
    m.Erlang(30, mean=1),
)
ANY_TIMES = PLAIN_TIMES | strategies.distributions(scales=(1, 1))
LATTICE_TIMES = st.one_of(
    st.builds(m.Deterministic, one_of(0.1, 0.3, 1, 0.7, 1 / 3)),
    st.builds(m.Empirical, st.lists(one_of(0.1, 0.2, 0.3, 0.7, 1.1), min_size=2, max_size=3)),
    st.builds(
        lambda share, atom: m.Mixture([share, 1 - share], [m.Deterministic(atom), _EXPONENTIAL]),
        one_of(0.5, 0.875),
        one_of(0.1, 0.3, 1),
    ),
)


@st.composite
def rare_long_times(draw: DrawFn) -> m.Distribution:
    """Draw a plain distribution, mixed with a rare one of long times.

    The rare part is aimed at adding from a ten-thousandth to a half to the mean.
    """
    probability = draw(decades(-9, -2))
    size = to_digits(max(draw(one_of(1e-4, 1e-3, 0.01, 0.1, 0.5)) / probability, 5), 1)
    rare = draw(one_of(m.Exponential(mean=size), m.Deterministic(size)))
    return m.Mixture([1 - probability, probability], [draw(PLAIN_TIMES), rare])


@st.composite
def rare_phases(draw: DrawFn) -> m.MAP:
    """Draw a MAP with one usual phase and one or two others, at switching rates from 1e-9 up."""
    size = draw(one_of(2, 2, 3))
    switching = np.zeros((size, size))
    for phase in range(1, size):
        switching[phase, 0] = leaving = draw(decades(-4, 3))
        switching[draw(st.integers(0, phase - 1)), phase] = tidy(leaving * draw(decades(-5, 1)))
    rates = [1, *(draw(one_of(1.4, 0, 3, 0.3, 6, 100)) for _ in range(size - 1))]
    if draw(st.booleans()):
        return m.MMPP(tidy(switching - np.diag(switching.sum(axis=1))), rates)
    # Here the phase changes only with an arrival.
    arriving = switching + np.diag(rates)
    return m.MAP(-np.diag(tidy(arriving.sum(axis=1))), arriving)


@st.composite
def batch_arrivals(draw: DrawFn) -> m.BMAP:
    """Draw Poisson batch arrivals of one size, or of two sizes of which the larger may be rare."""
    largest = draw(one_of(2, 3, 4, 10, 50, 200))
    rates = np.zeros(largest + 1)
    rates[largest] = draw(st.just(1.0) | decades(-7, 0))
    rates[draw(st.integers(1, min(largest, 3)))] += 1
    rates[0] = -rates.sum()
    return m.BMAP(tidy(rates).tolist())


@st.composite
def quantities(
    draw: DrawFn, observable: Observable, floor: float, scale: float, step: float, far: bool = False
) -> Quantity:
    """Draw a quantity of the observable, or only a far tail probability if `far` is true.

    A threshold lies a drawn number of times `scale` above `floor`. Unless `step` is 0, it is
    rounded to a multiple of `step`, so that it falls on an atom.
    """
    kind = "tail" if far else draw(one_of("mean", "tail", "tail", "square", "quantile", "other"))
    if kind == "mean":
        return m.E(observable)
    if kind == "square":
        return draw(one_of(m.Var(observable), m.E(observable**2)))
    if kind == "quantile":
        return m.Quantile(observable, draw(one_of(0.9, 0.99, 0.55, 0.03)))
    depth = draw(one_of(8, 12, 20, 40) if far else one_of(1, 0, 0.3, 2, 4, -1))
    x = max(floor + depth * scale, 0)
    x = tidy(round(x / step) * step) if step else to_digits(x, 3)
    if kind == "other":
        if observable.is_count or draw(st.booleans()):
            return m.LST(observable, to_digits(1 / (floor + scale), 2))
        return m.Density(observable, x)
    if far:
        return m.P(Event(observable, ">", x))
    relations = (">", ">=", "<=", "==") if step else (">", ">", "<=")
    return m.P(Event(observable, draw(one_of(*relations)), x))
