"""Stationary laws, hitting and variances, by an elimination that never subtracts.

The method is Grassmann, Taksar and Heyman's, in blocks: a pivot is the sum of the ways out of a
state, never one minus the way to stay. So every entry has a small relative error.
"""

import math

import numpy as np

from ..arithmetic.base import Array, Mask, Numbers, Positions, Scalar
from ..arithmetic.floats import EPSILON, unsupported
from ..arithmetic.results import Vector
from ..kernel import Kernel, afford_dense
from .structure import balancing_weights, can_reach


def visits(kernel: Kernel, inside: Positions) -> Array:
    """Return the mean number of visits to y from x before the chain leaves some states."""
    afford_dense(kernel.numbers, kernel.size, "an elimination", copies=8, products=2)
    outside = np.setdiff1d(np.arange(kernel.size), inside)
    if not len(inside):
        return kernel.numbers.zeros((0, 0))
    matrix = kernel.numbers.settled(kernel.dense)
    kernel.numbers.afford_elimination(matrix)
    exits = matrix[np.ix_(inside, outside)].sum(axis=1)
    return _visits(kernel.numbers, matrix[np.ix_(inside, inside)], exits)


def _visits(numbers: Numbers, moves: Array, exits: Array) -> Array:
    if len(exits) == 1:
        return (1 / exits).reshape(1, 1)
    half, times = len(exits) // 2, numbers.matmul
    down, up = moves[:half, half:], moves[half:, :half]
    first = _visits(numbers, moves[:half, :half], exits[:half] + down.sum(axis=1))
    onward, returns = times(first, down), times(up, first)
    watched = moves[half:, half:] + times(up, onward)  # the chain, seen in the second half only
    second = _visits(numbers, watched, exits[half:] + times(returns, exits[:half]))
    back = times(second, returns)
    top = np.concatenate([first + times(onward, back), times(onward, second)], axis=1)
    return np.concatenate([top, np.concatenate([back, second], axis=1)])


def stationary_law(kernel: Kernel, members: Positions) -> Array:
    """Return the stationary law that lives on one recurrent class."""
    block, numbers = kernel.within(members), kernel.numbers.widened()
    quick = numbers.exact or block.size > 200
    weights = balancing_weights(block) if quick else None
    if weights is None:
        green = visits(block, np.arange(1, block.size))
        weights = numbers.ones(block.size)
        weights[1:] = numbers.matmul(block.dense[0, 1:], green)
    law = numbers.zeros(kernel.size)
    law[members] = weights / weights.sum()
    return law


def _fates(kernel: Kernel, goal: Mask) -> tuple[Mask, Mask]:
    """Return which states may hit the goal, and which surely do."""
    possible = can_reach(kernel, goal)
    return possible, ~can_reach(kernel, ~possible, avoiding=goal)


def hitting_probabilities(kernel: Kernel, goal: Mask) -> Array:
    """Return for each start the probability of ever being in the goal."""
    possible, certain = _fates(kernel, goal)
    numbers = kernel.numbers.widened()
    chances = numbers.array(certain.astype(np.int8))
    doubtful = np.flatnonzero(possible & ~certain)
    if len(doubtful):
        direct = kernel.dense[np.ix_(doubtful, np.flatnonzero(certain))].sum(axis=1)
        chances[doubtful] = numbers.matmul(visits(kernel, doubtful), direct)
    return chances


def hitting_times(kernel: Kernel, goal: Mask) -> Vector:
    """Return for each start the mean time to the goal, as users get it."""
    certain = _fates(kernel, goal)[1]
    numbers = kernel.numbers.widened()
    times = numbers.zeros(kernel.size)
    waiting = np.flatnonzero(certain & ~goal)
    if len(waiting):
        times[waiting] = visits(kernel, waiting).sum(axis=1)
    result = numbers.public(times, "a hitting time")
    for state in np.flatnonzero(~certain):
        result[state] = numbers.public(math.inf)
    return result


def grounded_visits(kernel: Kernel, law: Array) -> Array:
    """Return `visits` before a heavy state is hit, with zeros in that state's row and column."""
    numbers = kernel.numbers
    # Callers subtract entries of the result, and the heaviest state makes them cancel least.
    ground = numbers.rough_order(law)[0]
    others = np.delete(np.arange(kernel.size), ground)
    inner = visits(kernel, others)
    green = numbers.holding(inner).zeros((kernel.size, kernel.size))
    green[np.ix_(others, others)] = inner
    return green


def kemeny(kernel: Kernel, law: Array) -> Scalar:
    """Return the sum of 1 / (1 - λ) over the non-trivial eigenvalues."""
    green = grounded_visits(kernel, law)
    return np.diagonal(green).sum() - (law * green.sum(axis=1)).sum()


def centred(numbers: Numbers, law: Array, values: Array) -> Array:
    """Return values less their mean. A heavy state's value is taken off first, for accuracy."""
    values = values - values[numbers.rough_order(law)[0]]
    return values - (law * values).sum()


def asymptotic_variance(kernel: Kernel, law: Array, values: Array) -> Scalar:
    """Return the variance in the central limit theorem, by way of Poisson's equation."""
    numbers, green = kernel.numbers, grounded_visits(kernel, law)
    values = centred(numbers, law, values)
    variance = (law * values * values).sum()
    total = 2 * (law * values * numbers.matmul(green, values)).sum() - variance
    if numbers.exact:
        return total
    # The same sum without its signs says how much of it may be rounding.
    sizes = abs(values) + (law * abs(values)).sum()
    doubt = 8 * EPSILON * (law * sizes * numbers.matmul(green, sizes)).sum()
    if doubt > 1e-6 * total and doubt > 1e-12 * variance:
        raise unsupported("this variance: its terms cancel")
    return np.maximum(total, 0.0)
