"""The jump-chain engine, which follows a Markov model move by move and lists no states.

| File | Holds |
|---|---|
| `cycles`, `paths` | The kernels: one long path cut at its returns to a state, and many short paths |
| `home` | The pilot run that chooses that state, and the trips that must come back to it |
| `hazards` | What a run may have missed: rare moves, slow modes and the highest excursions |
| `steady_state` | The engine for the steady state |
| `splitting` | The same for a rare event, with the path multiplied as it comes near |
| `timed` | The engine for a time, a window and a first passage |
"""
