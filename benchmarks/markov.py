"""Benchmarks of Markov models: the engine's pace, the solver beside Storm, and compiling."""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from queuecheck import E, MarkovModel, Move, estimate, solve, state
from scale import QUEUECHECK, Cost, cost_of
from timing import Comparison, duration, require, timed

CAPACITY = 255
LARGE_CAPACITY = 707  # The tandem model then has 1,001,820 states.
IN_TANDEM = E(state("a + b"))

TANDEM_FOR_STORM = """
ctmc
const int c = {capacity};
module tandem
    a : [0..c] init 0;
    phase : [1..2] init 1;
    b : [0..c] init 0;
    <> a < c -> 4 * c : (a' = a + 1);
    <> a > 0 & phase = 1 & b < c -> 1.8 : (a' = a - 1) & (b' = b + 1);
    <> a > 0 & phase = 1 -> 0.2 : (phase' = 2);
    <> a > 0 & phase = 2 & b < c -> 2 : (a' = a - 1) & (b' = b + 1) & (phase' = 1);
    <> b > 0 -> 4 : (b' = b - 1);
endmodule
rewards "customers"
    true : a + b;
endrewards
"""


def retrial() -> MarkovModel:
    """Return an M/M/1 retrial queue, whose mean orbit is 2.7."""
    moves = [
        Move("on = 1", rate=0.6, when="on == 0"),
        Move("orbit += 1", rate=0.6, when="on == 1"),
        Move("orbit -= 1; on = 1", rate="0.5 * orbit", when="on == 0"),
        Move("on = 0", rate=1, when="on == 1"),
    ]
    return MarkovModel({"orbit": 0, "on": 0}, moves)


def tandem(capacity: int) -> MarkovModel:
    """Return Hermanns, Meyer-Kayser and Siegle's two queues in tandem, with this capacity each."""
    moves = [
        Move("a += 1", rate="4 * c", when="a < c"),
        Move("a -= 1; b += 1", rate=1.8, when="a > 0 and phase == 1 and b < c"),
        Move("phase = 2", rate=0.2, when="a > 0 and phase == 1"),
        Move("a -= 1; b += 1; phase = 1", rate=2, when="a > 0 and phase == 2 and b < c"),
        Move("b -= 1", rate=4, when="b > 0"),
    ]
    return MarkovModel({"a": 0, "phase": 1, "b": 0}, moves, params={"c": capacity})


def _states_of_tandem(capacity: int) -> int:
    """Count the states. The first queue has no second phase while it is empty."""
    return (2 * capacity + 1) * (capacity + 1)


def markov_moves() -> Iterator[Comparison]:
    """Time a whole call of `estimate` on the retrial queue, with one worker."""
    question = retrial(), E(state("orbit"))
    found, seconds = timed(lambda: estimate(*question, samples=10**8, seed=1, workers=1))
    require(found.low < 2.7 < found.high and not found.caveat, "the retrial queue")
    millions = found.samples / seconds / 1e6
    ours = f"{millions:.3g} million/s"
    yield Comparison("Moves of the retrial queue", ours, "20 million/s", millions / 20, target=1)


def _by_storm(capacity: int) -> float:
    """Return the mean number in the tandem model, from its text, with Storm's default settings."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tandem.sm"
        path.write_text(TANDEM_FOR_STORM.format(capacity=capacity))
        program = stormpy.parse_prism_program(str(path))
    properties = stormpy.parse_properties('R{"customers"}=? [LRA]', program)
    chain = stormpy.build_model(program, properties)
    require(chain.nr_states == _states_of_tandem(capacity), "the states of the tandem model")
    return stormpy.model_checking(chain, properties[0]).get_value(chain.initial_states[0])


def _tandem_command(capacity: int, repeats: int = 1) -> Cost:
    """Solve the tandem model in a fresh process. The first of `repeats` may compile kernels."""
    words = *QUEUECHECK, "solve", repr(tandem(capacity)), repr(IN_TANDEM), "--json"
    return cost_of(*words, repeats=repeats)


def markov_tandem(capacity: int = CAPACITY) -> Iterator[Comparison]:
    """Compare `solve` with Storm on the tandem model. Both start from its rules."""
    work = f"Tandem model, {_states_of_tandem(capacity):,} states"
    # A process starts with its parent's peak of memory, so this comes before any solving here.
    peak = _tandem_command(capacity, repeats=2).megabytes
    yield Comparison(f"{work}: memory", f"{peak:.0f} MB", "1 GB", 1000 / peak, target=1)
    found, ours = timed(lambda: solve(tandem(capacity), IN_TANDEM))
    yield Comparison(f"{work}: error", f"{found.error:.1e}", "1e-8", 1e-8 / found.error, target=1)
    if not find_spec("stormpy"):
        note = (
            f"{work}: {duration(ours)}. The row for Storm is left out, as stormpy is not installed."
        )
        print(note, file=sys.stderr)
        return
    value, theirs = timed(lambda: _by_storm(capacity), repeats=1, warm=False)
    difference = abs(value - found.value)
    require(difference < 1e-5 * found.value, "the tandem model")
    peer = f"Storm: {duration(theirs)}, {difference:.1e} from ours"
    yield Comparison(work, duration(ours), peer, theirs / ours, target=30)


def markov_compiling() -> Iterator[Comparison]:
    """Time what compiling adds: for each new model, and once for the kernels that all share."""

    def both_routes(model: MarkovModel, variable: str) -> float:
        start = time.perf_counter()
        solve(model, E(state(variable)))
        estimate(model, E(state(variable)), samples=10**6, seed=1, workers=1)
        return time.perf_counter() - start

    both_routes(retrial(), "orbit")
    # The first call also makes the trial walks and the solution, so this overstates the compiling.
    first, again = (both_routes(tandem(31), "b") for _ in range(2))
    ours = f"{duration(first - again)} more than the next time"
    work = "A new model, solved and simulated"
    yield Comparison(work, ours, "2 s", 2 / (first - again), target=1)

    words = *QUEUECHECK, "check", repr(retrial()), 'E(state("orbit"))', "--seed=1", "--workers=1"
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (cost_of(*words, NUMBA_CACHE_DIR=folder).seconds for _ in range(2))
    work = "The first `check` of any Markov model, with no kernel compiled"
    yield Comparison(work, duration(cold), f"the next: {duration(warm)}", warm / cold)


def markov_million(capacity: int = LARGE_CAPACITY) -> Iterator[Comparison]:
    """Compare the command on about a million states with the same on about a tenth of them."""
    smaller = round(capacity / 10**0.5)
    small, large = _tandem_command(smaller, repeats=2), _tandem_command(capacity)
    few, many = _states_of_tandem(smaller), _states_of_tandem(capacity)
    ours = f"{large}, error {json.loads(large.printed)['error']:.1e}"
    ratio = many / few * small.seconds / large.seconds
    yield Comparison(f"Tandem model, {many:,} states", ours, f"{few:,} states: {small}", ratio)
