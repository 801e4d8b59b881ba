"""Moments, tails, transforms and excess distributions, against SciPy, quadrature and mpmath."""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

import oracles
from example_models import EXAMPLES, GENERATOR, INITIAL, TWINS
from queuecheck import models as m
from queuecheck.models.distributions.scipy_distributions import as_distribution

every_distribution = pytest.mark.parametrize("distribution", EXAMPLES, ids=repr)


def integral(distribution, function, start=0.0, end=math.inf):
    """By adaptive quadrature in the square root of time, which tames a pole at 0."""
    cuts = np.unique(
        [start, end, *(x for x in [*distribution.kinks[:40], distribution.mean] if start < x < end)]
    )
    return math.fsum(
        integrate.quad(lambda t: 2 * t * function(t * t), a, b, epsabs=1e-14, epsrel=1e-11)[0]
        for a, b in pairwise(np.sqrt(cuts))
    )


@pytest.mark.parametrize(
    ("distribution", "twin"), TWINS, ids=[repr(distribution) for distribution, _ in TWINS]
)
@pytest.mark.parametrize("wrapped", [False, True])
def test_matches_scipy(distribution, twin, wrapped):
    distribution = as_distribution("distribution", twin) if wrapped else distribution
    x = twin.ppf([1e-4, 0.1, 0.5, 0.9, 0.999])
    assert_allclose(distribution.tail(x), twin.sf(x), rtol=1e-11, atol=0)
    assert_allclose(distribution.cdf(x), twin.cdf(x), rtol=1e-11, atol=0)
    assert_allclose(distribution.density(x), twin.pdf(x), rtol=1e-11, atol=0)
    assert_allclose([distribution.mean, distribution.variance], twin.stats(), rtol=1e-11, atol=0)


@every_distribution
def test_moments_are_integrals_of_the_tail(distribution):
    for k in (1, 2, 3):
        if k >= distribution.tail_index:
            assert distribution.moment(k) == math.inf
        else:
            expected = integral(
                distribution, lambda x, k=k: k * x ** (k - 1) * distribution.tail(x)
            )
            assert_allclose(distribution.moment(k), expected, rtol=1e-9, atol=0)


@every_distribution
def test_density_and_atoms_add_up_to_the_cdf(distribution):
    x, (points, masses) = 1.3 * distribution.mean, distribution.atoms
    expected = integral(distribution, distribution.density, end=x) + masses[points <= x].sum()
    assert_allclose([distribution.cdf(x), 1 - distribution.tail(x)], expected, rtol=1e-9, atol=0)


@every_distribution
def test_complex_transform_is_an_integral_of_the_tail(distribution):
    s = 1.5 + 2j
    real, imaginary = (
        integral(
            distribution, lambda x, part=part: part(np.exp(-s * x)) * distribution.tail(x), end=30
        )
        for part in (np.real, np.imag)
    )
    assert_allclose(distribution.transform(s), 1 - s * complex(real, imaginary), rtol=0, atol=1e-10)
    assert_allclose(distribution.tail_transform(s), complex(real, imaginary), rtol=1e-9, atol=0)
    assert distribution.transform(0) == 1


@every_distribution
def test_excess_distribution(distribution):
    excess, x = distribution.excess(), 0.8 * distribution.mean
    assert_allclose(excess.density(x), distribution.tail(x) / distribution.mean, rtol=1e-12, atol=0)
    for y in (x, x / 100):
        assert_allclose(
            excess.cdf(y),
            integral(distribution, distribution.tail, end=y) / distribution.mean,
            rtol=1e-9,
            atol=0,
        )
    assert_allclose(
        excess.mean, distribution.moment(2) / (2 * distribution.mean), rtol=1e-12, atol=0
    )
    assert_allclose(
        excess.transform(2),
        (1 - distribution.transform(2)) / (2 * distribution.mean),
        rtol=1e-11,
        atol=0,
    )


@every_distribution
def test_ends_and_shapes(distribution):
    assert distribution.tail([-1, math.inf]).tolist() == [1, 0]
    assert distribution.cdf([-1, math.inf]).tolist() == [0, 1]
    assert distribution.density(np.ones((2, 3))).shape == (2, 3)
    assert type(distribution.tail(1)) is float and type(distribution.transform(1)) is float


@pytest.mark.parametrize(
    ("distribution", "oracle"),
    [
        (m.Lomax(shape=2.5, scale=1.5), oracles.lomax(2.5, 1.5)),
        (m.Lomax(shape=0.5, scale=3), oracles.lomax(0.5, 3)),
        (m.Weibull(shape=0.5, scale=0.5), oracles.root_weibull(0.5)),
        (as_distribution("distribution", stats.gamma(0.25, scale=2)), oracles.gamma(0.25, 0.5)),
    ],
)
@pytest.mark.parametrize("s", [1e-9, 0.3, 1e6, 0.01 + 500j, 40j])
def test_numerical_transforms_at_high_precision(distribution, oracle, s):
    with mp.workdps(40):
        value = oracle[1](mp.mpmathify(s))
        expected = complex(value), complex((1 - value) / s)
    assert_allclose(
        [distribution.transform(s), distribution.tail_transform(s)], expected, rtol=1e-11, atol=0
    )


@pytest.mark.parametrize(
    ("distribution", "x", "expected"),
    [
        (m.Pareto(shape=2, minimum=1.5), 1e9, 2.25e-18),
        (m.Hypoexponential([1, 1e12]), 300, math.exp(-300) / (1 - 1e-12)),
        (m.Erlang(2, rate=3), 100, 301 * math.exp(-300)),
        (as_distribution("distribution", stats.fisk(3)), 1e20, 1e-60),
        (m.AbateWhitt(1), 1e20, 1e-30 / math.sqrt(math.pi)),
    ],
)
def test_far_tails_keep_their_digits(distribution, x, expected):
    assert_allclose(distribution.tail(x), expected, rtol=1e-11, atol=0)


def test_phase_type_is_a_matrix_exponential():
    x = [0.01, 1, 30]
    expected = [(INITIAL @ linalg.expm(np.array(GENERATOR) * y)).sum() for y in x]
    assert_allclose(m.PhaseType(INITIAL, GENERATOR).tail(x), expected, rtol=1e-12, atol=0)


def test_divergent_moments_are_infinite():
    heavy = m.Pareto(shape=1.5, minimum=1)
    assert heavy.variance == m.Lomax(shape=2, scale=1).moment(2) == math.inf
    assert as_distribution("distribution", stats.invgamma(3)).moment(3) == math.inf
    assert as_distribution("distribution", stats.halfcauchy()).mean == math.inf
    assert m.Mixture([1, 0], [m.Deterministic(3), heavy]).moment(2) == 9


@pytest.mark.parametrize("loc", [0.1, 0.2, 0.7, 1 / 3])
@pytest.mark.parametrize(
    ("family", "shapes", "mean"),
    [(stats.randint, (0, 6), 2.5), (stats.binom, (10, 0.5), 5), (stats.geom, (0.5,), 2)],
)
def test_a_shifted_discrete_distribution_keeps_every_atom(family, shapes, mean, loc):
    for frozen in (family(*shapes, loc=loc), family(*shapes, loc)):
        assert as_distribution("distribution", frozen).mean == pytest.approx(
            mean + loc, rel=1e-13, abs=0
        )
