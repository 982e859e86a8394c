"""The gap of a large sparse reversible chain, without a dense matrix."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..arithmetic.base import Array, Reals
from ..arithmetic.wide import narrow
from ..kernel import Kernel
from ..size_limits import limit

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def sparse_gap(kernel: Kernel, weights: Array) -> float | None:
    """Return the gap of an irreducible kernel; None if neither method here can vouch for it."""
    from scipy.sparse.linalg import ArpackError

    rows, columns, values = kernel.edges
    roots = narrow(np.sqrt(values)), narrow(np.sqrt(kernel.at(columns, rows)))
    matrix, top = kernel.sparse(roots[0] * roots[1]), narrow(np.sqrt(weights / weights.sum()))
    try:
        return _by_inverse(kernel, matrix, top, roots) or _by_lanczos(kernel, matrix, top)
    except (ArpackError, np.linalg.LinAlgError):
        return None


def _dominant(multiply: Callable[[Reals], Reals], top: Reals, work: float) -> tuple[float, Reals]:
    """Return the eigenpair of largest modulus away from the stationary direction `top`."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    def away(vector: Reals) -> Reals:
        return vector - top * (top * vector).sum()

    operator = LinearOperator((len(top),) * 2, lambda v: away(multiply(away(v))), dtype=float)
    start = np.random.default_rng(0).standard_normal(len(top))
    rounds = int(min(300, limit("work") / (40 * (work + 100 * len(top))))) + 1
    values, vectors = eigsh(operator, 1, v0=start, ncv=40, maxiter=rounds, tol=1e-12)
    return float(values[0]), vectors[:, 0]


def _by_lanczos(kernel: Kernel, matrix: csr_array, top: Reals) -> float | None:
    from scipy.sparse.csgraph import dijkstra

    if dijkstra(kernel.support, indices=0).max() > 2000:  # each product reaches one move further
        return None
    gap = 1 - abs(_dominant(matrix.dot, top, 2 * matrix.nnz)[0])
    return gap if gap > 1e-5 else None  # a smaller one has lost too many digits


def _by_inverse(
    kernel: Kernel, matrix: csr_array, top: Reals, roots: tuple[Reals, Reals]
) -> float | None:
    """Find the gap by factoring a band matrix. This suits paths and grids, which mix slowly."""
    from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size, (rows, columns, _) = kernel.size, kernel.edges
    order = reverse_cuthill_mckee(kernel.support, symmetric_mode=True)
    rank = np.argsort(order)
    below = rank[rows] - rank[columns]
    width = int(below.max()) + 1
    if size * width**2 > limit("work") / 5 or 32 * size * width > limit("memory"):
        return None
    band = np.zeros((width, size))
    band[below[below >= 0], rank[columns[below >= 0]]] = matrix.data[below >= 0]

    def least(shifted: Reals, sign: int) -> float:
        """Return the least eigenvalue of I + sign · A away from `top`, or 0 if it is in doubt."""
        factor = cholesky_banded(shifted, lower=True), True
        value, vector = _dominant(
            lambda v: cho_solve_banded(factor, v[order], check_finite=False)[rank],
            top,
            4 * size * width,
        )
        # The quadratic form adds squares, and its error is the square of the solver's.
        form = ((roots[0] * vector[rows] + sign * roots[1] * vector[columns]) ** 2).sum() / 2
        return float(form) if abs(form * value - 1) < 1e-5 else 0.0

    laplacian = -band
    laplacian[0] = np.bincount(rows, roots[0] ** 2 * (below != 0))[order]
    laplacian[0, rank[top.argmax()]] += 1  # grounding changes nothing away from `top`
    band[0] += 1
    gap = least(laplacian, -1)
    try:
        cholesky_banded(np.vstack([band[0] - gap, band[1:]]), lower=True)
    except LinAlgError:  # an eigenvalue near -1 is as slow
        other = least(band, 1)
        return min(gap, other) if kernel.supports_gap_at_minus_one(other) else None
    return gap
