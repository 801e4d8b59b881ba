"""Laws that describe one system as two different models, which must give the same answers.

The two models go to different methods, so solvers from different papers check each other. The
arguments of a law are as in `single_model_laws`.
"""

import math
from typing import Any

import numpy as np

from ... import models as m
from ...analytic.numerics.bounded import Bounded
from ...models import LST, E, P, Queue, wait, workload
from ...models.arguments import Array
from ...models.piecewise import EPS
from ..verdicts.variations import relabelled
from .comparison import Examiner
from .numbers import to_digits
from .single_model_laws import observable_and_level, safe_decay_rate, scaled_mgf, time_unit

NEGLIGIBLE = 1e-18  # The mean number of the jumps that `spectral_sign` adds, up to its time.


def one_phase_map(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that M/G/1 has the same waits when its arrivals are written as a MAP with one phase."""
    rate = queue.arrivals.rate
    markovian = queue.but(arrivals=m.MAP([[-rate]], [[rate]]))
    quantity = P(wait > observable_and_level(queue, x)[1]) if x != 1 else E(wait)
    expected = ask(queue, quantity)
    methods = ["matrix_transform"]
    if queue.service.phases:
        methods.append("ladder_heights")
    for method in methods:
        found = ask(markovian, quantity, method)
        ask.same(f"{quantity} in MAP/G/1 with one phase", found, expected)


def _arrival_count_pmf(queue: Queue) -> Array:
    """Return the probabilities of 0, 1, 2, ... Poisson arrivals during one service, down to 1e-80.

    They are negative binomial for gamma service, and a mixture of Poissons for discrete service.
    Any other service, or one that needs more than 4,000 terms, raises `Unsupported`.
    """
    from scipy import stats

    rate, service = queue.arrivals.rate, queue.service
    counts = np.arange(4000)
    if isinstance(service, m.Gamma):
        pmf = stats.nbinom.pmf(counts, service.shape, service.rate / (service.rate + rate))
    elif service.is_discrete:
        pmf = stats.poisson.pmf(counts[:, None], rate * service.atoms[0]) @ service.atoms[1]
    else:
        raise m.Unsupported()
    if pmf[-1] > 1e-80:
        raise m.Unsupported()
    return pmf[: np.flatnonzero(pmf > 1e-80)[-1] + 1]


def scalar_chain(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that the number left behind in M/G/1 is the level of its embedded M/G/1-type chain."""
    pmf = _arrival_count_pmf(queue).tolist()
    n = min(math.floor(3 * x), 20)
    chain = m.MG1TypeChain(pmf, pmf)
    # The blocks are themselves rounded.
    rounding = (n + 2) * (100 + 10 / queue.load) * EPS / (1 - queue.load)
    for ask_about in E, lambda count: P(count > n):
        found = ask(chain, ask_about(m.level))
        found = found + Bounded(0, rounding * found.value + 1e-75)
        quantity = ask_about(m.left_behind)
        ask.same(f"{quantity} as an M/G/1-type chain", found, ask(queue, quantity))


def levy_limit(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that a Lévy queue with compound Poisson input tends to the workload of M/G/1.

    Let ψ(s) = log E[exp(s·X(1))] for the net input X. From an empty start, P(workload > y) at time
    t is within exp(t·ψ(s)) of its limit, for any s with ψ(s) < 0. The time is chosen to make that
    about exp(-25).
    """
    s = safe_decay_rate(queue) / 2
    if not s:
        raise m.Unsupported()
    rate = queue.arrivals.rate
    y = to_digits(1.0137 * observable_and_level(queue, x)[1], 6)
    decay = s * (1 - rate * scaled_mgf(queue, s))
    t = to_digits(25 / decay, 2)
    levy = m.LevyQueue(m.CompoundPoisson(rate, queue.service) - m.Drift(1))
    late = ask(levy, P(workload.at(t) > y)) + Bounded(0, math.exp(-t * decay))
    ask.same(f"P(workload > {y:g}) at time {t:g} and for ever", late, ask(queue, P(workload > y)))


def spectral_sign(ask: Examiner, queue: m.LevyQueue, x: float) -> None:
    """Test that a Brownian queue is unchanged by jumps, up or down, that are too rare to matter.

    The jumps' direction decides whether the method for spectrally positive input answers, or that
    for spectrally negative input.
    """
    unit = to_digits(time_unit(queue), 1)
    _, y = observable_and_level(queue, x)
    time = unit if x <= 1 else m.Erlang(1 + math.floor(x) % 3, mean=unit)
    jumps = m.CompoundPoisson(NEGLIGIBLE / unit, m.Exponential(mean=0.01))
    quantity = LST(workload.at(time), x) if queue.start > 2 else P(workload.at(time) > y)
    plain = ask(queue, quantity) + Bounded(0, NEGLIGIBLE)
    for word, net_input in ("up", queue.net_input + jumps), ("down", queue.net_input - jumps):
        found = ask(m.LevyQueue(net_input, queue.start), quantity)
        ask.same(f"{quantity} with negligible jumps {word}", found, plain)


def relabelled_phases(ask: Examiner, model: Any, x: float) -> None:
    """Test that the answers stay the same when the phases are reversed, or rotated by one."""
    size = len(model.arrivals.phase_law if isinstance(model, Queue) else model.down)
    order = [*range(size)][::-1] if x <= 1 else [*range(1, size), 0]
    other = relabelled(model, order)
    observable, y = observable_and_level(model, x)
    for quantity in E(observable), P(observable > y):
        what = f"{quantity} with the phases in the order {order}"
        ask.same(what, ask(other, quantity), ask(model, quantity))
