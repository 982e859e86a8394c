"""The signs of symbolic expressions, and the conditions under which those signs hold.

A sign is proved from what is already known, if `positivity.py` can. Otherwise it is read at the
point that the user gave with `at=`, and recorded as a condition on the results.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_poly
from sympy import Expr

from ...errors import Undecided
from .field import FunctionField, unknowns
from .intervals import multivariate
from .positivity import SignCondition, proved_sign
from .ratio import Ratio, lifted


class Conditions:
    """The comparisons that the field's point has decided, which later results depend on."""

    def __init__(self, field: FunctionField) -> None:
        self.field, self.point = field, field.point
        self.facts: list[SignCondition] = []
        self.others: list[Expr] = []  # sympy relations that are not polynomial
        self.frozen_count: int | None = None  # how many facts `Chain.conditions` has returned

    def sign(self, value: Ratio, use_point: bool = True) -> int | None:
        """Return the sign, where ±1 does not rule out a zero; None if nothing decides it.

        Using the point adds a condition. Only the matrix and its spectrum may do that, because
        `Chain.conditions` computes just those and must cover every other result too.
        """
        if not value:
            return 0
        facts = self.facts if use_point else self.facts[: self.frozen_count]
        sign, unknown = self._known_part(value, facts)
        if unknown and not use_point:
            known = self._proved(math.prod(fact.polynomial for fact in unknown), facts)
            return sign * known[0] if known else None
        signs = [self._sign_at_point(fact.polynomial) for fact in unknown]
        if None in signs:
            return self.sign(value, use_point=False)
        for fact, side in zip(unknown, signs, strict=True):
            self.facts.append(SignCondition(side * fact.polynomial, fact.strict))
            sign *= side or 1
        return sign

    def require_positive(self, value: Ratio, strict: bool = True) -> bool:
        """Make it a condition that a value is positive; return False if it is known not to be."""
        expression = self.field.expression(value)
        if self.field.decides(expression):
            here = expression.subs(self.point)
            if not (here.is_finite and here.is_real and (here > 0 if strict else here >= 0)):
                return False
        sign = self.sign(value)
        if sign is None:
            sign, unknown = self._known_part(value, self.facts)
            self.facts.append(
                SignCondition(sign * math.prod(f.polynomial for f in unknown), strict)
            )
            return True
        if not strict:
            return sign >= 0
        for factor, _ in value.top.factor()[1]:
            known = self._proved(lifted(factor, self.field.ring), self.facts)
            if known and not known[1]:
                self.facts.append(SignCondition(known[0] * factor, strict=True))
        return sign > 0

    def exceeds(self, a: Expr, b: Expr) -> bool:
        """Decide a >= b for real sympy expressions that may hold roots."""
        if (a - b).is_nonnegative is not None:
            return bool((a - b).is_nonnegative)
        if not self.field.decides(a, b):
            raise self.undecided(a, b)
        answer = bool(sympy.re(a.subs(self.point).evalf(40) - b.subs(self.point).evalf(40)) >= 0)
        if unknowns(a, b):
            self.others.append(sympy.Ge(*((a, b) if answer else (b, a)), evaluate=False))
        return answer

    def settle_zeros(self) -> None:
        """Outside a proof, a formula that is not identically zero is taken to be nonzero."""

    def add_bound(self, bound: fmpq_poly, variable: fmpq_mpoly) -> None:
        """Make it a condition that a polynomial in one variable is not negative."""
        polynomial = multivariate(bound.numer() // bound.numer().content(), variable)
        known = self._proved(polynomial, self.facts)
        if not (known and known[0] > 0):
            self.facts.append(SignCondition(polynomial, strict=False))

    def undecided(self, a: Expr, b: Expr) -> Undecided:
        a, b = self.field.expression(a), self.field.expression(b)
        return Undecided(f"this needs to know whether {a} >= {b}. {self.field.advice()}")

    def freeze(self) -> None:
        """From now on, let no result depend on a new condition."""
        if self.frozen_count is None:
            self.frozen_count = len(self.facts)

    def simplified(self, further: Sequence[Conditions] = ()) -> Expr:
        """Return these conditions and some of other fields, less those that the rest imply."""
        facts, others = list(self.facts), list(self.others)
        for source in further:
            others += source.others
            for fact in source.facts:
                own = self.field.scalar(source.field.polynomial_expression(fact.polynomial))
                facts.append(SignCondition(own.top * own.bottom, fact.strict))
        facts = self._lift(facts)
        for fact in sorted(facts, key=lambda fact: (-fact.polynomial.total_degree(), fact.strict)):
            rest = [other for other in facts if other is not fact]
            known = proved_sign(fact.polynomial, self._lift(self.field.assumed) + rest)
            if known and known[0] > 0 and (known[1] or not fact.strict):
                facts = rest
        return sympy.And(*map(self._relation, facts), *others)

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Forget afterwards what was decided inside."""
        facts, others = list(self.facts), list(self.others)
        try:
            yield
        finally:
            self.facts, self.others = facts, others

    def _known_part(
        self, value: Ratio, facts: list[SignCondition]
    ) -> tuple[int, list[SignCondition]]:
        """Return the product of the signs that are known, and the factors whose sign is not."""
        sign, unknown = 1, []
        for part, strict in ((value.top, False), (value.bottom, True)):
            constant, factors = lifted(part, self.field.ring).factor()
            sign *= 1 if constant > 0 else -1
            for factor in (factor for factor, times in factors if times % 2):
                known = self._proved(factor, facts)
                if known:
                    sign *= known[0]
                else:
                    unknown.append(SignCondition(factor, strict))
        return sign, unknown

    def _proved(
        self, polynomial: fmpq_mpoly, facts: list[SignCondition]
    ) -> tuple[int, bool] | None:
        known = proved_sign(polynomial, self._lift(self.field.assumed + facts))
        if known or len(polynomial) > 20 or polynomial.total_degree() > 4:  # sympy would be slow
            return known
        expression = self.field.polynomial_expression(polynomial)
        if expression.is_nonnegative or expression.is_nonpositive:
            return (1 if expression.is_nonnegative else -1), bool(expression.is_nonzero)
        return None

    def _sign_at_point(self, polynomial: fmpq_mpoly) -> int | None:
        """Return the sign at the point. Break a tie by one fixed, tiny perturbation of it."""
        perturbed = {
            symbol: self.point[symbol] + sympy.Rational(1, 10 ** (30 + 3 * i))
            for i, symbol in enumerate(self.field.symbols())
            if symbol in self.point
        }
        for point in (self.point, perturbed):
            value = self.field.evaluate(polynomial, point)
            if value is None or value:
                return value and (1 if value > 0 else -1)
        return None

    def _lift(self, facts: list[SignCondition]) -> list[SignCondition]:
        return [
            SignCondition(lifted(fact.polynomial, self.field.ring), fact.strict) for fact in facts
        ]

    def _relation(self, fact: SignCondition) -> Expr:
        terms = fact.polynomial.to_dict()
        left = self.field.ring.from_dict({m: c for m, c in terms.items() if c > fmpq(0)})
        sides = (
            self.field.polynomial_expression(left),
            self.field.polynomial_expression(left - fact.polynomial),
        )
        return (sympy.Gt if fact.strict else sympy.Ge)(*sides).canonical
