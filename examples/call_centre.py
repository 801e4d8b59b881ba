"""Find the fewest agents who meet a call centre's service level, and check that by simulation.

Put your own numbers below, and run it with `python examples/call_centre.py`. Every time is in
seconds. An abandoned call counts as one that was not answered in time.
"""

from queuecheck import (
    Distribution,
    E,
    Exponential,
    P,
    Poisson,
    Queue,
    Unstable,
    abandoned,
    check,
    served,
    solve,
    utilisation,
    wait,
)

CALLS_PER_HOUR = 300  # counting those who hang up
HANDLING_SECONDS = 240  # the mean of talk, hold and after-call work together
PATIENCE_SECONDS = 180  # the waiting time of all calls, over the number that were abandoned
ANSWER_SECONDS = 20  # the time within which a call should be answered
TARGET = 0.80  # the share of all calls that should be, which must be below 1

IN_TIME = P(wait.given(served) <= ANSWER_SECONDS)


def centre_with(agents: int, patience: Distribution | None) -> Queue:
    """Return the model of the centre. With a patience of None, nobody hangs up."""
    calls = Poisson(CALLS_PER_HOUR / 3600)
    return Queue(calls, Exponential(mean=HANDLING_SECONDS), servers=agents, patience=patience)


def service_level(centre: Queue) -> float:
    """Return the share of all calls that are answered in time."""
    try:
        return float(solve(centre, P(served)).value * solve(centre, IN_TIME).value)
    except Unstable:
        return 0.0


def smallest_centre(patience: Distribution | None) -> Queue:
    """Return the centre with the fewest agents that meets the target."""
    # Fewer agents than this could not answer the target's share of the calls at all.
    agents = max(int(TARGET * CALLS_PER_HOUR / 3600 * HANDLING_SECONDS), 1)
    while service_level(centre_with(agents, patience)) < TARGET:
        agents += 1
    return centre_with(agents, patience)


if __name__ == "__main__":
    for name, patience in ("Erlang C", None), ("Erlang A", Exponential(mean=PATIENCE_SECONDS)):
        centre = smallest_centre(patience)
        print(f"{name}: {centre.servers} agents")
        print(f"  answered in time  {service_level(centre):.1%}")
        print(f"  abandoned         {solve(centre, P(abandoned)).value:.1%}")
        print(f"  occupancy         {solve(centre, E(utilisation)).value:.1%}")
        print(f"  simulation of {IN_TIME}: {check(None, centre, IN_TIME, seed=1).verdict}")
