"""Symbolic numbers: rational functions of sympy symbols, compared at a point where need be."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cmp_to_key, reduce
from typing import Any

import numpy as np
import sympy
from flint import fmpq
from sympy.polys.polyutils import _sort_gens

from ..errors import NotApplicable, Undecided
from ..size_limits import require
from .base import Array, Numbers, Positions, Scalar, is_sympy
from .conditions import Conditions, unknowns
from .exact import Exact
from .ratio import Ratio, lifted, product, ring
from .rationals import RATIONALS


class Symbols(Exact):
    """A field of rational functions that gains a variable for each symbol that it meets.

    A part that is not rational, such as exp(beta), is a variable too. Where a comparison is open,
    `maximum` and `minimum` give a sympy expression, and what is computed from one is one too.
    """

    kind = "symbols"
    symbolic = True
    operation_cost = 100_000

    def __init__(self, point: dict[Any, Any]) -> None:
        self.variables: list[Any] = []
        self.conditions = Conditions(self, point)
        self._open: list[tuple[Scalar, Scalar]] = []

    @property
    def ring(self) -> Any:
        return ring(len(self.variables))

    def symbols(self) -> list[Any]:
        return sorted(unknowns(*self.variables), key=str)

    def scalar(self, value: Any) -> Scalar:
        if isinstance(value, Ratio):
            return value
        if not is_sympy(value) or value.is_Rational:
            return Ratio(self, self.ring.constant(RATIONALS.scalar(value)), self.ring.constant(1))
        if value.is_Add or value.is_Mul:
            return (sum if value.is_Add else math.prod)(map(self.scalar, value.args))
        base, exponent = value.as_base_exp()
        if exponent.is_Integer and exponent != 1 and base != sympy.E:
            return self.scalar(base) ** int(exponent)
        if (exponent := sympy.expand(exponent)).is_Add:
            return math.prod(self.scalar(base**term) for term in exponent.args)
        times, rest = exponent.as_coeff_Mul(rational=True)
        return self._variable(base ** (rest / times.q)) ** int(times.p)

    def _variable(self, atom: Any) -> Ratio:
        if atom not in self.variables:
            self.variables.append(atom)
            self.conditions.meet(atom, self.ring.gen(len(self.variables) - 1))
        return Ratio(self, self.ring.gen(self.variables.index(atom)), self.ring.constant(1))

    def written(self, polynomial: Any) -> Any:
        """Return a polynomial as an expanded sympy expression."""
        return sympy.Add(
            *(
                sympy.Mul(
                    RATIONALS.expression(coefficient),
                    *(v ** int(n) for v, n in zip(self.variables, powers, strict=False) if n),
                )
                for powers, coefficient in polynomial.terms()
            )
        )

    def expression(self, value: Scalar) -> Any:
        if not isinstance(value, Ratio):
            return RATIONALS.expression(value)
        (above, tops), (below, bottoms) = value.top.factor(), value.bottom.factor()
        factors = [*tops, *((factor, -times) for factor, times in bottoms)]
        signed = [(factor, self._leading_sign(factor), int(times)) for factor, times in factors]
        rest = sympy.Mul(*(self.written(sign * factor) ** times for factor, sign, times in signed))
        constant = RATIONALS.expression(above / below) * math.prod(
            s ** abs(n) for _, s, n in signed
        )
        if rest.is_Add and abs(constant) != 1:  # sympy would multiply the constant in
            return sympy.Mul(constant, rest, evaluate=False)
        return constant * rest

    def _leading_sign(self, polynomial: Any) -> int:
        """Return the sign that sympy's `factor` takes out, whatever order the variables came in."""
        order = [self.variables.index(variable) for variable in _sort_gens(self.variables)]
        terms = lifted(polynomial, self.ring).terms()
        return 1 if max(terms, key=lambda term: [term[0][i] for i in order])[1] > 0 else -1

    def vanishes(self, polynomial: Any) -> bool:
        """Tell zero, also where variables such as sqrt(2) satisfy an equation."""
        if polynomial.is_zero() or all(variable.is_Symbol for variable in self.variables):
            return bool(polynomial.is_zero())
        return len(polynomial) > 1 and sympy.expand(self.written(polynomial)) == 0

    def evaluate(self, polynomial: Any, point: Mapping[Any, Any]) -> Any:
        """Return a polynomial's value as a rational; None if the point lacks a symbol of it."""
        polynomial = lifted(polynomial, self.ring)
        values = [
            variable.xreplace(point) if degree > 0 else sympy.S.Zero
            for variable, degree in zip(self.variables, polynomial.degrees(), strict=False)
        ]
        values = [sympy.sympify(value) for value in values] or [sympy.S.Zero]
        if unknowns(*values):
            return None
        if all(value.is_Rational for value in values):
            return polynomial(*map(RATIONALS.scalar, values))
        value = sympy.expand(self.written(polynomial).xreplace(point)).evalf(30, maxn=2000)
        return RATIONALS.scalar(sympy.Rational(value)) if value.is_comparable else fmpq(0)

    def value_at_point(self, value: Scalar) -> Any:
        value = self.scalar(value)
        top, bottom = (self.evaluate(p, self.conditions.point) for p in (value.top, value.bottom))
        if top is None or bottom is None:
            raise Undecided(f"this needs a number for {value}. {self.conditions.advice()}")
        return top / bottom

    def approximate(self, values: Array) -> Array:
        return RATIONALS.approximate(np.frompyfunc(self.value_at_point, 1, 1)(values))

    def compare(self, a: Scalar, b: Scalar) -> int:
        """Return the sign of a - b, or raise `Undecided`."""
        sign = self.conditions.sign(self.scalar(self.settled(a - b)))
        if sign is None:
            raise self.conditions.undecided(a, b)
        return sign

    def order(self, values: Array) -> Positions:
        key = cmp_to_key(lambda i, j: self.compare(values[j], values[i]))
        return np.array(sorted(range(len(values)), key=key), dtype=int)

    def maximum(self, a: Array, b: Array) -> Array:
        return np.frompyfunc(lambda x, y: self._extreme(x, y, 1), 2, 1)(a, b)

    def minimum(self, a: Array, b: Array) -> Array:
        return np.frompyfunc(lambda x, y: self._extreme(x, y, -1), 2, 1)(a, b)

    def absolute(self, values: Array) -> Array:
        return np.frompyfunc(self._absolute, 1, 1)(values)

    def _absolute(self, value: Scalar) -> Scalar:
        sign = self.conditions.sign(value, use_point=False) if isinstance(value, Ratio) else None
        return sympy.Abs(self.expression(value), evaluate=False) if sign is None else sign * value

    def largest(self, values: Array) -> Scalar:
        """Use no point: a distance is asked for at many n, and its condition would never end."""
        return reduce(lambda a, b: self._extreme(a, b, 1, use_point=False), values)

    def _extreme(self, a: Scalar, b: Scalar, side: int, use_point: bool = True) -> Scalar:
        if not (is_sympy(a) or is_sympy(b)):
            sign = self.conditions.sign(self.scalar(a - b), use_point)
            if sign is not None:
                return self.scalar(a if sign * side >= 0 else b)
            self._open = self._open or [(a, b)]
        extreme = sympy.Max if side > 0 else sympy.Min
        parts = [self.expression(value) for value in (a, b)]
        flat = {x for part in parts for x in (part.args if isinstance(part, extreme) else [part])}
        return extreme(*flat, evaluate=False)

    def settled(self, values: Array) -> Array:
        if any(map(is_sympy, np.asarray(values, dtype=object).flat)):
            raise self.conditions.undecided(*self._open[0])
        return values

    def matmul(self, a: Array, b: Array) -> Array:
        self.afford("a symbolic product of matrices", 0, products=a.size * math.prod(b.shape[1:]))
        return a @ b

    def power(self, values: Array, complements: Array, n: int) -> Array:
        return values**n

    def afford_power(self, fourth: Array, eighth: Array, n: int) -> None:
        require("terms", min(n, 10**300), "a symbolic power of a matrix")

    def characteristic_factors(self, matrix: Array) -> list[tuple[list[Scalar], int]]:
        """Expand det(x - matrix) by fraction-free elimination, and factor it."""
        size, count = len(matrix), len(self.variables)
        self.afford("a symbolic characteristic polynomial", 0, products=size**3)
        space = ring(count + 1)
        rows = []
        for i, row in enumerate(self.array(matrix)):
            parts = [(lifted(v.top, space), lifted(v.bottom, space)) for v in row]
            common = reduce(lambda a, b: product(a, b / a.gcd(b)), (b for _, b in parts))
            rows.append([-product(top, common / bottom) for top, bottom in parts])
            rows[i][i] += common * space.gen(count)
        previous = space.constant(1)
        for i in range(size - 1):  # the pivots hold powers of x, so none is zero
            for row in rows[i + 1 :]:
                for j in range(i + 1, size):
                    row[j] = (product(row[j], rows[i][i]) - product(row[i], rows[i][j])) / previous
            previous = rows[i][i]
        require("terms", len(rows[-1][-1]), "a symbolic characteristic polynomial")
        factors = [(f, times) for f, times in rows[-1][-1].factor()[1] if f.degrees()[count] > 0]
        return [(self._coefficients(factor, count), int(times)) for factor, times in factors]

    def _coefficients(self, polynomial: Any, count: int) -> list[Scalar]:
        by_power: list[dict[Any, Any]] = [{} for _ in range(polynomial.degrees()[count] + 1)]
        for powers, coefficient in polynomial.terms():
            by_power[powers[count]][powers[:count] or (0,)] = coefficient
        one = self.ring.constant(1)
        return [Ratio(self, self.ring.from_dict(terms), one) for terms in by_power[::-1]]

    def for_search(self) -> Numbers:
        raise NotApplicable(
            "a mixing time is a whole number, and has no formula in symbols. Build the chain "
            "with numbers, or solve distance(n) <= eps yourself."
        )
