"""Transient Lévy queues by formulas that invert no transform."""

from itertools import pairwise

import mpmath as mp
import numpy as np

from queuecheck import models as m


class Ballot:
    """Seal's and Kendall's integrals over time, for jumps A with an explicit distribution."""

    def __init__(self, jumps, drain, start, t):
        self.jumps = jumps
        self.c, self.x, self.t = map(mp.mpf, (drain, start, t))

    def _gammas(self, s):
        """A_s as a mixture of gammas: the weights and shapes, the rate, and the atom at 0."""
        if isinstance(self.jumps, m.GammaProcess):
            return [(1, self.jumps.shape * s)], self.jumps.rate, 0
        mean, sizes = self.jumps.rate * s, self.jumps.jumps
        counts = range(1, int(mean + 9 * mp.sqrt(mean)) + 25)
        terms = [(mp.exp(-mean) * mean**n / mp.factorial(n), n * sizes.shape) for n in counts]
        return terms, sizes.rate, mp.exp(-mean)

    def _normal_parts(self, s, z):
        """The two terms of an inverse Gaussian A_s, whose cdf at z is Φ(first) + second."""
        mean, shape = self.jumps.mean * s, self.jumps.shape * s * s
        root = mp.sqrt(shape / z)
        return root * (z / mean - 1), mp.exp(2 * shape / mean) * mp.ncdf(-root * (z / mean + 1))

    def density(self, s, z):
        """The density of A_s at z."""
        if isinstance(self.jumps, m.InverseGaussianProcess):
            return mp.npdf(self._normal_parts(s, z)[0]) * s * mp.sqrt(self.jumps.shape / z**3)
        terms, rate, _ = self._gammas(s)
        return sum(w * (rate * z) ** a * mp.rgamma(a) for w, a in terms) * mp.exp(-rate * z) / z

    def above(self, s, z):
        """P(A_s > z)."""
        if z < 0 or s <= 0:
            return mp.mpf(z < 0)
        if isinstance(self.jumps, m.InverseGaussianProcess):
            near, far = self._normal_parts(s, z) if z else (-mp.inf, 0)
            return mp.ncdf(-near) - far
        terms, rate, _ = self._gammas(s)
        return sum(w * mp.gammainc(a, rate * z, regularized=True) for w, a in terms)

    def pushing(self, s):
        """E[(cs - A_s)/s; A_s ≤ cs - x], the rate at which reflection adds to the workload."""
        if (z := self.c * s - self.x) <= 0:
            return mp.mpf(0)
        if isinstance(self.jumps, m.InverseGaussianProcess):
            near, far = self._normal_parts(s, z)
            return self.c * (mp.ncdf(near) + far) - self.jumps.mean * (mp.ncdf(near) - far)
        terms, rate, atom = self._gammas(s)
        total = self.c * atom
        for w, a in terms:
            below = mp.gammainc(a, 0, rate * z, regularized=True)
            edge = (rate * z) ** a * mp.exp(-rate * z) * mp.rgamma(a)
            total += w * (self.c * below - (a * below - edge) / (rate * s))
        return total

    def _integral(self, function, first):
        """The integral of a function of time from `first` to t."""
        if first >= self.t:
            return 0
        # The quadrature's tolerance is absolute, so a small integrand is scaled up.
        points = mp.linspace(first, self.t, 5)
        size = max(abs(function((a + b) / 2)) for a, b in pairwise(points))
        return mp.quad(lambda s: function(s) / size, points[::2]) * size

    def mean(self):
        """E[Q_t] for the net input A - ct."""
        free = self.x + (self.jumps.mean - self.c) * self.t
        return free + self._integral(self.pushing, self.x / self.c)

    def transform(self, a):
        """E[e^{-a·Q_t}] for the net input A - ct."""
        phi = self.c * a + self.jumps.exponent(np.array([a + 0j]))[0][0].real
        pushed = self._integral(lambda s: mp.exp(-phi * s) * self.pushing(s), self.x / self.c)
        return mp.exp(phi * self.t) * (mp.exp(-a * self.x) - a * pushed)

    def tail(self, y):
        """P(Q_t > y) for the net input A - ct, by Seal's formula."""

        def crossing(s):
            late = self.t - s
            return late > 0 and self.pushing(s) * self.density(late, y + self.c * late)

        free = self.above(self.t, y - self.x + self.c * self.t)
        return free + self._integral(crossing, self.x / self.c)

    def mirrored_tail(self, y):
        """P(Q_t > y) for the net input ct - A, by Kendall's identity."""
        c, t, x, y = self.c, self.t, self.x, mp.mpf(y)

        def falls(s):
            return self.above(t - s, x + c * (t - s))

        def passing(s):
            return c * s > y and y / s * self.density(s, c * s - y) * falls(s)

        with mp.extradps(60):
            free = 1 - self.above(t, x - y + c * t)
        if isinstance(self.jumps, m.CompoundPoisson) and y < c * t:
            free += mp.exp(-self.jumps.rate * y / c) * falls(y / c)
        return free + self._integral(passing, y / c)


def brownian_tail(drift, variance, start, t, y):
    """P(Q_t > y) for Brownian input, by the reflection principle."""
    spread, end = mp.sqrt(variance * t), start + drift * mp.mpf(t)
    return mp.ncdf((end - y) / spread) + mp.exp(2 * drift * y / variance) * mp.ncdf(
        -(end + y) / spread
    )


def brownian_density_after(drift, variance, start, rates, y):
    """Theorem 2.2 with its closed-form scale functions, and partial fractions over the rates."""
    d, v, x, y = map(mp.mpf, (drift, variance, start, y))

    def after(q):
        root = mp.sqrt(d * d + 2 * v * q)
        up, down = (root - d) / v, (-root - d) / v
        w = (mp.exp(up * (x - y)) - mp.exp(down * (x - y))) / root if x > y else 0
        z = 1 + q * (mp.expm1(up * x) / up - mp.expm1(down * x) / down) / root
        return up * mp.exp(-up * y) * z - q * w

    rates = [mp.mpf(q) for q in rates]
    return sum(after(q) * mp.fprod(r / (r - q) for r in rates if r != q) for q in rates)
