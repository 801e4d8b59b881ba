"""Benchmarks of our engines beside plain SimPy, Ciw, a bare numba loop and vectorised Euler."""

import random
from collections.abc import Iterator
from statistics import fmean
from unittest import mock

import numba
import numpy as np
import simpy

from queuecheck import E, Estimate, check, estimate, parse, solve, wait, workload
from queuecheck.simulate.queues.steady_state import SteadyQueue
from timing import Comparison, duration, require, timed

MM1 = "Queue(Poisson({}), Exponential(mean=1))"


def _plain_simpy(count: int) -> float:
    """Return the mean wait in M/M/1 at load 0.8, from a SimPy model such as a user would write."""
    env = simpy.Environment()
    draw = random.Random(1).expovariate
    waits = []
    server = simpy.Resource(env)

    def customer() -> Iterator[simpy.Event]:
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(draw(1))

    def arrivals() -> Iterator[simpy.Event]:
        for _ in range(count):
            env.process(customer())
            yield env.timeout(draw(0.8))

    env.process(arrivals())
    env.run()
    return fmean(waits)


def _ciw(count: int) -> float:
    """Return the mean wait in the same queue, from Ciw."""
    import ciw

    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.8)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[1],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(count)
    return fmean(record.waiting_time for record in run.get_all_records())


@numba.njit
def _bare_loop(rng: np.random.Generator, count: int) -> float:
    """Return the mean wait in the same queue by Lindley's recursion, with no interval."""
    delay = total = 0.0
    for _ in range(count):
        total += delay
        delay = max(delay + rng.exponential(1.0) - rng.exponential(1.25), 0.0)
    return total / count


def _pace(model: str, engine: str, count: int) -> tuple[Estimate, float]:
    """Return our estimate of the mean wait by this engine, and its customers per second."""
    options = {"engine": engine, "samples": count, "seed": 1, "workers": 1}
    found, seconds = timed(lambda: estimate(parse(model), E(wait), **options))
    return found, found.samples / seconds


def _rate(per_second: float) -> str:
    """Return a number of customers per second in words."""
    return f"{per_second / 1e6:.0f} million/s" if per_second > 1e6 else f"{per_second:,.0f}/s"


def mm1() -> Iterator[Comparison]:
    """Compare the compiled engine's speed on M/M/1 with that of three other simulators."""
    found, ours = _pace(MM1.format(0.8), "compiled", 10**8)
    require(found.low < 4 < found.high, "M/M/1")
    for name, peer, count, target in (
        ("plain SimPy", _plain_simpy, 10**5, 1000),
        ("Ciw", _ciw, 10**5, None),
        ("a bare numba loop", lambda n: _bare_loop(np.random.default_rng(1), n), 10**8, 1),
    ):
        mean, seconds = timed(lambda peer=peer, count=count: peer(count), repeats=2)
        require(abs(mean - 4) < 200 / count**0.5, name)  # That is 4.5 standard errors.
        theirs = count / seconds
        yield Comparison(
            "M/M/1 customers", _rate(ours), f"{name}: {_rate(theirs)}", ours / theirs, target
        )


def other_queues() -> Iterator[Comparison]:
    """Compare the compiled engine with our SimPy engine, on two queues that are harder to draw."""
    arrivals = "MMPP([[-0.2, 0.2], [0.1, -0.1]], [1.5, 0.25])"
    for name, model in (
        ("MMPP/H2/1", f"Queue({arrivals}, Hyperexponential([0.3, 0.7], [0.5, 2]))"),
        ("M/G/10", "Queue(Poisson(8), Lognormal(mu=-0.5, sigma=1), servers=10)"),
    ):
        a, ours = _pace(model, "compiled", 2 * 10**7)
        b, theirs = _pace(model, "simpy", 3 * 10**5)
        require(b.low < a.high and a.low < b.high and not b.caveat, name)
        peer = f"our SimPy engine: {_rate(theirs)}"
        yield Comparison(f"{name} customers", _rate(ours), peer, ours / theirs, target=200)


def variance_reduction() -> Iterator[Comparison]:
    """Compare the time to a verdict with control variates and without, over eight seeds."""
    for load in 0.8, 0.95:

        def verdicts(load: float = load) -> bool:
            question = load / (1 - load), parse(MM1.format(load)), E(wait)
            return all(check(*question, seed=seed, workers=1) for seed in range(8))

        passed, ours = timed(verdicts, repeats=1)
        with mock.patch.object(SteadyQueue, "usable_controls", return_value=[]):
            also, theirs = timed(verdicts, repeats=1, warm=False)
        require(passed and also, f"the verdicts at load {load}")
        peer = f"no control variates: {duration(theirs / 8)}"
        yield Comparison(
            f"A 1% verdict at load {load}", duration(ours / 8), peer, theirs / ours, target=3
        )


def _numpy_euler(steps: int, paths: int) -> tuple[float, float]:
    """Return the mean and standard deviation of the Gamma queue at time 1, by Euler's scheme."""
    rng, level = np.random.default_rng(1), np.zeros(paths)
    for _ in range(steps):
        level = np.maximum(level + rng.gamma(1 / steps, 1, paths) - 2 / steps, 0)
    return float(level.mean()), float(level.std())


def gamma_transient() -> Iterator[Comparison]:
    """Compare the time to a transient mean within 0.5% with that of Euler's scheme in NumPy.

    The total error is the bias plus 1.96 standard errors. Euler's scheme gets the split that is
    cheapest for it: a third for the bias, and two thirds for the sampling error.
    """
    question = parse("LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2))"), E(workload.at(1))
    truth = solve(*question).value
    allowed = 0.005 * truth

    def simulated(count: int) -> Estimate:
        return estimate(*question, samples=count, seed=1, alpha=0.05, workers=1)

    count = 10**5
    while (pilot := simulated(count)).high - pilot.low > 2 * allowed:
        count = round(1.15 * count)
    found, ours = timed(lambda: simulated(count))
    coarse, spread = _numpy_euler(8, 4 * 10**6)
    steps = round(8 * (truth - coarse) / (allowed / 3))  # The bias is proportional to the step.
    paths = round((1.96 * spread / (2 * allowed / 3)) ** 2)
    (mean, _), theirs = timed(lambda: _numpy_euler(steps, paths), repeats=1, warm=False)
    require(max(abs(mean - truth), abs(found.value - truth)) < 2 * allowed, "the Gamma mean")
    peer = f"NumPy Euler, {steps} steps: {duration(theirs)}"
    yield Comparison("Gamma input, mean to 0.5%", duration(ours), peer, theirs / ours, target=20)
