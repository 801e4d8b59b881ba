"""Drawing the interarrival times of a MAP or a BMAP, and what it costs to draw them."""

from collections.abc import Iterator

import numpy as np

from ...models import Unsupported
from ...models.arguments import Array
from ...models.arrivals import Arrivals
from ...models.jit import kernel
from ..statistics.scores import Indices

WITHIN_ARRIVAL_BATCH = -1  # the state of a customer who is not the first of an arrival batch
MOST_EVENTS = 20_000  # the most changes of phase for each arrival that an engine will follow


def gaps_and_states(
    arrivals: Arrivals, rng: np.random.Generator, state: int, size: int
) -> Iterator[tuple[Array, Indices]]:
    """Yield blocks of `size` customers without end: the gap after each, and the state at each.

    The state at the first customer of an arrival batch is its size times the number of phases, plus
    the next phase. It fixes the distribution of all that follows. The first customer has the given
    `state`.
    """
    table = arrivals.matrices
    assert table is not None
    leaving = -np.diag(table[0])
    probabilities = np.hstack([table[0] + np.diag(leaving), *table[1:]]) / leaving[:, None]
    # Each row lists only what can happen, so sparse matrices cost little.
    rows, targets = np.nonzero(probabilities)
    firsts = np.searchsorted(rows, np.arange(len(leaving) + 1))
    cumulative = np.cumsum(probabilities, axis=1)[rows, targets]
    place = np.array([state, state // len(leaving) - 1, state % len(leaving)])
    while True:
        yield _walk(rng, place, 1 / leaving, firsts, targets.copy(), cumulative, size)


@kernel()
def _walk(
    rng: np.random.Generator,
    place: Indices,
    means: Array,
    firsts: Indices,
    targets: Indices,
    cumulative: Array,
    size: int,
) -> tuple[Array, Indices]:
    """Return the gaps and states of the next `size` customers.

    `place` holds the state, the customers still to come in the arrival batch, and the phase, and is
    updated. Phase i lasts means[i] on average, and its possible moves are the entries of `targets`
    and `cumulative` from firsts[i] up to firsts[i + 1].
    """
    gaps, states = np.zeros(size), np.empty(size, np.int64)
    state, to_come, phase = place
    for i in range(size):
        states[i] = state
        state = WITHIN_ARRIVAL_BATCH
        to_come -= 1
        while to_come < 0:
            gaps[i] += means[phase] * rng.standard_exponential()
            u, j = rng.random(), firsts[phase]
            while j < firsts[phase + 1] - 1 and u >= cumulative[j]:
                j += 1
            state = targets[j]
            to_come, phase = state // len(means) - 1, state % len(means)
    place[0], place[1], place[2] = state, to_come, phase
    return gaps, states


def events_per_arrival(arrivals: Arrivals) -> float:
    """Return how many arrivals and changes of phase are drawn for each customer.

    If they are too many to simulate, `Unsupported` is raised.
    """
    if arrivals.is_renewal:
        return 1.0
    assert arrivals.matrices is not None
    events = float(arrivals.phase_law @ -np.diag(arrivals.matrices[0])) / arrivals.rate
    if events > MOST_EVENTS:
        raise Unsupported(
            f"The phase changes {events:.2g} times for each arrival, and no engine follows more "
            f"than {MOST_EVENTS:,}. Merge the phases that alternate so fast."
        )
    return events


def commonest_state(arrivals: Arrivals) -> int:
    """Return the state, as `gaps_and_states` numbers them, in which most arrivals occur."""
    table = arrivals.matrices
    assert table is not None
    return len(table[0]) + int(np.argmax(arrivals.phase_law @ table[1:]))
