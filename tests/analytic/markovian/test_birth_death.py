"""M/M/c and M/M/c/K against sums at high precision."""

import mpmath as mp
import pytest

from assertions import assert_solves
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import E, P, Poisson, Queue, sojourn, wait, workload


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(30):
        yield


def occupancy(offered, servers, most):
    weights = [mp.mpf(1)]
    for n in range(1, most + 1):
        weights.append(weights[-1] * offered / min(n, servers))
    total = mp.fsum(weights)
    return [weight / total for weight in weights]


@pytest.mark.parametrize(("offered", "servers"), [(1e-6, 3), (8, 10), (4999.5, 5000), (50, 200)])
def test_erlang_b_and_c(offered, servers):
    b = occupancy(offered, servers, servers)[-1]
    c = b / (1 - mp.mpf(offered) / servers * (1 - b))
    arrivals, service = Poisson(2 * offered), m.Exponential(rate=2)
    assert_solves(solve(Queue(arrivals, service, servers, servers), P(m.blocked)), b)
    assert_solves(solve(Queue(arrivals, service, servers), P(wait > 0)), c, rtol=1e-9)
    mean = c / (2 * (servers - mp.mpf(offered)))
    assert_solves(solve(Queue(arrivals, service, servers), E(wait)), mean, rtol=1e-9)


# At an offered load of 2 with 3 servers, the textbook sojourn formula divides by zero.
@pytest.mark.parametrize(
    ("offered", "servers", "capacity"),
    [(1.5, 3, None), (2, 3, None), (0.5, 1, None), (2, 3, 3), (7, 3, 9), (0.01, 2, 5), (1, 1, 6)],
)
def test_times_against_their_transforms(offered, servers, capacity):
    queue = Queue(Poisson(2 * offered), m.Exponential(rate=2), servers, capacity)
    p = occupancy(offered, servers, capacity or 150)

    def waiting(s):
        stage = 2 * servers / (2 * servers + s)
        delayed = stage * mp.fsum(c * stage**i for i, c in enumerate(p[servers:-1]))
        return (mp.fsum(p[:servers]) + delayed) / (1 - p[-1])

    for time, transform in [
        (wait, waiting),
        (sojourn, lambda s: waiting(s) * 2 / (2 + s)),
        (workload, lambda s: mp.fsum(c * (2 / (2 + s)) ** i for i, c in enumerate(p))),
    ]:
        if time is wait and capacity == servers:
            assert solve(queue, P(wait > 0)).value == 0
            continue
        tail, density = (
            mp.invertlaplace(f, 1.25, method="cohen")
            for f in (lambda s, f=transform: (1 - f(s)) / s, transform)
        )
        first, second = (abs(mp.diff(transform, 0, k)) for k in (1, 2))
        for quantity, truth in [
            (P(time > 1.25), tail),
            (P(time <= 1.25), 1 - tail),
            (m.Density(time, 1.25), density),
            (m.LST(time, 0.75), transform(mp.mpf(0.75))),
            (E(time**2), second),
            (m.Var(time), second - first**2),
        ]:
            assert_solves(solve(queue, quantity), truth)
        assert_solves(
            solve(queue, m.Quantile(time, float(1 - tail))), 1.25, 1e-8, slack=2e-16 / density
        )
