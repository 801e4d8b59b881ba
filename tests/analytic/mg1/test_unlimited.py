"""M/G/1 against closed forms and high precision."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import oracles
from assertions import assert_agree, assert_solves
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import Density, E, P, Poisson, Queue, in_system, sojourn, wait

SMOOTH = [
    (m.Gamma(0.25, rate=0.25), oracles.gamma(0.25, 0.25)),
    (m.Lomax(shape=2.5, scale=1.5), oracles.lomax(2.5, 1.5)),
    (m.Lomax(shape=1.25, scale=0.25), oracles.lomax(1.25, 0.25)),
    (m.Weibull(shape=0.5, scale=0.5), oracles.root_weibull(0.5)),
    (m.AbateWhitt(1), oracles.abate_whitt(1)),
    (m.Hyperexponential([0.2, 0.8], [0.25, 4]), oracles.hyperexponential([0.2, 0.8], [0.25, 4])),
    (stats.gamma(2.5, scale=0.4), oracles.gamma(2.5, 2.5)),
    (
        m.Mixture([0.5, 0.5], [m.Deterministic(0), m.Exponential(mean=2)]),
        (lambda: 1, lambda s: (1 + 1 / (1 + 2 * s)) / 2),
    ),
]
NAMES = ["gamma", "lomax", "lomax-1.25", "weibull", "abate-whitt", "h2", "scipy", "atom-at-0"]


@pytest.mark.parametrize(("service", "oracle"), SMOOTH, ids=NAMES)
@pytest.mark.parametrize("load", [1e-6, 0.7, 0.9999])
def test_times_against_inversion(service, oracle, load):
    queue, x = Queue(Poisson(load), service), [0.02, 12]
    for what, quantity in [
        ("wait tail", P(wait > x)),
        ("wait density", Density(wait, x)),
        ("sojourn tail", P(sojourn > x)),
        ("sojourn cdf", P(sojourn <= x)),
    ]:
        truth = [oracles.inverted(load, *oracle, y, what, digits=35) for y in x]
        assert_solves(solve(queue, quantity), truth, rtol=1e-8 if load > 0.99 else 1e-10)


@pytest.mark.parametrize(("index", "x"), [(0, 600), (1, 1e6), (2, 1e12), (3, 3000), (4, 1e9)])
def test_far_tails(index, x):
    service, oracle = SMOOTH[index]
    queue = Queue(Poisson(0.8), service)
    assert_solves(solve(queue, P(wait > x)), oracles.inverted(0.8, *oracle, x))
    truth = oracles.inverted(0.8, *oracle, x, "sojourn density")
    assert_solves(solve(queue, Density(sojourn, x)), truth)


@pytest.mark.parametrize(
    "samples", [[1], [0, 0.5, 0.5, 2.25], [0.3, 0.1 + 0.2, 1], [0.4, 2**0.5, 3**0.5]], ids=str
)
def test_atoms_against_erlangs_sum(samples):
    queue, x = Queue(Poisson(0.75), m.Empirical(samples)), [0, 0.5, 1 - 1e-12, 1, 2, 3.3]
    for quantity, derivative in ((P(wait > x), False), (Density(wait, x), True)):
        truth = [oracles.discrete_wait_tail(0.75, samples, y, derivative) for y in x]
        assert_solves(solve(queue, quantity), truth)


@pytest.mark.parametrize(("load", "x"), [(1e-6, 7.5), (0.6, 150), (0.9999, 100)])
def test_deterministic_service_far_out(load, x):
    solution = solve(Queue(Poisson(load), m.Deterministic(1)), P(wait > x))
    assert_solves(solution, oracles.discrete_wait_tail(load, [1], x), rtol=1e-9)


@pytest.mark.parametrize(
    "service", [m.Uniform(0.5, 1.5), stats.uniform(0.5, 1)], ids=["own", "scipy"]
)
def test_uniform_service_at_its_kinks(service):
    x = [0.25, 0.5, 1.5, 2, 3, 8]
    truth = [oracles.uniform_wait_tail(0.8, 0.5, 1.5, y) for y in x]
    assert_solves(solve(Queue(Poisson(0.8), service), P(wait > x)), truth)


def test_kinks_that_scipy_does_not_declare():
    hidden = stats.rv_histogram(([1, 0, 3], [0, 0.7, 1.9, 4.1]), density=False)()
    declared = m.Mixture([0.25, 0.75], [m.Uniform(0, 0.7), m.Uniform(1.9, 4.1)])
    for quantity in (P(sojourn > [0.7, 2, 9]), Density(wait, [0.7, 2, 9]), P(in_system > 3)):
        one, other = (
            solve(Queue(Poisson(0.3), distribution), quantity)
            for distribution in (hidden, declared)
        )
        assert_agree(one, other, rtol=1e-8)


@pytest.mark.parametrize(
    ("size", "step"), [(100, 2.0**-12), (1000, 2.0**-12), (10**4, 2.0**-7), (10**6, 2.0**-12)]
)
def test_large_samples(size, step):
    samples = np.rint(np.random.default_rng(size).gamma(2, 0.5, size) / step) * step
    queue, x = Queue(Poisson(0.7), m.Empirical(samples)), np.linspace(0.25, 3, 12) + 0.001
    x[3] = 1
    truth = np.transpose([oracles.lattice_queue(0.7, samples, step, y) for y in x])
    questions = (P(wait > x), Density(wait, x), P(sojourn > x), Density(sojourn, x))
    for quantity, values, rtol in zip(questions, truth, (1e-8, 1e-8, 1e-8, 1e-4), strict=True):
        assert_solves(solve(queue, quantity), values, rtol, slack=1e-13)
    assert_solves(solve(queue, m.Quantile(wait, 1 - truth[0, -2])), x[-2], 1e-7, slack=1e-12)


@pytest.mark.parametrize("index", [0, 3, 4, 7], ids=NAMES.__getitem__)
@pytest.mark.parametrize("load", [0.001, 0.9999])
def test_the_number_in_system(index, load):
    service, oracle = SMOOTH[index]
    queue, p = Queue(Poisson(load), service), oracles.number_in_system(load, *oracle, 8)
    with mp.workdps(100):
        tails = [1 - mp.fsum(p[: n + 1]) for n in range(8)]
    assert_solves(solve(queue, P(in_system == range(8))), p)
    assert_solves(solve(queue, P(m.left_behind > range(8))), tails)
    assert_solves(solve(queue, P(m.in_queue > range(7))), tails[1:])
    assert_solves(solve(queue, P(m.in_queue == 0)), p[0] + p[1])


def test_moments_and_transforms_against_the_pollaczek_khinchine_transform():
    queue, own = Queue(Poisson(0.75), m.Gamma(2.5, rate=4)), oracles.gamma(2.5, 4)[1]

    def waiting(s):
        return (1 - 0.75 * 0.625) * s / (s - 0.75 * (1 - own(s)))

    for observable, transform in [
        (wait, waiting),
        (sojourn, lambda s: waiting(s) * own(s)),
        (m.in_queue, lambda s: waiting(-0.75 * mp.expm1(-s))),
        (in_system, lambda s: waiting(-0.75 * mp.expm1(-s)) * own(-0.75 * mp.expm1(-s))),
    ]:
        with mp.workdps(40):
            moments = [abs(mp.diff(transform, 0, k, singular=True)) for k in (1, 2, 3)]
            values = [1, *(transform(mp.mpf(s)) for s in (1e-7, 2))]
        for k, moment in enumerate(moments, 1):
            assert_solves(solve(queue, E(observable**k)), moment)
        assert_solves(solve(queue, m.Var(observable)), moments[1] - moments[0] ** 2, slack=1e-15)
        assert_solves(solve(queue, m.LST(observable, [0, 1e-7, 2])), values)


def test_values_at_zero_beside_a_pole_of_the_density():
    queue = Queue(Poisson(0.5), m.Gamma(0.25, mean=1))
    assert_solves(solve(queue, Density(wait, 0)), 0.25)
    assert solve(queue, Density(sojourn, 0)).value == np.inf
