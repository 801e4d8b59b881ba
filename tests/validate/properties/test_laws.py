import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from assertions import assert_agree
from queuecheck import models as m
from queuecheck.analytic import Solution, solve
from queuecheck.models.distributions.absorption import solve_shifted_many
from queuecheck.validate import check_laws
from queuecheck.validate.properties import strategies
from queuecheck.validate.properties.library import LAWS

NAMES = strategies.__all__
MM1 = strategies.queues(service=strategies.phase_types(phases=1))


@pytest.mark.parametrize("name", NAMES)
@given(data=st.data())
def test_an_example_is_valid_and_its_text_parses_back(name, data):
    example = data.draw(getattr(strategies, name)())
    assert m.parse(repr(example)) == example and not getattr(example, "notice", "")


@given(
    st.data(),
    st.sampled_from(["poisson", "renewal", "map"]),
    st.sampled_from([(0.3, 0.4), (0.99, 0.9999), (0.5, 0.5)]),
)
def test_queues_and_chains_keep_to_their_loads(data, arrivals, load):
    queue = data.draw(strategies.queues(load=load, arrivals=arrivals, servers=st.integers(1, 3)))
    chain = data.draw(strategies.chains(load=load))
    own = 1 + chain.drift / (chain.phase_law @ chain.down.sum(axis=1))
    assert all(load[0] - 1e-9 <= each <= load[1] + 1e-9 for each in (queue.load, own))


@given(st.data(), st.sampled_from(["positive", "negative"]))
def test_levy_inputs_drain_and_jump_one_way(data, sign):
    net_input = data.draw(strategies.levy_inputs(sign=sign))
    assert net_input.mean < 0 and not (net_input.downs if sign == "positive" else net_input.ups)


@pytest.mark.parametrize(
    ("strategy", "corner"),
    [
        (strategies.queues(), lambda q: q.load > 0.995),
        (strategies.distributions(), lambda service: service.mean < 1e-5),
        (strategies.distributions(), lambda service: service.mean > 1e5 and service.tail_index < 3),
        (
            strategies.phase_types(),
            lambda service: np.ptp(np.log10(np.abs(service.phases.eigenvalues))) > 3,
        ),
        (strategies.phase_types(), lambda service: np.iscomplex(service.phases.eigenvalues).any()),
        (
            strategies.phase_types(),
            lambda service: (
                len(getattr(service, "rates", [])) > len(set(getattr(service, "rates", [])))
            ),
        ),
        (strategies.chains(), lambda c: len(c.down) > 1 and not np.trace(c.down + c.up.total)),
    ],
)
def test_the_awkward_corners_are_reached(strategy, corner):
    assert corner(find(strategy, corner, settings=settings(max_examples=3000, phases=["generate"])))


def test_examples_shrink_to_round_models():
    assert (
        repr(find(strategies.queues(), lambda q: True))
        == "Queue(Poisson(0.5), Exponential(mean=1))"
    )


def skewed(when, factor):
    def solver(model, quantity):
        found = solve(model, quantity)
        return Solution(found.value * (factor if when(model, quantity) else 1), found.error, "")

    return solver


def is_tail(quantity):
    return getattr(quantity, "relation", "") == ">"


@pytest.mark.parametrize(
    ("law", "when", "factor"),
    [
        ("little", lambda x, q: q.observable.is_count, 1 + 1e-7),
        ("pasta", lambda x, q: q.observable is m.wait, 1 + 1e-7),
        ("idle_share", lambda x, q: True, 1 + 1e-7),
        ("time_scale", lambda x, q: x.service.mean > 1, 1 + 1e-7),
        ("monotone_in_load", lambda x, q: x.load < 0.5, 1.2),
        ("monotone_in_start", lambda x, q: x.start > 0, 0.5),
        ("valid_tail", lambda x, q: is_tail(q), 1 + 1e-7),
        ("valid_transform", lambda x, q: isinstance(q, m.LST), 0.5),
        ("integrated_tail", lambda x, q: is_tail(q), 1.02),
        ("kingman", lambda x, q: True, 2),
        ("lundberg", lambda x, q: True, 3),
        ("one_phase_map", lambda x, q: not x.arrivals.is_renewal, 1 + 1e-7),
        ("scalar_chain", lambda x, q: q.observable is m.level, 1 + 1e-7),
        ("levy_limit", lambda x, q: isinstance(x, m.LevyQueue), 1 + 1e-7),
        ("spectral_sign", lambda x, q: x.net_input.downs, 1 + 1e-7),
        ("relabelled_phases", lambda x, q: "BMAP" in repr(x), 1 + 1e-7),
    ],
)
def test_each_law_holds_for_us_and_notices_a_fault(law, when, factor):
    assert check_laws(laws=[law], examples=12, seed=2)[0]
    (found,) = check_laws(skewed(when, factor), laws=[law], examples=12, seed=2)
    assert found.verdict == "fail" and repr(found.model) in found.reason


def test_a_users_solver_is_tried_on_what_it_covers():
    def mine(queue, quantity, slip=1):
        mean = queue.load / (1 - queue.load)
        return {m.E(m.in_system): mean, m.E(m.sojourn): mean / queue.arrivals.rate**slip}.get(
            quantity
        )

    found = {r.law: r.verdict for r in check_laws(mine, models=MM1, examples=10, seed=1)}
    passes = dict.fromkeys(["little", "little_by_class", "srpt_is_optimal"], "pass")
    assert found == dict.fromkeys(LAWS, "inconclusive") | passes
    for solver, words in (
        (lambda *a: mine(*a, slip=0), "is not"),
        (lambda *a: 1 / 0, "ZeroDivisionError"),
    ):
        (wrong,) = check_laws(solver, laws=["little"], models=MM1, seed=1)
        assert (
            words in wrong.reason
            and repr(wrong.model) == "Queue(Poisson(0.5), Exponential(mean=1))"
        )


@pytest.mark.parametrize(
    ("rate", "initial", "generator", "t", "y"),
    [
        (
            3.03e-6,
            [1, 0, 0],
            [[-1e-4, 1e-4, 0], [0, -1e-4, 1e-4], [0, 5e-4, -5.2e-4]],
            3.3e10,
            1.86521e6,
        ),
        (
            0.05,
            [0.04645, 0, 0, 0.95355],
            [
                [-4.8, 1.8, 3, 0],
                [0, -0.75, 0.75, 0],
                [3.498, 0.35, -4.848, 1],
                [0.35, 2.222, 0, -4.082],
            ],
            4000,
            5.27124,
        ),
    ],
)
def test_a_rounded_eigenvalue_does_not_carry_the_levy_solver_past_a_pole(
    rate, initial, generator, t, y
):
    queue = m.Queue(m.Poisson(rate), m.PhaseType(initial, generator))
    late, limit = (solve(queue, m.P(seen > y)) for seen in (m.workload.at(t), m.workload))
    assert_agree(late, limit, rtol=1e-6)


@given(strategies.phase_types())
def test_the_transform_is_positive_right_up_to_its_abscissa(service):
    assert service.continued(np.array([-service.abscissa * (1 - 1e-15) + 0j]))[0].real[0] > 0


def test_a_pole_is_infinite_and_no_error():
    phases = m.PhaseType([1, 0], [[-2, 1], [1, -2]]).phases
    assert solve_shifted_many(phases, np.array([-1, 0j]), np.ones(2))[:, 0].real.tolist() == [
        np.inf,
        1,
    ]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_rates_that_are_far_apart_spoil_no_digits(order):
    silent, arriving = np.array([[[-120000, 0], [0.3, -0.3]], [[0, 120000], [0, 0]]])
    arrivals = m.MAP(*(matrix[np.ix_(order, order)] for matrix in (silent, arriving)))
    service = m.Erlang(2, mean=1.6)
    found, other = (
        solve(m.Queue(arrivals, service), m.P(m.wait > 1.74), method)
        for method in ("matrix_transform", None)
    )
    assert other.method != found.method
    assert found.value == pytest.approx(other.value, rel=1e-12, abs=0)
