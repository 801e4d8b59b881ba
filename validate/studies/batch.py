"""Rows that are judged together, so that those about one model share their simulation."""

import math
import pickle
from collections import defaultdict
from typing import Any, NamedTuple

from ...models import LST, P
from ...models.observables import Event
from ...models.quantities import Quantity
from ...simulate.estimate import Engine, choose_engine
from ...simulate.workers import Workers
from ..verdicts.checking import claims_of, start_experiment, with_replay_command
from ..verdicts.claim import Claim
from ..verdicts.judge import Judgement, crashed
from ..verdicts.result import Result
from ..verdicts.trial import Terms, Trial, run_until_decided
from .law_claims import judge_law


class Settings(NamedTuple):
    """`alpha` is each row's share, and `budget` applies where a claim sets none."""

    seed: int
    alpha: float
    budget: int | None


class Batch:
    """It can be sent to another process at any stage. The rows come pickled, with their claims."""

    def __init__(self, rows: list[tuple[Claim, bytes]], settings: Settings) -> None:
        self.seed = settings.seed
        self._cases = [
            judge_law(claim, self.seed)
            if claim.law
            else Judgement(claim, pickle.loads(row), self.seed)
            for claim, row in rows
        ]
        asked: dict[Any, list[Judgement]] = defaultdict(list)
        for case in self._cases:
            if isinstance(case, Judgement) and case.target is not None:
                engine = choose_engine(case.row.model, case.row.quantity, case.claim.engine)
                kind = _kind(case.row.quantity) if engine.shared else case.row.quantity
                asked[engine, case.row.model, kind, case.claim.budget or settings.budget].append(
                    case
                )
        self._hearings: dict[Any, list[tuple[Judgement, Trial, str]]] = defaultdict(list)
        for (engine, model, kind, budget), cases in asked.items():
            try:
                trials = _trials(engine, cases, settings._replace(budget=budget))
            except Exception as error:
                for case in cases:
                    case.add_simulation(crashed(error))
            else:
                key = engine.module, model, engine.shared or (kind, budget)
                self._hearings[key] += zip(cases, trials, [engine.name] * len(cases), strict=True)

    def work(
        self, workers: Workers | None = None, patience: float = math.inf
    ) -> "Batch | list[Result]":
        """The results; or itself, if some simulation has outlasted `patience` seconds."""
        for key, hearing in list(self._hearings.items()):
            try:
                if not run_until_decided([trial for _, trial, _ in hearing], workers, patience):
                    return self
            except Exception as error:
                failure = crashed(error)
            else:
                failure = ""
            for case, trial, engine in self._hearings.pop(key):
                case.add_simulation(
                    with_replay_command(trial, engine, case.row.model, self.seed)
                    if trial.found is not None
                    else failure
                )
        return [case.conclude() if isinstance(case, Judgement) else case for case in self._cases]


def attempt(
    rows: list[tuple[Claim, bytes]], settings: Settings, patience: float
) -> Batch | list[Result]:
    return Batch(rows, settings).work(None, patience)


def _kind(quantity: Quantity) -> Any:
    """Quantities of one kind differ in their point alone, and can be scored as one."""
    if isinstance(quantity, P):
        return quantity.observable, quantity.relation
    return (quantity.observable, LST) if isinstance(quantity, LST) else quantity


def _trials(engine: Engine, cases: list[Judgement], settings: Settings) -> list[Trial]:
    model, whole = cases[0].row.model, cases[0].row.quantity
    points = sorted({float(case.row.quantity.argument) for case in cases})
    if len(points) > 1:
        is_event = isinstance(whole, P)
        seen = whole.observable
        whole = P(Event(seen, whole.relation, points)) if is_event else LST(seen, points)
    run, trials = start_experiment(engine, model, whole, settings.seed, settings.budget), []
    for case in cases:
        own, result = case.row.quantity, case.result
        terms = Terms(*claims_of(case.target, model, own), result.rtol, result.atol, settings.alpha)
        trials.append(Trial(terms, own, run, [points.index(float(own.argument))]))
    return trials
