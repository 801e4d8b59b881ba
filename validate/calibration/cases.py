"""The entries of the catalogue of faults."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ...models import parse
from .regimes import poisson_queue_text

ERROR_SIZES = (0.02, 0.05, 0.2)  # Some faults are planted at each of these relative sizes.


class Case(NamedTuple):
    """A planted fault, or a control: the same work done right.

    A control must pass. A fault must fail, be refused or be flagged. `where` is the kind of work,
    such as "formula". `attempt` takes `alpha` and `seed`, and returns a result with a verdict.
    """

    name: str
    where: str
    is_control: bool
    attempt: Callable[..., Any]


def fault_and_control(
    name: str, where: str, attempt: Callable[..., Any], *, wrong: Any, right: Any
) -> Iterator[Case]:
    """Yield the case that gives `wrong` to `attempt`, and then any control that gives `right`."""
    yield Case(name, where, is_control=False, attempt=partial(attempt, wrong))
    if right is not None:
        yield Case(name, where, is_control=True, attempt=partial(attempt, right))


def poisson_queue(rate: float, service: str = "Exponential(mean=1)", **options: int) -> Any:
    """Return the queue whose text `poisson_queue_text` gives."""
    return parse(poisson_queue_text(rate, service, **options))
