"""Solvers for queues with classes, disciplines, patience, pauses and finite sources.

| Folder or file | Solves |
|---|---|
| `disciplines` | M/G/1 with priorities, another order of service, vacations or a setup |
| `job_sizes` | Processor sharing, shortest job first and shortest remaining processing time |
| `many_servers` | Exponential servers with abandonment, a population or priorities |
| `populations` | One server with general service times, fed by a population |
| `insensitive`, `no_waiting` | Counts that depend on means alone, and stations with no line |
| `relations` | Whatever follows from the answer to a simpler question |
| `translation` | Any other station with phase-type times, as a Markov chain |

The other files hold what several of these share.
"""
