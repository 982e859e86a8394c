"""Samplers whose matrix is a staircase in the order of their weights, and so has closed forms."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..arithmetic.base import Array, Positions, Scalar
from ..arithmetic.results import Square
from ..arithmetic.wide import log
from ..formulas.ranking import Heights, RankedMatrix, Ranking
from ..kernel import DenseKernel, Kernel, afford_dense
from ..model import Model
from ..spectra.known_spectrum import KnownSpectrum


class Ranked(Model):
    """A(x, y) = π(y) min(H(x), H(y)) for y ≠ x, where H falls as the weight rises."""

    has_rows = True
    target: Array

    @cached_property
    def ranking(self) -> Ranking:
        """The states in the order of the sampler's weights."""
        raise NotImplementedError

    @cached_property
    def heights(self) -> Heights:
        """The sampler's H."""
        raise NotImplementedError

    @cached_property
    def form(self) -> RankedMatrix:
        return RankedMatrix(self.ranking, self.heights)

    def formula(self) -> Kernel:
        return DenseKernel(self.numbers, self.form.dense())

    @cached_property
    def spectral(self) -> RankedSpectrum:
        return ranked_spectrum(self.form)

    def stationary(self) -> Array:
        return self.target

    def stationary_laws(self) -> list[Array]:
        return [self.target]

    def classes(self) -> list[tuple[Positions, bool]]:
        passing = [(np.array([x]), False) for x in np.flatnonzero(~self.ranking.positive)]
        return sorted(
            [(np.flatnonzero(self.ranking.positive), True), *passing], key=lambda c: c[0][0]
        )

    def period(self) -> int:
        return 1

    def is_reversible(self) -> bool:
        return True

    def decoupling_order(self) -> Positions:
        return self.ranking.order

    def distribution(self, n: int, start: int) -> Array:
        rank = self.ranking.rank
        return self.form.staircase.distribution(n, rank[start])[rank]

    def distances(self, steps: list[int], start: int | None, metric: str) -> list[Scalar]:
        numbers, spectral = self.numbers, self.spectral
        if metric in ("separation", "pairwise"):
            lone = self.ranking.support_size == 1 and (
                self.size == 1 if start is None else self.ranking.positive[start]
            )
            rate, gap = spectral.rate(), spectral.gap()
            return [0 * rate if lone else numbers.power(rate, gap, n) for n in steps]
        numbers.afford(f"{len(steps)} distances", 0, 20 * len(steps) * self.size)
        rank = None if start is None else self.ranking.rank[start]
        if metric == "chi":
            return [self.form.staircase.chi(n, rank) for n in steps]
        by_start = (self.form.staircase.total_variations(numbers, n) for n in steps)
        return [numbers.largest(each) if rank is None else each[rank] for each in by_start]

    def mixing_time(self, eps: Scalar) -> float:
        numbers, rate, gap = self.numbers.for_search(), self.spectral.rate(), self.spectral.gap()
        others = self.target[self.ranking.order[1:]].sum()

        def mixed(n: int) -> bool:  # (1 - π(x*)) r^n ≤ d(n) ≤ r^n settles most n at no cost
            bound = numbers.power(rate, gap, n)
            if numbers.at_most(bound, eps) or not numbers.at_most(others * bound, eps):
                return numbers.at_most(bound, eps)
            return numbers.at_most(
                numbers.largest(self.form.staircase.total_variations(numbers, n)), eps
            )

        log_eps, log_gap = (float(log(numbers.approximate(value))) for value in (eps, gap))
        bits = max(math.ceil((math.log(1 - min(log_eps, 0)) - log_gap) / math.log(2)), 0)
        return numbers.least_passing(mixed, bits + 1)

    def spectral_measure(self, values: Array) -> tuple[Array, Array, Array]:
        stairs = self.form.staircase
        shares = stairs.spectral_weights(values[self.ranking.order])
        return shares, stairs.rejection[: len(shares)], stairs.gaps[: len(shares)]

    def autocovariances(self, values: Array, lags: list[int]) -> list[Scalar]:
        self.numbers.afford(f"{len(lags)} autocorrelations", 0, 20 * len(lags) * self.size)
        shares, eigenvalues, gaps = self.spectral_measure(values)
        return [(shares * self.numbers.power(eigenvalues, gaps, lag)).sum() for lag in lags]


class RankedSpectrum(KnownSpectrum):
    """The eigenvalues are 1 and the rejection probability of each state but the lightest."""

    def __init__(self, form: RankedMatrix) -> None:
        self.form, self.numbers = form, form.numbers

    def values(self) -> Array:
        return self.form.staircase.rejection[:-1]

    def gaps(self) -> Array:
        return self.form.staircase.gaps[:-1]

    def eigenvectors(self) -> Square:
        afford_dense(self.numbers, self.form.ranking.size, "the eigenvectors")
        return self.numbers.public(self.form.staircase.eigenvectors()[self.form.ranking.rank])


class _ExactRankedSpectrum(RankedSpectrum):
    """The rate needs one value of H, which in exact arithmetic is far cheaper than all."""

    @cached_property
    def _gap(self) -> Scalar:
        return self.form.least_height()

    def rate(self) -> Scalar:
        return 1 - self._gap

    def gap(self) -> Scalar:
        return self._gap


def ranked_spectrum(form: RankedMatrix) -> RankedSpectrum:
    return (_ExactRankedSpectrum if form.numbers.exact else RankedSpectrum)(form)
