"""A claim as its author states it, and its rows: the claim at each choice of its parameters."""

from dataclasses import dataclass, field
from typing import Any

from ...analytic.solve import DEFAULT_BUDGET
from ...models.expression import text_of
from ...models.quantities import Quantity
from ...models.queue import Model
from ...readers.printed import Printed
from .checking import RTOL
from .routes import SIMULATION, SOLVER

# A value for each parameter, by name.
Values = dict[str, Any]


@dataclass(frozen=True)
class Claim:
    """One [[claim]] table of a study file. docs/reference/studies.md describes the keys."""

    name: str
    model: str = ""
    quantity: str = ""
    formula: str | None = None
    value: Any = None
    table: str | None = None
    column: str | None = None
    down: str | None = None
    across: str | None = None
    header: list[str] = field(default_factory=list)
    decimal: str | None = None
    units: dict[str, Any] = field(default_factory=dict)
    matrices: dict[str, str] = field(default_factory=dict)
    blocks: dict[str, str] = field(default_factory=dict)
    law: str | None = None
    examples: int | None = None
    params: dict[str, Any] = field(default_factory=dict)
    cases: list[dict[str, Any]] = field(default_factory=list)
    define: dict[str, str] = field(default_factory=dict)
    rtol: float = RTOL
    atol: float = 0.0
    approximation: bool = False
    bound: str | None = None
    routes: list[str] = field(default_factory=lambda: [SOLVER, SIMULATION])
    method: str | None = None
    engine: str | None = None
    budget: int | None = None
    expect: str = "pass"
    reason: str = ""
    source: str = ""
    plot: str | None = None
    plot_line: str | None = None
    plot_scale: str = "linear"
    plot_methods: list[str] = field(default_factory=list)
    solver_budget: float = DEFAULT_BUDGET


@dataclass(frozen=True)
class Row:
    """A claim at one choice of its parameters, ready to be judged.

    Attributes
    ----------
    model, quantity
        The question at these parameters.
    names
        The values of the parameters, by name.
    parameters
        The parameters as a report shows them: numbers, or text.
    claimed
        The claimed value. It is None if the solver's own answer is the claim, or with a `fault`.
    error
        The numerical error with which the claim's formula was evaluated.
    printed
        The claim's text and rounding, if it is a printed number.
    fault
        Why the formula has no value here, or "" if it has one.
    notice
        What the reader should know about the table that the row came from.
    """

    model: Model
    quantity: Quantity
    names: Values
    parameters: dict[str, Any]
    claimed: float | None
    error: float
    printed: Printed | None
    fault: str = ""
    notice: str = ""


def shown_value(value: Any) -> Any:
    """Return a parameter as a report shows it: 2.0 becomes 2, and an object becomes its text."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value if isinstance(value, str | int) else text_of(value)
