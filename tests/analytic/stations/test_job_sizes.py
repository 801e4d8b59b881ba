"""Processor sharing, SJF and SRPT, against closed forms, high precision and simulation."""

import math
from typing import Any

import mpmath
import numpy as np
import pytest
from scipy import linalg

from queuecheck import estimate, parse, solve


def question(arguments, discipline, quantity):
    return parse(f'Queue({arguments}, discipline="{discipline}")'), parse(quantity)


def assert_exact(found, exact, slack=1e-14, precision=1e-8):
    """The truth lies within the stated error, and that error is small."""
    assert np.all(np.abs(found.value - exact) <= found.error + slack * np.abs(exact)), found
    assert np.all(found.error <= precision * np.abs(exact)), found


@pytest.mark.parametrize(
    ("service", "discipline", "quantity", "reference"),
    [
        ("Uniform(0, 2)", "ps", "E(sojourn)", 3.3333333333),
        ("Uniform(0, 2)", "sjf", "E(wait)", 1.1152125614),
        ("Uniform(0, 2)", "srpt", "E(sojourn)", 1.9839398006),
        ("Exponential(rate=1)", "ps", "Var(sojourn)", 23.076923077),
    ],
)
def test_reference_values(service, discipline, quantity, reference):
    found = solve(*question(f"Poisson(0.7), {service}", discipline, quantity))
    assert found.value == pytest.approx(reference, rel=1e-10, abs=0)


@pytest.mark.parametrize("load", [1e-6, 0.5, 1 - 1e-5])
def test_phipps_formula_for_uniform_sizes_at_any_load(load):
    with mpmath.workdps(40):
        rho = mpmath.mpf(load / 500) * 500
        root = mpmath.sqrt(rho)
        exact = 500 * rho / 3 * (1 / (1 - rho) + mpmath.atanh(root) / root)
    found = solve(*question(f"Poisson({load / 500}), Uniform(0, 1000)", "sjf", "E(wait)"))
    assert_exact(found, float(exact))


@pytest.mark.parametrize(("shape", "load"), [(1.2, 0.8), (2.5, 0.999)])
def test_schrage_and_millers_mean_for_heavy_tails(shape, load):
    rate = load * (shape - 1) / shape

    def integrand(log_x):
        x = mpmath.exp(log_x)
        spare = 1 - rate * shape / (shape - 1) * (1 - x ** (1 - shape))
        capped_square = 1 + 2 * (x ** (2 - shape) - 1) / (2 - shape)
        return x ** (1 - shape) / spare + shape * x**-shape * rate * capped_square / (2 * spare**2)

    area: Any = mpmath.quad(integrand, [0, 1, 2, 3, 4, 5, 6, 8, 12, 20, 50, 100, 300])
    found = solve(
        *question(f"Poisson({rate}), Pareto(shape={shape}, minimum=1)", "srpt", "E(sojourn)")
    )
    assert_exact(found, 1 + float(area), slack=1e-12)


TWO_SIZES = '{"a": Poisson(0.3), "b": Poisson(0.1)}, {"a": Deterministic(1), "b": Deterministic(4)}'


@pytest.mark.parametrize(
    ("discipline", "quantity", "exact"),
    [
        # Two sizes are two priority classes, with the moments of Cobham, and of Kesten and
        # Runnenburg. The sums of λ·S^2 and λ·S^3 are 1.9 and 6.7.
        ("sjf", 'E(wait.of("a"))', 0.95 / 0.7),
        ("sjf", 'E(sojourn.of("b"))', 4 + 0.95 / 0.21),
        ("sjf", 'E(wait.of("a")**2)', 6.7 / 2.1 + 1.9 * 0.3 / 0.98),
        ("sjf", 'E(wait.of("b")**2)', 6.7 / 0.441 + 3.61 / 0.0882 + 0.57 / 0.2058),
        # A long job is in a short one's way, and is safe from it, for its last unit of time.
        ("srpt", 'E(wait.of("a"))', 0.4 / 1.4),
        ("srpt", 'E(sojourn.of("b"))', 0.95 / 0.21 + 3 / 0.7 + 1),
    ],
)
def test_equal_sizes_are_served_in_order(discipline, quantity, exact):
    assert_exact(solve(*question(TWO_SIZES, discipline, quantity)), exact)


@pytest.mark.parametrize("method", ["phipps", "schrage_miller"])
def test_one_size_gives_the_moments_of_fcfs(method):
    discipline = {"phipps": "sjf", "schrage_miller": "srpt"}[method]
    queue, quantity = question("Poisson(400), Deterministic(0.002)", discipline, "E(sojourn**6)")
    in_order = solve(queue.but(discipline="fcfs"), quantity)
    assert_exact(solve(queue, quantity, method), in_order.value, slack=1e-13)


@pytest.mark.parametrize(
    ("discipline", "quantity", "is_finite"),
    [
        ("sjf", 'E(wait.of("a"))', True),
        ("sjf", 'Var(wait.of("a"))', False),
        ("srpt", 'E(wait.of("a")**5)', True),
        ("srpt", 'Var(wait.of("b"))', True),
        ("srpt", "E(sojourn**3)", False),
        ("ps", "Var(sojourn)", True),
    ],
)
def test_which_moments_are_infinite(discipline, quantity, is_finite):
    services = '{"a": Uniform(0, 1), "b": Lomax(shape=2.5, scale=1.5)}'
    arguments = f'{{"a": Poisson(0.4), "b": Poisson(0.3)}}, {services}'
    assert math.isfinite(solve(*question(arguments, discipline, quantity)).value) == is_finite


@pytest.mark.parametrize("discipline", ["sjf", "srpt", "ps"])
@pytest.mark.parametrize("quantity", ['E(wait.of("a")**2)', "Var(sojourn)"])
def test_second_moments_with_atoms_agree_with_simulation(discipline, quantity):
    services = '{"a": Empirical([0, 0.5, 0.5, 2]), "b": Uniform(0, 1)}'
    asked = question(f'{{"a": Poisson(0.4), "b": Poisson(0.5)}}, {services}', discipline, quantity)
    simulated = estimate(*asked, samples=4_000_000, seed=1)
    assert simulated.low < solve(*asked).value < simulated.high < 1.15 * simulated.low


def test_yashkovs_formula_gives_otts_variance_for_fixed_sizes():
    rho, size = 0.8, 3
    ott = 2 / (1 - rho) ** 2 - 2 * (math.exp(rho) - 1 - rho) / (rho**2 * (1 - rho))
    found = solve(*question(f"Poisson({rho / size}), Deterministic(3)", "ps", "Var(sojourn)"))
    assert_exact(found, size**2 * (ott - 1 / (1 - rho) ** 2), slack=1e-13)


@pytest.mark.parametrize("load", [1e-4, 0.7, 0.99])
def test_the_tagged_job_has_the_variance_of_coffman_muntz_and_trotter(load):
    asked = question(f"Poisson({50 * load}), Exponential(rate=50)", "ps", "Var(sojourn)")
    exact = (2 + load) / (2500 * (1 - load) ** 2 * (2 - load))
    assert_exact(solve(*asked, "tagged_job"), exact, slack=1e-13, precision=1e-7)


def test_the_sharing_sojourn_has_the_tail_of_the_wait_in_random_order():
    """That is Borst, Boxma, Morrison and Núñez Queija's identity, with Flatto's integral."""
    rho, times = 0.6, [0.5, 20, 1500]
    root = mpmath.sqrt(rho)

    def tail(t):
        def integrand(angle):
            decay = 1 - 2 * root * mpmath.cos(angle) + rho
            turn = mpmath.atan2(mpmath.sin(angle), mpmath.cos(angle) - root)
            slope = mpmath.cot(angle)
            weight = mpmath.exp((2 * turn - angle) * slope) / (mpmath.exp(mpmath.pi * slope) + 1)
            return weight * mpmath.sin(angle) * mpmath.exp(-decay * t) / decay**2

        with mpmath.workdps(25):
            cuts = [*np.linspace(0, 0.4, 21), 0.7, 1, 2, 3, mpmath.pi]
            scale = integrand(0.1)
            area = mpmath.quad(lambda a: integrand(a) / scale, cuts, method="gauss-legendre")
            return float(2 * (1 - rho) * scale * area)

    found = solve(*question("Poisson(0.6), Exponential(mean=1)", "ps", f"P(sojourn > {times})"))
    assert_exact(found, np.array([tail(t) for t in times]), slack=1e-11)


def test_the_wait_with_several_servers_and_a_capacity():
    """With 2 servers and 4 places, the clock of the wait runs at 1/3 and 1/2 for 3 and 4 jobs."""
    rate = 3.0
    found = np.array([1, rate, rate**2 / 2, rate**3 / 4])
    found /= found.sum()
    own = np.array([1, 1, 2 / 3, 1 / 2])
    moves = np.diag([rate] * 3, 1) + np.diag((np.arange(4) * own)[1:], -1)
    generator = moves - np.diag(moves.sum(axis=1) + own)
    rising = np.linalg.solve(-generator[:2, :2], generator[:2, 2:])
    start = found[2:] + found[:2] @ rising
    slowed = (generator[2:, 2:] + generator[2:, :2] @ rising) / (1 - own[2:, None])
    exact = {
        "P(wait > [0, 1.5])": [start.sum(), (start @ linalg.expm(0.75 * slowed)).sum()],
        "Density(wait, 1.5)": -(start @ linalg.expm(0.75 * slowed) @ slowed).sum() / 2,
        "P(sojourn <= 1.5)": 1 - (found @ linalg.expm(0.75 * generator)).sum(),
        "E(wait**2)": 8 * (start @ np.linalg.matrix_power(slowed, -2)).sum(),
        "LST(sojourn, 0.5)": found @ np.linalg.solve(np.eye(4) - generator, own),
    }
    for quantity, value in exact.items():
        asked = question("Poisson(1.5), Exponential(mean=2), 2, 4", "ps", quantity)
        assert_exact(solve(*asked, "tagged_job"), np.array(value), slack=1e-13)
