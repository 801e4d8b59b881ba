"""A study's formulas, evaluated with enough digits that rounding never decides a verdict."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import mpmath

from ...analytic.budget import TooMuchWork
from ...analytic.solution import Solution
from ...analytic.solve import DEFAULT_BUDGET, solve
from ...models import Distribution, InvalidInput, Unsupported
from ...models.errors import NoValue, brief
from ...models.expression import Expression
from ...models.interpreter import Interpreter
from ...models.quantities import Quantity
from ...models.queue import Model
from ...models.text import MODEL_NAMES, whole_range

PRECISIONS = (40, 80, 320, 1280)  # digits

Solver = Callable[[Quantity], Solution]

mp: Any = mpmath.mp.clone()  # a user's own mpmath settings stay as they are


def _bounded(function: Callable[..., Any], most: float = 1e15) -> Callable[..., Any]:
    """The cost of these functions grows with their arguments."""

    def call(*args: Any) -> Any:
        if not all(abs(x) <= most for x in args):
            raise ValueError(f"its arguments must be at most {most:g} in size")
        try:
            return function(*args)
        except mp.NoConvergence:
            raise ValueError("its series does not converge") from None

    return call


def _either(function: Callable[[list[Any]], Any]) -> Callable[..., Any]:
    """Takes one list, or several numbers."""
    return lambda *args: function(args[0] if len(args) == 1 else list(args))


_PLAIN = "exp expm1 log1p sin cos tan sinh cosh tanh factorial gamma binomial erf erfc floor ceil"

FUNCTIONS: dict[str, Any] = {
    **{name: _bounded(getattr(mp, name)) for name in _PLAIN.split()},
    "sqrt": lambda x: mp.sqrt(x),
    "log": lambda x: mp.log(x),
    "abs": lambda x: abs(x),
    "min": _either(min),
    "max": _either(max),
    "sum": lambda terms: mp.fsum(terms),
    "prod": lambda factors: mp.fprod(factors),
    "range": lambda start, stop=None, step=1: list(map(mp.mpf, whole_range(start, stop, step))),
    "lambertw": _bounded(lambda x, branch=0: mp.lambertw(x, int(branch))),
    "normal_cdf": _bounded(mp.ncdf),
    "normal_pdf": _bounded(mp.npdf),
    "gammainc": _bounded(lambda a, x: mp.gammainc(a, 0, x, regularized=True), 1e4),
    "gammaincc": _bounded(lambda a, x: mp.gammainc(a, x, mp.inf, regularized=True), 1e4),
    "besseli": _bounded(lambda order, x: mp.besseli(order, x), 1e4),
}
_SERIES = [FUNCTIONS[name] for name in ("gammainc", "gammaincc", "besseli")]  # slow for large input


def _of_law(name: str) -> Callable[..., Any]:
    def call(law: Any, *args: Any) -> Any:
        if not isinstance(law, Distribution):
            raise ValueError(f"{brief(law)} is not a distribution")
        member = getattr(law, name)
        return member(*args) if callable(member) or args else member

    return call


LAW_FUNCTIONS = {
    name: _of_law(name)
    for name in ("mean", "variance", "moment", "tail", "cdf", "density", "transform")
}


class _Precise(Interpreter):
    """Numbers that come from doubles, such as solved quantities, are listed in `inputs` with their
    errors. The one at index `nudged` is moved by its error."""

    LARGEST: ClassVar[Any] = mp.mpf(10) ** 1_000_000
    LARGEST_EXPONENT: ClassVar[float] = 1_000_000

    def __init__(self, names: Mapping[str, Any], solver: Solver | None, nudged: int = -1) -> None:
        constants = {"pi": +mp.pi, "e": +mp.e, "inf": mp.inf}
        given = {name: _convert(value, int | float, mp.mpf) for name, value in names.items()}
        super().__init__({**constants, **FUNCTIONS, **LAW_FUNCTIONS, **MODEL_NAMES, **given})
        self.solver, self.nudged, self.inputs = solver, nudged, 0

    def is_number(self, value: Any) -> bool:
        return isinstance(value, mp.mpf)

    def literal(self, value: int | float) -> Any:
        return mp.mpf(repr(value))

    def _bound_power(self, base: Any, exponent: Any) -> None:
        if abs(exponent) > 1e15 or exponent * mp.log10(abs(base)) > self.LARGEST_EXPONENT:
            raise OverflowError

    def invoke(self, function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
        if function in FUNCTIONS.values():
            self.steps += mp.dps // 20
            if function in _SERIES:
                self.steps += 100 + int(min(sum(map(abs, args)), 1e5))
            result = function(*args, **kwargs)
            if isinstance(result, mp.mpc):
                raise ValueError("it is not real")
            if self.is_number(result) and self.LARGEST < abs(result) < mp.inf:
                raise OverflowError
            return result
        doubles = {name: _convert(value, mp.mpf, float) for name, value in kwargs.items()}
        result = function(*_convert(args, mp.mpf, float), **doubles)
        if isinstance(result, Quantity):
            return self._solved(result)
        if function in LAW_FUNCTIONS.values():
            return self._input(result, abs(result) * (1e-12 + 20 * args[0].precision))
        return result

    def _solved(self, quantity: Quantity) -> Any:
        if self.solver is None or quantity.shape:
            raise InvalidInput(f"{brief(quantity)} can stand only in a formula, at one point.")
        self.steps += 1000
        solution = self.solver(quantity)
        return self._input(solution.value, solution.error)

    def _input(self, value: float, error: float) -> Any:
        self.inputs += 1
        return mp.mpf(value) + (error if self.inputs - 1 == self.nudged else 0)

    def run(self, definitions: Mapping[str, str], text: str) -> Any:
        for name, definition in definitions.items():
            self.names[name] = self(definition)
        return self(text)


def _convert(value: Any, kind: Any, to: Callable[[Any], Any]) -> Any:
    if isinstance(value, list):
        return [_convert(item, kind, to) for item in value]
    return to(value) if isinstance(value, kind) else value


def evaluate(
    text: str,
    names: Mapping[str, Any],
    definitions: Mapping[str, str],
    model: Model | None,
    solver_budget: float = DEFAULT_BUDGET,
) -> tuple[float, float]:
    """The formula's value, and the error that it inherits from any numbers in double precision."""
    solver = None if model is None else partial(_solve, model, solver_budget)
    value, inputs, digits = _settled(text, names, definitions, solver)
    if isinstance(value, list):
        raise InvalidInput(f"The formula {brief(text)} is a list. Put its entries in params.")
    if not isinstance(value, mp.mpf) or mp.isnan(value):
        raise NoValue(f"The formula {brief(text)} gives {brief(value)}, which is no number.")
    if mp.isinf(value):
        return float(value), 0.0
    if inputs > 200:
        raise InvalidInput(f"The formula {brief(text)} uses more than 200 solved values.")
    with mp.workdps(digits):
        moved = [_Precise(names, solver, i).run(definitions, text) for i in range(inputs)]
        error = float(mp.fsum(abs(other - value) for other in moved))
    if math.isinf(float(value)):
        raise InvalidInput(f"The formula {brief(text)} is too large. The limit is 1e308.")
    return float(value), error


def _solve(model: Model, budget: float, quantity: Quantity) -> Solution:
    try:
        return solve(model, quantity, budget=budget)
    except TooMuchWork:
        raise Unsupported(
            f"The formula's {brief(quantity)} needs more than the solver's budget of {budget:g} s "
            "of work. Give the claim a larger solver_budget."
        ) from None


def define(name: str, names: Mapping[str, Any], definitions: Mapping[str, str]) -> Any:
    """The value of one of the definitions, in doubles, for use in a model or a quantity."""
    return _convert(_settled(name, names, definitions, None)[0], mp.mpf, float)


def _settled(
    text: str, names: Mapping[str, Any], definitions: Mapping[str, str], solver: Solver | None
) -> tuple[Any, int, int]:
    """The value at the first precision that confirms the one before."""
    previous: Any = None
    for digits in PRECISIONS:
        with mp.workdps(digits):
            interpreter = _Precise(names, solver)
            value = interpreter.run(definitions, text)
            if isinstance(value, Expression | list) or not interpreter.is_number(value):
                return value, interpreter.inputs, digits
            # Cancellation can give exactly 0 at two precisions in a row.
            trusted = previous is not None and (value != 0 or digits == PRECISIONS[-1])
            if trusted and (
                value == previous or abs(mp.fsub(value, previous)) <= 1e-17 * abs(value)
            ):
                return value, interpreter.inputs, digits
            if mp.isnan(value) or (digits == PRECISIONS[-1] and abs(value) < mp.mpf("1e-1000")):
                return value, interpreter.inputs, digits
            previous = value
    raise InvalidInput(
        f"The formula {brief(text)} still changes at {PRECISIONS[-1]} digits, because its terms "
        "cancel. Rearrange it, or leave out this case."
    )
