"""Finds where a walk on a graph of checkpoints ends, as for an absorbing Markov chain.

Checkpoints are eliminated without subtraction, as in the GTH algorithm. Those that no edge leads
back to go first, in topological order, which costs nothing until mass is pushed through them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from ...arithmetic.base import Weight
from ...errors import InputError
from ..walk import NEAR_UNDERFLOW

Law: TypeAlias = dict[Hashable, Weight]
Graph: TypeAlias = Mapping[Hashable, Law]  # a node that is not among its keys absorbs


def elimination_order(graph: Graph, start: Hashable) -> list[Hashable]:
    """Return the nodes that can be reached from `start`, with the heads of cycles last."""
    finished: list[Hashable] = []
    heads = set()
    is_open = {start: True}
    stack = [(start, iter(graph[start]))]
    while stack:
        for node in stack[-1][1]:
            if node not in is_open and node in graph:
                is_open[node] = True
                stack.append((node, iter(graph[node])))
                break
            if is_open.get(node):
                heads.add(node)
        else:
            finished.append(stack.pop()[0])
            is_open[finished[-1]] = False
    finished.reverse()
    return sorted(finished, key=heads.__contains__)


def absorbed(graph: Graph, start: Hashable, on_progress: Callable[[], None]) -> Law:
    """Return the probability of each absorbing node. No edge may lead back to `start`."""
    order = [*elimination_order(graph, start)[1:], start]
    rank = {node: place for place, node in enumerate(order)}
    rows: list[Law] = []
    for place, node in enumerate(order):
        row = graph[node]
        if earlier := [rank[other] for other in row if rank.get(other, place + 1) <= place]:
            on_progress()
            row = dict(row)
            heapify(earlier)
            while earlier and (first := heappop(earlier)) < place:
                for new in _substitute(row, order[first], rows[first]):
                    if rank.get(new, place) < place:
                        heappush(earlier, rank[new])
            row = _without_self_loop(row, node)
        rows.append(row)
    return rows[-1]


def _without_self_loop(row: Law, node: Hashable) -> Law:
    if row.pop(node, None) is None:
        return row
    if not row:
        raise InputError("the step has a loop that can never end, whatever it draws.")
    total = sum(row.values())
    return {place: chance / total for place, chance in row.items()}


def _substitute(row: Law, node: Hashable, onward: Law) -> list[Hashable]:
    """Redistribute the mass at `node` according to `onward`, and return the row's new entries."""
    mass, new = row.pop(node), []
    for end, chance in onward.items():
        share = mass * chance
        if type(share) is float and share < NEAR_UNDERFLOW:
            from ...arithmetic.wide_scalars import WideScalar

            share = WideScalar(mass) * chance
        if end in row:
            row[end] = row[end] + share
        else:
            row[end] = share
            new.append(end)
    return new
