"""Classes and periods, which depend only on which entries of the matrix are zero."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..arithmetic.base import Array, Mask, Positions
from ..arithmetic.floats import fitted
from ..errors import NotApplicable
from ..kernel import Kernel


class Structure:
    """The communicating classes of a kernel, in the order of their first states."""

    def __init__(self, kernel: Kernel) -> None:
        from scipy.sparse.csgraph import connected_components

        self.kernel = kernel
        count, labels = connected_components(kernel.support, connection="strong")
        first = np.unique(labels, return_index=True)[1]
        self.class_of = np.argsort(np.argsort(first))[labels]
        self.recurrent = np.ones(count, dtype=bool)
        if count > 1:
            source, sink = (self.class_of[side] for side in kernel.edges[:2])
            self.recurrent[source[source != sink]] = False

    @cached_property
    def members(self) -> list[Positions]:
        ends = np.bincount(self.class_of).cumsum()[:-1]
        return np.split(np.argsort(self.class_of, kind="stable"), ends)

    @cached_property
    def closed(self) -> list[Positions]:
        """The members of each recurrent class."""
        return [self.members[number] for number in np.flatnonzero(self.recurrent)]

    @cached_property
    def period(self) -> int:
        """The least common multiple of the periods of the recurrent classes."""
        from scipy.sparse.csgraph import dijkstra

        rows, columns, _ = self.kernel.edges
        periods = np.zeros(len(self.recurrent), dtype=np.int64)
        periods[self.class_of[rows[rows == columns]]] = 1
        if not periods[self.recurrent].all():
            roots = [members[0] for members in self.closed]
            depth = dijkstra(self.kernel.support, indices=roots, unweighted=True, min_only=True)
            inside = self.recurrent[self.class_of[rows]]
            rows, columns = rows[inside], columns[inside]
            detours = (depth[rows] + 1 - depth[columns]).astype(np.int64)
            np.gcd.at(periods, self.class_of[rows], detours)
        return math.lcm(*np.unique(periods[self.recurrent]).tolist())

    @property
    def converges(self) -> bool:
        """Whether every start leads to one and the same law."""
        return int(self.recurrent.sum()) == 1 and self.period == 1

    def only_class(self) -> Positions:
        """Return the recurrent states of a chain that has one stationary law."""
        if self.recurrent.sum() > 1:
            raise NotApplicable(
                f"the stationary law is not unique: the chain has {self.recurrent.sum()} "
                "recurrent classes. See stationary_laws() and classes()."
            )
        return self.closed[0]


def can_reach(kernel: Kernel, goal: Mask, avoiding: Mask | None = None) -> Mask:
    """Return which states have a path to the goal that takes no step out of `avoiding`."""
    from scipy.sparse.csgraph import dijkstra

    graph = kernel.support
    if avoiding is not None:
        graph = kernel.sparse(1.0 * ~avoiding[kernel.edges[0]])
        graph.eliminate_zeros()
    if not goal.any():
        return goal
    return np.isfinite(dijkstra(graph.T, indices=np.flatnonzero(goal), min_only=True))


def balancing_weights(kernel: Kernel) -> Array | None:
    """Return weights in detailed balance with an irreducible block; None if there are none.

    They are products along a spanning tree, so their relative error is small.
    """
    from scipy.sparse.csgraph import breadth_first_order

    numbers = kernel.numbers.widened()
    rows, columns, forth = kernel.edges
    if kernel.size == 1:
        return numbers.ones(1)
    back = kernel.at(columns, rows)
    if not numbers.nonzero(back).all():
        return None
    parent = breadth_first_order(kernel.support, 0)[1].astype(np.int64)
    parent[0], child = 0, np.arange(1, kernel.size)
    weights = numbers.ones(kernel.size)
    weights[1:] = weights[1:] * kernel.at(parent[1:], child) / kernel.at(child, parent[1:])
    while parent.any():
        weights, parent = weights * weights[parent], parent[parent]
    # Plain floats are much quicker, and will do if no flow can underflow.
    plain = fitted(weights, 1e-25)
    balanced = numbers.equal(plain[rows] * forth, plain[columns] * back, kernel.tolerance)
    return weights if balanced.all() else None
