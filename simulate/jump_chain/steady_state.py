"""The steady state of a Markov model, by the regenerative method. A sample is one move."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Whole
from ...models.markov import scouts
from ...models.markov.dynamics import dynamics_of
from ...models.markov.process import MarkovProcess
from ...models.observables import Observable
from ...models.quantities import Quantity
from ..statistics.extremes import relaxations_needed
from ..statistics.scores import Segments
from ..statistics.source import Chunk, Extent, Scorer, Source, Unseen
from ..statistics.tally import Tally
from ..streams import Streams
from . import hazards
from .cycles import Cycles, Levels
from .hazards import Extremes, Hazard, StateView
from .home import Home, home_of

PILOT_BATCHES = 256
# A pilot run grows until it is this many times as long as its longest batch, or has so many moves.
PILOT_LENGTH, MOST_PILOT_STEPS = 30, 2**24
FIRINGS_FOR_A_CONTROL = 2000


def source(model: MarkovProcess, quantity: Quantity) -> Source:
    """Return the simulation of a quantity of a rule's steady-state value."""
    return SteadyState(model, quantity)


class Pilot(NamedTuple):
    """What a short run from home shows about an observable.

    Attributes
    ----------
    mean, extremes
        Its mean, and how far from that it goes.
    excursion, excursion_steps
        The time and the moves that the weightiest excursion would take at the largest deviation.
    longest
        The time of the longest batch, and so at least that of the longest cycle.
    fired
        How often each move was made.
    """

    mean: float
    extremes: Extremes
    excursion: float
    excursion_steps: float
    longest: float
    fired: Whole


@lru_cache(maxsize=32)
def pilot_of(model: MarkovProcess, observable: Observable) -> Pilot:
    """Make the pilot run, for a model whose home has no obstacle."""
    home = home_of(model)
    size = max(2**16, int(PILOT_LENGTH * home.cycle))
    while True:
        chunk = Chunk(0, size, size // PILOT_BATCHES, spare=4 * MOST_PILOT_STEPS)
        cycles = Cycles(model, observable, home.state, Levels(), chunk)
        sums, times = np.zeros(PILOT_BATCHES), np.zeros(PILOT_BATCHES)
        lowest, highest = np.full(PILOT_BATCHES, np.inf), np.full(PILOT_BATCHES, -np.inf)
        for batch, values, weights in cycles.pieces(np.random.default_rng(0)):
            sums[batch] += np.sum(values * weights)
            times[batch] += weights.sum()
            lowest[batch] = values.min(initial=lowest[batch])
            highest[batch] = values.max(initial=highest[batch])
        if cycles.sizes.max() * PILOT_LENGTH <= size or size >= MOST_PILOT_STEPS or cycles.flaw:
            break
        size = min(8 * size, MOST_PILOT_STEPS)

    steps, mean = cycles.sizes.sum(), float(sums.sum() / times.sum())
    deviations = np.maximum(highest - mean, mean - lowest)[times > 0]
    deviations[deviations < 1e-12 * abs(mean)] = 0  # This much is the rounding of the mean.
    far = hazards.largest_deviation(model, observable, scouts.survey(model).states, mean)
    excursion = float(times.max())
    if deviations.any():
        excursion = float(np.abs(sums - mean * times).max() / deviations.max())
    holding = float(times.sum() / steps)
    excursion = max(excursion, holding)
    extremes = Extremes.of(deviations, steps, far)
    return Pilot(mean, extremes, excursion, excursion / holding, float(times.max()), cycles.fired)


def hazards_of(model: MarkovProcess, observable: Observable, pilot: Pilot) -> list[Hazard]:
    """The rare moves and the slow modes that the pilot run may have missed."""
    trips = home_of(model).trips

    def deviation(*states: Array) -> float:
        return hazards.largest_deviation(model, observable, np.array(states), pilot.mean)

    found = [
        Hazard(
            trip.time,
            deviation(firing.state, trip.furthest, trip.dwelling),
            firing.probability,
            hazards.hardly_fired(firing),
        )
        for firing, trip in hazards.rare_firings(trips, pilot.fired)
    ]
    for trip in hazards.slow_trips(trips, pilot.longest):
        spread = deviation(trip.dwelling) + pilot.extremes.largest
        found.append(Hazard(trip.dwell, spread, cause=hazards.lingers(model, trip)))
    return found


class SteadyView(StateView):
    """A rule's steady-state value, with what the pilot run and the trips say about it."""

    def __init__(self, model: MarkovProcess, quantity: Quantity, pilot: Pilot) -> None:
        super().__init__(model, quantity)
        self.pilot, self.power = pilot, quantity.power
        self.hazards = hazards_of(model, quantity.observable, pilot)
        self.scale = pilot.extremes.largest or 1.0
        self.shares_of_moves = pilot.fired / max(pilot.fired.sum(), 1)

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        pilot, samples = self.pilot, extent.samples
        # The longest of many excursions grows like the logarithm of their number.
        growth = max(math.log(samples + 1) / math.log(pilot.extremes.samples + 1), 1)
        ordinary = Hazard(growth * pilot.excursion, pilot.extremes.in_run(samples, alpha))
        every = [ordinary, *self.hazards]
        return hazards.unseen_among(every, samples, extent.weight, alpha, pilot.mean, self.power)

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        """A move's controls are used once it has been made often enough to show their spread."""
        is_usable = np.repeat(self.shares_of_moves * tally.samples >= FIRINGS_FOR_A_CONTROL, 2)
        return np.flatnonzero(is_usable[: tally.controls.shape[1]]).tolist()


class SteadyState(Source):
    """Batches of whole cycles between returns to the model's home."""

    levels = Levels()

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        self.model, self.observable = model, quantity.observable
        home: Home = home_of(model)
        self.home = home.state
        self.cost = max(1.0, dynamics_of(model).moves.width / 8)
        self.obstacle = home.trips.obstacle or hazards.transform_obstacle(model, quantity)
        if self.obstacle:
            self.views = [StateView(model, quantity)]
            return
        pilot = pilot_of(model, self.observable)
        self.views = [SteadyView(model, quantity, pilot)]
        by_excursions = relaxations_needed(quantity.power) * pilot.excursion_steps
        self.fewest_samples = math.ceil(min(max(by_excursions, 100 * home.cycle), 1e15))
        self.shortest_batch = math.ceil(home.cycle)

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Follow the model from home until the chunk's last cycle ends."""
        (scorer,) = scorers
        anywhere = bool(self.obstacle)  # Then the path may never come home.
        cycles = Cycles(self.model, self.observable, self.home, self.levels, chunk, anywhere)
        scores, times = np.zeros((len(cycles.sizes), scorer.width)), np.zeros(len(cycles.sizes))
        for batch, values, weights in cycles.pieces(streams.generator(chunk.number, 0)):
            bounds = np.array([0, len(values)])
            scorer.add(Segments(values, values, weights, bounds), scores[batch:])
            times[batch] += weights.sum()
        kept = slice(0, len(cycles.sizes))
        return Tally(
            scores=scores[kept],
            weights=times[kept],
            controls=cycles.controls,
            sizes=cycles.sizes,
            samples=int(cycles.sizes.sum()),
            flaw=cycles.flaw,
        )
