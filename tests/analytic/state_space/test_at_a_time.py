import math

import numpy as np
import pytest
from scipy import stats

from assertions import assert_solves
from markov_examples import birth_death, floats, mp, precise_generator, random_generator
from queuecheck import E, MarkovChain, MarkovModel, Move, P, Quantile, Var, solve, state

n, i = state("n"), state("i")
SIZE = 6


def test_immigration_and_death_with_catastrophes_follows_its_moment_equation():
    moves = [Move("n += 1", 3), Move("n -= 1", "n"), Move("n = 0", 0.2)]
    times = np.array([2, 0, 1e-9, 50, 1e9])
    found = solve(MarkovModel({"n": 0}, moves), E(n.at(times)))
    assert_solves(found, 2.5 * -np.expm1(-1.2 * times), rtol=1e-8)


@pytest.mark.parametrize("flips", [0, 1e12], ids=["uniformised", "stiff"])
def test_infinitely_many_servers_hold_a_poisson_number(flips):
    moves = [Move("n += 1", 5), Move("n -= 1", "n"), Move("fast = 1 - fast", flips)]
    model = MarkovModel({"n": 0, "fast": 0}, moves)
    held = stats.poisson(5 * -math.expm1(-1))
    assert_solves(solve(model, P(n.at(1) > [0, 5, 25])), held.sf([0, 5, 25]), 1e-8, slack=1e-28)
    assert_solves(solve(model, Quantile(n.at(1), 0.99)), held.ppf(0.99))
    assert_solves(solve(model, E(n.between(1, 3))), 5 - 2.5 * (math.exp(-1) - math.exp(-3)))


def test_a_stiff_model_that_moves_steadily_one_way():
    model = MarkovModel({"n": 0, "fast": 0}, [Move("n += 1", 60), Move("fast = 1 - fast", 1e9)])
    assert_solves(solve(model, Var(n.at(1))), 60, rtol=1e-8)


def test_a_population_that_grows_without_bound():
    assert_solves(solve(birth_death("n", 0, start=1), Var(n.at(3))), math.exp(6) - math.exp(3))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("decades", "time"), [(2, 0.7), (10, 1e-3), (16, 3), (16, 1e5)])
def test_every_probability_is_within_its_error_of_the_matrix_exponential(seed, decades, time):
    generator = random_generator(seed, SIZE, decades)
    chain, precise = MarkovChain(generator=generator), precise_generator(generator)
    # The corner of this matrix's exponential is the integral of the chain's own.
    doubled = mp.zeros(2 * SIZE)
    doubled[:SIZE, :SIZE], doubled[:SIZE, SIZE:] = precise, mp.eye(SIZE)
    both = mp.expm(doubled * time)
    at, integral = both[:SIZE, :SIZE], both[:SIZE, SIZE:]
    assert_solves(solve(chain, P(i.at(time) == range(SIZE))), floats(at[0, :]), 1e-8)
    over = floats((at * integral)[0, :] / time)
    assert_solves(solve(chain, P(i.between(time, 2 * time) == range(SIZE))), over, 1e-8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("decades", "steps"), [(2, 7), (10, 3000), (16, 10**7 + 1), (20, 10**15)])
def test_every_probability_is_within_its_error_of_the_matrix_power(seed, decades, steps):
    generator = random_generator(seed, SIZE, decades)
    generator /= 2 * np.abs(generator).max()
    chain = MarkovChain(transitions=np.eye(SIZE) + generator)
    doubled = mp.eye(2 * SIZE)
    doubled[:SIZE, :SIZE] += precise_generator(generator)
    doubled[:SIZE, SIZE:] = mp.eye(SIZE)
    lead, length = (doubled**steps)[:SIZE, :SIZE], (doubled ** (steps - 2))[:SIZE, SIZE:]
    assert_solves(solve(chain, P(i.at(steps) == range(SIZE))), floats(lead[0, :]), 1e-8)
    over = floats((lead * length)[0, :] / (steps - 2))
    assert_solves(solve(chain, P(i.between(steps, 2 * steps - 2) == range(SIZE))), over, 1e-8)


def test_a_periodic_chain_never_settles():
    cycle = MarkovChain(transitions=np.roll(np.eye(3), 1, axis=1))
    assert_solves(solve(cycle, E(i.at([0, 1, 5, 10**12]))), [0, 1, 2, 1])
    assert_solves(solve(cycle, E(i.between(1, 3))), 1.5)


def test_a_late_time_gives_the_probabilities_of_absorption():
    moves = [Move(f"n += {d}", probability=p, when="0 < n < 10") for d, p in ((1, 0.3), (-1, 0.6))]
    found = solve(MarkovModel({"n": 3}, moves), P(n.at(10**12) == 10))
    assert_solves(found, (2**3 - 1) / (2**10 - 1))
