"""Every example in the README and the manual runs, and every link leads somewhere."""

import doctest
import re
import runpy
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from queuecheck.analytic import solve
from queuecheck.cli import main
from queuecheck.models import Unsupported, parse
from queuecheck.simulate.estimate import choose_engine

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(language):
    found = ((name, re.findall(rf"```{language}\n(.*?)```", text(name), re.S)) for name in PAGES)
    return [pytest.param(each, id=name) for name, each in found if each]


def status_of(arguments):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    return ending.value.code


@pytest.mark.parametrize("sessions", blocks("pycon"))
def test_python_examples(sessions):
    examples = doctest.DocTestParser().get_doctest("\n".join(sessions), {}, "page", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=FLAGS).run(examples)
    assert attempted and not failed


@pytest.mark.parametrize("transcripts", blocks("console"))
def test_command_examples(transcripts, capsys):
    for transcript in transcripts:
        command, _, shown = transcript.partition("\n")
        status_of(shlex.split(command.removeprefix("$ queuecheck ")))
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("studies", blocks("toml"))
def test_study_examples(studies, tmp_path):
    for study in studies:
        (file := tmp_path / "study.toml").write_text(study, encoding="utf-8")
        assert status_of(["falsify" if "min =" in study else "run", str(file)]) == 0


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(name)):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in (
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            )


@pytest.mark.parametrize(
    "package", ["models", "analytic", "simulate", "validate", "validate.strategies"]
)
def test_every_public_name_is_in_the_manual(package):
    words = set(re.findall(r"\w+", " ".join(map(text, PAGES))))
    assert set(import_module(f"queuecheck.{package}").__all__) <= words


@pytest.mark.parametrize("scripts", blocks("python"))
def test_pytest_examples(scripts, pytester):
    for script in (each for each in scripts if "def test_" in each):
        pytester.makepyfile(script)
        assert pytester.runpytest_subprocess().ret == 0
    for script in scripts:
        compile(script, "page", "exec")


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("simpy_bank", "pass: ...fail: ...matches the sojourn time..."),
        ("ciw_clinic", "pass: ...fail: ...order: customer 3 ..."),
    ],
)
def test_example_scripts(script, printed, capsys):
    runpy.run_path(f"examples/{script}.py", run_name="__main__")
    assert doctest.OutputChecker().check_output(printed, capsys.readouterr().out, FLAGS)


def table(name, heading):
    lines = text(name).partition(f"## {heading}\n")[2].partition("\n## ")[0].splitlines()
    rows = [
        [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if line[:2] == "| "
    ]
    return [pytest.param(rows[0], row, id=row[0]) for row in rows[1:]]


G, MMPP = "Gamma(0.5, mean=0.5)", "MMPP([[-1, 1], [1, -1]], [1.5, 0.5])"
MODELS = {
    "M/M/c, M/M/c/K": "Queue(Poisson(1), Exponential(mean=1), 2, 5)",
    "GI/M/1": "Queue(Renewal(Uniform(0, 2)), Exponential(mean=0.5))",
    "M/PH/1": "Queue(Poisson(1), Erlang(2, mean=0.5))",
    "M/G/1": f"Queue(Poisson(1), {G})",
    "M/G/1/K": f"Queue(Poisson(1), {G}, 1, 5)",
    "MAP/PH/1": f"Queue({MMPP}, Erlang(2, mean=0.5))",
    "MAP/G/1": f"Queue({MMPP}, {G})",
    "BMAP/G/1": f"Queue(BMAP([-0.5, 0, 0.5]), {G})",
    "Other G/G/c/K": f"Queue(Poisson(1), {G}, 2)",
    "Brownian": "LevyQueue(Brownian(drift=-1, variance=1))",
    "Compound Poisson, few jump sizes": (
        "LevyQueue(CompoundPoisson(0.5, Deterministic(1)) - Drift(1))"
    ),
    "Other jumps one way": "LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2))",
    "Jumps both ways": "LevyQueue(GammaProcess(shape=1, rate=2) - GammaProcess(shape=1, rate=1))",
}


@pytest.mark.parametrize(
    ("header", "row"),
    table("docs/reference/coverage.md", "Queues")
    + table("docs/reference/coverage.md", "Lévy queues"),
)
def test_the_table_of_coverage(header, row):
    model = parse(MODELS[row[0]])
    for title, shown in zip(header[1:], row[1:], strict=True):
        if title.startswith("Engine"):
            quantity = parse("P(wait > 60)" if "rare" in title else header[1])
            assert choose_engine(model, quantity, None).name == shown
        elif shown == "–":
            with pytest.raises(Unsupported):
                solve(model, parse(title))
        else:
            assert solve(model, parse(title)).method == shown


def test_the_table_of_theorems_names_real_tests_and_the_planted_faults_still_fit():
    source = "".join(
        path.read_text(encoding="utf-8") for path in ROOT.glob("tests/analytic/**/*.py")
    )
    names = re.findall(r"`(test_\w+)`", text("docs/background/theorems.md"))
    assert len(names) > 25 and not [name for name in names if f"def {name}(" not in source]
    planted = runpy.run_path(str(ROOT / "benchmarks/planted.py"))
    for plant in planted["PLANTS"]:
        assert planted["source_of"](plant).read_text(encoding="utf-8").count(plant.old) == 1, plant
