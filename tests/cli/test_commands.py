import json
import shlex
import signal
from pathlib import Path

import pytest

MM1 = "Queue(Poisson(0.8), Exponential(rate=1))"
EXAMPLES = Path(__file__).parents[2] / "examples"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_solve(command):
    status, out, _ = command("solve", MM1, "P(wait > [0, 5])", "--json")
    assert status == 0
    assert strict(out)["value"] == pytest.approx([0.8, 0.294303552937], rel=1e-11)
    assert {"error", "method"} < strict(out).keys()
    assert "0.294303552937" in command("solve", MM1, "P(wait > 5)")[1]
    heavy = "Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))"
    assert strict(command("solve", heavy, "E(wait)", "--json")[1])["value"] == "inf"


def test_estimate(command):
    arguments = "estimate", MM1, "E(wait)", "--samples", "2e4", "--seed", 3, "--engine", "simpy"
    status, out, _ = command(*arguments, "--json")
    found = strict(out)
    assert (status, found["engine"], found["seed"]) == (0, "simpy", 3)
    assert found["low"] < 4 < found["high"]
    assert f"{found['samples']:,} (simpy)" in command(*arguments)[1]


@pytest.mark.parametrize(
    ("options", "status", "word"),
    [
        (["--claim", "4"], 0, "PASS"),
        ([], 0, "PASS"),
        (["--claim", "4.1"], 1, "FAIL"),
        (["--claim", "-6"], 1, "FAIL"),
        (["--claim", "4.1", "--rtol", "0.05"], 0, "PASS"),
        (["--claim", "0.8/0.2", "--budget", "1e3"], 3, "INCONCLUSIVE"),
    ],
)
def test_check(command, options, status, word):
    code, out, err = command("check", MM1, "E(wait)", "--seed", 1, *options)
    assert (code, out.partition(":")[0], err) == (status, word, "")


@pytest.mark.parametrize("claim", [[], ["--claim", "[0.8, 0.5]"]])
def test_the_replay_command_gives_the_same_verdict(command, claim):
    first = command("check", MM1, "P(wait > [0, 1])", "--rtol", 0.03, *claim, "--json")
    assert command(*shlex.split(strict(first[1])["replay"])[1:], "--json") == first


def test_run_writes_a_report_whose_rows_replay(command, tmp_path):
    studies = EXAMPLES / "mean_wait.toml", EXAMPLES / "printed_table.toml"
    status, out, err = command("run", *studies, "--workers", 1)
    assert status == 1
    assert "10 rows: 6 pass, 4 fail" in out
    assert "10 of 10" in err
    results = strict((tmp_path / "reports" / "results.json").read_text())["results"]
    for result in (results[0], results[-1]):
        again = strict(command(*shlex.split(result["replay"])[1:], "--json")[1])
        assert all(again[key] == result[key] for key in ("claim", "value", "low", "high", "seed"))


def test_a_starved_run_is_inconclusive(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'[[claim]]\nmodel = "{MM1}"\nquantity = "E(wait)"\nvalue = 4.0'
    )
    status, out, _ = command("run", "s.toml", "--budget", 100, "--json")
    assert (status, strict(out)["results"][0]["verdict"]) == (3, "inconclusive")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "Queue(Poisson(nan), Exponential(rate=1))", "E(wait)"], "nan"),
        (["solve", "Queue(Poisson(-1), Exponential(rate=1))", "E(wait)"], "-1"),
        (["solve", "Queue(Poisson(1.2), Exponential(rate=1))", "E(wait)"], "load 1.2"),
        (["solve", "Queue(Poisson(1), Hyperexponential([0.3, 0.6], [4, 5]))", "E(wait)"], "0.9"),
        (["solve", "Queue(Poison(0.5), Exponential(rate=1))", "E(wait)"], "'Poisson'"),
        (["solve", "Queue(Poisson(9**9**9), Exponential(rate=1))", "E(wait)"], "too large"),
        (["solve", "open('made', 'w')", "E(wait)"], "never run as code"),
        (["solve", "Queue(Poisson(1), Uniform(0, 1), servers=2)", "E(wait)"], "estimate"),
        (["solve", "Queue(Poisson(1), scipy.stats.irwinhall(1e7))", "E(wait)"], "too slow"),
        (["solve", MM1], "QUANTITY"),
        (["estimate", MM1, "E(wait)", "--samples", "many"], "'many'"),
        (["check", MM1, "E(wait)", "--claim", "nan"], "nan"),
        (["check", MM1, "E(wait)", "--claim", "None"], "None"),
        (["check", MM1, "E(wait)", "--rtoll", "1"], "--rtol"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", EXAMPLES / "mean_wait.toml", "--workers", 0], "workers is 0"),
        (["run", EXAMPLES / "mean_wait.toml", "--out", EXAMPLES / "mean_wait.toml"], "--out"),
        (["slove"], "slove"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, words):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert words in err and "Traceback" not in err
    assert not list(tmp_path.iterdir())


def test_a_fault_of_our_own_is_not_taken_for_a_verdict(command, monkeypatch):
    monkeypatch.delenv("QUEUECHECK_DEBUG", raising=False)
    monkeypatch.setattr("queuecheck.analytic.solve", lambda *_: 1 / 0)
    status, _, err = command("solve", MM1, "E(wait)")
    assert status == 70
    assert err.startswith("Internal error: ZeroDivisionError")


def test_a_polite_kill_is_an_interruption(command, monkeypatch):
    monkeypatch.setattr("queuecheck.analytic.solve", lambda *_: signal.raise_signal(signal.SIGTERM))
    status, _, err = command("solve", MM1, "E(wait)")
    assert (status, err.strip()) == (130, "Interrupted.")


def test_truncate(command):
    status, out, _ = command(
        "truncate", "Queue(Poisson(1), Exponential(rate=2))", "--tol=1e-3", "--json"
    )
    assert (status, strict(out)["cut"], strict(out)["error"]) == (0, 10, pytest.approx(2**-10))
    status, out, err = command(
        "truncate", "MG1TypeChain([0.6667, 0.2222, 0.1111, 0.0001])", "--tol=0.01"
    )
    assert status == 0 and "by more than 1" in out
    assert err.startswith("Notice: Row 0 of the A_k sums to 1.0001")
    assert command("truncate", MM1, "--tol=0")[0] == command("truncate", "Poisson(1)")[0] == 2


def test_the_end_of_a_file_is_no_interruption(command, monkeypatch):
    def truncated(*_, **__):
        raise EOFError("Ran out of input")

    monkeypatch.delenv("QUEUECHECK_DEBUG", raising=False)
    monkeypatch.setattr("queuecheck.analytic.solve", truncated)
    status, _, error = command("solve", "Queue(Poisson(0.5), Exponential(mean=1))", "E(wait)")
    assert status == 70 and "EOFError: Ran out of input" in error and "Interrupted" not in error


def test_truncate_takes_a_budget(command):
    arguments = "truncate", "Queue(Poisson(0.9), Deterministic(1))", "--tol=1e-6"
    status, _, error = command(*arguments, "--budget=1e-9")
    assert status == 2 and "budget of 1e-09 s" in error
    assert command(*arguments, "--budget=300")[0] == 0
