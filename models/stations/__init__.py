"""What a `Queue` may have beyond one class of patient customers served in order of arrival.

| File | Holds |
|---|---|
| `population` | A finite source of customers |
| `classes` | Each class's arrivals, service, patience and start, from a queue's arguments |
| `options` | The discipline, servers, capacity, vacation and setup, and which go together |
| `stability` | Which classes have a steady state |
| `observables` | A customer's fate, the servers' work and the busy period |
"""
