"""The kernel of the steady state: its random numbers, its batches and its splitting."""

import numpy as np
from scipy import stats

from queuecheck import MarkovModel, Move, state
from queuecheck.simulate.jump_chain.cycles import NO_LEVELS, Cycles, Levels, next_uniform
from queuecheck.simulate.statistics.source import Chunk

n = state("n")
QUEUE = MarkovModel({"n": 0}, [Move("n += 1", rate=1.2), Move("n -= 1", rate=3, when="n > 0")])
EMPTY = np.zeros(1)


def test_next_uniform_is_numpys_sfc64():
    generator = np.random.SFC64(2024)
    words = generator.state["state"]["state"].copy()
    ours = [next_uniform(words) for _ in range(1000)]
    assert ours == np.random.Generator(generator).random(1000).tolist()
    assert words.tolist() == generator.state["state"]["state"].tolist()


def test_every_batch_is_made_of_whole_cycles():
    cycles = Cycles(QUEUE, n, EMPTY, NO_LEVELS, Chunk(0, 5000, 100, spare=10**5))
    pieces = [piece.values.copy() for piece in cycles.pieces(np.random.default_rng(1))]
    assert all(values[0] == 0 and values[-1] == 1 for values in pieces)
    assert cycles.sizes.tolist() == [len(values) for values in pieces]
    assert cycles.fired[0] == cycles.fired[1] == cycles.sizes.sum() / 2


def test_splitting_is_unbiased_even_with_badly_placed_thresholds():
    """A cycle spends a mean time of 0.4^k / 1.2 with k customers."""
    levels = Levels(np.array([1.0, 2, 2, 3, 5, 5, 5, 6, 7, 8, 8, 9, 10, 11]), 1.0)
    cycles = Cycles(QUEUE, n, EMPTY, levels, Chunk(0, 2 * 10**6, 10**4, spare=10**7))
    times = np.zeros((len(cycles.sizes), 14))
    for batch, values, weights in cycles.pieces(np.random.default_rng(1)):
        times[batch] += np.bincount(values.astype(int), weights, minlength=14)[:14]
    times = times[: len(cycles.sizes)]
    ratios = times[:, 1:] / 0.4 ** np.arange(1, 14) / times[:, 0].mean()
    errors = stats.sem(ratios - times[:, :1] / times[:, 0].mean())
    assert np.all(errors < 0.03)  # So a bias of an eighth would show.
    assert np.all(np.abs(ratios.mean(axis=0) - 1) < 4 * errors)
