"""The exponential rates with which Starreveld, Bekker and Mandjes approximate a fixed time."""

from .. import arguments
from ..errors import InvalidInput


def perturbed_rates(n: int, t: float, step: float = 0.01) -> list[float]:
    """Distinct rates for n exponential times whose sum approximates the fixed time t.

    Use it to reproduce the tables of Starreveld, Bekker and Mandjes, whose formulas need distinct
    rates. For your own questions, `workload.at(t)` is exact.

    Parameters
    ----------
    n : int
        The number of exponential times, from 1 to 200.
    t : float
        The positive time to approximate.
    step : float, default 0.01
        The spacing of the means, as a fraction of t/n; the notes give the formula. It must leave
        every mean positive, so the default allows an n of up to 99.

    Returns
    -------
    list of float
        The n rates, for `Hypoexponential` or `JointLST`.

    Notes
    -----
    Mean i, counted from 1, is (t/n)·(1 + a_i), where a_i = step·i in the first half and -step·i in
    the second. For odd n, an a of 0 is put between the halves and is not counted. The a_i do not
    sum to 0, so the total mean falls short of t, as it does in the paper's tables. For even n it is
    t·(1 - step·n/4).

    References
    ----------
    Starreveld, Bekker and Mandjes, "Transient analysis of one-sided Lévy-driven queues", (4.1).

    Examples
    --------
    >>> from queuecheck import perturbed_rates
    >>> [round(1 / rate, 9) for rate in perturbed_rates(5, 5)]
    [1.01, 1.02, 1.0, 0.97, 0.96]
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
    middle = [0] if n % 2 else []
    shifts = [*range(1, half + 1), *middle, *range(-half - 1, -2 * half - 1, -1)]
    return [n / (t * (1 + step * shift)) for shift in shifts]
