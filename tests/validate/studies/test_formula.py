import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuecheck.analytic import solve
from queuecheck.models import E, QueuecheckError, parse, sojourn, wait
from queuecheck.validate.studies.formula import DISTRIBUTION_FUNCTIONS, FUNCTIONS, evaluate

MM1 = parse("Queue(Poisson(0.5), Exponential(rate=1))")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum((-100)**k / factorial(k) for k in range(600))", math.exp(-100)),
        ("1 - (1 - exp(-600))", math.exp(-600)),
        (
            "5000**5000 / factorial(5000) * exp(-5000)",
            (1 - 1 / 60000 + 1 / 7.2e9) / math.sqrt(1e4 * math.pi),
        ),
        ("prod(k for k in range(1, 6)) + binomial(5, 2) + max(1, 2) + min([3, 4])", 135),
        ("lambertw(e) + lambertw(-2 * exp(-2), -1) + normal_cdf(0)", -0.5),
        ("gammainc(1, 2) - gammaincc(2, 2)", 1 - 4 * math.exp(-2)),
        ("2 if 0.1 + 0.2 < 0.4 else 3", 2),
        ("moment(Uniform(0, 3), 2) + tail(Uniform(0, 4), 1)", 3.75),
        ("moment(Pareto(shape=1.5, minimum=1), 2) / 2", math.inf),
        ("0.1 + 0.2 - 0.3", 0),
    ],
)
def test_values(text, expected):
    assert evaluate(text, {}, {}, MM1)[0] == pytest.approx(expected, rel=1e-13, abs=0)


def test_a_solved_value_brings_its_error():
    value, error = evaluate("(E(sojourn) - E(wait) - 1) * 1e15 + 7", {}, {}, MM1)
    assert abs(value - 7) <= error
    both = solve(MM1, E(sojourn)).error + solve(MM1, E(wait)).error
    assert error == pytest.approx(1e15 * both, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("9**9**9", "too large"),
        ("0.5**(9**99999)", "too large"),
        ("exp(exp(exp(9)))", "at most"),
        ("factorial(1e9)", "too large"),
        ("10**400", "limit is 1e308"),
        ("sum(1 for k in range(10**9))", "limit"),
        ("sum(sum(1 for j in range(9999)) for k in range(9999))", "too long"),
        ("sqrt(-1)", "not real"),
        ("inf - inf", "no number"),
        ("[1, 2]", "is a list"),
        ("mean(3)", "not a distribution"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(QueuecheckError, match=words):
        evaluate(text, {}, {}, MM1)


LEAVES = st.sampled_from(["0", "1", "-1", "0.5", "1e300", "inf", "[]", "[2]", "None", "wait", "S"])
NAMES = st.sampled_from(sorted({**FUNCTIONS, **DISTRIBUTION_FUNCTIONS, "E": 0, "P": 0}))
TEXTS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "/", "**", ">"]), inner)
        | st.builds(lambda f, args: f"{f}({', '.join(args)})", NAMES, st.lists(inner, max_size=2))
    ),
    max_leaves=5,
)


@given(st.lists(TEXTS, min_size=10, max_size=10))
def test_any_formula_gives_a_number_or_a_clear_error(texts):
    for text in texts:
        try:
            value, error = evaluate(text, {"S": parse("Uniform(0, 2)")}, {}, MM1)
        except QueuecheckError as refusal:
            assert str(refusal).endswith((".", "?"))
        else:
            assert not math.isnan(value) and error >= 0


def test_slow_special_functions_count_as_many_steps():
    with pytest.raises(QueuecheckError, match="too long"):
        evaluate("sum(besseli(k, 5000) for k in range(19000))", {}, {}, None)
