import math

import numpy as np
import pytest
from scipy import special, stats

from assertions import assert_solves
from markov_examples import birth_death, mp, precise_generator, random_generator, separate_queues
from queuecheck import (
    LST,
    Density,
    E,
    InvalidInput,
    MarkovChain,
    MarkovModel,
    Move,
    P,
    Quantile,
    Unsupported,
    Var,
    solve,
    state,
    time_to,
)

n = state("n")
GAMBLER = MarkovModel(
    {"n": 3}, [Move(f"n += {step}", probability=0.5, when="0 < n < 10") for step in (1, -1)]
)


@pytest.mark.parametrize(("load", "level"), [(0.8, 10), (0.5, 200), (2, 5000)])
def test_the_mean_time_to_a_level_is_a_sum_of_first_steps(load, level):
    ratio = 1 / mp.mpf(load)
    truth = mp.fsum((ratio ** (k + 1) - 1) / (ratio - 1) for k in range(level)) / load
    assert_solves(solve(birth_death(load, 1), E(time_to(n >= level))), float(truth))


def test_the_busy_period_of_m_m_1():
    queue, busy = birth_death(0.8, 1, start=1), time_to(n == 0)
    assert_solves(solve(queue, E(busy)), 5)
    assert_solves(solve(queue, Var(busy)), 1.8 / 0.2**3)
    assert_solves(solve(queue, LST(busy, [0, 0.3])), [1, 0.625])
    t = np.array([30, 1])
    density = np.exp(-1.8 * t) * special.i1(2 * t * 0.8**0.5) / (t * 0.8**0.5)
    assert_solves(solve(queue, Density(busy, t)), density)


def test_the_time_of_the_fifth_arrival_is_erlang():
    arrivals, fifth = birth_death(2, 0), time_to(n >= 5)
    erlang = stats.gamma(5, scale=0.5)
    assert_solves(solve(arrivals, P(fifth > [0, 1, 40])), erlang.sf([0, 1, 40]))
    assert_solves(solve(arrivals, P(fifth <= 1e-6)), erlang.cdf(1e-6))
    assert_solves(solve(arrivals, Quantile(fifth, [0.01, 0.99])), erlang.ppf([0.01, 0.99]))


def test_another_unbounded_variable_changes_nothing():
    found = solve(separate_queues([0.5, 0.7]), E(time_to(state("a") >= 10)))
    assert_solves(found, 4 * (2**10 - 1) - 20, rtol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_very_stiff_rates_against_high_precision(seed):
    generator = random_generator(seed, size=7, decades=20)
    chain, last = MarkovChain(generator=generator), time_to(state("i") == 6)
    live, ones = precise_generator(generator)[:6, :6], mp.ones(6, 1)
    mean = float((-(live**-1) * ones)[0])
    assert_solves(solve(chain, E(last)), mean, rtol=1e-13)
    assert_solves(solve(chain, E(last**3)), float((-6 * live**-3 * ones)[0]), rtol=1e-13)
    for time in (1e-9 * mean, mean, 20 * mean):
        tail = (mp.expm(live * time) * ones)[0]
        assert_solves(solve(chain, P(last > time)), float(tail), rtol=1e-8, atol=1e-39)
        assert_solves(solve(chain, P(last <= time)), float(1 - tail), rtol=1e-8, atol=1e-39)


def test_the_length_of_a_fair_game_is_counted_in_steps():
    end = time_to(state("n == 0 or n == 10"))
    assert_solves(solve(GAMBLER, E(end)), 3 * 7)
    assert_solves(solve(GAMBLER, Var(end)), 3 * 7 * (3**2 + 7**2 - 2) / 3)
    assert_solves(solve(GAMBLER, P(end == [0, 2, 3, 3.5, 5])), [0, 0, 1 / 8, 0, 3 / 32])
    assert_solves(solve(GAMBLER, Quantile(end, [0.1, 0.2])), [3, 5])


def test_steps_that_stay_put_count():
    coin, head = MarkovModel({"n": 0}, [Move("n += 1", probability=0.2)]), time_to(n > 0)
    assert_solves(solve(coin, E(head**3)), stats.geom(0.2).moment(3), slack=1e-11)
    assert_solves(solve(coin, P(head >= 4)), 0.8**3)
    z = math.exp(-0.5)
    assert_solves(solve(coin, LST(head, 0.5)), 0.2 * z / (1 - 0.8 * z))


def test_an_event_that_may_never_happen_has_an_infinite_mean():
    win = time_to(n == 10)
    assert solve(GAMBLER, E(win)).value == solve(GAMBLER, Var(win)).value == math.inf
    assert solve(GAMBLER, Quantile(win, [0.5**7 / 2, 0.31])).value.tolist() == [7, math.inf]
    assert_solves(solve(GAMBLER, P(win > 10**9)), 0.7)
    assert_solves(solve(GAMBLER, LST(win, 0)), 0.3)
    assert_solves(solve(GAMBLER, P(time_to(n > 10) <= 50)), 0)


def test_a_model_that_drifts_away_from_the_event_gets_no_mean():
    overloaded, busy = birth_death(1.5, 1, start=1), time_to(n == 0)
    with pytest.raises(Unsupported, match=r"may never happen.*n grows without bound"):
        solve(overloaded, E(busy))
    assert_solves(solve(overloaded, P(busy <= 800)), 1 / 1.5, slack=1e-15)


def test_the_probability_that_a_growing_population_dies_out():
    population = birth_death("2 * n", "n", start=3)
    assert_solves(solve(population, LST(time_to(n == 0), 0)), 0.5**3)
    with pytest.raises(InvalidInput, match=r"ever happens is LST\(time_to"):
        P(time_to(n == 0) < math.inf)


def test_a_drift_in_one_variable_does_not_hide_the_way_to_the_event_in_another():
    """Each race is won by k with the probability 1/3, until n has set off for good."""
    moves = [Move("k += 1", 1, "n == 0"), Move("n += 1", 2), Move("k = 0", 1, "n > 0")]
    found = solve(MarkovModel({"n": 0, "k": 0}, moves), LST(time_to(state("k * 0.1") >= 45), 0))
    assert_solves(found, 3.0**-450, atol=1e-20)  # A large cut aims at no smaller an error.


def test_an_event_that_no_state_of_an_infinite_model_has_is_refused():
    with pytest.raises(Unsupported, match="may never happen, since it holds in none"):
        solve(birth_death(0.5, 1), E(time_to(n < 0)))


def test_a_rare_trap_beyond_the_first_cuts_makes_the_mean_infinite():
    model = birth_death("0.5 if n < 900 else 0", "1 if n < 900 else 0", start=1)
    assert solve(model, E(time_to(n == 0))).value == math.inf


def test_a_distant_mode_is_not_drained_through_the_edge_of_a_cut():
    def up(k):
        return 0.5 if k < 300 else 2

    def down(k):
        return 1 if k < 600 else 4

    # A busy period's mean is the time above 0 in a cycle, for which detailed balance gives weights.
    weights = [mp.mpf(1)]
    for k in range(1, 1200):
        weights.append(weights[-1] * up(k) / down(k + 1))
    model = birth_death("0.5 if n < 300 else 2", "1 if n < 600 else 4", start=1)
    assert mp.fsum(weights) > 3
    assert_solves(solve(model, E(time_to(n == 0))), float(mp.fsum(weights)))


def test_an_event_that_holds_at_the_start_takes_no_time():
    queue, at_once = birth_death(0.5, 1), time_to(n == 0)
    for quantity in E(at_once), Quantile(at_once, 0.9), P(at_once > 0):
        assert solve(queue, quantity).value == 0
