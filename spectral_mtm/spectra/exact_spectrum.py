"""Eigenvalues of rational and symbolic kernels, from a factored characteristic polynomial."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, cmp_to_key
from itertools import pairwise
from operator import mul

import numpy as np
import sympy
from flint import fmpz_poly
from sympy import Expr

from ..arithmetic.base import Weight, as_exact, is_sympy
from ..arithmetic.exact import ExactVector, LatexCounts
from ..arithmetic.rationals import height
from ..arithmetic.symbolic.symbols import Symbols
from ..errors import NotApplicable, Undecided
from ..inputs.groups import Count, listable
from ..linalg.decoupling import deflate
from ..linalg.structure import Structure, balance_of
from .exact_vectors import eigenspace
from .named_roots import named_roots, shifted
from .protocol import EXACT, Provenance, Spectrum
from .root_order import RootOrder
from .roots import Algebraic, Root, algebraic_roots, real_root

Factor = tuple[Weight, ...]  # monic, leading coefficient first


class _ExactSpectrum(Spectrum):
    """What rationals and symbols share."""

    def __init__(self, structure: Structure, extra: Sequence[tuple[Weight, Count]] = ()) -> None:
        """`extra` are further eigenvalues with their multiplicities, as groups of states add."""
        self.structure, self.kernel, self.extra = structure, structure.kernel, extra
        self.numbers = as_exact(self.kernel.numbers)

    @cached_property
    def factors(self) -> dict[Factor, int]:
        """The irreducible factors that are left when one eigenvalue 1 is removed."""
        peeled, rest = deflate(self.kernel)
        one = self.numbers.scalar(1)
        factors: Counter[Factor] = Counter((one, -value) for value in peeled)
        for factor, times in self.numbers.characteristic_factors(rest) if len(rest) else ():
            factors[tuple(c / factor[0] for c in factor)] += times
        for value, times in self.extra:
            factors[one, -value] += times
        return factors

    def ordered(self) -> list[tuple[Expr, Factor]]:
        """Return each different non-trivial eigenvalue with its factor, by falling real part."""
        raise NotImplementedError

    def spectrum(self) -> LatexCounts:
        return self._counted(self.ordered())

    def provenance(self) -> Provenance:
        return Provenance(EXACT, 0.0)

    def _counted(self, roots: list[tuple[Expr, Factor]]) -> LatexCounts:
        counts = LatexCounts({sympy.S.One: 1})
        for value, factor in roots:
            counts[value] = counts.get(value, 0) + self.factors[factor]
        return counts

    def eigenvalues(self) -> ExactVector:
        counts = self._counted(self.ordered())
        times = listable(self.numbers, list(counts.values()))
        return ExactVector(value for value, n in zip(counts, times, strict=True) for _ in range(n))

    def eigenvectors(self) -> sympy.Matrix:
        one = self.numbers.scalar(1)
        times = Counter(self.factors) + Counter([(one, -one)])
        spaces = {factor: eigenspace(self.kernel, factor, times[factor]) for factor in times}
        columns = []
        for value, factor in dict([(sympy.S.One, (one, -one)), *self.ordered()]).items():
            if len(spaces[factor]) < times[factor]:
                raise NotApplicable(
                    f"the matrix is not diagonalisable (it is defective): the eigenvalue {value} "
                    f"has multiplicity {times[factor]} but {len(spaces[factor])} eigenvector(s)."
                )
            powers = [value**n for n in range(len(factor) - 1)]
            for vector in spaces[factor]:
                terms = (map(mul, self.numbers.public(row), powers) for row in vector)
                columns.append([sympy.Add(*entry) for entry in terms])
        return sympy.Matrix(columns).T


class RationalSpectrum(_ExactSpectrum):
    """Eigenvalues as rationals, radicals, cosines or `CRootOf`."""

    @cached_property
    def roots(self) -> list[tuple[Algebraic, Factor]]:
        bits = height(np.array([c for factor in self.factors for c in factor], dtype=object))
        places, most = 256, 256 + 4 * bits  # roots that still tie at the most are taken as tied
        while True:
            roots = [(r, f) for f in self.factors for r in algebraic_roots(list(f), places)]
            if places >= most or _are_apart([root for root, _ in roots], places):
                return roots
            places = min(8 * places, most)

    def ordered(self) -> list[tuple[Expr, Factor]]:
        roots = sorted(self.roots, key=lambda pair: pair[0][:2], reverse=True)
        return [(root.value(), factor) for root, factor in roots]

    @cached_property
    def _slowest(self) -> Algebraic:
        return max((r for r, _ in self.roots), key=lambda r: (r.real**2 + r.imag**2, r.real))

    def rate(self) -> Expr:
        if not self.structure.converges or not self.factors:
            return sympy.Integer(bool(self.factors))
        root = self._slowest
        if not root.imag:
            return root.value() if root.real >= 0 else -root.value()
        if root.polynomial.degree() == 2:
            c, _, a = map(int, root.polynomial.coeffs())
            return sympy.sqrt(sympy.Rational(c, a))
        return sympy.Abs(root.value(), evaluate=False)

    def gap(self) -> Expr:
        if self.structure.converges and self.factors:
            root = self._slowest
            tiny = (1 - abs(root.real)) * 10**40 < 1
            if tiny and not root.imag and root.polynomial.degree() > 1:
                # sympy would evaluate 1 - rate as zero, so the gap is a root in its own right.
                side = 1 if root.real > 0 else -1
                reals = sum(r.rank >= 0 and r.polynomial == root.polynomial for r, _ in self.roots)
                shifted = root.polynomial(fmpz_poly([side, -side]))
                return real_root(shifted, reals - 1 - root.rank if side > 0 else root.rank)
        return 1 - self.rate()


def _are_apart(roots: list[Algebraic], places: int) -> bool:
    """Tell whether rounded roots settle their order and which has the largest modulus."""
    upper = [root for root in roots if root.imag >= 0]
    reals, moduli = sorted(r.real for r in upper), sorted(r.real**2 + r.imag**2 for r in upper)
    pairs = [*pairwise(reals), *pairwise(moduli[-2:])]
    return all((b - a) * 2 ** (places - 8) > 1 for a, b in pairs)


class SymbolicSpectrum(_ExactSpectrum):
    """Eigenvalues as rational functions, radicals, cosines or `Root`."""

    numbers: Symbols

    @cached_property
    def is_real(self) -> bool:
        blocks = map(self.kernel.within, self.structure.members)
        return all(balance_of(block) is not None for block in blocks)

    def _roots(self, factor: Factor) -> list[Expr]:
        """Return the roots of a factor; if they are real, falling."""
        write = self.numbers.expression
        if len(factor) == 2:
            return [-factor[1]]
        if len(factor) == 3:
            centre = -factor[1] / 2
            root = sympy.sqrt(write(centre * centre - factor[2])).replace(sympy.Abs, self._modulus)
            return [write(centre) + root, write(centre) - root]
        return self._named(factor) or [
            Root(i, *map(write, factor)) for i in reversed(range(len(factor) - 1))
        ]

    def _modulus(self, value: Expr) -> Expr:
        sign = self.numbers.conditions.sign(self.numbers.scalar(value))
        return abs(value) if sign is None else sign * value

    def _named(self, factor: Factor) -> list[Expr] | None:
        """Return real roots in radicals or cosines, falling, if their order is known."""
        found = named_roots(factor, self.numbers.expression) if self.is_real else None
        if found is None:
            return None
        roots, scale = found
        try:
            return roots if self._at_least(scale, 0) else roots[::-1]
        except Undecided:
            return None

    @cached_property
    def _order(self) -> RootOrder | None:
        """It is needed only where some eigenvalue is no rational function."""
        if self.is_real and any(len(factor) > 2 for factor in self.factors):
            return RootOrder.of(
                self.numbers, [list(map(self.numbers.scalar, f)) for f in self.factors]
            )
        return None

    def _at_least(self, a: Expr, b: Expr) -> bool:
        if is_sympy(a) or is_sympy(b):
            return bool(self.numbers.conditions.exceeds(*map(self.numbers.expression, (a, b))))
        return bool(self.numbers.compare(a, b) >= 0)

    def ordered(self) -> list[tuple[Expr, Factor]]:
        if self._order:
            factors, write = list(self.factors), self.numbers.expression
            each = [self._roots(factor) for factor in factors]
            return [(write(each[i][rank]), factors[i]) for i, rank in self._order.falling()]

        def compare(a: tuple[Expr, Factor, int], b: tuple[Expr, Factor, int]) -> int:
            if a[1] == b[1] and (self.is_real or len(a[1]) == 3):
                return a[2] - b[2]
            parts = (
                x if self.is_real or len(factor) == 2 else sympy.re(x, evaluate=False)
                for x, factor, _ in (a, b)
            )
            return -1 if self._at_least(*parts) else 1

        roots = [
            (x, factor, i) for factor in self.factors for i, x in enumerate(self._roots(factor))
        ]
        roots.sort(key=cmp_to_key(compare))
        return [(self.numbers.expression(x), factor) for x, factor, _ in roots]

    def spectrum(self) -> LatexCounts:
        """A spectrum is a set, so it needs no order."""
        try:
            with self.numbers.conditions.unrecorded():
                return super().spectrum()
        except Undecided:
            write = self.numbers.expression
            return self._counted([(write(x), f) for f in self.factors for x in self._roots(f)])

    @cached_property
    def _slowest(self) -> Expr:
        if not self.structure.converges or not self.factors:
            return self.numbers.scalar(int(bool(self.factors)))
        if self._order:
            (i, rank), sign = self._order.slowest()
            return sign * self._roots(list(self.factors)[i])[rank]
        if self.is_real and (rational := self._rational_slowest()) is not None:
            return rational
        moduli = []
        for factor in self.factors:
            roots = self._roots(factor)
            if len(roots) == 1:
                moduli.append(roots[0] if self._at_least(roots[0], 0) else -roots[0])
            elif self.is_real or (
                len(roots) == 2 and self._at_least(factor[1] ** 2, 4 * factor[2])
            ):
                moduli += [roots[0], -roots[-1]]
            elif len(roots) == 2:
                moduli.append(sympy.sqrt(self.numbers.expression(factor[2])))
            else:
                moduli += [sympy.Abs(root, evaluate=False) for root in roots]
        # Find the winner first, so that only its own comparisons become conditions.
        with self.numbers.conditions.unrecorded():
            best = max(moduli, key=cmp_to_key(lambda a, b: 1 if self._at_least(a, b) else -1))
        for other in moduli:
            if other is not best:
                self._at_least(best, other)
        return best

    def _rational_slowest(self) -> Expr | None:
        """Return the modulus of a rational eigenvalue, if no other is larger.

        Real roots are all at most r if the coefficients of p(x + r) have one sign, by Descartes'
        rule. That is a condition on polynomials, which needs no root to be written down.
        """
        values = [-factor[1] for factor in self.factors if len(factor) == 2]
        if not 0 < len(values) < len(self.factors):
            return None

        def signs(best: Weight) -> Iterator[Weight]:
            for factor in self.factors:
                yield from shifted(factor, best)[1:]
                yield from shifted([c * (-1) ** n for n, c in enumerate(factor)], best)[1:]

        try:
            with self.numbers.conditions.unrecorded():
                best = max([*values, *(-v for v in values)], key=cmp_to_key(self.numbers.compare))
                if not all(self._at_least(value, 0) for value in signs(best)):
                    return None
        except Undecided:
            return None
        for value in signs(best):
            self._at_least(value, 0)
        return best

    def rate(self) -> Expr:
        return self._slowest

    def gap(self) -> Expr:
        return 1 - self._slowest


def exact_spectrum(
    structure: Structure, extra: Sequence[tuple[Weight, Count]] = ()
) -> RationalSpectrum | SymbolicSpectrum:
    """Return what answers the spectral questions about an exact kernel."""
    symbolic = structure.kernel.numbers.symbolic
    return (SymbolicSpectrum if symbolic else RationalSpectrum)(structure, extra)
