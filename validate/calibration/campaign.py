"""One calibration: every regime over many seeds, and every planted fault once."""

from collections import Counter
from typing import Any

from ...models import InvalidInput, arguments
from ...models.errors import brief
from ...simulate.estimate import ALPHA
from ...simulate.streams import settle_seed
from ...simulate.workers import Workers
from ..studies.journal import versions
from .faults import catalogue
from .measurement import (
    MOST_REPEATS,
    SIGNIFICANCE,
    Advance,
    Measured,
    is_selected,
    is_within_alpha,
    no_progress,
    seeds_from,
)
from .rates import ALPHAS, count_errors
from .regimes import REGIMES, Regime

FORMAT = 1
RUNS_PER_TASK = 25


def try_case(number: int, seed: int) -> dict[str, Any]:
    """Try the fault or the control with this index in the catalogue, and say what came of it.

    All cases share one alpha, as the claims of a study do.
    """
    case = catalogue()[number]
    try:
        found = case.attempt(alpha=ALPHA / len(catalogue()), seed=seed)
    except InvalidInput as error:
        outcome, said = "refused", str(error)
    else:
        # Identical replications get no verdict, but the caveat names the fault.
        is_flagged = "identical" in getattr(found, "caveat", "")
        outcome = "flagged" if is_flagged else str(found.verdict)
        said = _explanation(found)
    is_right = outcome == "pass" if case.is_control else outcome not in ("pass", "inconclusive")
    return {
        "name": case.name,
        "where": case.where,
        "is_control": case.is_control,
        "outcome": outcome,
        "is_right": is_right,
        "said": said,
    }


def _explanation(found: Any) -> str:
    """Return what a result adds to its verdict: a hint, a caveat, or an audit's first fault."""
    said = getattr(found, "hint", "") or getattr(found, "caveat", "")
    return said or next((fault.message for fault in getattr(found, "faults", [])), "")


class Calibration:
    """A campaign that simulates each regime `runs` times, and tries each fault and control once.

    `only` keeps just the regimes whose name or engine contains that text, and the cases whose name
    or place does.
    """

    def __init__(self, runs: Any, only: str | None, seed: Any) -> None:
        self.runs = arguments.whole("runs", runs, 1, MOST_REPEATS)
        self.seed = settle_seed(seed)
        self.regimes = [each for each in REGIMES if is_selected(f"{each.name} {each.engine}", only)]
        self.case_numbers = [
            number
            for number, case in enumerate(catalogue())
            if is_selected(f"{case.name} {case.where}", only)
        ]
        if not (self.regimes or self.case_numbers):
            raise InvalidInput(
                f"No regime or fault is called {brief(only)}. Try one such as euler."
            )
        seeds = seeds_from(self.seed, self.runs)
        self.tasks = [
            (regime, seeds[start : start + RUNS_PER_TASK])
            for regime in self.regimes
            for start in range(0, self.runs, RUNS_PER_TASK)
        ]
        self.size = len(self.tasks) + len(self.case_numbers)

    def run(self, workers: Workers, advance: Advance = no_progress) -> Measured:
        """Return the contents of calibration.json.

        The status is a pass if every regime is sound, every fault is caught and every control
        passes.
        """
        regimes = self._measure_regimes(workers, advance)
        cases = []
        for case in workers.in_order(try_case, ((n, self.seed) for n in self.case_numbers)):
            cases.append(case)
            advance(1, case["name"])
        is_good = all(each["is_sound"] for each in regimes) and all(c["is_right"] for c in cases)
        return {
            "format": FORMAT,
            "status": "pass" if is_good else "fail",
            "seed": self.seed,
            "runs": self.runs,
            "versions": versions(),
            "regimes": regimes,
            "faults": cases,
        }

    def _measure_regimes(self, workers: Workers, advance: Advance) -> list[dict[str, Any]]:
        """Return each regime's own fields, with its counts over all the runs."""
        totals: dict[Regime, Counter[str]] = {regime: Counter() for regime in self.regimes}
        for index, counts in workers.completed(count_errors, self.tasks):
            regime, _ = self.tasks[index]
            totals[regime].update(counts)
            advance(1, regime.name)
        return [
            {
                **regime._asdict(),
                "counts": dict(sorted(counts.items())),
                "is_sound": self._is_sound(counts),
            }
            for regime, counts in totals.items()
        ]

    def _is_sound(self, counts: Counter[str]) -> bool:
        """Tell whether a regime's wrong verdicts and missed truths are both as rare as promised.

        The significance is shared among these two tests at every alpha in every regime.
        """
        significance = SIGNIFICANCE / (2 * len(ALPHAS) * len(self.regimes))
        for alpha in ALPHAS:
            wrong = counts[f"ours {alpha} wrong"]
            missed = self.runs - counts[f"ours {alpha} covered"]
            if not is_within_alpha(max(wrong, missed), self.runs, alpha, significance):
                return False
        return True
