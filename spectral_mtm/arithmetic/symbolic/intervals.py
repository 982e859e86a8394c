"""Signs of polynomials in one variable, decided by isolating their real roots."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz_poly

from ..real_roots import real_roots


class Cells(NamedTuple):
    """The real line, cut at the roots of some polynomials. `samples` has one more than `cuts`."""

    samples: list[fmpq]  # a point in each open interval, rising
    cuts: list[fmpz_poly]  # the irreducible polynomial that vanishes between two samples


def only_variable(polynomials: Iterable[fmpq_mpoly]) -> int | None:
    """Return the one variable that some polynomials have, if they have just one."""
    used = {i for polynomial in polynomials for i, n in enumerate(polynomial.degrees()) if n > 0}
    return used.pop() if len(used) == 1 else None


def univariate(polynomial: fmpq_mpoly, variable: int) -> fmpq_poly:
    coefficients = [fmpq(0)] * (max(polynomial.degrees()[variable], 0) + 1)
    for monomial, coefficient in polynomial.terms():
        coefficients[monomial[variable]] = coefficient
    return fmpq_poly(coefficients)


def multivariate(polynomial: fmpq_poly | fmpz_poly, variable: fmpq_mpoly) -> fmpq_mpoly:
    return sum((c * variable**n for n, c in enumerate(polynomial.coeffs())), 0 * variable)


def cells_of(polynomials: Iterable[fmpq_poly]) -> Cells:
    factors = {str(f): f for p in polynomials if p for f, _ in p.numer().factor()[1]}.values()
    bits = 64
    while True:  # the roots are distinct, so their enclosures come apart
        roots = sorted(
            ((low, high, f) for f in factors for low, high in real_roots(f, bits)),
            key=lambda root: root[0],
        )
        if all(a[1] < b[0] for a, b in pairwise(roots)):
            break
        bits *= 4
    if not roots:
        return Cells([fmpq(0)], [])
    inner = [_simple_between(a[1], b[0]) for a, b in pairwise(roots)]
    ends = fmpq(roots[0][0].floor() - 1), fmpq(roots[-1][1].ceil() + 1)
    return Cells([ends[0], *inner, ends[1]], [factor for _, _, factor in roots])


def _simple_between(low: fmpq, high: fmpq) -> fmpq:
    """Return a point of an open interval whose denominator is a small power of two."""
    scale = 1
    while (point := fmpq((low * scale).floor() + 1, scale)) >= high:
        scale *= 2
    return point


def sign_where(
    polynomial: fmpq_poly, facts: Sequence[tuple[fmpq_poly, bool]]
) -> tuple[int, bool] | None:
    """Return the sign of a polynomial where all facts hold, and whether it is strict; else None.

    A fact is that a polynomial is positive, or if it is not strict, that it is not negative.
    """
    samples, cuts = cells_of([polynomial, *(fact for fact, _ in facts)])
    signs = set()
    # At a cut, a polynomial is zero or has the sign that it has just before.
    for sample, cut in (*zip(samples[:-1], cuts, strict=True), *((s, None) for s in samples)):
        if all(_sign_at(fact, sample, cut) >= strict for fact, strict in facts):
            signs.add(_sign_at(polynomial, sample, cut))
    sides = signs - {0}
    return (sides.pop(), 0 not in signs) if len(sides) == 1 else None


def _sign_at(polynomial: fmpq_poly, sample: fmpq, cut: fmpz_poly | None) -> int:
    if cut is not None and not polynomial % fmpq_poly(cut):
        return 0
    return 1 if polynomial(sample) > 0 else -1


def interval_around(
    point: fmpq, borders: Iterable[fmpq_poly], holds: Callable[[fmpq], bool]
) -> list[fmpq_poly]:
    """Return polynomials that are not negative at a point, and all so only where something holds.

    It must hold at the point, and can change only at the roots of the `borders`.
    """
    samples, cuts = cells_of([*borders, own := fmpq_poly([-point, 1])])
    here = next(i for i, cut in enumerate(cuts) if not own % fmpq_poly(cut))
    bounds = []
    for side, onward in ((1, range(here + 1, len(cuts))), (-1, range(here - 1, -1, -1))):
        for i in onward:
            inside, beyond = samples[i + (side < 0)], samples[i + (side > 0)]
            if not holds(beyond):
                # The second bound keeps out what lies past the cut's further roots.
                cut = fmpq_poly(cuts[i])
                cut = cut if cut(inside) > 0 else -cut
                bounds += (
                    [cut, side * fmpq_poly([beyond, -1])]
                    if cut(point) > 0
                    else [side * fmpq_poly([inside, -1])]
                )
                break
    return bounds
