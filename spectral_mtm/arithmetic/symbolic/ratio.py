"""Ratios of polynomials in lowest terms, held by python-flint."""

from __future__ import annotations

import copyreg
from collections.abc import Callable
from copy import deepcopy
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ...size_limits import require

if TYPE_CHECKING:
    from sympy import Expr

_Result = TypeVar("_Result")
ADVICE = "Use fewer symbols, fewer states or a smaller k."


class Field(Protocol):
    """What a ratio needs to know of the variables that it is written in."""

    @property
    def ring(self) -> fmpq_mpoly_ctx: ...
    def scalar(self, value: int | fmpq) -> Ratio: ...
    def vanishes(self, polynomial: fmpq_mpoly) -> bool: ...
    def value_at_point(self, value: Ratio) -> fmpq: ...
    def expression(self, value: Ratio) -> Expr: ...


@cache
def ring(variables: int) -> fmpq_mpoly_ctx:
    """Return the polynomials in this many variables."""
    return fmpq_mpoly_ctx.get(("x", max(variables, 1)), "lex")


def lifted(polynomial: fmpq_mpoly, context: fmpq_mpoly_ctx) -> fmpq_mpoly:
    """Return a polynomial in a ring that may have gained variables since it was made."""
    return polynomial if polynomial.context() is context else polynomial.project_to_context(context)


def product(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    """Return a product of polynomials, unless its size would pass the limits."""
    if len(a) * len(b) < 1000:
        return a * b
    require("work", 1000 * len(a) * len(b), "this symbolic result", ADVICE)
    result = a * b
    require("terms", len(result), "this symbolic result", ADVICE)
    return result


def _binary(method: Callable[..., _Result]) -> Callable[[Ratio, object], _Result]:
    """Hand a method both operands as polynomials a/b and c/d of one ring."""

    def operator(self: Ratio, other: object) -> _Result:
        if type(other) is not Ratio:
            if not isinstance(other, int | fmpq | Fraction | np.integer):
                return NotImplemented
            other = self.field.scalar(other)
        parts, context = (self.top, self.bottom, other.top, other.bottom), self.field.ring
        if self.top.context() is not context or other.top.context() is not context:
            return method(self, *(lifted(part, context) for part in parts))
        return method(self, *parts)

    return operator


class Ratio:
    """A rational function of its field's variables."""

    def __init__(self, field: Field, top: fmpq_mpoly, bottom: fmpq_mpoly) -> None:
        if (lead := bottom.leading_coefficient()) != 1:
            top, bottom = top / lead, bottom / lead
        self.field, self.top, self.bottom = field, top, bottom

    def _sum(self, a: fmpq_mpoly, b: fmpq_mpoly, c: fmpq_mpoly, d: fmpq_mpoly) -> Ratio:
        if a.is_zero() or c.is_zero():
            return Ratio(self.field, *((c, d) if a.is_zero() else (a, b)))
        shared = b.gcd(d)
        b, d = b / shared, d / shared
        top = product(a, d) + product(c, b)
        if top.is_zero():
            return Ratio(self.field, top, top + 1)
        common = top.gcd(shared)
        return Ratio(self.field, top / common, product(product(b, d), shared / common))

    def _product(self, a: fmpq_mpoly, b: fmpq_mpoly, c: fmpq_mpoly, d: fmpq_mpoly) -> Ratio:
        if d.is_zero() or b.is_zero():
            raise ZeroDivisionError("division by a symbolic zero")
        left, right = a.gcd(d), c.gcd(b)
        return Ratio(self.field, product(a / left, c / right), product(b / right, d / left))

    __add__ = __radd__ = _binary(_sum)
    __sub__ = _binary(lambda self, a, b, c, d: self._sum(a, b, -c, d))
    __rsub__ = _binary(lambda self, a, b, c, d: self._sum(-a, b, c, d))
    __mul__ = __rmul__ = _binary(_product)
    __truediv__ = _binary(lambda self, a, b, c, d: self._product(a, b, d, c))
    __rtruediv__ = _binary(lambda self, a, b, c, d: self._product(b, a, c, d))
    __eq__ = _binary(lambda self, a, b, c, d: a == c and b == d)

    def _unordered(self, other: object) -> bool:
        return NotImplemented  # the order may depend on the symbols; see `Symbols.compare`

    __lt__ = __le__ = __gt__ = __ge__ = _unordered

    def __deepcopy__(self, memo: dict[int, object]) -> Ratio:
        return Ratio(deepcopy(self.field, memo), self.top, self.bottom)  # which never change

    def __neg__(self) -> Ratio:
        return Ratio(self.field, -self.top, self.bottom)

    def __pow__(self, n: int) -> Ratio:
        if n < 0:
            return (1 / self) ** -n
        if self.top.is_zero() or self == 1:
            return self if n else self.field.scalar(1)
        require("terms", n, "a symbolic power", ADVICE)
        top = bottom = self.top**0
        for bit in bin(n)[2:]:
            top, bottom = product(top, top), product(bottom, bottom)
            if bit == "1":
                top, bottom = product(top, self.top), product(bottom, self.bottom)
        return Ratio(self.field, top, bottom)

    def __bool__(self) -> bool:
        return not self.field.vanishes(self.top)

    def __hash__(self) -> int:
        probe = [fmpq(101 + 37 * i * i) for i in range(self.top.context().nvars())]
        return hash((self.top(*probe).p, self.bottom(*probe).p))

    def __float__(self) -> float:
        return float(self.field.value_at_point(self))

    def _sympy_(self) -> Expr:
        return self.field.expression(self)

    def __repr__(self) -> str:
        return str(self._sympy_())


def _polynomial(variables: int, terms: dict[tuple[int, ...], fmpq]) -> fmpq_mpoly:
    return ring(variables).from_dict(terms)


copyreg.pickle(fmpq_mpoly, lambda p: (_polynomial, (p.context().nvars(), p.to_dict())))
