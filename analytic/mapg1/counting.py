"""The compiled loop that counts Markovian arrivals during a service, for `departures`."""

import numpy as np

from ...models.arguments import Array, Whole
from ...models.jit import kernel

SMALL = 1e-240  # Smaller probabilities are dropped.


@kernel()
def count_arrivals(
    steps: Array,
    sizes: Whole,
    entering: Array,
    onward: Array,
    probabilities: Array,
    more: Array,
    errors: Array,
    stop: int,
    each_level: float,
    allowed: float,
) -> tuple[Array, Array, Array, Array, Array, float, float]:
    """Follow the number of arrivals so far, while it is below `stop`, over the clock's events.

    At one event, steps[k] brings k arrivals, for each k in `sizes`. `entering` leads from the last
    numbers into the three copies of the phase, and `onward` moves within those copies. A service
    has n events with probabilities[n], and more than n with more[n] ± errors[n]. One level costs
    `each_level` seconds, and the loop gives up once its work passes `allowed`.

    The results are, in order:

    - the A_k;
    - the three copies at the end of a service, and after the last event;
    - the mean numbers of events met at each number of arrivals, and their errors;
    - the probability of being below `stop` after the last event;
    - the work in seconds.
    """
    size = steps.shape[1]
    now, blocks = np.zeros((stop, size, size)), np.zeros((stop, size, size))
    beyond, far = np.zeros((size, 3 * size)), np.zeros((size, 3 * size))
    times, noise = np.zeros(stop + 1), np.zeros(stop + 1)
    now[0] = np.eye(size)
    low = high = 0
    seconds = 0.0
    for n in range(len(more)):
        before = now[low : high + 1].copy()
        now[low : high + 1] = 0
        for k in range(low, high + 1):
            total = 0.0
            for i in range(size):
                for j in range(size):
                    here = before[k - low, i, j]
                    before[k - low, i, j] = here if here > SMALL else 0.0  # Denormals are slow.
                    blocks[k, i, j] += probabilities[n] * here
                    total += here / size
            times[k] += more[n] * total
            noise[k] += errors[n] * total
        far += probabilities[n] * beyond
        passed = beyond[:, size : 2 * size].sum() / size
        times[stop] += more[n] * passed
        noise[stop] += errors[n] * passed
        beyond = beyond @ onward
        for k in range(max(low, stop - len(entering)), high + 1):
            beyond += before[k - low] @ entering[stop - 1 - k]
            seconds += 3e-7
        for batch_size in sizes:
            moved = before.reshape(-1, size) @ steps[batch_size]
            for k in range(low, min(high + 1, stop - batch_size)):
                for i in range(size):
                    for j in range(size):
                        now[k + batch_size, i, j] += moved[(k - low) * size + i, j]
        high = min(high + sizes[-1], stop - 1)
        while low < high and now[low].max() < SMALL:
            now[low] = 0
            low += 1
        while high > low and now[high].max() < SMALL:
            now[high] = 0
            high -= 1
        seconds += 2e-7 * len(sizes) + (high - low + 1) * each_level
        if seconds > allowed:
            break
    return blocks, far, beyond, times, noise, now.sum(), seconds
