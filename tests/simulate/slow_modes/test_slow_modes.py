"""Models whose slow modes a run can miss, against closed forms and with the solver left out."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from queuecheck.models import Unsupported, parse
from queuecheck.models.gth import stationary
from queuecheck.simulate import estimate
from queuecheck.simulate.slow_modes.relaxation import relaxation
from queuecheck.validate import check


def estimated(model, quantity, **options):
    return estimate(parse(model), parse(quantity), seed=1, **options)


def verdict(claim, model, quantity, **options):
    found = check(claim, parse(model), parse(quantity), routes=["simulation"], seed=1, **options)
    return found.verdict


def covers(found, truth, within):
    """Whether there is an interval, which holds the truth and is at most so wide in proportion."""
    is_narrow = found.high - found.low <= within * truth
    return not found.caveat and found.low <= truth <= found.high and is_narrow


@mpmath.workdps(50)
def modulated_tail(entering, leaving, rates, x):
    """P(wait > x) in a two-phase MMPP/M/1 with unit service, from its matrix-geometric form."""
    switching = mpmath.matrix([[-entering, entering], [leaving, -leaving]])
    arriving, one = mpmath.diag(rates), mpmath.eye(2)
    local = switching - arriving - one
    # Logarithmic reduction gives the first passage down, and from it the rate matrix.
    up, down = -(local**-1) * arriving, -(local**-1)
    passage, climbed = down, up
    for _ in range(80):
        again = (one - up * down - down * up) ** -1
        up, down = again * up * up, again * down * down
        passage, climbed = passage + climbed * down, climbed * up
    rate = -arriving * (local + arriving * passage) ** -1
    phases = mpmath.matrix([[leaving, entering]]) / (mpmath.mpf(entering) + leaving)
    arrivals = mpmath.matrix(rates)
    return float(
        (phases * rate * mpmath.expm((rate - one) * x) * arrivals)[0] / (phases * arrivals)[0]
    )


@pytest.mark.parametrize(
    ("entering", "leaving", "rates", "x"),
    [
        (1e-7, 1e-3, [0.5, 0.7], 20),  # the quiet phase carries the answer
        (1e-7, 1e-3, [0.5, 0.7], 45),  # both do
        (1e-9, 1e-2, [0.3, 0.9], 15),
        (1e-10, 1e-5, [0.2, 0.6], 14),
        (1e-5, 1e-5, [0.1, 0.6], 25),
    ],
)
def test_tilting_follows_every_slowly_switching_phase(entering, leaving, rates, x):
    generator = [[-entering, entering], [leaving, -leaving]]
    model = f"Queue(MMPP({generator}, {rates}), Exponential(mean=1))"
    found = estimated(model, f"P(wait > {x})", engine="tilting", samples=3e6)
    assert covers(found, modulated_tail(entering, leaving, rates, x), within=0.1)


def test_tilting_allows_for_the_paths_that_a_rare_service_keeps_it_from():
    """The rare service sets the tilt, but the tail is that of M/M/1 to within 1%."""
    model = "Queue(Poisson(0.5), Hyperexponential([1 - 1e-9, 1e-9], [1, 0.2]))"
    assert verdict(0.5 * math.exp(-20), model, "P(wait > 40)", budget=3e6, rtol=0.02) != "fail"


def test_a_path_that_is_longer_than_the_budget_is_not_begun():
    found = estimated("Queue(Poisson(0.9999), Exponential(mean=1))", "P(wait > 2e5)", samples=1e6)
    assert "too short" in found.caveat and found.samples < 1e6


def batch_tail(service, size, threshold):
    """P(wait > threshold) for arrival batches at rate 1, if the threshold is `size` - 1 services.

    An arrival batch waits as in M/D/1, and its i-th customer i services longer.
    """
    load = size * service
    at_most = [(1 - load) * math.exp(i * service) for i in range(size)]
    assert threshold == pytest.approx((size - 1) * service)
    return 1 - sum(at_most) / size


@pytest.mark.parametrize(
    ("service", "size", "threshold"), [(0.1, 4, 0.3), (0.07, 4, 0.21), (0.1, 8, 0.7)]
)
def test_a_threshold_on_an_atom_of_a_batch(service, size, threshold):
    model = f"Queue(BMAP({[-1, *[0] * (size - 1), 1]}), Deterministic({service}))"
    tail, atom = batch_tail(service, size, threshold), (1 - size * service) / size
    assert covers(estimated(model, f"P(wait > {threshold})", samples=2e6), tail, 0.03)
    assert covers(estimated(model, f"P(wait >= {threshold})", samples=2e6), tail + atom, 0.03)


def test_atoms_that_share_no_lattice_keep_their_ties():
    """The fourth to arrive together at an empty queue waits 0.3 if services take 0.1."""
    model = f"Queue(BMAP([-0.1, 0, 0, 0, 0.1]), Empirical([0.1, {math.pi / 2}]))"
    empty = 1 - 0.4 * (0.1 + math.pi / 2) / 2
    assert covers(estimated(model, "P(wait == 0.3)", samples=2e6), empty / 4 / 8, 0.1)
    assert covers(estimated(model, f"P(wait == {math.pi})", samples=2e6), empty / 4 / 4, 0.1)


@pytest.mark.parametrize(
    ("rate", "service", "servers", "count"),
    [
        (1000, "Deterministic(1)", 500, 495),
        (400, "Uniform(0.999, 1.001)", 200, 197),
        (400, "Empirical([0.5, 1.5])", 300, 295),
    ],
)
def test_servers_that_start_in_step(rate, service, servers, count):
    """A loss system's count is Poisson, cut at the number of servers, whatever the service."""
    truth = math.exp(stats.poisson.logcdf(count, rate) - stats.poisson.logcdf(servers, rate))
    model = f"Queue(Poisson({rate}), {service}, servers={servers}, capacity={servers})"
    assert covers(estimated(model, f"P(in_system <= {count})"), truth, within=0.2)


def test_servers_that_stay_in_step_for_ever_leave_open_only_what_depends_on_it():
    model = "Queue(Poisson(4), Deterministic(1), servers=2, capacity=60)"
    assert verdict(0.5, model, "P(blocked)") == "pass"
    unsettled = estimated(model, "P(in_system == 59)", samples=2e6)
    assert unsettled.high - unsettled.low > 0.05


@pytest.mark.parametrize(
    ("quantity", "truth", "within"),
    [
        ("E(in_system)", 525, 0.12),
        ("P(in_system > 525)", stats.poisson.sf(525, 525), 2.1),
        ("Quantile(in_system, 0.5)", 525, 0.5),
    ],
)
def test_long_services_that_hold_a_few_of_many_servers(quantity, truth, within):
    """Nobody waits, so the count is Poisson."""
    service = "Mixture([0.99999, 0.00001], [Exponential(mean=1), Deterministic(5001)])"
    found = estimated(f"Queue(Poisson(500), {service}, servers=1000)", quantity, samples=2e7)
    assert found.low <= truth <= found.high
    assert found.caveat or found.high - found.low < within * truth


def test_a_rare_long_service_among_ten_thousand_servers():
    service = "Hyperexponential([0.99999, 0.00001], [1, 0.002])"
    model = f"Queue(Poisson(5000), {service}, servers=10000)"
    assert covers(estimated(model, "E(in_system)", samples=2.3e7), 5024.95, within=0.02)


@pytest.mark.parametrize(
    ("service", "capacity", "truth", "within"),
    [
        # The wait of an admitted customer is spread evenly over the lattice points of one gap.
        (1.001, 10, 9.5105, 1e-4),
        (1.0002, 3, 3 * 1.0002 - 0.4999, 0.002),
        (1.5000001, 4, 4 * 1.5000001 - 0.49999995, 0.5),
    ],
)
def test_the_beat_between_regular_arrivals_and_services(service, capacity, truth, within):
    model = f"Queue(Renewal(Deterministic(1)), Deterministic({service}), capacity={capacity})"
    assert covers(estimated(model, "E(sojourn)"), truth, within)


@pytest.mark.parametrize(
    ("net_input", "quantity", "truth", "expected"),
    [
        ("GammaProcess(shape=0.1, rate=1)", "P(workload.at(1) > 0)", 1, "pass"),
        ("GammaProcess(shape=0.1, rate=1)", "P(workload.at(1) == 0)", 0, "pass"),
        ("GammaProcess(shape=0.1, rate=1)", "P(workload.at(Deterministic(1)) > 0)", 1, None),
        ("GammaProcess(shape=0.1, rate=1)", "P(workload.at(1) > 1e-20)", 0.98949, None),
        ("GammaProcess(shape=0.1, rate=1)", "Quantile(workload.at(1), 0.01)", 6.073e-21, None),
        ("CompoundPoisson(1, Gamma(0.02, mean=1))", "P(workload.at(1) > 0)", 0.63212, None),
    ],
)
def test_jumps_too_small_to_add_to_the_start(net_input, quantity, truth, expected):
    """The drift alone would empty the queue at just that time, so the workload is the jumps."""
    found = verdict(truth, f"LevyQueue({net_input} - Drift(1), start=1)", quantity, budget=2e5)
    assert found == (expected or "inconclusive")


def test_a_harmless_rare_phase_does_not_stand_in_the_way():
    model = "Queue(MMPP([[-1e-9, 1e-9], [1e-3, -1e-3]], [0.5, 0.7]), Exponential(mean=1))"
    assert verdict(1, model, "E(wait)", budget=1e8) == "pass"


def test_a_rare_batch_that_carries_a_tail_is_allowed_for():
    """An arrival batch of 300 affects about 600 customers, of whom half wait longer than 13."""
    rates = [-0.3 - 1e-6, 0.3, *[0] * 298, 1e-6]
    found = estimated(f"Queue(BMAP({rates}), Exponential(mean=1))", "P(wait > 8)", samples=3e5)
    assert found.high > 0.3 * math.exp(-0.7 * 8) + 300e-6 / 0.3


def test_a_control_that_rests_on_a_rare_coincidence_is_not_used():
    """A long service seldom meets a long wait, and until it does their product is biased."""
    service = parse("Mixture([0.9998, 0.0002], [Deterministic(1), Deterministic(500)])")
    rate, z = 0.009, math.exp(-1)
    served = service.transform(rate * (1 - z))
    truth = (1 - rate * service.mean) * (1 - z) * served / (served - z)
    model, quantity = parse(f"Queue(Poisson({rate}), {service})"), parse("LST(in_system, 1)")
    runs = [estimate(model, quantity, samples=2e6, seed=seed) for seed in range(5)]
    assert np.all([covers(run, truth, within=1e-4) for run in runs])


def test_phases_that_change_too_often_to_follow_are_refused():
    model = "Queue(MMPP([[-1e6, 1e6], [1e6, -1e6]], [0.2, 0.8]), Exponential(mean=1))"
    with pytest.raises(Unsupported, match="times for each arrival"):
        estimated(model, "E(wait)")


@pytest.mark.parametrize(
    "arrivals",
    [
        "Renewal(Hyperexponential([1 - 1e-15, 1e-15], [1.1, 1e-12]))",
        "MMPP([[-1e-15, 1e-15], [1e-12, -1e-12]], [1.1, 0])",
    ],
)
def test_a_rare_lull_does_not_hurry_the_warm_up_of_a_long_line(arrivals):
    """The lull adds huge variance. Between lulls this is M/M/1/20000, which fills slowly."""
    filling = 20_000 * 1.1 / (1.1 - 1)  # arrivals, for a fluid that starts empty
    found = relaxation(parse(f"Queue({arrivals}, Exponential(mean=1), 1, 20000)"))
    assert found == pytest.approx(filling, rel=0.05)


def test_those_who_fill_the_room_wait_for_all_of_a_long_service():
    """Each long service keeps 100 customers for nearly 1e6 - 100, which is the whole moment."""
    service = "Mixture([1 - 1e-9, 1e-9], [Deterministic(1), Deterministic(1e6)])"
    found = estimated(f"Queue(Poisson(0.5), {service}, 1, 101)", "E(wait**2)", samples=3e5)
    assert found.value < 2 and 1e-9 * 100 * (1e6 - 100) ** 2 < found.high < math.inf


def test_a_quantile_on_the_path_with_no_jumps():
    model = "LevyQueue(CompoundPoisson(0.5, Erlang(30, mean=1)) - Drift(1), start=1)"
    found = estimated(model, "Quantile(workload.at(0.01), 0.55)", samples=1e5)
    assert covers(found, 0.99, within=1e-10)


def test_tiny_services_within_a_batch():
    """The second of a pair always waits, however short the first one's service."""
    model, tail = "Queue(BMAP([-0.1, 0, 0.1]), Gamma({}, mean=1), 1, 1000)", 1 - 0.8 / 2
    assert covers(estimated(model.format(0.3), "P(wait > 0)", samples=1e6), tail, within=0.02)
    assert "clock" in estimated(model.format(0.02), "P(wait > 0)", samples=1e5).caveat


@pytest.mark.parametrize(
    ("rates", "servers", "capacity", "count"), [([10, 1], 10, 10, 2), ([2, 0.1], 1, 10, 2)]
)
def test_a_rare_quiet_phase_that_carries_a_lower_tail(rates, servers, capacity, count):
    switching, present = np.array([[-1e-7, 1e-7], [1e-4, -1e-4]]), np.arange(capacity + 1)
    generator = np.kron(np.eye(capacity + 1), switching)
    generator += np.kron(np.eye(capacity + 1, k=1), np.diag(rates))
    generator += np.kron(np.diag(np.minimum(present[1:], servers), k=-1), np.eye(2))
    truth = stationary(generator)[: 2 * count + 2].sum()
    model = (
        f"Queue(MMPP({switching.tolist()}, {rates}), Exponential(mean=1), {servers}, {capacity})"
    )
    found = estimated(model, f"P(in_system <= {count})", samples=5e6)
    assert found.value + 5e-4 < truth < found.high < 1


def test_a_rare_phase_that_a_chain_enters_from_level_0():
    """M/M/1, in which one busy period in 1e8 begins with a setup of mean 1e4. That adds 0.25."""
    blocks = "[[[1, 0], [0, 0]], [[-1.5 - 1e-14, 1e-14], [1e-4, -0.5001]], [[0.5, 0], [0, 0.5]]]"
    chain = f"MG1TypeChain({blocks}, [[[-0.5]], [[0.499999995, 5e-9]]], [[1], [0]])"
    found = estimated(chain, "E(level)", samples=2e6)
    assert found.value < 1.05 and 1.25 < found.high < 2


def test_a_rare_fall_from_a_high_start():
    """The workload stays far from 0, so its variance is that of the input: 1 + 1e-8·(1e4)²."""
    net_input = "Brownian(drift=0, variance=1) - CompoundPoisson(1e-8, Deterministic(1e4))"
    found = estimated(f"LevyQueue({net_input}, start=2e4)", "Var(workload.at(1))", samples=2e5)
    assert found.value < 1.1 and 2 < found.high < 3
