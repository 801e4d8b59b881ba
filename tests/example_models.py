"""Example distributions, and Hypothesis strategies of models and quantities, that tests share."""

import numpy as np
from hypothesis import strategies as st
from scipy import stats

from queuecheck import models as m
from queuecheck.models.distributions.scipy_distributions import as_distribution

INITIAL, GENERATOR = [0.3, 0.7], [[-3, 1], [0.2, -0.9]]

# Each of our distributions is paired with the same one in scipy.stats.
TWINS = [
    (m.Exponential(rate=2.5), stats.expon(scale=0.4)),
    (m.Exponential(mean=2.5), stats.expon(scale=2.5)),
    (m.Erlang(3, mean=1.5), stats.erlang(3, scale=0.5)),
    (m.Gamma(0.4, rate=0.5), stats.gamma(0.4, scale=2)),
    (m.Gamma(45.5, mean=2), stats.gamma(45.5, scale=2 / 45.5)),
    (m.Hypoexponential([2, 2, 2]), stats.erlang(3, scale=0.5)),
    (m.Coxian([4, 4], [1]), stats.erlang(2, scale=0.25)),
    (m.Uniform(0.5, 2), stats.uniform(0.5, 1.5)),
    (m.Lognormal(mu=-0.5, sigma=0.8), stats.lognorm(0.8, scale=np.exp(-0.5))),
    (m.Weibull(shape=0.6, scale=1.5), stats.weibull_min(0.6, scale=1.5)),
    (m.Weibull(shape=3, scale=0.7), stats.weibull_min(3, scale=0.7)),
    (m.Pareto(shape=4.5, minimum=0.6), stats.pareto(4.5, scale=0.6)),
    (m.Lomax(shape=2.5, scale=1.5), stats.lomax(2.5, scale=1.5)),
    (m.Uniform(0, 2).excess(), stats.triang(0, scale=2)),
]

EXAMPLES = [
    *(distribution for distribution, _ in TWINS),
    m.Deterministic(0.7),
    m.Empirical([0, 0.5, 0.5, 1.25, 3]),
    m.Hyperexponential([0.3, 0.7], [0.2, 1.5]),
    m.Coxian([1, 3, 2], [0.6, 0.5]),
    m.PhaseType(INITIAL, GENERATOR),
    m.AbateWhitt(2),
    m.AbateWhitt(0.3),
    m.Mixture([0.2, 0.3, 0.5], [m.Deterministic(0), m.Deterministic(2), m.Erlang(2, mean=1)]),
    as_distribution("distribution", stats.invgauss(0.5, scale=3)),
    as_distribution("distribution", stats.fisk(4.5)),
    as_distribution("distribution", stats.poisson(2)),
]

times = st.floats(0.05, 20)
loads = st.floats(0.05, 0.95)
_shares = st.floats(0.01, 0.99)


def _hyperexponential(p, a, b):
    return lambda c: m.Hyperexponential([p, 1 - p], [a / c, b / c])


# A family is a function from a unit of time to a distribution.
phase_families = st.one_of(
    st.builds(lambda t: lambda c: m.Exponential(mean=t * c), times),
    st.builds(lambda k, t: lambda c: m.Erlang(k, mean=t * c), st.integers(2, 8), times),
    st.builds(_hyperexponential, _shares, times, times),
    st.builds(lambda p, a, b: lambda c: m.Coxian([a / c, b / c], [p]), _shares, times, times),
)
families = st.one_of(
    phase_families,
    st.builds(lambda t: lambda c: m.Deterministic(t * c), times),
    st.builds(lambda a, b: lambda c: m.Uniform(a * c, (a + b) * c), times, times),
    st.builds(lambda a, t: lambda c: m.Gamma(a, mean=t * c), st.floats(0.3, 9), times),
    st.builds(lambda a, t: lambda c: m.Weibull(shape=a, scale=t * c), st.floats(0.5, 4), times),
    st.builds(lambda a, t: lambda c: m.Lomax(shape=a, scale=t * c), st.floats(2.2, 6), times),
    st.builds(lambda a, t: lambda c: m.Pareto(shape=a, minimum=t * c), st.floats(2.2, 6), times),
    st.builds(lambda a, b: lambda c: m.Empirical([0, a * c, b * c]), times, times),
)
_plain = families.map(lambda family: family(1.0))
distributions = st.one_of(
    _plain,
    st.sampled_from(EXAMPLES),
    _plain.map(lambda distribution: distribution.excess()),
    st.builds(lambda p, a, b: m.Mixture([p, 1 - p], [a, b]), _shares, _plain, _plain),
)
queues = st.builds(
    m.Queue,
    st.builds(m.Poisson, times) | st.builds(m.Renewal, distributions),
    distributions,
    st.integers(1, 3),
    st.none() | st.integers(3, 50),
)

_durations = st.sampled_from([m.wait, m.sojourn, m.workload])
_observables = _durations | st.sampled_from([m.in_system, m.in_queue, m.left_behind, m.blocked])
_points = times | st.lists(times, min_size=1, max_size=3)
_relations = st.sampled_from(["__gt__", "__ge__", "__lt__", "__le__", "__eq__", "__ne__"])
quantities = st.one_of(
    st.builds(lambda x, k: m.E(x**k), _observables, st.integers(1, 3)),
    st.builds(m.Var, _observables),
    st.builds(lambda x, how, y: m.P(getattr(x, how)(y)), _observables, _relations, _points),
    st.builds(m.Quantile, _observables, _shares),
    st.builds(m.Density, _durations, _points),
    st.builds(m.LST, _observables, _points),
)
