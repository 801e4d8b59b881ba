"""The text form reads what it should, and refuses the rest with a clear error."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuecheck import models as m
from queuecheck.models.text import MODEL_NAMES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2 + 6/4", -2.5),
        ("sqrt(9) × gamma(4) − exp(log(1))", 17),
        ("[k**2 for k in range(1, 4)]", [1, 4, 9]),
        ("linspace(0, 0.3, 4)", [0, 0.1, 0.2, 0.3]),
        ("1 if 0 < lam < 1 else inf", 1),
        ("pi", math.pi),
        ("P(wait ≥ lam)", m.P(m.wait >= 0.5)),
        ("E(workload.at(3))", m.E(m.workload.at(3))),
        ("Renewal(scipy.stats.gamma(2, scale=lam))", m.Renewal(stats.gamma(2, scale=0.5))),
        ("Queue(Poisson(lam),\n Deterministic(1))", m.Queue(m.Poisson(0.5), m.Deterministic(1))),
    ],
    ids=repr,
)
def test_reads(text, expected):
    assert m.parse(text, {"lam": 0.5}) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("E(wait", "Check the brackets"),
        ("Exponentail(rate=1)", "Did you mean 'Exponential'"),
        ("Exponential(rat=1)", "Did you mean 'rate'"),
        ("E(sojurn)", "Did you mean 'sojourn'"),
        ("scipy.stats.gama(2)", "Did you mean 'gamma'"),
        ("scipy.stats.gamma()", r"It takes \(a, loc, scale\)"),
        ("Poisson(lambda)", "Call it lam"),
        ("2^3", r"Write \*\*"),
        ("2(3)", r"write \*"),
        ("1/0", "divides by zero"),
        ("(-8)**(1/3)", "not real"),
        ("P(1 < wait < 2)", "subtract two tails"),
        ("9**9**9", "limit is 1e308"),
        ("1e999", "limit is 1e308"),
        ("range(1e9)", "limit is 20,000"),
        ("[1] * 10**9", "needs two numbers"),
        ("[range(20000) for i in range(20000)]", "300,000 steps"),
        ("[scipy.stats.geom(0.001) for i in range(5000)]", "300,000 steps"),
        ("[Hypoexponential(range(1, 200)) for i in range(100)]", "300,000 steps"),
        ("-" * 200 + "1", "100 levels"),
        ("1" * 2_500_001, "limit is 2,500,000"),
        ("__import__('os')", "never run as code"),
        ("wait.__class__", "never run as code"),
        ("Deterministic(1).sample", "never run as code"),
        ("E(wait)[0]", "never run as code"),
        ("[1, 2][2]", "does not exist.*from 0"),
        ("scipy.io", "Only the distributions of scipy.stats"),
    ],
    ids=lambda text: text[:40],
)
def test_refuses(text, message):
    with pytest.raises(m.InvalidInput, match=message):
        m.parse(text)


def test_text_that_would_write_a_file_writes_none(tmp_path):
    with pytest.raises(m.InvalidInput, match="never run as code"):
        m.parse(f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not list(tmp_path.iterdir())


_names = st.sampled_from([*MODEL_NAMES, "exp", "log", "gamma", "range", "linspace"])
_leaves = _names | st.sampled_from(
    ["0", "1", "0.5", "-1", "3", "1e300", "inf", "nan", "None", "[]"]
)
_keywords = st.sampled_from(["", "", "", "rate=", "mean=", "shape=", "scale=", "capacity="])


def _grow(inner):
    arguments = st.lists(st.tuples(_keywords, inner).map("".join), max_size=3).map(", ".join)
    return st.one_of(
        st.builds("{}({})".format, _names, arguments),
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
        st.builds(
            "({} {} {})".format, inner, st.sampled_from([*"+-*/<>", "**", "==", "!="]), inner
        ),
        st.builds("({}).{}({})".format, inner, st.sampled_from(["at", "excess"]), arguments),
    )


@settings(max_examples=max(600, settings().max_examples))
@given(st.text(max_size=30) | st.recursive(_leaves, _grow, max_leaves=8))
def test_any_text_gives_a_value_or_a_clear_error(text):
    try:
        m.parse(text)
    except m.QueuecheckError as error:
        assert str(error).endswith((".", "?")) and len(str(error)) < 500
