"""The linear algebra under the solver, against dense and high-precision solutions."""

import numpy as np
import pytest
from scipy import sparse

from markov_examples import floats, precise_generator, precise_stationary, random_generator
from queuecheck import Unsupported
from queuecheck.analytic.numerics.bounded import Bounded
from queuecheck.analytic.state_space import dissection, stationary
from queuecheck.analytic.state_space.band import stationary_in_band
from queuecheck.analytic.state_space.elimination import Elimination, pattern_of
from queuecheck.analytic.state_space.iteration import Iteration
from queuecheck.models import gth


def path(size):
    return sparse.diags_array([np.ones(size - 1), np.ones(size - 1)], offsets=[1, -1])


def grid(*sides):
    links = path(sides[0])
    for side in sides[1:]:
        links = sparse.kronsum(links, path(side))
    return links


def with_reset(links):
    links = links.tolil()
    links[1:, 0] = 1
    return links


def tree(size):
    children = np.arange(1, size)
    down = sparse.csr_array((np.ones(size - 1), ((children - 1) // 3, children)), (size, size))
    return down + down.T


SHAPES = {
    "two states": path(2),
    "a line": path(300),
    "a square": grid(25, 25),
    "a cube": grid(9, 9, 9),
    "a hub": with_reset(grid(20, 20)),
    "a tree": tree(400),
    "dense": sparse.csr_array(1 - np.eye(130)),
    "one way round": sparse.csr_array(np.roll(np.eye(200), 1, axis=1)),
}


def random_rates(links, decades):
    rates = sparse.csr_array(links, dtype=float, copy=True)
    rates.eliminate_zeros()
    rates.data = 10 ** np.random.default_rng(1).uniform(-decades / 2, decades / 2, rates.nnz)
    return rates


@pytest.mark.parametrize("shape", SHAPES)
def test_sparse_elimination_gives_every_time_to_full_relative_accuracy(shape):
    rates = random_rates(SHAPES[shape], decades=6)
    size = rates.shape[0]
    exits, start = 1e-9 * np.eye(1, size, size - 1)[0], np.eye(1, size)[0]
    times = Elimination(pattern_of(rates), exits).times(Bounded(start))
    dense = gth.occupation(rates.toarray(), exits)[0]
    assert np.all(np.abs(times.value - dense) <= times.error)
    assert np.all(times.error <= 1e-12 * dense)


def test_pieces_that_are_not_linked_are_eliminated_apart():
    rates = random_rates(sparse.block_diag([grid(6, 6), path(30), np.zeros((3, 3))]), decades=2)
    exits, start = np.full(69, 0.1), np.ones(69)
    matrix = np.diag(rates.sum(axis=1) + exits) - rates.toarray()
    found = Elimination(pattern_of(rates), exits).solve(start)
    np.testing.assert_allclose(found, np.linalg.solve(matrix.T, start), rtol=1e-12, atol=0)


def test_the_order_keeps_a_square_grid_far_sparser_than_its_band():
    side = 150
    pattern = pattern_of(random_rates(with_reset(grid(side, side)), decades=0))
    assert pattern.numbers < 2 * side**3 / 3


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bound_of_iteration_holds_in_every_state(shape):
    rates = random_rates(SHAPES[shape], decades=0.5)
    size = rates.shape[0]
    exits, start = np.eye(1, size, size - 1)[0], np.eye(1, size)[0]
    times = Iteration(rates, exits).times(Bounded(start))
    dense = gth.occupation(rates.toarray(), exits)[0]
    assert np.all(np.abs(times.value - dense) <= times.error)
    # The rounding of one jump is magnified by the number of jumps until the exit.
    jumps = dense @ rates.sum(axis=1)
    assert times.error.sum() <= 1e-13 * jumps * dense.sum()


def test_a_chain_with_too_large_a_separator_is_iterated(monkeypatch):
    rates = random_rates(grid(9, 9, 9), decades=1)
    eliminated = stationary.stationary(rates)
    monkeypatch.setattr(stationary, "affordable_pattern", lambda rates: None)
    iterated = stationary.stationary(rates)
    assert np.all(np.abs(iterated.value - eliminated.value) <= iterated.error + eliminated.error)
    assert 0 < np.abs(iterated.value - eliminated.value).sum() < iterated.error.sum() < 1e-9
    assert dissection.dissect(random_rates(grid(*[2] * 16), decades=0)) is None


@pytest.mark.parametrize("seed", range(6))
def test_the_stationary_distribution_of_very_stiff_rates(seed):
    generator = random_generator(seed, size=20, decades=30)
    truth = floats(precise_stationary(precise_generator(generator)))
    rates = sparse.csr_array(np.maximum(generator, 0))
    found = stationary.stationary(rates)
    assert np.all(np.abs(found.value - truth) <= found.error)
    assert np.all(found.error <= 1e-13 * truth)


def test_a_band_gives_what_dense_elimination_does():
    rates = random_rates(grid(40, 3), decades=2)
    weights = stationary_in_band(rates).value
    expected = gth.stationary(rates.toarray())
    np.testing.assert_allclose(weights / weights.sum(), expected, rtol=1e-12, atol=0)


def test_a_band_in_which_a_product_would_underflow_is_refused():
    rates = random_rates(path(5), decades=0)
    rates.data[3] = 1e-200
    with pytest.raises(Unsupported, match="cannot weigh them"):
        stationary_in_band(rates)
