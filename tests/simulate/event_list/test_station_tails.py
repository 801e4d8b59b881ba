"""Which moments of a station are infinite, and which estimators have an infinite variance."""

import pytest

from queuecheck import parse
from queuecheck.simulate.event_list.tails import why_infinite, why_variance_is_infinite

M = "Exponential(mean=1)"
TWO = '{"a": Poisson(0.1), "b": Poisson(0.1)}'
HEAVY_B = f'{TWO}, {{"a": {M}, "b": HEAVY}}'


def asked(model, quantity, index):
    heavy = f"Pareto(shape={index}, minimum=0.1)"
    return parse(f"Queue({model.replace('HEAVY', heavy)})"), parse(quantity)


@pytest.mark.parametrize(
    ("model", "quantity", "order"),
    [
        ('Poisson(0.2), HEAVY, discipline="lcfs"', "E(wait)", 2),
        ('Poisson(0.2), HEAVY, discipline="sjf"', "E(in_queue**2)", 3),
        ('Poisson(0.2), HEAVY, discipline="ps"', "Var(sojourn)", 2),
        ('Poisson(0.2), HEAVY, discipline="srpt"', "E(workload)", 2),
        ("Renewal(Uniform(4, 6)), HEAVY", "E(busy_period**2)", 2),
        (f"Poisson(0.2), {M}, vacation=HEAVY", "E(wait)", 2),
        (f"Poisson(0.2), {M}, setup=HEAVY", "E(in_system)", 2),
        (f'{HEAVY_B}, discipline="priority"', 'E(wait.of("a"))', 2),
    ],
)
def test_a_moment_is_infinite_just_when_the_draws_lack_that_of_an_order(model, quantity, order):
    assert why_infinite(*asked(model, quantity, order))
    assert not why_infinite(*asked(model, quantity, order + 0.01))


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        (f'{HEAVY_B}, discipline="preemptive_priority"', 'E(wait.of("a")**3)'),
        (f'{HEAVY_B}, discipline="ps"', 'E(sojourn.of("a")**3)'),
        (f"Poisson(0.2), HEAVY, patience={M}", "E(wait**3)"),
        # The server is never free when "b" comes, so no heavy service ever begins.
        (f'{HEAVY_B}, vacation={M}, patience={{"b": Deterministic(0)}}', 'E(wait.of("a"))'),
        # The system never empties, so there is no vacation.
        (f'{{"a": Poisson(0.1), "b": Population(2)}}, {M}, vacation=HEAVY', 'E(wait.of("a"))'),
    ],
)
def test_a_draw_that_holds_nobody_up_makes_nothing_infinite(model, quantity):
    assert not why_infinite(*asked(model, quantity, 1.5))


@pytest.mark.parametrize(
    ("model", "quantity", "order"),
    [
        ('Poisson(0.2), HEAVY, discipline="random"', "E(wait)", 4),
        ('Poisson(0.2), HEAVY, 3, discipline="random"', "E(wait**2)", 1 + 5 / 3),
        ('Poisson(0.2), HEAVY, discipline="ps"', "E(in_system**2)", 2),
        (f'{HEAVY_B}, discipline="preemptive_lcfs"', 'E(wait.of("a")**2)', 4),
        (f'Poisson(2), {M}, discipline="lcfs", patience=HEAVY', "E(wait**2)", 4),
        (f"Renewal(HEAVY), {M}, patience={M}", "E(busy)", 2),
        (f"Poisson(2), {M}, patience=HEAVY", "E(wait**2)", 0),
        (f"Renewal(HEAVY), {M}, patience={M}", "E(busy_period**2)", 0),
        ("Poisson(2), HEAVY, inf", "P(sojourn > 1)", 0),
    ],
)
def test_the_order_that_a_finite_variance_needs(model, quantity, order):
    assert not why_variance_is_infinite(*asked(model, quantity, max(order, 1) + 0.01))
    assert not order or why_variance_is_infinite(*asked(model, quantity, order - 0.01))
