"""Rare events in the steady state, and the models that the engine `splitting` must decline."""

import numpy as np
import pytest
from scipy import stats

from queuecheck import MarkovModel, Move, P, Unsupported, estimate, state

n = state("n")
SERVICE = Move("n -= 1", rate=2, when="n > 0")
QUEUE = MarkovModel({"n": 0}, [Move("n += 1", rate=1), SERVICE])
STEEP = MarkovModel({"n": 0}, [Move("n += 1", rate=0.02), SERVICE])
INFINITE_SERVERS = MarkovModel({"n": 0}, [Move("n += 1", rate=12), Move("n -= 1", rate="n")])
# The queue is overloaded only in a phase that has a probability of about 1e-6.
RARE_PHASE = MarkovModel(
    {"n": 0, "phase": 0},
    [
        Move("n += 1", rate="6 if phase == 12 else 0.8"),
        SERVICE,
        Move("phase += 1", rate=0.6, when="phase < 12"),
        Move("phase -= 1", rate="0.4 if phase == 12 else 2", when="phase > 0"),
    ],
)
TWO_QUEUES = MarkovModel(
    {"n": 0, "m": 0},
    [*QUEUE.moves, Move("m += 1", rate=1), Move("m -= 1", rate=2, when="m > 0")],
)


@pytest.mark.parametrize(
    ("model", "quantity", "truth"),
    [
        (QUEUE, P(n >= 25), 0.5**25),
        (QUEUE, P(n == 20), 0.5**21),
        (QUEUE, P(n > [1, 9, 19]), 0.5 ** np.array([2, 10, 20])),
        (QUEUE, P(state("-n / 2") <= -10), 0.5**20),
        (STEEP, P(n > 4), 1e-10),
        (INFINITE_SERVERS, P(n < 1), stats.poisson(12).pmf(0)),
    ],
)
def test_a_rare_event_gets_a_tight_interval_that_holds_it(model, quantity, truth):
    found = estimate(model, quantity, samples=4e6, seed=1)
    assert found.engine == "splitting" and not found.caveat
    assert np.all((found.low < truth) & (truth < found.high) & (found.high < 1.3 * found.low))


@pytest.mark.parametrize(
    ("model", "quantity", "reason"),
    [
        (QUEUE, P(state("n % 25") == 24), "both rises and falls"),
        (RARE_PHASE, P(n >= 30), "other than n have values that are rare"),
        (TWO_QUEUES, P(state("n + m") >= 25), "more than one variable has a wide range"),
    ],
)
def test_a_value_that_does_not_measure_nearness_is_declined(model, quantity, reason):
    with pytest.raises(Unsupported, match=reason):
        estimate(model, quantity, engine="splitting")
    assert estimate(model, quantity, samples=1e4, seed=1).engine == "compiled"
