import json
import subprocess
import sys

import pytest

HEAD = """
import json, pathlib, pytest
from queuecheck.models import *
queue = Queue(Poisson(0.4), Erlang(2, mean=1))
"""
STUDY = """
[[claim]]
name = "{name}"
model = "Queue(Poisson(0.5), Exponential(rate=1))"
quantity = "E(wait)"
value = {value}
{more}
"""


@pytest.fixture
def outcome(pytester):
    def run(*options):
        return pytester.runpytest_subprocess(
            "-p", "no:cacheprovider", "-p", "no:hypothesispytest", *options
        )

    return run


def test_a_failure_shows_its_evidence_and_inconclusive_is_no_pass(pytester, outcome):
    pytester.makepyfile(
        HEAD
        + """
def test_right(queuecheck): queuecheck.check(0.5, queue, E(wait), budget=1e8)
def test_wrong(queuecheck): queuecheck.check(1.5, queue, E(wait), budget=1e6)
def test_starved(queuecheck): queuecheck.check(0.5, queue, E(wait))
def test_simulator(queuecheck): queuecheck.check_simulator(lambda rng: 1 / 0, 1)
"""
    )
    found = outcome("--queuecheck-seed=42", "--queuecheck-budget=1e3")
    found.assert_outcomes(passed=1, failed=3)
    lines = ["*fail: the interval*sojourn time*", "*claim *1.5", "*interval *", "*seed *42"]
    lines += ["*replay *queuecheck check *--seed=42*", "*inconclusive: the budget ended first*"]
    found.stdout.fnmatch_lines([*lines, "*raised ZeroDivisionError*"])


def test_one_alpha_covers_the_run_under_xdist_too(pytester, outcome):
    pytester.makepyfile(
        HEAD
        + """
@pytest.mark.parametrize("i", range(4))
def test_many(queuecheck, i):
    found = [queuecheck.check(0.5, queue, E(wait), rtol=0.2) for _ in range(9)]
    pathlib.Path(f"{i}.json").write_text(json.dumps([[v.alpha, v.value] for v in found]))
def test_other(): pass
"""
    )
    spent = []
    for options in [], ["-n", "2"]:
        outcome("--queuecheck-alpha=0.02", *options).assert_outcomes(passed=5)
        spent.append(
            [row for i in range(4) for row in json.loads((pytester.path / f"{i}.json").read_text())]
        )
    assert spent[0] == spent[1]
    assert sum(alpha for alpha, _ in spent[0]) == pytest.approx(0.02 * 0.9)


def test_studies_are_collected_only_when_asked(pytester, outcome):
    claims = [("right", 1.0, ""), ("wrong", 2.0, ""), ("starved", 1.0, "budget = 100")]
    claims.append(("known", 2.0, 'expect = "fail"\nreason = "A misprint."'))
    pytester.makefile(
        ".toml", s="".join(STUDY.format(name=n, value=v, more=m) for n, v, m in claims)
    )
    ranged = STUDY.format(name="searched", value=0, more="params.x = { min = 0, max = 1 }")
    pytester.makefile(".toml", ranged=ranged.replace("value = 0", 'formula = "1 + x"'))
    outcome().assert_outcomes()
    found = outcome("--queuecheck-studies=*.toml")
    found.assert_outcomes(passed=1, failed=3, xfailed=1)
    found.stdout.fnmatch_lines(
        ["fail: At x = *", "fail: 1 row*Seed 1*", "queuecheck check *", "inconclusive: 1 row*"]
    )
    assert outcome("--queuecheck-seed=x").ret == pytest.ExitCode.USAGE_ERROR


def test_the_plugin_loads_no_numerical_library():
    script = "import sys, queuecheck.validate.plugin.hooks; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


SHOW_OPTIONS = """
from queuecheck.validate.pytest_plugin import option
def test_options(pytestconfig):
    found = [option(pytestconfig, name) for name in ("seed", "alpha", "budget", "studies")]
    assert found == [0, 0.05, 1000, "*.toml"] and type(found[0]) is int
"""
needs_native_toml = pytest.mark.skipif(pytest.version_tuple < (9,), reason="It came in pytest 9.")


@needs_native_toml
@pytest.mark.parametrize(
    ("file", "table", "seed", "alpha", "budget"),
    [
        ("pyproject", "tool.pytest", "0", "0.05", "1000"),
        ("pyproject", "tool.pytest", '"0"', '"0.05"', '"1e3"'),
        ("pyproject", "tool.pytest.ini_options", "0", "0.05", "1e3"),
        ("pytest", "pytest", "0", "5e-2", "1e3"),
    ],
)
def test_settings_may_be_numbers_or_text(pytester, outcome, file, table, seed, alpha, budget):
    values = {"seed": seed, "alpha": alpha, "budget": budget, "studies": '"*.toml"'}
    lines = [f"[{table}]", *(f"queuecheck_{key} = {value}" for key, value in values.items())]
    pytester.makefile(".toml", **{file: "\n".join(lines)})
    pytester.makepyfile(SHOW_OPTIONS)
    outcome().assert_outcomes(passed=1)


@needs_native_toml
@pytest.mark.parametrize("line", ["seed = 7.5", "alpha = true", "studies = 3"])
def test_a_setting_of_the_wrong_type_is_named(pytester, outcome, line):
    pytester.makepyprojecttoml(f"[tool.pytest]\nqueuecheck_{line}")
    found = outcome()
    assert found.ret == pytest.ExitCode.USAGE_ERROR
    found.stderr.fnmatch_lines([f"*queuecheck_{line.split()[0]} is *. Give a *"])


def test_the_plugin_asks_nothing_new_of_an_old_pytest():
    """Here pytest has only `fixture`, and hooks get only arguments that they have always had."""
    script = """
import inspect, sys, types
sys.modules["pytest"] = types.SimpleNamespace(fixture=lambda function: function)
from queuecheck.validate.plugin import hooks as plugin
hooks = [value for name, value in vars(plugin).items() if name.startswith("pytest_")]
assert {name for hook in hooks for name in inspect.signature(hook).parameters} == {
    "parser", "config", "session"
}
config = types.SimpleNamespace(getoption=lambda name: None, getini=lambda name: "")
plugin.pytest_configure(config)
plugin.pytest_collection_finish(types.SimpleNamespace(config=config, items=[]))
"""
    subprocess.run([sys.executable, "-c", script], check=True)
