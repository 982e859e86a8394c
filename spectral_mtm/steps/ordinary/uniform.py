"""The stand-in for a uniform random float, and for monotone functions of one.

No value is drawn. Arithmetic is recorded, and each comparison is a choice point that narrows the
interval of the underlying `Variate`.
"""

from __future__ import annotations

import dis
import math
import operator
import sys
from collections.abc import Callable
from numbers import Number
from typing import Any, TypeAlias

import numpy as np

from ...arithmetic.base import is_sympy
from ..walk import NotRepeatable, Options
from .arrays import as_drawn
from .monotone import (
    LOG,
    Crossing,
    Operations,
    crossing,
    value_range,
)
from .opaque import Opaque
from .pairs import TWO_RANDOM, is_below_another
from .primitives import PrimitiveDraws
from .variate import UNIT_INTERVAL, Side, Variate
from .whole_parts import integer_bounds, whole_part

Truth: TypeAlias = bool | np.bool_ | np.ndarray
Result: TypeAlias = Opaque | np.ndarray | float

_PLAIN = frozenset({float, int, np.float64, np.int64})
_MAX_EAGER = 1000  # whole parts; more are listed only if they turn out to matter


class Uniform(Opaque):
    """A monotone function of a variate. With `is_numpy`, its comparisons give numpy's booleans."""

    __slots__ = ("is_numpy", "operations", "variate")
    tracked_attributes = ("variate", "operations", "is_numpy")
    origin = "a function of uniform numbers"

    def __init__(
        self,
        primitives: PrimitiveDraws,
        is_numpy: bool = False,
        operations: Operations = (),
        variate: Variate | None = None,
    ) -> None:
        self.primitives, self.is_numpy, self.operations = primitives, is_numpy, operations
        if variate is None:
            primitives.variates.append(variate := Variate(primitives.walk.runs))
        self.variate = variate

    def __float__(self) -> float:
        self.primitives.refuse(
            "the step needs a uniform number as a float, so its outcomes cannot be listed. Leave "
            "out float(), keep the number out of float arrays and compiled code, and use np.log "
            "for a logarithm."
        )

    def broadcast(self, other: object = None) -> Opaque | np.ndarray:
        return Opaque(self.primitives, self.origin).broadcast(other)

    def is_below(self, value: Any) -> bool:
        """Branch on whether this is less than a number, which must not be NaN."""
        operations, variate, walk = self.operations, self.variate, self.primitives.walk
        if variate.run != walk.runs:
            walk.abort(NotRepeatable())
        if type(value) in _PLAIN:
            if not operations and not 0 < value < 1:
                return bool(value > 0)
            if value >= 0 and operations == LOG:
                return True
        if value in (math.inf, -math.inf):
            return bool(value == math.inf)
        if variate.has_raced:
            Opaque(self.primitives, TWO_RANDOM).refuse()
        return variate.split(self.primitives, (operations, value), lambda: self._sides(value))

    def _sides(self, value: object) -> Options[Side]:
        point, rises, rounding = self.crossing(value)
        # A cumulative sum misses its total by a few rounding errors, and that gap is no outcome.
        rounding *= 1 if self.variate.interval is UNIT_INTERVAL else 8
        return self.variate.sides(self.primitives, point, rises, rounding)

    def crossing(self, value: object) -> Crossing:
        for kind, _ in self.operations[1:]:
            if kind in ("log", "pow"):
                value_range(self.operations, *self.variate.interval)  # which refuses a negative
                break
        return crossing(self.primitives.reader, self.operations, value)

    def _compare(self, other: Any, below: bool, equal: bool) -> Truth:
        if type(other) is float and other == other and not self.is_numpy:  # the commonest case
            return self.is_below(other) == below
        if type(other) in _PLAIN or _is_number(other):
            if other != other:
                self._require_plain_comparison()
            truth = other == other and self.is_below(other) == below
            return (
                np.bool_(truth) if self.is_numpy or isinstance(other, np.generic) else bool(truth)
            )
        if isinstance(other, Uniform):
            truth = equal if self.is_same(other) else is_below_another(self, other) == below
            return np.bool_(truth) if self.is_numpy or other.is_numpy else truth
        if isinstance(other, np.ndarray) or self.is_numpy and isinstance(other, list | tuple):
            return each(lambda entry: self._compare(entry, below, equal), other, bool)
        return NotImplemented

    def _require_plain_comparison(self) -> None:
        """Refuse NaN in a sort or search: numpy orders it last among floats, but not objects."""
        frame = sys._getframe()
        while frame.f_back and frame.f_globals["__name__"] == __name__:
            frame = frame.f_back
        if frame.f_code.co_code[frame.f_lasti] != dis.opmap["COMPARE_OP"]:
            self.primitives.refuse(
                "the step sorts or searches random numbers together with NaN, whose place among "
                "them cannot be followed. Leave the NaN out, or write -inf for it."
            )

    def at(self, u: float) -> float:
        """Return the value of the function when the variate equals u."""
        return float(value_range(self.operations, (u, 1 - u), (u, 1 - u))[0])

    def is_same(self, other: Uniform) -> bool:
        return self.variate is other.variate and self.operations == other.operations

    def __lt__(self, other: object) -> Truth:
        return self._compare(other, True, False)

    def __le__(self, other: object) -> Truth:
        return self._compare(other, True, True)

    def __gt__(self, other: object) -> Truth:
        return self._compare(other, False, False)

    def __ge__(self, other: object) -> Truth:
        return self._compare(other, False, True)

    def __eq__(self, other: object) -> Truth:  # type: ignore[override]
        if isinstance(other, np.ndarray):
            return each(self.__eq__, other, bool)
        truth = isinstance(other, Uniform) and self.is_same(other)
        if not truth and isinstance(other, Uniform) and self.variate is other.variate:
            self.refuse()
        return np.bool_(truth) if self.is_numpy else truth

    def __ne__(self, other: object) -> Truth:  # type: ignore[override]
        return (self == other) ^ True

    __hash__ = Opaque.refuse

    def __bool__(self) -> bool:
        return True

    def __floor__(self) -> Any:
        primitives, (low, high) = self.primitives, integer_bounds(self)
        if primitives.forks_always or high - low < _MAX_EAGER:
            return whole_part(self)
        primitives.has_put_off_a_fork = True
        return self.broadcast()

    def __ceil__(self) -> Any:
        return math.floor(self) + 1

    def __int__(self) -> int:
        return (whole := whole_part(self)) + (whole < 0)

    def __trunc__(self) -> Any:
        whole = math.floor(self)
        return whole if isinstance(whole, Opaque) else whole + (whole < 0)

    def __round__(self, digits: int | None = None) -> Any:
        scale = 10 ** (digits or 0)
        whole = math.floor(self.followed_by("mul", scale).followed_by("add", 0.5))
        return whole if digits is None else whole / scale

    def rint(self) -> Result:
        return round(self) * np.float64(1)

    def __floordiv__(self, other: object) -> Result:
        part = self / other
        return math.floor(part) * 1.0 if isinstance(part, Uniform) else self.broadcast(other)

    def __mod__(self, other: Any) -> Result:
        return self - self // other * other

    def __divmod__(self, other: object) -> tuple[Result, Result]:
        return self // other, self % other

    def followed_by(self, kind: str, number: object = None, is_numpy: bool = False) -> Uniform:
        operations = (*self.operations, (kind, number))
        return Uniform(self.primitives, self.is_numpy or is_numpy, operations, self.variate)

    def _apply(self, kind: str, other: Any) -> Result:
        if type(other) is float and 0 < abs(other) < math.inf:  # the commonest case
            operations = (*self.operations, (kind, other))
            return Uniform(self.primitives, self.is_numpy, operations, self.variate)
        if type(other) not in _PLAIN and not _is_number(other):
            if isinstance(other, np.ndarray):
                return each(lambda entry: self._apply(kind, entry), other, object)
            if kind == "add" and isinstance(other, Uniform):
                from .spacings import added

                return added((self,), other)
            if kind == "div" and isinstance(other, Opaque) and not isinstance(other, Uniform):
                return other.__rtruediv__(self)  # type: ignore[attr-defined]
            return self.broadcast() if isinstance(other, Opaque) else NotImplemented
        if type(other) is int and other == (kind != "add"):  # it changes nothing
            return self
        if other != other or other in (math.inf, -math.inf) or (other == 0 and kind != "add"):
            if kind == "pow":
                return 1.0 if other == 0 else self.broadcast()
            sign = 1.0 if kind == "add" or not self.is_below(0) else -1.0
            operate = {"add": operator.add, "mul": operator.mul, "div": operator.truediv}[kind]
            return operate(np.float64(sign) if self.is_numpy else sign, other)
        return self.followed_by(kind, other, isinstance(other, np.generic))

    def __add__(self, other: object) -> Result:
        return self._apply("add", other)

    def __mul__(self, other: object) -> Result:
        return self._apply("mul", other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Result:
        if type(other) in _PLAIN:
            return self._apply("add", -other)
        return operator.neg(operator.add(-self, other))

    def __rsub__(self, other: object) -> Result:
        return -self + other

    def __truediv__(self, other: object) -> Result:
        return self._apply("div", other)

    def __rtruediv__(self, other: object) -> Result:
        return (
            -(-self).followed_by("pow", -1) if self.is_below(0) else self.followed_by("pow", -1)
        ) * other

    def __pow__(self, other: Any) -> Result:
        is_even = type(other) in _PLAIN and other % 2 == 0
        return (abs(self) if is_even else self)._apply("pow", other)

    def __neg__(self) -> Uniform:
        return self.followed_by("mul", -1)

    def __pos__(self) -> Uniform:
        return self

    def __abs__(self) -> Uniform:
        return -self if self.is_below(0) else self

    def item(self) -> Uniform:
        return Uniform(self.primitives, False, self.operations, self.variate)

    def log(self) -> Uniform:
        return self.followed_by("log", None, True)

    def log1p(self) -> Uniform:
        return self.followed_by("add", 1).log()

    def log2(self) -> Uniform:
        return self.log().followed_by("div", math.log(2))

    def log10(self) -> Uniform:
        return self.log().followed_by("div", math.log(10))

    def exp(self) -> Uniform:
        return self.followed_by("exp", None, True)

    def sqrt(self) -> Uniform:
        return self.followed_by("pow", 0.5, True)


def _is_number(value: object) -> bool:
    return isinstance(value, Number | np.bool_) or is_sympy(value)


def each(function: Callable[[object], object], values: object, dtype: type) -> np.ndarray:
    array = np.asarray(values)
    results: np.ndarray = np.fromiter(map(function, array.flat), dtype, array.size).reshape(
        array.shape
    )
    return as_drawn(results)[()]
