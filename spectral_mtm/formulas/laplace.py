"""The integral in H_k, as a sympy object that can be worked out at any k."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import mpmath
import sympy
from sympy import Expr

from ..arithmetic.base import Trials
from ..arithmetic.exact import Exact
from ..arithmetic.rationals import RATIONALS
from ..arithmetic.symbolic.symbols import Symbols

if TYPE_CHECKING:
    from sympy.printing.printer import Printer


class _Factor(NamedTuple):
    """(Σ masses · exp(-rates · t)) ** power."""

    masses: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    power: Expr


class Laplace(sympy.Integral):
    """An integral over t > 0 of powers of sums of exponentials, such as exp(-tz) φ(t)^(k-1).

    sympy's own integrator can take minutes on these, and its quadrature misses the narrow peak
    that they have for large k. So `doit` expands the powers, and numbers are found in log t.
    """

    def _factors(self) -> list[_Factor] | None:
        """Return the integrand in parts, or None if it has been changed into another form."""
        (t, *span), factors = self.limits[0], []
        if len(self.limits) > 1 or span != [0, sympy.oo]:
            return None
        for factor in sympy.Mul.make_args(self.function):
            base, power = factor.args if factor.is_Pow and factor.has(t) else (factor, sympy.S.One)
            terms = sympy.Add.make_args(base)
            parts = [[f for f in sympy.Mul.make_args(term) if f.has(t)] for term in terms]
            if not all(isinstance(f, sympy.exp) for part in parts for f in part) or power.has(t):
                return None
            rates = tuple(-sympy.Add(*(f.exp for f in part)).diff(t) for part in parts)
            if any(rate.has(t) for rate in rates):
                return None
            factors.append(_Factor(tuple(term.subs(t, 0) for term in terms), rates, power))
        return factors

    def doit(self, **hints: bool) -> Expr:
        factors = self._factors()
        if factors is None:
            return sympy.Integral(*self.args).doit(**hints)
        if self.has(sympy.Float):
            return self.evalf()
        if not all(factor.power.is_Integer and factor.power > 0 for factor in factors):
            return self
        is_rational = all(x.is_Rational for f in factors for x in f.masses + f.rates)
        numbers: Exact = RATIONALS if is_rational else Symbols({})
        z, trials = sympy.S.Zero, []
        for masses, rates, power in factors:
            least = min(rates) if is_rational else rates[0]
            weights = numbers.array([rate - least for rate in rates])
            z += power * least
            trials.append(Trials(weights, numbers.array(list(masses)), 0, int(power)))
        return numbers.expression(numbers.mean_reciprocal(numbers.array([z]), trials)[0])

    def _in_logs(self, digits: int) -> tuple[Expr, sympy.Integral] | None:
        """Return a factor, and an integral near 1 over a finite range, whose product this is."""
        if (factors := self._factors()) is None:
            return None
        t, y, reach = self.limits[0][0], sympy.Dummy("y", real=True), 3 * digits
        first = sum(f.power * sympy.Matrix(f.masses).dot(f.rates) / sum(f.masses) for f in factors)
        last = sum(f.power * sympy.Min(*f.rates) for f in factors)  # the rates of decay
        integrand = self.function.subs(t, sympy.exp(y) / first) * sympy.exp(y)
        end = sympy.log(reach * first / last) + sympy.log(1 + sympy.log(first / last))
        return 1 / first, sympy.Integral(integrand, (y, -reach, end))

    def _eval_evalf(self, precision: int) -> Expr | None:
        if self.free_symbols:
            return None
        digits, factors = precision // 3 + 5, self._factors() or []
        is_short = all(f.power in range(1, 9) and len(f.rates) < 6 for f in factors)
        if factors and is_short and not self.has(sympy.Float):
            return self.doit().evalf(digits)
        if not (parts := self._in_logs(digits)):
            return sympy.Integral(*self.args).evalf(digits)
        scale, (integrand, (y, start, end)) = parts[0], parts[1].args
        lost = len(str(int(1 + 1 / scale)))  # a k-th power multiplies the rounding by k
        with mpmath.workdps(digits + lost):
            cuts = [int(start), -8, *range(-2, int(end) + 4, 3)]
            value, error = mpmath.quad(sympy.lambdify(y, integrand, "mpmath"), cuts, error=True)
            is_settled = error < abs(value) * mpmath.mpf(2) ** -precision
            return sympy.Float(value, digits) * scale.evalf(digits) if is_settled else None

    def _code(self, printer: Printer) -> str:
        """Print for `sympy.lambdify`."""
        parts = self._in_logs(15)
        return str(printer._print(parts[0] * parts[1] if parts else sympy.Integral(*self.args)))

    _numpycode = _mpmathcode = _code


def height(z: Expr, law: dict[Expr, Expr], k: Expr) -> Expr:
    """Return H_k(z), given the probability of each weight of a trial."""
    positive = [weight for weight in law if weight != 0]
    if len(law) == 1:
        return k / (z + (k - 1) * positive[0])
    if positive == [z]:  # each trial with weight is as good as the state, and E w = 1
        return 1 - law[sympy.S.Zero] ** k
    taken = {str(symbol) for symbol in sympy.Tuple(z, k, *law, *law.values()).free_symbols}
    t = sympy.Dummy("tau", positive=True) if "t" in taken else sympy.Symbol("t", positive=True)
    transform = sympy.Add(*(mass * sympy.exp(-weight * t) for weight, mass in law.items()))
    return k * Laplace(sympy.exp(-z * t) * transform ** (k - 1), (t, 0, sympy.oo))
