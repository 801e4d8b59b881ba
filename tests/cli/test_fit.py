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
        ("5\n", "timestamps", "too few"),
        ("5\n" * 200, "timestamps", "0 in 199 of 199 cases"),
        ("a,b\n1.5,2.5\n", "gaps", "--column"),
    ],
)
def test_bad_traces(command, tmp_path, text, kind, message):
    (tmp_path / "trace.txt").write_text(text)
    status, _, error = command("fit", "trace.txt", f"--kind={kind}")
    assert status == 2 and message in error


BOTH = "--kind=gaps", "--column=gap", "--service-column=service", "--phases=1", "--no-tail"


def write_trace(gaps, services):
    np.savetxt("log.csv", np.c_[gaps, services], "%.2f", ",", header="gap,service", comments="")


def test_a_trace_in_which_nobody_waits(command, tmp_path):
    rng = np.random.default_rng(1)
    write_trace(rng.uniform(5, 15, 120), rng.uniform(1, 4, 120))
    status, out, _ = command("fit", "log.csv", *BOTH)
    assert status == 0 and out.startswith("Queue(") and "nobody waits" in out
    assert (tmp_path / "log-fit.svg").exists()


def test_percentiles_and_their_warning_are_printed(command):
    rng = np.random.default_rng(2)
    write_trace(rng.exponential(1.6, 3000), np.sort(rng.exponential(1, (10, 300))).ravel())
    _, out, error = command("fit", "log.csv", *BOTH, "--json")
    result = json.loads(out)
    top = result["wait"]["percentile_99"]
    assert top["trace"] > 1.5 * top["high"] and top["low"] <= top["fitted"] <= top["high"]
    assert "differ by 1.5 times" in result["warnings"][0] and result["warnings"][0] in error
    status, out, _ = command("fit", "log.csv", *BOTH)
    (line,) = (line for line in out.splitlines() if line.startswith("99th percentile"))
    assert line.split()[2:] == [f"{top['trace']:.3g}", f"{top['fitted']:.3g}"]
    assert status == 0 and result["warnings"][0] in out


def test_an_overloaded_trace_is_strict_json(command):
    write_trace([1] * 200, [2] * 200)
    status, out, _ = command("fit", "log.csv", *BOTH, "--json")
    result = json.loads(out)
    assert status == 0 and result["model"] == "Queue(Renewal(Deterministic(1)), Deterministic(2))"
    assert result["wait"]["median"] == dict(trace=99, fitted=None, low=0, high="inf", method="")
