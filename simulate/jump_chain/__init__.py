"""The jump-chain engine, which follows a Markov model move by move and lists no states.

| File | Holds |
|---|---|
| `cycles`, `paths` | The kernels: one long path cut at its returns to a state, and short paths |
| `home`, `pilot` | The short runs that choose that state, and show how a value behaves |
| `trips` | The trips from far states, which must come back, and how long they take |
| `climbs` | About how often the model goes further out than any run will |
| `hazards` | How much all that a run may have missed could change its answer |
| `steady_state` | The engine for the steady state |
| `splitting` | The same for a rare event, with the path multiplied as it comes near |
| `nearness` | Whether a model suits that method |
| `independent` | What the engines share whose samples are independent paths from the start |
| `timed`, `passage` | Those engines: for a time or a window, and for the time to an event |
"""
