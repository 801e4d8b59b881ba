"""Turns the trees of rules into machine code, through LLVM.

Only the operations of `operations` can be in a tree, and each becomes a few instructions on
doubles. That takes hundredths of a second for a model, where compiling a kernel takes seconds. So
the kernels are compiled once for all models, and call a model's code by its address.

Every function has one signature: it takes the addresses of a state and of an array for its output,
and a whole number, and returns a double.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import get_cython_function_address, intrinsic, overload

from ..arguments import Array
from .operations import CANCELLATION, COMPARISONS, LARGEST_WHOLE, Node, is_whole, parts_of

_DOUBLE, _INTEGER = ir.DoubleType(), ir.IntType(64)
_SIGNATURE = ir.FunctionType(_DOUBLE, [_DOUBLE.as_pointer(), _DOUBLE.as_pointer(), _INTEGER])
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
_NAN, _ZERO = _DOUBLE(math.nan), _DOUBLE(0.0)

_C_NAMES = {"abs": "llvm.fabs.f64", "gamma": "tgamma", "**": "pow"}
_C_NAMES |= {name: f"llvm.{name}.f64" for name in ("floor", "ceil", "sqrt")}
# From defined operands, these give a defined value.
_ALWAYS_DEFINED = ("variable", "negative", "abs", "min", "max", "if", "floor", "ceil", *COMPARISONS)

Assignments = tuple[tuple[int, Node], ...]  # each variable's place, and the rule for its new value


def call(address: int, state: Array, out: Array, choice: int) -> float:
    """Call compiled rules at their address. Inside a kernel this is one machine instruction."""
    return _FROM_PYTHON(address)(state.ctypes.data, out.ctypes.data, choice)


@intrinsic
def _call_directly(typing: Any, address: Any, state: Any, out: Any, choice: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arrays = [
            context.make_array(signature.args[i])(context, builder, values[i]) for i in (1, 2)
        ]
        function = builder.inttoptr(values[0], _SIGNATURE.as_pointer())
        return builder.call(function, [arrays[0].data, arrays[1].data, values[3]])

    return types.float64(types.int64, state, out, types.int64), emit


@overload(call, inline="always")
def _call_in_a_kernel(address, state, out, choice):  # noqa: ANN001, ANN202 (numba forbids them)
    direct: Any = _call_directly
    return lambda address, state, out, choice: direct(address, state, out, choice)


class Compiled:
    """One function in machine code. Its `address` is valid for as long as this object lives."""

    def __init__(self, write: Callable[["_Writer"], None]) -> None:
        module = ir.Module()
        write(_Writer(ir.Function(module, _SIGNATURE, "rules")))
        with global_compiler_lock:
            machine = _target().create_target_machine(
                cpu=binding.get_host_cpu_name(), features=_processor_features(), opt=2, jit=True
            )
            parsed = binding.parse_assembly(str(module))
            passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(1))
            passes.getModulePassManager().run(parsed, passes)
            self._engine = binding.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()
            self.address = int(self._engine.get_function_address("rules"))


@cache
def _target() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_triple(binding.get_process_triple())


@cache
def _processor_features() -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems.
        return ""


@lru_cache(maxsize=64)
def compile_value(rule: Node) -> Compiled:
    """The function that returns the rule's value in a state."""
    return Compiled(lambda writer: writer.builder.ret(writer.value_of(rule)))


@lru_cache(maxsize=64)
def compile_actions(actions: tuple[Assignments, ...]) -> Compiled:
    """The function that makes the chosen move, in place, and returns 0.

    If a new value is not a whole number within range, it leaves the state alone and returns NaN.
    """

    def write(writer: _Writer) -> None:
        _write_actions(writer, actions)
        writer.builder.ret(_ZERO)

    return Compiled(write)


@lru_cache(maxsize=64)
def compile_step(
    actions: tuple[Assignments, ...], weights: tuple[Node, ...], most_total: float, watched: Node
) -> Compiled:
    """The function that makes the chosen move, if there is one, and then weighs the next.

    Its output is each move's rate or probability, and then the value of the `watched` rule. It
    returns their sum, or NaN if one is negative or undefined, if the sum exceeds `most_total`, or
    if the move failed. One call does all this because, on some machines, a call by address costs as
    much as the rest of a step.
    """

    def write(writer: _Writer) -> None:
        builder = writer.builder
        _write_actions(writer, actions)
        values = [writer.value_of(weight) for weight in weights]
        for place, value in enumerate([*values, writer.value_of(watched)]):
            builder.store(value, writer.entry_of(writer.out, place))
        total = reduce(builder.fadd, values)
        tests = [builder.fcmp_ordered(">=", value, _ZERO) for value in values]
        tests.append(builder.fcmp_ordered("<=", total, _DOUBLE(most_total)))
        builder.ret(builder.select(reduce(builder.and_, tests), total, _NAN))

    return Compiled(write)


def _write_actions(writer: "_Writer", actions: tuple[Assignments, ...]) -> None:
    """Write the choice among the actions, and go on after it. Any other number chooses none."""
    builder = writer.builder
    refusal, after = builder.append_basic_block(), builder.append_basic_block()
    choices = builder.switch(writer.choice, after)
    builder.position_at_end(refusal)
    builder.ret(_NAN)
    for choice, assignments in enumerate(actions):
        computing, storing = builder.append_basic_block(), builder.append_basic_block()
        choices.add_case(_INTEGER(choice), computing)
        writer.begin(computing)
        values = [writer.value_of(rule) for _, rule in assignments]
        tests = [writer.is_valid_variable(rule) for _, rule in assignments]
        builder.cbranch(reduce(builder.and_, tests), storing, refusal)
        builder.position_at_end(storing)
        for (place, _), value in zip(assignments, values, strict=True):
            builder.store(value, writer.entry_of(writer.state, place))
        builder.branch(after)
    writer.begin(after)


def _is_always_defined(node: Node) -> bool:
    """Whether the rule's form shows that it is never NaN. Such a rule needs no tests for that."""
    return all(
        part.operation in _ALWAYS_DEFINED
        or (part.operation == "number" and not math.isnan(part.detail))
        or (is_whole(part)
        and part.operation in ("+", "*"))
        for part in parts_of(node)
    )


class _Writer:
    """Writes the instructions of one function. Both branches of a choice are always computed."""

    def __init__(self, function: Any) -> None:
        self.module = function.module
        self.state, self.out, self.choice = function.args
        self.builder: Any = ir.IRBuilder(function.append_basic_block())
        self._known: dict[Node, Any] = {}

    def begin(self, block: Any) -> None:
        """Go on in another block, in which the values of this one are not known."""
        self.builder.position_at_end(block)
        self._known = {}

    def entry_of(self, array: Any, place: int) -> Any:
        return self.builder.gep(array, [_INTEGER(place)])

    def value_of(self, node: Node) -> Any:
        if node not in self._known:
            self._known[node] = self._compute(node, [self.value_of(x) for x in node.operands])
        return self._known[node]

    def is_valid_variable(self, rule: Node) -> Any:
        """Whether the rule's value is a whole number within range."""
        builder, value = self.builder, self.value_of(rule)
        fits = builder.fcmp_ordered("<=", self._library("abs", [value]), _DOUBLE(LARGEST_WHOLE))
        if is_whole(rule):
            return fits
        return builder.and_(
            fits, builder.fcmp_ordered("==", value, self._library("floor", [value]))
        )

    def _compute(self, node: Node, values: list[Any]) -> Any:
        builder, operation = self.builder, node.operation
        if operation == "number":
            return _DOUBLE(node.detail)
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
            is_by_zero = builder.fcmp_ordered("==", values[1], _ZERO)
            return builder.select(is_by_zero, _NAN, builder.fdiv(*values))
        if operation == "if":
            chosen = builder.select(builder.fcmp_ordered("!=", values[0], _ZERO), *values[1:])
            return self._unless_undefined(node.operands[:1], chosen)
        if operation in COMPARISONS:
            result = builder.uitofp(builder.fcmp_ordered(operation, *values), _DOUBLE)
        elif operation in ("min", "max"):
            is_first = builder.fcmp_ordered("<" if operation == "min" else ">", *values)
            result = builder.select(is_first, *values)
        elif operation == "binomial":
            result = self._binomial(values)
        else:
            result = self._library(operation, values)
        return self._unless_undefined(node.operands, result)

    def _unless_undefined(self, operands: Sequence[Node], result: Any) -> Any:
        """The result, or NaN if one of these operands is NaN."""
        for each in operands:
            if not _is_always_defined(each):
                value = self.value_of(each)
                is_undefined = self.builder.fcmp_unordered("uno", value, value)
                result = self.builder.select(is_undefined, _NAN, result)
        return result

    def _sum_or_zero(self, a: Any, b: Any) -> Any:
        """a + b, or 0 if all but rounding cancels."""
        builder = self.builder
        total = builder.fadd(a, b)
        noise = builder.fmul(_DOUBLE(CANCELLATION), self._library("abs", [a]))
        is_noise = builder.fcmp_ordered("<", self._library("abs", [total]), noise)
        return builder.select(is_noise, _ZERO, total)

    def _entry(self, entries: tuple[float, ...], place: Any) -> Any:
        """The entry of a constant list, or NaN if there is none at that place."""
        builder = self.builder
        kind = ir.ArrayType(_DOUBLE, len(entries) + 1)
        table: Any = ir.GlobalVariable(self.module, kind, self.module.get_unique_name("list"))
        table.global_constant, table.linkage = True, "private"
        table.initializer = kind([*entries, math.nan])
        tests = [
            builder.fcmp_ordered(">=", place, _ZERO),
            builder.fcmp_ordered("<", place, _DOUBLE(len(entries))),
            builder.fcmp_ordered("==", place, self._library("floor", [place])),
        ]
        safe = builder.select(reduce(builder.and_, tests), place, _DOUBLE(len(entries)))
        return builder.load(builder.gep(table, [_INTEGER(0), builder.fptosi(safe, _INTEGER)]))

    def _binomial(self, values: list[Any]) -> Any:
        """Call SciPy's binomial coefficient, whose third argument is a flag of Cython's."""
        flag = ir.IntType(32)
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE, flag])
        address = _INTEGER(get_cython_function_address("scipy.special.cython_special", "binom"))
        return self.builder.call(
            self.builder.inttoptr(address, kind.as_pointer()), [*values, flag(0)]
        )

    def _library(self, operation: str, values: list[Any]) -> Any:
        """Call the function of LLVM or of the C library that carries out this operation."""
        name = _C_NAMES.get(operation, operation)
        if name not in self.module.globals:
            ir.Function(self.module, ir.FunctionType(_DOUBLE, [_DOUBLE] * len(values)), name)
        return self.builder.call(self.module.globals[name], values)
