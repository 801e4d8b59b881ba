from functools import cache

import ciw
import numpy as np
import pandas as pd
import pytest

from queuecheck.models import E, InvalidInput, parse, sojourn
from queuecheck.validate import audit
from queuecheck.validate.calibration import simulators

MM1 = parse("Queue(Poisson(0.5), Exponential(mean=1))")
NAN = float("nan")


def frame(*rows):
    return pd.DataFrame(rows, columns=["arrival", "start", "departure"])


@cache
def ciw_records(servers, room, seed, until=3000):
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.85 * servers)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[servers],
        queue_capacities=[room],
    )
    (run := ciw.Simulation(network)).simulate_until_max_time(until / servers)
    return run.get_all_records()


@pytest.mark.parametrize(
    ("log", "options", "kind", "customer"),
    [
        (frame([0, 0, 1], [0.5, 10, 11], [10, 11, 12]), {}, "idle", 2),
        (frame([0, 0, 5], [1, 5, 10], [2, 6, 11]), {}, "overlap", 3),
        (frame([0, 0, 5], [1, 6, 7], [2, 5, 6]), {}, "order", 3),
        (frame([0, 0, 5], [1, 5, 6], [2, 6, 7]), {"capacity": 2}, "capacity", 3),
        (frame([0, 0, 5], [1, NAN, NAN], [6, 6, 7]), {"capacity": 2}, "capacity", 2),
        (frame([0, 0, 5], [1, 5, 6]), {"servers": 2}, "idle", 2),
        (frame([0, 0, 1], [3, 2, 4]), {}, "times", 2),
        (frame([0, 0, 1], [0.5, NAN, NAN], [3, 3, 4]), {}, "idle", 2),
    ],
)
def test_the_first_customer_at_fault_is_named(log, options, kind, customer):
    found = audit(log, **options)
    assert (found.verdict, found.faults[0].kind, found.faults[0].customer) == (
        "fail",
        kind,
        customer,
    )
    shuffled = log.assign(id=range(1, len(log) + 1)).iloc[::-1]
    assert audit(shuffled, **options).faults[0].customer == customer


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (frame([0, 0, 1], [0.5, 1, 2], [10, 10, 11]), {}),
        (frame([0, 0, 5], [1, 6, 7], [2, 5, 6]), {"fifo": False}),
        (frame([0, 0, 0], [0, 0, 2], [0, 2, 2], [2, 2, 3]), {"capacity": 3}),
        (frame([0, 0, 5], [1, NAN, NAN], [5, 5, 7]), {"capacity": 1}),
        (frame([0, 0, 0.1 + 0.2], [0.1, 0.3, 0.6]), {}),
    ],
)
def test_correct_paths_with_ties_pass(log, options):
    assert audit(log, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("servers", "room"), [(1, np.inf), (1, 2), (4, np.inf), (4, 2), (3, 0)])
def test_ciws_records_pass_as_they_come_and_with_a_warm_up_cut_off(servers, room, seed):
    records, capacity = ciw_records(servers, room, seed), None if room == np.inf else servers + room
    model = parse(f"Queue(Poisson({0.85 * servers}), Exponential(rate=1), {servers}, {capacity})")
    for log in records, [record for record in records if record.arrival_date > 100]:
        found = audit(log, model, quantities=[])
        assert found and bool(found.blocked) == bool(capacity), found
    assert audit(records, servers=servers + 1, capacity=capacity and capacity + 1).verdict == "fail"


def test_one_late_start_is_found_among_many():
    log = pd.DataFrame(ciw_records(4, np.inf, 0)).sort_values("id_number", ignore_index=True)
    row = log.index[(log.waiting_time == 0) & (log.index > 1000)][0]
    log.loc[row, "service_start_date"] += 1e-4
    (fault,) = audit(log, servers=4).faults
    assert (fault.kind, fault.customer) == ("idle", log.id_number[row])


@cache
def long_log(fault=""):
    return pd.DataFrame(simulators.log(np.random.default_rng(1), 0.5, 200_000, fault))


def test_averages_are_checked_after_a_warm_up():
    found = audit(long_log(), MM1, rtol=0.1)
    assert found and found.warm_up == 10_000 and len(found.checks) == 2
    assert audit(long_log()[:3000], MM1).verdict == "inconclusive"


def test_a_backlog_at_the_start_is_left_out():
    gaps = np.append(np.zeros(2000), np.random.default_rng(2).exponential(2, 300_000))
    services = np.random.default_rng(3).exponential(1, len(gaps))
    arrivals = np.cumsum(gaps) - gaps
    starts = arrivals + simulators.waits(gaps, services)
    assert np.mean(starts - arrivals) > 10
    found = audit(
        {"arrival": arrivals, "start": starts, "departure": starts + services}, MM1, rtol=0.1
    )
    assert found.checks["E(wait)"]


def test_another_models_log_fails_with_a_hint():
    found = audit(
        long_log(), parse("Queue(Poisson(0.5), Erlang(4, mean=1))"), quantities=[E(sojourn)]
    )
    assert [fault.kind for fault in found.faults] == ["law"]
    assert "exponential service" in found.checks["E(sojourn)"].hint


def test_lifo_has_the_right_mean_and_the_wrong_distribution():
    found = audit(long_log("lifo"), MM1, rtol=0.02)
    assert found.faults[0].kind == "order" and found.checks["E(wait)"].verdict != "fail"
    assert found.checks["the distribution of wait"].verdict == "fail"


def test_a_model_with_no_solver_is_simulated():
    model = parse("Queue(Poisson(3.4), Gamma(1.0001, mean=1), servers=4)")
    found = audit(ciw_records(4, np.inf, 0), model)
    assert not found.faults and found.checks["E(wait)"].claim == pytest.approx(1.149, rel=0.03)


@pytest.mark.parametrize(
    "service", ["Deterministic(0.3)", "Empirical([0.1, 0.7])", "Uniform(0, 2)"]
)
@pytest.mark.parametrize("places", [4, 20])
def test_rounded_clocks_raise_no_false_alarm(service, places):
    rng, distribution = np.random.default_rng(1), parse(service)
    gaps, services = rng.exponential(2, 20_000), distribution.sample(rng, 20_000)
    arrivals, starts, free = np.cumsum(gaps), [], 0.0
    for arrival, own in zip(arrivals, services, strict=True):
        starts.append(max(arrival, free))
        free = starts[-1] + own
    log = pd.DataFrame({"arrival": arrivals, "start": starts, "departure": starts + services})
    assert audit(log.round(places), parse(f"Queue(Poisson(0.5), {service})"), quantities=[])


def test_empty_lines_change_no_name(tmp_path):
    text = "id,node,arrival,start,departure\n7,1,0,0,5\n,,,,\n\n8,1,1,2,6\n9,2,1,1,2\n"
    (path := tmp_path / "log.csv").write_text(text)
    assert "ustomer 8 (line 5)" in audit(path, node=1).faults[0].message


def test_a_file_with_its_own_titles_and_times_of_day(tmp_path):
    day = "2026-03-01T23:59:"
    rows = f"A7;{day}00;{day}00;{day}30", f"B2;{day}10;{day}20;2026-03-02T00:00:05"
    text = "\n".join(["Ticket;In;Called;Out", *rows])
    (path := tmp_path / "log.csv").write_text(text, encoding="utf-16")
    titles = {"arrival": "in", "start": "Called", "departure": "Out", "id": "Ticket"}
    (fault,) = audit(path, columns=titles).faults
    assert fault.customer == "B2" and "(line 3) starts at 20" in fault.message
    with pytest.raises(InvalidInput, match=r"no column called arrival.*Ticket, In"):
        audit(path)


@pytest.mark.parametrize(
    ("log", "options", "words"),
    [
        ([], {}, "no customers"),
        (3, {}, "Give a path"),
        (frame([NAN, 1, 2]), {}, "row 1.*is empty"),
        (frame([0, 1, "x"]), {}, "'x'"),
        (frame([0, 0, 1]), {"columns": {"arival": "a"}}, "Did you mean 'arrival'"),
        (frame([0, 0, 1], [0, 0, 1]).assign(node=[1, 2]), {}, "nodes 1, 2"),
        (frame([0, 0, 1]).assign(record_type="renege"), {}, "'renege'"),
        (frame([0, 0, 1]), {"model": MM1, "servers": 2}, "its own servers"),
    ],
)
def test_bad_input(log, options, words):
    with pytest.raises(InvalidInput, match=words):
        audit(log, **options)


@pytest.mark.filterwarnings("ignore::queuecheck.models.Notice")
def test_the_options_for_reading_a_file_work_in_python_too(tmp_path):
    """In minutes the service ends at 300 s, and so overlaps the next."""
    log = tmp_path / "log.csv"
    log.write_text("arrival,start,departure\n0,0,5\n100,100,130\n")
    assert audit(log)
    in_minutes = audit(log, units={"arrival": "s", "start": "s", "departure": "min"})
    assert [fault.kind for fault in in_minutes.faults] == ["overlap"]
    with pytest.raises(InvalidInput, match="Give a dict"):
        audit(log, units="min")


@pytest.mark.parametrize(
    ("model", "longest", "quantity", "expected"),
    [
        ("Queue(Renewal(Uniform(1, 2)), Uniform(0, 1))", 1, "E(wait)", "pass"),
        ("Queue(Renewal(Uniform(1, 2)), Uniform(0, 1))", 1.5, "E(wait)", "fail"),
        ("Queue(Renewal(Uniform(1, 2)), Uniform(0, 1))", 1.5, "P(sojourn > 1)", "fail"),
        ("Queue(Renewal(Uniform(1, 2)), Uniform(0.2, 0.8))", 1, "P(sojourn < 0.1)", "fail"),
    ],
)
def test_values_that_the_model_rules_out_count_against_the_log(model, longest, quantity, expected):
    rng, count = np.random.default_rng(1), 30_000
    arrivals, services = np.cumsum(rng.uniform(1, 2, count)), rng.uniform(0, longest, count)
    done = np.cumsum(services)
    departures = done + np.maximum.accumulate(arrivals - (done - services))
    starts = np.maximum(arrivals, np.append(0, departures[:-1]))
    log = frame(*zip(arrivals, starts, departures, strict=True))
    found = audit(log, parse(model), quantities=[parse(quantity)])
    assert found.checks[quantity].verdict == expected
