"""A verdict on a whole distribution, by a band that holds at every point at once.

Intervals on a grid share alpha. Between two grid points both the true and the claimed cdf are
monotone, and the grid is made so fine that the claim rises little there, so the band covers every
x.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...models import Distribution, InvalidInput, P, Queue, QueuecheckError, arguments, wait
from ...models.arguments import Array
from ...models.errors import NoValue, brief
from ...models.observables import Observable
from ...models.queue import Model
from ...simulate.estimate import ALPHA, choose_engine, require_alpha, require_samples
from ...simulate.experiment import Experiment, Look
from ...simulate.outside import Recorded
from ...simulate.queues import limits
from ...simulate.statistics.source import Extent
from ...simulate.streams import Streams, settle_seed
from ...simulate.workers import Workers
from . import digits
from .checking import python_call, start_experiment
from .routes import SIMULATION, SOLVER, precise_value, require_routes, second_opinion, with_solution
from .verdict import ASYMPTOTIC, Outcome, Verdict, crash_verdict, decide

CELLS = 5  # of the grid, for each atol by which the claim rises
FINEST = 0.002
MOST_POINTS = 10_000
MOST_TERMS = 100_000  # of a pmf

Cdf = Callable[[Array], Array]


@dataclass(frozen=True)
class Band(Verdict):
    """`claim`, `value`, `low` and `high` are the cdf at the `points`."""

    points: Any = None


class Grid(NamedTuple):
    points: Array
    claims: Array
    whole: bool


class _NoCdf(Exception):
    """The claim raised an error, or is no distribution."""


def check_distribution(
    subject: Any,
    observable: Observable = wait,
    *,
    cdf: Any = None,
    pmf: Any = None,
    atol: float = 0.01,
    alpha: float = ALPHA,
    engine: str | None = None,
    seed: int | None = None,
    budget: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    routes: Sequence[str] | None = None,
) -> Band:
    """Whether the claimed cdf is within `atol` of the true one everywhere.

    `subject` is a model, which we simulate, or successive customers' values from any simulator.
    `cdf` is a function, a distribution, or a model to be solved; by default the subject. `pmf` is a
    function, a list or a dict of the probabilities of 0, 1, 2, ... The other options are those of
    `check`, but simulation is always one of the `routes`.
    """
    asked = require_routes(routes)
    if SIMULATION not in asked:
        raise InvalidInput("A whole distribution is checked by simulation. Add it to the routes.")
    atol = arguments.within("atol", atol, FINEST, 0.5)
    alpha, seed = require_alpha(alpha), settle_seed(seed)
    budget = None if budget is None else require_samples("budget", budget)
    if not isinstance(observable, Observable) or len(observable.split()) > 1:
        raise InvalidInput(f"The observable is {brief(observable)}. Give one, such as wait.")
    is_model = isinstance(subject, Model)
    if (cdf is None) + (pmf is None) not in (1, 1 + is_model):
        raise InvalidInput("Give the claim as either cdf or pmf.")
    if pmf is not None and not observable.is_count:
        raise InvalidInput(f"{observable} is no count, so it has no pmf. Give a cdf, or a count.")
    if is_model:
        choose_engine(subject, P(observable <= 0), engine)
    else:
        subject = arguments.array("The data", subject, most=10**8)
        arguments.every("The data", subject, subject >= 0, "is negative. Give values of 0 or more")
    settings = {"rtol": 0.0, "atol": atol, "alpha": alpha, "seed": seed}
    try:
        given = subject if cdf is None else cdf
        end = _end(subject, observable)
        claim = _as_cdf(given, observable, end, atol) if pmf is None else _summed(pmf, atol)
        grid = grid_for(claim, observable.is_count, atol)
    except _NoCdf as error:
        return Band(**vars(crash_verdict(f"the claim {error}", **settings)))
    quantity, name = P(observable <= grid.points), "data"
    if is_model:
        row = choose_engine(subject, quantity, engine, selective=False)
        row = row._replace(budget=row.budget // 4)  # so many points slow the scoring
        run, name = start_experiment(row, subject, quantity, seed, budget), row.name
    else:
        run = watch(Recorded(_onto_jumps(np.asarray(subject), grid)), quantity)
    with Workers(workers, scheduler) as pool:
        found = judge_band(run, grid, atol, alpha, pool)
    options = {"atol": atol, "alpha": alpha, "engine": name, "seed": seed, "budget": run.budget}
    if SOLVER not in asked:
        options["routes"] = [SIMULATION]
    elif is_model:
        is_own = cdf is None and pmf is None
        found = with_solution(found, second_opinion(subject, quantity), quantity, is_own)
    replay = python_call("check_distribution", options) * is_model
    return Band(**vars(found) | {"seed": seed, "engine": name, "replay": replay})


def _end(subject: Any, observable: Observable) -> float:
    """The greatest value that there can be, or that the data hold."""
    if isinstance(subject, Queue) and observable.time is None:
        return limits.support(subject, observable)[1]
    return np.inf if isinstance(subject, Model) else float(subject.max())


def _onto_jumps(values: Array, grid: Grid) -> Array:
    """A difference of two clock times misses an atom by rounding, on either side."""
    atoms = grid.points[1:][_are_jumps(grid.points, False)]
    if grid.whole or not len(atoms):
        return values
    nearest = atoms[np.minimum(np.searchsorted(atoms, values * (1 - 1e-7)), len(atoms) - 1)]
    return np.where(np.abs(values - nearest) <= 1e-7 * nearest, nearest, values)


def watch(source: Recorded, quantity: Any) -> Experiment:
    return Experiment(source, quantity, Streams(0), len(source.values), len(source.values))


def _pointwise(function: Callable[[Any], Any], points: Any, end: float = np.inf) -> Array:
    """Beyond the `end` of the support, a formula may run on past 1."""
    values = np.empty(len(points))
    for i, x in enumerate(points):
        try:
            values[i] = float(function(x))
        except Exception as error:
            if isinstance(error, QueuecheckError) and not isinstance(error, NoValue):
                raise
            raise _NoCdf(f"raised {type(error).__name__} at {x:g}: {error}") from None
        if x > end:
            values[i] = min(values[i], 1)
        if not -1e-9 <= values[i] <= 1 + 1e-9:
            raise _NoCdf(f"is {values[i]:g} at {x:g}, which is no probability")
    return values


def _as_cdf(claim: Any, observable: Observable, end: float, atol: float) -> Cdf:
    if isinstance(claim, Model):
        return lambda x: precise_value(claim, P(observable <= x), atol=atol / 100)
    if isinstance(claim, Distribution):
        return claim.cdf
    function: Any = getattr(claim, "cdf", claim)
    if not callable(function):
        raise InvalidInput(f"cdf is {brief(claim)}. Give a function, a distribution or a model.")
    return lambda x: _pointwise(
        function, [int(k) for k in x] if observable.is_count else x.tolist(), end
    )


def _summed(pmf: Any, atol: float) -> Cdf:
    if isinstance(pmf, Mapping):
        last = max((arguments.whole("A key of pmf", k, 0, MOST_TERMS) for k in pmf), default=0)
        pmf = [pmf.get(k, 0) for k in range(last + 1)]
    function: Any = getattr(pmf, "pmf", pmf)
    terms = _terms(function, atol) if callable(function) else pmf
    terms = arguments.array("pmf", terms, most=MOST_TERMS + 1)
    totals = np.cumsum(terms)
    if terms.min() < -1e-9 or totals[-1] > 1 + atol:
        raise _NoCdf(f"is no pmf: its least term is {terms.min():g}, and its sum {totals[-1]:g}")
    return lambda x: totals[np.minimum(x, len(totals) - 1).astype(int)]


def _terms(pmf: Callable[[int], Any], atol: float) -> list[float]:
    """Until they add up to 1, as a formula may go on past a capacity; or have long been 0."""
    terms, total, last = [], 0.0, 0
    for k in range(MOST_TERMS):
        try:
            terms.append(float(_pointwise(pmf, [k])[0]))
        except _NoCdf:
            if not total or k <= last + 1:
                raise
            break  # a factorial has overflowed, far out
        total, last = total + terms[-1], k if terms[-1] > 1e-12 else last
        if total >= 1 - atol / 100 or (total and k > 20 * last + 1000):
            break
    return terms


def grid_for(cdf: Cdf, whole: bool, atol: float) -> Grid:
    """Points from 0 on, and the claim at each. It rises little between two, except at a jump."""
    step, x = atol / CELLS, np.array([0.0, 1.0])
    values = cdf(x)
    while values[-1] < 1 - step and x[-1] < 1e40:
        x = np.append(x, x[-1] * (2 if x[-1] < 2**20 else 2**8))
        values = np.append(values, cdf(x[-1:]))
    while len(wide := np.flatnonzero((np.diff(values) > step) & ~_are_jumps(x, whole))):
        if len(x) + len(wide) > 5 * MOST_POINTS:
            raise _NoCdf("does not settle into a function that rises from 0 to 1")
        low, high = x[wide], x[wide + 1]
        middles = np.floor((low + high) / 2) if whole else np.where(low, (low + high) / 2, high / 8)
        x, values = np.insert(x, wide + 1, middles), np.insert(values, wide + 1, cdf(middles))
    if len(falls := np.flatnonzero(np.diff(values) < -step / 10)):
        raise _NoCdf(f"falls from {x[falls[0]]:g} to {x[falls[0] + 1]:g}, so it is no cdf")
    kept = [0]
    for i in range(1, len(x)):
        if i + 1 == len(x) or values[i + 1] - values[kept[-1]] > step:
            kept.append(i)
    x, values = x[kept], values[kept]
    # Where the claim is flat for long, the truth may not be, and its far ends are too rare to see.
    ratios, long = 1.3 ** np.arange(1, 21), np.flatnonzero(x[1:] > 2 * x[:-1] + 2 * whole)[:20]
    more = np.hstack([np.outer(x[long] + whole, ratios), np.outer(x[long + 1], 1 / ratios)])
    more = more[(more > x[long, None]) & (more < x[long + 1, None])]
    more = np.setdiff1d(np.floor(more) if whole else more, x)
    places = np.searchsorted(x, more)
    claimed = cdf(more) if len(more) else more
    return Grid(np.insert(x, places, more), np.insert(values, places, claimed), whole)


def _are_jumps(x: Array, whole: bool) -> Any:
    """The cells that hold no point of their own, or none that rounding can tell from their ends."""
    return np.diff(x) <= 1 if whole else np.diff(x) <= np.maximum(1e-9 * x[1:], 1e-40)


def judge_band(
    run: Experiment, grid: Grid, atol: float, alpha: float, workers: Workers | None = None
) -> Band:
    x, claims, whole = grid
    jumps = np.append(_are_jumps(x, whole), False)
    steps = run.steps(workers)
    while True:
        next(steps)
        look = _with_rare_ends(run, alpha / len(run.sizes) / len(x))
        low, high = np.maximum.accumulate(look.low), np.minimum.accumulate(look.high[::-1])[::-1]
        between = np.maximum(np.append(high[1:], 1) - claims, np.append(claims[1:], 1) - low)
        widest = max(between[~jumps].max(), np.max(high - claims), np.max(claims - low))
        found = _band(run, look, x, claims, low, high, float(widest), atol, alpha)
        if found.verdict is not Outcome.INCONCLUSIVE or run.is_hopeless or run.is_spent:
            return found


def _with_rare_ends(run: Experiment, alpha: float) -> Look:
    """In a record, k values beyond a point touch at most k batches, which bounds their chance."""
    look, source = run.look(alpha), run.source
    if not isinstance(source, Recorded) or source.obstacle or run.samples < source.fewest_samples:
        return look
    counts = np.rint(np.minimum(look.value, 1 - look.value) * run.samples)
    reach = special.gammainccinv(counts + 1, alpha) * source.batch / run.samples
    reach += source.unseen(Extent(run.samples), alpha).total
    is_open = (look.caveats != "") & (counts < 100)
    return look._replace(
        low=np.where(is_open & (look.value > 0.5), np.maximum(1 - reach, 0), look.low),
        high=np.where(is_open & (look.value < 0.5), np.minimum(reach, 1), look.high),
    )


def _band(
    run: Experiment,
    look: Look,
    x: Array,
    claims: Array,
    low: Array,
    high: Array,
    widest: float,
    atol: float,
    alpha: float,
) -> Band:
    worst, needed = int(np.argmax(np.maximum(low - claims, claims - high))), None
    caveat = "" if "" in look.caveats else str(look.caveats[len(x) // 2])
    if decide(claims[worst], atol, low[worst], high[worst]) is Outcome.FAIL:
        verdict, span = Outcome.FAIL, digits.interval(low[worst], high[worst])
        reason = (
            f"at {x[worst]:.6g} the band {span} lies more than {atol:g} from the claim "
            f"{claims[worst]:.6g}."
        )
    elif widest <= atol and not caveat:
        verdict, reason = Outcome.PASS, f"the band lies within {atol:g} of the claim everywhere."
    else:
        verdict = Outcome.INCONCLUSIVE
        cause = caveat or f"the band reaches {widest:.2g} from the claim"
        reason = f"after {run.samples:,} samples, {cause}."
        if not run.source.obstacle:
            growth = max(2 * np.nan_to_num(look.rough_margin, posinf=1).max() / atol, 1.5) ** 2
            needed = int(float(f"{max(growth * run.samples, 2 * run.source.fewest_samples):.0e}"))
            reason += f" About {needed:.0e} should settle it."
    return Band(
        verdict=verdict,
        claim=claims,
        value=look.value,
        low=low,
        high=high,
        reason=reason,
        each=tuple(decide(*row) for row in zip(claims, [atol] * len(x), low, high, strict=True)),
        rtol=0.0,
        atol=atol,
        alpha=alpha,
        guarantee=ASYMPTOTIC,
        caveat=caveat,
        assumes=run.source.assumes,
        samples=run.samples,
        budget_needed=needed,
        points=x,
    )
