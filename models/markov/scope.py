"""The names that quoted rules see in the text form: parameters, and the variables of loops."""

import ast
import keyword
import re
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InvalidInput
from ..expression import text_of
from ..interpreter import SHELL_QUOTES, Interpreter, shown_node, syntax_tree
from .chain import MarkovChain
from .model import MarkovModel, Move
from .observables import state, time_to
from .process import MarkovProcess

MARKOV_NAMES: dict[str, Any] = {
    each.__name__: each for each in (MarkovChain, MarkovModel, Move, state, time_to)
}
_WORD = re.compile(r"\b[^\W\d]\w*\b(?!\s*\()")  # A name that is not called.


class RuleInterpreter(Interpreter):
    """An interpreter that hands the values of its names on to the rules in its text.

    The rules of a quantity get them only if its `model` is given, since a variable of the model
    hides any other name.
    """

    def __init__(
        self, names: Mapping[str, Any], parameters: Mapping[str, Any], model: Any = None
    ) -> None:
        super().__init__(names, parameters)
        self.model = model

    def plain(self, value: Any) -> Any:
        """The value with doubles for its numbers. A subclass with other numbers converts them."""
        return value

    def function_of(self, node: ast.expr) -> Any:
        """A parameter may be named `state`, say. It does not hide that function in a call."""
        if isinstance(node, ast.Name) and node.id in MARKOV_NAMES:
            given = self.names[node.id]
            return given if callable(given) else MARKOV_NAMES[node.id]
        return super().function_of(node)

    def _call(self, node: ast.Call) -> Any:
        """Make a call, or explain a rule that has lost its quotes, as a shell makes it do."""
        try:
            return super()._call(node)
        except InvalidInput:
            is_state = isinstance(node.func, ast.Name) and node.func.id == "state"
            parts = ast.walk(node.args[0]) if is_state and node.args else ()
            if not any(isinstance(part, ast.Name) and part.id not in self.names for part in parts):
                raise
        raise InvalidInput(
            f'{shown_node(node)} needs its rule in quotes, as in state("n"). {SHELL_QUOTES}'
        )

    def invoke(self, function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
        if function is Move:
            keywords = {key: self._with_loop_values(each) for key, each in kwargs.items()}
            return Move(*map(self._with_loop_values, args), **keywords)
        if function is MarkovModel:
            return self._markov_model(*args, **kwargs)
        if function is state:
            return self._state(*args, **kwargs)
        return function(*args, **kwargs)

    def _with_loop_values(self, given: Any) -> Any:
        """Write each loop's value into a rule, since it differs from one move to the next."""
        values = self.loop_values

        def written(word: re.Match[str]) -> str:
            if word[0] not in values:
                return word[0]
            text = text_of(self.plain(values[word[0]]))
            return f"({text})" if text.startswith("-") else text

        return _WORD.sub(written, given) if isinstance(given, str) else given

    def _markov_model(self, start: Any, moves: Any, params: Any = None) -> MarkovModel:
        if isinstance(start, dict) and isinstance(moves, list):
            used = {name for move in moves if isinstance(move, Move) for name in move.names}
            params = self._completed(params, used - start.keys())
        return MarkovModel(start, moves, params)

    def _state(self, rule: Any, params: Any = None) -> Any:
        if isinstance(self.model, MarkovProcess):
            known = {*self.model.variables, *(self.model.params.keys() - self.loop_values.keys())}
            params = self._completed(params, state(rule).names - known)
        return state(rule, params)

    def _completed(self, params: Any, wanted: set[str]) -> Any:
        """A call's own `params`, and the values here of the other names that its rules want."""
        if not isinstance(params, dict | None):
            return params
        given = sorted(wanted & {*self.parameters, *self.loop_values})
        return {name: self.plain(self.names[name]) for name in given} | (params or {})


def names_in_rules(text: str) -> set[str]:
    """The variables and parameters that the quoted rules in a text use."""
    parts: set[ast.AST] = set()
    for call in _calls_of(text, "Move", "state"):
        if call not in parts:  # A call inside another has been seen with it.
            parts.update(ast.walk(call))
    constants = [part.value for part in parts if isinstance(part, ast.Constant)]
    quoted = [each for each in constants if isinstance(each, str)]
    return {word for each in quoted for word in _WORD.findall(each) if not keyword.iskeyword(word)}


def names_given_in(text: str) -> set[str]:
    """The names that a text itself gives to rules: variables, and entries of `params`."""
    dicts = [node for node in ast.walk(syntax_tree(text)) if isinstance(node, ast.Dict)]
    keys = {str(key.value) for each in dicts for key in each.keys if isinstance(key, ast.Constant)}
    return keys | ({"i"} if _calls_of(text, "MarkovChain") else set())


def names_outside_rules(text: str) -> set[str]:
    """The names that a text uses outside quotes, leaving out calls of `state` and the like."""
    called = {call.func for call in _calls_of(text, *MARKOV_NAMES)}
    nodes = ast.walk(syntax_tree(text))
    return {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}


def _calls_of(text: str, *functions: str) -> list[ast.Call]:
    """The calls that a text makes of these functions."""
    calls = [node for node in ast.walk(syntax_tree(text)) if isinstance(node, ast.Call)]
    return [call for call in calls if isinstance(call.func, ast.Name) and call.func.id in functions]
