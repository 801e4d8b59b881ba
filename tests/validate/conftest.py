import pytest

from queuecheck.validate import run_studies

MIXED = r"""
title = "../<img src=x onerror=alert(1)>"

[[claim]]
name = '../../<script>document.title="ran"</script> \input{/none} 50% & $x_1$ ρ é 待'
model = "Queue(Poisson(lam), Exponential(mean=1))"
quantity = "E(wait)"
formula = "lam / (1 - lam)"
params = { lam = [0.5, 0.1, 0.3] }
rtol = 0.05

[[claim]]
name = "=Wrong\u001b[2J"
model = "Queue(Poisson(0.4), Erlang(2, mean=1))"
quantity = "P(wait > t)"
value = [0.9, 2e-5]
params = { t = [1, 30] }

[[claim]]
name = "Starved"
model = "Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))"
quantity = "E(wait)"
formula = "inf"
budget = 100

[[claim]]
name = "Misprint"
model = "Queue(Poisson(0.5), Exponential(mean=1))"
quantity = "E(wait)"
value = 1.1
expect = "fail"
reason = "A slip of the pen."
"""


@pytest.fixture(scope="session")
def mixed_report(tmp_path_factory):
    """A run with every verdict and awkward names, and the folder of its report."""
    home = tmp_path_factory.mktemp("mixed")
    (home / "mixed.toml").write_text(MIXED, encoding="utf-8")
    return run_studies(home / "mixed.toml", out=home / "out", seed=77), home / "out"
