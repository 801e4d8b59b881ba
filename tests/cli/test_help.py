"""Every command's help says what it is for, explains each option, and has an example that runs."""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest

from queuecheck.cli.main import queuecheck

EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = list(queuecheck.commands)
# Their examples show a fault being found.
FAILING = {"audit", "falsify"}
# The tests of the calibration run these two with the same settings, so here they are only parsed.
SLOW = {"calibrate", "stress"}


def examples_in(help_text):
    """The arguments of each command that a help shows."""
    return [shlex.split(line) for line in re.findall(r"^ {4}queuecheck (.+)$", help_text, re.M)]


def test_the_list_of_commands_cuts_no_summary_short(command):
    status, out, _ = command("--help")
    assert status == 0 and examples_in(out)
    assert "..." not in out.partition("Commands:")[2]


@pytest.mark.parametrize("name", NAMES)
def test_every_option_is_explained_in_a_sentence(name):
    for parameter in queuecheck.commands[name].params:
        if isinstance(parameter, click.Option):
            sentence = parameter.help.partition("  [default")[0]
            assert sentence[0].isupper() and sentence.endswith("."), parameter.name


@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, command, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    examples = examples_in(command(name, "--help")[1])
    assert examples[-1][0] == name
    for arguments in examples:
        if name in SLOW:
            queuecheck.commands[name].make_context(name, arguments[1:])
        else:
            assert command(*arguments)[0] == (1 if name in FAILING else 0)
