"""Simulation of G/G/c/K queues, served in order of arrival.

| File | Holds |
|---|---|
| `path`, `markov`, `clock` | The draws that go into an engine, and the path that comes out |
| `recursions`, `compiled` | The fast engine |
| `simpy_model` | The readable engine, which checks the fast one |
| `observers`, `recorder` | An observable's values along a path, and their tally |
| `steady_state`, `limits` | How a path is cut into batches, and what the model rules out |
| `idle_time`, `crossings` | Estimators for heavy-tailed service, where plain averages fail |
"""
