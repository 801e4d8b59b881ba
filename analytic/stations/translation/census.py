"""How many customers of each kind are in each of a system's states, and what follows from that."""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from ....models import abandoned, in_queue, in_system, served
from ....models.arguments import Array
from ....models.random_variables import Observable
from ...budget import charge
from .system import State, System


class Census:
    """The customers in each of these `states` of a system."""

    def __init__(self, system: System, states: list[State]) -> None:
        self.system, self.states = system, states

    @cached_property
    def serving(self) -> Any:
        """The number in service of each kind, as a sparse matrix with a row for each state."""
        return self._tally([serving for _, (_, serving, _) in self.states])

    @cached_property
    def waiting(self) -> Any:
        """The same for those who wait."""
        return self._tally([waiting for _, (_, _, waiting) in self.states])

    @cached_property
    def speeds(self) -> Array:
        """The speed of each service in each state."""
        servers = self.system.station.servers
        return np.minimum(1, servers / np.maximum(self.serving.sum(axis=1), 1))

    def _tally(self, lines: list[Any]) -> Any:
        rows = np.repeat(np.arange(len(lines)), list(map(len, lines)))
        charge(2e-4 + 1.5e-7 * len(lines) + 2e-7 * len(rows))
        runs = np.fromiter(chain.from_iterable(chain.from_iterable(lines)), np.int64)
        shape = len(lines), len(self.system.kinds.table)
        return sparse.csr_array((runs[1::2].astype(float), (rows, runs[::2])), shape=shape)

    def count(self, observable: Observable, weights: Array | None = None) -> Array:
        """The value of `in_system`, `in_queue` or else `busy` in each state.

        A customer of each kind counts for its weight. By default that is its probability of being
        counted, which gives the mean in each state.
        """
        weights = self.system.kinds.column("share") if weights is None else weights
        seated = self.serving @ weights
        if observable is in_system:
            return seated + self.waiting @ weights
        # Under processor sharing, those who are seated may outnumber the servers.
        everybody = np.maximum(self.serving.sum(axis=1), 1)
        at_work = np.minimum(everybody, self.system.station.servers)
        if observable is in_queue:
            return seated * (everybody - at_work) / everybody + self.waiting @ weights
        return seated * at_work / everybody

    def leaving_rate(self, fate: Observable | None, weights: Array | None = None) -> Array:
        """The rate at which customers leave each state, with this fate or with either.

        The `weights` are as for `count`.
        """
        kinds = self.system.kinds
        rates = kinds.column("exit_rate") * (kinds.column("share") if weights is None else weights)
        total = np.zeros(len(self.states))
        if fate is not abandoned:
            total += self.speeds * (self.serving @ rates)
        if fate is not served:
            total += self.waiting @ np.where(kinds.column("has_begun"), 0, rates)
        return total
