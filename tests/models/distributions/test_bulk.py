"""The compiled samplers of uniform and exponential draws, against NumPy."""

import numpy as np
from scipy import stats

from queuecheck.models.distributions import bulk


def test_each_lane_is_numpys_sfc64():
    seeds = np.random.default_rng(1).bit_generator.random_raw(3 * bulk.LANES)
    bulk.fill(seeds, draws := np.empty(500 * bulk.LANES))
    for lane in range(bulk.LANES):
        state = (reference := np.random.SFC64()).state
        state["state"]["state"] = np.append(seeds[lane :: bulk.LANES], np.uint64(1))
        reference.state = state
        expected = 1 - (reference.random_raw(500) >> np.uint64(12)) * 2.0**-52
        assert np.array_equal(draws[lane :: bulk.LANES], expected)


def test_the_logarithm_is_good_to_its_last_digits():
    near = np.arange(1, 2000) * 2.0**-52
    x = np.concatenate([np.geomspace(2.0**-52, 1, 10**5), 1 - near, 0.5**0.5 + near - 2e-13, [1]])
    bulk.scaled_logarithms(found := x.copy(), 1.0)
    assert np.allclose(found, np.log(x), rtol=1e-15, atol=0)


def test_draws_are_exponential_and_unrelated_across_lanes_and_calls():
    rng = np.random.default_rng(1)
    draws = np.concatenate([bulk.exponentials(rng, 4096, 2.5) for _ in range(500)])
    assert stats.kstest(draws, stats.expon(scale=2.5).cdf).pvalue > 1e-3
    uniform = np.exp(-draws / 2.5)
    for lag in 1, 2, 4, bulk.LANES, 2 * bulk.LANES, 4096:
        pairs = uniform.reshape(-1, 2, lag)
        table = np.histogram2d(pairs[:, 0].ravel(), pairs[:, 1].ravel(), 32, [[0, 1]] * 2)[0]
        assert stats.chisquare(table.ravel()).pvalue > 1e-3


def test_a_stream_of_64_bit_words_seeds_the_lanes_with_its_raw_words():
    """Every published seed depends on this."""
    bulk.fill(np.random.SFC64(7).random_raw(3 * bulk.LANES), expected := np.empty(bulk.LANES))
    rng = np.random.Generator(np.random.SFC64(7))
    assert np.array_equal(bulk.uniforms(rng, bulk.LANES), expected)
    assert rng.bit_generator.random_raw() == np.random.SFC64(7).random_raw(3 * bulk.LANES + 1)[-1]
