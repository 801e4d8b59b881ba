"""How long a finite chain takes to get about."""

import numpy as np

from ...models.arguments import Array
from ...models.gth import occupation, stationary


class Mixing:
    """Of a transition matrix or a generator, seen from its commonest state."""

    def __init__(self, matrix: Array) -> None:
        self.law = stationary(matrix)
        self.home = int(np.argmax(self.law))
        self.others = others = np.delete(np.arange(len(matrix)), self.home)
        self._visits = occupation(matrix[np.ix_(others, others)], matrix[others, self.home].copy())
        self.returns = self.until_home(np.ones(len(matrix)))
        # A round trip between home and a state takes its visits before home, over its probability.
        self.round_trips = np.ones(len(matrix))
        self.round_trips[others] = np.diag(self._visits) / self.law[others]

    def until_home(self, rewards: Array) -> Array:
        total = np.zeros(len(rewards))
        total[self.others] = self._visits @ rewards[self.others]
        return total
