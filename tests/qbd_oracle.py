"""BMAP/PH/1 as a quasi-birth-and-death process, solved in 400-bit arithmetic.

At that precision the textbook formulas can subtract freely, so they share no care with the solvers.
"""

import mpmath
import numpy as np

CONTEXT = mpmath.mp.clone()
CONTEXT.prec = 400


def precise(numbers):
    """The numbers as an array of 400-bit floats."""
    return np.vectorize(CONTEXT.mpf, otypes=[object])(np.asarray(numbers, float))


def inverse(matrix):
    """The inverse of a matrix of 400-bit floats."""
    return np.array(CONTEXT.inverse(CONTEXT.matrix(matrix.tolist())).tolist(), object)


def stationary(generator):
    """The stationary distribution of a generator, by replacing one balance equation."""
    equations = generator.copy()
    equations[:, 0] = 1
    return inverse(equations)[0]


def with_diagonal(local, *others):
    """`local`, with the diagonal that makes the rows of all the blocks sum to 0."""
    moves = local - np.diag(np.diag(local))
    return moves - np.diag(sum(block.sum(axis=1) for block in (moves, *others)))


def visits(down, local, up):
    """The time at a level before leaving it downward, by logarithmic reduction."""
    identity = precise(np.eye(len(down)))
    rise, fall = inverse(-local) @ up, inverse(-local) @ down
    passage, pending = fall, rise
    while pending.max() > 1e-80:
        returns = inverse(identity - rise @ fall - fall @ rise)
        rise, fall = returns @ rise @ rise, returns @ fall @ fall
        passage, pending = passage + pending @ fall, pending @ rise
    return inverse(-local - up @ passage)


class NumberInSystem:
    """The stationary number of customers in a BMAP/PH/1 queue.

    A level of the process holds as many customers as the largest arrival batch.
    """

    def __init__(self, queue):
        rates = precise(queue.arrivals.matrices)
        rates[0] = with_diagonal(rates[0], *rates[1:])
        initial, moves, exits = map(precise, queue.service.phases)
        initial, serving = initial / initial.sum(), with_diagonal(moves, exits[:, None])
        outer, inner = precise(np.eye(len(rates[0]))), precise(np.eye(len(exits)))
        self.largest_batch, self.width = len(rates) - 1, len(outer) * len(inner)
        steps = {k: np.kron(block, inner) for k, block in enumerate(rates)}
        steps[0] = steps[0] + np.kron(outer, serving)
        steps[-1] = np.kron(outer, np.outer(exits, initial))
        places = range(self.largest_batch)
        down, local, up = (
            np.block([[steps.get(j - i + shift, 0 * steps[0]) for j in places] for i in places])
            for shift in (-self.largest_batch, 0, self.largest_batch)
        )
        dwell = visits(down, local, up)
        first = np.hstack([np.kron(block, initial[None]) for block in rates[1:]]) @ dwell
        idle = stationary(rates[0] + first[:, : self.width] @ np.kron(outer, exits[:, None]))
        self.ratio = up @ dwell
        self.geometric = inverse(precise(np.eye(len(up))) - self.ratio)
        self.first = idle @ first / (1 + (idle @ first @ self.geometric).sum())

    def tail(self, n):
        """P(in_system > n)."""
        level, place = divmod(n, self.largest_batch)
        row = self.first
        for _ in range(level):
            row = row @ self.ratio
        return float(row[place * self.width :].sum() + (row @ self.ratio @ self.geometric).sum())

    def mean_waiting(self):
        """E(in_queue)."""
        everywhere = self.first @ self.geometric
        within = everywhere @ np.repeat(np.arange(self.largest_batch), self.width)
        return float(within + self.largest_batch * (everywhere @ self.ratio @ self.geometric).sum())
