"""How long a finite Markov chain takes to move between its states."""

import numpy as np

from ...models.arguments import Array
from ...models.gth import occupation, stationary


class Mixing:
    """The passage times of a finite chain, given by a transition matrix or a generator.

    Times are in steps for a transition matrix, and in the generator's own unit otherwise.

    Attributes
    ----------
    stationary
        The stationary distribution.
    home, others
        The most probable state, and all the other states.
    times_to_home
        The mean time to reach home from each state, which is 0 from home itself.
    round_trips
        The mean time to go from home to each state and back. The entry for home is 1.
    """

    def __init__(self, matrix: Array) -> None:
        self.stationary = stationary(matrix)
        self.home = int(np.argmax(self.stationary))
        self.others = others = np.delete(np.arange(len(matrix)), self.home)
        self._visits = occupation(matrix[np.ix_(others, others)], matrix[others, self.home].copy())
        self.times_to_home = self.until_home(np.ones(len(matrix)))
        # A round trip takes the time spent in the state before home, over the state's probability.
        self.round_trips = np.ones(len(matrix))
        self.round_trips[others] = np.diag(self._visits) / self.stationary[others]

    def until_home(self, rewards: Array) -> Array:
        """Return the mean reward that is earned from each state until the chain reaches home.

        `rewards` is what each state earns in a unit of time.
        """
        total = np.zeros(len(rewards))
        total[self.others] = self._visits @ rewards[self.others]
        return total
