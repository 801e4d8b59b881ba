"""A user's own Markov model, given by rules or by a matrix.

| File | Holds |
|---|---|
| `process`, `model`, `chain` | What the two kinds of model share, and each kind |
| `observables` | `state` and `time_to` |
| `syntax`, `rules` | The language of rules: parsing its text, and making a tree of operations |
| `operations`, `faults` | What the operations mean, and why a rule has no value in a state |
| `scope` | The names that rules see in the text form, such as a study's parameters |
| `instructions`, `machine_code` | The rules as machine code. These import numba |
| `dynamics` | The moves in the form that kernels take. This imports numba too |
| `picture/` | The diagram of the states near the start |
| `scouts`, `drift`, `walks` | Trial walks far out, which give a route its reasons to refuse |
"""

from .chain import MarkovChain
from .model import MarkovModel, Move
from .observables import state, time_to

__all__ = ["MarkovChain", "MarkovModel", "Move", "state", "time_to"]
