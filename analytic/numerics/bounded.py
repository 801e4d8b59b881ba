"""Numbers that carry a bound on their error through arithmetic."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...models.arguments import Array
from ...models.piecewise import EPS
from ..budget import charge


class Bounded:
    """An array of values, each within `error` of the truth.

    The constructor adds `relative` times the size of each value to its absolute `error`. Arithmetic
    carries the errors along and adds its own rounding. Plain numbers count as exact, so adding
    `Bounded(0, e)` only widens an error by e.

    Values may be complex, but are meant to be finite: callers deal with infinite moments before
    they compute. Each new instance is charged to the budget, which accounts for most of the
    solvers' plain loops.
    """

    __slots__ = ("error", "value")
    __array_ufunc__ = None  # This makes NumPy leave `array * bounded` to `__rmul__`.

    def __init__(self, value: Any, error: Any = 0.0, relative: Any = None) -> None:
        self.value: Any = np.asarray(value)
        if self.value.dtype.kind != "c":
            self.value = self.value.astype(float, copy=False)
        own = np.zeros(self.value.shape) if relative is None else relative * np.abs(self.value)
        self.error: Array = own + error
        charge(1.2e-5 + 8e-9 * self.value.size)

    @classmethod
    def of(cls, number: Any) -> "Bounded":
        """Return a `Bounded` as it is, or wrap a plain number as an exact one."""
        return number if isinstance(number, Bounded) else cls(number)

    @classmethod
    def join(cls, parts: Iterable[Any]) -> "Bounded":
        """Concatenate numbers and arrays into one array."""
        pieces = [cls.of(part) for part in parts]
        return cls(np.hstack([p.value for p in pieces]), np.hstack([p.error for p in pieces]))

    @classmethod
    def where(cls, condition: Any, yes: Any, no: Any) -> "Bounded":
        """Take values and errors from `yes` where the condition holds, and else from `no`."""
        yes, no = cls.of(yes), cls.of(no)
        return cls(
            np.where(condition, yes.value, no.value), np.where(condition, yes.error, no.error)
        )

    def __repr__(self) -> str:
        return f"Bounded({self.value}, {self.error})"

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Bounded":
        return Bounded(self.value[index], self.error[index])

    def __setitem__(self, index: Any, part: "Bounded") -> None:
        self.value[index], self.error[index] = part.value, part.error

    @property
    def relative(self) -> Array:
        """The error divided by the size of the value."""
        return self.error / np.maximum(np.abs(self.value), 1e-300)

    def __neg__(self) -> "Bounded":
        return Bounded(-self.value, self.error)

    def __add__(self, other: Any) -> "Bounded":
        other = Bounded.of(other)
        return Bounded(self.value + other.value, self.error + other.error, EPS / 2)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Bounded":
        return self + -Bounded.of(other)

    def __rsub__(self, other: Any) -> "Bounded":
        return -self + other

    def __mul__(self, other: Any) -> "Bounded":
        other = Bounded.of(other)
        error = self.error * (np.abs(other.value) + other.error) + np.abs(self.value) * other.error
        return Bounded(self.value * other.value, error, EPS / 2)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Bounded":
        other = Bounded.of(other)
        value = self.value / other.value
        least = np.abs(other.value) - other.error
        spread = (self.error + np.abs(value) * other.error) / np.where(least > 0, least, 1)
        return Bounded(value, np.where(least > 0, spread, np.inf), EPS / 2)

    def __rtruediv__(self, other: Any) -> "Bounded":
        return Bounded.of(other) / self

    def __pow__(self, exponent: Any) -> "Bounded":
        """Raise a base of 0 or more to exact exponents of 0 or more."""
        value = self.value**exponent
        return Bounded(value, (self.value + self.error) ** exponent - value, 2 * EPS)

    def exp(self) -> "Bounded":
        """Return e^x, with the most that the error in x can move it."""
        value = np.exp(self.value)
        return Bounded(value, np.exp(self.value.real + self.error) * -np.expm1(-self.error), EPS)

    def expm1(self) -> "Bounded":
        """Return e^x - 1, which stays accurate for small x."""
        growth = np.exp(self.value.real + self.error) * -np.expm1(-self.error)
        return Bounded(np.expm1(self.value), growth, EPS)

    @property
    def real(self) -> "Bounded":
        """The real part, which keeps the whole error."""
        return Bounded(self.value.real, self.error)

    def conj(self) -> "Bounded":
        """Return the complex conjugate, with the same error."""
        return Bounded(self.value.conj(), self.error)

    def dot(self, weights: Any) -> "Bounded":
        """Return the weighted sum over the last axis, for exact weights."""
        noise = (self.error + 2 * EPS * np.abs(self.value)) * np.abs(weights)
        return Bounded(np.sum(self.value * weights, axis=-1), np.sum(noise, axis=-1))

    def or_better(self, other: "Bounded") -> "Bounded":
        """Take, at each place, whichever of two results for one thing has the smaller error."""
        return Bounded.where((other.error < self.error) | np.isnan(self.error), other, self)

    def sum(self) -> "Bounded":
        """Add up all the entries, allowing for the rounding of a pairwise summation."""
        rounding = EPS * np.log2(1 + self.value.size) * np.abs(self.value).sum()
        return Bounded(self.value.sum(), self.error.sum() + rounding)

    def cumsum(self) -> "Bounded":
        """Return each entry plus all earlier ones."""
        # Rounding errors add up like a random walk.
        rounding = EPS * np.sqrt(np.arange(len(self))) * np.cumsum(np.abs(self.value))
        return Bounded(np.cumsum(self.value), np.cumsum(self.error) + rounding)

    def convolve(self, other: "Bounded") -> "Bounded":
        """Return the coefficients of the product of two polynomials."""
        size = len(self) + len(other) - 1
        a, b = (
            x[: np.flatnonzero(np.abs(x.value) > 1e-300).max(initial=0) + 1] for x in (self, other)
        )
        charge(6e-10 * len(a) * len(b))
        error = np.convolve(a.error, np.abs(b.value) + b.error)
        error += np.convolve(np.abs(a.value), b.error + 8 * EPS * np.abs(b.value))
        padding = (0, size - len(error))
        return Bounded(np.pad(np.convolve(a.value, b.value), padding), np.pad(error, padding))

    def sums_from(self) -> "Bounded":
        """Return each entry plus all later ones."""
        return self[::-1].cumsum()[::-1]


def recurrence(first: Bounded, factor: Bounded, terms: Bounded) -> Bounded:
    """Return the sequence y with y[0] = first and y[i+1] = factor·y[i] + terms[i]."""
    from scipy.signal import lfilter

    given = Bounded.join([first, terms])
    value = np.asarray(lfilter([1], [1, -float(factor.value)], given.value))
    size = np.abs(value)
    growth = float(np.abs(factor.value) + factor.error)
    fresh = given.error + EPS * size + (factor.error + EPS * growth) * np.append(0, size[:-1])
    return Bounded(value, lfilter([1], [1, -growth], fresh))


def pointwise(function: Callable[[float], Bounded], points: Array) -> Bounded:
    """Apply a function of one number to each of the points, and join the results."""
    return Bounded.join(function(point) for point in points.tolist())
