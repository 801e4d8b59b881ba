"""How a method hands a simpler question back to `solve`, which it may not import."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..models.quantities import Quantity
from ..models.queue import Model
from .numerics.bounded import Bounded

Answerer = Callable[[Model, Quantity, str], Bounded]

_answerer: ContextVar[Answerer] = ContextVar("answerer")


@contextmanager
def answered_by(answerer: Answerer) -> Iterator[None]:
    """Within this block, `ask` puts its questions to `answerer`."""
    token = _answerer.set(answerer)
    try:
        yield
    finally:
        _answerer.reset(token)


def ask(model: Model, quantity: Quantity, without: str = "") -> Bounded:
    """Return a quantity at each of its points, by any default method but the one named `without`.

    The work is charged to the budget of the first question. If no method answers, this raises
    `Unsupported`. So does a question that is still open, which ends any circle of questions.
    """
    return _answerer.get()(model, quantity, without)
