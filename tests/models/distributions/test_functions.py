"""Moments, tails, transforms and excess laws, against SciPy, quadrature and mpmath."""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

import oracles
from laws import EXAMPLES, GENERATOR, INITIAL, TWINS
from queuecheck import models as m
from queuecheck.models.distributions.scipy_laws import as_distribution

every_law = pytest.mark.parametrize("law", EXAMPLES, ids=repr)


def integral(law, function, start=0.0, end=math.inf):
    """By adaptive quadrature in the square root of time, which tames a pole at 0."""
    cuts = np.unique([start, end, *(x for x in [*law.kinks[:40], law.mean] if start < x < end)])
    return math.fsum(
        integrate.quad(lambda t: 2 * t * function(t * t), a, b, epsabs=1e-14, epsrel=1e-11)[0]
        for a, b in pairwise(np.sqrt(cuts))
    )


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=[repr(law) for law, _ in TWINS])
@pytest.mark.parametrize("wrapped", [False, True])
def test_matches_scipy(law, twin, wrapped):
    law = as_distribution("law", twin) if wrapped else law
    x = twin.ppf([1e-4, 0.1, 0.5, 0.9, 0.999])
    assert_allclose(law.tail(x), twin.sf(x), rtol=1e-11, atol=0)
    assert_allclose(law.cdf(x), twin.cdf(x), rtol=1e-11, atol=0)
    assert_allclose(law.density(x), twin.pdf(x), rtol=1e-11, atol=0)
    assert_allclose([law.mean, law.variance], twin.stats(), rtol=1e-11, atol=0)


@every_law
def test_moments_are_integrals_of_the_tail(law):
    for k in (1, 2, 3):
        if k >= law.tail_index:
            assert law.moment(k) == math.inf
        else:
            expected = integral(law, lambda x, k=k: k * x ** (k - 1) * law.tail(x))
            assert_allclose(law.moment(k), expected, rtol=1e-9, atol=0)


@every_law
def test_density_and_atoms_add_up_to_the_cdf(law):
    x, (points, masses) = 1.3 * law.mean, law.atoms
    expected = integral(law, law.density, end=x) + masses[points <= x].sum()
    assert_allclose([law.cdf(x), 1 - law.tail(x)], expected, rtol=1e-9, atol=0)


@every_law
def test_complex_transform_is_an_integral_of_the_tail(law):
    s = 1.5 + 2j
    real, imaginary = (
        integral(law, lambda x, part=part: part(np.exp(-s * x)) * law.tail(x), end=30)
        for part in (np.real, np.imag)
    )
    assert_allclose(law.transform(s), 1 - s * complex(real, imaginary), rtol=0, atol=1e-10)
    assert_allclose(law.tail_transform(s), complex(real, imaginary), rtol=1e-9, atol=0)
    assert law.transform(0) == 1


@every_law
def test_excess_law(law):
    excess, x = law.excess(), 0.8 * law.mean
    assert_allclose(excess.density(x), law.tail(x) / law.mean, rtol=1e-12, atol=0)
    for y in (x, x / 100):
        assert_allclose(excess.cdf(y), integral(law, law.tail, end=y) / law.mean, rtol=1e-9, atol=0)
    assert_allclose(excess.mean, law.moment(2) / (2 * law.mean), rtol=1e-12, atol=0)
    assert_allclose(
        excess.transform(2), (1 - law.transform(2)) / (2 * law.mean), rtol=1e-11, atol=0
    )


@every_law
def test_ends_and_shapes(law):
    assert law.tail([-1, math.inf]).tolist() == [1, 0]
    assert law.cdf([-1, math.inf]).tolist() == [0, 1]
    assert law.density(np.ones((2, 3))).shape == (2, 3)
    assert type(law.tail(1)) is float and type(law.transform(1)) is float


@pytest.mark.parametrize(
    ("law", "oracle"),
    [
        (m.Lomax(shape=2.5, scale=1.5), oracles.lomax(2.5, 1.5)),
        (m.Lomax(shape=0.5, scale=3), oracles.lomax(0.5, 3)),
        (m.Weibull(shape=0.5, scale=0.5), oracles.root_weibull(0.5)),
        (as_distribution("law", stats.gamma(0.25, scale=2)), oracles.gamma(0.25, 0.5)),
    ],
)
@pytest.mark.parametrize("s", [1e-9, 0.3, 1e6, 0.01 + 500j, 40j])
def test_numerical_transforms_at_high_precision(law, oracle, s):
    with mp.workdps(40):
        value = oracle[1](mp.mpmathify(s))
        expected = complex(value), complex((1 - value) / s)
    assert_allclose([law.transform(s), law.tail_transform(s)], expected, rtol=1e-11, atol=0)


@pytest.mark.parametrize(
    ("law", "x", "expected"),
    [
        (m.Pareto(shape=2, minimum=1.5), 1e9, 2.25e-18),
        (m.Hypoexponential([1, 1e12]), 300, math.exp(-300) / (1 - 1e-12)),
        (m.Erlang(2, rate=3), 100, 301 * math.exp(-300)),
        (as_distribution("law", stats.fisk(3)), 1e20, 1e-60),
        (m.AbateWhitt(1), 1e20, 1e-30 / math.sqrt(math.pi)),
    ],
)
def test_far_tails_keep_their_digits(law, x, expected):
    assert_allclose(law.tail(x), expected, rtol=1e-11, atol=0)


def test_phase_type_is_a_matrix_exponential():
    x = [0.01, 1, 30]
    expected = [(INITIAL @ linalg.expm(np.array(GENERATOR) * y)).sum() for y in x]
    assert_allclose(m.PhaseType(INITIAL, GENERATOR).tail(x), expected, rtol=1e-12, atol=0)


def test_divergent_moments_are_infinite():
    heavy = m.Pareto(shape=1.5, minimum=1)
    assert heavy.variance == m.Lomax(shape=2, scale=1).moment(2) == math.inf
    assert as_distribution("law", stats.invgamma(3)).moment(3) == math.inf
    assert as_distribution("law", stats.halfcauchy()).mean == math.inf
    assert m.Mixture([1, 0], [m.Deterministic(3), heavy]).moment(2) == 9


@pytest.mark.parametrize("loc", [0.1, 0.2, 0.7, 1 / 3])
@pytest.mark.parametrize(
    ("family", "shapes", "mean"),
    [(stats.randint, (0, 6), 2.5), (stats.binom, (10, 0.5), 5), (stats.geom, (0.5,), 2)],
)
def test_a_shifted_discrete_law_keeps_every_atom(family, shapes, mean, loc):
    for frozen in (family(*shapes, loc=loc), family(*shapes, loc)):
        assert as_distribution("law", frozen).mean == pytest.approx(mean + loc, rel=1e-13, abs=0)
