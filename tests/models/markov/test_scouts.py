import math

import numpy as np
import pytest

from markov_examples import birth_death, separate_queues
from queuecheck import MarkovChain, MarkovModel, Move, state, time_to
from queuecheck.models.markov import scouts
from queuecheck.models.markov.drift import endless_drift
from queuecheck.models.markov.dynamics import Region


def test_blind_walks_tell_bounded_variables_from_the_others():
    moves = [Move("a += 1", 1e-9), Move("b += 1", 1, "b < 5000"), Move("c -= 1", 1, "b == 5000")]
    found = scouts.survey(MarkovModel({"a": 0, "b": 0, "c": 0}, moves))
    assert found.is_unbounded.tolist() == [True, False, True]
    assert found.states[:, 1].max() == 5000


def test_blind_walks_stop_at_the_event():
    queue = birth_death(1, 2)
    found = scouts.survey(queue, queue.rule_of(time_to(state("n") >= 50)))
    assert found.states.max() == 50 and not found.is_unbounded.any()


def test_the_rarest_entry_of_a_matrix_is_found():
    transitions = np.zeros((300, 300))
    transitions[:299, :299] = 1 / 299
    transitions[123, 299], transitions[299, 299] = 1e-14, 1
    found = scouts.survey(MarkovChain(transitions=transitions))
    assert "from 123 to 299" in [firing.name for firing in found.firings]
    assert 299 in found.states


def test_a_trip_takes_the_mean_time_of_the_drift():
    home, rng = Region.of_one(np.zeros(1)), np.random.default_rng(1)
    trip = scouts.trip(birth_death(1, 3), None, np.array([10_000.0]), home, rng)
    assert not trip.is_stuck
    assert trip.time == pytest.approx(10_000 / 2, rel=0.05, abs=0)
    assert trip.dwell < 50


def test_a_trip_that_is_held_in_a_mode_is_stuck_and_a_slow_one_is_not():
    home, rng = Region.of_one(np.zeros(1)), np.random.default_rng(1)
    held, slow = birth_death(50, "n"), birth_death(1, 2)
    for _ in range(50):
        assert scouts.trip(held, None, np.array([50.0]), home, rng, 10**4).is_stuck
        assert not scouts.trip(slow, None, np.array([1e6]), home, rng, 10**4).is_stuck


def test_a_trip_makes_fewer_steps_where_the_rules_are_dear():
    dear = birth_death(" + ".join(f"exp(-n / {k})" for k in range(1, 80)) + " + 2", 1)
    home, rng = Region.of_one(np.zeros(1)), np.random.default_rng(1)
    assert scouts.trip(dear, None, np.array([100.0]), home, rng).steps == math.ceil(2**24 / 20)


def with_slow_phase(rate):
    moves = [Move("n += 1", 1), Move("n -= 1", 3, "n > 0 and up"), Move("up = 1 - up", rate)]
    return MarkovModel({"n": 0, "up": 0}, moves)


@pytest.mark.parametrize(
    "model",
    [
        birth_death(0.999, 1),
        birth_death(10**8, "n"),
        birth_death(2, 1, capacity=10**9),
        with_slow_phase(1e-4),
        with_slow_phase(1e-9),
        MarkovModel({"n": 1}, [Move("n += 1", "n"), Move("n = 1", 1e-3)]),
    ],
    ids=["heavy load", "far mode", "far capacity", "slow phase", "slower phase", "catastrophes"],
)
def test_a_stable_model_is_never_said_to_drift(model):
    assert endless_drift(model, None, model.initial) == ""


def test_an_endless_drift_names_its_variable_and_its_speed():
    queues = separate_queues([0.5, 1.5])
    words = endless_drift(queues, None, queues.initial)
    assert 'b grows without bound, by about 0.14 in each move, through "b += 1"' in words
