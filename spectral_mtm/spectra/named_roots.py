"""Roots that a person would write with radicals or cosines.

A polynomial is shifted so that its roots sum to zero. It may then be biquadratic, or a scaled copy
of the polynomial of 2 cos(2π / m) or of the m-th roots of unity. Each is an identity between
coefficients, which is checked exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import sympy
from flint import fmpq, fmpz_poly
from sympy import Expr

from ..arithmetic.base import Weight

_MOST_DEGREE = 60


def shifted(coefficients: Sequence[Weight], shift: Weight) -> list[Weight]:
    """Return the coefficients of p(x + shift), leading one first, by Horner's scheme."""
    result = list(coefficients)
    for end in reversed(range(1, len(result))):
        for i in range(1, end + 1):
            result[i] = result[i] + result[i - 1] * shift
    return result


def named_roots(
    monic: Sequence[Weight], write: Callable[[Weight], Expr]
) -> tuple[list[Expr], Weight] | None:
    """Return the roots of an irreducible polynomial above degree 2, if they have such names.

    They come with a scale. If they are real, they fall where that is positive and rise elsewhere.
    """
    degree = len(monic) - 1
    if not 2 < degree <= _MOST_DEGREE:
        return None
    centre = -monic[1] / degree
    own = shifted(monic, centre)
    for model, roots in _models(degree):
        middle = -model[1] / degree
        if (scale := _scale(own, shifted(model, middle))) is not None:
            return [write(centre - scale * middle) + write(scale) * root for root in roots()], scale
    if degree == 4 and not own[3]:
        half = -own[2] / 2
        inner = sympy.sqrt(write(half * half - own[4]))
        outer = [sympy.sqrt(write(half) + side * inner) for side in (1, -1)]
        return [write(centre) + root for root in (*outer, -outer[1], -outer[0])], monic[0]
    return None


def _models(degree: int) -> Iterator[tuple[list[fmpq], Callable[[], list[Expr]]]]:
    """Yield each polynomial of a cosine or of roots of unity that has some degree."""
    for m in range(5, 12 * degree):  # m / φ(m) is below 6 up to m = 30,000
        units = [j for j in range(1, m) if math.gcd(j, m) == 1]
        if len(units) == 2 * degree:
            yield _monic(fmpz_poly.cos_minpoly(m)), partial(_cosines, m, units[:degree])
        if len(units) == degree:
            yield _monic(fmpz_poly.cyclotomic(m)), partial(_roots_of_unity, m, units)


def _cosines(m: int, units: list[int]) -> list[Expr]:
    return [2 * sympy.cos(2 * sympy.pi * j / m) for j in units]


def _roots_of_unity(m: int, units: list[int]) -> list[Expr]:
    angles = (2 * sympy.pi * j / m for j in units)
    return [sympy.cos(angle) + sympy.I * sympy.sin(angle) for angle in angles]


def _monic(polynomial: fmpz_poly) -> list[fmpq]:
    return [fmpq(coefficient) for coefficient in polynomial.coeffs()[::-1]]


def _scale(own: list[Weight], model: list[Weight]) -> Weight | None:
    """Return s such that the roots of `own` are s times those of `model`, if there is one."""
    if [bool(c) for c in own] != [bool(c) for c in model]:
        return None
    ratios = {n: own[n] / model[n] for n in range(2, len(own)) if model[n]}
    n = next((n for n in ratios if n + 1 in ratios), None)
    first = min(ratios)
    scale = ratios[n + 1] / ratios[n] if n else _exact_root(ratios[first], first)
    is_scaled = scale is not None and all(ratio == scale**n for n, ratio in ratios.items())
    return scale if is_scaled else None


def _exact_root(value: Weight, n: int) -> Weight | None:
    """Return the n-th root of a fraction or a rational function, if that is one too."""
    if isinstance(value, fmpq):
        root = sympy.real_root(sympy.Rational(int(value.p), int(value.q)), n)
        return fmpq(root.p, root.q) if root.is_Rational else None
    (above, tops), (below, bottoms) = value.top.factor(), value.bottom.factor()  # type: ignore[union-attr]
    constant = _exact_root(above / below, n)
    if constant is None or any(times % n for _, times in (*tops, *bottoms)):
        return None
    one = value.top**0  # type: ignore[union-attr]
    top, bottom = (
        math.prod((f ** (k // n) for f, k in part), start=one) for part in (tops, bottoms)
    )
    return type(value)(value.field, top, bottom) * constant  # type: ignore[union-attr,call-arg]
