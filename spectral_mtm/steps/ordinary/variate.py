"""A lazily sampled uniform variate, of which only an interval and a rank are known.

Given the comparisons so far, the variate is uniform on its interval. Comparing it with a point
splits the interval, with probabilities proportional to the two lengths. Variates that were compared
with each other and lie in one interval are its order statistics, so the number of them that fall
below a point is binomial.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from ...arithmetic.base import Weight
from ...tolerances import EPSILON
from .. import laws
from ..walk import Options
from .monotone import Point
from .primitives import CONTINUOUS, PrimitiveDraws

Interval: TypeAlias = tuple[Point, Point]
Side: TypeAlias = tuple[bool, Interval]  # the result of a comparison, and the interval after it
UNIT_INTERVAL: Interval = (0, 1), (1, 0)
_NEAR_ROUNDING = 1e6  # a piece of fewer rounding errors than this has under six correct digits


class Variate:
    """`order` is the sorted list of the variates in this interval that it was compared with."""

    __slots__ = ("has_raced", "interval", "order", "rate_factor", "run")
    tracked_attributes = ("interval", "order", "rate_factor", "has_raced")  # see `reachability`

    def __init__(self, run: int) -> None:
        self.run, self.interval, self.has_raced = run, UNIT_INTERVAL, False
        self.order: list[Variate] | None = None
        # The winner of an exponential race has its rate multiplied by this. A loser has None.
        self.rate_factor: Weight | None = 1

    @property
    def is_fresh(self) -> bool:
        """Whether nothing is known of it yet."""
        return self.interval is UNIT_INTERVAL and not (self.order or self.has_raced)

    def split(
        self, primitives: PrimitiveDraws, request: object, sides: Callable[[], Options[Side]]
    ) -> bool:
        """Branch on the side of a point. Only a variate's first comparison counts as a draw."""
        interval, order = self.interval, self.order
        if order is None:
            answer, self.interval = primitives.walk.take(
                (CONTINUOUS, request, interval), sides, draws=interval is UNIT_INTERVAL
            )
            return answer

        def options() -> Options[list[Side]]:
            outcomes, chances = sides()
            if not isinstance(chances, list):
                return [[outcomes[0]] * len(order)], chances
            counts, chances = laws.binomial(primitives.numbers, len(order), *chances)
            return [[outcomes[i >= count] for i in range(len(order))] for count in counts], chances

        found = primitives.walk.take((CONTINUOUS, request, interval, len(order)), options, draws=0)
        groups: dict[bool, list[Variate]] = {}
        for member, (answer, left) in zip(order, found, strict=True):
            member.interval, member.order = left, groups.setdefault(answer, [])
            member.order.append(member)
        return found[order.index(self)][0]

    def sides(
        self, primitives: PrimitiveDraws, point: Point, on_left: bool, rounding: float = 0
    ) -> Options[Side]:
        """Return both sides of a point, or one if the other is no longer than `rounding`."""
        low, high = self.interval
        left, right = _length(primitives, low, point), _length(primitives, point, high)
        is_split = self.interval is not UNIT_INTERVAL
        if rounding and is_split and 0 <= min(left, right) < _NEAR_ROUNDING * rounding:
            primitives.reader.absolute_error = max(primitives.reader.absolute_error, 16 * EPSILON)
        if not (type(left) is type(right) is float and left > rounding < right):
            for answer, length in ((not on_left, left), (on_left, right)):
                if primitives.numbers.compare(length, rounding or 0) <= 0:
                    return [(answer, self.interval)], primitives.walk.one
        outcomes = [(on_left, (low, point)), (not on_left, (point, high))]
        return outcomes, [left / (left + right), right / (left + right)]

    def precedes(self, primitives: PrimitiveDraws, other: Variate) -> bool:
        """Branch on which is smaller: split each at the other's ends, then merge their orders."""
        for variate, other_variate in ((self, other), (other, self)):
            if variate.interval != other_variate.interval:
                low, high = other_variate.interval
                if variate._is_left_of(primitives, low):
                    return variate is self
                if not variate._is_left_of(primitives, high):
                    return variate is not self
        if self.order is None or self.order is not other.order:
            queues, merged = (list(self.order or [self]), list(other.order or [other])), []
            while all(queues):
                sizes = [len(queue) for queue in queues]
                merged.append(
                    queues[
                        primitives.walk.take(
                            (CONTINUOUS, sizes), primitives.weighted_options, sizes
                        )
                    ].pop(0)
                )
            merged += queues[0] + queues[1]
            for member in merged:
                member.interval, member.order = self.interval, merged
        assert self.order
        return self.order.index(self) < self.order.index(other)

    def _is_left_of(self, primitives: PrimitiveDraws, point: Point) -> bool:
        return self.split(primitives, point, lambda: self.sides(primitives, point, True))


def _length(primitives: PrimitiveDraws, start: Point, end: Point) -> Weight:
    if primitives.numbers.exact or start[0] < 0.5:
        return primitives.walk.one * (end[0] - start[0])
    return start[1] - end[1]
