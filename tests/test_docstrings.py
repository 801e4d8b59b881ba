"""Every public name has a docstring that a newcomer can act on, and its examples run."""

import dataclasses
import doctest
import inspect
import re
import shutil
from enum import Enum
from pathlib import Path

import pytest

import queuecheck
from queuecheck.validate import strategies

ROOT = Path(__file__).parents[1]
PUBLIC = {
    name: getattr(module, name) for module in (queuecheck, strategies) for name in module.__all__
}
ALIASES = {"utilization": "utilisation"}  # Each is the same object, with the same docstring.
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def sections_of(thing):
    """The sections of a docstring in NumPy's style, by their headings."""
    _, *parts = re.split(r"^(\w[\w ]+)\n-{4,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_in(section):
    """The names that have a line `name : type` or `a, b : type`, with words indented below it."""
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n {4}\S", section, flags=re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def parameters_of(function):
    return set(inspect.signature(function).parameters) - {"self"}


def is_result(kind):
    return dataclasses.is_dataclass(kind) or issubclass(kind, tuple)


def public_members(kind):
    for ancestor in kind.__mro__:
        if ancestor.__module__.startswith("queuecheck"):
            for name, member in vars(ancestor).items():
                is_defined = inspect.isroutine(member) or isinstance(member, property)
                if is_defined and not name.startswith("_"):
                    yield name, member


def is_documented(kind, name):
    """An override may rely on the docstring of what it overrides."""
    return any(vars(each)[name].__doc__ for each in kind.__mro__ if name in vars(each))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_describes_the_parameters_and_the_result(name):
    thing = PUBLIC[name]
    sections = sections_of(thing)
    if inspect.isfunction(thing):
        assert described_in(sections.get("Parameters", "")) == parameters_of(thing)
        returns_nothing = inspect.signature(thing).return_annotation is None
        assert returns_nothing or "Returns" in sections
    elif inspect.isclass(thing) and not issubclass(thing, Enum | Exception):
        if is_result(thing):
            fields = {each for each in parameters_of(thing) if not each.startswith("_")}
            assert fields <= described_in(sections.get("Attributes", ""))
        elif inspect.isfunction(thing.__init__):
            assert described_in(sections.get("Parameters", "")) == parameters_of(thing)
        members = dict(public_members(thing))
        assert [member for member in members if not is_documented(thing, member)] == []


@pytest.mark.parametrize("name", [*PUBLIC, "queuecheck"])
def test_a_docstring_has_an_example_that_runs(name, tmp_path, monkeypatch):
    """Each starts with no names defined, so that a reader can paste it."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    thing = PUBLIC.get(name, queuecheck)
    docstrings = [thing.__doc__ or ""]
    shown = docstrings[0].partition(">>>")[2]
    assert ALIASES.get(name, name) in shown, "No example uses the name."
    if inspect.isclass(thing):
        own = vars(thing)
        docstrings += [each.__doc__ or "" for key, each in public_members(thing) if key in own]
    for docstring in docstrings:
        examples = doctest.DocTestParser().get_doctest(
            inspect.cleandoc(docstring), {}, name, None, 0
        )
        assert not doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed
