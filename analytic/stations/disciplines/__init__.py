"""One server with Poisson arrivals and any service: priorities, LCFS, random order and pauses.

Each classical result builds a time from simpler ones, by sums, mixtures and delay cycles. So the
formulas are written once, as such constructions, and moments, transforms and tails follow from
them.

| File | Holds |
|---|---|
| `series` | Power series whose coefficients are moments |
| `times` | A time that is known by its transform, and sums and mixtures of such times |
| `stream` | The work that some classes bring, Takács's equation, and the M/G/1 backlog |
| `cycles` | Times that grow with the arrivals during another time |
| `pauses` | What vacations and a setup add |
| `random_order` | The wait under service in random order |
| `server` | Each discipline's wait and sojourn, the workload and the busy period |
| `lattice` | Probabilities on a lattice, from their generating function |
| `inversion` | The solved distribution of a time, and of a mixture over the classes |
| `questions` | The entry point: the time or count that answers each observable |
"""
