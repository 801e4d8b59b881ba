"""The verdicts on stations: hints, whole distributions, users' simulators, and clear refusals."""

import math
from contextlib import suppress

import numpy as np
import pytest

from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.analytic.numerics.bounded import Bounded
from queuecheck.models import QueuecheckError, Unsupported, parse
from queuecheck.simulate import replay
from queuecheck.validate import audit, check_distribution, check_simulator, falsify
from queuecheck.validate.calibration.simulators import waits
from queuecheck.validate.verdicts import slips
from queuecheck.validate.verdicts.variations import rescaled

# Cobham's waits are 1.5 and 3.75, and in order of arrival everybody waits 2.625.
WARD = (
    'Queue({"a": Poisson(0.3), "b": Poisson(0.1)}, '
    '{"a": Deterministic(1), "b": Exponential(mean=3)}, discipline="priority")'
)
PREEMPTIVE = WARD.replace("priority", "preemptive_priority")
CENTRE = "Queue(Poisson(1.5), Exponential(mean=1), servers=2, patience=Exponential(mean=2))"
# Patience and service have one distribution, so the number present is Poisson with mean 1.
DESK = "Queue(Poisson(1), Exponential(mean=1), patience=Exponential(mean=1))"
ENGSET = "Queue(Population(5, think=Exponential(mean=2)), Exponential(mean=1), 2, capacity=2)"
AWAY = "Queue(Poisson(0.5), Exponential(mean=1), vacation=Deterministic(3))"


def hint(model, quantity, claim):
    return slips.likely_slip(parse(model), parse(quantity), np.array([claim]), np.array([claim]))


@pytest.mark.parametrize(
    ("model", "quantity", "claim", "words"),
    [
        (WARD, 'E(wait.of("a"))', 3.75, 'the class "b"'),
        (WARD, 'E(wait.of("a"))', 0.75 * 1.5 + 0.25 * 3.75, "all classes together"),
        (WARD, 'E(wait.of("b"))', 6.75, "the sojourn time"),
        (WARD, 'E(wait.of("b"))', 2.625, "first come, first served"),
        (WARD, 'E(wait.of("b"))', 1.5, "the opposite order of priority"),
        (WARD, 'E(wait.of("a"))', 0.15 / 0.7, "matches preemptive priorities"),
        (WARD, "E(sojourn)", (2.5 + 6.75) / 2, "plain average over the classes"),
        (PREEMPTIVE, 'E(wait.of("b"))', 3.75, "until the service first begins"),
        (CENTRE, "P(wait > 0)", 9 / 14, "Erlang C"),
        (CENTRE, "E(utilisation)", 0.75, "what is offered"),
        (DESK, "E(wait.given(served))", math.exp(-1), "those who abandon included"),
        (DESK, "P(abandoned)", 1 / (math.e - 1), "those who have to wait"),
        (DESK, "P(wait.given(served) <= 0)", math.exp(-1), "both in this event and served"),
        (ENGSET, "P(blocked)", 5 / 12, "the share of time with no room"),
        (ENGSET, "P(blocked)", 3.125 / 6.625, "as if all the members were always thinking"),
        (AWAY, "E(wait)", 1, "takes no vacations"),
        (AWAY, "E(wait)", 1 + (3 + 0.25 * 9) / 2.5, "a setup in place of the vacations"),
    ],
)
def test_a_hint_names_the_slip(model, quantity, claim, words):
    assert words in hint(model, quantity, claim)


def test_an_arbitrary_error_seldom_gets_a_hint():
    claims = 3.75 * np.exp(np.random.default_rng(1).uniform(-1, 1, 25))
    assert sum(bool(hint(WARD, 'E(wait.of("b"))', claim)) for claim in claims) <= 2


@pytest.mark.parametrize(
    "model",
    [
        'Queue({"a": Population(1), "b": MMPP([[-1, 1], [1, -1]], [1, 2])}, '
        "Lomax(shape=3, scale=1),"
        ' servers=inf, patience={"b": Deterministic(0)})',
        'Queue({"a": Population(2, think=Uniform(0, 1)), "b": Poisson(1)}, AbateWhitt(2), 1, 3, '
        'discipline="srpt", patience={"b": Erlang(2, rate=3)}, setup=Uniform(0, 2), '
        'start={"a": 2})',
    ],
)
def test_no_slip_crashes(model, monkeypatch):
    def answer(model, quantity, may_simulate):
        model.admit(quantity)
        return Bounded(0.5)

    monkeypatch.setattr(slips, "_answer", answer)
    observables = "wait.given(served) sojourn left_behind.given(served) abandoned blocked served"
    observables += " busy throughput workload in_queue"
    texts = [f"E({each}{of})" for each in observables.split() for of in ("", '.of("b")')]
    for text in [*texts, "P(wait > 0)", "Var(busy_period)", 'Quantile(wait.of("a"), 0.5)']:
        for _, compute in slips._candidates(parse(model), parse(text), Bounded(1.0), False):
            with suppress(QueuecheckError):
                assert isinstance(compute(), Bounded)


def test_a_crash_in_a_route_costs_only_the_hint(monkeypatch):
    monkeypatch.setattr(slips, "solve", lambda *args, **options: 1 / 0)
    assert hint(WARD, 'E(wait.of("a"))', 3.75) == ""


def test_rescaling_reaches_every_time_and_no_count():
    text = (
        'Queue({"a": Poisson(1 / u), "b": Population(3, think=Exponential(rate=2 / u))}, '
        '{"a": Uniform(0, u), "b": Erlang(2, mean=u)}, capacity=5, discipline="sjf", '
        'start={"b": 2},'
        ' patience={"a": Deterministic(3 * u)}, vacation=Uniform(u, 2 * u), setup=Deterministic(u))'
    )
    assert rescaled(parse(text, {"u": 1}), 4) == parse(text, {"u": 4})


@pytest.mark.parametrize(("mean", "verdict"), [(1, "pass"), (1.3, "fail")])
def test_the_distribution_of_a_count_and_of_a_share(mean, verdict):
    queue = parse(DESK).but(servers=3)

    def pmf(n):
        return math.exp(-mean) * mean**n / math.factorial(n)

    def cdf(share):
        return 1 if share >= 1 else sum(map(pmf, range(math.floor(3 * share) + 1)))

    options = {"atol": 0.03, "seed": 1, "routes": ["simulation"]}
    assert check_distribution(queue, m.in_system, pmf=pmf, **options).verdict == verdict
    assert check_distribution(queue, m.utilisation, cdf=cdf, **options).verdict == verdict


def test_a_formula_may_run_on_beyond_the_longest_patience():
    queue = parse("Queue(Poisson(1), Exponential(mean=1), patience=Deterministic(2))")
    # At load 1 the offered wait has an atom of 1/4 at 0, and then a flat density up to 2.
    assert check_distribution(
        queue, cdf=lambda x: (1 + x) / 4 if x < 2 else x / 2, atol=0.05, seed=1
    )


@pytest.mark.parametrize(("rarity", "size"), [(1e-7, 3000), (2e-6, 400)])
def test_a_simulator_that_has_yet_to_meet_a_rare_service_is_not_blamed(rarity, size):
    service = m.Mixture([1 - rarity, rarity], [m.Exponential(mean=1), m.Deterministic(size)])
    queue = m.Queue({"a": m.Poisson(0.3), "b": m.Poisson(0.2)}, service)

    def mean_wait(rng):
        return waits(rng.exponential(2, 3000), service.sample(rng, 3000))[100:].mean()

    options = {"seed": 1, "budget": 100, "rtol": 0.05}
    truth = solve(queue, m.E(m.wait)).value
    assert check_simulator(mean_wait, truth, **options).verdict == "fail"
    assert check_simulator(mean_wait, queue, m.E(m.wait), **options).verdict == "inconclusive"


@pytest.mark.parametrize("model", ["Queue(Poisson(0.4), Uniform(0, 2))", WARD])
def test_a_simulator_of_the_throughput_is_checked(model):
    def throughput(rng):
        return rng.poisson(0.4 * 20_000) / 20_000

    assert check_simulator(throughput, parse(model), m.E(m.throughput), seed=1)


def test_a_simulator_of_a_heavy_tailed_station_gets_no_verdict():
    queue = parse(WARD).but(service=m.Lomax(shape=3.5, scale=2))
    found = check_simulator(lambda rng: rng.random(), queue, m.E(m.wait.of("a")), seed=1)
    assert found.verdict == "inconclusive" and "variance is infinite" in found.reason


def test_a_search_finds_the_discipline_for_which_a_formula_is_wrong():
    found = falsify(
        lambda rho: rho / (2 * (1 - rho)),
        lambda rho, order: m.Queue(m.Poisson(rho), m.Deterministic(1), discipline=order),
        m.E(m.wait),
        {"rho": (0.1, 0.9), "order": ["fcfs", "lcfs", "ps"]},
        examples=20,
        seed=1,
    )
    assert found.verdict == "fail" and found.counterexample.parameters["order"] == "ps"


@pytest.mark.parametrize("quantity", ["E(busy)", "P(served)", "E(wait.given(served))"])
def test_a_replay_refuses_what_it_does_not_follow(quantity):
    with pytest.raises(Unsupported, match="A replay does not give"):
        replay([1, 1], [5, 5, 5], parse(quantity))


@pytest.mark.parametrize("model", [WARD, CENTRE, ENGSET, AWAY])
def test_an_audit_refuses_a_station(model):
    with pytest.raises(Unsupported, match="Use check_simulator"):
        audit({"arrival": [0], "start": [0], "departure": [1]}, parse(model))
