"""The characteristic polynomial of a matrix of rational functions.

In one variable it is evaluated at integers and interpolated. In more, it comes from the
fraction-free elimination of Bareiss (1968).
"""

from __future__ import annotations

import math
from functools import reduce

from flint import fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz_mat

from ...size_limits import require
from .intervals import only_variable, univariate
from .ratio import Ratio, lifted, product

_WHAT = "a symbolic characteristic polynomial"
_ADVICE = "Use fewer symbols or fewer states, or lump the chain."


def characteristic_factors(
    matrix: list[list[Ratio]], space: fmpq_mpoly_ctx
) -> list[tuple[fmpq_mpoly, int]]:
    """Return the irreducible factors of det(x - matrix), where x is the last variable of a ring."""
    rows = [[(lifted(v.top, space), lifted(v.bottom, space)) for v in row] for row in matrix]
    variable = only_variable(part for row in rows for entry in row for part in entry)
    if variable is not None:
        denominator = _common_denominator([entry for row in rows for entry in row])
        # One denominator for all rows pays only if they have much the same.
        own = max(_common_denominator(row).total_degree() for row in rows)
        if denominator.total_degree() <= 2 * own:
            return _by_interpolation(rows, denominator, variable)
    return _by_elimination(rows, space)


def _common_denominator(entries: list[tuple[fmpq_mpoly, fmpq_mpoly]]) -> fmpq_mpoly:
    return reduce(lambda a, b: product(a, b / a.gcd(b)), (bottom for _, bottom in entries))


def _by_interpolation(
    rows: list[list[tuple[fmpq_mpoly, fmpq_mpoly]]], denominator: fmpq_mpoly, variable: int
) -> list[tuple[fmpq_mpoly, int]]:
    size, space = len(rows), denominator.context()
    entries = [
        univariate(top * (denominator / bottom), variable) for row in rows for top, bottom in row
    ]
    scale = math.lcm(*(int(entry.denom()) for entry in entries))
    whole = [(entry * scale).numer() for entry in entries]
    # Often only powers of t^stride occur, as when every weight is a power of t^4.
    stride = math.gcd(*(n for e in whole for n, c in enumerate(e.coeffs()) if c)) or 1
    degree = max(entry.degree() for entry in whole) // stride
    count = size * max(degree, 0) + 1
    bits = size * (degree * math.log2(count + 1) + max(entry.height_bits() for entry in whole) + 1)
    require("work", count * bits * (size**3 / 20 + count * size / 5), _WHAT, _ADVICE)
    layers = [fmpz_mat(size, size, [e[n * stride] for e in whole]) for n in range(degree + 1)]
    points = range(-(count // 2), count - count // 2)
    values = [
        reduce(lambda total, layer: total * point + layer, layers[::-1]).charpoly().coeffs()  # noqa: B023
        for point in points
    ]
    coefficients = fmpq_mat(_lagrange_basis(points)).transpose() * fmpq_mat(values)
    terms = {}
    for n, row in enumerate(coefficients.tolist()):
        for power, coefficient in enumerate(row):
            monomial = [0] * space.nvars()
            monomial[variable], monomial[-1] = n, power
            terms[tuple(monomial)] = coefficient
    # That is the polynomial of the scaled matrix, in t^stride. Undo both after a first factoring.
    actual = list(space.gens())
    actual[variable], actual[-1] = actual[variable] ** stride, actual[-1] * denominator * scale
    return [
        (factor, int(times * more))
        for coarse, times in space.from_dict(terms).factor()[1]
        for factor, more in coarse.compose(*actual).factor()[1]
    ]


def _lagrange_basis(points: range) -> list[list[object]]:
    """Return the coefficients of the polynomial that is 1 at each point and 0 at the others."""
    whole = math.prod((fmpq_poly([-point, 1]) for point in points), start=fmpq_poly([1]))
    quotients = (whole // fmpq_poly([-point, 1]) for point in points)
    return [(q / q(point)).coeffs() for q, point in zip(quotients, points, strict=True)]


def _by_elimination(
    entries: list[list[tuple[fmpq_mpoly, fmpq_mpoly]]], space: fmpq_mpoly_ctx
) -> list[tuple[fmpq_mpoly, int]]:
    size, rows = len(entries), []
    for i, row_of_entries in enumerate(entries):
        common = _common_denominator(row_of_entries)
        rows.append([-product(top, common / bottom) for top, bottom in row_of_entries])
        rows[i][i] += common * space.gens()[-1]
    previous, work = space.constant(1), 0.0
    for i in range(size - 1):  # the pivots hold powers of x, so none is zero
        pivot = rows[i][i]
        # Later pivots are no shorter, so the rest of the work is at least this much.
        each = 100 * len(pivot) * max(len(row[-1]) for row in rows[i:])
        require("work", work + each * (size - i - 1) ** 3 / 3, _WHAT, _ADVICE)
        work += each * (size - i - 1) ** 2
        for row in rows[i + 1 :]:
            for j in range(i + 1, size):
                row[j] = (product(row[j], pivot) - product(row[i], rows[i][j])) / previous
        previous = pivot
    require("terms", len(rows[-1][-1]), _WHAT, _ADVICE)
    return [(factor, int(times)) for factor, times in rows[-1][-1].factor()[1]]
