import json

import numpy as np
import pytest


def test_the_printed_model_goes_into_solve(command, tmp_path):
    rng = np.random.default_rng(1)
    data = np.c_[np.cumsum(rng.exponential(2, 20_000)), rng.gamma(2, 0.5, 20_000)]
    np.savetxt("log.csv", data, "%.6f", ",", header="time,work", comments="")
    options = "--kind=timestamps", "--column=time", "--service-column=work"
    status, out, _ = command("fit", "log.csv", *options)
    assert status == 0 and "P(wait > t)" in out
    assert (tmp_path / "log-fit.svg").read_text().startswith("<?xml")
    solved = json.loads(command("solve", out.splitlines()[0], "E(wait)", "--json")[1])
    assert solved["value"] == pytest.approx(0.75, rel=0.06)
    tails = json.loads(command("fit", "log.csv", *options, "--json")[1])["wait"]
    assert tails["fitted"][:3] == pytest.approx(tails["trace"][:3], rel=0.06)


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("1\n2\n-3\n", "service", "line 3: -3 is negative"),
        ("1\n3\n2\n", "timestamps", "line 3: 2 is before the timestamp above it"),
        ("1\n2\n3\n", "gaps", "too few"),
        ("a,b\n1.5,2.5\n", "gaps", "--column"),
    ],
)
def test_bad_traces(command, tmp_path, text, kind, message):
    (tmp_path / "trace.txt").write_text(text)
    status, _, error = command("fit", "trace.txt", f"--kind={kind}")
    assert status == 2 and message in error
