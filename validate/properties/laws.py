"""The library of laws, and the search for a model in which a solver breaks one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st

from ... import models as m
from ...analytic import solve
from ...models import InvalidInput, arguments
from ...models.errors import brief, suggestion
from ...simulate.streams import settle_seed
from ..verdicts.variations import altered
from ..verdicts.verdict import Outcome
from . import bridges, general, strategies
from .comparison import Broken, Examiner, Solver
from .numbers import numbers, tidy
from .search import require_examples, search


@dataclass(frozen=True)
class LawResult:
    """It is true only if it is a pass. `model` is the simplest that was found to break the law.

    Of the `examples` tried, the solver `answered` some, and `sharp` ones to six digits or more.
    """

    law: str
    verdict: Outcome
    reason: str
    model: Any
    examples: int
    answered: int
    sharp: int
    seed: int

    def __bool__(self) -> bool:
        return self.verdict is Outcome.PASS

    def __str__(self) -> str:
        return f"{self.law}: {self.verdict}: {self.reason}"


class Law(NamedTuple):
    """It is tried in the named `families`, or in those of a user's models to which it `applies`."""

    check: Callable[[Examiner, Any, float], None]
    statement: str
    applies: Callable[[Any], bool]
    families: str


def _two_phases(up: float, down: float, share: float, queue: m.Queue) -> m.Queue:
    """Its phases change about as often as customers come. Counts in stiffer MAPs take seconds."""
    rate = queue.arrivals.rate
    switching = rate * np.array([[-up, up], [down, -down]])
    return altered(queue, arrivals=m.MMPP(tidy(switching), tidy([rate, share * rate])))


@cache
def _families() -> dict[str, st.SearchStrategy[Any]]:
    queues, mild = strategies.queues, numbers(0.2, 5, log=True)
    exponential, room = strategies.phase_types(phases=1), st.integers(1, 12)
    gamma = st.builds(m.Gamma, numbers(0.2, 20, log=True), mean=mild)
    atomic = st.builds(m.Empirical, st.lists(mild, min_size=1, max_size=3))
    brownian = st.builds(m.Brownian, drift=numbers(-5, 5), variance=mild)
    return {
        "M/G/1": queues(),
        "M/light/1": queues(service=strategies.distributions(heavy=False)),
        "M/simple/1": queues(service=gamma | atomic, load=(0.05, 0.999)),
        "M/G/1/K": queues(capacity=room),
        "M/M/c": queues(service=exponential, servers=st.integers(1, 50)),
        "M/M/c/K": queues(service=exponential, servers=st.integers(1, 8), capacity=room),
        "GI/M/1": queues(arrivals="renewal", service=exponential),
        "MAP/PH/1": queues(arrivals="map", service=strategies.phase_types(phases=3)),
        "MMPP/PH/1": st.builds(
            _two_phases,
            mild,
            mild,
            numbers(0, 1),
            queues(service=strategies.phase_types(phases=2, scales=(1, 1))),
        ),
        "MAP/G/1": queues(arrivals="map"),
        "chain": strategies.chains(),
        "Lévy": strategies.levy_queues(),
        "Brownian": st.builds(m.LevyQueue, brownian, st.just(0.0) | mild),
    }


def _queue(model: Any) -> bool:
    return isinstance(model, m.Queue)


def _unlimited(model: Any) -> bool:
    return _queue(model) and model.capacity is None


def _single(model: Any) -> bool:
    return _unlimited(model) and model.servers == 1


def _renewal(model: Any) -> bool:
    return _single(model) and model.arrivals.is_renewal


def _poisson(model: Any) -> bool:
    return _queue(model) and model.arrivals.is_poisson


def _mg1(model: Any) -> bool:
    return _single(model) and _poisson(model)


def _levy(model: Any) -> bool:
    return isinstance(model, m.LevyQueue)


def _brownian(model: Any) -> bool:
    return _levy(model) and not model.net_input.parts


def _steady(model: Any) -> bool:
    return _queue(model) or isinstance(model, m.MG1TypeChain)


def _any(model: Any) -> bool:
    return _steady(model) or _levy(model)


def _has_phases(model: Any) -> bool:
    if isinstance(model, m.MG1TypeChain):
        return model.up.end < np.inf and model.leave.end < np.inf
    return _queue(model) and not model.arrivals.is_renewal


_QUEUES = "M/G/1 M/G/1/K M/M/c M/M/c/K GI/M/1 MAP/PH/1"
_SINGLE = "M/G/1 GI/M/1 MAP/PH/1"
_ALL = f"{_QUEUES} MAP/G/1 chain Lévy"

_ROWS = (
    Law(
        general.little,
        "The mean number is the rate times the mean time",
        _queue,
        _QUEUES.replace("MAP", "MMPP"),
    ),
    Law(general.pasta, "Poisson arrivals see time averages", _poisson, "M/G/1 M/G/1/K M/M/c"),
    Law(general.idle_share, "One server is idle for a share of 1 - load", _single, _SINGLE),
    Law(general.time_scale, "The unit of time does not matter", _queue, _QUEUES),
    Law(
        general.monotone_in_load, "Faster service shortens the wait", _unlimited, f"{_SINGLE} M/M/c"
    ),
    Law(general.monotone_in_start, "A higher start raises the workload", _levy, "Lévy"),
    Law(general.valid_tail, "A tail falls from at most 1, and adds to the cdf", _any, _ALL),
    Law(general.valid_transform, "A transform is log-convex, and fits the tail", _any, _ALL),
    Law(
        general.integrated_tail,
        "Moments are integrals of the tail",
        _steady,
        f"{_SINGLE} M/M/c chain",
    ),
    Law(general.kingman, "The mean wait is within Kingman's bound", _renewal, "M/G/1 GI/M/1"),
    Law(general.lundberg, "The wait's tail is below Lundberg's", _renewal, "M/light/1 GI/M/1"),
    Law(bridges.one_phase_map, "M/G/1 is MAP/G/1 with one phase", _mg1, "M/G/1"),
    Law(bridges.scalar_chain, "M/G/1 is an M/G/1-type chain with one phase", _mg1, "M/simple/1"),
    Law(bridges.levy_limit, "M/G/1 is the limit of a Lévy queue", _mg1, "M/light/1"),
    Law(bridges.spectral_sign, "Brownian input has either spectral sign", _brownian, "Brownian"),
    Law(
        bridges.relabelled_phases,
        "The order of phases does not matter",
        _has_phases,
        "MAP/PH/1 MAP/G/1 chain",
    ),
)
LAWS = {row.check.__name__: row for row in _ROWS}
LEVELS = numbers(0.02, 30, log=True)


def require_law(name: Any) -> Law:
    if name not in LAWS:
        raise InvalidInput(f"There is no law {brief(name)}. {suggestion(str(name), LAWS)}")
    return LAWS[name]


def models_for(law: Law) -> st.SearchStrategy[Any]:
    return st.one_of([_families()[name] for name in law.families.split()])


def check_laws(
    solver: Solver = solve,
    *,
    laws: Iterable[str] | None = None,
    models: st.SearchStrategy[Any] | None = None,
    examples: int = 100,
    rtol: float = 1e-8,
    seed: int | None = None,
) -> list[LawResult]:
    """Try `solver(model, quantity)` against the named laws, or against all.

    It returns a number, good to `rtol`, or something with a `value` and an `error`. For what it
    does not cover it returns None or raises `Unsupported`. A law that it never answers for is
    inconclusive.
    """
    if not callable(solver):
        raise InvalidInput(f"The solver is {brief(solver)}. Give a function (model, quantity).")
    if not isinstance(models, st.SearchStrategy | None):
        raise InvalidInput(f"models is {brief(models)}. Give a strategy, such as queues().")
    names = list(LAWS if laws is None else [laws] if isinstance(laws, str) else laws)
    for name in names:
        require_law(name)
    rtol, seed = arguments.within("rtol", rtol, 0, 0.5), settle_seed(seed)
    examples = require_examples(examples)
    return [_examine(name, Examiner(solver, rtol), models, examples, seed) for name in names]


def check_law(name: str, examples: int, seed: int) -> LawResult:
    """Of our own solver."""
    return check_laws(laws=[name], examples=examples, seed=seed)[0]


def _examine(name: str, ask: Examiner, models: Any, examples: int, seed: int) -> LawResult:
    law, tried, answered, sharp = LAWS[name], 0, 0, 0

    def fault(example: tuple[Any, float]) -> str | None:
        nonlocal tried, answered, sharp
        before, reason = (ask.comparisons, ask.sharp), None
        ask.kind = type(example[0])
        try:
            if law.applies(example[0]):
                with np.errstate(all="ignore"):
                    law.check(ask, *example)
        except m.Unsupported:
            pass
        except Broken as error:
            reason = str(error).rstrip(".")
        tried += 1
        answered += ask.comparisons > before[0]
        sharp += ask.sharp > before[1]
        return reason

    chosen = models_for(law) if models is None else models
    found = search(st.tuples(chosen, LEVELS), fault, examples, seed)
    if found:
        (model, _), why = found
        verdict, reason = Outcome.FAIL, f"{why}, in {brief(model, 600)}."
    elif answered:
        model, verdict = None, Outcome.PASS
        reason = f"it held in {answered:,} of {tried:,} examples, and the rest had no answer."
        reason = reason if answered < tried else f"it held in all {tried:,} examples."
    else:
        model, verdict = None, Outcome.INCONCLUSIVE
        reason = f"none of {tried:,} examples had an answer. Give models that the solver covers."
    return LawResult(name, verdict, reason, model, tried, answered, sharp, seed)
