"""`Quantity`, the number that a claim computes with while it is being proved.

It is a sympy symbol, so that it passes through the library and through sympy's functions. Its
arithmetic is done at once on flint's polynomials, and a comparison gives the answer that holds
throughout the region.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from numbers import Real
from typing import NoReturn, Protocol

import numpy as np
import sympy
from flint import fmpq_mpoly
from sympy import Expr
from sympy.core.relational import _eval_is_ge

from ...errors import InputError
from .ratio import Ratio

_MOST_SHOWN = 40  # terms


class SignedField(Protocol):
    def scalar(self, value: object) -> Ratio: ...
    def polynomial_expression(self, polynomial: fmpq_mpoly) -> Expr: ...
    def strict_sign(self, value: Ratio) -> int: ...


def refuse_float(what: str) -> NoReturn:
    raise InputError(
        f"the claim {what}, so it cannot be proved. Keep floats out of it: write Fraction(1, 2) "
        "for 0.5, and sympy.sqrt for math.sqrt."
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Expr) and not getattr(value, "is_Matrix", False)


def _is_asked_by_sympy() -> bool:
    """sympy tests symbols for identity in its caches, which must not split a region."""
    return str(sys._getframe(2).f_globals.get("__name__")).startswith("sympy.")


def _arithmetic(operate: Callable[[Ratio, Ratio], Ratio]) -> Callable[[Quantity, object], Quantity]:
    def method(self: Quantity, other: object) -> Quantity:
        if not _is_number(other):
            return NotImplemented
        if isinstance(other, float | np.floating):
            refuse_float(f"computes with the float {other}")
        return Quantity(self.field, operate(self.ratio, self.field.scalar(other)))

    return method


def _divide(top: Ratio, bottom: Ratio) -> Ratio:
    if not bottom.field.strict_sign(bottom):  # type: ignore[attr-defined]
        raise ZeroDivisionError
    return top / bottom


class Quantity(sympy.Dummy):
    _op_priority = 11.0  # above that of sympy's numbers, which then leave their operators to us
    field: SignedField
    ratio: Ratio

    def __new__(cls, field: SignedField, ratio: Ratio) -> Quantity:
        quantity = super().__new__(cls, "q", real=True)
        quantity.field, quantity.ratio = field, ratio
        return quantity

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(lambda a, b: b - a)
    __truediv__, __rtruediv__ = _arithmetic(_divide), _arithmetic(lambda a, b: _divide(b, a))

    def __pow__(self, exponent: object) -> Expr:
        if isinstance(exponent, float | np.floating):
            refuse_float(f"computes with the float {exponent}")
        if not isinstance(exponent, int | np.integer | sympy.Integer):
            return sympy.Pow(self, exponent) if _is_number(exponent) else NotImplemented
        power = Quantity(self.field, self.ratio ** abs(int(exponent)))
        return power if exponent >= 0 else 1 / power

    def as_coefficient(self, factor: Expr) -> None:
        """sympy's functions ask whether their argument is a multiple of i or π, by dividing."""

    def __neg__(self) -> Quantity:
        return Quantity(self.field, -self.ratio)

    def _eval_Abs(self) -> Quantity:
        return self if self.sign_against(0) >= 0 else -self

    def sign_against(self, other: object) -> int:
        if not isinstance(other, Quantity) and other in (math.inf, -math.inf):
            return -1 if other == math.inf else 1
        exact = sympy.Rational(other) if isinstance(other, float | sympy.Float) else other
        return self.field.strict_sign(self.ratio - self.field.scalar(exact))

    def __eq__(self, other: object) -> bool:
        if self is other or _is_asked_by_sympy():
            return self is other
        return not self.sign_against(other) if _is_number(other) else NotImplemented

    def __ne__(self, other: object) -> bool:
        if self is other or _is_asked_by_sympy():
            return self is not other
        return bool(self.sign_against(other)) if _is_number(other) else NotImplemented

    def __hash__(self) -> int:
        return id(self.field)  # all collide, so that a set asks which are equal

    def __bool__(self) -> bool:
        return _is_asked_by_sympy() or bool(self.sign_against(0))

    def __float__(self) -> NoReturn:
        refuse_float("turns a value into a float")

    def __deepcopy__(self, _: object) -> Quantity:
        return self

    def _sympystr(self, _: object) -> str:
        if len(self.ratio.top) + len(self.ratio.bottom) > _MOST_SHOWN:
            return "(a long formula)"
        top, bottom = map(self.field.polynomial_expression, (self.ratio.top, self.ratio.bottom))
        return f"({top / bottom})"


def _is_at_least(lhs: Expr, rhs: Expr) -> bool:
    return lhs.sign_against(rhs) >= 0 if isinstance(lhs, Quantity) else rhs.sign_against(lhs) <= 0


# This is how sympy is taught an order. The special pairs go first, or it warns of an ambiguity.
for _other in (Quantity, sympy.AccumBounds, Expr):
    _eval_is_ge.add((Quantity, _other), _is_at_least)
    _eval_is_ge.add((_other, Quantity), _is_at_least)
