"""The library of laws, and the search for a model in which a solver breaks one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st

from ... import models as m
from ...analytic import solve
from ...models import InvalidInput, arguments
from ...models.errors import brief
from ...simulate.streams import settle_seed
from ..verdicts.verdict import Explained, Outcome
from . import cross_model_laws, families, single_model_laws, station_laws
from .comparison import Examiner, LawBroken, Solver
from .numbers import numbers
from .search import require_examples, search


@dataclass(frozen=True)
class LawResult(Explained):
    """The verdict of `check_laws` on one law.

    It is true only if it is a pass. Printing it gives the law, the verdict and the reason.

    Attributes
    ----------
    law : str
        The name of the law, such as `"little"`.
    verdict : Outcome
        A fail if the solver broke the law or crashed in some model. A pass if the law held wherever
        the solver answered. It is inconclusive if the solver never answered.
    reason : str
        The verdict in words. For a fail it gives the two numbers that disagree, and the model.
    model : model or None
        For a fail, the simplest model that was found to break the law.
    examples : int
        The number of examples that were tried, those during shrinking included.
    answered : int
        The number of them in which the solver answered enough for a comparison.
    sharp : int
        The number of them with a comparison to six digits or better. The others prove little.
    seed : int
        The seed that repeats the search.

    Examples
    --------
    >>> from queuecheck import LawResult, check_laws
    >>> from queuecheck.validate.strategies import phase_types, queues
    >>> mm1 = queues(service=phase_types(phases=1))
    >>> (result,) = check_laws(laws=["little"], models=mm1, examples=5, seed=1)
    >>> isinstance(result, LawResult), result.law, bool(result), result.model
    (True, 'little', True, None)
    """

    law: str
    verdict: Outcome
    reason: str
    model: Any
    examples: int
    answered: int
    sharp: int
    seed: int

    def __str__(self) -> str:
        return f"{self.law}: {super().__str__()}"


class Law(NamedTuple):
    """A relation that every right solver obeys, and the models in which it is tried.

    Attributes
    ----------
    check
        The function that tries the law in one model. Its name is the law's name.
    statement
        The law in one line, for users.
    applies
        Whether the law is meant to hold in a given model. Other models are passed over.
    families
        The default models: keys of `strategies_by_name`, separated by spaces.
    """

    check: Callable[[Examiner, Any, float], None]
    statement: str
    applies: Callable[[Any], bool]
    families: str


# Groups of the names in `strategies_by_name`.
_QUEUES = "M/G/1 M/G/1/K M/M/c M/M/c/K GI/M/1 MAP/PH/1"
_SINGLE_SERVER = "M/G/1 GI/M/1 MAP/PH/1"
_ALL = f"{_QUEUES} MAP/G/1 chain Lévy"

_LIBRARY = (
    Law(
        check=single_model_laws.little,
        statement="The mean number is the rate times the mean time",
        applies=families.is_queue,
        families=_QUEUES.replace("MAP", "MMPP"),
    ),
    Law(
        check=single_model_laws.pasta,
        statement="Poisson arrivals see time averages",
        applies=families.has_poisson_arrivals,
        families="M/G/1 M/G/1/K M/M/c",
    ),
    Law(
        check=single_model_laws.idle_share,
        statement="One server is idle for a share of 1 - load",
        applies=families.is_gg1,
        families=_SINGLE_SERVER,
    ),
    Law(
        check=single_model_laws.time_scale,
        statement="The unit of time does not matter",
        applies=families.is_queue,
        families=_QUEUES,
    ),
    Law(
        check=single_model_laws.monotone_in_load,
        statement="Faster service shortens the wait",
        applies=families.is_unlimited_queue,
        families=f"{_SINGLE_SERVER} M/M/c",
    ),
    Law(
        check=single_model_laws.monotone_in_start,
        statement="A higher start raises the workload",
        applies=families.is_levy_queue,
        families="Lévy",
    ),
    Law(
        check=single_model_laws.valid_tail,
        statement="A tail falls from at most 1, and adds to the cdf",
        applies=families.is_model,
        families=_ALL,
    ),
    Law(
        check=single_model_laws.valid_transform,
        statement="A transform is log-convex, and fits the tail",
        applies=families.is_model,
        families=_ALL,
    ),
    Law(
        check=single_model_laws.integrated_tail,
        statement="Moments are integrals of the tail",
        applies=families.is_queue_or_chain,
        families=f"{_SINGLE_SERVER} M/M/c chain",
    ),
    Law(
        check=single_model_laws.kingman,
        statement="The mean wait is within Kingman's bound",
        applies=families.is_gi_g1,
        families="M/G/1 GI/M/1",
    ),
    Law(
        check=single_model_laws.lundberg,
        statement="The wait's tail is below Lundberg's",
        applies=families.is_gi_g1,
        families="M/light/1 GI/M/1",
    ),
    Law(
        check=cross_model_laws.one_phase_map,
        statement="M/G/1 is MAP/G/1 with one phase",
        applies=families.is_mg1,
        families="M/G/1",
    ),
    Law(
        check=cross_model_laws.scalar_chain,
        statement="M/G/1 is an M/G/1-type chain with one phase",
        applies=families.is_mg1,
        families="M/simple/1",
    ),
    Law(
        check=cross_model_laws.levy_limit,
        statement="M/G/1 is the limit of a Lévy queue",
        applies=families.is_mg1,
        families="M/light/1",
    ),
    Law(
        check=cross_model_laws.spectral_sign,
        statement="Brownian input has either spectral sign",
        applies=families.is_brownian_queue,
        families="Brownian",
    ),
    Law(
        check=cross_model_laws.relabelled_phases,
        statement="The order of phases does not matter",
        applies=families.has_phases,
        families="MAP/PH/1 MAP/G/1 chain",
    ),
)
_STATION_LIBRARY = (
    Law(
        check=station_laws.work_conservation,
        statement="The discipline does not change one server's workload",
        applies=families.is_lossless_server,
        families="lossless",
    ),
    Law(
        check=station_laws.conservation_law,
        statement="What one class gains in waiting, the others lose",
        applies=families.conserves_waiting,
        families="M/G/1/classes M/M/1/classes",
    ),
    Law(
        check=station_laws.little_by_class,
        statement="A class's mean number is its rate times its mean time",
        applies=families.is_station,
        families="station",
    ),
    Law(
        check=station_laws.fates,
        statement="Every arrival is served, abandons or is blocked",
        applies=families.is_station,
        families="station",
    ),
    Law(
        check=station_laws.head_count,
        statement="Those in service and those waiting are all who are present",
        applies=families.is_station,
        families="station",
    ),
    Law(
        check=station_laws.utilisation_law,
        statement="The busy servers are the throughput times the mean service time",
        applies=families.is_station,
        families="station",
    ),
    Law(
        check=station_laws.response_time_law,
        statement="A population is its rate times the mean time of a round",
        applies=families.is_station,
        families="population",
    ),
    Law(
        check=station_laws.abandonment_rate,
        statement="Customers abandon at the rate of patience times the mean line",
        applies=families.never_interrupts,
        families="impatient",
    ),
    Law(
        check=station_laws.srpt_is_optimal,
        statement="No discipline keeps fewer customers than SRPT",
        applies=families.is_lossless_server,
        families="lossless",
    ),
    Law(
        check=station_laws.station_time_scale,
        statement="The unit of time does not matter in a station",
        applies=families.is_station,
        families="station",
    ),
)
LAWS = {law.check.__name__: law for law in (*_LIBRARY, *_STATION_LIBRARY)}
# The number x that each law gets together with a model.
LEVELS = numbers(0.02, 30, log=True)


def require_law(name: Any) -> Law:
    """Return the law of this name, or raise an error that suggests the nearest name."""
    arguments.one_of("law", name, LAWS)
    return LAWS[name]


def models_for(law: Law) -> st.SearchStrategy[Any]:
    """Return the strategy that draws from all of a law's default families."""
    return st.one_of([families.strategies_by_name()[name] for name in law.families.split()])


def check_laws(
    solver: Solver = solve,
    *,
    laws: Iterable[str] | None = None,
    models: st.SearchStrategy[Any] | None = None,
    examples: int = 100,
    rtol: float = 1e-8,
    seed: int | None = None,
) -> list[LawResult]:
    """Test a solver against laws that every right solver obeys, such as Little's law.

    No reference answer is needed, because a law compares the solver's answers with each other or
    with a known bound. Each law is tried in many drawn models, and a model that breaks it is shrunk
    to the simplest.

    Parameters
    ----------
    solver : callable, default `solve`
        `solver(model, quantity)` returns a number, or an object with a `value` and an `error`. For
        a question that it does not cover, it returns None or raises `Unsupported`.
    laws : str or iterable of str, optional
        The names of the laws to try. The notes list them. By default all are tried, except that a
        solver of your own gets the laws of stations only if you give `models`.
    models : hypothesis strategy, optional
        The models to try, such as `queues()` from `queuecheck.validate.strategies`. By default each
        law has its own wide families. A law passes over models that it does not apply to.
    examples : int, default 100
        How many models to draw for each law.
    rtol : float, default 1e-8
        The relative error that is allowed in an answer which is a bare number.
    seed : int, optional
        The same seed draws the same models. By default a fresh seed is drawn, and recorded in each
        result.

    Returns
    -------
    list of LawResult
        One for each law. Test them with `all(...)`, since a list that is not empty is always true.
        A law for which the solver never answers is inconclusive.

    Notes
    -----
    The laws are:

    - identities: `little`, `pasta`, `idle_share`, `time_scale`, `integrated_tail`;
    - inequalities: `monotone_in_load`, `monotone_in_start`, `valid_tail`, `valid_transform`,
      `kingman`, `lundberg`;
    - one system written as two models: `one_phase_map`, `scalar_chain`, `levy_limit`,
      `spectral_sign`, `relabelled_phases`;
    - laws of stations: `work_conservation`, `conservation_law`, `little_by_class`, `fates`,
      `head_count`, `utilisation_law`, `response_time_law`, `abandonment_rate`, `srpt_is_optimal`,
      `station_time_scale`.

    When queuecheck's own solver is tested against a law of stations, a question that it does not
    answer quickly is simulated, and the comparison allows for the confidence interval.

    References
    ----------
    J. D. C. Little, "A proof for the queuing formula: L = λW".

    R. W. Wolff, "Poisson arrivals see time averages".

    J. F. C. Kingman, "Some inequalities for the queue GI/G/1".

    S. Asmussen, "Applied Probability and Queues", for Lundberg's inequality.

    Examples
    --------
    This solver for M/M/1 forgets to divide the mean number by the arrival rate.

    >>> from queuecheck import E, check_laws, in_system, sojourn
    >>> from queuecheck.validate.strategies import phase_types, queues
    >>> def solver(queue, quantity):
    ...     number = queue.load / (1 - queue.load)
    ...     return {E(in_system): number, E(sojourn): number}.get(quantity)
    >>> mm1 = queues(service=phase_types(phases=1))
    >>> (result,) = check_laws(solver, laws=["little"], models=mm1, seed=1)
    >>> print(result.verdict, result.model)
    fail Queue(Poisson(0.5), Exponential(mean=1))
    """
    if not callable(solver):
        raise InvalidInput(f"The solver is {brief(solver)}. Give a function (model, quantity).")
    if not isinstance(models, st.SearchStrategy | None):
        raise InvalidInput(f"models is {brief(models)}. Give a strategy, such as queues().")
    if laws is None:
        # A solver that knows nothing of a station's options would ignore them, and be blamed.
        with_stations = solver is solve or models is not None
        laws = [name for name, law in LAWS.items() if with_stations or law in _LIBRARY]
    names = [laws] if isinstance(laws, str) else list(laws)
    for name in names:
        require_law(name)
    rtol, seed = arguments.within("rtol", rtol, 0, 0.5), settle_seed(seed)
    examples = require_examples(examples)
    return [_examine(name, solver, rtol, models, examples, seed) for name in names]


def check_law(name: str, examples: int, seed: int) -> LawResult:
    """Try one law against queuecheck's own solver, in the law's default families."""
    return check_laws(laws=[name], examples=examples, seed=seed)[0]


def _examine(
    name: str, solver: Solver, rtol: float, models: Any, examples: int, seed: int
) -> LawResult:
    """Search for a model in which the solver breaks one law, and count the examples on the way."""
    law = LAWS[name]
    ask = Examiner(solver, rtol, may_simulate=law in _STATION_LIBRARY)
    tried = answered = sharp = 0

    def fault(example: tuple[Any, float]) -> str | None:
        nonlocal tried, answered, sharp
        model, x = example
        comparisons_before, sharp_before = ask.comparisons, ask.sharp
        ask.example_type = type(model)
        reason = None
        try:
            if law.applies(model):
                with np.errstate(all="ignore"):
                    law.check(ask, model, x)
        except m.Unsupported:
            pass
        except LawBroken as error:
            reason = str(error).rstrip(".")
        tried += 1
        if ask.comparisons > comparisons_before:
            answered += 1
        if ask.sharp > sharp_before:
            sharp += 1
        return reason

    chosen = models_for(law) if models is None else models
    found = search(st.tuples(chosen, LEVELS), fault, examples, seed)
    model = None
    if found:
        (model, _), why = found
        verdict = Outcome.FAIL
        reason = f"{why}, in {brief(model, 600)}."
    elif not answered:
        verdict = Outcome.INCONCLUSIVE
        reason = f"none of {tried:,} examples had an answer. Give models that the solver covers."
    elif answered < tried:
        verdict = Outcome.PASS
        reason = f"it held in {answered:,} of {tried:,} examples, and the rest had no answer."
    else:
        verdict = Outcome.PASS
        reason = f"it held in all {tried:,} examples."
    if ask.simulated and not found:
        reason += f" Simulation gave {ask.simulated:,} of the answers."
    return LawResult(
        law=name,
        verdict=verdict,
        reason=reason,
        model=model,
        examples=tried,
        answered=answered,
        sharp=sharp,
        seed=seed,
    )
