"""The relations, against closed forms and against Markov chains that list the waiting line."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import queuecheck as qc
from queuecheck import Unsupported, parse, solve

WARD = (
    '{"a": Poisson(0.3), "b": Poisson(0.25)}, '
    '{"a": Deterministic(1), "b": Lognormal(mu=0, sigma=0.5)}'
)
B_MEAN, B_SQUARE = math.exp(0.125), math.exp(0.5)
WARD_LOAD = 0.3 + 0.25 * B_MEAN
WARD_WAIT = (0.3 + 0.25 * B_SQUARE) / (2 * (1 - WARD_LOAD))
MM2 = "Poisson(3), Exponential(mean=0.5), servers=2"
GG3 = 'Renewal(Uniform(0, 1)), Lognormal(mu=0, sigma=0.5), servers=3, discipline="srpt"'
MG1 = "Poisson(0.7), Uniform(0, 2)"
OVERLOADED = '{"a": Renewal(Uniform(0, 4)), "b": Poisson(2)}, Uniform(0, 2), discipline="priority"'
LOSS = '{"a": Poisson(0.5), "b": Poisson(0.25)}, {"a": Deterministic(1), "b": Uniform(0, 4)}, 2, 2'


def solved(arguments, quantity, method=None):
    return solve(parse(f"Queue({arguments})"), parse(quantity), method)


def assert_exact(found, exact, slack=1e-14):
    """The truth lies within the stated error, and that error is small."""
    assert np.all(np.abs(found.value - exact) <= found.error + slack * np.abs(exact)), found
    assert np.all(found.error <= 1e-8 * np.abs(exact) + 1e-200), found


@pytest.mark.parametrize(
    ("arguments", "quantity", "exact"),
    [
        (MM2, "P(busy == [0, 1, 2, 3])", np.array([2, 3, 9, 0]) / 14),
        (MM2, "Var(utilisation)", 15 / 112),
        (MM2, "P(utilisation > [-1, 0.25, 0.5, 1])", np.array([14, 12, 9, 0]) / 14),
        (MM2, "Quantile(utilisation, 0.3)", 0.5),
        (MM2, "E(busy_period)", 2),
        (MM2, "E(wait.given(served))", 9 / 14),
        (f"{MM2}, capacity=3", "E(throughput)", 3 * 116 / 143),
        (GG3, "E(utilisation)", 2 * B_MEAN / 3),
        (GG3, "P(served)", 1),
        ("Renewal(Uniform(0, 3)), Uniform(0, 2)", "P(in_system == 0)", 1 / 3),
        ("Renewal(Uniform(0, 3)), Uniform(0, 2), setup=Uniform(0, 9)", "Var(busy)", 2 / 9),
        (OVERLOADED, 'E(throughput.of("a"))', 0.5),
        (f"{MG1}, start=4", "E(wait)", 14 / 9),
        (f'{MG1}, discipline="preemptive_priority"', "E(wait)", 14 / 9),
        (f'{MG1}, discipline="sjf"', "P(wait > 0)", 0.7),
        (f'{MG1}, discipline="srpt"', "E(workload)", 14 / 9),
        (f'{MG1}, discipline="ps"', "E(busy_period)", 1 / 0.3),
        ('Poisson(0.6), Deterministic(1), discipline="srpt"', "P(wait <= 1)", 0.4 * math.exp(0.6)),
        (WARD, 'E(sojourn.of("b"))', WARD_WAIT + B_MEAN),
        (WARD, 'E(workload.of("a"))', 0.3 * (WARD_WAIT + 0.5)),
        (f'{WARD}, discipline="random"', 'E(in_queue.of("b"))', 0.25 * WARD_WAIT),
        (f'{WARD}, discipline="preemptive_priority"', 'E(wait.of("a"))', 0.15 / 0.7),
        (f'{WARD}, discipline="ps"', 'E(sojourn.of("b"))', B_MEAN / (1 - WARD_LOAD)),
        (f"{WARD}, servers=inf", "E(busy_period)", math.expm1(WARD_LOAD) / 0.55),
        (f"{WARD}, servers=inf", 'P(busy.of("a") == 40)', stats.poisson.pmf(40, 0.3)),
        (f"{WARD}, servers=inf", 'Var(workload.of("a"))', 0.1),
        (f"{WARD}, servers=inf", 'E(workload.of("a")**3)', 0.075 + 0.045 + 0.15**3),
        (f"{WARD}, servers=inf", 'LST(workload.of("a"), 1)', math.exp(-0.3 / math.e)),
        (f"{WARD}, servers=inf", "P(sojourn == 1)", 0.3 / 0.55),
        ("Renewal(Uniform(0, 2)), Uniform(0, 20), servers=inf", "E(in_system)", 10),
        (LOSS, 'P(blocked.of("b"))', 0.2),
        (LOSS, 'P(in_system.of("b") == [0, 1, 2])', np.array([0.65, 0.3, 0.05])),
        (LOSS, 'E(left_behind.of("b"))', 0.25),
    ],
)
def test_a_relation_gives_the_closed_form(arguments, quantity, exact):
    assert_exact(solved(arguments, quantity), exact, slack=1e-13)


RATES, SPEEDS = (0.7, 0.4), (2.0, 0.6)


@cache
def listed_line(discipline):
    """The states and their probabilities for two classes, one server and four places.

    A state lists the classes of those present, the one in service first.
    """
    states: list[tuple[int, ...]] = [()]
    for state in states:
        states += [(*state, k) for k in (0, 1) if len(state) < 4]
    generator = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for k in (0, 1) if len(state) < 4 else ():
            after = (*state[:1], k, *state[1:]) if discipline == "lcfs" else (*state, k)
            generator[i, states.index(after)] += RATES[k]
        speeds = [1 / len(state) for _ in state] if discipline == "ps" else [1] * len(state[:1])
        for place, speed in enumerate(speeds):
            after = state[:place] + state[place + 1 :]
            generator[i, states.index(after)] += speed * SPEEDS[state[place]]
    return states, qc.stationary_vector(generator - np.diag(generator.sum(axis=1)))


@pytest.mark.parametrize(
    ("discipline", "quantity", "of_state"),
    [
        *(
            (discipline, *question)
            for discipline in ("fcfs", "lcfs", "ps")
            for question in [
                ('E(in_system.of("b"))', lambda s: s.count(1)),
                ("Var(busy)", None),
                ('P(served.of("a"))', lambda s: len(s) < 4),
            ]
        ),
        ("lcfs", 'P(in_queue.of("b") >= 2)', lambda s: s[1:].count(1) >= 2),
        ("fcfs", 'P(in_queue.of("a") <= 1)', lambda s: s[1:].count(0) <= 1),
        ("fcfs", 'E(in_queue.of("a")**3)', lambda s: s[1:].count(0) ** 3),
        ("fcfs", 'LST(in_queue.of("a"), 2)', lambda s: math.exp(-2 * s[1:].count(0))),
        ("fcfs", 'E(workload.of("b"))', lambda s: s.count(1) / 0.6),
        ("ps", 'E(busy.of("b")**2)', lambda s: (s.count(1) / max(len(s), 1)) ** 2),
        ("ps", 'P(busy.of("b") >= 0.5)', lambda s: 2 * s.count(1) >= max(len(s), 1)),
        ("ps", 'P(in_queue.of("b") == 0)', lambda s: len(s) < 2 or 1 not in s),
    ],
)
def test_merged_classes_agree_with_a_chain_that_keeps_them_apart(discipline, quantity, of_state):
    states, chances = listed_line(discipline)
    if of_state is None:
        exact = chances[0] * (1 - chances[0])
    else:
        exact = chances @ [of_state(each) for each in states]
    arguments = (
        '{"a": Poisson(0.7), "b": Poisson(0.4)}, '
        '{"a": Exponential(rate=2), "b": Exponential(rate=0.6)}, '
        f'capacity=4, discipline="{discipline}"'
    )
    assert_exact(solved(arguments, quantity), exact)


def test_a_class_sojourn_and_count_agree_with_integrals_of_the_wait():
    arguments = (
        '{"a": Poisson(0.2), "b": Poisson(0.5)}, '
        '{"a": Exponential(mean=2), "b": Exponential(mean=0.5)}'
    )
    # The wait's transform has two poles, and the class's own service adds none.
    poles = np.roots([1, -1.8, 0.35])
    weights = [0.35 * 2 * (0.5 - p) / (p * (poles.sum() - 2 * p)) for p in poles]
    x = np.array([0.01, 3, 150])
    tails = sum(w * np.exp(-p * x) for w, p in zip(weights, poles, strict=True))
    assert_exact(solved(arguments, 'P(sojourn.of("b") > [0.01, 3, 150])'), tails, slack=1e-12)
    n = np.array([0, 4, 60])
    tails = sum(w * (0.5 / (0.5 + p)) ** (n + 1) for w, p in zip(weights, poles, strict=True))
    assert_exact(solved(arguments, 'P(in_system.of("b") > [0, 4, 60])'), tails, slack=1e-12)


def test_a_sojourn_follows_the_kinks_of_the_wait():
    queue = parse(f"Queue({WARD})")

    def integrand(u):
        return solve(queue, qc.P(qc.wait > 3 - u)).value * stats.lognorm.pdf(u, 0.5)

    pieces = [integrate.fixed_quad(integrand, a, a + 0.25, n=20)[0] for a in np.arange(0, 3, 0.25)]
    exact = sum(pieces) + stats.lognorm.sf(3, 0.5)
    assert_exact(solve(queue, parse('P(sojourn.of("b") > 3)')), exact, slack=1e-11)


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs"])
@pytest.mark.parametrize(
    "quantity", ['E(sojourn.of("a"))', 'Var(in_system.of("a"))', "E(workload)"]
)
def test_an_infinite_moment_stays_infinite(discipline, quantity):
    services = '{"a": Deterministic(1), "b": Pareto(shape=1.5, minimum=0.3)}'
    arguments = f'{{"a": Poisson(0.3), "b": Poisson(0.3)}}, {services}, discipline="{discipline}"'
    found = solved(arguments, quantity)
    assert (found.value, found.error) == (math.inf, 0)


@pytest.mark.parametrize(
    ("method", "arguments", "quantity"),
    [
        # With fixed times, the start decides the steady state.
        ("simpler_queue", "Renewal(Deterministic(1)), Deterministic(1), 1, 5, start=3", "E(wait)"),
        ("simpler_queue", f'{WARD}, capacity=3, discipline="preemptive_priority"', "E(wait)"),
        ("simpler_queue", f'{MG1}, capacity=2, discipline="lcfs", setup=Uniform(0, 1)', "E(wait)"),
        ("same_as_fcfs", f'{MG1}, discipline="sjf"', "E(in_system)"),
        ("same_as_fcfs", f'{MG1}, discipline="ps"', "E(in_system)"),
        ("same_as_fcfs", f'{MG1}, capacity=3, discipline="srpt"', "E(workload)"),
        ("same_as_fcfs", f'{MM2}, discipline="lcfs", patience=Deterministic(1)', "P(abandoned)"),
        ("same_as_fcfs", f'{WARD}, discipline="priority"', "E(in_system)"),
        ("merged_classes", f'{WARD}, discipline="priority"', "E(wait)"),
        ("merged_classes", f'{WARD}, discipline="sjf"', 'E(wait.of("a"))'),
        ("merged_classes", f"{WARD}, capacity=3", 'Var(in_system.of("a"))'),
        ("flow_balance", f'{MG1}, discipline="sjf", patience=Uniform(0, 1)', "E(busy)"),
        ("own_service", f'{MG1}, discipline="sjf"', "Var(sojourn)"),
        # The member who came first is passed over for ever.
        ("little", 'Population(3), Exponential(mean=1), discipline="lcfs"', "E(wait)"),
        ("busy_servers", "Renewal(Uniform(0, 3)), Exponential(mean=1)", "E(busy_period)"),
        ("free_server", f'{MG1}, discipline="srpt"', "P(wait > 0)"),
    ],
)
def test_a_relation_refuses_where_it_does_not_hold(method, arguments, quantity):
    with pytest.raises(Unsupported):
        solved(arguments, quantity, method)


@pytest.mark.parametrize("method", ["simpler_queue", "same_as_fcfs"])
def test_patience_stays_idle_if_every_service_begins_on_arrival(method):
    arguments = f'{MM2}, discipline="preemptive_lcfs", patience=Exponential(mean=1)'
    assert_exact(solved(arguments, "E(in_system)", method), 24 / 7)


def test_the_method_names_what_answered_and_each_step():
    assert solved(MG1, "E(wait.given(served))").method == "pollaczek_khinchine via simpler_queue"
    assert solved(MG1, "E(wait)", "little").method == "pollaczek_khinchine via flow_balance, little"


def test_relations_that_lead_to_each_other_end_in_a_refusal():
    arrivals = '{"a": Renewal(Uniform(0, 4)), "b": Poisson(0.5), "c": Poisson(0.1)}'
    with pytest.raises(Unsupported, match="No solver gives"):
        solved(f'{arrivals}, Uniform(0, 2), 2, 5, discipline="lcfs"', 'E(sojourn.of("b"))')


def test_simpler_questions_are_charged_to_the_one_budget():
    with pytest.raises(Unsupported, match="larger budget"):
        solve(parse(f"Queue({WARD})"), parse('P(sojourn.of("b") > 3)'), budget=2e-3)
