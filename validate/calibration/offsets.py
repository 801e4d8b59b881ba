"""The seven claims that are tried on one simulation of a question whose answer is known.

Each is described by its offset: its signed distance from the truth, counted in tolerances. A claim
less than one tolerance away must not fail, and one that is further away must not pass.
"""

import numpy as np

from ...simulate.experiment import Experiment
from ..verdicts.trial import Terms, Trial
from ..verdicts.verdict import Outcome

# A wrong verdict is likeliest just inside and just outside the tolerance.
EDGE_INSIDE = (-0.99, 0.99)
EDGE_OUTSIDE = (-1.01, 1.01)
CLEAR = (0.0, -2.0, 2.0)
OFFSETS = (*EDGE_INSIDE, *EDGE_OUTSIDE, *CLEAR)


def trials_around(
    experiment: Experiment, truth: float, delta: float, alpha: float, error: float = 0.0
) -> dict[float, Trial]:
    """Return a trial of the claim at each offset from the truth, under its offset.

    `delta` is the absolute tolerance, and `error` the numerical error of `truth`. If the tolerance
    is 0, all the claims coincide, and only the truth itself is tried.
    """
    trials = {}
    for offset in OFFSETS if delta else [0.0]:
        claim = truth + offset * delta
        terms = Terms(np.array([claim]), np.array([error]), rtol=0.0, atol=delta, alpha=alpha)
        trials[offset] = Trial(terms, experiment.quantity, experiment)
    return trials


def is_wrong(offset: float, verdict: Outcome) -> bool:
    """Tell whether this verdict on the claim at this offset is wrong. Inconclusive never is."""
    return verdict is (Outcome.PASS if abs(offset) > 1 else Outcome.FAIL)
