"""The rates with which Starreveld, Bekker and Mandjes stand in for a fixed time."""

from .. import arguments
from ..errors import InvalidInput


def perturbed_rates(n: int, t: float, step: float = 0.01) -> list[float]:
    """Distinct rates of n exponential times that add up to about t: their scheme (4.1).

    1/q_i = (t/n)·(1 + a_i), where a_i = step·i in the first half and -step·i after it. For odd n
    a 0 comes in the middle, and the count goes on after it. The a_i do not sum to 0, so the mean
    falls a little short of t; these are the rates behind the paper's tables.
    """
    n = arguments.whole("perturbed_rates' n", n, 1, 200)
    t = arguments.positive("perturbed_rates' t", t)
    step = arguments.within("perturbed_rates' step", step, 0, 1)
    half = n // 2
    if step * 2 * half >= 1:
        raise InvalidInput(
            f"perturbed_rates' step is {step:g}, which leaves one of {n} times no positive mean. "
            f"Give a step below {1 / (2 * half):g}."
        )
    shifts = [*range(1, half + 1), *[0] * (n % 2), *range(-half - 1, -2 * half - 1, -1)]
    return [n / (t * (1 + step * shift)) for shift in shifts]
