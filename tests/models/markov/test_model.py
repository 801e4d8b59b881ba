"""Moves, models and chains as their authors type them, and the errors for their slips."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from queuecheck import (
    E,
    InvalidInput,
    MarkovChain,
    MarkovModel,
    Move,
    Notice,
    P,
    Truncation,
    parse,
    solve,
    state,
    time_to,
    wait,
)

GENERATOR = [[-3, 2, 1], [0.5, -0.5, 0], [0, 4, -4]]


def moves_at(model, *values):
    """The weight and the next state of each move that can happen in a state."""
    found = model.moves_from(np.array(values, float))
    return [(weight, after.tolist()) for _, weight, after in found]


@pytest.mark.parametrize(
    ("action", "after"),
    [
        ("a = a + 1", [7, 4]),
        ("a, b = b, a", [4, 6]),
        ("a = b; b = a", [4, 6]),
        ("\n  a += 1;\n  b = min(a,\n 5)\n", [7, 5]),
        ("a −= b - 1", [3, 4]),
        ("a /= 2; b **= 2", [3, 16]),
        ("a //= 4; b %= 3", [1, 1]),
        ("a=-1; b = True", [-1, 1]),
        ("a = 1 if a >= b else 0", [1, 4]),
    ],
)
def test_actions(action, after):
    model = MarkovModel({"a": 6, "b": 4}, [Move(action, rate=2)])
    assert moves_at(model, 6, 4) == [(2, after)]
    assert parse(repr(model)) == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("n++", "not one assignment"),
        ("n + 1", "not one assignment"),
        ("n == 1", "not one assignment"),
        ("n += 1, m = 0", "semicolon"),
        ("n = m = 0", "semicolon"),
        ("if n > 0: n -= 1", "condition in when="),
        ("n =+ 1", r"Write \+="),
        ("n =- 1", "Write -="),
        ("n, m = 1", "one value for each"),
        ("n += 1; n += 1", "twice"),
        ("", "sets no variable"),
        ("N = 1", "not a variable. Did you mean 'n'"),
        ("n = n + 0.5", r"in the state \(n = 0, m = 0\), sets n to 0.5"),
    ],
)
def test_a_bad_action_is_named(action, message):
    with pytest.raises(InvalidInput, match=f"^The move .*{message}"):
        MarkovModel({"n": 0, "m": 0}, [Move(action, rate=1)])


@pytest.mark.parametrize("name", ["e", "pi", "gamma", "state", "wait", "min", "ν", "µ", "ϕ"])
def test_a_variable_may_have_any_name(name):
    model = MarkovModel({name: np.int64(4)}, [Move(f"{name} -= 1", rate=f"2 * {name}")])
    assert moves_at(model, 4) == [(8, [3])]
    assert parse(repr(model)) == model


def test_numbers_of_any_kind_and_a_generator_of_moves():
    params = {"λ": Fraction(1, 4), "µ": np.float32(2), "on": np.True_, "K": math.inf}
    params |= {"sizes": np.array([1, 3]), "r": range(5, 7)}
    moves = (Move(f"n += sizes[{k}]", f"λ * µ * on * r[{k}]", "n < K") for k in range(2))
    model = MarkovModel({"n": False}, moves, params)
    assert moves_at(model, 0) == [(2.5, [1]), (3, [3])]
    assert parse(repr(model)) == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("3 - 2 * n", "the rate -1, which is negative"),
        ("1 / (2 - n)", "divides by 0"),
        ("sqrt(1 - n)", r"takes sqrt\(-1\)"),
        ("[1, 2][n]", "entry 2 of a list whose entries are 0 to 1"),
        ("factorial(1 - n)", r"factorial\(-1\)"),
        ("inf if n else 1", "infinite number"),
        ("1 / (2 - n) if n < 5 else 10**(n * 400)", "divides by 0"),
    ],
)
def test_a_rate_that_fails_names_the_move_the_state_and_the_cause(rate, message):
    model = MarkovModel({"n": 0}, [Move("n += 1", rate=rate)])
    with pytest.raises(InvalidInput, match=rf'"n \+= 1", in the state \(n = 2\).*{message}'):
        moves_at(model, 2)


@pytest.mark.parametrize("rate", ["2**n", "2**n / (1 + 2**n)", "0.5**n / (0.5**n + 0.25**n)"])
def test_a_rate_beyond_the_range_of_doubles_is_not_the_authors_fault(rate):
    with pytest.raises(OverflowError):
        moves_at(MarkovModel({"n": 0}, [Move("n += 1", rate=rate)]), 2000)


def test_limits():
    def model(count, rate):
        return MarkovModel({"n": 0}, [Move(f"n += {k}", rate, f"n < {k}") for k in range(count)])

    largest = model(1000, 1)
    assert parse(repr(largest)) == largest
    with pytest.raises(InvalidInput, match="up to 1,000 moves"):
        MarkovModel({"n": 0}, iter(lambda: largest.moves[0], None))
    with pytest.raises(InvalidInput, match="machine instructions"):
        model(100, "n" + " // 1.5" * 20)
    with pytest.raises(InvalidInput, match="too long"):
        parse(f'[Move("n = {"n" * 4000}", rate=1) for k in range(9999)]')


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda: P(state("a > 0") and state("b > 0")), "inside one rule"),
        (lambda: P((state("a") > 0) & (state("b") > 0)), "inside the rule"),
        (lambda: P(0 < state("a") < 3), "inside the rule"),
        (lambda: E(1 / state("a")), "inside one rule"),
        (lambda: P(state("up")), r'P\(state\("up"\) > 0\)'),
        (lambda: parse("E(state(a + b))"), "needs its rule in quotes"),
        (lambda: state("c[0]", {"c": sparse.eye_array(2)}), "only MarkovChain takes"),
        (lambda: time_to(wait > 2), "not an event about the state"),
        (lambda: solve(MarkovChain(generator=GENERATOR), E(wait)), r'no wait.*state\("i"\)'),
        (lambda: solve(MarkovChain(generator=GENERATOR), Truncation(3)), "no Truncation"),
        (lambda: solve(parse("MG1TypeChain([0.6, 0.1, 0.3])"), E(state("n"))), "about level"),
    ],
)
def test_a_bad_question_gets_its_remedy(question, message):
    with pytest.raises(InvalidInput, match=message):
        question()


@pytest.mark.parametrize(
    "quantity",
    [
        P(state("a ≥ 1  and\n b").at([1, 2]) == 1),
        E(state("c * a", {"c": 2}).between(0, 3) ** 2),
        P(time_to(state("a == 0 or b == 0")) <= 2),
    ],
    ids=repr,
)
def test_quantities_parse_back_and_pickle(quantity):
    assert parse(repr(quantity)) == quantity == pickle.loads(pickle.dumps(quantity))


def test_a_variable_counts_as_true_inside_a_condition():
    chain = MarkovChain(transitions=[[0.5, 0.25, 0.25]] * 3)
    found = solve(chain, P(state("i != 1 and -i"))).value
    assert found == pytest.approx(0.25, rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("kind", [list, np.matrix, pd.DataFrame, sparse.coo_matrix])
def test_a_matrix_of_any_kind(kind):
    chain = MarkovChain(generator=kind(GENERATOR), start=2)
    assert moves_at(chain, 0) == [(2, [1]), (1, [2])]
    assert parse(repr(chain)) == chain == pickle.loads(pickle.dumps(chain))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"generator": np.transpose(GENERATOR)}, "Row 0 .* may need transposing"),
        ({"generator": [[0.5, 0.5], [0.1, 0.9]]}, "as transitions="),
        ({"transitions": GENERATOR}, "as generator="),
        ({"generator": [[0, 1], [2, 0]]}, "The diagonal must hold"),
        ({"generator": GENERATOR[:2]}, "square"),
        ({"generator": [[0.0] * 9000] * 9000}, "scipy.sparse"),
        ({"generator": GENERATOR, "start": [0.5, 0.5, 0]}, "For a random start"),
        ({"generator": "Q.csv"}, "read_matrix"),
        ({"transitions": pd.DataFrame(np.eye(2), ["up", "down"], ["down", "up"])}, "one order"),
    ],
)
def test_a_bad_matrix_gets_its_remedy(given, message):
    with pytest.raises(InvalidInput, match=message):
        MarkovChain(**given)


def test_rounded_rows_are_repaired():
    with pytest.warns(Notice, match="printed rounding"):
        chain = MarkovChain(transitions=[[0.333] * 3] * 3)
    assert moves_at(chain, 0) == [(pytest.approx(1 / 3, rel=1e-15, abs=0), [i]) for i in (1, 2)]


def test_in_text_rules_see_parameters_and_the_variables_of_loops():
    text = """MarkovModel({"n": 0}, [Move("n += k", rate="lam * 2**k") for k in [-1, 2]]
        + [Move("n = k", rate=state)])"""
    model = parse(text, {"lam": 3, "k": 7, "n": 5, "state": 0.25, "unused": 1})
    assert moves_at(model, 10) == [(1.5, [9]), (12, [12]), (0.25, [7])]
    assert model.params == {"k": 7, "lam": 3}


def test_a_parameter_named_gamma_is_not_taken_for_the_function():
    with pytest.raises(InvalidInput, match="For a product"):
        parse("gamma(1 - 0.5)", {"gamma": 2})
