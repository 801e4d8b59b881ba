import errno
import json
import os
import signal
from pathlib import Path

import pandas as pd
import pytest

from queuecheck.models import InvalidInput
from queuecheck.validate import digits
from queuecheck.validate.report import folder

SOLVER = '["solver"]'


def snapshot(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_three_files_show_claimed_solved_and_simulated_values(run, tmp_path):
    folder.write(run(formula='"1.5"'), out := tmp_path / "a" / "b")
    stored = json.loads((out / "results.json").read_text())
    (result,) = stored["results"]
    assert (stored["format"], result["verdict"], result["claim"]) == (1, "fail", 1.5)
    assert result["low"] < result["solved"] < result["high"]
    row = pd.read_csv(out / "results.csv", dtype=str).iloc[0]
    assert all(
        row[key] == str(result[key]) for key in ("verdict", "claim", "solved", "value", "seed")
    )
    page = (out / "report.md").read_text()
    assert page.index("## Failures") < page.index(result["replay"]) < page.index("| Claimed")
    assert digits.interval(result["low"], result["high"]) in page.partition("| Claimed")[2]


def test_infinity_is_a_string(run, tmp_path):
    model = '"Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))"'
    folder.write(run(model=model, formula='"inf"', routes=SOLVER), tmp_path)
    (result,) = json.loads((tmp_path / "results.json").read_text())["results"]
    assert (result["claim"], result["solved"], result["verdict"]) == ("inf", "inf", "pass")


def test_a_name_stays_text(run, tmp_path):
    folder.write(run(name='"=1|<b>\\n[x](y)*"', formula='"1"', routes=SOLVER), tmp_path)
    assert r"### =1\|&lt;b> [x\](y)\*" in (tmp_path / "report.md").read_text()
    assert pd.read_csv(tmp_path / "results.csv")["name"][0].startswith("'=1")


@pytest.mark.parametrize(
    ("owner", "name", "failing_call"),
    [*((os, "fsync", n) for n in range(3)), *((Path, "replace", n) for n in range(6))],
)
def test_a_failed_write_leaves_the_earlier_report(
    run, tmp_path, monkeypatch, owner, name, failing_call
):
    folder.write(run(formula='"1"', routes=SOLVER), out := tmp_path / "out")
    before, real, calls = snapshot(out), getattr(owner, name), iter(range(100))

    def flaky(*args):
        if next(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*args)

    later = run(formula='"2"', routes=SOLVER)
    monkeypatch.setattr(owner, name, flaky)
    with pytest.raises(InvalidInput, match="No space left"):
        folder.write(later, out)
    assert snapshot(out) == before


def test_ctrl_c_waits_until_all_files_are_in_place(run, tmp_path, monkeypatch):
    later, real = run(formula='"2"', routes=SOLVER), Path.replace
    folder.write(later, tmp_path / "expected")
    folder.write(run(formula='"1"', routes=SOLVER), tmp_path / "out")
    monkeypatch.setattr(Path, "replace", lambda *a: (signal.raise_signal(signal.SIGINT), real(*a)))
    with pytest.raises(KeyboardInterrupt):
        folder.write(later, tmp_path / "out")
    assert snapshot(tmp_path / "out") == snapshot(tmp_path / "expected")


def test_a_users_own_file_is_kept(run, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    finished = run(formula='"1"', routes=SOLVER)
    (kept,) = folder.write(finished, tmp_path)
    assert kept.read_text() == "mine"
    assert folder.write(finished, tmp_path) == []


def test_an_unusable_folder_is_refused_beforehand(tmp_path):
    (table := tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InvalidInput, match="an input of this run"):
        folder.require_writable(tmp_path, [table])
    with pytest.raises(InvalidInput, match="Cannot write"):
        folder.require_writable(table / "below", [])


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3.99871, 0.031, "3.999"),
        (4, 0.031, "4.000"),
        (123456.7, 900, "123457"),
        (1.23456e-9, 2e-12, "1.2346e-09"),
        (0.1 + 0.2, 1e-16, "0.3"),
    ],
)
def test_numbers_show_the_digits_that_their_error_supports(value, error, text):
    assert digits.to_error(value, error) == text
