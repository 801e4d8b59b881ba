"""Intervals for stations hold the truth or say why not, where a run alone would mislead."""

import math

import pytest

from queuecheck import check, estimate, parse
from queuecheck.simulate.event_list import pilot
from queuecheck.simulate.event_list.compiled import source
from queuecheck.simulate.event_list.steady_state import MAY_BE_UNSTABLE, PASSED_OVER, SLOW
from queuecheck.simulate.experiment import Experiment, advance
from queuecheck.simulate.streams import Streams

M = "Exponential(mean=1)"


@pytest.fixture(autouse=True)
def short_pilots(monkeypatch):
    """A trial that is never going to settle need not take seconds to give up."""
    monkeypatch.setattr(pilot, "LONGEST", 2**19)


def question(model, quantity):
    return parse(f"Queue({model})"), parse(quantity)


def rarely(probability, size, usual=M):
    return f"Mixture([{1 - probability}, {probability}], [{usual}, Deterministic({size})])"


def two(first, second):
    return f'{{"a": {first}, "b": {second}}}'


@pytest.mark.parametrize(
    ("model", "quantity", "truth", "rtol"),
    [
        # The oldest in line never leave, but that changes no count.
        (f'Poisson(2), {M}, 1, 50, discipline="lcfs"', "P(blocked)", 0.5, 0.03),
        # The start is forgotten, so it need not be worked off.
        (f'Poisson(0.5), {M}, discipline="lcfs", start=1000000', "E(wait)", 1, 0.1),
        (f"Poisson(5e-26), Exponential(mean=1e25), setup={M}", "E(wait)", 1e25, 0.1),
        ("Poisson(5e24), Deterministic(1e-25), 2, start=1", "E(throughput)", 5e24, 0.02),
        # A class above an overloaded one, above a heavy-tailed one, and above a starved one
        (
            f"{two('Poisson(0.1)', 'Poisson(2)')}, {two(M, 'Empirical([0, 1, 2])')}, "
            'discipline="priority", setup=Deterministic(2)',
            'E(wait.of("a"))',
            (0.1 + 0.9 * 5 / 6) / 0.9,
            0.1,
        ),
        (
            f"{two('Poisson(0.3)', 'Poisson(0.1)')}, {two(M, 'Pareto(shape=1.5, minimum=1)')}, "
            'discipline="preemptive_priority"',
            'E(sojourn.of("a"))',
            1 / 0.7,
            0.05,
        ),
        (
            f'{two("Population(3)", "Population(2)")}, {M}, capacity=5, discipline="priority"',
            'E(wait.of("a"))',
            2,
            0.05,
        ),
        # The loads do not show that "b" is overloaded, since "a" might give up.
        (
            f'{two("Poisson(0.3)", "Poisson(0.9)")}, {M}, discipline="priority", '
            'patience={"a": Deterministic(100)}',
            'E(wait.of("a"))',
            1 / 0.7,
            0.15,
        ),
        # The server never takes a vacation, so its infinite variance does not show.
        (
            f'{two("Poisson(0.5)", "Poisson(2)")}, {M}, discipline="priority", '
            "vacation=Pareto(shape=1.5, minimum=1)",
            'E(wait.of("a"))',
            2,
            0.1,
        ),
        # Sums of constant times stay on their atoms: this is Borel's distribution.
        (
            'Poisson(3), Deterministic(0.1), discipline="ps"',
            "P(busy_period == 0.3)",
            math.exp(-0.9) * 0.81 / 6,
            0.1,
        ),
        (
            "Renewal(Deterministic(1)), Deterministic(1.3), patience=Deterministic(2.5)",
            "P(abandoned)",
            0.3 / 1.3,
            0.01,
        ),
        # These ranges are single points.
        (f"Poisson(3), {M}, servers=inf", "E(wait)", 0, 0),
        (f"Population(5), {M}, 2", "E(in_system)", 5, 0),
        (f"Poisson(1), {M}, patience=Deterministic(2)", "E(wait.given(abandoned))", 2, 0),
    ],
)
def test_a_short_run_gives_a_narrow_interval_around_the_truth(model, quantity, truth, rtol):
    found = estimate(*question(model, quantity), samples=170_000, seed=1)
    assert found.caveat == ""
    assert truth * (1 - rtol) <= found.low <= truth <= found.high <= truth * (1 + rtol)


@pytest.mark.parametrize(
    ("model", "quantity", "truth"),
    [
        (f'Poisson(0.5), {rarely(1e-8, 1e4)}, discipline="lcfs"', "E(wait)", 1.50015),
        (f"Poisson(0.5), {M}, vacation={rarely(1e-8, 1e4)}", "E(wait)", 2.4999),
        # The load is 0.7 while the rare service is away, and 0.7 * 1.03 in all.
        (f'Poisson(0.7), {rarely(1e-7, 3e5)}, discipline="ps"', "E(in_system)", 0.721 / 0.279),
        (f"Poisson(100), {rarely(1e-7, 3e5)}, servers=inf", "E(in_system)", 103),
        (f"Renewal({rarely(1e-8, 1e7, 'Erlang(2, mean=2)')}), {M}", "E(utilisation)", 1 / 2.1),
        (f"MMPP([[-1e-7, 1e-7], [1e-3, -1e-3]], [5, 500]), {M}, inf", "E(busy)", 5.0495),
        (f"{two('Poisson(0.5)', 'Poisson(1e-7)')}, {M}", 'E(throughput.of("b"))', 1e-7),
        (f'Poisson(1.001), {M}, 1, 100000, discipline="random"', "P(blocked)", 0.001 / 1.001),
        # A third of these customers give up before the clock can tick. This is M/M/1+G.
        (f"Poisson(1), {M}, patience=Gamma(0.05, mean=1)", "P(wait > 0)", 0.5366),
    ],
)
def test_what_a_run_cannot_see_does_not_put_the_truth_outside(model, quantity, truth):
    found = estimate(*question(model, quantity), samples=200_000, seed=1)
    assert found.low <= truth <= found.high
    assert abs(found.value / truth - 1) > 0.005  # Or else this would test nothing.


@pytest.mark.parametrize(
    ("model", "quantity", "caveat"),
    [
        (f'Poisson(2), {M}, 1, 50, discipline="lcfs"', "E(wait)", PASSED_OVER),
        (f'Population(5), {M}, discipline="sjf"', "P(sojourn > 3)", PASSED_OVER),
        # The class that is never served is too rare for any run to meet.
        (
            f'{two("Poisson(3)", "Poisson(1e-9)")}, {M}, discipline="priority", '
            'patience={"a": Exponential(mean=20)}',
            "E(wait)",
            MAY_BE_UNSTABLE,
        ),
        (
            f'{two("Poisson(1)", "Poisson(0.7)")}, {M}, discipline="priority", '
            'patience={"a": Exponential(mean=5)}',
            "E(utilisation)",
            MAY_BE_UNSTABLE,
        ),
        (
            f"{two('Renewal(Deterministic(3))', 'Renewal(Deterministic(3.0000001))')}, {M}",
            "E(wait)",
            SLOW,
        ),
        (
            "Renewal(Deterministic(1)), Deterministic(0.5), vacation=Deterministic(1.0000001)",
            "E(wait)",
            SLOW,
        ),
        # The two servers never idle, so they keep whatever offset they began with.
        (
            f'{two("Poisson(0.5)", "Poisson(3)")}, Deterministic(1), 2, discipline="priority"',
            'E(wait.of("a"))',
            SLOW,
        ),
    ],
)
def test_a_run_that_looks_steady_gets_no_verdict(model, quantity, caveat):
    asked = question(model, quantity)
    seen = estimate(*asked, samples=20_000, seed=1).value
    found = check(seen, *asked, rtol=0.2, budget=10**7, seed=1, routes=["simulation"])
    assert (found.verdict, found.caveat) == ("inconclusive", caveat)


def test_a_trial_of_costly_arrivals_is_short():
    queue, quantity = question(f"Poisson(0.3), {M}, vacation=Deterministic(0.01)", "E(wait)")
    assert source(queue, quantity).trace.samples == pilot.PARTS
    found = estimate(queue, quantity, samples=30_000, seed=1)
    assert 0.35 < found.low < 0.3 / 0.7 + 0.005 < found.high < 0.5


def test_questions_that_reduce_a_model_differently_can_share_a_run():
    queue = parse(
        f'Queue({two("Poisson(0.3)", "Poisson(0.2)")}, {M}, discipline="preemptive_priority")'
    )

    def experiment(name):
        quantity = parse(f'E(wait.of("{name}"))')
        return Experiment(source(queue, quantity), quantity, Streams(1, queue), 50_000)

    together = [experiment("a"), experiment("b")]
    advance(together)
    for name, shared in zip("ab", together, strict=True):
        advance([alone := experiment(name)])
        assert shared.look(0.05).value == alone.look(0.05).value
