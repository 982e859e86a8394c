"""The matrix of a sampler that draws balancing trials."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.base import Array, Numbers, Positions
from ..kernel import Kernel, SparseKernel, locate
from .acceptance import Offers, Side, acceptance


class Moves(NamedTuple):
    """Each move x → y that can be a trial, with p(x, y) and w(y | x)."""

    rows: Positions
    columns: Positions
    masses: Array
    weights: Array
    mirror: Positions  # the position of y → x, or -1 for a move that is never accepted
    beside: Positions  # the owner of the other trials
    balancing: Positions  # the owner of the balancing trials
    scales: Array | None = None  # a factor on the balancing total; the way back has its inverse


def mirrors(rows: Positions, columns: Positions, size: int) -> Positions:
    """Return for each of some sorted entries the position of its transpose, or -1."""
    return locate(rows, columns, size, columns, rows)


def balanced_kernel(numbers: Numbers, offers: Offers, k: int, moves: Moves, idle: Array) -> Kernel:
    """Return A(x, y) = k p(x, y) w(y | x) E[1 / max(U, V)].

    `idle` is, by state, the probability that every trial has weight zero.
    """
    x, y, mirror, size = moves.rows, moves.columns, moves.mirror, len(idle)
    usable = numbers.nonzero(moves.weights)
    moving = (mirror >= 0) & (x != y)
    two_way = moving & usable[mirror] & moving[mirror]
    pairs = np.flatnonzero(usable & ~(two_way & (x > y)))
    home = np.where(moving[pairs], moves.weights[mirror[pairs]], numbers.zeros(1))
    forth = Side(moves.beside[pairs], moves.weights[pairs])
    back = Side(moves.balancing[pairs], home)
    scales = numbers.ones(len(pairs)) if moves.scales is None else moves.scales[pairs]
    both, refused, refused_back = acceptance(numbers, offers, k - 1, forth, back, scales)

    numbers = numbers.widened()  # a product of several small factors may underflow
    accepted, rejected = numbers.zeros(len(x)), numbers.zeros(len(x))
    accepted[pairs], rejected[pairs] = both, refused
    paired = two_way[pairs]
    accepted[mirror[pairs[paired]]] = both[paired] * scales[paired]
    rejected[mirror[pairs[paired]]] = refused_back[paired] * scales[paired]
    accepted, rejected = (part * moves.masses * moves.weights * k for part in (accepted, rejected))

    stays = idle + numbers.group_sum(rejected, x, size)
    stays = stays + numbers.group_sum(accepted[~moving], x[~moving], size)
    rows, columns = (np.concatenate([side[moving], np.arange(size)]) for side in (x, y))
    return SparseKernel(numbers, size, rows, columns, np.concatenate([accepted[moving], stays]))


def all_weightless(numbers: Numbers, offers: Offers, k: int) -> Array:
    """Return for each owner the probability that k trials all have weight zero."""
    usable, count = numbers.nonzero(offers.weights), int(offers.owners[-1]) + 1
    without, rest = (
        numbers.group_sum(offers.masses[part], offers.owners[part], count)
        for part in (~usable, usable)
    )
    return numbers.widened().power(without, rest, k)
