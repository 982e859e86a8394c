"""The signs of symbolic expressions, and the conditions that deciding them has cost."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import sympy
from flint import fmpq
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from ..errors import InputError, Undecided
from .positivity import Fact, proved_sign
from .ratio import Ratio, lifted

if TYPE_CHECKING:
    from .symbols import Symbols

UNKNOWN = (sympy.Symbol, sympy.Indexed, MatrixElement, AppliedUndef)


def unknowns(*expressions: Any) -> set[Any]:
    """Return what a point must give values for: symbols, and terms such as w[0] or f(1)."""
    found = set()
    for expression in expressions:
        found |= {expression} if isinstance(expression, UNKNOWN) else unknowns(*expression.args)
    return found


class Conditions:
    """What is known of a field's variables: sympy's assumptions, and what the point decided."""

    def __init__(self, field: Symbols, point: dict[Any, Any]) -> None:
        self.field = field
        self.point = point
        self.assumed: list[Fact] = []  # by the symbols themselves, so not worth stating
        self.facts: list[Fact] = []
        self.others: list[Any] = []  # sympy relations that are not polynomial
        self.promised: int | None = None  # how many facts the user has been told of

    def meet(self, variable: Any, polynomial: Any) -> None:
        """Take note of what sympy assumes of a new variable."""
        if variable.is_integer and variable.is_positive:
            self.assumed.append(Fact(polynomial - 1, strict=False))
        elif variable.is_nonnegative:
            self.assumed.append(Fact(polynomial, strict=bool(variable.is_positive)))
        elif variable.is_nonpositive:
            self.assumed.append(Fact(-polynomial, strict=bool(variable.is_negative)))
        base, exponent = variable.as_base_exp()
        if exponent != 1 and base.is_positive:  # as for exp(beta): on which side of 1 it lies
            growth = (base - 1) * exponent
            if growth.is_positive or growth.is_negative:
                self.assumed.append(
                    Fact((polynomial - 1) * (1 if growth.is_positive else -1), True)
                )
        value = self.point.get(variable)
        for name, truth in variable.assumptions0.items() if value is not None else ():
            if getattr(value, f"is_{name}") not in (truth, None):
                raise InputError(
                    f"at gives {variable} the value {value}, but that symbol has {name}={truth}."
                )

    def decides(self, *expressions: Any) -> bool:
        return unknowns(*expressions) <= self.point.keys()

    def sign(self, value: Ratio, use_point: bool = True) -> int | None:
        """Return the sign, counting a boundary to either side; None if nothing decides it.

        Only the matrix and its spectrum may use the point, since only they are covered by
        `Chain.conditions`. Any other result must hold on what that has already promised.
        """
        if not value:
            return 0
        facts = self.facts if use_point else self.facts[: self.promised]
        sign, unknown = self._known_part(value, facts)
        if unknown and not use_point:
            known = self._proved(math.prod(fact.polynomial for fact in unknown), facts)
            return sign * known[0] if known else None
        signs = [self._sign_at_point(fact.polynomial) for fact in unknown]
        if None in signs:
            return self.sign(value, use_point=False)
        for fact, side in zip(unknown, signs, strict=True):
            self.facts.append(Fact(side * fact.polynomial, fact.strict))
            sign *= side or 1
        return sign

    def require_positive(self, value: Ratio, strict: bool = True) -> bool:
        """Make it a condition that a value is positive; return False if it is known not to be."""
        expression = self.field.expression(value)
        if self.decides(expression):
            here = expression.subs(self.point)
            if not (here.is_finite and here.is_real and (here > 0 if strict else here >= 0)):
                return False
        sign = self.sign(value)
        if sign is None:
            sign, unknown = self._known_part(value, self.facts)
            self.facts.append(Fact(sign * math.prod(f.polynomial for f in unknown), strict))
            return True
        for factor, _ in value.top.factor()[1] if strict else ():
            known = self._proved(lifted(factor, self.field.ring), self.facts)
            if known and not known[1]:
                self.facts.append(Fact(known[0] * factor, strict=True))
        return sign > 0 or (sign == 0 and not strict)

    def exceeds(self, a: Any, b: Any) -> bool:
        """Decide a >= b for real sympy expressions that may hold roots."""
        if (a - b).is_nonnegative is not None:
            return bool((a - b).is_nonnegative)
        if not self.decides(a, b):
            raise self.undecided(a, b)
        answer = bool(sympy.re(a.subs(self.point).evalf(40) - b.subs(self.point).evalf(40)) >= 0)
        if unknowns(a, b):
            self.others.append(sympy.Ge(*((a, b) if answer else (b, a)), evaluate=False))
        return answer

    def undecided(self, a: Any, b: Any) -> Undecided:
        a, b = self.field.expression(a), self.field.expression(b)
        return Undecided(f"this needs to know whether {a} >= {b}. {self.advice()}")

    def advice(self) -> str:
        def value(symbol: Any, i: int) -> str:
            size = "10" if symbol.is_integer else f"Rational(1, {i})"
            return str(self.point.get(symbol, "-" * bool(symbol.is_nonpositive) + size))

        symbols = self.field.symbols()
        first = max(4, len(symbols))  # so that 1 less their sum is positive
        example = ", ".join(f"{s}: {value(s, i)}" for i, s in enumerate(symbols, start=first))
        return f"Name a point that decides it when you build the chain, such as at={{{example}}}."

    def promise(self) -> Any:
        """Return the conditions for a user, who may rely on them for all later results."""
        if self.promised is None:
            self.promised = len(self.facts)
        return self.simplified()

    def simplified(self) -> Any:
        """Return the conditions as one sympy formula, less those that the rest imply."""
        facts = self._lift(self.facts)
        for fact in sorted(facts, key=lambda fact: fact.strict):
            rest = [other for other in facts if other is not fact]
            known = proved_sign(fact.polynomial, self._lift(self.assumed) + rest)
            if known and known[0] > 0 and (known[1] or not fact.strict):
                facts = rest
        return sympy.And(*map(self._relation, facts), *self.others)

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Forget afterwards what was decided inside."""
        facts, others = list(self.facts), list(self.others)
        try:
            yield
        finally:
            self.facts, self.others = facts, others

    def _known_part(self, value: Ratio, facts: list[Fact]) -> tuple[int, list[Fact]]:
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
                    unknown.append(Fact(factor, strict))
        return sign, unknown

    def _proved(self, polynomial: Any, facts: list[Fact]) -> tuple[int, bool] | None:
        known = proved_sign(polynomial, self._lift(self.assumed + facts))
        if known or len(polynomial) > 20 or polynomial.total_degree() > 4:  # sympy would be slow
            return known
        expression = self.field.written(polynomial)
        if expression.is_nonnegative or expression.is_nonpositive:
            return (1 if expression.is_nonnegative else -1), bool(expression.is_nonzero)
        return None

    def _sign_at_point(self, polynomial: Any) -> int | None:
        """Break a tie at the point by moving a little, the same way for every comparison."""
        nudged = {
            symbol: self.point[symbol] + sympy.Rational(1, 10 ** (30 + 3 * i))
            for i, symbol in enumerate(self.field.symbols())
            if symbol in self.point
        }
        for point in (self.point, nudged):
            value = self.field.evaluate(polynomial, point)
            if value is None or value:
                return value and (1 if value > 0 else -1)
        return None

    def _lift(self, facts: list[Fact]) -> list[Fact]:
        return [Fact(lifted(fact.polynomial, self.field.ring), fact.strict) for fact in facts]

    def _relation(self, fact: Fact) -> Any:
        terms = fact.polynomial.to_dict()
        left = self.field.ring.from_dict({m: c for m, c in terms.items() if c > fmpq(0)})
        sides = self.field.written(left), self.field.written(left - fact.polynomial)
        return (sympy.Gt if fact.strict else sympy.Ge)(*sides).canonical
