"""Orders real eigenvalues that depend on one variable, and finds how far that order holds.

Two roots can change places only where the resultant of their polynomials vanishes. So the order
is constant between the real roots of the resultants, and one point of each interval settles it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ..arithmetic.real_roots import real_roots
from ..arithmetic.symbolic.intervals import interval_around, only_variable, univariate
from ..arithmetic.symbolic.ratio import Ratio, lifted, ring
from ..arithmetic.symbolic.symbols import Symbols
from ..errors import Undecided
from ..size_limits import require

Branch: TypeAlias = tuple[int, int]  # a factor, and the rank of one of its roots from the top
_BITS = 256
_NUDGE = fmpq(1, 10**25)  # which breaks a tie at the point


class RootOrder:
    """The roots of some monic factors, which must all be real near the point."""

    def __init__(self, numbers: Symbols, factors: Sequence[Sequence[Ratio]], variable: int) -> None:
        self.numbers, self.variable = numbers, variable
        self.generator = numbers.field.ring.gen(variable)
        self.point = (
            numbers.field.value_at_point(Ratio(numbers.field, self.generator, self.generator**0))
            + _NUDGE
        )
        self.curves = [self._curve(factor) for factor in factors]

    @classmethod
    def of(cls, numbers: Symbols, factors: Sequence[Sequence[Ratio]]) -> RootOrder | None:
        """Return None unless the factors have one variable, and the point gives it a value."""
        space = numbers.field.ring
        variable = only_variable(
            lifted(p, space) for f in factors for c in f for p in (c.top, c.bottom)
        )
        if variable is None or not numbers.field.variables[variable].free_symbols:
            return None
        try:
            return cls(numbers, factors, variable)
        except Undecided:
            return None

    def _curve(self, factor: Sequence[Ratio]) -> fmpq_mpoly:
        """Return a factor as a polynomial in the variable and the eigenvalue."""
        space = self.numbers.field.ring
        parts = [
            [univariate(lifted(p, space), self.variable) for p in (c.top, c.bottom)] for c in factor
        ]
        common = fmpq_poly([1])
        for _, bottom in parts:
            common *= bottom // common.gcd(bottom)
        return ring(2).from_dict(
            {
                (n, power): coefficient
                for power, (top, bottom) in enumerate(reversed(parts))
                for n, coefficient in enumerate((top * (common // bottom)).coeffs())
            }
        )

    def values(self, point: fmpq) -> dict[Branch, fmpq]:
        """Return the real roots at a point, to many digits."""
        return {
            (i, rank): low
            for i, curve in enumerate(self.curves)
            for rank, (low, _) in enumerate(
                reversed(real_roots(univariate(curve.subs({0: point}), 1).numer(), _BITS))
            )
        }

    def falling(self) -> list[Branch]:
        """Return the branches in order at the point, and record the conditions for that order."""
        here = self.values(self.point)
        order = sorted(here, key=here.__getitem__, reverse=True)
        self._record(
            [(a[0], b[0], 1) for a, b in pairwise(order)],
            lambda values: all(values[a] >= values[b] for a, b in pairwise(order)),
        )
        return order

    def slowest(self) -> tuple[Branch, int]:
        """Return the branch of the largest modulus and its sign, and record the conditions."""
        here = self.values(self.point)
        best = max(here, key=lambda branch: abs(here[branch]))
        sign = 1 if here[best] >= 0 else -1
        slack = fmpq(1, 2 ** (_BITS - 8))  # a root and its negative may both be eigenvalues
        self._record(
            [(best[0], i, side) for i in range(len(self.curves)) for side in (1, -1)],
            lambda values: all(sign * values[best] + slack >= abs(v) for v in values.values()),
        )
        return best, sign

    def _record(
        self, pairs: list[tuple[int, int, int]], holds: Callable[[dict[Branch, fmpq]], bool]
    ) -> None:
        """`pairs` has two factors whose roots are compared, and -1 if the second's are negated."""
        t, x = ring(2).gens()
        borders = []
        for i, j, side in dict.fromkeys((min(i, j), max(i, j), side) for i, j, side in pairs):
            one, other = self.curves[i], self.curves[j].compose(t, side * x)
            if one in (other, -other):  # their roots are equal everywhere
                continue
            degree = one.degrees()[0] * other.degrees()[1] + other.degrees()[0] * one.degrees()[1]
            require("work", 3e3 * float(degree) ** 3, "ordering these eigenvalues in symbols")
            borders.append(univariate(one.resultant(other, 1), 0))
        count = sum(int(curve.degrees()[1]) for curve in self.curves)

        def holds_at(point: fmpq) -> bool:
            return len(values := self.values(point)) == count and holds(values)

        conditions = self.numbers.conditions
        for bound in interval_around(self.point, borders, holds_at):
            conditions.add_bound(bound, self.generator)
