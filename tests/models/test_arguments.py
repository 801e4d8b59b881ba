"""Bad input gets an error that names the value, the cause and the remedy."""

from math import inf, nan

import numpy as np
import pytest
from scipy import stats

from queuecheck import models as m

ONE, POISSON = m.Deterministic(1), m.Poisson(0.5)

CASES = [
    (lambda: m.Poisson(nan), "rate is nan.*not finite.*Give a finite"),
    (lambda: m.Poisson(-2), "rate is -2.*not positive.*above 0"),
    (lambda: m.Poisson("1"), "rate is '1'.*not a number.*Give a number"),
    (lambda: m.Poisson(True), "rate is True.*not a number"),
    (lambda: m.Poisson(1e31), r"1e\+31.*out of range.*from 1e-30 to 1e\+30"),
    (lambda: m.Poisson(10**5000), "about 5000 digits.*below 1e308"),
    (lambda: m.Exponential(2), r"without a keyword.*Exponential\(rate=2\) or Exponential\(mean=2"),
    (lambda: m.Exponential(rate=1, mean=1), "exactly one of rate and mean"),
    (lambda: m.Erlang(2.5, mean=1), "k is 2.5.*whole number"),
    (lambda: m.Pareto(3, 1), r"3, 1 without a keyword.*shape=\.\.\., minimum="),
    (lambda: m.Lognormal(mu=0), "no sigma.*Write"),
    (lambda: m.Deterministic(-1), "value is -1.*from 0"),
    (lambda: m.Uniform(2, 1), "high is 1.*low, 2.*lower end first"),
    (lambda: m.Hyperexponential([0.5, 0.499995], [1, 2]), "sum to 0.999995, not to 1.*Correct"),
    (lambda: m.Hyperexponential([-0.5, 1.5], [1, 2]), r"probs\[0\] is -0.5.*negative"),
    (lambda: m.Hyperexponential([1], [1, 2]), "length 1.*length 2.*one entry of each"),
    (lambda: m.Hypoexponential([1] * 201), "201 entries.*limit is 200"),
    (lambda: m.Coxian([1, 2], [1.5]), r"continue_probs\[0\] is 1.5.*from 0 to 1"),
    (lambda: m.PhaseType([1, 0], [[-1, 2], [0, -1]]), "Row 0.*sums to 1.*0 or less"),
    (lambda: m.PhaseType([1, 0], [[-1, 1], [1, -1]]), "no way out from phase 0.*negative sum"),
    (lambda: m.Mixture([1], [2]), r"components\[0\] is 2.*not a distribution.*Give"),
    (lambda: m.Empirical([1, nan]), r"samples\[1\] is nan.*finite"),
    (lambda: m.Empirical([1, -3]), r"samples\[1\] is -3.*negative.*0 or more"),
    (lambda: m.Empirical([]), r"is \[\].*at least one"),
    (lambda: m.Empirical(range(10**9)), "1,000,000,000 entries.*limit is 2,000,000"),
    (lambda: m.Renewal(stats.norm()), "norm.*negative.*Give a distribution on"),
    (lambda: m.Renewal(stats.gamma(-1)), r"gamma\(-1\).*rejects"),
    (lambda: m.Renewal(stats.zipf(4)), "zipf.*1,000,000 atoms.*Empirical"),
    (lambda: m.Renewal(m.Deterministic(0)), "mean 0.*positive, finite mean"),
    (lambda: m.Queue(0.5, ONE), r"arrivals are 0.5.*Poisson\(rate\)"),
    (lambda: m.Queue(POISSON, m.Lomax(shape=1, scale=1)), "mean inf.*finite mean"),
    (lambda: m.Queue(POISSON, ONE, servers=0), "servers is 0.*from 1"),
    (lambda: m.Queue(POISSON, ONE, servers=3, capacity=2), "capacity is 2.*capacity=5"),
    (lambda: m.E(3), "got 3.*not an observable.*Write"),
    (lambda: m.P(m.wait), r"not an event.*P\(wait > 2\)"),
    (lambda: m.wait**0.5, "is 0.5.*from 1 to 20"),
    (lambda: m.wait > inf, "is inf.*finite"),
    (lambda: m.Quantile(m.wait, 95), "p is 95.*such as 0.95"),
    (lambda: m.Density(m.in_system, 1), r"no density.*P\(in_system == k\)"),
    (lambda: m.LST(m.wait, -1), "alpha is -1"),
    (lambda: ONE.tail(nan), "x is nan.*no NaN"),
    (lambda: ONE.transform(-1), "s is -1.*real part"),
    (lambda: ONE.sample(1, 5), "rng is 1.*default_rng"),
    (lambda: ONE.sample(np.random.default_rng(0), 10**10), "size is 10000000000"),
    (lambda: m.Lognormal(mu=0, sigma=8).moment(20), "Moment 20.*range of a double.*lower"),
]


@pytest.mark.parametrize(("make", "message"), CASES, ids=[message for _, message in CASES])
def test_bad_input(make, message):
    with pytest.raises(m.InvalidInput, match=message):
        make()
