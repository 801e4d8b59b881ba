"""Laws that any right solver obeys within one model, or between it and a slight variation.

Each law is a function of an `Examiner` called `ask`, a model, and a number `x` from 0.02 to 30. The
search draws `x` with the model. It sets the level at which a tail is asked for, and picks among the
forms of a law. A law raises `LawBroken` if the answers break it, and `Unsupported` if it cannot be
tried in this model.

S is a service time, A an interarrival time, and ρ the load. The name of a law's function is the
name by which users ask for the law.
"""

import math
from typing import Any

import numpy as np

from ... import models as m
from ...analytic.numerics.bounded import Bounded
from ...models import LST, E, P, Queue, in_system, wait, workload
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..verdicts.variations import rescaled
from .comparison import Examiner
from .numbers import to_digits


def load_of(queue: Queue) -> Bounded:
    """Return the queue's load, with the error that the means of its distributions carry."""
    return Bounded(queue.load, relative=queue.service.precision + queue.arrivals.gaps.precision)


def time_unit(queue: m.LevyQueue) -> float:
    """Return about how long the net input takes to move by 1."""
    net_input = queue.net_input
    return 1 / (abs(net_input.drift) + abs(net_input.mean) + net_input.diffusion)


def observable_and_level(model: Any, x: float) -> tuple[Observable, float]:
    """Return the model's main observable, and a level of about `x` times its natural scale."""
    if isinstance(model, Queue) and not model.is_plain:
        return wait, to_digits(1.0137 * x * max(each.service.mean for each in model.classes), 6)
    if isinstance(model, Queue):
        if model.capacity is not None and not model.service.is_exponential:
            return in_system, math.floor(x)  # Its waits would take far longer to solve.
        stretch = 1 / math.sqrt(1 - model.load) if model.capacity is None else 1
        return wait, to_digits(x * model.service.mean * stretch, 3)
    if isinstance(model, m.LevyQueue):
        # The odd factor keeps the level off round numbers, where atoms and kinks tend to lie.
        return workload.at(to_digits(time_unit(model), 1)), to_digits(1.0137 * x, 6)
    return m.level, math.floor(5 * x)


def little(ask: Examiner, queue: Queue, x: float) -> None:
    """Test Little's law: the mean number is the rate of admissions times the mean time.

    It is tried for the queue alone or for the whole system. See J. D. C. Little, "A proof for the
    queuing formula: L = λW".
    """
    admitted = Bounded(queue.arrivals.rate, relative=queue.arrivals.gaps.precision)
    if queue.capacity is not None:
        admitted = admitted * ask(queue, P(m.blocked == 0))
    count, time = (m.in_queue, wait) if x <= 1 else (in_system, m.sojourn)
    ask.same(
        f"E({count}) against rate·E({time})", ask(queue, E(count)), admitted * ask(queue, E(time))
    )


def pasta(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that Poisson arrivals see time averages.

    So a customer is blocked as often as the system is full, and waits as often as all servers are
    busy. With one server the wait is distributed as the workload, and departures leave behind the
    time-average number. See R. W. Wolff, "Poisson arrivals see time averages".
    """
    if queue.capacity is not None:
        full = ask(queue, P(in_system == queue.capacity))
        ask.same("P(blocked) against the time spent full", ask(queue, P(m.blocked)), full)
    elif queue.servers > 1:
        busy = ask(queue, P(in_system >= queue.servers))
        ask.same("P(wait > 0) against the time all are busy", ask(queue, P(wait > 0)), busy)
    else:
        _, t = observable_and_level(queue, x)
        n = math.floor(x)
        tails = (ask(queue, P(each > t)) for each in (wait, workload))
        ask.same(f"The tails of wait and workload at {t:g}", *tails)
        counts = (ask(queue, P(each == n)) for each in (m.left_behind, in_system))
        ask.same(f"P(left_behind == {n}) against P(in_system == {n})", *counts)


def idle_share(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that a single server with unlimited room is idle for a share 1 - ρ of the time."""
    empty = P((in_system if x <= 1 and queue.arrivals.is_renewal else workload) == 0)
    ask.same(f"{empty} against 1 - load", ask(queue, empty), 1 - load_of(queue))


def time_scale(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that a change in the unit of time rescales the waits, and leaves counts alone."""
    factor = 2.0 ** (round(6 * math.log(x)) or 1)  # A power of 2 rescales without rounding.
    observable, y = observable_and_level(queue, x)
    other = rescaled(queue, factor)
    what = f"with all times multiplied by {factor:g}"
    unit = 1 if observable.is_count else factor
    ask.same(f"E({observable}) {what}", ask(other, E(observable)), unit * ask(queue, E(observable)))
    tails = ask(other, P(observable > y * unit)), ask(queue, P(observable > y))
    ask.same(f"P({observable} > {y:g}) {what}", *tails)


def monotone_in_load(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that shorter service times raise neither the mean wait nor the wait's tail."""
    factor = 1 - 0.01 * min(x, 50)
    lighter = queue.but(service=rescaled(queue.service, factor))
    for quantity in E(wait), P(wait > observable_and_level(queue, x)[1]):
        what = f"{quantity} with service times multiplied by {factor:g}"
        ask.at_most(what, ask(lighter, quantity), ask(queue, quantity))


def monotone_in_start(ask: Examiner, queue: m.LevyQueue, x: float) -> None:
    """Test that starting higher never lowers the workload, nor adds more than that to its mean."""
    higher = m.LevyQueue(queue.net_input, queue.start + 0.25)
    observable, y = observable_and_level(queue, x)
    quantity = E(observable) if x <= 1 else P(observable > y)
    low, high = ask(queue, quantity), ask(higher, quantity)
    ask.at_most(f"{quantity} against a start 0.25 higher", low, high)
    if x <= 1:
        ask.at_most(f"{quantity} from a start 0.25 higher", high, low + 0.25)


def valid_tail(ask: Examiner, model: Any, x: float) -> None:
    """Test that a tail probability falls, lies from 0 to 1, and adds up to 1 with the cdf."""
    observable, y = observable_and_level(model, x)
    tails = ask.each(model, lambda t: P(observable > t), [0, y, 2 * y + observable.is_count])
    ask.at_most("The tail against itself further left", tails[1:], tails[:-1])
    ask.at_most("The tail at 0", tails[0], 1)
    ask.at_most("0 against the tail", 0, tails[2])
    ask.same(f"The tail and the cdf at {y:g}", tails[1] + ask(model, P(observable <= y)), 1)


def valid_transform(ask: Examiner, model: Any, x: float) -> None:
    """Test that the transform E[exp(-sX)] falls with s, is log-convex, and fits the tail and mean.

    If p = P(X > y), the transform lies from (1 - p)·exp(-sy) to 1 - p·(1 - exp(-sy)). By Jensen's
    inequality it is also at least exp(-s·E[X]).
    """
    observable, y = observable_and_level(model, x)
    s = to_digits(1 / (y or 1), 2)
    values = ask.each(model, lambda alpha: LST(observable, alpha), [s, 2 * s, 3 * s])
    ask.at_most("The transform against itself further left", values[1:], values[:-1])
    ask.at_most("Log-convexity", values[1] * values[1], values[0] * values[2])
    tail = ask(model, P(observable > y))
    decay = Bounded(math.exp(-s * y), relative=4 * EPS)
    ask.at_most(f"LST at {s:g}, against what the tail allows", values[0], 1 - tail * (1 - decay))
    ask.at_most(f"What the cdf implies, against LST at {s:g}", (1 - tail) * decay, values[0])
    mean = ask(model, E(observable))
    if 1e-25 < float(mean.value) < 1e25:
        s = to_digits(0.05 / float(mean.value), 1)
        ask.at_most(
            f"Jensen's bound against LST at {s:g}",
            (-s * mean).exp(),
            ask(model, LST(observable, s)),
        )


def integrated_tail(ask: Examiner, model: Any, x: float) -> None:
    """Test that E[X^k] is the integral of k·t^(k-1)·P(X > t) over t, for k = 1 or 2.

    The integral is a sum for a count. Its part beyond the last point t is at most √(E[X^2k]·P(X >
    t)), by the Cauchy-Schwarz inequality, so that moment must be finite.
    """
    observable, _ = observable_and_level(model, x)
    k = 2 if x > 1 else 1
    moment, higher = (ask(model, E(observable**order)) for order in (k, 2 * k))
    if not 0 < float(moment.value) <= float(higher.value) ** 0.5 * 2 < math.inf:
        raise m.Unsupported()
    end = 40 * float(higher.value / moment.value) ** (1 / k)
    if observable.is_count:
        if end > 2000:
            raise m.Unsupported()
        points = np.arange(math.ceil(end) + 1.0)
        tails = ask.each(model, lambda n: P(observable > n), points)
        weights = (points + 1) ** k - points**k
        total = Bounded(weights @ tails.value, weights @ tails.error, len(points) * EPS)
    else:
        total, tails = _tail_integral(ask, model, observable, k, end)
    beyond = math.sqrt(float(higher.value + higher.error) * (tails.value[-1] + tails.error[-1]))
    what = f"E({observable}**{k}) against the integrated tail"
    ask.same(what, moment, total + Bounded(beyond / 2, beyond / 2))


def _tail_integral(
    ask: Examiner, model: Any, observable: Observable, k: int, end: float
) -> tuple[Bounded, Bounded]:
    """Integrate k·t^(k-1)·P(X > t) from 0 to `end` at least. Return that, and the tails used.

    The rule is Gauss-Legendre with 8 nodes, on panels that double in length and are split at the
    service distribution's kinks. Ten times its difference from the 5-node rule is the error.
    """
    kinks = model.service.kinks
    edges = np.union1d(np.append(0, end * 2.0 ** np.arange(-29, 1)), np.outer(kinks, [1, 2, 3]))
    widths = np.diff(edges)[:, None]
    edges = edges[:-1, None]
    fine, fine_weights = np.polynomial.legendre.leggauss(8)
    coarse, coarse_weights = np.polynomial.legendre.leggauss(5)
    points = edges + widths * (np.append(fine, coarse) + 1) / 2
    tails = ask.each(model, lambda t: P(observable > t), np.append(points, edges[-1] + widths[-1]))
    scale = k * points ** (k - 1) * widths / 2
    values, errors = (
        scale * each[:-1].reshape(points.shape) for each in (tails.value, tails.error)
    )
    best = values[:, :8] @ fine_weights
    rough = values[:, 8:] @ coarse_weights
    # The first panel, where the tail may be singular, counts wholly as error.
    error = np.sum(10 * np.abs(best - rough) + errors[:, :8] @ fine_weights) + best[0]
    return Bounded(best.sum(), error, 1e-13), tails


def kingman(ask: Examiner, queue: Queue, x: float) -> None:
    """Test that the mean wait of GI/G/1 lies between Marchal's bound and Kingman's.

    Kingman's upper bound is (Var S + Var A) / (2·E[A]·(1 - ρ)). Marchal's lower bound has the same
    denominator under Var S - E[S]·E[A]·(2 - ρ). See J. F. C. Kingman, "Some inequalities for the
    queue GI/G/1", for the upper bound.
    """
    gaps, service, load = queue.arrivals.gaps, queue.service, load_of(queue)
    if math.isinf(service.variance):
        raise m.Unsupported()
    mean = ask(queue, E(wait))
    twice_drift = 2 * gaps.mean * (1 - load)
    service_variance = Bounded(service.variance, 3 * service.precision * service.moment(2))
    if math.isfinite(gaps.variance):
        total_variance = service_variance + Bounded(
            gaps.variance, 3 * gaps.precision * gaps.moment(2)
        )
        ask.at_most("E(wait) against Kingman's bound", mean, total_variance / twice_drift)
    lower = (service_variance - service.mean * gaps.mean * (2 - load)) / twice_drift
    ask.at_most("Marchal's lower bound against E(wait)", lower, mean)


def scaled_mgf(queue: Queue, s: float) -> float:
    """Return (E[exp(s·S)] - 1) / s, from the moment generating function of the service time."""
    with np.errstate(all="ignore"):
        return float(np.real(queue.service.continued(np.array([-s + 0j]))[0][0]))


def safe_decay_rate(queue: Queue) -> float:
    """Return a rate γ at or a little below the positive root of E[exp(γ·(S - A))] = 1.

    The root is Lundberg's exponent, and is found by bisection. A heavy tail has none, and raises
    `Unsupported`.
    """
    service, gaps = queue.service, queue.arrivals.gaps
    if not service.abscissa:
        raise m.Unsupported()
    low, high = 0.0, min(service.abscissa, 20 / service.mean)
    for _ in range(24):
        s = low / 2 + high / 2
        holds = scaled_mgf(queue, s) * gaps.transform(s) <= gaps.tail_transform(s)
        low, high = (s, high) if holds else (low, s)
    return low * (1 - 1e-6)


def lundberg(ask: Examiner, queue: Queue, x: float) -> None:
    """Test Lundberg's inequality for GI/G/1: P(wait > t) ≤ exp(-γt), for a safe decay rate γ.

    See S. Asmussen, *Applied Probability and Queues*.
    """
    rate = safe_decay_rate(queue)
    if not rate:
        raise m.Unsupported()
    t = to_digits(x / rate, 3)
    bound = Bounded(math.exp(-rate * t), relative=1e-14)
    ask.at_most(f"P(wait > {t:g}) against Lundberg's bound", ask(queue, P(wait > t)), bound)
