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

Values = dict[str, Any]


@dataclass(frozen=True)
class Claim:
    """One [[claim]] table. docs/studies.md describes the keys."""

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
    """`claimed` is None if the solver's own answer is the claim. `error` is a formula's own, and
    `fault` says why it has no value, if it has none."""

    model: Model
    quantity: Quantity
    names: Values
    parameters: dict[str, Any]  # the same as they are shown: numbers, or text
    claimed: float | None
    error: float
    printed: Printed | None
    fault: str = ""
    notice: str = ""  # about its table


def shown_value(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value if isinstance(value, str | int) else text_of(value)
