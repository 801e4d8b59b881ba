"""The times on which a Lévy queue moves, from the model alone."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...models import (
    LST,
    CompoundPoisson,
    Density,
    Distribution,
    Erlang,
    JointLST,
    LevyProcess,
    LevyQueue,
    P,
    Quantile,
    StableProcess,
)
from ...models.quantities import Quantity

ELUSIVE_ATOM = "the input's small jumps decide whether the queue is empty, and no grid is that fine"


def has_lattice(net_input: LevyProcess) -> bool:
    """Return whether some of the input's jump sizes have atoms away from 0."""
    return any(isinstance(p, CompoundPoisson) and p.jumps.atoms[0].any() for p in net_input.parts)


def can_be_empty(net_input: LevyProcess) -> bool:
    """Return whether the workload may have an atom at 0. If not, the input leaves 0 at once."""
    if not net_input.has_bounded_variation or net_input.drift > 0:
        return False
    up, down = (sum(p.intensity for p in side) for side in (net_input.ups, net_input.downs))
    return net_input.drift < 0 or up < math.inf or down == math.inf


def _asks_about_zero(quantity: Quantity) -> bool:
    """Return whether the answer may depend on the probability that the queue is exactly empty."""
    return isinstance(quantity, Quantile) or (isinstance(quantity, P) and 0 in quantity.points)


def slowness(net_input: LevyProcess, quantity: Quantity) -> float:
    """Return s such that missing what happens within a short time h costs an error near h^(1/s)."""
    if not (_asks_about_zero(quantity) and can_be_empty(net_input)):
        return max(net_input.activity, 1)
    if not net_input.drift and sum(part.intensity for part in net_input.ups) == math.inf:
        return math.inf
    return 1 / (1 - max((part.index for part in net_input.ups), default=0))


def spread(net_input: LevyProcess, time: float) -> float:
    """Return a typical distance that the input covers in this time, apart from its drift."""
    total = math.sqrt(net_input.diffusion * time)
    for part in net_input.parts:
        if isinstance(part, StableProcess):
            total += part.scale * math.exp(min(math.log(time or 1e-300) / part.index, 300))
        else:
            total += part.typical * math.sqrt(max(_rate_of_sizeable_jumps(part) * time, 1))
    return total


def _rate_of_sizeable_jumps(part: LevyProcess) -> float:
    """Return the rate of this part's jumps that exceed a quarter of its typical size."""
    (jumps,) = part.ups
    return float(jumps.rate_above(np.array([jumps.typical / 4]))[0])


def _time_to_move(net_input: LevyProcess, distance: float) -> float:
    """Return the soonest that the drift, diffusion or a rough stable part covers this distance."""
    times = [distance / abs(net_input.drift)] if net_input.drift else []
    if net_input.diffusion:
        times.append(distance**2 / net_input.diffusion)
    rough = (p for p in net_input.parts if isinstance(p, StableProcess) and p.index > 1)
    return min([*times, *((distance / p.scale) ** p.index for p in rough)], default=math.inf)


def finest_time(queue: LevyQueue, quantity: Quantity) -> float:
    """Return the shortest time scale that an engine must resolve for this question.

    Up to this time, the input looks as it does in the limit of short times, and moves by less than
    the question can tell.
    """
    net_input, drift = queue.net_input, abs(queue.net_input.drift)
    times = [net_input.diffusion / drift**2] if net_input.diffusion and drift else []
    for part in net_input.parts:
        if not isinstance(part, StableProcess):
            times.append(0.5 / max(_rate_of_sizeable_jumps(part), drift / part.typical))
        elif drift and not 1 < part.index < 1.4:
            # The jumps and the drift swap roles at this time. Near index 1 that hardly matters.
            power = min(part.index / (1 - part.index), 2)
            times.append(math.exp(min(max(power * math.log(drift / part.scale), -300), 300)))
    own = min(times, default=math.inf)
    return min(own, _time_to_move(net_input, _resolution(queue, quantity)) / 4)


def time_of(quantity: Quantity) -> Any:
    """Return a number or a distribution that stands for when the workload is seen.

    It is infinity for the steady state, and the latest of several times.
    """
    if isinstance(quantity, JointLST):
        return Erlang(2, mean=min(float(np.sum(1 / quantity.rates)), 1e30))
    time = quantity.observable.time
    if time is None:
        return math.inf
    return np.max(time) if isinstance(time, np.ndarray) else time


def memory(queue: LevyQueue, time: Any) -> float:
    """Return the length of the past on which the workload at this time depends."""
    span = time.typical if isinstance(time, Distribution) else time
    forgets = relaxation(queue.net_input) if queue.net_input.mean < 0 else math.inf
    return min(float(span), forgets)


def _resolution(queue: LevyQueue, quantity: Quantity) -> float:
    """Return the least distance from 0 that the quantity tells apart."""
    distances = [math.inf]
    if isinstance(quantity, LST | JointLST):
        rate = quantity.alphas.sum() if isinstance(quantity, JointLST) else quantity.points.max()
        distances.append(1 / rate if rate else math.inf)
    if isinstance(quantity, P | Density):
        distances += quantity.points[quantity.points > 0].tolist()
    if isinstance(quantity, Quantile):
        width = spread(queue.net_input, memory(queue, time_of(quantity)))
        distances.append(quantity.points.min() * width)
    if _asks_about_zero(quantity) and can_be_empty(queue.net_input):
        for jump_sizes in (p.jumps for p in queue.net_input.ups if isinstance(p, CompoundPoisson)):
            sizes = jump_sizes.typical * 2.0 ** np.arange(-40, 1)
            distances.append(
                4 * sizes[np.argmax(jump_sizes.tail(sizes) <= 0.9 * jump_sizes.tail(0)) - 1]
            )
    return min(distance for distance in distances if distance > 0)


@lru_cache(maxsize=16)
def relaxation(net_input: LevyProcess) -> float:
    """Return the time in which a stable queue forgets its state by a factor e.

    It is one over -min log E[exp(θ·X)], where X is the net input in a unit of time and the minimum
    is over θ > 0. Jumps up that have no exponential moment count by their mean and variance.
    """
    light = [part for part in net_input.ups if part.abscissa]
    unit = min((part.typical for part in net_input.parts), default=0) or (
        net_input.diffusion / -net_input.drift or 1
    )
    top = min((part.abscissa for part in light), default=math.inf)
    theta = np.append(2 ** np.arange(-70, 70, 0.25) / unit, top * (1 - 2 ** -np.arange(1.0, 20)))
    theta = theta[theta < top]
    with np.errstate(all="ignore"):
        growth = theta * (net_input.drift + theta * net_input.diffusion / 2)
        for part in net_input.ups:
            if part.abscissa:
                growth += np.real(part.exponent(-theta + 0j)[0])
            elif isinstance(part, StableProcess):
                growth += (part.scale * theta) ** part.index
            else:
                second = part.jump_cumulant(2) if part.tail_index > 2 else 1e3 * part.mean * unit
                growth += theta * (part.mean + theta * second / 2)
                growth[theta * part.typical > 1] = math.inf
        for part in net_input.downs:
            growth += np.real(part.exponent(theta + 0j)[0])
    least = np.nanmin(growth)
    return -1 / float(least) if least < 0 else math.inf
