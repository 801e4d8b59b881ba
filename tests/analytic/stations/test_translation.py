"""Stations with phase-type times as Markov chains, against closed forms and other algorithms."""

import math

import numpy as np
import pytest

from assertions import assert_agree, assert_solves
from queuecheck import Unsupported, estimate, parse, solve
from queuecheck.analytic.budget import limited
from queuecheck.analytic.stations.translation.method import distribution_of
from queuecheck.models import E, P, Poisson, Queue, in_system, wait

H2 = "Hyperexponential([0.3, 0.7], [0.6, 2.8])"  # Its mean is 0.75.
LOOP = "PhaseType([0.7, 0.3], [[-6, 4], [1, -2.5]])"
MMPP = "MMPP([[-0.4, 0.4], [0.7, -0.7]], [0.3, 1.2])"
BATCHES = "BMAP([-0.3, 0.1, 0, 0.2])"
TWO = '{"a": Poisson(0.3), "b": Poisson(0.2)}'
UNEQUAL = f'{{"a": Erlang(2, mean=0.6), "b": {H2}}}'
ERLANG_A = "Queue(Poisson(10), Exponential(rate=1), servers=10, patience=Exponential(rate=0.5))"


def chain(model, quantity, **options):
    return solve(parse(model), parse(quantity), "phase_chain", **options)


@pytest.mark.parametrize(
    ("model", "quantity", "value"),
    [
        (
            'Queue({"a": Poisson(0.8), "b": Poisson(0.4)}, {"a": Exponential(rate=2), '
            '"b": Exponential(rate=0.5)}, servers=2, discipline="preemptive_priority")',
            'E(in_system.of("b"))',
            1.3145067557,
        ),
        ('Queue(Poisson(0.7), Exponential(rate=1), discipline="ps")', "Var(sojourn)", 23.076923077),
        (ERLANG_A, "P(abandoned)", 0.10391321233),
        (ERLANG_A, "E(wait)", 0.20782642465),
        (ERLANG_A, "P(wait.given(served) > 0.2)", 0.36164303865),
    ],
)
def test_reference_values_within_the_budget_of_a_check(model, quantity, value):
    assert_solves(chain(model, quantity, budget=1.5), value, rtol=1e-8, slack=5e-11 * value)


@pytest.mark.parametrize(
    ("model", "quantity", "method"),
    [
        (f"Queue({MMPP}, {LOOP})", "P(wait > [0, 1, 25])", "ladder_heights"),
        (f"Queue({MMPP}, {LOOP})", "Quantile(sojourn, [0.01, 0.9])", "ladder_heights"),
        (f"Queue({MMPP}, {LOOP})", "Density(wait, [0, 2])", "ladder_heights"),
        (f"Queue({MMPP}, {LOOP})", "E(workload**3)", "ladder_heights"),
        (f"Queue({MMPP}, {LOOP})", "LST(workload, 1.5)", "ladder_heights"),
        (f"Queue({BATCHES}, {H2})", "P(left_behind == [0, 3])", "departure_chain"),
        (f"Queue(Poisson(1.6), {H2}, capacity=5)", "P(blocked)", "level_crossing"),
        (f"Queue(Poisson(1.6), {H2}, capacity=5)", "LST(sojourn, 0.4)", "residual_service"),
        ("Queue(Poisson(2500), Exponential(rate=900), 4)", "P(sojourn <= 1e-7)", "birth_death"),
        (f"Queue({MMPP}, {LOOP}, servers=2)", "P(in_queue > [0, 12])", "phase_levels"),
        (f"Queue({BATCHES}, {H2}, vacation={LOOP}, setup={H2})", "Var(in_system)", "phase_levels"),
        (f"Queue({TWO}, {UNEQUAL}, servers=2)", 'E(sojourn.of("b"))', "phase_levels"),
        (f"Queue(Poisson(2), {LOOP}, servers=3)", "E(utilisation**2)", "phase_levels"),
    ],
)
def test_agrees_with_another_method(model, quantity, method):
    other = solve(parse(model), parse(quantity), method)
    assert_agree(chain(model, quantity), other, rtol=1e-7, atol=1e-15)


def test_levels_at_a_load_that_no_cut_could_reach():
    service = parse(H2)
    rate = 0.99999 / service.mean
    found = solve(Queue(Poisson(rate), service), E(wait), "phase_levels")
    truth = rate * service.moment(2) / (2 * (1 - rate * service.mean))
    assert_solves(found, truth, rtol=1e-7, slack=1e-10 * truth)


def test_takacs_second_moments_under_each_order_and_of_the_busy_period():
    rate, service = 0.6, parse(H2)
    rho, second = rate * service.mean, service.moment(2)
    fcfs = (rate * second / (1 - rho)) ** 2 / 2 + rate * service.moment(3) / (3 * (1 - rho))
    for discipline, factor in ("fcfs", 1), ("lcfs", 1 - rho), ("random", 1 - rho / 2):
        found = chain(f'Queue(Poisson({rate}), {H2}, discipline="{discipline}")', "E(wait**2)")
        assert_solves(found, fcfs / factor, rtol=1e-8)
    found = chain(f"Queue(Poisson({rate}), {H2})", "E(busy_period**2)")
    assert_solves(found, second / (1 - rho) ** 3, rtol=1e-8)


def test_the_wait_under_preemption_leaves_out_the_time_in_service():
    # Under preemptive LCFS the wait is 0 unless somebody arrives during the service.
    model = 'Queue(Poisson(0.6), Exponential(rate=1.5), discipline="preemptive_lcfs")'
    assert_solves(chain(model, "P(wait == 0)"), 1.5 / 2.1, rtol=1e-9)
    # It is a geometric number of busy periods, and one of those ends at once at the service rate.
    assert_solves(chain(model, "Density(wait, 0)"), 0.6 / 2.1 * 1.5 * 1.5 / 2.1, rtol=1e-9)


def test_the_wait_under_sharing_runs_on_a_slower_clock():
    # Three members always share two servers, so each waits for half as long as it is served.
    model = 'Queue(Population(3), Erlang(2, mean=1.4), servers=2, discipline="ps")'
    x = np.array([0.1, 1, 9])
    truth = parse("Erlang(2, mean=0.7)").tail(x)
    assert_solves(chain(model, f"P(wait > {x.tolist()})"), truth, slack=1e-14 * truth)


def test_classes_that_are_drawn_late_have_the_counts_of_an_ordered_line():
    # The same Poisson process, written with two phases whose rates differ by rounding alone, cannot
    # be pooled with the other class.
    disguised = "MMPP([[-1, 1], [1, -1]], [0.7, 0.7000000000000002])"
    assert not parse(disguised).is_poisson
    rest = f"{UNEQUAL}, 2, 6, patience=Exponential(rate=0.4)"
    for quantity in (
        'P(in_system.of("b") == [0, 2, 5])',
        'Var(left_behind.of("b").given(abandoned))',
    ):
        pooled, ordered = (
            chain(f'Queue({{"a": Poisson(1.9), "b": {source}}}, {rest})', quantity)
            for source in ("Poisson(0.7)", disguised)
        )
        assert_agree(pooled, ordered, rtol=1e-9)


def test_a_stable_class_above_an_overloaded_one():
    # A service of b is always under way, unless one of a is.
    a, b = parse("Erlang(2, mean=0.6)"), parse(H2)
    rest = 0.3 * a.moment(2) / 2 + (1 - 0.3 * a.mean) * b.moment(2) / (2 * b.mean)
    arrivals = '{"a": Poisson(0.3), "b": Poisson(5)}'
    found = chain(f'Queue({arrivals}, {UNEQUAL}, discipline="priority")', 'E(wait.of("a"))')
    assert_solves(found, rest / (1 - 0.3 * a.mean), rtol=1e-8)
    model = f'Queue({arrivals}, {UNEQUAL}, discipline="preemptive_priority")'
    found = chain(model, 'E(wait.of("a"))')
    assert_solves(found, 0.3 * a.moment(2) / (2 * (1 - 0.3 * a.mean)), rtol=1e-8)


def test_infinitely_many_servers_hold_a_poisson_number_of_each_class():
    model = f"Queue({TWO}, {UNEQUAL}, servers=inf)"
    assert_solves(chain(model, 'P(busy.of("b") == 2)'), math.exp(-0.15) * 0.15**2 / 2, rtol=1e-9)
    assert chain(model, "P(wait > 0)").value == 0


@pytest.mark.parametrize(
    ("options", "quantity"),
    [
        ('2, 5, discipline="preemptive_priority"', 'P(wait.of("b").given(served) > 0.4)'),
        ('2, 4, discipline="preemptive_lcfs"', 'P(sojourn.of("a") > 1)'),
        ('2, 5, discipline="priority"', 'E(wait.of("b").given(abandoned))'),
        (f'1, 4, discipline="lcfs", vacation={H2}, setup={LOOP}', "P(wait.given(served) > 1)"),
        (f'1, 3, discipline="random", setup={H2}', "P(busy_period > 3)"),
        (f'1, 4, discipline="ps", vacation={H2}', 'P(wait.of("b") > 1)'),
        ("2, 4", 'P(blocked.of("b"))'),
    ],
)
def test_options_in_combination_agree_with_simulation(options, quantity):
    arrivals = f'{{"a": {BATCHES}, "b": Population(3, think=Exponential(mean=0.9))}}'
    services = '{"a": Exponential(mean=0.6), "b": Erlang(2, mean=1.2)}'
    patience = '{"a": Exponential(mean=2), "b": Erlang(2, mean=1)}'
    model = f"Queue({arrivals}, {services}, {options}, patience={patience})"
    solved = chain(model, quantity)
    simulated = estimate(parse(model), parse(quantity), samples=2_000_000, seed=1)
    assert solved.error < 1e-8 * solved.value
    assert simulated.low < solved.value < simulated.high < simulated.low + 0.1 * solved.value
    assert simulated.value == pytest.approx(solved.value, rel=0.02)


def test_a_budget_that_ends_early_leaves_an_honest_error():
    model = f'Queue({{"a": Poisson(0.5), "b": Poisson(0.6)}}, {UNEQUAL}, discipline="priority")'
    residual = (0.5 * 0.54 + 0.6 * parse(H2).moment(2)) / 2
    found = chain(model, 'E(wait.of("b"))', budget=0.4)
    assert found.error > 1e-8
    assert_solves(found, residual / (0.7 * 0.25), rtol=0.1)


def test_a_queue_that_proves_unstable_gets_no_number():
    # Impatient customers keep the server busy for 95% of the time, which leaves b too little.
    model = (
        'Queue({"a": Poisson(3), "b": Poisson(0.3)}, Exponential(rate=1), '
        'discipline="preemptive_priority", patience={"a": Exponential(rate=1)})'
    )
    refusal = pytest.raises(Unsupported, match="may have no steady state")
    with limited(0.4), np.errstate(all="ignore"), refusal:
        distribution_of(parse(model), in_system.of("b")).cdf(np.zeros(1))
    assert chain(model, 'P(abandoned.of("a"))').error < 1e-9


def test_a_rare_long_overload_is_not_cut_off_unseen():
    # It takes up 1e-18 of the time, and yet adds 6e-6 to the mean wait.
    model = "Queue(MMPP([[-1e-30, 1e-30], [1e-12, -1e-12]], [0.5, 2]), Exponential(rate=1))"
    with limited(0.2), np.errstate(all="ignore"), pytest.raises(Unsupported, match="rare phase"):
        distribution_of(parse(model), wait).moment(1)


def test_each_place_in_a_batch_has_its_own_wait():
    # The transform of the wait of a batch's first customer, times that of the services ahead in it.
    s, service = 0.8, parse(H2)
    own = service.transform(s)
    first = (1 - 0.7 * 0.75) * s / (s - 0.3 + 0.1 * own + 0.2 * own**3)
    ahead = (0.1 + 0.2 * (1 + own + own**2)) / 0.7
    assert_solves(chain(f"Queue({BATCHES}, {H2})", f"LST(wait, {s})"), first * ahead, rtol=1e-8)


def test_a_chain_that_is_too_large_is_refused_before_it_is_listed():
    queue = parse("Queue(Poisson(19), Erlang(10, mean=1), servers=20)")
    with limited(0.01), pytest.raises(Unsupported, match=r"needs about \de\+09 states"):
        distribution_of(queue, in_system)
    with pytest.raises(Unsupported, match=r"(?s)states.*estimate"):
        solve(queue, P(wait > 1))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (f'Queue(Poisson(1), {H2}, 2, discipline="sjf")', "shortest job first"),
        (f'Queue(Poisson(1), {H2}, 2, discipline="srpt")', "shortest remaining"),
        (f'Queue(Population(3), {H2}, discipline="lcfs")', "waiting for ever"),
    ],
)
def test_refusals(model, words):
    with pytest.raises(Unsupported, match=words):
        chain(model, "E(wait)")
