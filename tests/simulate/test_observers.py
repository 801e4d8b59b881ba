"""The compiled observers and scores, against counting from the customers' log."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from queuecheck.models import (
    Exponential,
    Poisson,
    Queue,
    in_queue,
    in_system,
    left_behind,
    workload,
)
from queuecheck.simulate.queues import recursions
from queuecheck.simulate.queues.observers import observer
from queuecheck.simulate.queues.path import BLOCKED
from queuecheck.simulate.statistics import scores


def observed(queue, observable, gaps, services, piece):
    """The waits, and the weight in each unit interval that ends at 0, 1, 2, ..."""
    pieces = [(gaps[i : i + piece], services[i : i + piece]) for i in range(0, len(gaps), piece)]
    observe, waits, bins = observer(queue, observable), [], np.zeros((2, 401))
    for block in recursions.path(queue, iter(pieces)):
        path = observe(block, np.array([0, len(block.gaps) // 2, len(block.gaps)]))
        scores.add_histogram(path, np.append(np.arange(400.0), np.inf), bins)
        waits.extend(block.waits)
    return np.array(waits), bins.sum(axis=0)


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 7)), min_size=1, max_size=40),
    st.integers(1, 4),
    st.none() | st.integers(0, 3),
    st.integers(1, 12),
    st.sampled_from([in_system, in_queue, workload, left_behind]),
)
def test_observers_match_the_log(customers, servers, room, piece, observable):
    gaps, services = (np.array(column, float) for column in zip(*customers, strict=True))
    queue = Queue(
        Poisson(0.1), Exponential(mean=1), servers, None if room is None else servers + room
    )
    waits, bins = observed(queue, observable, gaps, services, piece)
    kept, end = waits != BLOCKED, gaps.sum()
    arrive = (np.cumsum(gaps) - gaps)[kept]
    start = arrive + waits[kept]
    leave = start + services[kept]
    if observable is left_behind:
        # At one instant, a customer leaves before any later customer arrives.
        events = [(t, i, 0) for i, t in enumerate(arrive)] + [
            (t, i, 1) for i, t in enumerate(leave)
        ]
        present, values = 0, []
        for time, _, is_departure in sorted(events):
            present += -1 if is_departure else 1
            values += [present] * int(is_departure and time <= end)
    else:
        t = (np.arange(0, end, 1 / 12) + 1 / 24)[:, None]
        here = (arrive < t) & (t < leave)
        each = {in_system: 1, in_queue: t < start, workload: leave - np.maximum(t, start)}
        values = np.sum(here * each[observable], axis=1)
    expected = np.bincount(np.ceil(values).astype(int), minlength=401)
    assert_allclose(bins, expected / (1 if observable is left_behind else 12), rtol=0, atol=1e-9)


def test_scores_integrate_along_a_falling_segment():
    path = scores.Segments(
        np.array([5.0, 2.0]), np.array([1.0, 2.0]), np.array([2.0, 3.0]), np.array([0, 1, 2])
    )
    powers, exponentials = np.zeros((2, 2)), np.zeros((2, 2))
    scores.add_powers(path, np.array([1, 3]), powers)
    scores.add_exponentials(path, np.array([0.0, 0.5]), exponentials)
    assert powers == pytest.approx(np.array([[6, (5**4 - 1) / 8], [6, 24]]), rel=1e-14)
    expected = [[2, np.exp(-0.5) - np.exp(-2.5)], [3, 3 * np.exp(-1)]]
    assert exponentials == pytest.approx(np.array(expected), rel=1e-14)
