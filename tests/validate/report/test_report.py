import errno
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from queuecheck.models import InvalidInput, Notice
from queuecheck.validate import load_results, run_studies, write_report
from queuecheck.validate.report import folder, writers
from queuecheck.validate.verdicts import digits

SOLVER = '["solver"]'


def snapshot(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_files_show_claimed_solved_and_simulated_values(run, tmp_path):
    write_report(run(formula='"1.5"'), out := tmp_path / "a" / "b")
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


def test_a_note_says_to_how_many_rows_it_applies(run, tmp_path):
    for points, start in ("[1, 50]", "In 1 of 2 rows: the tail"), ("[40, 50]", "the tail"):
        found = run(quantity='"P(wait > t)"', params=f"{{ t = {points} }}", rtol=0.1)
        write_report(found, tmp_path)
        assert f"Note: {start} comes from exponential" in (tmp_path / "report.md").read_text()


def test_infinity_is_a_string(run, tmp_path):
    model = '"Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))"'
    write_report(run(model=model, formula='"inf"', routes=SOLVER), tmp_path)
    (result,) = json.loads((tmp_path / "results.json").read_text())["results"]
    assert (result["claim"], result["solved"], result["verdict"]) == ("inf", "inf", "pass")


def test_a_name_stays_text(run, tmp_path):
    write_report(run(name='"=1|<b>\\n[x](y)*"', formula='"1"', routes=SOLVER), tmp_path)
    assert r"### =1\|&lt;b> [x\](y)\*" in (tmp_path / "report.md").read_text()
    assert pd.read_csv(tmp_path / "results.csv")["name"][0].startswith("'=1")


@pytest.mark.parametrize(
    ("owner", "name", "failing_call"),
    [*((os, "fsync", n) for n in range(6)), *((Path, "replace", n) for n in range(12))],
)
def test_a_failed_write_leaves_the_earlier_report(
    run, tmp_path, monkeypatch, owner, name, failing_call
):
    write_report(run(formula='"1"', routes=SOLVER), out := tmp_path / "out")
    before, real, calls = snapshot(out), getattr(owner, name), iter(range(100))

    def flaky(*args):
        if next(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*args)

    later = run(formula='"2"', routes=SOLVER)
    monkeypatch.setattr(owner, name, flaky)
    with pytest.raises(InvalidInput, match="No space left"):
        write_report(later, out)
    assert snapshot(out) == before


def test_ctrl_c_waits_until_all_files_are_in_place(run, tmp_path, monkeypatch):
    later, real = run(formula='"2"', routes=SOLVER), Path.replace
    write_report(later, tmp_path / "expected")
    write_report(run(formula='"1"', routes=SOLVER), tmp_path / "out")
    monkeypatch.setattr(Path, "replace", lambda *a: (signal.raise_signal(signal.SIGINT), real(*a)))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have ignored it
    with pytest.raises(KeyboardInterrupt):
        write_report(later, tmp_path / "out")
    signal.signal(signal.SIGINT, before)
    assert snapshot(tmp_path / "out") == snapshot(tmp_path / "expected")


def test_a_users_own_file_is_kept(run, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    finished = run(formula='"1"', routes=SOLVER)
    with pytest.warns(Notice, match="kept as"):
        write_report(finished, tmp_path)
    write_report(finished, tmp_path)
    assert [kept.read_text() for kept in tmp_path.glob("*.bak")] == ["mine"]


def test_an_unusable_folder_is_refused_beforehand(tmp_path):
    (table := tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InvalidInput, match="an input of this run"):
        folder.require_writable(tmp_path, writers.WRITERS, [table])
    with pytest.raises(InvalidInput, match="Cannot write"):
        folder.require_writable(table / "below", writers.WRITERS, [])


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


def test_a_report_is_rebuilt_from_its_results_alone(mixed_report, tmp_path, monkeypatch):
    finished, out = mixed_report
    monkeypatch.setattr("queuecheck.simulate.experiment.advance", None)
    monkeypatch.setattr("queuecheck.validate.studies.figures.solve", None)
    assert load_results(out) == finished
    write_report(load_results(out / "results.json"), tmp_path)
    assert snapshot(tmp_path) == snapshot(out)
    assert {"figure-1.svg", "figure-1.pdf"} <= snapshot(out).keys()


def test_the_committed_results_open():
    stored = load_results(Path(__file__).parents[3] / "reports")
    assert stored.status == "pass" and stored.counts["erratum"] and stored.figures


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": 2}', "format 2.*Upgrade"),
        ('{"format": 1}', "lacks 'results'"),
        ("{", "not a whole"),
        ("[]", "not a whole"),
    ],
)
def test_what_is_no_results_file_is_refused(tmp_path, text, words):
    (path := tmp_path / "results.json").write_text(text)
    with pytest.raises(InvalidInput, match=words):
        load_results(path)


def test_junit_has_a_case_for_each_row_and_the_seed_in_failures(mixed_report):
    finished, out = mixed_report
    suite = ElementTree.parse(out / "junit.xml").find("testsuite")
    tags = {"failures": "failure", "errors": "error", "skipped": "skipped"}
    counts = [len(suite.findall(f"testcase/{tag}")) for tag in tags.values()]
    assert counts == [int(suite.get(name)) for name in tags] == [2, 1, 1]
    assert len(suite) == int(suite.get("tests")) == finished.counts.total()
    assert all("Seed 77" in f.text and "queuecheck " in f.text for f in suite.iter("failure"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_and_a_name_runs_no_command(mixed_report, tmp_path):
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        mixed_report[1] / "tables.tex",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert r"\textbackslash{}input\{/none\}" in (mixed_report[1] / "tables.tex").read_text()


def test_a_name_chooses_no_path(mixed_report):
    assert [path.name for path in mixed_report[1].parent.iterdir() if path.is_dir()] == ["out"]
    assert all(path.is_file() for path in mixed_report[1].iterdir())


def test_results_become_frames_and_notebook_tables(mixed_report):
    from queuecheck.analytic import solve
    from queuecheck.models import P, parse, wait

    frame = mixed_report[0].to_frame()
    assert frame["lam"][:3].tolist() == [0.5, 0.1, 0.3] and frame["solved"][0] == pytest.approx(1)
    assert "&lt;script&gt;" in mixed_report[0]._repr_html_()
    tails = solve(parse("Queue(Poisson(0.5), Exponential(rate=1))"), P(wait > [0, 2]))
    assert tails.to_frame()["value"].tolist() == pytest.approx([0.5, 0.18393972])
    assert "0.18394" in tails._repr_html_()


def test_two_runs_cannot_share_a_folder(study, tmp_path):
    path, out = study(formula='"1"', routes=SOLVER), tmp_path / "out"
    run_studies(path, out=out)
    before = snapshot(out)
    with folder.locked(out), pytest.raises(InvalidInput, match="Another run is writing"):
        run_studies(path, out=out, seed=2)
    assert snapshot(out) == before


def test_a_disk_that_fills_during_the_run_leaves_the_earlier_report(study, tmp_path, monkeypatch):
    path, out = study(formula='"1"', routes=SOLVER), tmp_path / "out"
    run_studies(path, out=out)
    before = snapshot(out)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("queuecheck.validate.studies.journal.Journal.add", full)
    with pytest.raises(InvalidInput, match=r"No space left.*unchanged"):
        run_studies(path, out=out, seed=2)
    assert snapshot(out) == before
