"""The slow modes of a queue: whatever is too rare or lasts too long for a run to be sure of it.

Every user of a queue's output takes them from here: our own engines for their warm-up and their
batches, and the checks of other people's simulators and logs.

| File | Slow mode |
|---|---|
| `relaxation` | The waiting line at a high load, and the phases that a run cannot do without |
| `excursions` | Rare long services and gaps, rare large arrival batches, and rare phases |
| `held_servers` | Long services that hold a few of many servers, and build up slowly from empty |
| `rhythms` | Nearly constant times: servers in step with each other, or with the arrivals |
| `allowance` | What all of these may add to the interval of a given run |
"""
