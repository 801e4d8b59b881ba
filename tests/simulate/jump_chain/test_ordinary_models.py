"""Textbook models pass their right values and fail wrong ones, by simulation alone."""

import json
import math
import pickle
import shlex

import numpy as np
import pytest
from scipy import sparse, stats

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
    Var,
    check,
    estimate,
    state,
    time_to,
)
from queuecheck.cli import main
from queuecheck.simulate.engines import choose_engine, source_of
from queuecheck.simulate.jump_chain.home import home_of
from queuecheck.simulate.statistics.source import Chunk, Scorer
from queuecheck.simulate.streams import Streams

n, i = state("n"), state("i")
ARRIVAL, SERVICE = Move("n += 1", rate=1.5), Move("n -= 1", rate=3, when="n > 0")
QUEUE = MarkovModel({"n": 0}, [ARRIVAL, SERVICE])
FAR_HELP = MarkovModel({"n": 0}, [ARRIVAL, SERVICE, Move("n -= 1", rate=1, when="n > 1000")])
RELIABLE = MarkovModel({"n": 1}, [Move("n = 1 - n", rate="1e-6 if n == 1 else 2")])
DYING = MarkovModel({"n": 5}, [Move("n += 1", rate="n"), Move("n -= 1", rate="2 * n")])
CROWDED = MarkovModel({"n": 0}, [Move("n += 1", rate=2e5), Move("n -= 1", rate="2 * n")])
COUNTER = MarkovModel({"n": 0}, [Move("n += 1", rate=2)])
YULE = MarkovModel({"n": 1}, [Move("n += 1", rate="0.5 * n")])
COIN = MarkovModel({"n": 0}, [Move("n += 1", probability=0.25)])
RUIN = MarkovModel(
    {"n": 2}, [Move("n += 1", rate=1, when="0 < n < 5"), Move("n -= 1", rate=2, when="0 < n < 5")]
)
PERIODIC = MarkovChain(transitions=np.roll(np.eye(3), 1, axis=1))
SPARSE = MarkovChain(generator=sparse.csr_array([[-1.0, 1, 0], [0, -2, 2], [4, 0, -4]]))
THIRD = time_to(n >= 3)
ERLANG = stats.gamma(3, scale=0.5)

CASES = {
    "a mean": (QUEUE, E(n), 1),
    "a negative, fractional value": (QUEUE, E(state("0.3 * n - 2")), -1.7),
    "a threshold that doubles miss": (QUEUE, P(state("0.1 * n") <= 0.3), 15 / 16),
    "a variance with a large mean": (QUEUE, Var(state("n + 1e9")), 2),
    "a quantile": (QUEUE, Quantile(n, 0.9), 3),
    "a transform": (QUEUE, LST(n, 0.7), 1 / (2 - math.exp(-0.7))),
    "a move that needs a state out of reach": (FAR_HELP, E(n), 1),
    "a failure that is rare in time, not in moves": (RELIABLE, P(n == 0), 1e-6 / (2 + 1e-6)),
    "an absorbed chain": (DYING, E(state("n + 2")), 2),
    "a periodic chain": (PERIODIC, P(i == 1), 1 / 3),
    "a sparse generator": (SPARSE, E(i), 4 / 7),
    "times that include 0": (COUNTER, E(n.at([0, 1.5])), [0, 3]),
    "a variance at a time": (COUNTER, Var(state("n + 1e9").at(1.5)), 3),
    "growth that is no explosion": (YULE, E(n.at([0.1, 4])), np.exp([0.05, 2])),
    "a window": (COUNTER, E(n.between(1, 3)), 4),
    "a window of steps": (COIN, E(n.between(2, 5)), 0.75),
    "a mean passage": (COUNTER, E(THIRD), 1.5),
    "a passage's cdf from 0": (COUNTER, P(THIRD <= [0, 1]), ERLANG.cdf([0, 1])),
    "the chance of ever getting there": (RUIN, LST(time_to(n == 0), 0), 28 / 31),
    "a transform from 0": (COUNTER, LST(THIRD, [0, 1]), [1, 8 / 27]),
    "a passage's density": (COUNTER, Density(THIRD, 1), ERLANG.pdf(1)),
    "a passage's quantile": (COUNTER, Quantile(THIRD, 0.9), ERLANG.ppf(0.9)),
    "a passage in steps": (COIN, E(THIRD), 12),
}


def simulated(claim, model, quantity, **options):
    return check(claim, model, quantity, routes=["simulation"], seed=1, **options)


@pytest.mark.parametrize("name", CASES)
def test_the_right_value_passes_and_a_wrong_one_fails(name):
    model, quantity, truth = CASES[name]
    right = simulated(truth, model, quantity, rtol=0.1, budget=5 * 10**6)
    assert right.verdict == "pass", right.reason
    assert np.all(right.low <= truth) and np.all(truth <= right.high)
    wrong = simulated(1.4 * np.array(truth), model, quantity, rtol=0.1, budget=5 * 10**6)
    assert wrong.verdict == "fail", wrong.reason


@pytest.mark.parametrize(
    ("model", "quantity", "truth"),
    [(QUEUE, P(n < 0), 0), (QUEUE, P(n >= 0), 1), (QUEUE, E(state("n - 1")), 0), (DYING, E(n), 0)],
)
def test_an_answer_of_exactly_0_or_1_passes_with_an_atol(model, quantity, truth):
    assert simulated(truth, model, quantity, atol=0.02, budget=10**6).verdict == "pass"


def test_home_is_not_a_state_on_the_way_from_a_far_start():
    """The steady state is Poisson, with a mean of 100,000 and a standard deviation of 316."""
    assert abs(home_of(CROWDED).state[0] - 1e5) < 1000


def test_an_event_that_was_never_seen_is_not_called_impossible():
    found = estimate(QUEUE, P(n >= 25), engine="compiled", samples=10**5, seed=1)
    assert found.value == 0 and 0.5**25 < found.high < 0.01


def test_a_density_where_nothing_was_seen_gets_no_interval():
    assert estimate(COUNTER, Density(THIRD, 20), samples=5000, seed=1).caveat


def test_intervals_cover_at_their_stated_rate():
    runs = [estimate(QUEUE, E(n), samples=70_000, seed=seed, alpha=0.2) for seed in range(60)]
    misses = sum(not run.low <= 1 <= run.high for run in runs)
    assert stats.binomtest(misses, len(runs), 0.2, alternative="greater").pvalue > 0.01
    assert all(run.high - run.low < 0.1 for run in runs)


def test_the_numbers_are_the_same_for_any_number_of_workers():
    one, two = (estimate(QUEUE, E(n), samples=1.3e7, seed=3, workers=count) for count in (1, 2))
    assert one == two


@pytest.mark.parametrize("quantity", [E(n), P(n >= 12), Var(n.at(1)), E(THIRD)], ids=repr)
def test_a_source_gives_the_same_numbers_after_pickling(quantity):
    source = source_of(choose_engine(QUEUE, quantity, None), QUEUE, quantity)
    request = Streams(1), Chunk(1, 2000, 100, 10**6), [Scorer("add_powers", np.array([1]))]
    copy = pickle.loads(pickle.dumps(source))
    assert np.array_equal(source.run(*request).scores, copy.run(*request).scores)


@pytest.mark.parametrize("quantity", [E(n), P(n >= 12), E(n.at(1)), E(THIRD)], ids=repr)
def test_the_replay_command_repeats_a_verdict(quantity, capsys):
    found = simulated(0.3, QUEUE, quantity)
    with pytest.raises(SystemExit):
        main([*shlex.split(found.replay)[1:], "--json"])
    again = json.loads(capsys.readouterr().out)
    assert (again["verdict"], again["low"], again["high"]) == (found.verdict, found.low, found.high)


@pytest.mark.parametrize("quantity", [E(n), P(n.at(9) > 1), P(time_to(n > 20) < 9)], ids=repr)
def test_rules_that_fail_on_the_way_name_the_move_and_the_state(quantity):
    model = MarkovModel({"n": 0}, [ARRIVAL, Move("n -= 1", rate="4 - n", when="n > 0")])
    with pytest.raises(InvalidInput, match=r'"n -= 1", in the state \(n = 5\).*negative'):
        estimate(model, quantity, seed=1)


def test_a_value_that_does_not_exist_on_the_way_names_the_state():
    with pytest.raises(InvalidInput, match=r"no finite value in the state \(n = 5\)"):
        estimate(QUEUE, E(state("1 / (n - 5)")), seed=1)
