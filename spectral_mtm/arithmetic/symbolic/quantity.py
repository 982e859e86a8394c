"""`Quantity`, the number that a claim computes with while it is being proved.

It is a sympy symbol, so that it passes through the library and through sympy's functions. Its
arithmetic is done at once on flint's polynomials. sympy takes a question about a symbol that it
cannot answer for a "no", so each such question is answered here for the whole region, or ends the
run.
"""

from __future__ import annotations

import math
import operator
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import reduce
from numbers import Real
from typing import NoReturn, Protocol

import numpy as np
import sympy
from flint import fmpq_mpoly
from sympy import Expr
from sympy.core.function import DefinedFunction
from sympy.core.relational import _eval_is_ge

from ...errors import InputError
from .ratio import Ratio

_MOST_SHOWN = 40  # terms
_PATCHING = threading.RLock()


class SignedField(Protocol):
    def scalar(self, value: object) -> Ratio: ...
    def polynomial_expression(self, polynomial: fmpq_mpoly) -> Expr: ...
    def strict_sign(self, value: Ratio) -> int: ...
    def quotient(self, top: Ratio, bottom: Ratio) -> Ratio: ...
    def power(self, base: Ratio, exponent: Expr) -> Ratio: ...
    def give_up(self, reason: str) -> NoReturn: ...


def refuse_float(what: str) -> NoReturn:
    raise InputError(
        f"the claim {what}, so it cannot be proved. Keep floats out of it: write Fraction(1, 2) "
        "for 0.5, and sympy.sqrt for math.sqrt."
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Expr) and not getattr(value, "is_Matrix", False)


def _is_complex(value: object) -> bool:
    return isinstance(value, Expr) and not isinstance(value, Quantity) and value.has(sympy.I)


def _is_asked_by_the_claim() -> bool:
    """Return whether the caller's caller is neither sympy nor this package."""
    package = str(sys._getframe(2).f_globals.get("__name__")).partition(".")[0]
    return package not in ("sympy", "spectral_mtm", "collections")


def _arithmetic(
    name: str, operate: Callable[[SignedField, Ratio, Ratio], Ratio]
) -> Callable[[Quantity, object], Expr]:
    def method(self: Quantity, other: object) -> Expr:
        if not _is_number(other):
            return NotImplemented
        if _is_complex(other):  # sympy's functions probe their argument with i
            return getattr(Expr, name)(self, other)
        if isinstance(other, float | np.floating):
            refuse_float(f"computes with the float {other}")
        return Quantity(self.field, operate(self.field, self.ratio, self.field.scalar(other)))

    return method


def _has_sign(*signs: int) -> property:
    return property(lambda self: self.sign_against(0) in signs)


class Quantity(sympy.Dummy):
    _op_priority = 11.0  # above that of sympy's numbers, which then leave their operators to us
    field: SignedField
    ratio: Ratio

    def __new__(cls, field: SignedField, ratio: Ratio) -> Quantity:
        quantity = super().__new__(cls, "q", real=True)
        quantity.field, quantity.ratio = field, ratio
        return quantity

    __add__ = __radd__ = _arithmetic("__add__", lambda _, a, b: a + b)
    __mul__ = __rmul__ = _arithmetic("__mul__", lambda _, a, b: a * b)
    __sub__ = _arithmetic("__sub__", lambda _, a, b: a - b)
    __rsub__ = _arithmetic("__rsub__", lambda _, a, b: b - a)
    __truediv__ = _arithmetic("__truediv__", lambda field, a, b: field.quotient(a, b))
    __rtruediv__ = _arithmetic("__rtruediv__", lambda field, a, b: field.quotient(b, a))
    is_positive, is_zero, is_negative = _has_sign(1), _has_sign(0), _has_sign(-1)
    is_nonnegative, is_nonzero, is_nonpositive = _has_sign(1, 0), _has_sign(1, -1), _has_sign(0, -1)
    is_extended_positive, is_extended_nonnegative = is_positive, is_nonnegative
    is_extended_negative, is_extended_nonpositive = is_negative, is_nonpositive
    is_extended_nonzero = is_nonzero

    def __pow__(self, exponent: object) -> Expr:
        return self._eval_power(sympy.sympify(exponent)) if _is_number(exponent) else NotImplemented

    def _eval_power(self, exponent: Expr) -> Quantity:
        if exponent.is_Float:
            refuse_float(f"computes with the float {exponent}")
        return Quantity(self.field, self.field.power(self.ratio, exponent))

    def __neg__(self) -> Quantity:
        return Quantity(self.field, -self.ratio)

    def _eval_Abs(self) -> Quantity:
        return self if self.sign_against(0) >= 0 else -self

    def _whole_part(self, *_: object) -> NoReturn:
        self.field.give_up("it takes the whole part of a value.")

    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __divmod__ = __rdivmod__ = _whole_part
    __int__ = __round__ = __floor__ = __ceil__ = __trunc__ = _eval_Mod = _whole_part

    def plain(self) -> Expr:
        """Return a constant as sympy's rational, and anything else as it is."""
        top, bottom = self.ratio.top, self.ratio.bottom
        is_constant = top.is_constant() and bottom.is_one()
        return self.field.polynomial_expression(top) if is_constant else self

    def sign_against(self, other: object) -> int:
        if not isinstance(other, Quantity) and other in (math.inf, -math.inf):
            return -1 if other == math.inf else 1
        exact = sympy.Rational(other) if isinstance(other, float | sympy.Float) else other
        return self.field.strict_sign(self.ratio - self.field.scalar(exact))

    def _equals(self, other: object, is_for_the_claim: bool) -> bool:
        if isinstance(other, Quantity) and other.field is not self.field:
            return False  # sympy's cache has kept it from another region
        # Libraries also compare with such things as e and i, to see what they were given.
        is_plain = isinstance(other, Real | Quantity)
        return (is_plain or is_for_the_claim) and not self.sign_against(other)

    def __eq__(self, other: object) -> bool:
        if not _is_number(other):
            return NotImplemented
        return self is other or self._equals(other, _is_asked_by_the_claim())

    def __ne__(self, other: object) -> bool:
        if not _is_number(other):
            return NotImplemented
        return self is not other and not self._equals(other, _is_asked_by_the_claim())

    def __hash__(self) -> int:
        if _is_asked_by_the_claim():
            self.field.give_up("it puts a value in a set or a dict, where a tie cannot be seen.")
        if "_hash" not in vars(self):
            plain = self.plain()
            self._hash = hash((id(self.field), self.ratio) if plain is self else plain)
        return self._hash

    def __bool__(self) -> bool:
        return bool(self.sign_against(0))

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


def _evaluated(expression: Expr) -> Expr:
    """Return a sum or product that sympy has put together as one `Quantity`."""
    if not (expression.is_Add or expression.is_Mul) or _is_complex(expression):
        return expression
    terms = sorted(expression.args, key=lambda term: not isinstance(term, Quantity))
    if not isinstance(terms[0], Quantity):
        return expression
    return reduce(operator.add if expression.is_Add else operator.mul, terms)


@contextmanager
def sympy_by_value(field: SignedField) -> Iterator[None]:
    """Have sympy's `==` compare values and not forms, and its functions evaluate or give up."""
    apply = vars(DefinedFunction)["__new__"]

    def applied(kind: type, *arguments: object, **options: object) -> Expr:
        plain = (a.plain() if isinstance(a, Quantity) else a for a in arguments)
        result = apply(kind, *plain, **options)
        if isinstance(result, sympy.Function) and result.has(Quantity):
            field.give_up(f"it uses {result.func.__name__}, which is no rational function.")
        return result

    def patched(real: Callable[[Expr, object], bool], is_equal: bool) -> Callable[..., bool]:
        def method(self: Expr, other: object) -> bool:
            if isinstance(other, Quantity) and self.is_Rational:
                return NotImplemented
            is_for_the_claim = _is_asked_by_the_claim() and _is_number(other)
            if is_for_the_claim and (self.has(Quantity) or sympy.sympify(other).has(Quantity)):
                difference = field.scalar(self) - field.scalar(other)
                return (field.strict_sign(difference) == 0) == is_equal
            return real(self, other)

        return method

    with _PATCHING, ExitStack() as stack:
        stack.callback(setattr, DefinedFunction, "__new__", apply)
        DefinedFunction.__new__ = staticmethod(applied)
        for kind in (Expr, sympy.Rational, sympy.Integer):
            for name in ("__eq__", "__ne__"):
                if name in vars(kind):
                    stack.callback(setattr, kind, name, vars(kind)[name])
                else:
                    stack.callback(delattr, kind, name)
                setattr(kind, name, patched(getattr(kind, name), name == "__eq__"))
        yield


# This is how sympy is taught an order. The special pairs go first, or it warns of an ambiguity.
for _other in (Quantity, sympy.AccumBounds, Expr):
    _eval_is_ge.add((Quantity, _other), _is_at_least)
    _eval_is_ge.add((_other, Quantity), _is_at_least)
sympy.Basic._constructor_postprocessor_mapping[Quantity] = {
    "Add": [_evaluated],
    "Mul": [_evaluated],
}
