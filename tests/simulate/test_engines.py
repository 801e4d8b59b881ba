from itertools import chain, islice, repeat

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from queuecheck.models import Deterministic, Exponential, P, Poisson, Queue, Renewal, blocked, parse
from queuecheck.simulate import estimate
from queuecheck.simulate.queues import recursions, simpy_model
from queuecheck.simulate.queues.clock import clock_for
from queuecheck.simulate.queues.path import BLOCK, BLOCKED, Block, draws
from queuecheck.simulate.streams import Streams

ENGINES = [recursions.path, simpy_model.path]


def first_customers(path, count):
    blocks = []
    while sum(len(block.gaps) for block in blocks) < count:
        blocks.append(next(path))
    return Block(*(np.concatenate(column)[:count] for column in zip(*blocks, strict=True)))


def fed(engine, gaps, services, servers=1, capacity=None, piece=7):
    """The path for these draws, handed over in small pieces."""
    queue = Queue(Poisson(0.1), Exponential(mean=1), servers, capacity)
    gaps, services = np.array(gaps, float), np.array(services, float)
    pieces = [(gaps[i : i + piece], services[i : i + piece]) for i in range(0, len(gaps), piece)]
    padding = repeat((np.full(512, 1000.0), np.ones(512)))
    return first_customers(engine(queue, chain(pieces, padding)), len(gaps))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("gaps", "services", "options", "waits"),
    [
        ([0.5, 9.5, 1], [1, 1, 1], {}, [0, 0.5, 0]),
        ([1, 1, 1], [5, 5, 5], {}, [0, 4, 8]),
        ([1, 1, 1, 1], [5, 2, 5, 1], {"servers": 2}, [0, 0, 1, 2]),
        ([1, 1, 3, 1], [5, 5, 5, 5], {"capacity": 2}, [0, 4, BLOCKED, 5]),
        ([2, 2, 2], [2, 2, 2], {"capacity": 1}, [0, 0, 0]),
        ([0, 0, 0], [0, 1, 1], {"capacity": 1}, [0, 0, BLOCKED]),
    ],
)
def test_paths_worked_by_hand(engine, gaps, services, options, waits):
    assert_array_equal(fed(engine, gaps, services, **options).waits, waits)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 8)), min_size=1, max_size=60),
    st.integers(1, 5),
    st.none() | st.integers(0, 4),
)
def test_engines_agree_exactly_when_events_coincide(customers, servers, room):
    gaps, services = zip(*customers, strict=True)
    capacity = None if room is None else servers + room
    first, second = (fed(engine, gaps, services, servers, capacity) for engine in ENGINES)
    assert_array_equal(first.waits, second.waits)
    assert_array_equal(first.finds_empty, second.finds_empty)


@pytest.mark.parametrize(
    "model",
    [
        "Queue(Poisson(0.4), Exponential(mean=2))",
        "Queue(Renewal(Uniform(0, 1)), Lognormal(mu=0, sigma=1), servers=4)",
        "Queue(Poisson(30), Erlang(2, mean=1), servers=25, capacity=31)",
        "Queue(Renewal(Erlang(3, mean=1)), Pareto(shape=1.5, minimum=1), servers=3, capacity=3)",
        "Queue(Renewal(Empirical([0, 0.1, 0.3])), Empirical([0.1, 0.3]), capacity=4)",
    ],
)
def test_the_same_draws_give_the_same_path(model):
    ticks = clock_for(queue := parse(model)).ticks
    first, second = (
        first_customers(engine(queue, draws(queue, Streams(3), 0, ticks)), BLOCK + 4000)
        for engine in ENGINES
    )
    assert len(first.waits) > BLOCK and np.count_nonzero(first.waits) > 1000
    assert_allclose(first.waits, second.waits, rtol=0, atol=1e-9)
    assert_array_equal(first.finds_empty, second.finds_empty)


@pytest.mark.parametrize("quantity", ["E(sojourn)", "P(blocked)", "E(workload)", "Var(in_queue)"])
def test_the_same_seed_gives_the_same_estimate_in_both_engines(quantity):
    question = parse("Queue(Poisson(2), Uniform(0, 2), servers=2, capacity=5)"), parse(quantity)
    fast, slow = (estimate(*question, engine=e, samples=8000, seed=5) for e in (None, "simpy"))
    assert (fast.engine, fast.caveat, fast.samples) == ("compiled", "", slow.samples)
    assert_allclose([fast.low, fast.high], [slow.low, slow.high], rtol=1e-8, atol=0)


def test_gaps_and_services_come_from_different_streams():
    queue = Queue(Poisson(1), Exponential(rate=1), capacity=3)
    (gaps, services), (later, _) = islice(draws(queue, Streams(1), 0, None), 2)
    other_chunk, _ = next(draws(queue, Streams(1), 1, None))
    correlations = np.corrcoef([gaps, services, later, other_chunk])
    assert np.abs(correlations - np.eye(4)).max() < 4 / np.sqrt(BLOCK)


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("gap", [0.1, 1 / 3, 0.7e-6, 1.1e7])
def test_a_departure_comes_before_an_arrival_that_rounding_would_put_first(engine, gap):
    queue = Queue(Renewal(Deterministic(gap)), Deterministic(3 * gap), capacity=1)
    found = estimate(queue, P(blocked), engine=engine, samples=6000, seed=0)
    assert found.value == pytest.approx(2 / 3, rel=1e-9)


def test_a_threshold_on_the_lattice_is_met_exactly():
    # Arrival batches are geometric, and so far apart that a customer waits for its own only.
    model = parse("Queue(Renewal(Empirical([0, 100])), Deterministic(0.1))")
    for relation, truth in ((">", 1 / 16), (">=", 1 / 8), ("==", 1 / 16)):
        found = estimate(model, parse(f"P(wait {relation} 0.3)"), samples=200_000, seed=1)
        assert found.low < truth < found.high < found.low + 0.02
