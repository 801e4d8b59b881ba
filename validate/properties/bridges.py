"""Laws that join two models, so that solvers from different papers check each other."""

import math
from typing import Any

import numpy as np

from ... import models as m
from ...analytic.numerics.bounded import Bounded
from ...models import LST, E, P, Queue, wait, workload
from ...models.arguments import Array
from ...models.piecewise import EPS
from ..verdicts.variations import altered, relabelled
from .comparison import Examiner
from .general import growth, safe_decay, subject_of, time_unit
from .numbers import to_digits

NEGLIGIBLE = 1e-18


def one_phase_map(ask: Examiner, queue: Queue, x: float) -> None:
    rate = queue.arrivals.rate
    markovian = altered(queue, arrivals=m.MAP([[-rate]], [[rate]]))
    quantity = P(wait > subject_of(queue, x)[1]) if x != 1 else E(wait)
    expected = ask(queue, quantity)
    for method in ["matrix_transform", *["ladder_heights"] * bool(queue.service.phases)]:
        found = ask(markovian, quantity, method)
        ask.same(f"{quantity} in MAP/G/1 with one phase", found, expected)


def _arrivals_in_a_service(queue: Queue) -> Array:
    from scipy import stats

    rate, service, counts = queue.arrivals.rate, queue.service, np.arange(4000)
    if isinstance(service, m.Gamma):
        chances = stats.nbinom.pmf(counts, service.shape, service.rate / (service.rate + rate))
    elif service.is_discrete:
        chances = stats.poisson.pmf(counts[:, None], rate * service.atoms[0]) @ service.atoms[1]
    else:
        raise m.Unsupported()
    if chances[-1] > 1e-80:
        raise m.Unsupported()
    return chances[: np.flatnonzero(chances > 1e-80)[-1] + 1]


def scalar_chain(ask: Examiner, queue: Queue, x: float) -> None:
    chances, n = _arrivals_in_a_service(queue).tolist(), min(math.floor(3 * x), 20)
    chain = m.MG1TypeChain(chances, chances)
    # The blocks are themselves rounded.
    rounding = (n + 2) * (100 + 10 / queue.load) * EPS / (1 - queue.load)
    for ask_about in E, lambda count: P(count > n):
        found = ask(chain, ask_about(m.level))
        found = found + Bounded(0, rounding * found.value + 1e-75)
        quantity = ask_about(m.left_behind)
        ask.same(f"{quantity} as an M/G/1-type chain", found, ask(queue, quantity))


def levy_limit(ask: Examiner, queue: Queue, x: float) -> None:
    """From empty, P(workload > y) is within exp(t·ψ(s)) of its limit wherever ψ(s) < 0."""
    if not (s := safe_decay(queue) / 2):
        raise m.Unsupported()
    rate, y = queue.arrivals.rate, to_digits(1.0137 * subject_of(queue, x)[1], 6)
    decay = s * (1 - rate * growth(queue, s))
    t = to_digits(25 / decay, 2)
    levy = m.LevyQueue(m.CompoundPoisson(rate, queue.service) - m.Drift(1))
    late = ask(levy, P(workload.at(t) > y)) + Bounded(0, math.exp(-t * decay))
    ask.same(f"P(workload > {y:g}) at time {t:g} and for ever", late, ask(queue, P(workload > y)))


def spectral_sign(ask: Examiner, queue: m.LevyQueue, x: float) -> None:
    """Jumps too rare to matter decide which of the two theories answers."""
    unit, y = to_digits(time_unit(queue), 1), subject_of(queue, x)[1]
    time = unit if x <= 1 else m.Erlang(1 + math.floor(x) % 3, mean=unit)
    jumps = m.CompoundPoisson(NEGLIGIBLE / unit, m.Exponential(mean=0.01))
    quantity = LST(workload.at(time), x) if queue.start > 2 else P(workload.at(time) > y)
    plain = ask(queue, quantity) + Bounded(0, NEGLIGIBLE)
    for word, net_input in ("up", queue.net_input + jumps), ("down", queue.net_input - jumps):
        found = ask(m.LevyQueue(net_input, queue.start), quantity)
        ask.same(f"{quantity} with negligible jumps {word}", found, plain)


def relabelled_phases(ask: Examiner, model: Any, x: float) -> None:
    size = len(model.arrivals.phase_law if isinstance(model, Queue) else model.down)
    order = [*range(size)][::-1] if x <= 1 else [*range(1, size), 0]
    other, (seen, y) = relabelled(model, order), subject_of(model, x)
    for quantity in E(seen), P(seen > y):
        what = f"{quantity} with the phases in the order {order}"
        ask.same(what, ask(other, quantity), ask(model, quantity))
