"""Tail probabilities that are too small for plain simulation.

| File | Holds |
|---|---|
| `paths` | What both engines share: the questions that they take, and their batches of paths |
| `tilting` | The engine for light-tailed service, by importance sampling |
| `cells`, `tilts`, `climb` | Its tabulated distributions, its tilts and its kernels |
| `conditional` | The engine for heavy-tailed service, by conditional Monte Carlo |
"""
