"""Describes what a program can rely on in the queuecheck that is on the path.

At each release, `python tests/released/surface.py > tests/released/VERSION/surface.json` records
it, and test_surface.py then holds every later version to the record.
"""

import inspect
import json
import pkgutil
from importlib import import_module
from importlib.util import find_spec

MODULES = [
    "queuecheck",
    "queuecheck.analytic",
    "queuecheck.cli",
    "queuecheck.fitting",
    "queuecheck.models",
    "queuecheck.models.chains",
    "queuecheck.models.distributions",
    "queuecheck.models.levy",
    "queuecheck.readers",
    "queuecheck.simulate",
    "queuecheck.validate",
    "queuecheck.validate.strategies",
]


def parameters_of(function):
    """The name, kind and default of each parameter. A required one has no default."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        entry = [parameter.name, parameter.kind.name]
        if parameter.default is not parameter.empty:
            default = parameter.default
            entry.append(default.__name__ if inspect.isfunction(default) else repr(default))
        described.append(entry)
    return described


def members_of(kind):
    """Public attributes that queuecheck defines, with the parameters of those that are methods."""
    members = {}
    for ancestor in reversed(kind.__mro__):
        if ancestor.__module__.startswith("queuecheck"):
            for name in [*vars(ancestor), *vars(ancestor).get("__annotations__", ())]:
                member = getattr(kind, name, None)
                if not name.startswith("_"):
                    members[name] = parameters_of(member) if inspect.isfunction(member) else None
    return members


def describe(thing):
    if inspect.isfunction(thing):
        return {"home": thing.__module__, "parameters": parameters_of(thing)}
    if not inspect.isclass(thing):
        return {"members": members_of(type(thing))}
    has_own_constructor = inspect.isfunction(thing.__init__)
    return {
        "home": thing.__module__,
        "parameters": parameters_of(thing) if has_own_constructor else [],
        "members": members_of(thing),
    }


def commands():
    """For each command, its flags and arguments with what they take."""
    group = import_module("queuecheck.cli.main").queuecheck
    return {
        name: {
            spelling: {
                "is_flag": getattr(parameter, "is_flag", False),
                "required": parameter.required,
                "repeats": parameter.multiple or parameter.nargs == -1,
                "choices": list(getattr(parameter.type, "choices", [])),
            }
            for parameter in command.params
            for spelling in [*parameter.opts, *parameter.secondary_opts]
        }
        for name, command in {"": group, **group.commands}.items()
    }


def names():
    found = {}
    for path in filter(find_spec, MODULES):
        module = import_module(path)
        for name in getattr(module, "__all__", []):
            found[f"{path}.{name}"] = describe(getattr(module, name))
    return found


def modules():
    """For each folder, the modules and folders in it."""
    found = {}
    for folder in ("models", "analytic", "simulate", "readers", "fitting", "validate", "cli"):
        if spec := find_spec(f"queuecheck.{folder}"):
            below = pkgutil.walk_packages(spec.submodule_search_locations, f"{spec.name}.")
            found[spec.name] = [each.name.removeprefix(f"{spec.name}.") for each in below]
    return found


def as_lines(entries):
    return ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())


if __name__ == "__main__":
    parts = {"names": names(), "commands": commands(), "modules": modules()}
    body = ",\n".join(f'"{name}": {{\n{as_lines(part)}\n}}' for name, part in parts.items())
    print(f"{{{body}}}")
