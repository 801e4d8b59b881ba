"""Answers at high precision, by routes that share nothing with the solvers."""

from collections import Counter
from itertools import count

import mpmath as mp


def discrete_wait_tail(rate, samples, x, derivative=False):
    """M/G/1 with equally likely service times: Erlang's alternating sum, generalised."""
    with mp.workdps(60 + int(3 * rate * x) + 300 * (x > 20 * max(samples))):
        lam, x, points = mp.mpf(rate), mp.mpf(x), [mp.mpf(s) for s in samples]
        sums, total = {mp.mpf(0): mp.mpf(1)}, 0
        for n in count():
            following = Counter()
            for s, chance in sums.items():
                z = lam * (x - s)
                term = (-z) ** n / mp.factorial(n)
                if derivative:
                    term = lam * (term - ((-z) ** (n - 1) / mp.factorial(n - 1) if n else 0))
                total += chance * term * mp.exp(z)
                for point in points:
                    if s + point <= x:
                        following[s + point] += chance / len(points)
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
    """M/G/1 by inverting the Pollaczek-Khinchine transform. For smooth service laws only."""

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
    def transform(s):
        return shape * mp.exp(s * scale) * mp.expint(mp.mpf(shape) + 1, s * scale)

    return lambda: mp.mpf(scale) / (mp.mpf(shape) - 1), transform


def gamma(shape, rate):
    return lambda: mp.mpf(shape) / rate, lambda s: (1 + s / rate) ** -mp.mpf(shape)


def root_weibull(scale):
    """Shape 1/2, which is scale times the square of an exponential time."""

    def transform(s):
        z = 1 / (2 * mp.sqrt(s * scale))
        return mp.sqrt(mp.pi) * z * mp.exp(z * z) * mp.erfc(z)

    return lambda: 2 * mp.mpf(scale), transform


def abate_whitt(kappa):
    return lambda: 1 / mp.mpf(kappa), lambda s: 1 - s / ((kappa + mp.sqrt(s)) * (1 + mp.sqrt(s)))


def hyperexponential(probs, rates):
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
