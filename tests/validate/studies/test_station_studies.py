"""Studies of stations: their parameters, names that are taken twice, and the commands to replay."""

import shlex

import pytest

from queuecheck import InvalidInput, load_results, run_studies
from queuecheck.cli.main import main

X = "Exponential(mean=1)"
# Patience and service have one distribution, so the number present is Poisson with mean 1.
DESK = f"Queue(Poisson(1), {X}, servers=c, patience={X})"


def run(folder, model, quantity, rest, table="", routes='["solver"]', **options):
    (folder / "table.csv").write_text(table)
    path = folder / "study.toml"
    path.write_text(
        f"[[claim]]\nname = 'C'\nmodel = '{model}'\nquantity = '{quantity}'\n"
        f"routes = {routes}\n{rest}"
    )
    (finding,) = run_studies(path, seed=1, **options).findings
    return finding.results


def test_disciplines_classes_and_dicts_are_parameters(tmp_path):
    rest = """formula = "1 if d != 'priority' else 0.5 / 0.7 / (1 if k == 'a' else 0.5)"
        [claim.params]
        d = ["fcfs", "priority", "ps"]
        k = ["'a'", "'b'"]
        A = '{"a": Poisson(0.3), "b": Poisson(0.2)}'"""
    results = run(tmp_path, f"Queue(A, {X}, discipline=d)", "E(wait.of(k))", rest)
    assert [each.verdict for each in results] == ["pass"] * 6
    assert [each.parameters["d"] for each in results[::2]] == ["fcfs", "priority", "ps"]


def test_a_bare_word_is_told_how_to_name_a_discipline_or_a_class(tmp_path):
    with pytest.raises(InvalidInput, match=r"one of fcfs, lcfs.*second pair of quotes"):
        run(tmp_path, DESK, "E(wait)", 'value = 1\nparams = { c = 1, d = "fifo" }')


def test_infinitely_many_servers_survive_the_report(tmp_path):
    rest = 'formula = "1"\nparams = { c = [1, 2, inf] }'
    results = run(tmp_path, DESK, "E(in_system)", rest, out=tmp_path / "out")
    assert [each.verdict for each in results] == ["pass"] * 3
    assert load_results(tmp_path / "out").findings[0].results[-1].model == results[-1].model


@pytest.mark.parametrize("name", ["busy", "served", "throughput", "Population"])
def test_a_studys_own_parameter_wins_over_a_stations_name(name, tmp_path):
    model, quantity = f"Queue(Poisson(0.5), {X})", f"P({name} < in_system)"
    rest = f'formula = "0.5 ** ({name} + 1)"\nparams = {{ {name} = 2 }}'
    assert run(tmp_path, model, quantity, rest)[0].verdict == "pass"
    rest, table = 'table = "table.csv"\ncolumn = "tail"', f"{name},tail\n1,0.2500\n2,0.1250\n"
    assert [each.verdict for each in run(tmp_path, model, quantity, rest, table)] == ["pass"] * 2


def test_a_column_does_not_hide_an_observable(tmp_path):
    table = "c,abandoned,busy\n1,0.368,0.632\n2,0.104,0.896\n"
    rest = 'table = "table.csv"\ncolumn = "busy"'
    results = run(tmp_path, DESK, "E(throughput)", rest, table)
    results += run(tmp_path, DESK, "E(busy)", rest, table.replace("abandoned", "throughput"))
    rest = 'table = "table.csv"\ncolumn = "lost"'
    results += run(tmp_path, DESK, "P(abandoned)", rest, "c,abandoned,lost\n1,3679,0.368\n")
    assert [each.verdict for each in results] == ["pass"] * 5


def test_a_parameter_that_hides_the_observable_asked_about_is_named(tmp_path):
    with pytest.raises(InvalidInput, match="parameter served is 3, and hides"):
        run(tmp_path, DESK, "E(wait.given(served))", "value = 1\nparams = { c = 1, served = 3 }")


def test_a_replay_command_survives_the_shell(tmp_path, capsys):
    model = f'Queue({{"A&E (day)": Poisson(0.3), "b": Poisson(0.2)}}, {X}, discipline="priority")'
    rest, routes = 'formula = "2"\nrtol = 0.1', '["solver", "simulation"]'
    (result,) = run(tmp_path, model, 'E(wait.of("A&E (day)"))', rest, routes=routes)
    with pytest.raises(SystemExit, match="1"):
        main([*shlex.split(result.replay)[1:], "--json"])
    assert repr(result.value) in capsys.readouterr().out
