"""Simulating queues driven by a Lévy process.

Each engine is a `Stepper`, which draws how stretches of time move the workload.

| File | Holds |
|---|---|
| `stepper` | What an engine must draw |
| `events`, `sticks`, `euler` | The engines: jump by jump, by stick-breaking, and on a grid |
| `sources` | Samples of the workload, at given times or in the steady state, from any engine |
| `view`, `scales` | What the model alone says about the workload, and about its time scales |
"""
