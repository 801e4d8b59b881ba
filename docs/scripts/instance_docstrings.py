"""Gives the reference the docstrings of objects such as `wait`, which exist only at run time."""

from typing import Any

import griffe

import queuecheck


class InstanceDocstrings(griffe.Extension):
    """Replaces an observable's one-line note in the source by the text that `help` shows."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        is_in_observables = attr.path == f"queuecheck.models.observables.{attr.name}"
        if is_in_observables and attr.name in queuecheck.__all__:
            attr.value = None
            attr.docstring = griffe.Docstring(
                getattr(queuecheck, attr.name).__doc__,
                parent=attr,
                parser=agent.docstring_parser,
                parser_options=agent.docstring_options,
            )
