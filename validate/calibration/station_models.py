"""The regimes that try the event-list engine, as the fields of a `Regime` in text form."""

_M = "Exponential(mean=1)"
_WARD = (
    'Queue({"urgent": Poisson(0.3), "routine": Poisson(0.25)}, '
    '{"urgent": Deterministic(1), "routine": Lognormal(mu=0, sigma=0.5)}, discipline="priority")'
)
_CALL_CENTRE = f"Queue(Poisson(10), {_M}, servers=10, patience=Exponential(mean=2))"
_SELDOM_ABANDONED = f"Queue(Poisson(2.2), {_M}, servers=3, patience=Erlang(2, mean=1.5))"
_RARE_CLASS = (
    'Queue({"common": Poisson(0.5), "rare": Poisson(0.005)}, Uniform(0, 2), '
    'discipline="preemptive_priority")'
)
_ABOVE_OVERLOAD = (
    'Queue({"high": Poisson(0.4), "low": Poisson(0.9)}, Erlang(2, mean=1), discipline="priority")'
)
_NEWEST_FIRST = f'Queue(Poisson(1.5), {_M}, capacity=8, discipline="lcfs")'
_SHARED = 'Queue(Poisson(0.5), Lomax(shape=2.5, scale=1.5), discipline="ps")'
_RARE_VACATIONS = (
    "Queue(Poisson(0.5), Uniform(0, 2), vacation=Hyperexponential([0.9998, 0.0002], [1, 0.02]))"
)
_MACHINES = "Queue(Population(5, think=Exponential(mean=8)), Deterministic(1))"
_SETUP = "Queue(Poisson(0.5), Uniform(0, 2), setup=Deterministic(1))"
_SHORTEST_FIRST = 'Queue(Poisson(0.3), Uniform(0, 2), discipline="srpt")'

REGIMES = (
    ("a low priority", "compiled", _WARD, 'E(wait.of("routine"))', 0.08, 1.5e5),
    ("Erlang A", "compiled", _CALL_CENTRE, "P(abandoned)", 0.1, 2e5),
    ("those who abandon", "compiled", _SELDOM_ABANDONED, "E(wait.given(abandoned))", 0.15, 3e5),
    ("a rare class", "compiled", _RARE_CLASS, 'E(sojourn.of("rare"))', 0.2, 2e5),
    ("above an overload", "compiled", _ABOVE_OVERLOAD, 'P(wait.of("high") > 2)', 0.09, 1e5),
    ("overloaded LCFS", "compiled", _NEWEST_FIRST, "E(wait)", 0.15, 3e5),
    ("shared Lomax service", "compiled", _SHARED, "E(in_system)", 0.15, 2e5),
    ("rare long vacations", "compiled", _RARE_VACATIONS, "E(wait)", 0.9, 4e5),
    ("machine repair", "event_list", _MACHINES, "P(sojourn > 2)", 0.07, 1e5),
    ("busy periods", "event_list", _SETUP, "E(busy_period**2)", 0.2, 1.5e5),
    ("SRPT in SimPy", "simpy", _SHORTEST_FIRST, "E(sojourn)", 0.15, 5.2e3),
)
