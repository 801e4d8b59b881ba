"""What follows from the time spent with n customers present, and the departures that leave n."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....models import (
    Unsupported,
    abandoned,
    blocked,
    busy,
    busy_period,
    in_queue,
    in_system,
    left_behind,
    served,
    sojourn,
    throughput,
    utilisation,
    wait,
    workload,
)
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...counts import Counts
from ...markovian.erlang_mixture import ErlangMixture
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from ..derived import MeanOnly, Utilisation
from .rates import Rates


@dataclass(frozen=True)
class Census:
    """The steady state of a station's number of customers.

    In a long stretch of time, n customers are present for the time `times[n]`, and `completions[n]`
    and `abandonments[n]` departures leave n behind. Past the ends of the lists, the terms fall
    geometrically, each by the share `fall` of the one before.
    """

    rates: Rates
    times: Bounded
    completions: Bounded
    abandonments: Bounded
    fall: Bounded | float = 1.0

    @classmethod
    def from_departures(
        cls, rates: Rates, completions: Bounded, abandonments: Bounded, fall: Bounded | float = 1.0
    ) -> "Census":
        """Return the census of servers whose rate of completions depends only on the count."""
        serving = rates.serving(np.arange(1, len(completions) + 1))
        occupied = completions / Bounded(serving, relative=rates.service.relative + EPS)
        empty = completions[0] * rates.gap / rates.sources(0)
        return cls(rates, Bounded.join([empty, occupied]), completions, abandonments, fall)

    def _total(self, terms: Bounded) -> Bounded:
        """Add up a list, with its geometric continuation."""
        return terms[:-1].sum() + terms[-1] / self.fall

    def _counts(self, weights: Bounded) -> Counts:
        """Return the distribution with these weights, and their geometric continuation."""
        return Counts(weights, 1 - self.fall, self.fall)

    @cached_property
    def present(self) -> Counts:
        """The number in the system."""
        return self._counts(self.times)

    @cached_property
    def at_work(self) -> Counts:
        """The number of busy servers."""
        servers = self.rates.servers
        return Counts(Bounded.join([self.times[:servers], self._total(self.times[servers:])]))

    @cached_property
    def admission_rate(self) -> Bounded:
        """The number of customers who are admitted in a unit of time."""
        admitted = self._total(self.completions) + self._total(self.abandonments)
        return admitted / self._total(self.times)

    def _fate(self, fate: Observable) -> Counts:
        """Return the distribution of whether an arrival meets this fate."""
        rates = self.rates
        numbers = {
            served.name: self._total(self.completions),
            abandoned.name: self._total(self.abandonments),
            blocked.name: Bounded(0),
        }
        if rates.can_block and len(self.times) > rates.most:
            numbers[blocked.name] = self.times[-1] * rates.sources(rates.most) / rates.gap
        chosen = numbers.pop(fate.name)
        return Counts.bernoulli(Bounded.join(numbers.values()).sum(), chosen)

    def _left_behind(self, fate: Observable | None) -> Counts:
        """Return the distribution of the number that a departure with this fate leaves."""
        if fate is None:
            return self._counts(self.completions + self.abandonments)
        if fate is served:
            return self._counts(self.completions)
        require_a_chance(self.abandonments.sum() / self.completions.sum())
        return self._counts(self.abandonments)

    def _mean_time(self, observable: Observable) -> MeanOnly:
        """Return the mean wait or sojourn, by Little's law."""
        if observable.fate is not None and self.rates.patience is not None:
            raise Unsupported()
        count = self.present
        if observable.plain is wait:
            count = count.beyond(self.rates.servers)
        return MeanOnly(count.moment(1) / self.admission_rate, 1 / float(self.rates.service.value))

    def distribution_of(self, observable: Observable) -> SolvedDistribution:
        """Return the distribution of an observable, or only the mean if it is a time.

        The workload is right only if the service times are exponential.
        """
        plain, rates = observable.plain, self.rates
        if plain is in_system:
            return self.present
        if plain is in_queue:
            return self.present.beyond(rates.servers)
        if plain is busy:
            return self.at_work
        if plain is utilisation:
            return Utilisation(self.at_work, rates.queue.servers)
        if plain is throughput:
            return MeanOnly(self._total(self.completions) / self._total(self.times))
        if plain is left_behind:
            return self._left_behind(observable.fate)
        if plain is workload:
            return ErlangMixture(self.present, rates.service)
        if plain is busy_period:
            emptyings = self.completions[0] + Bounded(0, TINY)
            return MeanOnly(self._total(self.times[1:]) / emptyings)
        if plain is wait or plain is sojourn:
            return self._mean_time(observable)
        return self._fate(plain)


def require_a_chance(chance: Bounded) -> None:
    """Refuse to condition on abandonment if its probability is lost to underflow."""
    if not chance.value > 1e-270:
        raise Unsupported("so few customers abandon that their share is too small for a double")
