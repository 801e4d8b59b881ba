"""Figures that were computed elsewhere, by other methods."""

import pytest
from numpy.testing import assert_allclose

from queuecheck.analytic import solve
from queuecheck.models import Hyperexponential, P, Poisson, Queue, parse, wait

MD1 = "Queue(Poisson(0.6), Deterministic(1))"
MMCK = "Queue(Poisson(8), Exponential(rate=1), servers=10, capacity=30)"
LOMAX = "Queue(Poisson(0.8), Lomax(shape=2.5, scale=1.5))"
LOGNORMAL = "Queue(Poisson(0.7), Lognormal(mu=-0.5, sigma=1))"
WEIBULL = "Queue(Poisson(0.6), Weibull(shape=0.5, scale=0.5))"


@pytest.mark.parametrize(
    ("model", "quantity", "figure"),
    [
        (MD1, "P(wait > 0.5)", 0.46005647697),
        (MD1, "P(wait > 1)", 0.271152479844),
        (MD1, "P(wait > 2.5)", 0.0684840333449),
        (MD1, "P(wait > 25)", 3.77949277937e-11),
        (MD1, "P(in_system == 3)", 0.0666571594789),
        (MD1, "P(in_system == 50)", 3.0867402313e-21),
        ("Queue(Poisson(0.6), Deterministic(1), capacity=10)", "P(blocked)", 5.7912811109e-05),
        ("Queue(Poisson(0.8), Gamma(2, mean=1))", "P(wait > 5)", 0.209585316561),
        (MMCK, "P(blocked)", 0.000947079487872),
        (MMCK, "E(in_queue)", 1.54821307244),
        ("Queue(Renewal(Deterministic(1.25)), Exponential(rate=1))", "E(wait)", 1.69273083992),
        (LOMAX, "P(wait > 10)", 0.297248168847),
        (LOMAX, "P(wait > 1000)", 0.000240515010373),
        (LOMAX, "P(wait > 1e6)", 7.34871724837e-09),
        (LOGNORMAL, "P(wait > 5)", 0.214138226552),
        (LOGNORMAL, "P(wait > 100)", 1.28746842787e-05),
        (WEIBULL, "P(wait > 5)", 0.271697507127),
        (WEIBULL, "P(wait > 100)", 6.67507896069e-05),
    ],
)
def test_reference_figures(model, quantity, figure):
    solution = solve(parse(model), parse(quantity))
    # The figures that came from inverting a transform hold about ten digits.
    assert_allclose(solution.value, figure, rtol=1e-10, atol=0)
    assert solution.error < 1e-11 * figure


@pytest.mark.parametrize("method", ["matrix_exponential", "renewal_equation"])
def test_the_ruin_probabilities_of_xplores_insexactmix2exps(method):
    service = Hyperexponential([0.3, 0.7], [0.2, 1.5])
    printed = [0.76923, 0.70156, 0.65634, 0.61893, 0.58507, 0.55346]
    printed += [0.52367, 0.49552, 0.46890, 0.44370, 0.41986]
    solution = solve(Queue(Poisson(1 / 1.3 / service.mean), service), P(wait > range(11)), method)
    assert_allclose(solution.value, printed, rtol=0, atol=5e-6)
