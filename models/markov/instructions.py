"""Writes a rule as LLVM's instructions, with the meaning that `operations` gives it."""

import math
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir
from numba.extending import get_cython_function_address

from .operations import CANCELLATION, COMPARISONS, LARGEST_WHOLE, Entries, Node, is_whole

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)
NAN, ZERO, _ONE = DOUBLE(math.nan), DOUBLE(0.0), DOUBLE(1.0)

LONGEST_BLOCK = 50  # instructions

_C_NAMES = {"abs": "llvm.fabs.f64", "gamma": "tgamma", "**": "pow"}
_C_NAMES |= {name: f"llvm.{name}.f64" for name in ("floor", "sqrt")}


class _Written(NamedTuple):
    """A rule's value, and a bound on its size. If that is finite, the value is never NaN."""

    value: Any
    bound: float


def _bound_of(node: Node, bounds: list[float]) -> float:
    """A bound on the size of a node's value, given those of its operands. It may be infinite."""
    operation = node.operation
    if operation == "variable":
        return LARGEST_WHOLE
    if operation == "number":
        return abs(node.detail) if math.isfinite(node.detail) else math.inf
    if math.inf in bounds:
        return math.inf
    if operation == "*":
        return math.prod(bounds)
    if operation in ("+", "negative", "abs", "min", "max", "if", "floor", *COMPARISONS):
        return sum(bounds) + 1
    return math.inf


class Writer:
    """Writes the instructions of one function. Both branches of a choice are always computed.

    The instructions hold the addresses of the `lists`, so those must live as long as the code.
    """

    def __init__(self, function: Any) -> None:
        self.module = function.module
        self.state, self.out, self.choice = function.args
        self.builder: Any = ir.IRBuilder(function.append_basic_block())
        self.lists: list[Entries] = []
        self._known: dict[Node, _Written] = {}

    def begin(self, block: Any) -> None:
        """Go on in another block, in which the values of this one are not known."""
        self.builder.position_at_end(block)
        self._known = {}

    def entry_of(self, array: Any, place: int) -> Any:
        return self.builder.gep(array, [INTEGER(place)])

    def value_of(self, node: Node) -> Any:
        return self._written(node).value

    def is_valid_variable(self, rule: Node) -> Any:
        """Whether the rule's value is a whole number within range."""
        builder, value = self.builder, self.value_of(rule)
        fits = builder.fcmp_ordered("<=", self._library("abs", [value]), DOUBLE(LARGEST_WHOLE))
        return fits if is_whole(rule) else builder.and_(fits, self._is_whole(value))

    def _written(self, node: Node) -> _Written:
        if node not in self._known:
            operands = list(map(self._written, node.operands))
            self._keep_block_short()
            bound = _bound_of(node, [each.bound for each in operands])
            self._known[node] = _Written(self._compute(node, operands), bound)
        return self._known[node]

    def _keep_block_short(self) -> None:
        """Go on in a new block if this one is long, since LLVM is slow on a long one."""
        if len(self.builder.block.instructions) > LONGEST_BLOCK:
            following = self.builder.append_basic_block()
            self.builder.branch(following)
            self.builder.position_at_end(following)

    def _compute(self, node: Node, operands: list[_Written]) -> Any:
        builder, operation = self.builder, node.operation
        values = [each.value for each in operands]
        if operation == "number":
            return DOUBLE(node.detail)
        if operation == "variable":
            return builder.load(self.entry_of(self.state, node.detail))
        if operation == "entry":
            return self._entry(node.detail, values[0])
        if operation == "negative":
            return builder.fneg(values[0])
        if operation == "*":
            return builder.fmul(*values)
        if operation == "+":
            return builder.fadd(*values) if is_whole(node) else self._sum_or_zero(*values)
        if operation == "/":
            is_by_zero = builder.fcmp_ordered("==", values[1], ZERO)
            return builder.select(is_by_zero, NAN, builder.fdiv(*values))
        if operation == "floor":
            return self._floor(values[0])
        if operation == "gamma":
            return self._gamma(values[0])
        # The instructions for these four kinds of operation would turn NaN into a number.
        if operation == "if":
            chosen = builder.select(builder.fcmp_ordered("!=", values[0], ZERO), *values[1:])
            return self._unless_undefined(operands[:1], chosen)
        if operation in COMPARISONS:
            return self._unless_undefined(operands, self._comparison(node, *values))
        if operation in ("min", "max"):
            is_first = builder.fcmp_ordered("<" if operation == "min" else ">", *values)
            return self._unless_undefined(operands, builder.select(is_first, *values))
        if operation == "**":
            return self._unless_undefined(operands, self._power(*values))
        if operation == "binomial":
            return self._binomial(values)
        return self._library(operation, values)

    def _unless_undefined(self, operands: list[_Written], result: Any) -> Any:
        """The result, or NaN if one of these operands is NaN."""
        for value, bound in operands:
            if bound == math.inf:
                is_undefined = self.builder.fcmp_unordered("uno", value, value)
                result = self.builder.select(is_undefined, NAN, result)
        return result

    def _is_whole(self, value: Any) -> Any:
        return self.builder.fcmp_ordered("==", value, self._library("floor", [value]))

    def _is_rounding(self, difference: Any, term: Any) -> Any:
        """Whether rounding alone explains a difference between this term and another."""
        builder, size = self.builder, self._library("abs", [difference])
        noise = builder.fmul(DOUBLE(CANCELLATION), self._library("abs", [term]))
        return builder.and_(
            builder.fcmp_ordered("<", size, noise), builder.fcmp_ordered("<", size, _ONE)
        )

    def _sum_or_zero(self, a: Any, b: Any) -> Any:
        total = self.builder.fadd(a, b)
        return self.builder.select(self._is_rounding(total, a), ZERO, total)

    def _comparison(self, node: Node, a: Any, b: Any) -> Any:
        builder = self.builder
        if not all(map(is_whole, node.operands)):
            a = builder.select(self._is_rounding(builder.fsub(a, b), a), b, a)
        return builder.uitofp(builder.fcmp_ordered(node.operation, a, b), DOUBLE)

    def _floor(self, a: Any) -> Any:
        builder, below = self.builder, self._library("floor", [a])
        above = builder.fadd(below, _ONE)
        is_nearly_above = builder.and_(
            builder.fcmp_ordered(">", a, below), self._is_rounding(builder.fsub(a, above), a)
        )
        return builder.select(is_nearly_above, above, below)

    def _power(self, a: Any, b: Any) -> Any:
        builder = self.builder
        is_pole = builder.and_(
            builder.fcmp_ordered("==", a, ZERO), builder.fcmp_ordered("<", b, ZERO)
        )
        return builder.select(is_pole, NAN, self._library("**", [a, b]))

    def _gamma(self, a: Any) -> Any:
        builder = self.builder
        is_pole = builder.and_(builder.fcmp_ordered("<=", a, ZERO), self._is_whole(a))
        return builder.select(is_pole, NAN, self._library("gamma", [a]))

    def _entry(self, entries: Entries, place: Any) -> Any:
        """The entry of a constant list, or NaN if there is none at that place."""
        builder, count = self.builder, DOUBLE(entries.count)
        self.lists.append(entries)
        table = builder.inttoptr(INTEGER(entries.table.ctypes.data), DOUBLE.as_pointer())
        tests = [
            builder.fcmp_ordered(">=", place, ZERO),
            builder.fcmp_ordered("<", place, count),
            self._is_whole(place),
        ]
        safe = builder.select(reduce(builder.and_, tests), place, count)
        return builder.load(builder.gep(table, [builder.fptosi(safe, INTEGER)]))

    def _binomial(self, values: list[Any]) -> Any:
        """Call SciPy's binomial coefficient, whose third argument is a flag of Cython's."""
        flag = ir.IntType(32)
        kind = ir.FunctionType(DOUBLE, [DOUBLE, DOUBLE, flag])
        address = INTEGER(get_cython_function_address("scipy.special.cython_special", "binom"))
        return self.builder.call(
            self.builder.inttoptr(address, kind.as_pointer()), [*values, flag(0)]
        )

    def _library(self, operation: str, values: list[Any]) -> Any:
        """Call the function of LLVM or of the C library that carries out this operation."""
        name = _C_NAMES.get(operation, operation)
        if name not in self.module.globals:
            ir.Function(self.module, ir.FunctionType(DOUBLE, [DOUBLE] * len(values)), name)
        return self.builder.call(self.module.globals[name], values)
