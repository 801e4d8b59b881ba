"""Turns the trees of rules into machine code, through LLVM.

Only the operations of `operations` can be in a tree, and each becomes a few instructions on
doubles. That takes hundredths of a second for a model, where compiling a kernel takes seconds. So
the kernels are compiled once for all models, and call a model's code by its address.

Every function has one signature: it takes the addresses of a state and of an array for its output,
and a whole number, and returns a double.
"""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache, reduce
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload

from ..arguments import Array
from .instructions import DOUBLE, INTEGER, NAN, ZERO, Writer
from .operations import Node

_SIGNATURE = ir.FunctionType(DOUBLE, [DOUBLE.as_pointer(), DOUBLE.as_pointer(), INTEGER])
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)

# LLVM's optimiser takes more than linear time, so a longer function is compiled without it.
MOST_OPTIMISED = 2000  # instructions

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

    def __init__(self, write: Callable[[Writer], None]) -> None:
        module = ir.Module()
        function = ir.Function(module, _SIGNATURE, "rules")
        writer = Writer(function)
        write(writer)
        self._lists = writer.lists
        is_short = sum(len(block.instructions) for block in function.blocks) <= MOST_OPTIMISED
        with global_compiler_lock:
            machine = _target().create_target_machine(
                cpu=binding.get_host_cpu_name(),
                features=_processor_features(),
                opt=2 if is_short else 0,
                jit=True,
            )
            parsed = binding.parse_assembly(str(module))
            if is_short:
                _optimise(parsed, machine)
            self._engine = binding.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()
            self.address = int(self._engine.get_function_address("rules"))


def _optimise(module: Any, machine: Any) -> None:
    """Run the two passes that matter here. llvmlite never frees the memory of a whole pipeline."""
    passes = binding.create_new_module_pass_manager()
    passes.add_simplify_cfg_pass()
    passes.add_instruction_combine_pass()
    options = binding.create_pipeline_tuning_options(1)
    passes.run(module, binding.create_pass_builder(machine, options))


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

    def write(writer: Writer) -> None:
        _write_actions(writer, actions)
        writer.builder.ret(ZERO)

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

    def write(writer: Writer) -> None:
        builder = writer.builder
        _write_actions(writer, actions)
        total, are_valid = DOUBLE(-0.0), ir.IntType(1)(1)
        for place, weight in enumerate(weights):
            value = writer.value_of(weight)
            builder.store(value, writer.entry_of(writer.out, place))
            total = builder.fadd(total, value)
            are_valid = builder.and_(are_valid, builder.fcmp_ordered(">=", value, ZERO))
        builder.store(writer.value_of(watched), writer.entry_of(writer.out, len(weights)))
        fits = builder.fcmp_ordered("<=", total, DOUBLE(most_total))
        builder.ret(builder.select(builder.and_(are_valid, fits), total, NAN))

    return Compiled(write)


def _write_actions(writer: Writer, actions: tuple[Assignments, ...]) -> None:
    """Write the choice among the actions, and go on after it. Any other number chooses none."""
    builder = writer.builder
    refusal, after = builder.append_basic_block(), builder.append_basic_block()
    choices = builder.switch(writer.choice, after)
    builder.position_at_end(refusal)
    builder.ret(NAN)
    for choice, assignments in enumerate(actions):
        computing, storing = builder.append_basic_block(), builder.append_basic_block()
        choices.add_case(INTEGER(choice), computing)
        writer.begin(computing)
        values = [writer.value_of(rule) for _, rule in assignments]
        tests = [writer.is_valid_variable(rule) for _, rule in assignments]
        builder.cbranch(reduce(builder.and_, tests), storing, refusal)
        builder.position_at_end(storing)
        for (place, _), value in zip(assignments, values, strict=True):
            builder.store(value, writer.entry_of(writer.state, place))
        builder.branch(after)
    writer.begin(after)
