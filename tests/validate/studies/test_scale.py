"""Workers, a cluster, shared simulation, and runs that are cut short."""

import json
import os
import pickle
import shlex
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import pytest

from queuecheck.cli import main
from queuecheck.models import InvalidInput, parse
from queuecheck.simulate import estimate
from queuecheck.simulate.engines import ENGINES, choose_engine, source_of
from queuecheck.simulate.estimate import start
from queuecheck.simulate.queues import steady_state
from queuecheck.validate import run_studies
from queuecheck.validate.studies import job, journal, plan

MM1 = "Queue(Poisson(0.5), Exponential(rate=1))"
SHARED = f"""
plots = false
[[claim]]
model = "{MM1}"
quantity = "P(wait > t)"
params = {{ t = "linspace(0, 3, 40)" }}
rtol = 0.03
[[claim]]
model = "{MM1}"
quantity = "E(X**k)"
params = {{ X = ["sojourn", "in_system"], k = [1, 2] }}
rtol = 0.03
"""
VARIED = """
plots = false
[[claim]]
model = "Queue(Poisson(lam), Erlang(2, mean=1))"
quantity = "E(wait)"
params = {{ lam = "linspace(0.2, 0.6, {count})" }}
rtol = {rtol}
"""


def written(tmp_path, text):
    (path := tmp_path / "study.toml").write_text(text)
    return path


def test_rows_about_one_model_share_a_path_and_each_replays_alone(tmp_path, monkeypatch, capsys):
    real, chunks = steady_state.draws_and_states, []
    monkeypatch.setattr(
        steady_state, "draws_and_states", lambda *a: chunks.append(a[2]) or real(*a)
    )
    tails, moments = run_studies(written(tmp_path, SHARED)).findings
    assert chunks == list(range(1, len(chunks) + 1))
    for row in tails.results[0], tails.results[-1], *moments.results[::3]:
        with pytest.raises(SystemExit):
            main([*shlex.split(row.replay)[1:], "--json"])
        alone = json.loads(capsys.readouterr().out)
        assert (alone["verdict"], alone["samples"]) == ("pass", row.samples)
        assert [alone["low"], alone["high"]] == pytest.approx([row.low, row.high], rel=1e-11)


@pytest.mark.parametrize(
    ("model", "quantity", "engine"),
    [
        (MM1, "Quantile(wait, 0.9)", "compiled"),
        (MM1, "Density(wait, 1)", "simpy"),
        (MM1, "P(wait > 30)", "tilting"),
        ("Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))", "P(wait > 3)", "crossings"),
        ("Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))", "P(wait > 3)", "conditional"),
        ("MG1TypeChain([0.7, 0.1, 0.2])", "E(level)", "compiled"),
        *((MM1, "E(workload.at(1))", each.name) for each in ENGINES if "levy" in each.module),
    ],
)
def test_every_engine_can_move_to_another_process_halfway(model, quantity, engine):
    question = parse(model), parse(quantity)
    chosen = choose_engine(*question, engine)
    source = source_of(chosen, *question)
    source.first_look, source.fewest_samples = 2000, 0
    run = start(chosen, source, *question, 1, 5000)
    next(run.steps())
    moved = pickle.loads(pickle.dumps(run))
    for each in run, moved:
        list(each.steps())
    assert repr(run.look(0.1)) == repr(moved.look(0.1))


def test_numbers_are_the_same_on_one_worker_two_and_a_cluster_that_loses_one(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(plan, "PATIENCE", 0.05)  # so that some rows are finished by all together
    path = written(tmp_path, VARIED.format(count=12, rtol=0.003))
    long = {"model": parse(MM1), "quantity": parse("E(wait)"), "samples": 4 * 10**7, "seed": 1}
    alone = run_studies(path, workers=1), estimate(**long, workers=1)
    assert max(row.samples for row in alone[0].findings[0].results) > 2 * 10**7
    assert (run_studies(path, workers=2), estimate(**long, workers=2)) == alone

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(**options, local_directory=str(tmp_path)) as cluster,
        Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_one_at_work():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                for address in [a for a, tasks in client.processing().items() if tasks][:1]:
                    os.kill(pids[address], signal.SIGKILL)
                    killed.append(address)

        (killer := threading.Thread(target=kill_one_at_work)).start()
        address = cluster.scheduler_address
        found = run_studies(path, scheduler=address), estimate(**long, scheduler=address)
        killer.join()
    assert killed and found == alone


def test_a_bad_scheduler_address_is_refused(tmp_path):
    with pytest.raises(InvalidInput, match="Cannot reach a Dask scheduler"):
        run_studies(written(tmp_path, SHARED), scheduler="nonsense://", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def snapshot(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(("ending", "workers"), [(signal.SIGKILL, 1), (signal.SIGINT, 2)])
def test_a_run_that_is_cut_short_resumes_to_the_same_report(tmp_path, monkeypatch, ending, workers):
    path, out = written(tmp_path, VARIED.format(count=60, rtol=0.01)), tmp_path / "out"
    command = [
        sys.executable,
        "-m",
        "queuecheck.cli",
        "run",
        path,
        "--out",
        out,
        f"--workers={workers}",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "rows checked" in process.stderr.readline()
        os.killpg(process.pid, ending)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode in (130, -signal.SIGKILL) and not (out / "results.json").exists()
    with (out / ".unfinished").open("a") as file:
        file.write("\n" + "0" * 64 + '[{"verdict": "pa')

    real, judged = job.Job.finish, []
    monkeypatch.setattr(job.Job, "finish", lambda *a: judged.append(1) or real(*a))
    run_studies(path, out=out)
    assert 0 < len(judged) <= 54
    run_studies(path, out=tmp_path / "whole")
    assert snapshot(out) == snapshot(tmp_path / "whole")


@pytest.mark.parametrize("change", ["nothing", "claim", "table", "version", "seed"])
def test_only_what_is_unchanged_is_resumed(study, tmp_path, monkeypatch, change):
    def judged(seed=1, rtol="0.1", printed="1.0"):
        (tmp_path / "t.csv").write_text(f"w\n{printed}\n")
        path, resumed = study(table='"t.csv"', column='"w"', rtol=rtol), []
        log = journal.Journal(tmp_path / "journal")
        plan.Plan([path]).run(
            seed=seed, alpha=0.01, journal=log, on_rows=lambda *a: resumed.append(a[2])
        )
        return resumed

    assert judged() == [False]
    if change == "version":
        monkeypatch.setattr(journal, "_versions", lambda: {"queuecheck": "9"})
    options = {"claim": {"rtol": "0.2"}, "table": {"printed": "1.00"}, "seed": {"seed": 2}}
    assert judged(**options.get(change, {})) == [change == "nothing"]


@pytest.mark.parametrize("package", ["numpy", "scipy", "numba", "mpmath", "python-flint", "simpy"])
def test_the_resume_key_follows_each_numerical_library(monkeypatch, package):
    before, real = journal.key_of("a row"), journal.version
    assert journal.versions()[package] == real(package)
    monkeypatch.setattr(journal, "_versions", journal._versions.__wrapped__)
    monkeypatch.setattr(journal, "version", lambda name: "0" if name == package else real(name))
    assert journal.key_of("a row") != before


def test_a_row_costs_little_memory(study, tmp_path):
    def peak(count):
        keys = {"model": '"Queue(Poisson(lam), Exponential(rate=1))"', "routes": '["solver"]'}
        path = study(
            **keys, formula='"lam / (1 - lam)"', params=f'{{ lam = "linspace(0.1, 0.9, {count})" }}'
        )
        path.write_text("plots = false\n" + path.read_text())
        tracemalloc.start()
        assert run_studies(path, out=tmp_path / "out")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)
    assert (peak(300) - peak(50)) / 250 < 6000  # bytes
