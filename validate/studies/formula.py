"""A study's formulas, evaluated with enough digits that rounding never decides a verdict.

A formula is evaluated in mpmath at growing precision until its value stops changing. It may also
use numbers that exist only in double precision, such as a solved quantity or the moment of a
distribution. Their errors are carried through by moving each of them in turn.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import mpmath

from ...analytic.budget import TooMuchWork
from ...analytic.solution import Solution
from ...analytic.solve import DEFAULT_BUDGET, solve
from ...models import Distribution, InvalidInput, Unsupported
from ...models.errors import NoValue, brief
from ...models.expression import Expression
from ...models.markov.scope import RuleInterpreter
from ...models.quantities import Quantity
from ...models.queue import Model
from ...models.text import MODEL_NAMES, whole_range

PRECISIONS = (40, 80, 320, 1280)  # These numbers of decimal digits are tried in turn.
MOST_INEXACT_INPUTS = 200  # Each costs one more evaluation of the formula.

mp: Any = mpmath.mp.clone()  # A user's own mpmath settings stay as they are.


class Solver(NamedTuple):
    """The model in which a formula's quantities are solved, and the seconds of work for each.

    With a `budget` of 0 nothing may be solved, and the model only lends its variables to rules.
    """

    model: Model
    budget: float

    def solve(self, quantity: Quantity) -> Solution:
        """Call `solve`, but answer an exhausted budget with the remedy that a study file has."""
        try:
            return solve(self.model, quantity, budget=self.budget)
        except TooMuchWork:
            raise Unsupported(
                f"The formula's {brief(quantity)} needs more than the solver's budget of "
                f"{self.budget:g} s of work. Give the claim a larger solver_budget."
            ) from None


def _bounded(function: Callable[..., Any], most: float = 1e15) -> Callable[..., Any]:
    """Make a function refuse arguments larger than `most`, since its cost grows with them."""

    def call(*args: Any) -> Any:
        if not all(abs(x) <= most for x in args):
            raise ValueError(f"its arguments must be at most {most:g} in size")
        try:
            return function(*args)
        except mp.NoConvergence:
            raise ValueError("its series does not converge") from None

    return call


def _of_list_or_numbers(function: Callable[[list[Any]], Any]) -> Callable[..., Any]:
    """Make a function of a list accept several numbers too, as Python's `min` and `max` do."""
    return lambda *args: function(args[0] if len(args) == 1 else list(args))


_NAMED_AS_IN_MPMATH = (
    "exp expm1 log1p sin cos tan sinh cosh tanh factorial gamma binomial erf erfc floor ceil"
)

FUNCTIONS: dict[str, Any] = {
    **{name: _bounded(getattr(mp, name)) for name in _NAMED_AS_IN_MPMATH.split()},
    "sqrt": lambda x: mp.sqrt(x),
    "log": lambda x: mp.log(x),
    "abs": lambda x: abs(x),
    "min": _of_list_or_numbers(min),
    "max": _of_list_or_numbers(max),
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
# These sum a series whose length grows with their arguments.
_SLOW_SERIES = [FUNCTIONS[name] for name in ("gammainc", "gammaincc", "besseli")]


def _distribution_function(name: str) -> Callable[..., Any]:
    """Turn a member of `Distribution` into a function, so that `tail(S, x)` is `S.tail(x)`."""

    def call(distribution: Any, *args: Any) -> Any:
        if not isinstance(distribution, Distribution):
            raise ValueError(f"{brief(distribution)} is not a distribution")
        member = getattr(distribution, name)
        return member(*args) if callable(member) or args else member

    return call


DISTRIBUTION_FUNCTIONS = {
    name: _distribution_function(name)
    for name in ("mean", "variance", "moment", "tail", "cdf", "density", "transform")
}


class _PreciseInterpreter(RuleInterpreter):
    """An interpreter whose numbers are those of mpmath, at its current precision.

    `inputs` counts the inexact numbers that it has met: those that come from double precision, such
    as solved quantities. The one whose index is `nudged` is moved by its error, which shows how far
    that error moves the result. Without a `solver`, a formula may not mention a quantity.
    """

    LARGEST: ClassVar[Any] = mp.mpf(10) ** 1_000_000
    LARGEST_EXPONENT: ClassVar[float] = 1_000_000

    def __init__(self, names: Mapping[str, Any], solver: Solver | None, nudged: int = -1) -> None:
        constants = {"pi": +mp.pi, "e": +mp.e, "inf": mp.inf}
        given = {name: _convert(value, int | float, mp.mpf) for name, value in names.items()}
        table = constants | FUNCTIONS | DISTRIBUTION_FUNCTIONS | MODEL_NAMES
        super().__init__(table, given, solver.model if solver else None)
        self.solver = solver
        self.nudged = nudged
        self.inputs = 0

    def is_number(self, value: Any) -> bool:
        return isinstance(value, mp.mpf)

    def literal(self, value: int | float) -> Any:
        """Read a number by its decimal digits, so that 0.1 is a tenth and not a double near it."""
        return mp.mpf(repr(value))

    def plain(self, value: Any) -> Any:
        return _convert(value, mp.mpf, float)

    def _bound_power(self, base: Any, exponent: Any) -> None:
        if abs(exponent) > 1e15 or exponent * mp.log10(abs(base)) > self.LARGEST_EXPONENT:
            raise OverflowError

    def invoke(self, function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
        """Call a mathematical function at full precision, and anything else with doubles."""
        if function in FUNCTIONS.values():
            return self._invoke_precisely(function, args, kwargs)
        result = super().invoke(function, self.plain(args), self.plain(kwargs))
        if isinstance(result, Quantity):
            return self._solved(result)
        if function in DISTRIBUTION_FUNCTIONS.values():
            return self._inexact(result, abs(result) * (1e-12 + 20 * args[0].precision))
        return result

    def _invoke_precisely(
        self, function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]
    ) -> Any:
        """Call one of `FUNCTIONS`, and count its rough cost against the limit on steps."""
        self.steps += mp.dps // 20
        if function in _SLOW_SERIES:
            self.steps += 100 + int(min(sum(map(abs, args)), 1e5))
        result = function(*args, **kwargs)
        if isinstance(result, mp.mpc):
            raise ValueError("it is not real")
        if self.is_number(result) and self.LARGEST < abs(result) < mp.inf:
            raise OverflowError
        return result

    def _solved(self, quantity: Quantity) -> Any:
        """Return the solver's value of a quantity that the formula mentions."""
        if self.solver is None or not self.solver.budget or quantity.shape:
            raise InvalidInput(f"{brief(quantity)} can stand only in a formula, at one point.")
        self.steps += 1000
        solution = self.solver.solve(quantity)
        return self._inexact(solution.value, solution.error)

    def _inexact(self, value: float, error: float) -> Any:
        """Count one more inexact number and return it, moved by its error if it is its turn."""
        is_nudged = self.inputs == self.nudged
        self.inputs += 1
        return mp.mpf(value) + (error if is_nudged else 0)

    def run(self, definitions: Mapping[str, str], text: str) -> Any:
        """Evaluate the definitions in their order, and then the text, which may use them."""
        for name, definition in definitions.items():
            self.parameters[name] = self(definition)
        return self(text)


def _convert(value: Any, kind: Any, to: Callable[[Any], Any]) -> Any:
    """Apply `to` to a value of this kind, or to each such value in nested lists and dicts."""
    if isinstance(value, dict):
        return {key: _convert(item, kind, to) for key, item in value.items()}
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
    """Return a formula's value, and the error that it inherits from numbers in double precision.

    `names` gives the values of the parameters, and `definitions` the texts of named expressions.
    A quantity in the formula is solved in `model`, with at most `solver_budget` seconds of work.
    The error is the sum of the changes in the value as each inexact number moves by its own error.
    """
    solver = None if model is None else Solver(model, solver_budget)
    value, inputs, digits = _evaluate_until_stable(text, names, definitions, solver)
    if isinstance(value, list):
        raise InvalidInput(f"The formula {brief(text)} is a list. Put its entries in params.")
    if isinstance(value, str | dict):
        raise InvalidInput(f"The formula {brief(text)} gives {brief(value)}. Give a number.")
    if not isinstance(value, mp.mpf) or mp.isnan(value):
        raise NoValue(f"The formula {brief(text)} gives {brief(value)}, which is no number.")
    if mp.isinf(value):
        return float(value), 0.0
    if inputs > MOST_INEXACT_INPUTS:
        raise InvalidInput(
            f"The formula {brief(text)} uses more than {MOST_INEXACT_INPUTS} solved values."
        )
    with mp.workdps(digits):
        moved = [
            _PreciseInterpreter(names, solver, i).run(definitions, text) for i in range(inputs)
        ]
        error = float(mp.fsum(abs(other - value) for other in moved))
    if math.isinf(float(value)):
        raise InvalidInput(f"The formula {brief(text)} is too large. The limit is 1e308.")
    return float(value), error


def define(
    name: str, names: Mapping[str, Any], definitions: Mapping[str, str], model: Model | None = None
) -> Any:
    """Return the value of one of the definitions in doubles, for use in a model or a quantity.

    For a quantity, `model` is the one that it is about.
    """
    solver = None if model is None else Solver(model, budget=0)
    return _convert(_evaluate_until_stable(name, names, definitions, solver)[0], mp.mpf, float)


def _evaluate_until_stable(
    text: str, names: Mapping[str, Any], definitions: Mapping[str, str], solver: Solver | None
) -> tuple[Any, int, int]:
    """Evaluate at growing precision, until two values in a row agree to 17 digits.

    Return the value, the number of its inexact inputs, and the digits of precision that it took.
    A value that is no number, such as a list or a distribution, is returned at once.
    """
    previous: Any = None
    for digits in PRECISIONS:
        with mp.workdps(digits):
            interpreter = _PreciseInterpreter(names, solver)
            value = interpreter.run(definitions, text)
            is_number = not isinstance(value, Expression | list) and interpreter.is_number(value)
            if not is_number or _is_stable(value, previous, is_last=digits == PRECISIONS[-1]):
                return value, interpreter.inputs, digits
            previous = value
    raise InvalidInput(
        f"The formula {brief(text)} still changes at {PRECISIONS[-1]} digits, because its terms "
        "cancel. Rearrange it, or leave out this case."
    )


def _is_stable(value: Any, previous: Any, *, is_last: bool) -> bool:
    """Tell whether more digits are needless, given the value at the precision before, if any."""
    # What is left of an exact cancellation at the last precision is 0 as a double.
    if mp.isnan(value) or (is_last and abs(value) < mp.mpf("1e-1000")):
        return True
    # Cancellation can give exactly 0 at two precisions in a row, although the value is not 0.
    if previous is None or value == 0:
        return False
    return value == previous or abs(mp.fsub(value, previous)) <= 1e-17 * abs(value)
