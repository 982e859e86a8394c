"""Eigenvalues in floats, class by class, and gaps far below what an eigensolver sees."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..arithmetic.base import Array, Scalar
from ..arithmetic.floats import EPSILON, FLOATS, unsupported
from ..arithmetic.wide import Wide, narrow
from ..errors import NotApplicable
from ..kernel import Kernel, afford_dense
from .elimination import grounded_visits, stationary_law, visits
from .known_spectrum import no_float_spectrum
from .sparse_gap import sparse_gap
from .structure import Structure, balancing_weights

_SMALL_GAP = 1e-3  # below this, an eigensolver's absolute error costs a gap too many digits
_DOUBT = 1e-6  # the largest estimated error that an answer may have


class FloatSpectrum:
    """The spectral questions about a float kernel."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.kernel = structure, structure.kernel
        sizes = np.bincount(structure.class_of)
        self.blocks = [
            _Block(self.kernel, structure.members[number], bool(structure.recurrent[number]))
            for number in np.flatnonzero(sizes > 1)
        ]
        self.alone = np.flatnonzero(sizes[structure.class_of] == 1)

    def eigenvalues(self) -> Any:
        if any(block.solved[1].max() > _DOUBT for block in self.blocks):
            raise unsupported("these eigenvalues: the matrix is so near a defective one")
        stays = narrow(self.kernel.at(self.alone, self.alone))
        values = np.concatenate([stays, *(block.solved[0] for block in self.blocks)])
        values = values[np.lexsort((-values.imag, -values.real))]
        return values if values.imag.any() else values.real

    def spectrum(self) -> dict[Any, Any]:
        raise no_float_spectrum()

    @cached_property
    def _slowest(self) -> tuple[Scalar, Scalar]:
        """The rate and the gap, each computed so that it keeps its digits."""
        if not self.structure.converges:
            return 1.0, 0.0
        rates, gaps = [0.0], [Wide(np.ones(1))]
        passing = self.alone[~self.structure.recurrent[self.structure.class_of[self.alone]]]
        if len(passing):
            rows, columns, values = self.kernel.edges
            away = FLOATS.group_sum(values * (rows != columns), rows, self.kernel.size)
            rates.append(narrow(self.kernel.at(passing, passing)).max())
            gaps.append(Wide.of(away[passing]))
        for block in self.blocks:
            rate, gap = block.slowest()
            rates.append(rate)
            gaps.append(Wide.of(gap).reshape(1))
        return max(rates), 1 / (1 / np.concatenate(gaps)).max()

    def rate(self) -> Scalar:
        return self._slowest[0]

    def gap(self) -> Scalar:
        return self._slowest[1]

    def eigenvectors(self) -> Any:
        afford_dense(FLOATS, self.kernel.size, "the eigenvectors", 8, products=30)
        matrix, values = narrow(self.kernel.dense), self.eigenvalues()
        if any(block.closed and abs(1 - block.solved[0][1]) < 1e-9 for block in self.blocks):
            raise unsupported("these eigenvectors: a second eigenvalue is too near 1")

        if len(self.structure.members) == 1 and self.blocks and self.blocks[0].weights is not None:
            return _reversible_vectors(self.blocks[0], matrix, values)
        vectors = _general_vectors(matrix, values)
        if np.linalg.cond(vectors) > 1 / _DOUBT:
            raise NotApplicable(
                "the matrix is not diagonalisable (it is defective), or so near it that floats "
                "cannot give an eigenbasis. exact=True tells which."
            )
        return _tidy(vectors)


def _reversible_vectors(block: _Block, matrix: Any, values: Any) -> Any:
    """Dividing by the root of a tiny mass magnifies errors, which inverse iteration then mends."""
    from scipy.linalg import eigh

    assert block.weights is not None
    basis, roots = eigh(block.symmetric())[1][:, ::-1], np.sqrt(block.weights)[:, None]
    vectors = narrow(basis / roots / abs(basis / roots).max(axis=0))

    def misfits() -> Any:
        return np.flatnonzero(abs(matrix @ vectors - vectors * values).max(axis=0) > 1e-12)

    wrong = misfits()
    afford_dense(FLOATS, len(matrix), "mending the eigenvectors", products=3 * len(wrong))
    for column in wrong:
        shifted = matrix - (values[column] + 32 * EPSILON) * np.eye(len(matrix))
        for _ in range(3):
            better = np.linalg.solve(shifted, vectors[:, column])
            vectors[:, column] = better / abs(better).max()
    again = narrow(vectors * roots / abs(vectors * roots).max(axis=0))
    cosines = (again * basis).sum(axis=0) / np.linalg.norm(again, axis=0)
    if len(misfits()) or abs(cosines).min() < 1 - _DOUBT:
        raise unsupported("these eigenvectors: the stationary masses are too far apart")
    return _tidy(vectors)


def _general_vectors(matrix: Any, values: Any) -> Any:
    """Return eigenvectors for given eigenvalues; a repeated one takes them from a null space."""
    from scipy.linalg import eig, null_space
    from scipy.optimize import linear_sum_assignment

    found, vectors = eig(matrix)
    order = linear_sum_assignment(abs(values[:, None] - found))[1]
    vectors, waiting = vectors[:, order].astype(complex), np.ones(len(values), dtype=bool)
    for value in values:
        same = waiting & (abs(values - value) < 1e-12)
        found = vectors[:, same]
        if same.sum() > 1 and (found.imag.any() or np.linalg.cond(found) > 100):
            space = null_space(matrix - value * np.eye(len(matrix)), rcond=1e-11)
            if space.shape[1] == same.sum():
                vectors[:, same] = space
        waiting &= ~same
    return vectors if values.imag.any() else vectors.real


def _tidy(vectors: Any) -> Any:
    """Scale each column so that its largest entry is 1."""
    return vectors / vectors[abs(vectors).argmax(axis=0), np.arange(len(vectors))]


class _Block:
    """One communicating class of two states or more."""

    def __init__(self, whole: Kernel, members: Any, closed: bool) -> None:
        self.whole, self.members, self.closed = whole, members, closed
        self.kernel = whole.within(members)
        self.weights = balancing_weights(self.kernel)

    def symmetric(self) -> Any:
        return narrow(_symmetrised(self.kernel.dense))

    @cached_property
    def solved(self) -> tuple[Any, Any]:
        """The eigenvalues, largest real part first, and an estimate of each one's error."""
        from scipy.linalg import eigvalsh

        products = 2 if self.weights is not None else 60
        afford_dense(FLOATS, self.kernel.size, "the whole spectrum", 5, products)
        if self.weights is None:
            values, errors = _general_values(narrow(self.kernel.dense))
        else:
            values = eigvalsh(self.symmetric(), overwrite_a=True, check_finite=False)[::-1]
            values, errors = np.clip(values, -1, 1), np.full(len(values), 4 * EPSILON)
        if self.closed:
            values[0], errors[0] = 1, 0
        return values, errors

    def slowest(self) -> tuple[float, Scalar]:
        """Return the rate within this class, and the gap."""
        if self.closed and self.weights is not None and self.kernel.is_sparse:
            if gap := sparse_gap(self.kernel, self.weights):
                return 1 - gap, gap
            what = "a gap that the sparse methods cannot settle, by a dense elimination"
            afford_dense(FLOATS, self.kernel.size, what, copies=8)
        values, errors = (part[self.closed :] for part in self.solved)
        rate = float(abs(values).max())
        doubt = (abs(values) + errors).max() - rate
        if rate < 1 - _SMALL_GAP and doubt < _DOUBT * (1 - rate):
            return rate, 1 - rate
        if not self.closed and rate > 0.5:
            gap = _escape_rate(visits(self.whole, self.members), self.weights is not None)
        elif self.weights is not None:
            if not self.whole.supports_gap_at_minus_one(1 + values[-1]):
                raise unsupported("this gap: it rests on rejections that are lost in rounding")
            gap = _reversible_gap(self.kernel, self.weights, values[-1] < _SMALL_GAP * 2 - 1)
        elif doubt < 1e-10 * (1 - rate):
            gap = 1 - rate
        elif (abs(1 - values[abs(values) + errors >= rate - doubt]) < _SMALL_GAP * 10).all():
            gap = _gap_near_one(self.kernel)
        elif doubt < _DOUBT * (1 - rate):
            gap = 1 - rate
        else:
            raise unsupported(f"this rate, which is {rate:.6g} give or take {doubt:.1g}")
        return 1 - float(narrow(gap)), gap


def _symmetrised(matrix: Array) -> Array:
    """Return the symmetric matrix that a reversible one is similar to."""
    roots = np.sqrt(matrix)
    return roots * roots.T


def _general_values(matrix: Any) -> tuple[Any, Any]:
    """Solve twice, the second time with rounding of another kind, to see what can be trusted."""
    from scipy.linalg import eigvals
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse.csgraph import connected_components

    generator = np.random.default_rng(0)
    order = generator.permutation(len(matrix))
    shaken = matrix * (1 + 8 * EPSILON * generator.uniform(-1, 1, matrix.shape))
    values, again = eigvals(matrix), eigvals(shaken[np.ix_(order, order)].T)
    apart = abs(values[:, None] - again)
    errors = 2 * apart[linear_sum_assignment(apart)] + 4 * EPSILON

    # Rounding splits a defective eigenvalue into a ring, whose centre is right.
    reach = np.where(errors > 1e-11, 5 * errors, 0)
    ring = connected_components(abs(values[:, None] - values) < np.minimum.outer(reach, reach))[1]
    sums = np.bincount(ring, values.real) + 1j * np.bincount(ring, values.imag)
    values = (sums / np.bincount(ring))[ring]
    order = np.argsort(-values.real, kind="stable")
    return values[order], errors[order]


def _escape_rate(green: Array, reversible: bool) -> Scalar:
    """Return one minus a transient class's largest eigenvalue, from that of its mean visits."""
    if reversible:
        green = _symmetrised(green)
    scale = green.max()
    values, errors = _general_values(narrow(green / scale))
    if errors[0] > _DOUBT * abs(values[0]):
        raise unsupported("this gap: the matrix is so near a defective one")
    return 1 / (scale * values[0].real)


def _reversible_gap(kernel: Kernel, weights: Array, near_minus_one: bool) -> Scalar:
    """Return the gap from the largest eigenvalue of the inverse, which rounding cannot hide."""
    from scipy.linalg import eigvalsh

    if near_minus_one:
        square = Kernel.from_dense(FLOATS, FLOATS.matmul(kernel.dense, kernel.dense))
        gap = _reversible_gap(square, weights, near_minus_one=False)
        return gap / (1 + np.sqrt(1 - gap))
    green = _symmetrised(grounded_visits(kernel, weights))
    scale = green.max()
    inverse, top = narrow(green / scale), narrow(np.sqrt(weights / weights.sum()))
    inverse -= np.outer(top, top @ inverse)
    inverse -= np.outer(inverse @ top, top)
    return 1 / (scale * eigvalsh(inverse)[-1])


def _gap_near_one(kernel: Kernel) -> Scalar:
    """Return the gap of a chain that is not reversible, whose slow eigenvalues are all near +1."""
    law = stationary_law(kernel, np.arange(kernel.size))
    green = grounded_visits(kernel, law)
    scale = green.max()
    inverse, law = narrow(green / scale), narrow(law)
    inverse -= law @ inverse
    inverse -= np.outer(inverse.sum(axis=1), law)
    values, errors = _general_values(inverse)
    large = abs(values) > 1e-6 * abs(values).max()
    if (errors > _DOUBT * abs(values))[abs(values) > abs(values).max() / 2].any():
        raise unsupported("this gap: the matrix is so near a defective one")
    steps = 1 / values[large]  # each is 1 - λ, times the scale
    size = float(narrow(1 / scale))
    gaps = (2 * steps.real - size * abs(steps) ** 2) / (1 + abs(1 - size * steps))
    return gaps.min() / scale
