"""The entry point of the simulators, and the table in which it finds them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from ..models import (
    InvalidInput,
    LevyProcess,
    LevyQueue,
    MG1TypeChain,
    P,
    Queue,
    Truncation,
    Unsupported,
    arguments,
    wait,
    workload,
)
from ..models.display.fields import Displayed
from ..models.errors import brief, suggestion
from ..models.levy.queue import as_levy_queue
from ..models.quantities import Quantity
from ..models.queue import Model, require_question
from .streams import Streams, settle_seed
from .workers import Workers

if TYPE_CHECKING:
    from .experiment import Experiment
    from .statistics.source import Source

ALPHA = 0.001
MOST_SAMPLES = 10**12


@dataclass(frozen=True)
class Estimate(Displayed):
    """A simulated answer. The true value lies from `low` to `high`, but for a chance of `alpha`.

    If `caveat` is set, it says why the run supports no interval, and `low` and `high` are then
    the ends of the range that the answer can take. `assumes` names anything that the estimator
    takes for granted beyond the model.
    """

    value: Any
    low: Any
    high: Any
    engine: str
    samples: int
    seed: int
    alpha: float = ALPHA
    caveat: str = ""
    assumes: str = ""


class Engine(NamedTuple):
    """`module` has a function source(model, quantity), and is imported when first needed.

    `samples` is the default of `estimate`, and `budget` that of `check`. Both are divided by the
    source's cost. For an engine that is `selective`, the module's own `applies` has the last
    word. If its path is `shared`, it is the same whatever is asked of the model.
    """

    name: str
    module: str
    applies: Callable[[Any, Quantity], bool]
    samples: int
    budget: int
    selective: bool = False
    shared: bool = False


def _steady_queue(model: Any, quantity: Quantity) -> bool:
    return isinstance(model, Queue) and quantity.is_stationary


def _tail(model: Any, quantity: Quantity) -> bool:
    return _steady_queue(model, quantity) and isinstance(quantity, P)


def _heavy_tail(model: Any, quantity: Quantity) -> bool:
    return (
        _steady_queue(model, quantity)
        and model.service.tail_index <= 2
        and (model.servers, model.capacity) == (1, None)
        and getattr(quantity, "relation", "") in (">", "<=")
        and quantity.observable in (wait, workload)
        and model.arrivals.is_single_markovian
    )


def _chain(model: Any, quantity: Quantity) -> bool:
    return isinstance(model, MG1TypeChain)


def _levy(condition: Callable[[LevyProcess], bool]) -> Callable[[Any, Quantity], bool]:
    return lambda model, _: isinstance(model, LevyQueue) and condition(model.net_input)


_FEW_JUMPS = _levy(lambda x: x.jump_rate < math.inf)
_NO_NOISE = _levy(lambda x: x.jump_rate < math.inf and not x.diffusion)

# The default is the first row that applies.
ENGINES = (
    Engine("tilting", "rare.tilting", _tail, 10**7, 4 * 10**9, selective=True),
    Engine("conditional", "rare.conditional", _tail, 10**6, 2 * 10**8, selective=True),
    Engine("crossings", "queues.crossings", _heavy_tail, 10**7, 10**9),
    Engine("compiled", "queues.compiled", _steady_queue, 10**7, 3 * 10**9, shared=True),
    Engine("simpy", "queues.simpy_model", _steady_queue, 10**5, 5 * 10**6, shared=True),
    Engine("compiled", "chains.walk", _chain, 10**7, 10**9, shared=True),
    Engine("event_driven", "levy.events", _NO_NOISE, 3 * 10**7, 4 * 10**9),
    Engine("bridge", "levy.events", _FEW_JUMPS, 3 * 10**7, 4 * 10**9),
    Engine("compiled", "levy.events", _FEW_JUMPS, 3 * 10**7, 4 * 10**9),
    Engine("stick_breaking", "levy.sticks", _levy(lambda _: True), 3 * 10**7, 4 * 10**9),
    Engine("euler", "levy.euler", _levy(lambda _: True), 3 * 10**7, 15 * 10**8),
)


def estimate(
    model: Model,
    quantity: Quantity,
    *,
    engine: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    alpha: float = ALPHA,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Estimate:
    """Simulate `samples` paths; or customers, and a few more to finish the last busy period.

    The interval is asymptotic, and for an array it holds at all points together. The same seed
    gives the same numbers; without one, a fresh seed is drawn and returned. A long run
    spreads over `workers` processes, by default one for each core, or over a Dask `scheduler`.
    """
    row = choose_engine(model, quantity, engine)
    make = partial(source_of, row, model, quantity)
    with Workers(workers, scheduler) as pool:
        return _estimate(make, row, model, quantity, samples, seed, alpha, pool)


def plain_euler(
    model: Model,
    quantity: Quantity,
    step: float,
    *,
    samples: int | None = None,
    seed: int | None = None,
    alpha: float = ALPHA,
) -> Estimate:
    """Euler's scheme with this step and its bias left in. The interval is about the scheme."""
    row, queue = choose_engine(model, quantity, "euler"), as_levy_queue(model, quantity)
    assert queue is not None
    step = arguments.positive("step", step)
    from .levy.euler import plain_source

    make = partial(plain_source, queue, quantity, step)
    return _estimate(make, row, model, quantity, samples, seed, alpha)


def _estimate(
    make: Callable[[], "Source"],
    row: Engine,
    model: Model,
    quantity: Quantity,
    samples: Any,
    seed: Any,
    alpha: Any,
    workers: Workers | None = None,
) -> Estimate:
    seed, alpha = settle_seed(seed), require_alpha(alpha)
    size = None if samples is None else require_samples("samples", samples)
    source = make()
    experiment = start(row, source, model, quantity, seed, size or default_size(row, source, False))
    for _ in experiment.steps(workers):
        pass
    value, low, high, caveats, _ = experiment.look(alpha / len(quantity.places))
    return Estimate(
        quantity.shaped(value),
        quantity.shaped(low),
        quantity.shaped(high),
        row.name,
        experiment.samples,
        seed,
        alpha,
        next(filter(None, caveats), ""),
        experiment.source.assumes,
    )


def require_alpha(alpha: Any, name: str = "alpha") -> float:
    return arguments.positive(name, alpha, 1e-15, 0.5)


def require_samples(name: str, samples: Any) -> int:
    return arguments.whole(name, samples, 1, MOST_SAMPLES)


def require_engine(name: Any) -> None:
    names = dict.fromkeys(row.name for row in ENGINES)
    if name is not None and name not in names:
        raise InvalidInput(f"There is no engine {brief(name)}. {suggestion(str(name), names)}")


def choose_engine(
    model: Model, quantity: Quantity, name: str | None, selective: bool = True
) -> Engine:
    """A `selective` engine follows each point by itself, so a caller with many may rule it out."""
    require_question(model, quantity)
    require_engine(name)
    if isinstance(quantity, Truncation):
        raise Unsupported(
            f'No engine simulates {brief(quantity)}. Use solve, or in a study routes = ["solver"].'
        )
    subject = as_levy_queue(model, quantity) or model
    for row in ENGINES:
        if name not in (None, row.name) or not row.applies(subject, quantity):
            continue
        if not row.selective:
            return row
        if (name or selective) and _module(row).applies(subject, quantity, name is not None):
            return row
    question = f"{brief(quantity)} for {brief(model, 120)}"
    if name is not None:
        raise Unsupported(f"The engine {name} does not simulate {question}. Leave the engine out.")
    raise Unsupported(
        f"No engine simulates {question}. The workload at a time needs a LevyQueue, or one "
        "server, Poisson arrivals and no capacity. Ask about the steady state."
    )


def _module(row: Engine) -> Any:
    return import_module(f".{row.module}", __package__)


def source_of(row: Engine, model: Model, quantity: Quantity) -> "Source":
    return _module(row).source(as_levy_queue(model, quantity) or model, quantity)


def default_size(row: Engine, source: "Source", is_budget: bool) -> int:
    """The row's number over the cost, to one digit; but enough for a first interval."""
    samples, budget = (float(f"{n / source.cost:.1g}") for n in (row.samples, row.budget))
    wanted = 0 if source.obstacle else 4 * source.fewest_samples
    return max(int(budget if is_budget else samples), wanted if wanted <= budget else 0, 1)


def start(
    row: Engine, source: "Source", model: Model, quantity: Quantity, seed: int, size: int
) -> "Experiment":
    from .experiment import Experiment

    # A chunk is a fraction of a second's work, so that workers share even a short run.
    chunk = max(int(0.4 * row.samples / source.cost), 2**17 if row.shared else 2**12)
    return Experiment(source, quantity, Streams(seed, model), size, chunk)
