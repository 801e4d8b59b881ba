"""`import queuecheck` gives every public name, and loads each only when it is used."""

import ast
import shutil
import subprocess
import sys
from importlib import import_module, metadata
from pathlib import Path

import pytest

import queuecheck
from queuecheck._moved import MOVED

FOLDERS = ["models", "analytic", "simulate", "readers", "fitting", "validate"]


def printed_by(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_star_import_gives_the_public_names_of_every_folder():
    expected = {}
    for folder in FOLDERS:
        package = import_module(f"queuecheck.{folder}")
        expected |= {name: getattr(package, name) for name in package.__all__}
    found = {}
    exec("from queuecheck import *", found)
    del found["__builtins__"]
    assert found.keys() == expected.keys() <= set(dir(queuecheck))
    assert [name for name in expected if found[name] is not expected[name]] == []


@pytest.mark.parametrize("path", ["queuecheck", *(f"queuecheck.{name}" for name in FOLDERS)])
def test_type_checkers_are_shown_the_objects_that_load(path):
    package = import_module(path)
    shown = {}
    for node in ast.walk(ast.parse(Path(package.__file__).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level and node.module:
            home = import_module("." * node.level + node.module, path)
            shown |= {alias.name: getattr(home, alias.name) for alias in node.names}
    assert [name for name in package.__all__ if shown[name] is not getattr(package, name)] == []


@pytest.mark.parametrize(
    ("statement", "loaded"),
    [
        ("import queuecheck; queuecheck.__version__; dir(queuecheck)", []),
        ("import queuecheck; hasattr(queuecheck, 'nothing')", []),
        ("import queuecheck.cli", []),
        ("from queuecheck import Queue, E, wait", ["numpy"]),
    ],
)
def test_a_library_loads_only_when_it_is_needed(statement, loaded):
    heavy = ["numpy", "pandas", "matplotlib", "hypothesis", "simpy"]
    script = f"{statement}; import sys; print([name for name in {heavy} if name in sys.modules])"
    assert printed_by("-c", script) == str(loaded)


def test_a_folder_is_an_attribute_and_a_misspelt_name_is_not():
    script = "import queuecheck; print(queuecheck.validate.strategies.queues.__name__)"
    assert printed_by("-c", script) == "queues"
    with pytest.raises(ImportError, match="chekc"):
        from queuecheck import chekc  # noqa: F401


def test_pytest_runs_in_a_clone_whose_folder_is_no_python_name(pytester):
    clone = pytester.mkdir("queuecheck-main")
    shutil.copy(queuecheck.__file__, clone)
    (clone / "pytest.ini").write_text("[pytest]\naddopts = --import-mode=importlib")
    (clone / "tests").mkdir()
    (clone / "tests/test_it.py").write_text("def test_it():\n    from queuecheck import Unstable")
    assert pytester.runpytest_subprocess(clone / "tests").ret == 0


def test_the_version_is_the_same_everywhere():
    assert queuecheck.__version__ == metadata.version("queuecheck")
    assert printed_by("-m", "queuecheck", "--version").endswith(queuecheck.__version__)


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_released_path_leads_to_the_very_same_module(old, new):
    module = import_module(f"queuecheck.{old}")
    assert module is import_module(f"queuecheck.{new}")
    assert module.__spec__.name == f"queuecheck.{new}"


def test_a_moved_package_has_its_modules_and_no_others():
    from queuecheck.validate.fitting.sample import Fit

    assert Fit is queuecheck.Fit
    with pytest.raises(ModuleNotFoundError):
        import_module("queuecheck.validate.fitting.nothing")
