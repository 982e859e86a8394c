"""The fundamental matrix (I - Q)⁻¹, by GTH elimination: Grassmann, Taksar and Heyman (1985).

It is Gaussian elimination in which a pivot is the sum of the chances to leave a state, and never
one minus the chance to stay. Nothing is subtracted, so every entry has a small relative error. The
elimination here is recursive, so that nearly all of its work is in products of matrices.
"""

from __future__ import annotations

import time

import numpy as np

from ..arithmetic.base import Array, Numbers, Positions
from ..arithmetic.floats import FLOATS
from ..kernel import Kernel, check_dense_limits
from ..size_limits import require
from .coo import Coo


def moves_within(kernel: Kernel, inside: Positions) -> tuple[Coo, Array]:
    """Return the moves between different states of a set, renumbered, and the chances to leave."""
    place = np.full(kernel.size, -1)
    place[inside] = np.arange(len(inside))
    rows, columns, values = kernel.edges
    moves = Coo(place[rows], place[columns], values)
    leaving = moves.where((moves.rows >= 0) & (moves.columns < 0))
    exits = kernel.numbers.group_sum(leaving.values, leaving.rows, len(inside))
    return moves.where((moves.rows >= 0) & (moves.columns >= 0) & (rows != columns)), exits


def fundamental_matrix(kernel: Kernel, inside: Positions) -> Array:
    """Return the mean number of visits to y from x before the chain leaves some states."""
    numbers = kernel.numbers
    if not len(inside):
        return numbers.zeros((0, 0))
    if kernel.is_sparse and not numbers.exact:
        check_dense_limits(numbers, len(inside), "an elimination", copies=8, products=2)
        return dense_inverse(*moves_within(kernel, inside))
    check_dense_limits(numbers, kernel.size, "an elimination", copies=8, products=2)
    outside = np.setdiff1d(np.arange(kernel.size), inside)
    matrix = numbers.require_decided(kernel.dense)
    numbers.check_elimination_limits(matrix)
    exits = matrix[np.ix_(inside, outside)].sum(axis=1)
    return _inverse(numbers, matrix[np.ix_(inside, inside)], exits)


def dense_inverse(moves: Coo, exits: Array) -> Array:
    numbers = FLOATS.type_for(moves.values)
    check_dense_limits(numbers, len(exits), "an elimination", copies=8, products=2)
    matrix = numbers.zeros((len(exits), len(exits)))
    matrix[moves.rows, moves.columns] = moves.values
    return _inverse(numbers, matrix, exits)


class DenseGth:
    """Solves (I - Q) x = b in any arithmetic, by the fundamental matrix."""

    def __init__(self, kernel: Kernel, inside: Positions) -> None:
        self.numbers, self.inverse = kernel.numbers, fundamental_matrix(kernel, inside)

    def solve(self, given: Array, left: bool = False) -> Array:
        """Return x, or with `left`, the x with x (I - Q) = b."""
        factors = (given, self.inverse) if left else (self.inverse, given)
        return self.numbers.matmul(*factors)


def _inverse(numbers: Numbers, moves: Array, exits: Array, began: float | None = None) -> Array:
    began = time.process_time() if began is None else began
    if numbers.symbolic:  # how fast formulas grow cannot be foreseen
        require("work", 1e9 * (time.process_time() - began), "this symbolic elimination so far")
    if len(exits) == 1:
        return (1 / exits).reshape(1, 1)
    half, times = len(exits) // 2, numbers.matmul
    down, up = moves[:half, half:], moves[half:, :half]
    first = _inverse(numbers, moves[:half, :half], exits[:half] + down.sum(axis=1), began)
    onward, returns = times(first, down), times(up, first)
    watched = moves[half:, half:] + times(up, onward)  # the chain, seen in the second half only
    second = _inverse(numbers, watched, exits[half:] + times(returns, exits[:half]), began)
    back = times(second, returns)
    top = np.concatenate([first + times(onward, back), times(onward, second)], axis=1)
    return np.concatenate([top, np.concatenate([back, second], axis=1)])
