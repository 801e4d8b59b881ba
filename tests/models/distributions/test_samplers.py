"""Each sampler against its own distribution and against SciPy.

The chance that a right sampler fails any one bound is below 1e-6.
"""

import math

import numpy as np
import pytest
from scipy import stats

from example_models import EXAMPLES, TWINS

SIZE = 40_000


@pytest.mark.parametrize("distribution", EXAMPLES, ids=repr)
def test_draws_follow_the_moments_tail_and_transform(distribution):
    draws = distribution.sample(np.random.default_rng(1), SIZE)
    assert draws.shape == (SIZE,) and draws.dtype == float

    def assert_mean(values, mean, second):
        spread = math.sqrt(max(second - mean**2, 0) / SIZE)
        assert abs(values.mean() - mean) <= 5.5 * spread + 1e-12

    for k in (1, 2):
        if 2 * k < distribution.tail_index:
            assert_mean(draws**k, distribution.moment(k), distribution.moment(2 * k))
    for s in (0.3 / distribution.mean, 4 / distribution.mean):
        assert_mean(np.exp(-s * draws), distribution.transform(s), distribution.transform(2 * s))
    x = np.quantile(draws, np.linspace(0, 1, 200), method="lower")
    seen = np.searchsorted(np.sort(draws), x, side="right") / SIZE
    assert np.abs(1 - seen - distribution.tail(x)).max() < math.sqrt(math.log(2e6) / (2 * SIZE))


@pytest.mark.parametrize(
    ("distribution", "twin"), TWINS, ids=[repr(distribution) for distribution, _ in TWINS]
)
def test_draws_follow_scipys_distribution(distribution, twin):
    assert stats.kstest(distribution.sample(np.random.default_rng(2), SIZE), twin.cdf).pvalue > 1e-6


@pytest.mark.parametrize(
    "distribution",
    [distribution for distribution in EXAMPLES if distribution.variance > 0],
    ids=repr,
)
def test_draws_are_seeded_and_in_no_order(distribution):
    draws, again, other = (
        distribution.sample(np.random.default_rng(seed), 5000) for seed in (3, 3, 4)
    )
    assert np.array_equal(draws, again) and not np.array_equal(draws, other)
    assert stats.spearmanr(draws[1:], draws[:-1]).pvalue > 1e-6
    assert stats.spearmanr(draws, np.arange(5000)).pvalue > 1e-6
    assert distribution.sample(np.random.default_rng(3), 0).shape == (0,)


@pytest.mark.parametrize("name", ["MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64"])
def test_every_bit_generator_gives_the_distribution_from_the_first_draw(name):
    rng = np.random.Generator(getattr(np.random, name)(5))
    for distribution in EXAMPLES:
        draws = np.sort(np.concatenate([distribution.sample(rng, 64) for _ in range(30)]))
        seen = np.searchsorted(draws, draws[::20], side="right") / len(draws)
        bound = math.sqrt(math.log(2e6) / (2 * len(draws)))
        assert np.abs(1 - seen - distribution.tail(draws[::20])).max() < bound, distribution
