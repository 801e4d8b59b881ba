"""A finite Markov chain that is given by its matrix."""

import hashlib
from pathlib import PurePath
from typing import Any

import numpy as np

from .. import arguments, features
from ..arguments import Array
from ..chains import rows
from ..errors import InvalidInput, brief
from ..expression import call_text
from ..features import Feature
from .process import MOST_STATES, MarkovProcess

MOST_WRITTEN = 200  # A chain with more states than this has a digest for its repr.
MOST_DENSE = 10_000  # rows of a matrix that is not sparse
MOST_LISTED = 2000  # rows of one in nested lists, which a short text can repeat many times over


class MarkovChain(MarkovProcess):
    """A finite Markov chain, given by its generator or by its matrix of transition probabilities.

    The states are numbered from 0, and the number is the chain's one variable `i`. Ask about it
    with `state` and `time_to`. Only the states that can be reached from the start count.

    Parameters
    ----------
    *stray
        Catches a matrix without a keyword, which is refused as ambiguous.
    generator : array_like or sparse matrix
        The rates of a chain in continuous time. Entry (i, j) is the rate from i to j, and each row
        sums to 0.
    transitions : array_like or sparse matrix
        In place of a generator, the probabilities of a chain in discrete time. Each row sums to 1.
    start : int
        The state at time 0; 0 by default.

    Raises
    ------
    InvalidInput
        If the matrix is not square, or a sign or a row's sum is wrong. A row that misses its sum
        only by printed rounding is repaired, with a `Notice`.

    Notes
    -----
    `read_matrix` reads the matrix from a file. On the command line that is `--matrix Q=FILE`, and
    in a study `matrices = { Q = "FILE" }`.

    Examples
    --------
    It rains on a tenth of the days after a dry day, and on half of those after a wet one.

    >>> from queuecheck import E, MarkovChain, P, solve, state, time_to
    >>> weather = MarkovChain(transitions=[[0.9, 0.1], [0.5, 0.5]])
    >>> round(solve(weather, P(state("i") == 1)).value, 6)
    0.166667
    >>> round(solve(weather, E(time_to(state("i") == 1))).value, 9)
    10.0
    """

    def __init__(
        self, *stray: Any, generator: Any = None, transitions: Any = None, start: int = 0
    ) -> None:
        usage = (
            "MarkovChain(generator=Q) for rates, or MarkovChain(transitions=P) for probabilities"
        )
        arguments.by_keyword("MarkovChain", stray, usage)
        if (generator is None) == (transitions is None):
            raise InvalidInput(f"MarkovChain takes exactly one matrix. Write {usage}.")
        self.is_discrete = generator is None
        kind = "transitions" if self.is_discrete else "generator"
        given = _as_sparse(f"MarkovChain's {kind}", transitions if self.is_discrete else generator)
        if isinstance(start, list | tuple | dict) or getattr(start, "ndim", 0):
            raise InvalidInput(
                f"MarkovChain's start is {brief(start)}. Give the number of one state. For a "
                "random start, solve E or P from each state, and weight the answers."
            )
        first = arguments.whole("MarkovChain's start", start, 0, given.shape[0] - 1)
        self.variables, self.initial, self.params = ("i",), np.array([float(first)]), {}
        self._normalise(given, f"MarkovChain's {kind}")
        self._freeze(**{kind: given}, **({"start": first} if first else {}))

    def _normalise(self, given: Any, name: str) -> None:
        """Check the signs and sums, and keep the `matrix` without its diagonal.

        In discrete time the diagonal is kept as `stays`, and each row is scaled to sum to 1.
        """
        entries = given.tocoo()
        is_diagonal = entries.row == entries.col
        is_wrong = (entries.data < 0) & (self.is_discrete | ~is_diagonal)
        if is_wrong.any():
            place = int(np.argmax(is_wrong))
            remedy = "Give probabilities from 0 to 1, or give rates as generator="
            raise InvalidInput(
                f"{name} has {entries.data[place]:g} from the state {entries.row[place]} to the "
                f"state {entries.col[place]}, which is negative. "
                f"{remedy if self.is_discrete else 'Only the diagonal may be negative'}."
            )
        target = 1.0 if self.is_discrete else 0.0
        sums = given.sum(axis=1)
        scales = np.ones(len(sums)) if self.is_discrete else np.abs(given.diagonal())
        try:
            notices = rows.require_sums(name, sums, target, scales, [given])
        except InvalidInput as error:
            if cause := _likely_cause(given, target):
                raise InvalidInput(f"{str(error).partition('. ')[0]}. {cause}") from None
            raise
        remedy = "the row was scaled to sum to 1" if target else "the diagonal was adjusted"
        self.notice = rows.announce(notices, remedy)
        if self.is_discrete:
            entries.data = entries.data / sums[entries.row]
        self.stays = entries.diagonal() if self.is_discrete else np.zeros(0)
        entries.data = np.where(is_diagonal, 0, entries.data)
        self.matrix = entries.tocsr()
        self.matrix.eliminate_zeros()

    def moves_from(self, state: Array) -> list[tuple[str, float, Array]]:
        row = slice(*self.matrix.indptr[int(state[0]) : int(state[0]) + 2])
        pairs = zip(self.matrix.indices[row].tolist(), self.matrix.data[row].tolist(), strict=True)
        return [(f"i = {target}", weight, np.array([float(target)])) for target, weight in pairs]

    @property
    def largest_threshold(self) -> float:
        return float(self.matrix.shape[0])

    @property
    def effort(self) -> int:
        return 2000 + self.matrix.nnz // 100

    def _features(self) -> set[str]:
        known: dict[str, Feature] = dict.fromkeys(
            ("generator", "transitions", "start"), Feature.MARKOV_CHAIN
        )
        time = {Feature.DISCRETE_TIME} if self.is_discrete else set()
        return time | features.of_options(self, known)

    def _write(self) -> str:
        """The call that makes the chain, or a digest if the matrix is too large for that."""
        (kind, given), *start = self._call[1].items()
        if given.shape[0] <= MOST_WRITTEN:
            return call_text("MarkovChain", (), {kind: given.toarray(), **dict(start)})
        digest = hashlib.sha256(repr((kind, start)).encode())
        for part in (given.indptr.astype(np.int64), given.indices.astype(np.int64), given.data):
            digest.update(part.tobytes())
        return f"<MarkovChain with {given.shape[0]} states, {digest.hexdigest()[:16]}>"


def _as_sparse(name: str, given: Any) -> Any:
    """A copy of a square matrix of finite numbers, in sorted compressed rows without zeros."""
    from scipy import sparse

    if isinstance(given, str | PurePath):
        raise InvalidInput(
            f"{name} is {brief(str(given))}. Read a file with read_matrix(FILE), on the command "
            'line with --matrix Q=FILE, or in a study with matrices = { Q = "FILE" }.'
        )
    if not sparse.issparse(given):
        _require_labels_in_one_order(name, given)
        if isinstance(given, np.ndarray) and given.shape == (1,):
            given = given.reshape(1, 1)  # `read_matrix` gives a file of one number that shape.
        if isinstance(given, list) and given and isinstance(given[0], list):
            _require_square(name, (len(given), len(given[0])), MOST_LISTED)
        elif getattr(given, "ndim", 0) == 2:
            _require_square(name, np.shape(given), MOST_DENSE)
        given = arguments.array(name, given, most=MOST_DENSE, ndim=2)
    elif given.dtype.kind not in "iuf":
        raise InvalidInput(f"{name} has entries of the type {given.dtype}. Give real numbers.")
    _require_square(name, given.shape, MOST_STATES)
    matrix: Any = sparse.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    is_valid = np.abs(matrix.data) <= arguments.LARGEST
    if not is_valid.all():
        place = int(np.argmin(is_valid))
        row = np.searchsorted(matrix.indptr, place, side="right") - 1
        raise InvalidInput(
            f"{name} has {matrix.data[place]:g} from the state {row} to the state "
            f"{matrix.indices[place]}. Give finite numbers, of size {arguments.LARGEST:g} at most."
        )
    return matrix


def _require_square(name: str, shape: tuple[int, ...], most: int) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InvalidInput(
            f"{name} has the shape {shape}. Give a square matrix, with a row and a column for each "
            "state."
        )
    if shape[0] > most:
        more = "" if most == MOST_STATES else f", or {MOST_STATES:,} for a matrix of scipy.sparse"
        raise InvalidInput(f"{name} has {shape[0]:,} states. The limit is {most:,}{more}.")


def _require_labels_in_one_order(name: str, given: Any) -> None:
    """Refuse a data frame whose rows and columns name the same states in different orders."""
    if not (hasattr(given, "columns") and hasattr(given, "index")):
        return
    down, across = ([str(label) for label in each] for each in (given.index, given.columns))
    if down != across and sorted(down) == sorted(across):
        raise InvalidInput(
            f"{name} has the rows {brief(down, 40)} but the columns {brief(across, 40)}. Put both "
            "in one order, in which the states are numbered from 0."
        )


def _likely_cause(given: Any, target: float) -> str:
    """A sentence on the slip that would explain wrong row sums, or ''."""
    size = np.abs(given.data).max(initial=0)
    if np.allclose(given.sum(axis=0), target, rtol=0, atol=1e-6 * size):
        return f"The columns sum to {target:g}, so the matrix may need transposing."
    if not target and np.allclose(given.sum(axis=1), 1, rtol=0, atol=1e-6):
        return "Every row sums to 1: give probabilities as transitions=."
    if not target and np.all(given.diagonal() >= 0):
        return "The diagonal must hold minus the rate of leaving each state."
    return ""
