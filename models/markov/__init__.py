"""A user's own Markov model, given by rules or by a matrix.

| File | Holds |
|---|---|
| `process`, `model`, `chain` | What the two kinds of model share, and each kind |
| `observables` | `state` and `time_to` |
| `rules`, `operations` | The language of rules: reading its text, and what its operations mean |
| `machine_code`, `dynamics` | The moves in the form that kernels take. These import numba |
| `scouts`, `walks` | Trial walks far from the start, which give either route its reasons to refuse |
"""

from .chain import MarkovChain
from .model import MarkovModel, Move
from .observables import state, time_to

__all__ = ["MarkovChain", "MarkovModel", "Move", "state", "time_to"]
