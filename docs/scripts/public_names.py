"""Makes the reference, which is read from the source, show what `help` shows for each name."""

from typing import Any

import griffe

import queuecheck

OBSERVABLES = "queuecheck.models.observables", "queuecheck.models.stations.observables"


class PublicNames(griffe.Extension):
    """Corrects the two cases in which the source alone misleads."""

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        """Let a name such as `solve` stand for the function, and not for its module."""
        for name in queuecheck.__all__:
            if pkg[name].is_module:
                pkg.set_member(name, griffe.Alias(name, pkg[name].final_target[name]))

    def on_attribute_instance(self, *, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        """Give an observable, such as `wait`, the docstring that it has only at run time."""
        if attr.path.rpartition(".")[0] in OBSERVABLES and attr.name in queuecheck.__all__:
            observable = getattr(queuecheck, attr.name)
            is_alias = observable.name != attr.name
            attr.value = None
            attr.docstring = griffe.Docstring(
                f"Another name for `{observable.name}`." if is_alias else observable.__doc__,
                parent=attr,
                parser=agent.docstring_parser,
                parser_options=agent.docstring_options,
            )
