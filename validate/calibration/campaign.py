"""One calibration: every regime over many seeds, and every seeded fault once."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

from scipy import stats

from ...models import InvalidInput, arguments
from ...models.errors import brief
from ...simulate.estimate import ALPHA
from ...simulate.streams import settle_seed
from ...simulate.workers import Workers
from ..studies.journal import versions
from . import faults
from .rates import ALPHAS, count_errors
from .regimes import REGIMES

FORMAT = 1
RUNS_A_TASK = 25
SIGNIFICANCE = 0.01  # over all regimes and levels together

catalogue = cache(faults.catalogue)


def try_case(number: int, seed: int) -> dict[str, Any]:
    """All cases share one error budget, as the claims of a study do."""
    case = catalogue()[number]
    try:
        found = case.attempt(alpha=ALPHA / len(catalogue()), seed=seed)
    except InvalidInput as error:
        outcome, said = "refused", str(error)
    else:
        is_flagged = "identical" in getattr(found, "caveat", "")
        outcome = "flagged" if is_flagged else str(found.verdict)
        said = getattr(found, "hint", "") or getattr(found, "caveat", "")
        said = said or next((fault.message for fault in getattr(found, "faults", [])), "")
    is_right = outcome == "pass" if case.is_control else outcome not in ("pass", "inconclusive")
    about = {"name": case.name, "where": case.where, "is_control": case.is_control}
    return about | {"outcome": outcome, "is_right": is_right, "said": said}


class Campaign:
    def __init__(self, runs: Any, only: str | None, seed: Any) -> None:
        self.runs, self.seed = arguments.whole("runs", runs, 1, 10**6), settle_seed(seed)
        word = (only or "").casefold()
        self.regimes = [each for each in REGIMES if word in f"{each.name} {each.engine}".casefold()]
        self.cases = [
            n for n, c in enumerate(catalogue()) if word in f"{c.name} {c.where}".casefold()
        ]
        if not (self.regimes or self.cases):
            raise InvalidInput(
                f"No regime or fault is called {brief(only)}. Try one such as euler."
            )
        seeds = range(self.seed * 10**6, self.seed * 10**6 + self.runs)
        starts = range(0, self.runs, RUNS_A_TASK)
        self.tasks = [(each, seeds[i : i + RUNS_A_TASK]) for each in self.regimes for i in starts]
        self.size = len(self.tasks) + len(self.cases)

    def run(
        self, workers: Workers, advance: Callable[[int, str], None] = lambda *_: None
    ) -> dict[str, Any]:
        counts: dict[Any, Counter[str]] = {regime: Counter() for regime in self.regimes}
        for index, more in workers.completed(count_errors, self.tasks):
            counts[regime := self.tasks[index][0]].update(more)
            advance(1, regime.name)
        cases = []
        for case in workers.in_order(try_case, ((number, self.seed) for number in self.cases)):
            cases.append(case)
            advance(1, case["name"])
        regimes = [
            {
                **regime._asdict(),
                "counts": dict(sorted(own.items())),
                "is_sound": self._is_sound(own),
            }
            for regime, own in counts.items()
        ]
        is_good = all(each["is_sound"] for each in regimes) and all(c["is_right"] for c in cases)
        about = {"format": FORMAT, "status": "pass" if is_good else "fail", "seed": self.seed}
        return about | {
            "runs": self.runs,
            "versions": versions(),
            "regimes": regimes,
            "faults": cases,
        }

    def _is_sound(self, counts: Counter[str]) -> bool:
        """Whether neither wrong verdicts nor missed truths are significantly commoner than
        alpha."""
        level = SIGNIFICANCE / (2 * len(ALPHAS) * len(self.regimes))
        return all(
            stats.binom.sf(errors - 1, self.runs, alpha) >= level
            for alpha in ALPHAS
            for errors in (
                counts[f"ours {alpha} wrong"],
                self.runs - counts[f"ours {alpha} covered"],
            )
        )
