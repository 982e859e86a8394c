"""Several steps of a chain as one."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..analysis import powers
from ..arithmetic.base import Array, Positions, Scalar, is_sympy
from ..arithmetic.floats import WIDE
from ..kernel import Kernel
from ..model import BALANCE, Model
from ..size_limits import require
from ..spectra.known_spectrum import KnownSpectrum


class Thinned(Model):
    """Asks the chain itself wherever it can, so that a closed form stays one."""

    def __init__(self, base: Model, times: int) -> None:
        self.base, self.times = base, times
        self.name = f"{base.name}, {times} steps as one"
        self.numbers, self.has_step, self.has_formula = (
            base.numbers,
            base.has_step,
            base.has_formula,
        )
        self.target_rounding = base.target_rounding
        self.cost = None if base.cost is None else base.cost * times
        self.claims = tuple(claim for claim in base.claims if claim in BALANCE)

    @property
    def target(self) -> Array | None:  # type: ignore[override]
        return self.base.target

    @property
    def has_target(self) -> bool:
        return self.base.has_target

    @property
    def has_rows(self) -> bool:  # type: ignore[override]
        return self.base.has_rows

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.base.size

    def summary(self) -> str:
        return self.base.summary()

    def enumerate(self) -> Kernel:
        return powers.power(self.base.enumerate(), self.times)

    def formula(self) -> Kernel:
        return powers.power(self.base.kernel, self.times)

    def step_work(self) -> float:
        return self.times * self.base.step_work()

    def advance(self, starts: Positions, generator: np.random.Generator) -> Positions:
        steps = len(starts)
        require("work", steps * self.step_work(), f"simulating {steps} steps of {self.name}")
        for _ in range(self.times):
            starts = self.base.advance(starts, generator)
        return starts

    def simulate(self, steps: int, start: int, generator: np.random.Generator) -> Positions:
        require("memory", 16 * steps * self.times, f"simulating {steps} steps of {self.name}")
        return self.base.simulate(steps * self.times, start, generator)[:: self.times].copy()

    @cached_property
    def _same_classes(self) -> bool:
        """Thinning splits a periodic class, and no other."""
        return self.base.period() == 1

    @cached_property
    def spectral(self) -> Any:
        known = isinstance(self.base.spectral, KnownSpectrum)
        return _KnownPowers(self) if known else _Powers(self)

    def stationary(self) -> Array:
        return self.base.stationary() if self._same_classes else super().stationary()

    def stationary_laws(self) -> list[Array]:
        return self.base.stationary_laws() if self._same_classes else super().stationary_laws()

    def classes(self) -> list[tuple[Positions, bool]]:
        no_negative_eigenvalue = isinstance(self.base.spectral, KnownSpectrum)
        return self.base.classes() if no_negative_eigenvalue else super().classes()

    def period(self) -> int:
        return self.base.period() // math.gcd(self.base.period(), self.times)

    def is_reversible(self) -> bool:
        return self.base.is_reversible() or super().is_reversible()

    def spectral_measure(self, values: Array) -> tuple[Array, Array, Array] | None:
        if not (measure := self.base.spectral_measure(values)):
            return None
        shares, eigenvalues, gaps = measure
        return shares, self.numbers.power(eigenvalues, gaps, self.times), self.later_gaps(gaps)

    def later_gaps(self, gaps: Array) -> Array:
        """Return 1 - λ^times, given each 1 - λ."""
        ones = self.numbers.ones(len(gaps))
        return self.numbers.power_drops(ones, 0 * ones, gaps, self.times)

    def distribution(self, n: int, start: int) -> Array:
        return self.base.distribution(n * self.times, start)

    def distances(self, steps: list[int], start: int | None, metric: str) -> list[Scalar]:
        if not self._same_classes:
            return super().distances(steps, start, metric)
        return self.base.distances([n * self.times for n in steps], start, metric)

    def mixing_time(self, eps: Scalar) -> float:
        if not self._same_classes:
            return super().mixing_time(eps)
        steps = self.base.mixing_time(eps)
        return steps if steps == math.inf else -(-steps // self.times)

    def rate_per_cost(self) -> float:
        return self.base.rate_per_cost()

    def autocovariances(self, values: Array, lags: list[int]) -> list[Scalar]:
        if not self._same_classes:
            return super().autocovariances(values, lags)
        return self.base.autocovariances(values, [lag * self.times for lag in lags])


class _Powers:
    """The rate is a power of the chain's own; the rest comes from the power of the matrix."""

    def __init__(self, model: Thinned) -> None:
        self.model, self.numbers = model, model.numbers
        self.base, self.times = model.base.spectral, model.times

    @cached_property
    def general(self) -> Any:
        return self.model.general_spectral()

    def eigenvalues(self) -> Any:
        return self.general.eigenvalues()

    def spectrum(self) -> dict[Any, Any]:
        if not hasattr(self.model.base, "groups"):
            return self.general.spectrum()
        require("digits", self.times if self.numbers.exact else 0, "an exact power")
        counts = self.base.spectrum()  # its states may be too many to list
        powers = type(counts)()
        for value, times in counts.items():
            powers[value**self.times] = powers.get(value**self.times, 0) + times
        return powers

    def eigenvectors(self) -> Any:
        return self.general.eigenvectors()

    def rate(self) -> Scalar:
        rate = self.base.rate()
        if is_sympy(rate) and not rate.is_Rational:
            return rate**self.times
        if self.numbers.exact:
            rate = self.numbers.scalar(rate)
        return self.numbers.power(rate, self.base.gap(), self.times)

    def gap(self) -> Scalar:
        gap = self.base.gap()
        if not self.numbers.exact:
            return WIDE.power_drops(np.float64(1), np.float64(0), gap, self.times)
        if is_sympy(gap) and gap.is_number and not gap.is_Rational and self.times <= 1000:
            return gap * sum((1 - gap) ** i for i in range(self.times))  # this cannot cancel
        return 1 - self.rate()


class _KnownPowers(_Powers, KnownSpectrum):
    def values(self) -> Array:
        return self.numbers.power(self.base.values(), self.base.gaps(), self.times)

    def gaps(self) -> Array:
        return self.model.later_gaps(self.base.gaps())

    def repeats(self) -> list[Any] | None:
        return self.base.repeats()

    eigenvalues = KnownSpectrum.eigenvalues
    spectrum = KnownSpectrum.spectrum

    def eigenvectors(self) -> Any:
        return self.base.eigenvectors()
