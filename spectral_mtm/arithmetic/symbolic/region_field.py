"""The rational functions on one region of a proof, whose signs are decided for the whole region.

The variables are positive, so a polynomial whose coefficients have one sign has that sign. Any
other polynomial ends the run of the claim with `MixedSign`, and the prover then splits the region.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NoReturn, Self, TypeAlias

import sympy
from flint import fmpq_mpoly
from sympy import Expr

from ...errors import Undecided, brief
from ..base import Scalar
from .conditions import Conditions
from .field import FunctionField
from .quantity import Quantity, refuse_float, sympy_by_value
from .ratio import Ratio, lifted, ring
from .regions import evident_sign

# A product of powers whose sign is evident: each base has coefficients of one sign, or is squared.
Product: TypeAlias = list[tuple[fmpq_mpoly, int]]
PROVING: ContextVar[RegionField | None] = ContextVar("proving", default=None)


class MixedSign(BaseException):
    """Raised with the irreducible polynomials whose signs are needed, and are not evident."""


class RegionField(FunctionField):
    """`products` holds each value whose sign was used, and `stop` what ended the run early."""

    def __init__(self, variables: Sequence[Expr]) -> None:
        super().__init__({})
        self.variables, self.count = list(variables), len(variables)
        self.conditions = RegionConditions(self)
        self.products: list[Product] = []
        self.radicands: dict[int, Ratio] = {}  # of the variables that are square roots
        self.taken_as_nonzero: list[Ratio] = []  # which may vanish somewhere in the region
        self.stop: BaseException | None = None

    def __deepcopy__(self, _: object) -> Self:
        return self

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Let every symbolic chain compute here. What ends the run cannot be caught for good."""
        token = PROVING.set(self)
        try:
            with sympy_by_value(self):
                yield
        finally:
            PROVING.reset(token)
            if self.stop:
                raise self.stop

    def _end(self, problem: BaseException) -> NoReturn:
        self.stop = self.stop or problem
        raise problem

    def give_up(self, reason: str) -> NoReturn:
        self._end(Undecided(reason))

    def quotient(self, top: Ratio, bottom: Ratio) -> Ratio:
        if not self.strict_sign(bottom):
            raise ZeroDivisionError
        return top / bottom

    def power(self, base: Ratio, exponent: Expr) -> Ratio:
        """Return a whole or half power. A square root becomes a further variable."""
        if not (exponent.is_Rational and exponent.q <= 2):
            self.give_up(f"it raises a value to the power {brief(exponent)}.")
        if exponent.q == 2:
            if self.sign(base) < 0:
                self.give_up("it takes the square root of a negative number.")
            base = self._square_root(base) if not base.top.is_zero() else base
        power = base ** abs(int(exponent.p))
        return power if exponent >= 0 else self.quotient(self.scalar(1), power)

    def _square_root(self, value: Ratio) -> Ratio:
        known = (i for i, other in self.radicands.items() if other == value)
        if (i := next(known, None)) is None:
            self.radicands[i := len(self.variables)] = value
            self.variables.append(sympy.Dummy("root", nonnegative=True))
        return Ratio(self, self.ring.gen(i), self.ring.constant(1))

    def scalar(self, value: Scalar | Expr) -> Ratio:
        if isinstance(value, Quantity):
            if value.field is not self:
                self.give_up("the claim keeps a value from one call to the next.")
            return value.ratio
        if isinstance(value, sympy.Float):
            refuse_float(f"computes with the float {value}")
        if isinstance(value, sympy.Pow) and value.exp.is_Rational:
            return self.power(self.scalar(value.base), value.exp)
        return super().scalar(value)

    def expression(self, value: Scalar) -> Expr:
        return Quantity(self, self.scalar(value))

    def plain_expression(self, value: Ratio) -> Expr:
        return super().expression(value)

    def vanishes(self, polynomial: fmpq_mpoly) -> bool:
        value = Ratio(self, polynomial, polynomial**0)
        if self._roots_in(polynomial):
            return not self.sign(value)
        if not polynomial.is_zero():
            self.taken_as_nonzero.append(value)
        return bool(polynomial.is_zero())

    def strict_sign(self, value: Ratio) -> int:
        return self.sign(value, strict=True)

    def sign(self, value: Ratio, strict: bool = False) -> int:
        """Return the sign throughout the region. Unless `strict`, ±1 does not rule out a zero."""
        try:
            return self._sign(value, strict)
        except (MixedSign, Undecided) as problem:
            self._end(problem)

    def _sign(self, value: Ratio, strict: bool) -> int:
        if value.top.is_zero():
            return 0
        sign, mixed = 1, []
        product: Product = []
        for factor, power in (*self._factors(value.top, 1), *self._factors(value.bottom, -1)):
            has_roots = self._roots_in(factor)  # which gives up on a part that may not be real
            if not strict and power > 0 and power % 2 == 0:
                side: int | None = 1
            elif has_roots:
                side = self._sign_with_root(factor, strict or power < 0)
            else:
                side = evident_sign(factor)
            if side is None:
                mixed.append(self._in_own_variables(factor))
            elif side == 0 and power < 0:
                raise ZeroDivisionError
            else:
                sign *= side ** abs(power)
                product.append((factor, power))
        if mixed and sign:
            raise MixedSign(*mixed)
        if not any(self._other_variables(factor) for factor, _ in product):
            self.products.append([(self._in_own_variables(f), power) for f, power in product])
        return sign

    def _factors(self, polynomial: fmpq_mpoly, power: int) -> Product:
        if evident_sign(polynomial) and not self._other_variables(polynomial):
            return [(polynomial, power)]
        constant, factors = polynomial.factor()
        unit = polynomial.context().constant(constant)
        return [(unit, power), *((factor, power * int(times)) for factor, times in factors)]

    def _other_variables(self, polynomial: fmpq_mpoly) -> list[int]:
        return [i for i, n in enumerate(polynomial.degrees()) if i >= self.count and n > 0]

    def _roots_in(self, polynomial: fmpq_mpoly) -> list[int]:
        """Return the square roots among the variables. Any other part must be positive."""
        roots = []
        for i in self._other_variables(polynomial):
            atom = self.variables[i]
            if i in self.radicands:
                roots.append(i)
            elif not atom.is_positive:
                is_root = atom.func.__name__ == "Root"
                what = "a root of a polynomial above degree 2" if is_root else brief(atom)
                self.give_up(f"it needs the sign of an expression in {what}.")
        return roots

    def _in_own_variables(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        if others := self._other_variables(polynomial):
            atom = brief(self.variables[others[0]])
            raise Undecided(f"it needs the sign of an expression in {atom}.")
        return lifted(polynomial, ring(self.count))

    def _sign_with_root(self, polynomial: fmpq_mpoly, strict: bool) -> int:
        """Return the sign of a + b √d, from those of a, b and a² - b² d."""
        i = self._roots_in(polynomial)[-1]  # which is inside no other
        d = self.radicands[i]
        radicand = self._sign(d, strict)
        parts, factorial = [self.scalar(0), self.scalar(0)], 1
        for power in range(int(polynomial.degrees()[i]) + 1):
            term = Ratio(self, polynomial.subs({i: 0}) / factorial, polynomial**0)
            parts[power % 2] += term * d ** (power // 2)
            polynomial, factorial = polynomial.derivative(i), factorial * (power + 1)
        a, b = parts
        if not (side := radicand and self._sign(b, strict)):
            return self._sign(a, strict)
        with suppress(MixedSign):
            if self._sign(a, strict) != -side:
                return side
        if (balance := self._sign(a * a - b * b * d, strict)) < 0:
            return side
        own = self._sign(a, strict)
        return own if balance or own == side else 0


class RegionConditions(Conditions):
    """Answers a chain's comparisons. Its results are continuous, so a weak sign is enough."""

    field: RegionField

    def __deepcopy__(self, _: object) -> Self:
        return self

    def sign(self, value: Ratio, use_point: bool = True) -> int:
        return self.field.sign(value)

    def require_positive(self, value: Ratio, strict: bool = True) -> bool:
        return self.field.sign(value, strict) >= strict

    def exceeds(self, a: Expr, b: Expr) -> bool:
        return self.field.sign(self.field.scalar(a) - self.field.scalar(b)) >= 0

    def settle_zeros(self) -> None:
        while self.field.taken_as_nonzero:
            self.field.strict_sign(self.field.taken_as_nonzero.pop())
