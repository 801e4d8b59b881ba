"""What a model given by rules and a chain given by a matrix have in common."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arguments import Array
from ..errors import InvalidInput, brief, located
from ..quantities import Density, Quantity, Truncation, no_density
from ..queue import Model
from ..random_variables import Observable, Window
from .observables import State, TimeTo
from .operations import CANCELLATION, Node, evaluate, is_whole, number, operate
from .rules import read_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_STATES = 2_500_000  # that the solver takes on, and so that a matrix may have

# A rule's value counts as equal to a threshold if they differ by no more than this share of it. So
# `state("0.1 * n") <= 0.3` holds at n = 3, where doubles give 0.30000000000000004.
FUZZ = 2 * CANCELLATION


class MarkovProcess(Model):
    """A Markov chain whose states are lists of whole numbers.

    Attributes
    ----------
    variables : tuple of str
        The names of the numbers that make up a state.
    initial : ndarray
        The state at time 0.
    params : dict
        The parameters that the rules use.
    is_discrete : bool
        Whether time goes in steps, so that the moves have probabilities and not rates.
    moves : tuple of Move
        The rules. A chain that is given by its matrix has none.
    """

    variables: tuple[str, ...]
    initial: Array
    params: dict[str, Any]
    is_discrete: bool
    moves: tuple[Any, ...] = ()

    def describe(self, state: Array) -> str:
        """A state in words, such as "(orbit = 3, on = 1)"."""
        pairs = zip(self.variables, state.tolist(), strict=True)
        return f"({', '.join(f'{name} = {int(value)}' for name, value in pairs)})"

    @abstractmethod
    def moves_from(self, state: Array) -> list[tuple[str, float, Array]]:
        """The name, the rate or probability, and the next state of each move that can happen.

        It raises `InvalidInput`, which names the move and the state, if the rules fail there. It
        raises `OverflowError` if they are only too large for doubles, as `2**n` is far out.
        """

    def draw(self, states: int | None = None) -> "Axes":
        """Draw the states near the start, with an arrow and a rate for each transition.

        Look at it to see that the rules are the model that you meant. A notebook shows the same
        picture for the model itself.

        Parameters
        ----------
        states : int, optional
            How many states to show, up to 100. By default there are up to 18, to suit the model.
            There are fewer if no more can be reached, or once 400 arrows join them.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of a new figure, which pyplot does not know of. Save it with
            `axes.figure.savefig(FILE)`.

        Raises
        ------
        InvalidInput
            If the rules fail in one of these states, as when a rate is negative there.

        Notes
        -----
        Moves between the same two states share an arrow, whose label adds their rates. In discrete
        time, a loop shows the probability of staying put. Labels are rounded to four digits.

        Examples
        --------
        >>> from queuecheck import MarkovModel, Move
        >>> moves = [Move("n += 1", rate=0.8), Move("n -= 1", rate="min(n, 2)")]
        >>> axes = MarkovModel({"n": 0}, moves).draw(states=5)
        >>> axes.figure.savefig("two_servers.svg")
        """
        from .picture import diagram, drawing

        return drawing.draw(diagram.diagram_of(self, states))

    def _repr_html_(self) -> str:
        """What a notebook shows: the rules, and the picture of `draw`."""
        from .picture.notebook import as_html

        return as_html(self)

    @property
    def first_holding(self) -> float:
        """The mean time to the first move, or 1 if the start has none."""
        return 1 / (sum(weight for _, weight, _ in self.moves_from(self.initial)) or 1)

    @property
    def largest_threshold(self) -> float:
        """The largest number with which a rule compares a variable."""
        return 0.0

    def rule_of(self, observable: Observable) -> Node:
        """The rule whose value a `state` is, or the condition that a `time_to` waits for."""
        if isinstance(observable, TimeTo):
            event = observable.event
            value, threshold = self.rule_of(event.observable), number(float(event.threshold))
            return operate(event.relation, value, threshold)
        assert isinstance(observable, State)
        with located(brief(observable)):
            return read_rule(observable.rule, self.variables, self.params | observable.params)

    def values_of(self, observable: Observable, states: Array) -> Array:
        """The value of `rule_of` in each of these states. It must have one in all of them."""
        values = evaluate(self.rule_of(observable), states)
        if not np.isfinite(values).all():
            state = self.describe(states[np.argmin(np.isfinite(values))])
            raise InvalidInput(
                f"{brief(observable)} has no finite value in the state {state}, which can be "
                'reached. Give it one there, as in state("a / n if n > 0 else 0").'
            )
        return values

    def is_count(self, observable: Observable) -> bool:
        if isinstance(observable, TimeTo):
            return self.is_discrete
        return is_whole(self.rule_of(observable))

    def admit(self, quantity: Quantity) -> None:
        observable = quantity.observable
        if not isinstance(observable, State | TimeTo):
            missing = "Truncation" if isinstance(quantity, Truncation) else repr(observable)
            raise InvalidInput(
                f"A {type(self).__name__} has no {missing}. Ask about a rule in its "
                f'variables, as in E(state("{self.variables[0]}")).'
            )
        self.rule_of(observable)
        if isinstance(quantity, Density) and (self.is_discrete or isinstance(observable, State)):
            raise no_density(observable)
        time = observable.time
        if self.is_discrete and time is not None:
            times = np.array([time.start, time.end] if isinstance(time, Window) else time)
            if np.any(times != np.floor(times)):
                raise InvalidInput(
                    f"In this model time goes in steps, so {brief(observable)} does not exist. "
                    "Give whole numbers of steps."
                )
