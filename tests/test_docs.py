"""Every example in the README and the manual runs, and every link leads somewhere."""

import doctest
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from queuecheck.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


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
        assert status_of(["run", str(file), "--out", str(tmp_path / "out"), "--workers=1"]) == 0


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(name)):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in (heading.lower().replace(" ", "-") for heading in headings)
    assert name == "README.md" or f"(docs/{name})" in text("README.md")


@pytest.mark.parametrize("package", ["models", "analytic", "simulate", "validate"])
def test_every_public_name_is_in_the_manual(package):
    words = set(re.findall(r"\w+", " ".join(map(text, PAGES))))
    assert set(import_module(f"queuecheck.{package}").__all__) <= words
