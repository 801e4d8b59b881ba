"""The state-space solver, for any Markov chain whose states can be listed.

The lower half knows nothing of rules or queues. It works on a `Space`, or on a sparse matrix of the
rates between states, and returns a `Bounded` number for each state. In discrete time the
probabilities of the moves take the place of rates.

| File | Holds |
|---|---|
| `space` | `explore`: the reachable states of a model, and the rates between them |
| `occupation` | The mean time in each state until the chain leaves a set, by one of the next two |
| `dissection`, `elimination` | Sparse elimination that never subtracts, in a good order |
| `iteration` | A Krylov method with a proved bound, where elimination would fill too much |
| `stationary`, `band` | The closed classes, and the stationary distribution |
| `evolution`, `stiff` | The distribution at a time, and over a window |

The upper half answers questions about a model.

| File | Holds |
|---|---|
| `cuts`, `beyond` | Growing finite parts of an infinite space, and what they may hide |
| `values` | The distribution of a rule's value, given that of the state |
| `steady_state`, `at_a_time`, `passage` | The methods for the three kinds of question |
| `repetition`, `matrix_geometric` | The steady state with no cut, where the rules repeat |
"""
