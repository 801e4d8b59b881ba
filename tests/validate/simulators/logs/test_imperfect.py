"""Right simulators whose logs are rounded, or lack the customers at their ends."""

import heapq

import numpy as np
import pandas as pd
import pytest

from queuecheck.models import InvalidInput, P, Quantile, parse, sojourn, wait
from queuecheck.validate import audit

MD1 = parse("Queue(Poisson(0.5), Deterministic(2 / 3))")
CLOCKS = {
    "hundredths": lambda log: log.round(2),
    "tenths": lambda log: log.round(1),
    "single precision": lambda log: log.astype("float32"),
    "the same as text": lambda log: log.astype("float32").astype(str).astype(float),
    "another unit": lambda log: (60 * log).round(0) / 60,
    "six digits": lambda log: log.map(lambda x: float(f"{x:g}")),
}


def served(gaps, services, servers=1):
    rows, free = [], [0.0] * servers
    for arrival, service in zip(np.cumsum(gaps).tolist(), services, strict=True):
        heapq.heapreplace(free, (start := max(arrival, free[0])) + service)
        rows.append((arrival, start, start + service))
    return pd.DataFrame(rows, columns=["arrival", "start", "departure"])


def md1(count):
    return served(np.random.default_rng(1).exponential(2, count), [2 / 3] * count)


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_rounding_is_no_correlation_and_no_other_distribution(clock):
    log = clock(md1(20_000))
    assert audit(log) and audit(log, MD1, quantities=[])
    (fault,) = audit(log, parse("Queue(Poisson(0.5), Deterministic(1))"), quantities=[]).faults
    assert fault.kind == "law"


def test_a_shared_seed_shows_through_rounding():
    draws = np.random.default_rng(1).exponential(size=5000)
    log = served(2 * draws, draws)
    assert [fault.kind for fault in audit(log.round(2)).faults] == ["correlation"]
    assert "rounded to about 1," in str(audit(log.round(0)))


def test_a_coarse_clock_fails_no_average():
    log = md1(200_000).round(1)
    found = audit(log, MD1, quantities=[P(wait > 0), Quantile(wait, 0.8)], rtol=0.02)
    assert (log.start > log.arrival).mean() < 0.98 / 3, "rounding hides more than the tolerance"
    assert found.verdict == "inconclusive"
    assert "too coarsely" in str(audit(log, MD1, rtol=0.02))


@pytest.mark.parametrize("order", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize("spacing", [0.1, 0.03])
def test_points_as_close_as_the_clocks_ticks_do_not_move_each_others_values(spacing, order):
    rng = np.random.default_rng(1)
    log = served(rng.exponential(2, 60_000), rng.exponential(1, 60_000)).round(1)
    points = np.arange(1, 4, spacing)[::order]
    mm1 = parse("Queue(Poisson(0.5), Exponential(mean=1))")
    (found,) = audit(log, mm1, quantities=[P(wait > points)], rtol=0.05).checks.values()
    truth = 0.5 * np.exp(-points / 2)
    assert found.verdict != "fail"
    assert np.all((found.low <= truth) & (truth <= found.high))


def test_atoms_that_a_difference_of_times_misses():
    rng = np.random.default_rng(1)
    log = served(rng.choice([0.1, 0.4], 300_000), rng.choice([0.1, 0.3], 300_000)).round(1)
    model = parse("Queue(Renewal(Empirical([0.1, 0.4])), Empirical([0.1, 0.3]))")
    assert audit(log, model, quantities=[P(wait > 0.3), P(wait >= 0.3)], rtol=0.1)
    assert audit(md1(100_000), MD1, quantities=[P(sojourn > 2 / 3)], rtol=0.1)


@pytest.mark.parametrize(
    ("servers", "sigma", "end"), [(3, 0.8, 60), (5, 2, 150), (50, 0.8, 14), (2, 1, 6)]
)
def test_those_unfinished_at_the_end_may_be_missing(servers, sigma, end):
    verdicts = set()
    for rng in map(np.random.default_rng, range(40)):
        services = rng.lognormal(-(sigma**2) / 2, sigma, 1000)
        log = served(rng.exponential(1 / (0.85 * servers), 1000), services, servers)
        log = log.assign(id=log.index)[log.departure < end]
        found = audit(log, servers=servers)
        # Ids from 1 could as well be those of a whole log, with a server that never works.
        assert found or (len(log) < 20 and 0 not in log.index and "to be whole" in str(found))
        if len(log) >= 20:
            verdicts.add(audit(log.drop(columns="id"), servers=servers).verdict)
    assert "fail" not in verdicts


def test_a_server_that_stops_for_good_is_no_pass():
    rng = np.random.default_rng(1)
    first, then = (served(rng.exponential(size=500), rng.exponential(size=500), c) for c in (3, 2))
    found = audit(pd.concat([first, then + first.departure.max()]), servers=3)
    assert found.verdict == "inconclusive" and "while a server idles" in str(found)


def test_a_loss_system_needs_those_turned_away():
    found = audit(md1(3)[:1], parse("Queue(Poisson(1), Exponential(mean=1), 3, 3)"))
    assert found.verdict == "inconclusive" and "Log those turned away" in str(found)
    with pytest.raises(InvalidInput, match="Give a dict"):
        audit(md1(3), columns=["a"])
