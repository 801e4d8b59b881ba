"""Laws that hold within one model. Each takes an examiner, a model and a number near 1."""

import math
from typing import Any

import numpy as np

from ... import models as m
from ...analytic.numerics.bounded import Bounded
from ...models import LST, E, P, Queue, in_system, wait, workload
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..verdicts.variations import altered, rescaled
from .comparison import Examiner
from .numbers import to_digits


def load_of(queue: Queue) -> Bounded:
    return Bounded(queue.load, relative=queue.service.precision + queue.arrivals.gaps.precision)


def time_unit(queue: m.LevyQueue) -> float:
    """About how long the input takes to move by 1."""
    net_input = queue.net_input
    return 1 / (abs(net_input.drift) + abs(net_input.mean) + net_input.diffusion)


def subject_of(model: Any, x: float) -> tuple[Observable, float]:
    """The model's main observable, and a level on its scale."""
    if isinstance(model, Queue):
        if model.capacity is not None and not model.service.is_exponential:
            return in_system, math.floor(x)  # its times take far longer to solve
        stretch = 1 / math.sqrt(1 - model.load) if model.capacity is None else 1
        return wait, to_digits(x * model.service.mean * stretch, 3)
    if isinstance(model, m.LevyQueue):
        return workload.at(to_digits(time_unit(model), 1)), to_digits(1.0137 * x, 6)
    return m.level, math.floor(5 * x)


def little(ask: Examiner, queue: Queue, x: float) -> None:
    admitted = Bounded(queue.arrivals.rate, relative=queue.arrivals.gaps.precision)
    if queue.capacity is not None:
        admitted = admitted * ask(queue, P(m.blocked == 0))
    count, time = (m.in_queue, wait) if x <= 1 else (in_system, m.sojourn)
    ask.same(
        f"E({count}) against rate·E({time})", ask(queue, E(count)), admitted * ask(queue, E(time))
    )


def pasta(ask: Examiner, queue: Queue, x: float) -> None:
    if queue.capacity is not None:
        full = ask(queue, P(in_system == queue.capacity))
        ask.same("P(blocked) against the time spent full", ask(queue, P(m.blocked)), full)
    elif queue.servers > 1:
        busy = ask(queue, P(in_system >= queue.servers))
        ask.same("P(wait > 0) against the time all are busy", ask(queue, P(wait > 0)), busy)
    else:
        t, n = subject_of(queue, x)[1], math.floor(x)
        tails = (ask(queue, P(each > t)) for each in (wait, workload))
        ask.same(f"The tails of wait and workload at {t:g}", *tails)
        counts = (ask(queue, P(each == n)) for each in (m.left_behind, in_system))
        ask.same(f"P(left_behind == {n}) against P(in_system == {n})", *counts)


def idle_share(ask: Examiner, queue: Queue, x: float) -> None:
    empty = P((in_system if x <= 1 and queue.arrivals.is_renewal else workload) == 0)
    ask.same(f"{empty} against 1 - load", ask(queue, empty), 1 - load_of(queue))


def time_scale(ask: Examiner, queue: Queue, x: float) -> None:
    factor, (seen, y) = 2.0 ** (round(6 * math.log(x)) or 1), subject_of(queue, x)
    other, what = rescaled(queue, factor), f"with all times multiplied by {factor:g}"
    unit = 1 if seen.is_count else factor
    ask.same(f"E({seen}) {what}", ask(other, E(seen)), unit * ask(queue, E(seen)))
    tails = ask(other, P(seen > y * unit)), ask(queue, P(seen > y))
    ask.same(f"P({seen} > {y:g}) {what}", *tails)


def monotone_in_load(ask: Examiner, queue: Queue, x: float) -> None:
    factor = 1 - 0.01 * min(x, 50)
    lighter = altered(queue, service=rescaled(queue.service, factor))
    for quantity in E(wait), P(wait > subject_of(queue, x)[1]):
        what = f"{quantity} with service times multiplied by {factor:g}"
        ask.at_most(what, ask(lighter, quantity), ask(queue, quantity))


def monotone_in_start(ask: Examiner, queue: m.LevyQueue, x: float) -> None:
    higher, (seen, y) = m.LevyQueue(queue.net_input, queue.start + 0.25), subject_of(queue, x)
    quantity = E(seen) if x <= 1 else P(seen > y)
    low, high = ask(queue, quantity), ask(higher, quantity)
    ask.at_most(f"{quantity} against a start 0.25 higher", low, high)
    if x <= 1:
        ask.at_most(f"{quantity} from a start 0.25 higher", high, low + 0.25)


def valid_tail(ask: Examiner, model: Any, x: float) -> None:
    seen, y = subject_of(model, x)
    tails = ask.each(model, lambda t: P(seen > t), [0, y, 2 * y + seen.is_count])
    ask.at_most("The tail against itself further left", tails[1:], tails[:-1])
    ask.at_most("The tail at 0", tails[0], 1)
    ask.at_most("0 against the tail", 0, tails[2])
    ask.same(f"The tail and the cdf at {y:g}", tails[1] + ask(model, P(seen <= y)), 1)


def valid_transform(ask: Examiner, model: Any, x: float) -> None:
    seen, y = subject_of(model, x)
    s = to_digits(1 / (y or 1), 2)
    values = ask.each(model, lambda alpha: LST(seen, alpha), [s, 2 * s, 3 * s])
    ask.at_most("The transform against itself further left", values[1:], values[:-1])
    ask.at_most("Log-convexity", values[1] * values[1], values[0] * values[2])
    tail, decay = ask(model, P(seen > y)), Bounded(math.exp(-s * y), relative=4 * EPS)
    ask.at_most(f"LST at {s:g}, against what the tail allows", values[0], 1 - tail * (1 - decay))
    ask.at_most(f"What the cdf implies, against LST at {s:g}", (1 - tail) * decay, values[0])
    if 1e-25 < float((mean := ask(model, E(seen))).value) < 1e25:
        s = to_digits(0.05 / float(mean.value), 1)
        ask.at_most(
            f"Jensen's bound against LST at {s:g}", (-s * mean).exp(), ask(model, LST(seen, s))
        )


def integrated_tail(ask: Examiner, model: Any, x: float) -> None:
    """Beyond the last point, the integral is bounded by a moment of twice the order."""
    seen, k = subject_of(model, x)[0], 1 + (x > 1)
    moment, higher = (ask(model, E(seen**order)) for order in (k, 2 * k))
    if not 0 < float(moment.value) <= float(higher.value) ** 0.5 * 2 < math.inf:
        raise m.Unsupported()
    end = 40 * float(higher.value / moment.value) ** (1 / k)
    if seen.is_count:
        if end > 2000:
            raise m.Unsupported()
        points = np.arange(math.ceil(end) + 1.0)
        tails = ask.each(model, lambda n: P(seen > n), points)
        weights = (points + 1) ** k - points**k
        total = Bounded(weights @ tails.value, weights @ tails.error, len(points) * EPS)
    else:
        total, tails = _integral(ask, model, seen, k, end)
    beyond = math.sqrt(float(higher.value + higher.error) * (tails.value[-1] + tails.error[-1]))
    what = f"E({seen}**{k}) against the integrated tail"
    ask.same(what, moment, total + Bounded(beyond / 2, beyond / 2))


def _integral(
    ask: Examiner, model: Any, seen: Observable, k: int, end: float
) -> tuple[Bounded, Bounded]:
    """Gauss's rule on panels that double in length. A lower rule's misses serve as its error."""
    kinks = model.service.kinks
    edges = np.union1d(np.append(0, end * 2.0 ** np.arange(-29, 1)), np.outer(kinks, [1, 2, 3]))
    widths, edges = np.diff(edges)[:, None], edges[:-1, None]
    (fine, heavy), (coarse, light) = (np.polynomial.legendre.leggauss(n) for n in (8, 5))
    points = edges + widths * (np.append(fine, coarse) + 1) / 2
    tails = ask.each(model, lambda t: P(seen > t), np.append(points, edges[-1] + widths[-1]))
    scale = k * points ** (k - 1) * widths / 2
    values, errors = (
        scale * each[:-1].reshape(points.shape) for each in (tails.value, tails.error)
    )
    best, rough = values[:, :8] @ heavy, values[:, 8:] @ light
    error = np.sum(10 * np.abs(best - rough) + errors[:, :8] @ heavy) + best[0]
    return Bounded(best.sum(), error, 1e-13), tails


def kingman(ask: Examiner, queue: Queue, x: float) -> None:
    gaps, service, load = queue.arrivals.gaps, queue.service, load_of(queue)
    if math.isinf(service.variance):
        raise m.Unsupported()
    mean, drift = ask(queue, E(wait)), 2 * gaps.mean * (1 - load)
    noise = Bounded(service.variance, 3 * service.precision * service.moment(2))
    if math.isfinite(gaps.variance):
        spread = noise + Bounded(gaps.variance, 3 * gaps.precision * gaps.moment(2))
        ask.at_most("E(wait) against Kingman's bound", mean, spread / drift)
    lower = (noise - service.mean * gaps.mean * (2 - load)) / drift
    ask.at_most("Marchal's lower bound against E(wait)", lower, mean)


def growth(queue: Queue, s: float) -> float:
    """E[exp(s·S)] - 1, over s."""
    with np.errstate(all="ignore"):
        return float(np.real(queue.service.continued(np.array([-s + 0j]))[0][0]))


def safe_decay(queue: Queue) -> float:
    """A rate γ a little below the root of E[exp(γ·(S - A))] = 1."""
    service, gaps = queue.service, queue.arrivals.gaps
    if not service.abscissa:
        raise m.Unsupported()
    low, high = 0.0, min(service.abscissa, 20 / service.mean)
    for _ in range(24):
        s = low / 2 + high / 2
        holds = growth(queue, s) * gaps.transform(s) <= gaps.tail_transform(s)
        low, high = (s, high) if holds else (low, s)
    return low * (1 - 1e-6)


def lundberg(ask: Examiner, queue: Queue, x: float) -> None:
    if not (rate := safe_decay(queue)):
        raise m.Unsupported()
    t = to_digits(x / rate, 3)
    bound = Bounded(math.exp(-rate * t), relative=1e-14)
    ask.at_most(f"P(wait > {t:g}) against Lundberg's bound", ask(queue, P(wait > t)), bound)
