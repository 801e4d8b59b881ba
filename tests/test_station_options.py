"""Every solver and engine honours each option of a station or refuses it, and both routes agree."""

from contextlib import suppress

import numpy as np
import pytest

from queuecheck import Unsupported, check, estimate, parse, solve
from queuecheck.analytic.methods import METHODS
from queuecheck.simulate.engines import ENGINES
from queuecheck.simulate.event_list import compiled
from queuecheck.simulate.statistics.allowances import moment_allowance
from queuecheck.simulate.statistics.source import Chunk, Extent, Request, Scorer
from queuecheck.simulate.streams import Streams

PLAIN = "Queue(Poisson(0.5), Erlang(2, mean=1))"
EXPONENTIAL = "Queue(Poisson(0.5), Exponential(mean=1))"
CLASSES = '{"a": Poisson(0.3), "b": Poisson(0.2)}'


def changed(text, **options):
    return parse(text).but(**{name: parse(value) for name, value in options.items()})


# Each change moves its quantity by a tenth or more, so an algorithm that ignored it would be far
# off.
CHANGES = [
    (EXPONENTIAL, {"discipline": '"lcfs"'}, "P(wait > 1)"),
    (EXPONENTIAL, {"discipline": '"random"'}, "P(wait > 1)"),
    (EXPONENTIAL, {"discipline": '"sjf"'}, "E(wait)"),
    (EXPONENTIAL, {"discipline": '"srpt"'}, "E(in_system)"),
    (EXPONENTIAL, {"discipline": '"ps"'}, "P(wait > 0)"),
    (PLAIN, {"discipline": '"ps"'}, "E(sojourn)"),
    (PLAIN, {"discipline": '"preemptive_lcfs"'}, "P(in_system > 2)"),
    (PLAIN, {"arrivals": CLASSES, "discipline": '"priority"'}, "E(wait.of('a'))"),
    (PLAIN, {"arrivals": CLASSES, "discipline": '"preemptive_priority"'}, "E(sojourn.of('b'))"),
    (EXPONENTIAL, {"arrivals": CLASSES}, "E(in_system.of('b'))"),
    (EXPONENTIAL, {"patience": "Exponential(mean=2)"}, "E(in_queue)"),
    (EXPONENTIAL, {"patience": "Erlang(2, mean=2)", "capacity": "4"}, "P(wait.given(served) > 1)"),
    (PLAIN, {"vacation": "Exponential(mean=1)"}, "P(wait > 1)"),
    (PLAIN, {"setup": "Erlang(2, mean=1)"}, "E(workload)"),
    (EXPONENTIAL, {"arrivals": "Population(3, think=Exponential(mean=6))"}, "E(wait)"),
    (EXPONENTIAL, {"servers": "inf"}, "E(in_system)"),
]


@pytest.mark.parametrize(("base", "options", "text"), CHANGES, ids=str)
def test_each_algorithm_honours_an_option_or_refuses_it(base, options, text):
    queue, quantity = changed(base, **options), parse(text)
    unchanged = text.replace(".of('a')", "").replace(".of('b')", "")
    truth = solve(queue, quantity).value
    assert abs(truth / solve(parse(base), parse(unchanged)).value - 1) > 0.1
    for method in {each.name for each in METHODS}:
        with suppress(Unsupported):
            assert solve(queue, quantity, method).value == pytest.approx(truth, rel=1e-7), method
    answered = set()
    for engine in {each.name for each in ENGINES} - {"simpy"}:
        with suppress(Unsupported):
            found = estimate(queue, quantity, engine=engine, samples=400_000, seed=1)
            assert 0.92 * truth < found.low < truth < found.high < 1.08 * truth, found
            answered.add(engine)
    assert answered == {"compiled", "event_list"}


def test_the_simpy_engine_gives_the_compiled_engines_estimate_from_the_same_seed():
    queue = changed(PLAIN, arrivals=CLASSES, discipline='"srpt"', patience="Uniform(0, 4)")
    question = queue, parse("E(wait.of('b').given(served))")
    fast, readable = (
        estimate(*question, engine=e, samples=20_000, seed=1) for e in ("compiled", "simpy")
    )
    assert readable.value == pytest.approx(fast.value, rel=1e-9)


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (1.03, "fail"), (0.97, "fail")])
def test_simulation_alone_judges_a_claim_about_a_call_centre(factor, verdict):
    centre = parse("Queue(Poisson(10), Exponential(rate=1), 10, patience=Deterministic(0.5))")
    claim = factor * 0.18115537561  # This is from the formula of Baccelli and Hebuterne.
    assert check(claim, centre, parse("E(wait)"), seed=1, routes=["simulation"]).verdict == verdict


def test_a_run_that_meets_nothing_to_average_gives_no_value():
    crowded = parse("Queue(Poisson(60), Exponential(mean=1), servers=inf)")
    with pytest.raises(Unsupported, match=r"No sample could be drawn.* no such customer or period"):
        estimate(crowded, parse("E(busy_period)"), samples=10_000, seed=1)


def test_the_allowance_for_ordinary_extremes_lets_a_second_moment_be_settled():
    queue = parse('Queue(Poisson(0.7), Uniform(0, 2), discipline="random")')
    view = compiled.source(queue, parse("E(wait**2)"))
    run = Extent(10**9, starts=250, warm_up=8e4, batch_length=2e6, weight=1e9)
    truth = np.array([9.8385565052])  # This is from the formula of Takács.
    assert 0 < moment_allowance(view.unseen(run, 1e-5), 2, truth, np.inf) < 0.005 * truth


def test_questions_that_share_a_run_get_the_very_numbers_that_they_get_alone():
    queue = changed(PLAIN, arrivals=CLASSES, discipline='"preemptive_priority"')
    texts = "E(wait)", "E(in_system)", "E(in_queue)", "E(wait.of('a'))"
    chunk, streams = Chunk(0, size=60_000, batch_size=1000, spare=0), Streams(1)
    mean = Scorer("add_powers", np.ones(1, np.int64))
    requests = [Request(compiled.source(queue, parse(text)), chunk, [mean]) for text in texts]
    together = requests[0].source.run_together(streams, requests)
    for request, tally in zip(requests, together, strict=True):
        alone = request.source.run(streams, chunk, [mean])
        assert np.array_equal(alone.scores, tally.scores) and alone.scores.all()
