"""Jobs: rows that are judged together, so that those about one model share their simulation."""

import math
import pickle
from collections import defaultdict
from typing import Any, NamedTuple

from ...models import LST, P
from ...models.errors import brief, located
from ...models.quantities import Quantity
from ...models.random_variables import Event
from ...simulate.engines import Engine, choose_engine
from ...simulate.workers import Workers
from ..verdicts.checking import claims_of, start_experiment, with_replay_command
from ..verdicts.claim import Claim, Row
from ..verdicts.judge import Judgement, describe_crash
from ..verdicts.result import Result
from ..verdicts.trial import Terms, Trial, run_until_decided
from .law_claims import judge_law


class Settings(NamedTuple):
    """What all the jobs of a run share.

    `alpha` is each simulated row's share of the run's alpha. `budget` is the most samples for one
    row, and applies where a claim sets no budget of its own.
    """

    seed: int
    alpha: float
    budget: int | None


class _PendingRow(NamedTuple):
    """A row that awaits the verdict of simulation, which `trial` will give."""

    judgement: Judgement
    trial: Trial
    engine_name: str


class Job:
    """Some rows, which are solved at once and simulated by `finish`.

    Each row comes pickled, beside its claim. The job itself can be pickled at any stage, so one
    process can finish what another has begun.
    """

    def __init__(self, rows: list[tuple[Claim, bytes]], settings: Settings) -> None:
        self.seed = settings.seed
        # A claim about a law needs no simulation, so it has its result already.
        self._rows: list[Judgement | Result] = [
            judge_law(claim, self.seed) if claim.law else self._solve(claim, pickle.loads(row))
            for claim, row in rows
        ]
        # The rows under one key are decided from the same simulated path.
        self._pending: dict[Any, list[_PendingRow]] = defaultdict(list)
        for (engine, model, kind, budget), judgements in self._by_experiment(settings).items():
            try:
                trials = _start_trials(engine, judgements, settings._replace(budget=budget))
            except Exception as error:
                failure = _describe_crash(error, judgements)
                for judgement in judgements:
                    judgement.add_simulation(failure)
                continue
            path = (engine.module, model) if engine.shared else (engine.module, model, kind, budget)
            for judgement, trial in zip(judgements, trials, strict=True):
                self._pending[path].append(_PendingRow(judgement, trial, engine.name))

    def _solve(self, claim: Claim, row: Row) -> Judgement:
        with located(_place_of(claim, row)):
            return Judgement(claim, row, self.seed)

    def _by_experiment(self, settings: Settings) -> dict[Any, list[Judgement]]:
        """Group the rows that need simulation by engine, model, kind of quantity and budget."""
        groups: dict[Any, list[Judgement]] = defaultdict(list)
        for judgement in self._rows:
            if isinstance(judgement, Judgement) and judgement.target is not None:
                claim, row = judgement.claim, judgement.row
                engine = choose_engine(row.model, row.quantity, claim.engine)
                kind = _without_point(row.quantity) if engine.shared else row.quantity
                groups[engine, row.model, kind, claim.budget or settings.budget].append(judgement)
        return groups

    def finish(
        self, workers: Workers | None = None, patience: float = math.inf
    ) -> "Job | list[Result]":
        """Simulate until every row has a verdict, and return the results in the rows' order.

        If one simulation outlasts `patience` seconds, the job returns itself instead, and a later
        call goes on from there. A crash spoils only the rows that were still undecided on its path.
        """
        for path, pending in list(self._pending.items()):
            failure = ""
            try:
                if not run_until_decided([each.trial for each in pending], workers, patience):
                    return self
            except Exception as error:
                failure = _describe_crash(error, [each.judgement for each in pending])
            for judgement, trial, engine_name in self._pending.pop(path):
                if trial.found is None:
                    judgement.add_simulation(failure)
                else:
                    judgement.add_simulation(
                        with_replay_command(trial, engine_name, judgement.row.model, self.seed)
                    )
        return [row.conclude() if isinstance(row, Judgement) else row for row in self._rows]


def run_job(
    rows: list[tuple[Claim, bytes]], settings: Settings, patience: float
) -> Job | list[Result]:
    """Judge the rows in this process. Return the unfinished job if it outlasts `patience`."""
    return Job(rows, settings).finish(None, patience)


def _place_of(claim: Claim, row: Row) -> str:
    """Name a row, for the message of an error that ends the run."""
    at = ", ".join(f"{name} = {brief(value, 40)}" for name, value in row.parameters.items())
    return f"Claim {brief(claim.name)}, at {at}" if at else f"Claim {brief(claim.name)}"


def _describe_crash(error: Exception, judgements: list[Judgement]) -> str:
    """Describe an error in the simulation that these rows share, or raise it if it ends the run."""
    claim, row = judgements[0].claim, judgements[0].row
    with located(_place_of(claim, row)):
        return describe_crash(error, row.model)


def _without_point(quantity: Quantity) -> Any:
    """Return a key that is equal for probabilities or transforms that differ only in their point.

    Such quantities can be simulated as one quantity with several points.
    """
    if isinstance(quantity, P):
        return quantity.observable, quantity.relation
    if isinstance(quantity, LST):
        return quantity.observable, LST
    return quantity


def _start_trials(engine: Engine, judgements: list[Judgement], settings: Settings) -> list[Trial]:
    """Start one experiment at the points of all these rows, and return a trial for each row."""
    model, combined = judgements[0].row.model, judgements[0].row.quantity
    points = sorted({float(each.row.quantity.argument) for each in judgements})
    if len(points) > 1:
        if isinstance(combined, P):
            combined = P(Event(combined.observable, combined.relation, points))
        else:
            combined = LST(combined.observable, points)
    experiment = start_experiment(engine, model, combined, settings.seed, settings.budget)
    trials = []
    for judgement in judgements:
        quantity, result = judgement.row.quantity, judgement.result
        claims, errors = claims_of(judgement.target, quantity)
        terms = Terms(claims, errors, rtol=result.rtol, atol=result.atol, alpha=settings.alpha)
        trials.append(Trial(terms, quantity, experiment, [points.index(float(quantity.argument))]))
    return trials
