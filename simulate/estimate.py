"""The entry point of the simulators, and the table in which it finds them."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from ..models import InvalidInput, Queue, Unsupported, arguments
from ..models.errors import brief, suggestion
from ..models.quantities import Quantity
from ..models.queue import Model, require_question
from .streams import Streams, settle_seed

if TYPE_CHECKING:
    from .experiment import Experiment

ALPHA = 0.001
MOST_SAMPLES = 10**12


@dataclass(frozen=True)
class Estimate:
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

    `samples` is the default of `estimate`, and `budget` that of `check`.
    """

    name: str
    module: str
    applies: Callable[[Any, Quantity], bool]
    samples: int
    budget: int


def _steady_queue(model: Any, quantity: Quantity) -> bool:
    return isinstance(model, Queue) and quantity.is_stationary


# The default is the first row that applies.
ENGINES = (
    Engine("compiled", "queues.compiled", _steady_queue, 10**7, 10**9),
    Engine("simpy", "queues.simpy_model", _steady_queue, 10**5, 5 * 10**6),
)


def estimate(
    model: Model,
    quantity: Quantity,
    *,
    engine: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    alpha: float = ALPHA,
) -> Estimate:
    """Simulate `samples` customers, and a few more to finish the last busy period.

    The interval is asymptotic, and for an array it holds at all points together. The same seed
    gives the same numbers; without one, a fresh seed is drawn and returned.
    """
    row = choose_engine(model, quantity, engine)
    seed, alpha = settle_seed(seed), require_alpha(alpha)
    size = None if samples is None else require_samples("samples", samples)
    experiment = start(row, model, quantity, seed, size)
    for _ in experiment.steps():
        pass
    value, low, high, caveats, _ = experiment.look(alpha)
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
    names = [row.name for row in ENGINES]
    if name is not None and name not in names:
        raise InvalidInput(f"There is no engine {brief(name)}. {suggestion(str(name), names)}")


def choose_engine(model: Model, quantity: Quantity, name: str | None) -> Engine:
    require_question(model, quantity)
    require_engine(name)
    for row in ENGINES:
        if name in (None, row.name) and row.applies(model, quantity):
            return row
    question = f"{brief(quantity)} for {brief(model, 120)}"
    if name is not None:
        raise Unsupported(f"The engine {name} does not simulate {question}. Leave the engine out.")
    raise Unsupported(f"No engine simulates {question}. Ask about the steady state.")


def start(
    row: Engine, model: Model, quantity: Quantity, seed: int, size: int | None
) -> "Experiment":
    """An experiment of `size` samples; by default, of enough for a first interval."""
    from .experiment import Experiment

    source = import_module(f".{row.module}", __package__).source(model, quantity)
    if size is None:
        wanted = 0 if source.obstacle else 4 * source.fewest_samples
        size = max(row.samples, wanted if wanted <= row.budget else 0)
    return Experiment(source, quantity, Streams(seed, model, quantity), size)
