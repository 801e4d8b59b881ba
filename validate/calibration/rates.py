"""How often our verdicts are wrong in one regime, and how often the usual practices are.

Each run is one simulation, on which claims at several distances from the truth are tried at two
levels. Runs are independent, so the count of those with a wrong verdict is binomial.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...models import E, P, parse
from ...models.arguments import Array
from ...simulate.estimate import choose_engine, source_of, start
from ...simulate.statistics.scores import Segments, add_powers, add_weights
from ...simulate.statistics.source import Scorer
from ..verdicts.routes import precise_value
from ..verdicts.trial import Terms, Trial, run_until_decided
from ..verdicts.verdict import Outcome, decide
from .regimes import Regime

ALPHAS = (0.05, 0.001)
# A claim's distance from the truth, in tolerances.
EDGE_INSIDE, EDGE_OUTSIDE, CLEAR = (-0.99, 0.99), (-1.01, 1.01), (0.0, -2.0, 2.0)
OFFSETS = (*EDGE_INSIDE, *EDGE_OUTSIDE, *CLEAR)


class _Tap(NamedTuple):
    """Scores as `scorer` does, and keeps the plain sums that the usual practices need."""

    scorer: Scorer
    sums: Array  # the weight, and the first two powers

    @property
    def width(self) -> int:
        return self.scorer.width

    def add(self, segments: Segments, out: Array) -> None:
        self.scorer.add(segments, out)
        whole = segments._replace(bounds=segments.bounds[[0, -1]])
        add_weights(whole, self.sums)
        if self.scorer.kernel == "add_powers":
            add_powers(whole, np.array([1, 2]), self.sums[None, 1:])
        else:
            self.scorer.add(whole, bins := np.zeros((1, 2)))
            self.sums[1:] += bins[0, 1]


@lru_cache(maxsize=4)
def _setting(regime: Regime) -> tuple[Any, ...]:
    model, quantity = parse(regime.model), parse(regime.quantity)
    engine = choose_engine(model, quantity, regime.engine)
    truth = precise_value(model, quantity)
    return model, quantity, engine, source_of(engine, model, quantity), truth


def count_errors(regime: Regime, seeds: Sequence[int]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        counts.update(_one_run(regime, seed))
    return counts


def _one_run(regime: Regime, seed: int) -> dict[str, int]:
    model, quantity, engine, source, truth = _setting(regime)
    run = start(engine, source, model, quantity, seed, int(regime.budget))
    sums, delta = np.zeros(3), regime.rtol * truth
    is_plain = not (source.assumes or source.is_bracketed) and (isinstance(quantity, E | P))
    if is_plain:
        run.readings[0].scorer = _Tap(run.readings[0].scorer, sums)  # type: ignore
    trials = {
        (alpha, offset): Trial(
            Terms(np.array([truth + offset * delta]), np.zeros(1), 0.0, delta, alpha), quantity, run
        )
        for alpha in ALPHAS
        for offset in OFFSETS
    }
    run_until_decided(list(trials.values()))
    for _ in run.steps():
        pass
    found = {"runs": 1, "verdicts": len(trials)}
    for alpha in ALPHAS:
        verdicts = {
            x: t.found.verdict for (a, x), t in trials.items() if a == alpha and t.found is not None
        }
        look = run.look(alpha)
        found |= _tally(f"ours {alpha}", verdicts, look.low[0] <= truth <= look.high[0])
        found[f"ours {alpha} unsound"] = int(look.caveats[0] != "")
    mean = sums[1] / sums[0] if is_plain else run.look(0.05).value[0]
    close = {
        x: Outcome.PASS if abs(truth + x * delta - mean) <= delta else Outcome.FAIL for x in OFFSETS
    }
    found |= _tally("fixed", close, False)
    if is_plain:
        spread = np.sqrt(max(sums[2] / sums[0] - mean**2, 0) / run.samples)
        for alpha in ALPHAS:
            margin = -special.stdtrit(run.samples - 1, alpha / 2) * spread
            naive = {
                x: decide(truth + x * delta, delta, mean - margin, mean + margin) for x in OFFSETS
            }
            found |= _tally(f"t {alpha}", naive, abs(mean - truth) <= margin)
    return found


def _tally(method: str, verdicts: dict[float, Outcome], covers: bool) -> dict[str, int]:
    passes = any(verdicts[x] is Outcome.PASS for x in OFFSETS if abs(x) > 1)
    fails = any(verdicts[x] is Outcome.FAIL for x in OFFSETS if abs(x) < 1)
    clear = [(verdicts[x], Outcome.FAIL if x else Outcome.PASS) for x in CLEAR]
    counts = {"runs": True, "covered": covers, "wrong pass": passes, "wrong fail": fails}
    counts["wrong"] = passes or fails
    counts["clearly wrong"] = any(v not in (right, Outcome.INCONCLUSIVE) for v, right in clear)
    counts["settled"] = all(v is right for v, right in clear)
    return {f"{method} {name}": int(count) for name, count in counts.items()}
