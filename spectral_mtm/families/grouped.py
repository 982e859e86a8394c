"""Chains on groups of equal states, whose spectra cost the same at any number of states."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ..arithmetic.base import Array
from ..errors import NotApplicable, shown
from ..inputs.groups import GroupTable
from ..model import Model
from ..spectra.known_spectrum import KnownSpectrum
from .ranked import Ranked


class Grouped:
    """Stands in for a `Model`: it has a spectrum of its own, and lists the states for the rest."""

    has_step = has_formula = has_target = True
    target_rounding = 0.0
    spectral: Any

    def __init__(self, groups: GroupTable, name: str, cost: int, claims: tuple[str, ...]) -> None:
        self.groups, self.numbers = groups, groups.numbers
        self.name, self.cost, self.claims = name, cost, claims

    def expand(self) -> Model:
        """Return the same chain with every state listed."""
        raise NotImplementedError

    @cached_property
    def expanded(self) -> Model:
        return self.expand()

    @property
    def size(self) -> int:
        total = sum(self.groups.counts)
        if not all(isinstance(count, int) for count in self.groups.counts):
            raise NotApplicable(
                f"the number of states is {total}, so they cannot be listed. spectrum(), rate() "
                "and gap() need no list."
            )
        return int(total)

    def summary(self) -> str:
        return f"{shown(sum(self.groups.counts))} states in {len(self.groups.counts)} groups"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("groups", "reduced", "expanded"):
            raise AttributeError(name)
        return getattr(self.expanded, name)


class GroupedSpectrum(KnownSpectrum):
    """For a staircase: each group's R is an eigenvalue once for each of its states, less one."""

    def __init__(self, model: Grouped, reduced: Ranked) -> None:
        self.model, self.reduced, self.numbers = model, reduced, model.numbers

    def _own(self, values: Array) -> Array:
        """A float chain may have been reduced in exact arithmetic."""
        return values if self.numbers.exact else self.reduced.numbers.approximate(values)

    def values(self) -> Array:
        return self._own(self.reduced.staircase.rejection)

    def gaps(self) -> Array:
        return self._own(self.reduced.staircase.gaps)

    def repeats(self) -> list[Any]:
        counts = [self.model.groups.counts[group] for group in self.reduced.order]
        return [*counts[:-1], counts[-1] - 1]

    def rate(self) -> Any:
        return self._own(self.reduced.spectral.rate())

    def gap(self) -> Any:
        return self._own(self.reduced.spectral.gap())

    def eigenvectors(self) -> Any:
        return self.model.expanded.spectral.eigenvectors()
