"""The speed of the queue engines, statistics included, and the time to a verdict. One core."""

from collections.abc import Iterator
from statistics import median

from queuecheck.models import parse
from queuecheck.simulate import estimate
from queuecheck.validate import check
from timing import seconds, show

MM1 = "Queue(Poisson(0.8), Exponential(mean=1))"
WORK = [
    ("M/M/1", MM1, "E(wait)"),
    ("M/M/1", MM1, "P(wait > 5)"),
    ("M/M/1", MM1, "E(in_system)"),
    ("M/D/1", "Queue(Poisson(0.8), Deterministic(1))", "E(wait)"),
    ("M/G/10", "Queue(Poisson(8), Lognormal(mu=-0.5, sigma=1), servers=10)", "E(wait)"),
]


def customers_a_second(model: str, quantity: str, engine: str, samples: int) -> float:
    question = parse(model), parse(quantity)
    return samples / seconds(lambda: estimate(*question, engine=engine, samples=samples, seed=1))


def engines() -> Iterator[list[str]]:
    for name, model, quantity in WORK:
        fast = customers_a_second(model, quantity, "compiled", 3 * 10**7)
        slow = customers_a_second(model, quantity, "simpy", 10**5)
        yield [name, quantity, f"{fast / 1e6:.0f} million", f"{slow:,.0f}", f"{fast / slow:.0f}"]


def verdicts() -> Iterator[list[str]]:
    question = parse(MM1), parse("E(wait)")
    for claim in (4, 4.1):
        runs = [check(claim, *question, seed=seed) for seed in range(20)]
        times = [seconds(lambda c=claim, s=s: check(c, *question, seed=s), 1) for s in range(20)]
        outcomes = ", ".join(sorted({run.verdict for run in runs}))
        samples = median(run.samples for run in runs)
        yield [str(claim), outcomes, f"{samples:,.0f}", f"{median(times):.3f}", f"{max(times):.3f}"]


if __name__ == "__main__":
    show(["Queue", "Quantity", "compiled, a second", "simpy, a second", "Ratio"], engines())
    show(["Claim", "Verdicts, 20 seeds", "Median samples", "Median s", "Longest s"], verdicts())
