"""The error of a level-increment truncation, measured by solving both chains.

An error near rounding cannot be had as a difference. But it is then proportional to what was cut
off, so that is magnified in both chains, and the difference is scaled back.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models import MG1TypeChain, Unsupported
from ...models.arguments import Array
from ...models.chains.blocks import Blocks
from ..budget import remembered
from ..numerics.bounded import Bounded
from .convergence import double_tails, total_tail
from .ramaswami import MOST_NUMBERS, StationaryLevels


class Distance(NamedTuple):
    """The measured error of a truncation.

    `total` is the sum of the absolute differences over all states. `at_zero` is the difference at
    level 0, relative to that level's probability.
    """

    total: Bounded
    at_zero: Bounded


def _magnified(blocks: Blocks, cut: int, factor: float) -> Blocks:
    """Return the blocks with every rise of more than `cut` made `factor` times as likely."""
    head = blocks.between(blocks.first, max(blocks.stop, cut + 1) if blocks.panels else blocks.stop)
    head = np.where((np.arange(len(head)) + blocks.first > cut)[:, None, None], head * factor, head)
    if len(head) == len(blocks.head):
        return replace(blocks, head=head, factor=blocks.factor * factor)
    # The cut lies among the panels, so the head is extended over the one that it falls in.
    passed = int(np.ceil(np.log2((cut + 1) / blocks.stop)))
    rest = blocks.between(cut + 1, blocks.stop * 2**passed) * factor
    parts = {"head": np.concatenate([head, rest]), "panels": blocks.panels[passed:]}
    return replace(blocks, **parts, factor=blocks.factor * factor)


def _with_blocks(chain: MG1TypeChain, up: Blocks, leave: Blocks, label: str) -> MG1TypeChain:
    """Copy the chain with other blocks, unchecked. `label` tells the copy apart in caches.

    The solver reads no diagonal, so the rows need not be made to sum to 1 again.
    """
    changed = copy.copy(chain)
    state = {name: vars(chain)[name] for name in ("down", "stay", "enter", "_call")}
    vars(changed).clear()
    vars(changed).update(state, up=up, leave=leave, _text=f"{hash(chain)} {label}")
    return changed


def _largest_change(chain: MG1TypeChain, cut: int) -> float:
    """Return roughly the largest relative change that the cut makes to a probability."""
    return float(max(each.max() for each in double_tails(chain, cut - 1))) / -chain.drift


@remembered(256)
def distance(chain: MG1TypeChain, cut: int) -> Distance:
    """Measure the error of the truncation that turns every larger rise into one of `cut`."""
    if not total_tail(chain, cut - 1):
        nothing = Bounded(0, 1e-90 if chain.up.is_endless or chain.leave.is_endless else 0.0)
        return Distance(nothing, nothing)
    if cut * chain.down.size > MOST_NUMBERS // 8:
        raise Unsupported(f"{cut:,} blocks take too much memory")
    noise = StationaryLevels(chain, 1).precision
    aim = np.sqrt(noise)  # At a change of this size, rounding and the curvature cost the same.
    factor = max(aim / _largest_change(chain, cut), 1.0)
    factor = 1.0 if factor < 100 else factor
    up, leave = (_magnified(b, cut, factor) for b in (chain.up, chain.leave))
    full = _with_blocks(chain, up, leave, f"magnified at {cut}")
    cut_off = (Blocks(b.first, b.lumped(cut)) for b in (up, leave))
    short = _with_blocks(chain, *cut_off, label=f"cut at {cut}")
    last = 64 + 2 * cut
    while True:
        both = StationaryLevels(full, last), StationaryLevels(short, last)
        total = _differences(both[0].boundary, both[1].boundary)
        total += _differences(both[0].levels, both[1].levels)
        before, after = (solved.tails(np.array([last])).value[0] for solved in both)
        # Further out, the differences add up to between before - after and before + after.
        if 2 * min(before, after) <= 1e-5 * (total + abs(before - after)):
            break
        last *= 2
    total += before + after
    rounding = sum(float(solved.masses.error.sum()) for solved in both)
    curvature = 20 * aim if factor > 1 else 0.0
    masses = [solved.masses[0] for solved in both]
    at_zero = (masses[1] - masses[0]) / masses[0] / factor
    return Distance(
        Bounded(total, rounding + 2 * min(before, after), curvature) / factor,
        Bounded(at_zero.value, at_zero.error, curvature),
    )


def _differences(first: Array, second: Array) -> float:
    """Return the sum of the absolute differences between two arrays."""
    return float(np.abs(first - second).sum())
