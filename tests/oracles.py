"""Answers at high precision, by formulas that share nothing with the solvers."""

from collections import Counter
from itertools import count, product

import mpmath as mp
import numpy as np
from scipy.linalg import expm
from scipy.signal import fftconvolve
from scipy.stats import poisson


def discrete_wait_tail(rate, samples, x, derivative=False):
    """M/G/1 with equally likely service times: Erlang's alternating sum, generalised."""
    with mp.workdps(150 + int(3 * rate * x) + 300 * (x > 20 * max(samples))):
        # Customers who need no service change nobody's wait.
        x, points = mp.mpf(x), [mp.mpf(s) for s in samples if s]
        lam = mp.mpf(rate) * len(points) / len(samples)
        sums, total = {mp.mpf(0): mp.mpf(1)}, 0
        for n in count():
            following = Counter()
            for s, probability in sums.items():
                z = lam * (x - s)
                term = (-z) ** n / mp.factorial(n)
                if derivative:
                    term = lam * (term - ((-z) ** (n - 1) / mp.factorial(n - 1) if n else 0))
                total += probability * term * mp.exp(z)
                for point in points:
                    if s + point <= x:
                        following[s + point] += probability / len(points)
            if not (sums := following):
                break
        total *= 1 - lam * sum(points) / len(points)
        return total if derivative else 1 - total


def uniform_wait_tail(rate, low, high, x):
    """M/U/1, from the expansion of the transform in powers of exp(-s)."""
    with mp.workdps(120):
        lam, a, b, x = map(mp.mpf, (rate, low, high, x))
        total = 0
        for n in range(int(x / a) + 1 if a else 200):
            for j in range(n + 1):
                if (t := x - (n - j) * a - j * b) >= 0:
                    inverse = t ** (2 * n) / mp.factorial(2 * n)
                    inverse *= mp.hyp1f1(n + 1, 2 * n + 1, lam * t)
                    total += (-lam / (b - a)) ** n * mp.binomial(n, j) * (-1) ** j * inverse
        return 1 - (1 - lam * (a + b) / 2) * total


def inverted(rate, mean, transform, x, what="wait tail", digits=50):
    """M/G/1 by inverting the Pollaczek-Khinchine transform. For smooth service times only."""

    def function(s):
        own, lam = transform(s), mp.mpf(rate)
        idle = 1 - lam * mean()
        waiting = idle * s / (s - lam * (1 - own))
        return {
            "wait tail": (1 - waiting) / s,
            "wait density": waiting - idle,
            "sojourn tail": (1 - waiting * own) / s,
            "sojourn cdf": waiting * own / s,
            "sojourn density": waiting * own,
        }[what]

    with mp.workdps(digits):
        return mp.invertlaplace(function, x, method="cohen")


def lomax(shape, scale):
    """The mean and the transform of a Lomax time, in the form that `inverted` takes."""

    def transform(s):
        return shape * mp.exp(s * scale) * mp.expint(mp.mpf(shape) + 1, s * scale)

    return lambda: mp.mpf(scale) / (mp.mpf(shape) - 1), transform


def gamma(shape, rate):
    """The mean and the transform of a gamma time, in the form that `inverted` takes."""
    return lambda: mp.mpf(shape) / rate, lambda s: (1 + s / rate) ** -mp.mpf(shape)


def root_weibull(scale):
    """The mean and transform of a Weibull time of shape 1/2: scale times a squared exponential."""

    def transform(s):
        z = 1 / (2 * mp.sqrt(s * scale))
        return mp.sqrt(mp.pi) * z * mp.exp(z * z) * mp.erfc(z)

    return lambda: 2 * mp.mpf(scale), transform


def abate_whitt(kappa):
    """The mean and the transform of Abate and Whitt's heavy-tailed time."""
    return lambda: 1 / mp.mpf(kappa), lambda s: 1 - s / ((kappa + mp.sqrt(s)) * (1 + mp.sqrt(s)))


def hyperexponential(probs, rates):
    """The mean and the transform of a mixture of exponential times."""

    def parts():
        return [(p / mp.fsum(probs), mp.mpf(r)) for p, r in zip(probs, rates, strict=True)]

    return lambda: sum(p / r for p, r in parts()), lambda s: sum(
        p * r / (r + s) for p, r in parts()
    )


def number_in_system(rate, mean, transform, size, digits=150):
    """M/G/1 probabilities by the textbook forward recursion, which needs many digits."""
    with mp.workdps(digits):
        lam, points = mp.mpf(rate), 8 * size
        # The coefficients of the arrivals' generating function, from a small circle.
        radius = mp.mpf(10) ** (-digits / points / 2)
        circle = [radius * mp.expjpi(mp.mpf(2 * j) / points) for j in range(points)]
        values = [transform(lam * (1 - z)) for z in circle]
        a = [
            mp.fsum(v / z**k for v, z in zip(values, circle, strict=True)).real / points
            for k in range(size)
        ]
        p = [1 - lam * mean()]
        for j in range(size - 1):
            arrive = p[0] * a[j] + mp.fsum(p[i] * a[j - i + 1] for i in range(1, j + 1))
            p.append((p[j] - arrive) / a[0])
        return p


def lattice_queue(rate, samples, step, x):
    """M/G/1 for many samples that are multiples of `step`: Erlang's sum again, with the pmfs of
    the sums of services found by FFT. In doubles, so good to about 1e-15·exp(2·rate·x).

    Returns the tail and the density of the wait, then of the sojourn.
    """
    size = int(x / step) + 1
    one = np.bincount(np.rint(samples / step).astype(int), minlength=size)[:size] / len(samples)
    z = rate * (x - step * np.arange(size))
    sums, term, earlier, totals = np.eye(1, size)[0], np.exp(z), 0, np.zeros(4)
    for n in range(1, 40):
        following, slope = fftconvolve(sums, one)[:size], rate * (term - earlier)
        totals += [sums @ term, sums @ slope, following @ term, following @ slope]
        sums, earlier, term = following, term, term * -z / n
    totals *= 1 - rate * samples.mean()
    return 1 - totals[0], totals[1], 1 - totals[2], totals[3]


def phase_queue(rate, initial, generator, capacity, x):
    """M/PH/1/K as a Markov chain on (customers, phase): the pmf of the number in system, and
    the tails at x of the wait, the sojourn and the workload."""
    start, within = np.array(initial, float), np.array(generator, float)
    m, restart = len(start), np.outer(-within.sum(axis=1), start)
    draining = np.kron(np.eye(capacity), within) + np.kron(np.eye(capacity, k=-1), restart)
    rates = np.zeros((capacity * m + 1,) * 2)
    rates[1:, 1:] = draining + rate * np.kron(np.eye(capacity, k=1), np.eye(m))
    rates[0, 1 : m + 1], rates[1 : m + 1, 0] = rate * start, -within.sum(axis=1)
    p = stationary(rates)
    admitted = p[:-m] / p[:-m].sum()
    waiting = np.concatenate([admitted[1:], np.zeros(m)])
    staying = np.concatenate([admitted[0] * start, admitted[1:]])
    alive = np.array([expm(draining * y).sum(axis=1) for y in x])
    present = np.append(p[0], p[1:].reshape(-1, m).sum(axis=1))
    return present, alive @ waiting, alive @ staying, alive @ p[1:]


def stationary(rates):
    """The stationary distribution of a chain with these rates off the diagonal, at 60 digits."""
    with mp.workdps(60):
        balance = mp.matrix(np.asarray(rates).T.tolist())
        for i in range(balance.rows):
            balance[i, i] -= mp.fsum(balance[:, i])
        balance[0, :] = mp.ones(1, balance.rows)
        return np.array(list(mp.lu_solve(balance, mp.eye(balance.rows)[:, 0])), float)


def finite_discrete_wait_tail(rate, samples, capacity, x):
    """M/G/1/K with equally likely service times. The i-th arrival of a service that began with j
    present waits for the rest of that service, and for j + i - 2 whole ones."""

    def at_least(i, time):
        return np.mean([poisson.sf(i - 1, rate * max(s - time, 0)) for s in samples])

    moves = np.zeros((capacity, capacity))
    for n in range(capacity):
        for left in range(first := max(n, 1) - 1, capacity):
            beyond = at_least(left - first + 1, 0) * (left < capacity - 1)
            moves[n, left] = at_least(left - first, 0) - beyond
    total = 0
    for n, probability in enumerate(stationary(moves)):
        for i in range(1, capacity - max(n, 1) + 1):
            for others in product(samples, repeat=(whole := max(n, 1) + i - 2)):
                total += probability * at_least(i, max(x - sum(others), 0)) / len(samples) ** whole
    return total


def geometric_ratio(transform, rate):
    """σ of GI/M/1, for the transform of the gaps and the service rate."""
    with mp.workdps(60):
        low, high = mp.mpf(10) ** -25, mp.mpf(1)
        for _ in range(170):
            gap = (low + high) / 2
            low, high = (gap, high) if 1 - transform(rate * gap) > gap else (low, gap)
        return transform(rate * low), low
