"""Compares two continuous random values, in the cases that have a simple law.

Those are two draws of one law, two exponential clocks, two lines in one draw, and two values whose
ranges do not overlap.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...arithmetic.base import Weight, as_exact
from .. import laws
from ..walk import NotRepeatable, Options
from .monotone import LOG, affine_parts, as_exponential_clock, value_range
from .opaque import Opaque
from .primitives import CONTINUOUS
from .variate import UNIT_INTERVAL

if TYPE_CHECKING:
    from .uniform import Uniform

TWO_RANDOM = "a comparison of two random numbers"


def is_below_another(one: Uniform, other: Uniform) -> bool:
    mine, theirs, primitives = one.variate, other.variate, one.primitives
    if not mine.run == theirs.run == primitives.walk.runs:
        primitives.walk.abort(NotRepeatable())
    is_fresh = mine.interval is theirs.interval is UNIT_INTERVAL and not (
        mine.order or theirs.order
    )
    if is_fresh and mine is not theirs and one.operations[:1] == other.operations[:1] == LOG:
        request = (
            CONTINUOUS,
            one.operations,
            other.operations,
            mine.rate_factor,
            theirs.rate_factor,
        )
        below, mine.rate_factor, theirs.rate_factor = primitives.walk.take(
            request, _race, one, other
        )
        mine.has_raced = theirs.has_raced = True
        primitives.races.append((one, other) if below else (other, one))
        return below
    if mine.has_raced or theirs.has_raced:
        Opaque(primitives, TWO_RANDOM).refuse()
    if one.operations != other.operations:
        return _is_below_another_function(one, other)
    direction = CONTINUOUS, one.operations
    rises = not one.operations or primitives.walk.take(direction, _rises, one, other, draws=0)
    return mine.precedes(primitives, theirs) == rises


def _is_below_another_function(one: Uniform, other: Uniform) -> bool:
    """Compare two lines in one value, or two values whose ranges do not overlap."""
    primitives, compare = one.primitives, one.primitives.numbers.compare
    with primitives.recording_errors():
        if one.variate is other.variate and (
            parts := affine_parts(primitives.reader, one.operations, other.operations)
        ):
            common, (_, a, b), (_, c, d) = parts
            if not (sign := compare(a, c)):
                return compare(b, d) < 0
            inner = type(one)(primitives, False, common, one.variate)
            cut, numbers = (d - b) / (a - c), primitives.numbers
            cut = as_exact(numbers).expression(cut) if numbers.exact else cut
            return inner.is_below(cut) == (sign > 0)
        (low, high), (start, end) = (
            value_range(side.operations, *side.variate.interval) for side in (one, other)
        )
    if high > start and end > low:
        Opaque(primitives, TWO_RANDOM).refuse()
    return bool(high <= start)


def _rises(one: Uniform, other: Uniform) -> Options[bool]:
    if any(kind == "pow" for kind, _ in one.operations[1:]):  # 1 / v may have a pole between
        value_range(one.operations, *UNIT_INTERVAL)
    other.crossing(1)
    return [one.crossing(1).rises], one.primitives.walk.one


def _race(one: Uniform, other: Uniform) -> Options[tuple[bool, Weight | None, Weight | None]]:
    """Compare two exponential clocks. The minimum is exponential, with the sum of the rates."""
    mine, theirs = (
        as_exponential_clock(one.primitives.reader, side.operations) for side in (one, other)
    )
    rate_factors = one.variate.rate_factor, other.variate.rate_factor
    if not (mine and theirs and rate_factors[0] and rate_factors[1]):
        Opaque(one.primitives, TWO_RANDOM).refuse()
    (log_scale, my_rate, rises), (their_log_scale, their_rate, their_rises) = mine, theirs
    if (log_scale, rises) != (their_log_scale, their_rises):
        Opaque(one.primitives, TWO_RANDOM).refuse()
    a, b = my_rate * rate_factors[0], their_rate * rate_factors[1]
    outcomes = [(rises, (a + b) / my_rate, None), (not rises, None, (a + b) / their_rate)]
    return outcomes, laws.weighted([a, b])[1]
