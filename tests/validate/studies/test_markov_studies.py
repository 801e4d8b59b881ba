"""Studies of Markov models: the names that rules see, bad models, and the report."""

import json
import shlex
from xml.etree import ElementTree

import pytest

from queuecheck import InvalidInput, Unstable, load_results, run_studies
from queuecheck.cli.main import main
from queuecheck.validate.studies.plan import Plan

MOVES = '[Move("n += 1", rate="lam", when="n < K and min(n, 1) < 2"), Move("n -= 1", 1, "n > 0")]'
QUEUE = f'MarkovModel({{"n": 0}}, {MOVES})'


def study(folder, model, quantity, rest, table=""):
    (folder / "table.csv").write_text(table)
    path = folder / "study.toml"
    path.write_text(
        f"[[claim]]\nname = 'C'\nmodel = '''{model}'''\nquantity = '{quantity}'\n{rest}"
    )
    return path


def solved(*args, **options):
    """Run a study by the solver alone, and return its results, which must all be passes."""
    path = study(*args, **options)
    path.write_text(path.read_text() + '\nroutes = ["solver"]\n')
    (finding,) = Plan([path]).run(seed=1, alpha=0.001).findings
    assert {result.verdict for result in finding.results} == {"pass"}
    return finding.results


def test_rules_see_params_cases_and_definitions_but_a_variable_hides_them(tmp_path):
    rest = """formula = "(1 - lam) * lam**n / (1 - lam**(K + 1))"
        params = { n = [0, 2] }
        cases = [{ load = 50, K = 3 }, { load = 80, K = 4 }]
        define = { lam = "load / 100" }"""
    results = solved(tmp_path, QUEUE, 'P(state("n") == n)', rest)
    assert [each.quantity for each in results[:2]] == [f'P(state("n") == {n})' for n in (0, 2)]


def test_moves_and_observables_may_come_from_definitions(tmp_path):
    rest = f"""formula = "6 * lam / (1 + lam)"
        define = {{ lam = "1 / 2", K = "1", c = "6", moves = '{MOVES}', X = 'state("c * n")' }}"""
    solved(tmp_path, 'MarkovModel({"n": 0}, moves)', "E(X)", rest)


@pytest.mark.parametrize(
    "formula",
    [
        "2 * n",
        'E(state("c * n"))',
        'sum(2 * n * P(state("n") == n) for n in range(4))',
        'sum(2 * P(state("n > j")) for j in range(3))',
    ],
)
def test_a_formula_may_ask_about_the_state(tmp_path, formula):
    rest = f"""formula = '{formula}'
        params = {{ lam = 0.5, K = 3 }}
        define = {{ c = "4 * lam", n = 'E(state("n"))' }}"""
    (result,) = solved(tmp_path, QUEUE, 'E(state("2 * n"))', rest)
    assert result.claim == pytest.approx(22 / 15, rel=1e-12, abs=0)


def test_only_the_parameters_of_rules_are_taken_from_a_table(tmp_path):
    table = "lam,N,min,and,State,p\n0.5,1,7,7,7,0.3333\n0.5,2,8,8,8,0.4286\n"
    model, rest = QUEUE.replace("K", "N"), 'table = "table.csv"\ncolumn = "p"'
    results = solved(tmp_path, model, 'P(state("n") > 0)', rest, table=table)
    assert results[1].parameters == {"lam": 0.5, "N": 2}


@pytest.mark.parametrize("name", ["state", "Move", "time_to"])
def test_a_column_may_have_a_name_of_the_markov_models(tmp_path, name):
    table, rest = f"{name},p\n0,0.5000\n2,0.1250\n", 'table = "table.csv"\ncolumn = "p"\n'
    queue = "Queue(Poisson(0.5), Exponential(mean=1))"
    solved(tmp_path, queue, f"P(in_system == {name})", rest, table=table)
    rest += "params = { lam = 0.5, K = 60 }"
    solved(tmp_path, QUEUE, f'P(state("n") == {name})', rest, table=table)


def test_a_model_may_not_quietly_override_a_parameter(tmp_path):
    model = f'MarkovModel({{"n": 0}}, {MOVES}, params={{"lam": 0.5, "K": 1}})'
    rest = 'formula = "lam / (1 + lam)"\nparams = { lam = [0.5, 0.8] }'
    with pytest.raises(InvalidInput, match=r"lam is 0.5 in the model's own params, but 0.8"):
        solved(tmp_path, model, 'E(state("n"))', rest)
    rest = 'formula = "lam / (60 + lam)"\nparams = { lam = 30 }'
    solved(tmp_path, model.replace("0.5", "lam / 60"), 'E(state("n"))', rest)


@pytest.mark.parametrize(
    ("moves", "kind", "message"),
    [
        ('Move("n += 1", 0.5), Move("n -= 1", "2 - n / c", "n > 0")', InvalidInput, "negative"),
        ('Move("n = c", 1, "n == 0"), Move("n = 2", 1, "n == 0")', InvalidInput, "closed classes"),
        ('Move("n += 1", "c"), Move("n -= 1", 1, "n > 0")', Unstable, "steady state"),
    ],
)
def test_a_bad_model_ends_the_run_as_bad_input(tmp_path, moves, kind, message):
    rest = 'formula = "123"\nparams = { c = 40 }'
    path = study(tmp_path, f'MarkovModel({{"n": 0}}, [{moves}])', 'E(state("n"))', rest)
    with pytest.raises(kind, match=f"Claim 'C', at c = 40.*{message}"):
        Plan([path]).run(seed=1, alpha=0.001)


def test_the_report_holds_the_texts_and_its_commands_replay(tmp_path, capsys):
    rest = """formula = "lam / (1 + lam) if lam < 0.6 else 0.9"
        params = { lam = [0.5, 0.7], K = 1 }
        rtol = 0.05"""
    path, out = study(tmp_path, QUEUE, 'P(state("n % 2") == 1)', rest), tmp_path / "out"
    run_studies(path, out=out, seed=1, workers=1)
    right, wrong = load_results(out).findings[0].results
    assert (right.verdict, wrong.verdict) == ("pass", "fail")
    assert json.loads((out / "results.json").read_text())["results"][0]["model"] == right.model
    assert all(ElementTree.parse(file).getroot() is not None for file in out.glob("*.xml"))
    with pytest.raises(SystemExit, match="1"):
        main([*shlex.split(wrong.replay)[1:], "--json"])
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(wrong.value, 1e-9, 0)
