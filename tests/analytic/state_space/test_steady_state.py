import math

import numpy as np
import pytest
from scipy import stats

from assertions import assert_agree, assert_solves
from markov_examples import birth_death, birth_death_mean, mp, separate_queues
from queuecheck import (
    LST,
    E,
    InvalidInput,
    MarkovChain,
    MarkovModel,
    Move,
    P,
    Quantile,
    Unstable,
    Unsupported,
    Var,
    solve,
    state,
)
from queuecheck.analytic.state_space import space, steady_state

n = state("n")
BOTH = pytest.mark.parametrize("method", ["matrix_geometric", "state_space"])


def test_the_retrial_queue_has_falin_and_templetons_values():
    moves = [
        Move("on = 1", rate=0.6, when="on == 0"),
        Move("orbit += 1", rate=0.6, when="on == 1"),
        Move("orbit -= 1; on = 1", rate="0.5 * orbit", when="on == 0"),
        Move("on = 0", rate=1, when="on == 1"),
    ]
    retrial = MarkovModel({"orbit": 0, "on": 0}, moves)
    assert_solves(solve(retrial, E(state("orbit"))), 0.6 * (0.6 + 0.6 / 0.5) / 0.4)
    assert_solves(solve(retrial, P(state("orbit + on") == 0)), 0.4 ** (1 + 0.6 / 0.5))


def test_the_tandem_network_of_hermanns_meyer_kayser_and_siegle():
    moves = [
        Move("a += 1", rate=124, when="a < 31"),
        Move("a -= 1; b += 1", rate=1.8, when="a > 0 and phase == 1 and b < 31"),
        Move("phase = 2", rate=0.2, when="a > 0 and phase == 1"),
        Move("a -= 1; b += 1; phase = 1", rate=2, when="a > 0 and phase == 2 and b < 31"),
        Move("b -= 1", rate=4, when="b > 0"),
    ]
    tandem = MarkovModel({"a": 0, "phase": 1, "b": 0}, moves)
    assert_solves(solve(tandem, E(state("a + b"))), 31.815003885, slack=5e-10)


@pytest.mark.parametrize("load", [0.999, 1.3])
def test_the_error_of_a_mean_grows_with_the_spread_and_not_with_the_size(load):
    truth = 10**9 + birth_death_mean(lambda k: mp.mpf(load), lambda k: 1, last=3000)
    found = solve(birth_death(load, 1, capacity=3000), E(state("n + 10**9")))
    assert_solves(found, truth, rtol=1e-14)


@BOTH
@pytest.mark.parametrize("load", [0.01, 0.5, 0.97])
def test_every_kind_of_quantity_of_a_geometric_queue(method, load):
    queue = birth_death(2 * load, 2)
    far = np.array([0, 3, 70])
    for quantity, truth in [
        (E(n), load / (1 - load)),
        (E(n**3), load * (1 + 4 * load + load**2) / (1 - load) ** 3),
        (Var(n), load / (1 - load) ** 2),
        (P(n > far), load ** (far + 1.0)),
        (P(n < [0.5, 3]), 1 - load ** np.array([1, 3])),
        (P(n == [2, 2.5, 70]), [(1 - load) * load**2, 0, (1 - load) * load**70]),
        (P(n != 0), load),
        (LST(n, 0.3), (1 - load) / (1 - load * math.exp(-0.3))),
        (Quantile(n, [0.01, 0.9995]), stats.geom.ppf([0.01, 0.9995], 1 - load) - 1),
        (E(state("max(n - 40, 0) / 4")), load**41 / (1 - load) / 4),
        (P(state("0.1 * n") <= 0.3), 1 - load**4),
    ]:
        assert_solves(solve(queue, quantity, method), truth, rtol=1e-8, atol=1e-190)


def test_a_load_next_to_one_needs_no_cut():
    load = 1 - 2.0**-20
    solution = solve(birth_death(load, 1), E(n))
    assert solution.method == "matrix_geometric"
    assert_solves(solution, 2.0**20 - 1, rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_two_methods_agree_on_random_rules_that_repeat(seed):
    rng = np.random.default_rng(seed)
    kind = "probability" if seed % 2 else "rate"
    weights = {
        "n += 1 + p": ("0.1 * up[p]", None),
        "n = max(n - 3, 0)": ("0.25 * down[p] * min(n, 20) / 20 + 0.2", "n > 0"),
        "p = (p + 1) % 3": ("0.3 * turn[p]", "n != 25"),
    }
    moves = [Move(do, when=when, **{kind: weight}) for do, (weight, when) in weights.items()]
    params = {"up": rng.random(3), "down": rng.random(3), "turn": 10 ** rng.uniform(-4, 0, 3)}
    model = MarkovModel({"p": 0, "n": 7}, moves, params)
    for quantity in E(n), Var(state("n + 3 * p")), P(state("n * (p == 1)") >= [1, 60]):
        assert_agree(
            *(solve(model, quantity, m) for m in ("matrix_geometric", "state_space")), 1e-8
        )


@BOTH
def test_levels_that_cannot_be_reached_have_no_probability(method):
    pairs = MarkovModel({"n": 0}, [Move("n += 2", 0.5), Move("n -= 2", 1, "n > 0")])
    found = solve(pairs, P(n == [0, 1, 40, 41]), method)
    assert_solves(found, [0.5, 0, 0.5**21, 0], atol=1e-190)


@BOTH
def test_a_threshold_far_from_the_start_is_found(method):
    moves = [Move("n += 1; on = on or n + 1 >= 1000", 0.5), Move("n -= 1; on = n > 1", 1, "on")]
    assert_solves(solve(MarkovModel({"n": 0, "on": 0}, moves), E(n), method), 1 + 999 / 2)


@pytest.mark.parametrize(
    ("model", "quantity", "cause"),
    [
        (birth_death(1, "n"), E(n), "is not the same at all high values of n"),
        (birth_death(1, 2, capacity=9), E(n), "exactly one variable"),
        (birth_death(1, 2), E(state("n * n")), "rises in line with n"),
        (separate_queues([0.5, 0.5]), E(state("a")), "exactly one variable"),
    ],
)
def test_the_matrix_geometric_method_says_why_it_declines(model, quantity, cause):
    with pytest.raises(Unsupported, match=cause):
        solve(model, quantity, "matrix_geometric")


def test_negative_values():
    stock = MarkovModel({"n": 2}, [Move("n -= 1", 0.8), Move("n += 1", 1, "n < 2")])
    assert solve(stock, E(n)).value == pytest.approx(-2, rel=1e-12, abs=0)
    assert solve(stock, Quantile(n, 0.1)).value == 2 - 10
    assert_solves(solve(stock, P(n < -3)), 0.8**6)
    assert_solves(solve(stock, LST(n, 0.2)), math.exp(-0.4) * 0.2 / (1 - 0.8 * math.exp(0.2)))


def test_two_queues_of_very_different_lengths():
    queues = separate_queues([0.95, 0.2])
    assert_solves(solve(queues, E(state("a + b"))), 19.25, rtol=1e-8)
    assert_solves(solve(queues, P(state("b") > 20)), 0.2**21, rtol=1e-8)


def test_a_mode_far_from_the_start():
    assert_solves(solve(birth_death(3000, "n"), Var(n)), 3000, rtol=1e-8)


def test_a_very_rare_large_batch_is_not_missed():
    moves = [Move("n += 1", 0.5), Move("n += 1000", 1e-9), Move("n -= 1", 1, "n > 0")]
    truth = (0.5 + 1e-9 * 1000 * 1001 / 2) / (0.5 - 1e-6)
    assert_solves(solve(MarkovModel({"n": 0}, moves), E(n)), truth)


@pytest.mark.parametrize("barrier", [300, 1500], ids=["1e-90", "1e-450"])
def test_a_second_mode_behind_a_barrier_is_not_missed(barrier):
    up, down = f"0.5 if n < {barrier} else 2", f"1 if n < {2 * barrier} else 4 + n / 10**4"
    truth = birth_death_mean(
        lambda k: 0.5 if k < barrier else 2,
        lambda k: 1 if k < 2 * barrier else 4 + mp.mpf(k) / 10**4,
        last=3 * barrier,
    )
    assert barrier / 2 < truth < 1.5 * barrier  # Both modes matter.
    assert_solves(solve(birth_death(up, down), E(n)), truth)


def test_a_far_state_that_is_very_slow_to_leave_is_not_missed():
    def up(k):
        return mp.mpf("1e-138") if k == 450 else 0.5

    def down(k):
        return mp.mpf("1e-138") if k == 450 else 1 + 1 / mp.mpf(k)

    truth = birth_death_mean(up, down, last=500)
    assert truth > 10
    model = birth_death("1e-138 if n == 450 else 0.5", "1e-138 if n == 450 else 1 + 1 / n")
    assert_solves(solve(model, E(n)), truth)


def test_a_huge_value_beyond_the_first_cuts_is_not_missed():
    found = solve(birth_death(0.5, 1), E(state("n + 2**500 * (n >= 500)")))
    assert_solves(found, 2)
    assert_solves(solve(birth_death(0.4, 1), E(state("2**n"))), 0.6 / (1 - 0.8))


def test_the_error_covers_a_tail_that_falls_like_a_power():
    """P(n) falls like n^-3.5, so no cut settles, and the budget ends first."""
    solution = solve(birth_death(1, "(n + 3.5) / n"), E(n), budget=1)
    assert abs(solution.value - 1 / 1.5) > 1e-9
    assert_solves(solution, 1 / 1.5, rtol=1e-3)


def test_an_infinite_mean_is_not_given_a_number(monkeypatch):
    monkeypatch.setattr(space, "MOST_STATES", 30_000)
    with pytest.raises(Unsupported, match="may be infinite"):
        solve(birth_death(1, "(n + 2) / n"), E(n))


def test_rates_that_overflow_far_out_do_no_harm():
    truth = birth_death_mean(lambda k: 3, lambda k: 2**k, last=60)
    assert_solves(solve(birth_death(3, "2**n"), E(n)), truth)


def test_a_periodic_chain_has_its_long_run_shares():
    chain = MarkovChain(transitions=[[0, 0.25, 0.75], [1, 0, 0], [1, 0, 0]])
    assert_solves(solve(chain, P(state("i") == [0, 1, 2])), [0.5, 0.125, 0.375])


def test_states_that_are_left_for_good_need_no_value():
    model = MarkovModel({"n": 0}, [Move("n += 1", 1, "n < 2"), Move("n -= 1", 3, "n == 2")])
    assert_solves(solve(model, E(state("1 / n"))), 0.75 + 0.25 / 2)
    with pytest.raises(InvalidInput, match=r"no finite value in the state \(n = 1\)"):
        solve(model, E(state("1 / (n - 1)")))


def test_a_population_that_surely_dies_out():
    assert_solves(solve(birth_death("0.6 * n", "n", start=5), P(n == 0)), 1)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (birth_death(1, 1), "a load of 1\\."),
        (birth_death("0.5 if n < 20000 else 2", 1), "a load of 2"),
        (birth_death("0.5 if n < 500 else 2 + 1 / n", 1), "n grows without bound"),
        (birth_death("1.5 * n", "n", start=1), "n grows without bound"),
        (MarkovModel({"n": 0}, [Move("n -= 1", 2), Move("n += 1", 1)]), "n falls without bound"),
        (MarkovModel({"n": 0, "k": 0}, [Move("n = 1 - n; k += 1", 1)]), "k is large, it rises"),
    ],
)
def test_a_model_that_drifts_away_has_no_steady_state(model, cause):
    with pytest.raises(Unstable, match=cause):
        solve(model, E(n))


@pytest.mark.parametrize(
    "moves",
    [
        [Move("m = 1", 1, "m == 0"), Move("m = 2", 1, "m == 0")],
        [Move("m = 1", 1, "m == 0"), Move("m = 2", 1e-9, "m == 0"), Move("n += 1", "m / 3")],
    ],
    ids=["finite", "infinite"],
)
@pytest.mark.parametrize("service", ["min(n, 1)", "n"])
def test_several_closed_classes_are_named(moves, service):
    model = MarkovModel({"n": 0, "m": 0}, [*moves, Move("n -= 1", service)])
    with pytest.raises(InvalidInput, match=r"several closed classes.*m = 1\) and .*m = 2\)"):
        solve(model, E(n))


def test_states_that_a_cut_strands_at_its_edge_are_no_closed_classes():
    """Near the tip of a cut only the flips of the phase stay inside it, at each of many levels."""
    moves = [
        Move("n += 12", 0.796 / 12),
        Move("n -= 1; k += 1", 1, "n > 0"),
        Move("n = 0; k += n", 0.1, "n > 0"),
        Move("phase = 1 - phase", 2),
        Move("k -= 1", 2.4, "k > 0"),
    ]
    model = MarkovModel({"n": 4, "phase": 0, "k": 0}, moves)
    cut = steady_state._steady_on(model, (200.0, 1000.0, 60.0))
    assert cut.is_cut_off.sum() >= 4
    # Everybody who arrives passes through k, so its server is busy for this share of the time.
    busy = cut.probabilities[cut.space.states[:, 2] > 0].sum()
    assert busy == pytest.approx(0.796 / 2.4, rel=1e-3, abs=0)


def test_a_negative_rate_far_out_names_its_move_and_state():
    with pytest.raises(InvalidInput, match=r'"n \+= 1", in the state \(n = 901\), has the rate -'):
        solve(birth_death("0.1 * (1 - n / 900.5)", 1), E(n))


def test_a_space_past_the_limit_is_cut_if_it_can_be_and_else_refused(monkeypatch):
    monkeypatch.setattr(space, "MOST_STATES", 30_000)
    light = separate_queues([0.1, 0.1, 0.1], capacity=900)
    assert_solves(solve(light, E(state("a"))), 1 / 9, rtol=1e-8)
    with pytest.raises(Unsupported, match="past the solver's limit of 30,000 states") as refusal:
        solve(separate_queues([1, 1, 1], capacity=900), E(state("a")))
    assert "no steady state" not in str(refusal.value)
