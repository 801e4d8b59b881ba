"""A program written against a release keeps working: its imports, arguments and flags.

surface.py recorded each release's surface.json. pickled.json lists the classes and functions that
the release's pickled models and results name.
"""

import json
import runpy
from importlib import import_module
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SURFACE = runpy.run_path(str(HERE / "surface.py"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def recorded(part):
    return [
        pytest.param(name, entry, id=f"{file.parent.name}-{name}")
        for file in sorted(HERE.glob("*/surface.json"))
        for name, entry in json.loads(file.read_text(encoding="utf-8"))[part].items()
    ]


def imported(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def assert_takes_the_same_calls(old, new):
    """Parameters may be added, if they have a default and move no other out of its place."""
    old_positional = [each for each in old if each[1] in POSITIONAL]
    assert new[: len(old_positional)] == old_positional
    assert [each for each in old if each not in new] == []
    assert [each for each in new if each not in old and len(each) < 3] == []


@pytest.mark.parametrize(("path", "old"), recorded("names"))
def test_a_public_name_keeps_its_paths_parameters_and_members(path, old):
    module, _, name = path.rpartition(".")
    assert name in import_module(module).__all__
    thing = imported(path)
    if "home" in old:
        assert imported(f"{old['home']}.{name}") is thing
    new = SURFACE["describe"](thing)
    assert_takes_the_same_calls(old.get("parameters", []), new.get("parameters", []))
    for member, parameters in old.get("members", {}).items():
        assert member in new["members"]
        if parameters is not None:
            assert_takes_the_same_calls(parameters, new["members"][member])


@pytest.mark.parametrize(("folder", "modules"), recorded("modules"))
def test_every_module_path_still_imports(folder, modules):
    for name in modules:
        assert import_module(f"{folder}.{name}").__name__.startswith("queuecheck.")


@pytest.mark.parametrize(("command", "old"), recorded("commands"))
def test_a_command_keeps_its_arguments_and_flags(command, old):
    new = SURFACE["commands"]()[command]
    for spelling, was in old.items():
        now = new[spelling]
        assert (now["is_flag"], now["repeats"]) == (was["is_flag"], was["repeats"])
        assert set(was["choices"]) <= set(now["choices"]) or not now["choices"]
    required = {spelling for spelling in new if new[spelling]["required"]}
    assert required <= {spelling for spelling in old if old[spelling]["required"]}


@pytest.mark.parametrize("file", sorted(HERE.glob("*/pickled.json")), ids=lambda f: f.parent.name)
def test_what_a_pickle_names_is_still_there(file):
    for path in json.loads(file.read_text(encoding="utf-8")):
        assert imported(path) is not None


def test_the_plugin_loads_by_its_released_name(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.makepyfile("def test_it(queuecheck):\n    assert queuecheck.check")
    assert pytester.runpytest_subprocess("-p", "queuecheck.validate.pytest_plugin").ret == 0
