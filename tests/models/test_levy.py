"""Lévy processes: their samplers and exponents, against each other and against SciPy."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from example_models import EXAMPLES
from queuecheck import models as m
from queuecheck.models import parse

# Each process beside the distribution of its value at time 0.3.
TWINS = [
    (m.GammaProcess(shape=2, rate=3), stats.gamma(0.6, scale=1 / 3)),
    (m.InverseGaussianProcess(mean=0.7, shape=2), stats.invgauss(0.21 / 0.18, scale=0.18)),
    (m.StableProcess(index=0.5, scale=2), stats.levy(scale=0.09)),
]
JUMPS = [
    *(process for process, _ in TWINS),
    m.StableProcess(index=1.5, scale=0.5),
    m.CompoundPoisson(3, m.Uniform(0.2, 1)),
    m.CompoundPoisson(50, m.Exponential(rate=40)),
]


def draws(process, duration, size=400_000):
    return process.increments(np.random.default_rng(1), np.full(size, duration))


@pytest.mark.parametrize(("process", "twin"), TWINS)
def test_increments_have_scipys_distribution(process, twin):
    assert stats.kstest(draws(process, 0.3), twin.cdf).pvalue > 1e-3


def test_the_stable_convention_against_scipys():
    scale = 0.5 * (0.3 * abs(math.cos(0.75 * math.pi))) ** (1 / 1.5)
    sample, points = draws(JUMPS[3], 0.3), np.array([-0.4, -0.1, 0.2, 2])
    expected = stats.levy_stable(1.5, 1, scale=scale).cdf(points)
    assert_allclose((sample[:, None] <= points).mean(axis=0), expected, rtol=0, atol=0.003)
    brownian = m.StableProcess(index=2, scale=3)
    assert (brownian.diffusion, brownian.ups, brownian.cumulant(2)) == (18, (), 18)


@pytest.mark.parametrize("process", JUMPS, ids=repr)
@pytest.mark.parametrize("s", [0.8, 0.5 + 2j])
def test_the_exponent_is_that_of_the_increments(process, s):
    values = np.exp(-s * draws(process, 0.3))
    expected = np.exp(0.3 * process.exponent(np.array([s + 0j]))[0][0])
    assert abs(values.mean() - expected) < 4.5 * values.std() / math.sqrt(len(values))


@pytest.mark.parametrize("process", JUMPS, ids=repr)
def test_the_exponent_is_an_integral_of_the_rate_of_jumps(process):
    s, centred = 0.8, process.index > 1

    def integrand(x):
        return -s * process.rate_above(np.array([x]))[0] * (math.exp(-s * x) - centred)

    pieces = [(0, 0.2), (0.2, 1), (1, math.inf)]
    expected = sum(integrate.quad(integrand, *piece, epsrel=1e-10)[0] for piece in pieces)
    value, slope = process.exponent(s + np.array([0, 1e-5, -1e-5]) + 0j)
    assert value[0] == pytest.approx(expected, rel=1e-8, abs=0)
    assert slope[0] == pytest.approx((value[1] - value[2]) / 2e-5, rel=1e-8, abs=0)


@pytest.mark.parametrize("duration", [2e-4, 0.01, 40])
def test_gamma_increments_over_any_time(duration):
    sample, distribution = (
        draws(m.GammaProcess(shape=2, rate=3), duration),
        stats.gamma(2 * duration),
    )
    for x in 1e-300, 1e-30, 0.01, 1, 80:
        assert (
            stats.binomtest(np.sum(3 * sample > x), len(sample), distribution.sf(x)).pvalue > 1e-3
        )


def test_inverse_gaussian_increments_over_a_tiny_time():
    # They tend to a stable distribution of index 1/2.
    sample = draws(m.InverseGaussianProcess(mean=0.7, shape=2), 1e-12)
    assert stats.kstest(sample, stats.levy(scale=2e-24).cdf).pvalue > 1e-3


@pytest.mark.parametrize("distribution", EXAMPLES, ids=repr)
def test_continued_transforms(distribution):
    s = np.array([0.3 + 2j, 0.01, 5 - 40j])
    of_tail, weighted = distribution.continued(s)
    assert_allclose(1 - s * of_tail, distribution.transform(s), rtol=0, atol=1e-12)
    slope = (distribution.transform(s + 1e-6) - distribution.transform(s - 1e-6)) / 2e-6
    assert_allclose(weighted, -slope, rtol=1e-7, atol=1e-7)


def test_sums():
    text = "-GammaProcess(shape=1, rate=2) + Drift(2) - Brownian(drift=0.25, variance=3)"
    process = parse(text)
    assert repr(process) == text and -(-process) == process  # noqa: B002
    assert [process.cumulant(k) for k in (1, 2, 3)] == [1.25, 3.25, -0.25]
    queue = m.LevyQueue(process - (m.Drift(1) - JUMPS[4]), 2)
    assert parse(repr(queue)) == queue == pickle.loads(pickle.dumps(queue))
    assert (len(queue.net_input.ups), queue.net_input.drift) == (1, 0.75)


def test_the_papers_perturbed_rates():
    means = 7 / np.array(m.perturbed_rates(7, 1))
    assert_allclose(means, [1.01, 1.02, 1.03, 1, 0.96, 0.95, 0.94], rtol=1e-15, atol=0)
    assert m.perturbed_rates(1, 4) == [0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Brownian(-1, 1)", "without a keyword"),
        ("Brownian(drift=-1, variance=0)", "variance is 0"),
        ("GammaProcess(shape=1)", "no rate"),
        ("StableProcess(index=1, scale=1)", "no limit at 1"),
        ("GammaProcess(shape=1, rate=1) - 2", "2.*Drift"),
        ("2 - GammaProcess(shape=1, rate=1)", "Drift"),
        ("LevyQueue(Exponential(rate=1))", "not a Lévy process"),
        ("LevyQueue(Drift(1), start=-1)", "start is -1"),
        ("workload.at(-1)", "time is -1"),
        ("P(workload.at([1, 2]) > [1, 2])", "one of them only"),
        ("perturbed_rates(120, 1)", "below 0.00833"),
    ],
)
def test_bad_input(text, message):
    with pytest.raises(m.InvalidInput, match=message):
        parse(text)
