"""The pause of a server between emptying the system and serving again: vacations, then a setup."""

import math
from functools import cached_property

import numpy as np

from ....models import Distribution
from ...numerics.bounded import Bounded
from .times import ZERO, Given, Residual, Time, added, one_of

_CIRCLE = np.exp(2j * np.pi * (np.arange(48) + 0.5) / 48)
_MOST_TERMS = 6


class Pause:
    """The pause before each spell of service, with arrivals at the total rate `rate`.

    Attributes
    ----------
    vacation, setup : Time
        One vacation and the setup. Either is `ZERO` if the queue has none.
    before_setup : Bounded
        The mean time from emptying the system until the setup, or else the service, begins.
    length : Bounded
        The mean length of the whole pause.
    """

    def __init__(
        self, vacation: Distribution | None, setup: Distribution | None, rate: Bounded
    ) -> None:
        self.rate = rate
        self.vacation = ZERO if vacation is None else Given(vacation)
        self.setup = ZERO if setup is None else Given(setup)
        self.rest_of_vacation = ZERO if vacation is None else Residual(vacation)
        self.rest_of_setup = ZERO if setup is None else Residual(setup)
        # Vacations repeat until one of them has an arrival.
        self.before_setup = 1 / (rate * self.rest_of_vacation.transform(Bounded.join([rate]))[0])
        self.length = self.before_setup + self.setup.mean()

    def remaining(self) -> Time:
        """Return how long the pause goes on for a customer who arrives at a random moment of it.

        This is the extra wait in the decompositions of Fuhrmann and Cooper, and of Welch.
        """
        early = added(self.rest_of_vacation, self.setup)
        if self.setup is ZERO:
            return early
        return one_of([(self.before_setup, early), (self.setup.mean(), self.rest_of_setup)])

    def after_first_arrival(self) -> Time:
        """Return how long the pause goes on for the first customer who arrives during it."""
        if self.vacation is ZERO:
            return self.setup
        return added(_AfterFirstArrival(self.vacation, self.rate), self.setup)


class _AfterFirstArrival(Time):
    """What remains of a vacation V at its first arrival, given that it has one.

    If τ is the transform of V's tail, that of this time's tail is (τ(s) - τ(λ))/((λ - s)·τ(λ)).
    """

    def __init__(self, vacation: Time, rate: Bounded) -> None:
        self.vacation, self.rate = vacation, rate
        self.inputs, self.tail_index = vacation.inputs, vacation.tail_index
        self.at_rate = vacation.tail_transform(Bounded.join([rate]))[0]

    def series(self, order: int) -> Bounded:
        """Use a recursion, or where that cancels for lack of arrivals, a series in their rate."""
        chance = self.rate * self.at_rate
        is_short = float(self.rate.value * self.vacation.mean().value) < 0.1
        last = min(order + _MOST_TERMS, 100) if is_short else order
        if last >= self.tail_index:
            last = math.ceil(self.tail_index) - 1
        whole = self.vacation.series(last)
        terms = [chance]
        for n in range(1, order + 1):
            term = whole[n] - terms[-1] / self.rate
            if n < last:
                # The partial sums of this alternating series lie on either side of its value.
                parts = whole[n + 1 :] * self.rate ** np.arange(1, last - n + 1)
                partial = parts[:-1].dot((-1.0) ** np.arange(len(parts) - 1))
                term = term.or_better(partial + Bounded(0, parts.value[-1] + parts.error[-1]))
            terms.append(term)
        return Bounded.join([1, Bounded.join(terms)[1:] / chance])

    def _quotient(self, s: Bounded) -> Bounded:
        """Return the tail's transform by its formula, which cancels near s = λ."""
        return (self.vacation.tail_transform(s) - self.at_rate) / (self.rate - s) / self.at_rate

    def tail_transform(self, s: Bounded) -> Bounded:
        """Near s = λ, average the formula over a circle, as an analytic function allows."""
        found = self._quotient(s)
        rate = float(self.rate.value)
        for place in np.flatnonzero(np.abs(s.value - rate) < rate / 50):
            around = self._quotient(s[place] + _CIRCLE * (rate / 4))
            average = around.dot(np.full(len(_CIRCLE), 1 / len(_CIRCLE)))
            found[place] = average if np.iscomplexobj(s.value) else average.real
        return found

    def transform(self, s: Bounded) -> Bounded:
        return 1 - s * self.tail_transform(s)

    def density_at_zero(self) -> Bounded:
        no_arrival = self.vacation.transform(Bounded.join([self.rate]))[0]
        return (no_arrival - self.vacation.at_zero()) / self.at_rate

    @cached_property
    def abscissa(self) -> float:
        return self.vacation.abscissa
