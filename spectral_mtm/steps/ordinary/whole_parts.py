"""Branches on the whole part of a continuous random value, as `int` and `round` need."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ...errors import InputError, NotApplicable
from ..walk import Options
from .monotone import value_range
from .primitives import CONTINUOUS

if TYPE_CHECKING:
    from .uniform import Uniform

_NEGLIGIBLE, _MAX_BITS = 1e-300, 63


def whole_part(value: Uniform) -> int:
    """Branch on the integer below a value, by bisection."""
    low, high = integer_bounds(value)
    if high - low == math.inf:
        request = CONTINUOUS, value.operations, "bounds"
        low, high = value.primitives.walk.take(request, _likely_bounds, value, draws=0)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if value.is_below(middle) else (middle, high)
    return low


def integer_bounds(value: Uniform) -> tuple[Any, Any]:
    """Return integers below and above a value, or infinities if it is unbounded."""
    with value.primitives.recording_errors():
        least, most = value_range(value.operations, *value.variate.interval)
    if not most - least < math.inf:
        return -math.inf, math.inf
    return math.floor(least) - 1, math.ceil(most) + 1


def _likely_bounds(value: Uniform) -> Options[tuple[int, int]]:
    """Return powers of two beyond which the probability is too small for a float."""
    if value.primitives.numbers.exact:
        raise NotApplicable(
            "the whole part of an unbounded random number has infinitely many outcomes, and "
            "no exact sum. Use floats."
        )

    def bound(sign: int) -> int:
        for power in range(_MAX_BITS):
            (left, right), rises, _ = value.crossing(sign * 2**power)
            if (right if rises == (sign > 0) else left) < _NEGLIGIBLE:
                return sign * 2**power
        raise InputError(
            "the step depends on the whole part of an unbounded random number, whose tail is "
            "too heavy for its values to be listed. Limit the number before it is rounded."
        )

    return [(bound(-1), bound(1))], value.primitives.walk.one
