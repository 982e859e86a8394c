"""Checks the numbers that a user's step passes to its draws, and converts them for the chain."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from ..arithmetic.base import FLOAT, SYMBOLIC, Numbers, Weight, as_exact
from ..errors import InputError, shown
from ..inputs.scalars import Scalar, kind_of, precision, read_number

if TYPE_CHECKING:
    from sympy import Expr

_PLAIN = (int, float, np.float64, np.int64)
# Between these, float64 is safe from overflow and underflow in the product of a few numbers.
_SMALLEST, _LARGEST = 1e-100, 1e100
_MAX_FLOAT_EXPONENT = 200  # exp of anything smaller in size lies in that range
_MAX_LOG = 1e9  # a larger float, as a logarithm, no longer determines a weight to six digits


class NeedsNumbers(Exception):
    """Raised to restart the enumeration in the more general type of number `kind`."""

    def __init__(self, kind: int) -> None:
        self.kind = kind


class NumberReader:
    """Converts a step's numbers. With `decimals`, an exact chain accepts short floats like 0.3.

    `draw_name` is the draw that received the number, as error messages call it.
    """

    tracked_attributes = ()  # see `reachability`

    def __init__(self, numbers: Numbers, decimals: bool = False) -> None:
        self.numbers, self.decimals = numbers, decimals
        self.absolute_error = (
            0.0  # the absolute error in probabilities that come from a cumulative sum
        )
        self.precision = 0.0  # the machine epsilon of the least precise float so far

    def weight(self, given: object, draw_name: str) -> Weight:
        """Return a number that is not negative."""
        if type(given) in _PLAIN and not self.numbers.exact and _SMALLEST < given < _LARGEST:  # type: ignore[operator]
            return float(given)  # type: ignore[arg-type]
        number = self.number(given, draw_name)
        if number and not self.numbers.require_positive(number):
            raise InputError(
                f"a weight given to {draw_name} is {shown(given)}, which is not positive."
            )
        return number

    def number(self, given: object, draw_name: str) -> Weight:
        """Return a finite number of either sign."""
        numbers = self.numbers
        if type(given) in _PLAIN and not numbers.exact and _SMALLEST < abs(given) < _LARGEST:  # type: ignore[arg-type]
            return float(given)  # type: ignore[arg-type]
        try:
            value = read_number(given)
        except ValueError as problem:
            raise InputError(f"a weight given to {draw_name} is {problem}.") from None
        kind = kind_of(value)
        if kind > numbers.level:
            raise NeedsNumbers(kind)
        if kind == FLOAT and not isinstance(value, int):
            if value != value or value in (math.inf, -math.inf):
                raise InputError(f"a weight given to {draw_name} is {value}, which is not finite.")
            if numbers.exact:
                return self._decimal(value, draw_name)
            if type(value) not in _PLAIN:
                self.precision = max(self.precision, precision(np.array([value])))
            value = float(value) if isinstance(value, np.floating) else value
        if kind == FLOAT and value and not _SMALLEST < abs(value) < _LARGEST:  # type: ignore[operator]
            numbers = numbers.widened()
        return numbers.scalar(value)

    def _decimal(self, value: Scalar, draw_name: str) -> Weight:
        """Convert a float for an exact chain if it has too few digits to be a rounded value."""
        if self.decimals and isinstance(value, float | np.floating):
            digits = len(Decimal(str(value)).normalize().as_tuple().digits)
            if digits <= 2 * np.finfo(type(value)).precision // 3:
                return self.numbers.scalar(value)
        if self.decimals:
            alternative = "leave out exact=True and all fractions"
        else:
            alternative = "pass draw.accept the numerator and the denominator separately"
        raise InputError(
            f"the step gave {draw_name} the float {value}, but the chain is exact, and rounding "
            f"would look like broken balance. Use Fraction, or {alternative}."
        )

    def exponential(self, power: Weight) -> Weight:
        """Return exp(power), with an extended exponent if a float would underflow."""
        if self.numbers.exact:
            import sympy

            return self.formula(sympy.exp(as_exact(self.numbers).expression(power)))
        if abs(power) < _MAX_FLOAT_EXPONENT:  # type: ignore[arg-type]
            return math.exp(power)
        if not abs(power) < _MAX_LOG:  # type: ignore[arg-type]
            raise InputError(
                f"the step used the logarithm {float(power):g}, which is too large in size for a "
                "float to determine a probability. For an impossible outcome, write -inf."
            )
        from ..arithmetic.wide_scalars import WideScalar

        return WideScalar.context.exp(power)

    def formula(self, value: Expr) -> Weight:
        """Return a sympy expression as a number of an exact chain."""
        if not (value.is_Rational or self.numbers.symbolic):
            raise NeedsNumbers(SYMBOLIC)
        return self.numbers.scalar(read_number(value))
