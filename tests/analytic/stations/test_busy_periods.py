"""The busy period and the times that are made of busy periods, against explicit distributions."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from assertions import assert_solves
from queuecheck import (
    LST,
    Density,
    Deterministic,
    E,
    Empirical,
    Exponential,
    Lomax,
    Mixture,
    P,
    Poisson,
    Quantile,
    Queue,
    Uniform,
    Unsupported,
    Var,
    busy_period,
    sojourn,
    solve,
    wait,
)


def assert_solved(queue, quantity, expected, precision=1e-8):
    """The reference, good to 13 digits, lies within the error, and the error is small."""
    assert_solves(solve(queue, quantity), expected, precision, slack=2e-13 * np.abs(expected))


def borel(n, load):
    """The probability that a busy period of M/D/1 has n customers."""
    return stats.poisson.pmf(n - 1, load * n) / n


def test_the_density_in_m_m_1_is_a_bessel_function():
    lam, mu = 130.0, 310.0
    t = np.array([1e-5, 0.004, 0.1, 4])
    root = math.sqrt(lam * mu)
    scaled = special.ive(1, 2 * root * t) * np.exp((2 * root - lam - mu) * t)
    queue = Queue(Poisson(lam), Exponential(rate=mu))
    assert_solved(queue, Density(busy_period, t), math.sqrt(mu / lam) / t * scaled)
    assert_solved(queue, Density(busy_period, 0), mu)
    s = np.array([0.01, 300, 1e7])
    total = lam + mu + s
    assert_solved(queue, LST(busy_period, s), 2 * mu / (total + np.sqrt(total**2 - 4 * lam * mu)))


@pytest.mark.parametrize("discipline", ["fcfs", "random", "srpt", "ps", "preemptive_priority"])
def test_moments_are_the_same_under_every_discipline(discipline):
    queue = Queue(
        {"a": Poisson(0.2), "b": Poisson(0.1)},
        {"a": Deterministic(2), "b": Uniform(0, 6)},
        discipline=discipline,
    )
    second, third = (2 * 4 + 12) / 3, (2 * 8 + 54) / 3
    assert_solved(queue, E(busy_period), 7 / 3 / 0.3)
    assert_solved(queue, E(busy_period**2), second / 0.3**3)
    assert_solved(queue, E(busy_period**3), third / 0.3**4 + 3 * 0.3 * second**2 / 0.3**5)


def test_constant_service_gives_borels_atoms():
    queue = Queue(Poisson(6), Deterministic(0.1))
    masses = borel(np.arange(1, 3000), 0.6)
    assert_solved(queue, P(busy_period == [0.1, 0.3, 20]), masses[[0, 2, 199]])
    beyond = [masses[n:].sum() for n in (0, 2, 3, 3, 300)]
    assert_solved(queue, P(busy_period > [0.05, 0.29999999, 0.3, 0.35, 30]), beyond)
    assert solve(queue, P(busy_period > [0.1, 1e6])).error[0] < 1e-12
    assert_solved(queue, P(busy_period >= 0.3), masses[2:].sum())
    assert solve(queue, P(busy_period == 0.25)).value == 0
    assert solve(queue, Density(busy_period, 0.3)).value == 0
    count = 1 + np.searchsorted(np.cumsum(masses), 0.99)
    assert solve(queue, Quantile(busy_period, [0.3, 0.99])).value.tolist() == [0.1, count * 0.1]
    assert_solved(queue.but(discipline="preemptive_lcfs"), P(sojourn == 0.3), masses[2])
    assert_solved(queue.but(discipline="preemptive_lcfs"), P(wait == [0, 0.2]), masses[[0, 2]])


def two_atoms(lam, short, long):
    """The lengths and probabilities of busy periods with two equally likely service times."""
    i, j = np.indices((150, 150)).reshape(2, -1)[:, 1:]
    lengths = i * short + j * long
    masses = stats.binom.pmf(i, i + j, 0.5) * stats.poisson.pmf(i + j - 1, lam * lengths) / (i + j)
    return lengths, masses


@pytest.mark.parametrize(
    ("long", "x", "precision"), [(1.75, [1.3, 2.001, 9.1], 1e-8), (math.sqrt(3), [1.3, 9.1], 1e-5)]
)
def test_two_service_times_on_a_lattice_and_off_it(long, x, precision):
    queue = Queue(Poisson(0.25), Empirical([1, long]))
    lengths, masses = two_atoms(0.25, 1, long)
    assert_solved(queue, P(busy_period > x), [masses[lengths > y].sum() for y in x], precision)


def test_the_error_holds_where_the_effects_of_nearby_atoms_cancel():
    lam, short, long, x = (
        0.2269838700641792,
        0.740023989053917,
        2.7844555247274005,
        16.493658415444546,
    )
    lengths, masses = two_atoms(lam, short, long)
    queue = Queue(Poisson(lam), Empirical([short, long]))
    assert_solved(queue, P(busy_period > x), masses[lengths > x].sum(), precision=1e-3)


def test_a_point_at_or_beside_an_atom_on_no_lattice_is_refused():
    queue = Queue(Poisson(0.25), Empirical([1, math.sqrt(3)]))
    with pytest.raises(Unsupported, match="no common lattice"):
        solve(queue, P(busy_period == 1))
    with pytest.raises(Unsupported, match="swamps"):
        solve(queue, P(busy_period > 2.001))


def test_atoms_beside_a_continuous_part():
    """By Kendall's identity, n services that add up to t have the weight Poisson(n - 1; λt)/n."""
    queue = Queue(Poisson(0.3), Mixture([0.4, 0.6], [Deterministic(1), Exponential(rate=0.8)]))
    assert_solved(queue, P(busy_period == 3), 0.4**3 * borel(3, 0.3))
    n, fixed = np.tril_indices(40, -1)
    for t in 0.5, 2.3:
        weights = stats.poisson.pmf(n - 1, 0.3 * t) / n * stats.binom.pmf(fixed, n, 0.4)
        density = weights @ stats.gamma.pdf(t - fixed, n - fixed, scale=1 / 0.8)
        assert_solved(queue, Density(busy_period, t), density)
    first = integrate.quad(
        lambda t: math.exp(-1.1 * t) * 0.48 * special.hyp0f1(2, 0.144 * t * t), 0, 1
    )[0]
    assert_solved(queue, P(busy_period <= 1), first + 0.4 * math.exp(-0.3))


def test_the_wait_under_lcfs_on_and_between_its_kinks():
    """A residual r is followed by n whole services with the Borel-Tanner probability."""
    lam, n = 0.6, np.arange(600)

    def tail(x):
        def beyond(r):
            masses = r / (r + n) * stats.poisson.pmf(n, lam * (r + n))
            return masses[r + n > x].sum()

        cut = x % 1 or 0.5
        nodes, weights = np.polynomial.legendre.leggauss(20)
        panels = [(low, (high - low) / 2) for low, high in [(0, cut), (cut, 1)]]
        return lam * sum(
            half * weights @ [beyond(low + half * (1 + t)) for t in nodes] for low, half in panels
        )

    x = [0.4, 1, 2.5, 20.3]
    queue = Queue(Poisson(lam), Deterministic(1), discipline="lcfs")
    assert_solved(queue, P(wait > x), [tail(y) for y in x])


@pytest.mark.parametrize("lam", [1e-5, 0.5])
def test_a_pause_lengthens_the_busy_period(lam):
    """An exponential vacation has no memory, so its rest is like an exponential setup."""
    service, pause = Uniform(0.5, 1.5), Exponential(mean=3)
    away, starting = (
        Queue(Poisson(lam), service).but(**{key: pause}) for key in ("vacation", "setup")
    )
    idle = 1 - lam
    assert_solved(starting, E(busy_period), 4 / idle)
    assert_solved(starting, Var(busy_period), (9 + 1 / 12) / idle**2 + 4 * lam * 13 / 12 / idle**3)
    # At this point, the transform's formula is 0/0.
    singular = lam * service.transform(lam)
    for quantity in E(busy_period**3), P(busy_period > 7), LST(busy_period, [singular, 2]):
        assert_solved(away, quantity, solve(starting, quantity).value, precision=1e-5)


def test_the_rest_of_a_constant_vacation():
    queue = Queue(Poisson(0.4), Deterministic(1), vacation=Deterministic(3), setup=Uniform(0, 1))
    rest = 3 / -math.expm1(-1.2) - 1 / 0.4
    assert_solved(queue, E(busy_period), (rest + 1.5) / 0.6)


def test_a_busy_period_has_the_moments_that_its_service_has():
    queue = Queue(Poisson(0.3), Lomax(shape=2.5, scale=1.5))
    assert_solved(queue, E(busy_period**2), 6 / 0.7**3)
    assert solve(queue, E(busy_period**3)).value == math.inf
    assert solve(queue.but(vacation=Lomax(shape=1.5, scale=1)), Var(busy_period)).value == math.inf
