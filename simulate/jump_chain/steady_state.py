"""The steady state of a Markov model, by the regenerative method. A sample is one move."""

import math
from collections.abc import Sequence

import numpy as np

from ...models.markov.dynamics import cost_of_a_move
from ...models.markov.process import MarkovProcess
from ...models.quantities import Quantity
from ..statistics.extremes import relaxations_needed
from ..statistics.hazards import LONGEST_RUN
from ..statistics.scores import Segments
from ..statistics.source import Chunk, Scorer, Source
from ..statistics.tally import Tally
from ..streams import Streams
from .cycles import NO_LEVELS, Cycles
from .hazards import StateView, transform_obstacle
from .home import home_of
from .pilot import Pilot, hazards_of, pilot_of

FIRINGS_FOR_A_CONTROL = 2000
FEWEST_CYCLES = 100
LONG_EXCURSIONS = "the run is too short to hold enough of the model's long excursions"


def source(model: MarkovProcess, quantity: Quantity) -> Source:
    """Return the simulation of a quantity of a rule's steady-state value."""
    return SteadyState(model, quantity)


class SteadyView(StateView):
    """A rule's steady-state value, with what the pilot run says about it."""

    def __init__(self, model: MarkovProcess, quantity: Quantity, pilot: Pilot) -> None:
        super().__init__(model, quantity)
        self.centre_on(quantity, pilot.mean)
        self.pilot, self.extremes, self.sample_weight = pilot, pilot.extremes, pilot.holding
        self.scale = pilot.extremes.largest or 1.0
        self.shares_of_moves = pilot.fired / max(pilot.fired.sum(), 1)

    def excursion(self, samples: float) -> float:
        """The longest of many excursions grows like the logarithm of their number."""
        growth = max(math.log(samples + 1) / math.log(self.extremes.samples + 1), 1)
        return growth * self.pilot.excursion

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        """A move's controls are used once it has been made often enough to show their spread."""
        is_usable = np.repeat(self.shares_of_moves * tally.samples >= FIRINGS_FOR_A_CONTROL, 2)
        return np.flatnonzero(is_usable[: tally.controls.shape[1]]).tolist()


class _AbsorbedView(StateView):
    """The value of a model whose every trip ends in one state, so that nothing is unseen."""

    def excursion(self, samples: float) -> float:
        return 0.0


class SteadyState(Source):
    """Batches of whole cycles between returns to the model's home."""

    levels = NO_LEVELS

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        self.model, self.observable = model, quantity.observable
        home = home_of(model)
        self.home = home.state
        self.cost = cost_of_a_move(model)
        self.obstacle = (
            home.trips.obstacle
            or transform_obstacle(model, quantity)
            or pilot_of(model, self.observable).flaw
        )
        if self.obstacle:
            view = StateView(model, quantity)
        elif not model.moves_from(home.state):
            view = _AbsorbedView(model, quantity)
            view.centre_on(quantity, pilot_of(model, self.observable).mean)
        else:
            pilot = pilot_of(model, self.observable)
            by_excursions = relaxations_needed(quantity.power) * pilot.excursion_steps
            fewest = max(by_excursions, FEWEST_CYCLES * home.cycle)
            view = self.view_of(quantity, pilot)
            self.fewest_samples, cause = view.shortest_run(math.ceil(min(fewest, LONGEST_RUN)))
            self.why_so_many = cause or LONG_EXCURSIONS
            self.shortest_batch = math.ceil(home.cycle)
        self.views, self.offset = [view], view.offset

    def view_of(self, quantity: Quantity, pilot: Pilot) -> SteadyView:
        """The view of a model that keeps coming back to its home."""
        view = SteadyView(self.model, quantity, pilot)
        view.hazards = hazards_of(self.model, self.observable)
        return view

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Follow the model from home until the chunk's last cycle ends."""
        (scorer,) = scorers
        anywhere = bool(self.obstacle)  # Then the path may never come home.
        cycles = Cycles(self.model, self.observable, self.home, self.levels, chunk, anywhere)
        scores, times = np.zeros((len(cycles.sizes), scorer.width)), np.zeros(len(cycles.sizes))
        for batch, values, weights in cycles.pieces(streams.generator(chunk.number, 0)):
            if self.offset:
                values -= self.offset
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
