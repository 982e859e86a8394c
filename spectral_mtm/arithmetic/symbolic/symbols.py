"""Symbols as `Numbers`: rational functions of sympy symbols, compared at a point if need be."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cmp_to_key, reduce

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly
from sympy import Expr

from ...errors import NotApplicable, TooLarge, Undecided
from ...size_limits import require
from ..base import (
    SYMBOLIC,
    Answer,
    Array,
    Inequality,
    Numbers,
    Numeric,
    Positions,
    Same,
    Scalar,
    Weight,
    is_sympy,
)
from ..exact import Exact
from ..rationals import RATIONALS
from ..results import Value
from ..wide import Wide
from .characteristic import characteristic_factors
from .conditions import Conditions
from .field import FunctionField
from .ratio import ADVICE, Ratio, ring
from .region_field import PROVING, RegionField

_TIMED_SECONDS = 1  # a shorter time says little


class Symbols(Exact):
    """Rational functions of sympy symbols.

    Where nothing decides a comparison, `maximum` and `minimum` give a sympy expression, and
    whatever is computed from one is a sympy expression too.
    """

    kind, level = "symbols", SYMBOLIC
    symbolic = True
    operation_cost, step_cost = 100_000, 50

    def __init__(self, point: dict[Expr, Expr], sources: Sequence[Numbers] = ()) -> None:
        """`sources` are the numbers of a chain's parts, whose conditions are its own too."""
        self.point, self.field, self.sources = point, FunctionField(point), sources
        self.conditions = Conditions(self.field)
        if region := PROVING.get():
            self.point, self.field, self.conditions = {}, region, region.conditions
        self._undecided: list[tuple[Scalar, Scalar]] = []

    @property
    def is_irrational(self) -> bool:
        return not self.field.symbols()

    def scalar(self, value: Scalar | Expr) -> Ratio:
        return self.field.scalar(value)

    def expression(self, value: Scalar) -> Expr:
        return self.field.expression(value)

    def approximate(self, values: Numeric) -> Wide:
        return RATIONALS.approximate(np.frompyfunc(self.field.value_at_point, 1, 1)(values))

    def _complex(self, value: Value) -> complex:
        if is_sympy(value) and not value.is_number:
            value = sympy.sympify(value.xreplace(self.field.point))
            if not value.is_number:
                raise Undecided(f"this needs numbers. {self.field.advice()}")
        return super()._complex(value)

    def compare(self, a: Scalar, b: Scalar) -> int:
        """Return the sign of a - b, or raise `Undecided`."""
        sign = self.conditions.sign(self.scalar(self.require_decided(a - b)))
        if sign is None:
            raise self.conditions.undecided(a, b)
        return sign

    def order(self, values: Array) -> Positions:
        def compare(i: int, j: int) -> int:
            return self.compare(values[j], values[i])

        return np.array(sorted(range(len(values)), key=cmp_to_key(compare)), dtype=int)

    def manner(self, tolerance: float) -> str:
        return "by exact simplification to zero"

    def at_least(self, a: Scalar, b: Scalar, tolerance: float) -> Inequality:
        conditions = self.conditions
        with conditions.unrecorded():
            if is_sympy(a) or is_sympy(b):
                holds = conditions.exceeds(self.expression(a), self.expression(b))
                return Inequality(holds, point=self.point)
            difference = self.scalar(a - b)
            sign = conditions.sign(difference, use_point=False)
            expression = self.expression(difference)
            if sign is not None:
                return Inequality(sign >= 0, region=conditions.simplified(), difference=expression)
            if not self.field.decides(expression):
                raise conditions.undecided(a, b)
            return Inequality(bool(self.field.value_at_point(difference) >= 0), point=self.point)

    def order_unless_symbolic(self, values: Array) -> Positions:
        return np.argsort(~self.nonzero(values), kind="stable")

    def greatest(self, values: Array) -> Scalar:
        return reduce(self.maximum, values)

    def min_with_one(self, ratio: Weight) -> Weight:
        return self._extreme(ratio, self.scalar(1), -1)

    def maximum(self, a: Numeric, b: Numeric) -> Numeric:
        return _elementwise(lambda x, y: self._extreme(x, y, 1), a, b)

    def minimum(self, a: Numeric, b: Numeric) -> Numeric:
        return _elementwise(lambda x, y: self._extreme(x, y, -1), a, b)

    def absolute(self, values: Array) -> Array:
        return np.asarray(_elementwise(self._absolute, values))

    def _absolute(self, value: Scalar) -> Scalar:
        sign = self.conditions.sign(value, use_point=False) if isinstance(value, Ratio) else None
        return sympy.Abs(self.expression(value), evaluate=False) if sign is None else sign * value

    def largest(self, values: Array) -> Scalar:
        """Do not compare at the point, or each distance that is asked for would add a condition."""
        return reduce(lambda a, b: self._extreme(a, b, 1, use_point=False), values)

    def _extreme(self, a: Scalar, b: Scalar, side: int, use_point: bool = True) -> Weight:
        if not (is_sympy(a) or is_sympy(b)):
            sign = self.conditions.sign(self.scalar(a - b), use_point)
            if sign is not None:
                return self.scalar(a if sign * side >= 0 else b)
            self._undecided = self._undecided or [(a, b)]
        extreme = sympy.Max if side > 0 else sympy.Min
        parts = [self.expression(value) for value in (a, b)]
        flat = {x for part in parts for x in (part.args if isinstance(part, extreme) else [part])}
        return extreme(*flat, evaluate=False)

    def require_positive(self, value: Scalar, strict: bool = True) -> bool:
        return self.conditions.require_positive(self.scalar(value), strict)

    def condition(self, questions: Iterable[Callable[[], object]]) -> Expr:
        for question in questions:
            with suppress(Undecided, NotApplicable, TooLarge):
                question()
        return self.conditions.simplified(self._frozen_conditions()[1:])

    def _frozen_conditions(self) -> list[Conditions]:
        """Return these numbers' conditions and then those of their sources, and freeze them."""
        self.conditions.freeze()
        sources = (part for part in self.sources if isinstance(part, Symbols))
        return [self.conditions, *(c for part in sources for c in part._frozen_conditions())]

    def discrete(self, answer: Answer) -> Answer:
        if isinstance(self.field, RegionField) and isinstance(answer, dict):
            self.field.give_up("it uses spectrum(), whose keys hide a tie. Use eigenvalues().")
        self.conditions.settle_zeros()
        return answer

    def require_decided(self, values: Same) -> Same:
        if any(map(is_sympy, np.asarray(values, dtype=object).flat)):
            raise self.conditions.undecided(*self._undecided[0])
        return values

    def matmul(self, a: Array, b: Array) -> Array:
        """How fast formulas grow cannot be foreseen, so the rows so far say what the rest take."""
        what = "a symbolic product of matrices"
        self.check_limits(what, 0, products=a.size * math.prod(b.shape[1:]))
        if a.ndim == 1 or not len(a):
            return a @ b
        rows, began = [], time.process_time()
        for done in range(1, len(a) + 1):
            rows.append(a[done - 1 : done] @ b)
            if (seconds := time.process_time() - began) > _TIMED_SECONDS and done < len(a):
                require("work", 1e9 * seconds * len(a) / done, what, ADVICE)
        return np.concatenate(rows)

    def power(self, values: Numeric, complements: Numeric, n: int) -> Numeric:
        return values**n

    def check_power_limits(self, fourth: Array, eighth: Array, n: int) -> None:
        require("terms", min(n, 10**300), "a symbolic power of a matrix")

    def characteristic_factors(self, matrix: Array) -> list[tuple[list[Weight], int]]:
        size, count = len(matrix), len(self.field.variables)
        self.check_limits("a symbolic characteristic polynomial", size**2)
        factors = characteristic_factors(
            [list(map(self.scalar, row)) for row in matrix], ring(count + 1)
        )
        return [
            (self._coefficients(f, count), times) for f, times in factors if f.degrees()[count] > 0
        ]

    def _coefficients(self, polynomial: fmpq_mpoly, count: int) -> list[Weight]:
        by_power: list[dict[tuple[int, ...], fmpq]] = [
            {} for _ in range(polynomial.degrees()[count] + 1)
        ]
        for powers, coefficient in polynomial.terms():
            by_power[powers[count]][powers[:count] or (0,)] = coefficient
        one = self.field.ring.constant(1)
        return [
            Ratio(self.field, self.field.ring.from_dict(terms), one) for terms in by_power[::-1]
        ]

    def for_bisection(self) -> Numbers:
        raise NotApplicable(
            "a mixing time is a whole number, and has no formula in symbols. Build the chain "
            "with numbers, or solve distance(n) <= eps yourself."
        )


def _elementwise(function: Callable[..., Scalar], *arrays: Numeric) -> Numeric:
    with np.errstate(all="ignore"):  # flint's root finder sets flags that numpy would report
        return np.frompyfunc(function, len(arrays), 1)(*arrays)
