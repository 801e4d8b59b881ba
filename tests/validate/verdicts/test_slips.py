import numpy as np
import pytest

from queuecheck.models import parse
from queuecheck.validate import check
from queuecheck.validate.verdicts.slips import likely_slip

ERLANG = "Queue(Poisson(0.3), Erlang(3, mean=2))"  # the mean wait is 2


@pytest.mark.parametrize(
    ("model", "quantity", "claim", "words"),
    [
        (ERLANG, "E(wait)", 4, "matches the sojourn time; or it is off by a factor of 2"),
        (ERLANG, "E(wait)", 3, "matches exponential service"),
        (ERLANG, "E(wait)", 0.818, "rate and mean swapped in the service"),
        (ERLANG, "E(wait)", 0.5, "variance in place of its second moment"),
        (ERLANG, "E(wait)", -2, "wrong sign"),
        (ERLANG, "P(wait > 0)", 0.4, "opposite event"),
        (ERLANG, "E(in_queue)", 1.2, "number in the system"),
        (
            "Queue(Poisson(2), Uniform(0, 2), servers=3, capacity=3)",
            "P(blocked)",
            8 / 19,
            "factor of 2",
        ),
    ],
)
def test_a_failed_verdict_names_the_slip(model, quantity, claim, words):
    found = check(claim, parse(model), parse(quantity), seed=1)
    assert found.verdict == "fail" and words in found.hint and found.hint in str(found)


def test_an_arbitrary_error_seldom_gets_a_hint():
    claims = 2 * np.exp(np.random.default_rng(1).uniform(-1, 1, (100, 1)))
    hints = [likely_slip(parse(ERLANG), parse("E(wait)"), claim, claim) for claim in claims]
    assert sum(map(bool, hints)) <= 5


def test_a_vague_value_and_a_pass_get_none():
    assert not likely_slip(parse(ERLANG), parse("E(wait)"), np.array([3.5]), np.array([4.5]))
    assert not check(2, parse(ERLANG), parse("E(wait)"), seed=1).hint
