import pytest

from queuecheck.validate.studies.run import Plan

QUESTION = {"model": '"Queue(Poisson(0.5), Exponential(rate=1))"', "quantity": '"E(wait)"'}


@pytest.fixture
def study(tmp_path):
    """Writes a study of one claim, by default about a mean wait of 1. Values are TOML text."""

    def write(**keys):
        entries = {"name": '"Mine"', **QUESTION, **keys}
        lines = [f"{key} = {value}" for key, value in entries.items() if value is not None]
        path = tmp_path / "study.toml"
        path.write_text("\n".join(["[[claim]]", *lines]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run(study):
    return lambda **keys: Plan([study(**keys)]).run(seed=1, alpha=0.001, workers=1)
