"""The language of rules: its meaning against Python's and the machine code's, and its errors."""

import ast
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from queuecheck import InvalidInput, MarkovModel, Move, state
from queuecheck.models.markov import machine_code
from queuecheck.models.markov.faults import diagnose
from queuecheck.models.markov.operations import ELEMENTARY, evaluate, is_condition, is_whole, number
from queuecheck.models.markov.rules import read_rule

VARIABLES = ("a", "b")
PARAMS = {"p": 0.375, "K": math.inf, "mu": (2.0, 0.5, -1.0)}
STATES = np.array([(a, b) for a in (-3, -1, 0, 1, 2, 7) for b in (-2, 0, 1, 5)], float)
seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def rules(leaves, forms):
    """A strategy for texts, made by putting up to three smaller ones into one of the forms."""

    def extend(parts):
        return st.builds(lambda form, *x: f"({form.format(*x)})", forms, parts, parts, parts)

    return st.recursive(st.sampled_from(leaves), extend, max_leaves=12)


RATIONAL_FORMS = [
    *(f"{{}} {sign} {{}}" for sign in ("+", "-", "*", "/", "//", "%", "and", "or")),
    *(f"{{}} {sign} {{}}" for sign in ("<", "<=", ">", ">=", "==", "!=")),
    *("-{}", "+{}", "not {}", "{} ** 2", "{} ** -1", "{} - {} - {}", "{} < {} <= {}"),
    *("{} if {} else {}", "{} and {} or {}", "{} in ({}, 1)", "{} not in [2, {}]", "mu[{}]"),
    *("min({}, {}, {})", "max({}, {})", "abs({})", "floor({})", "ceil({})"),
]
OTHER_FORMS = [*(f"{name}({{}})" for name in ELEMENTARY), "factorial({})", "binomial({}, {})"]
LEAVES = ["a", "b", "a", "b", "p", "0", "1", "3", "0.5", "2.25"]


def by_machine(rule, states=STATES):
    compiled = machine_code.compile_value(rule)
    return np.array([machine_code.call(compiled.address, row, row, 0) for row in states])


class ExactNumbers(ast.NodeTransformer):
    """Makes Python compute with fractions, so that its own evaluation has no rounding."""

    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.Constant | ast.Compare | ast.UnaryOp | ast.BinOp | ast.Call):
            return ast.Call(ast.Name("exact", ast.Load()), [node], [])
        return node


class FromZero:
    def __getitem__(self, place):
        return {index: Fraction(each) for index, each in enumerate(PARAMS["mu"])}[place]


def by_python(text):
    tree = ast.fix_missing_locations(ExactNumbers().visit(ast.parse(text, mode="eval")))
    code = compile(tree, "rule", "eval")
    names = {"exact": Fraction, "floor": math.floor, "ceil": math.ceil, "mu": FromZero()}
    values = []
    for a, b in STATES.tolist():
        try:
            given = {"a": Fraction(a), "b": Fraction(b), "p": Fraction(PARAMS["p"])}
            values.append(float(eval(code, names | given)))
        except (ZeroDivisionError, KeyError):
            values.append(math.nan)
    return np.array(values)


@seeded
@given(rules(LEAVES, st.sampled_from(RATIONAL_FORMS)))
@example("(1 / a if a else 3) + (a and 1 / a) + (a == 0 or 1 / a)")
@example("a // -2.25 + a % -0.5 + b % 2.25 + a // b")
def test_rules_mean_what_python_means(text):
    rule = read_rule(text, VARIABLES, PARAMS)
    values, expected = evaluate(rule, STATES), by_python(text)
    # Python evaluates all the entries after `in`, and a rule stops at the first that matches.
    compared = ~np.isnan(expected) | (" in " not in text)
    np.testing.assert_allclose(values[compared], expected[compared], rtol=1e-12, atol=1e-12)
    np.testing.assert_array_equal(by_machine(rule), values)
    defined = values[~np.isnan(values)]
    assert not is_whole(rule) or np.all(defined == np.floor(defined))
    assert not is_condition(rule) or set(defined) <= {0, 1}


@seeded
@given(
    rules(
        [*LEAVES, "K", "0.1", "1e300"],
        st.sampled_from([*RATIONAL_FORMS, *OTHER_FORMS, "{} ** {}"]),
    )
)
@example("1e300 * a * a * 1e300 - 1e300 * b * 1e300 > 0")
@example("floor(max(a, K)) * b < 1")
@example("1e16 + 2 * a - 1e16")
def test_the_machine_code_agrees_on_infinite_and_undefined_values(text):
    rule = read_rule(text, VARIABLES, PARAMS)
    values = evaluate(rule, STATES)
    np.testing.assert_allclose(by_machine(rule), values, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose([diagnose(rule, row).value for row in STATES], values, 1e-9, 1e-12)


@pytest.mark.parametrize("name", [*ELEMENTARY, "ceil"])
def test_each_function_is_pythons(name):
    def expected(x):
        try:
            return (operator.abs if name == "abs" else getattr(math, name))(x)
        except ValueError:
            is_limit = (name, x) in (("log", 0), ("log1p", -1))
            return -math.inf if is_limit else math.nan

    rule = read_rule(f"{name}(a + b / 4)", VARIABLES, {})
    values = [expected(a + b / 4) for a, b in STATES]
    np.testing.assert_allclose(evaluate(rule, STATES), values, rtol=1e-14, atol=0)
    np.testing.assert_allclose(by_machine(rule), values, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.3 - 0.1 * a", 0),
        ("1 - 0.93 - 0.07", 0),
        ("1 - 0.31 * a - 0.07", 0),
        ("0.1 * a <= 0.3", 1),
        ("0.1 * a > 0.3", 0),
        ("0.1 * a == 0.3 + 1e-12", 0),
        ("a * 1e-300 > 0", 1),
        ("floor(0.3 / 0.1) + 0.3 // 0.1 + ceil(0.1 * a * 10)", 9),
        ("0.1 * a % 0.3", 0),
        ("999999999999998 // a", 333333333333332),
        ("min(a, K) + (a < K) + 1 / K", 4),
        ("factorial(a + 7) + binomial(b + 5, a) + binomial(a, b)", 3628800 + 120),
        ("(a in {1, 3}) + (4, 5, 6, 7)[a] + True", 9),
    ],
)
def test_known_values(text, value):
    rule, states = read_rule(text, VARIABLES, PARAMS), np.array([[3.0, 5.0]])
    assert evaluate(rule, states).tolist() == by_machine(rule, states).tolist() == [value]


@pytest.mark.parametrize("count", [3, 150])  # The longer one is compiled without the optimiser.
def test_a_compiled_step_makes_the_move_and_weighs_the_next(count):
    moves = [Move(f"a, b = b, a + {k}", rate=f"{k} + a / 4", when="a != b") for k in range(count)]
    model = MarkovModel({"a": 2, "b": 9}, moves)
    step = machine_code.compile_step(model.actions, model.weights, 1e150, number(7))
    now, weights = model.initial.copy(), np.empty(count + 1)
    total = machine_code.call(step.address, now, weights, 2)
    assert now.tolist() == [9, 4]
    assert weights.tolist() == [*(k + 2.25 for k in range(count)), 7]
    assert total == weights[:-1].sum()
    assert math.isnan(machine_code.call(step.address, np.array([-1.0, 0]), weights, -1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a > 0 && b > 0", "uses &&.*Write and"),
        ("a || b", "Write or"),
        ("!a", "Write not"),
        ("a^2", r"Write \*\*"),
        ("a ~= 0", "Write !="),
        ("a ? 1 : 2", "x if c else y"),
        ("a = 0", "write =="),
        ("lambda * a", "Call it lam"),
        ("np.exp(a)", "no math. or np."),
        ("ln(a)", "no function 'ln'"),
        ("mi(a, 2)", "Did you mean 'min'"),
        ("min(a)", "two or more"),
        ("p(1 - a)", r"For a product, write \*"),
        ("gamma(1 - p)", "gamma is not a function"),
        ("mu * a", "Pick an entry"),
        ("p[a]", "not a list"),
        ("a in range(3)", "1 <= n <= 3"),
        ("mus[a]", "Did you mean 'mu'"),
        ("__import__('os').getcwd()", "never run as code"),
        ("a.__class__", "never run as code"),
        ("[x for x in mu][0]", "never run as code"),
        ("'text'", "never run as code"),
        ("1e999", "too large"),
    ],
)
def test_a_bad_rule_gets_its_remedy(text, message):
    with pytest.raises(InvalidInput, match=message):
        read_rule(text, VARIABLES, PARAMS | {"gamma": 1.0})


@pytest.mark.parametrize(
    "text",
    [
        "a" + " % 2" * 100,
        "a" + " + a" * 1000,
        "-" * 4000 + "a",
        "(" * 2000 + "a" + ")" * 2000,
        "(0 < " * 100 + "a" + " < 2)" * 100,
        "(" * 100 + "a" + " or b)" * 100,
        "(" * 100 + "a" + " in (1, 2, 3))" * 100,
        "a + " * 2000 + "a",
    ],
    ids=lambda text: text[-14:],
)
def test_a_rule_that_would_blow_up_is_refused(text):
    with pytest.raises(InvalidInput, match=r"operations|deep|Cannot read|characters"):
        state(text)
