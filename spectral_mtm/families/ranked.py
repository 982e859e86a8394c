"""Samplers whose matrix is a staircase in the order of their weights, and so has closed forms."""

from __future__ import annotations

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..arithmetic.base import Array, Positions, Scalar
from ..arithmetic.wide import log
from ..errors import Undecided
from ..formulas.staircase import Staircase
from ..kernel import Kernel, afford_dense, permuted, with_diagonal
from ..model import Model
from ..size_limits import require
from ..spectra.known_spectrum import KnownSpectrum


class Ranked(Model):
    """A(x, y) = π(y) min(H(x), H(y)) for y ≠ x, where H falls as the weight rises."""

    has_rows = True
    target: Array
    weights: Array  # zero exactly where the target is

    def steps(self, count: int) -> Array:
        """Return H at the heaviest state, then its increases, over the first states in order."""
        raise NotImplementedError

    def heights(self, positions: Positions) -> Array:
        """Return H at states of positive mass, for symbols whose order is not known."""
        raise NotImplementedError

    def stay(self) -> Scalar:
        """Return the probability that every trial has weight zero."""
        raise NotImplementedError

    @cached_property
    def order(self) -> Positions:
        return self.numbers.order(self.weights)

    @cached_property
    def positive(self) -> Any:
        return self.numbers.nonzero(self.target)

    @cached_property
    def support_size(self) -> int:
        return int(np.count_nonzero(self.positive))

    @cached_property
    def staircase(self) -> Staircase:
        steps = self.steps(self.support_size)
        mass = self.target[self.order[: self.support_size]]
        return Staircase(self.numbers, self.size, mass, steps, self.stay())

    @cached_property
    def rank(self) -> Positions:
        rank = np.empty_like(self.order)
        rank[self.order] = np.arange(self.size)
        return rank

    def matrix(self) -> Array:
        advice = "Its eigenvalues, rate, distances and mixing time need no matrix."
        afford_dense(self.numbers, self.size, advice=advice)
        try:
            if self.numbers.exact and not self.numbers.symbolic:
                self.numbers.afford_copies(self.steps(1), self.size**2)
            return permuted(self.staircase.matrix(), self.rank)
        except Undecided:
            return self._open_matrix()

    def _open_matrix(self) -> Array:
        """Return the matrix in terms of Min, for symbols whose order is not known."""
        numbers, present = self.numbers, np.flatnonzero(self.positive)
        heights = self.heights(present)
        matrix = numbers.zeros((self.size, self.size))
        matrix[:, present] = heights
        matrix[np.ix_(present, present)] = numbers.minimum(heights[:, None], heights)
        return with_diagonal(numbers, matrix * self.target)

    def formula(self) -> Kernel:
        return Kernel.from_dense(self.numbers, self.matrix())

    @cached_property
    def spectral(self) -> Any:
        return RankedSpectrum(self)

    def stationary(self) -> Array:
        return self.target

    def stationary_laws(self) -> list[Array]:
        return [self.target]

    def classes(self) -> list[tuple[Positions, bool]]:
        passing = [(np.array([x]), False) for x in np.flatnonzero(~self.positive)]
        return sorted([(np.flatnonzero(self.positive), True), *passing], key=lambda c: c[0][0])

    def period(self) -> int:
        return 1

    def is_reversible(self) -> bool:
        return True

    def decoupling_order(self) -> Positions:
        return self.order

    def distribution(self, n: int, start: int) -> Array:
        return self.staircase.distribution(n, self.rank[start])[self.rank]

    def distances(self, steps: list[int], start: int | None, metric: str) -> list[Scalar]:
        numbers, spectral = self.numbers, self.spectral
        if metric in ("separation", "pairwise"):
            lone = self.support_size == 1 and (
                self.size == 1 if start is None else self.positive[start]
            )
            rate, gap = spectral.rate(), spectral.gap()
            return [0 * rate if lone else numbers.power(rate, gap, n) for n in steps]
        numbers.afford(f"{len(steps)} distances", 0, 20 * len(steps) * self.size)
        rank = None if start is None else self.rank[start]
        if metric == "chi":
            return [self.staircase.chi(n, rank) for n in steps]
        by_start = (self.staircase.total_variations(numbers, n) for n in steps)
        return [numbers.largest(each) if rank is None else each[rank] for each in by_start]

    def mixing_time(self, eps: Scalar) -> float:
        numbers, rate, gap = self.numbers.for_search(), self.spectral.rate(), self.spectral.gap()
        others = self.target[self.order[1:]].sum()

        def mixed(n: int) -> bool:  # (1 - π(x*)) r^n ≤ d(n) ≤ r^n settles most n at no cost
            bound = numbers.power(rate, gap, n)
            if numbers.at_most(bound, eps) or not numbers.at_most(others * bound, eps):
                return numbers.at_most(bound, eps)
            return numbers.at_most(
                numbers.largest(self.staircase.total_variations(numbers, n)), eps
            )

        log_eps, log_gap = (float(log(numbers.approximate(value))) for value in (eps, gap))
        bits = max(math.ceil((math.log(1 - min(log_eps, 0)) - log_gap) / math.log(2)), 0)
        require("digits", bits * (500 if numbers.exact else 0.31), "this mixing time")
        low, high = -1, 2 ** (bits + 1)
        while high - low > (1 if numbers.exact else max(1, high >> 54)):
            middle = (low + high) // 2
            low, high = (low, middle) if mixed(middle) else (middle, high)
        return high

    def spectral_measure(self, values: Array) -> tuple[Array, Array, Array]:
        stairs = self.staircase
        shares = stairs.spectral_weights(values[self.order])
        return shares, stairs.rejection[: len(shares)], stairs.gaps[: len(shares)]

    def autocovariances(self, values: Array, lags: list[int]) -> list[Scalar]:
        self.numbers.afford(f"{len(lags)} autocorrelations", 0, 20 * len(lags) * self.size)
        shares, eigenvalues, gaps = self.spectral_measure(values)
        return [(shares * self.numbers.power(eigenvalues, gaps, lag)).sum() for lag in lags]


class RankedSpectrum(KnownSpectrum):
    """The eigenvalues are the rejection probabilities, less that of the lightest state."""

    def __init__(self, model: Ranked) -> None:
        self.model, self.numbers = model, model.numbers

    def values(self) -> Array:
        return self.model.staircase.rejection[:-1]

    def gaps(self) -> Array:
        return self.model.staircase.gaps[:-1]

    @cached_property
    def _exact_gap(self) -> Scalar:
        """One value of H is much cheaper than all."""
        model = self.model
        try:
            return model.steps(1)[0]
        except Undecided:
            return reduce(self.numbers.minimum, model.heights(np.flatnonzero(model.positive)))

    def rate(self) -> Scalar:
        return 1 - self._exact_gap if self.numbers.exact else super().rate()

    def gap(self) -> Scalar:
        return self._exact_gap if self.numbers.exact else super().gap()

    def eigenvectors(self) -> Any:
        afford_dense(self.numbers, self.model.size, "the eigenvectors")
        return self.numbers.public(self.model.staircase.eigenvectors()[self.model.rank])
