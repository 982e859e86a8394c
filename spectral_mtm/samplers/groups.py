"""Chains on groups of equal states, whose spectra cost the same at any number of states."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic.base import Array, Numbers, is_sympy
from ..arithmetic.floats import WIDE
from ..arithmetic.wide import Wide
from ..errors import InputError, NotApplicable, shown
from ..inputs.cells import SYMBOLIC, cell, whole_number
from ..inputs.weights import Given, Groups, as_sequence, convert, normalized, read_cells
from ..model import Model
from ..spectra.known_spectrum import KnownSpectrum, listable
from .inputs import Point
from .ranked import Ranked


class GroupTable(NamedTuple):
    """The target's and the proposal's weight of one state in each group, and the groups' counts."""

    numbers: Numbers
    givens: list[Given]
    weights: list[Array]
    counts: list[Any]  # Python integers, or sympy expressions
    sizes: Array  # the counts in the arithmetic

    def listed(self) -> list[int]:
        return listable(self.numbers, self.counts)


def read_groups(target: Groups, proposal: Any, exact: bool, at: Point) -> GroupTable:
    weights, counts = _pairs("target", target)
    offers = [1] * len(counts)
    if proposal is not None:
        offers, again = _pairs("proposal", proposal) if isinstance(proposal, Groups) else ([], [])
        if again != counts:
            raise InputError(f"proposal must be Groups with the target's counts, {shown(counts)}.")
    givens = [
        read_cells(name, values, _place)
        for name, values in (("target", weights), ("proposal", offers))
    ]
    symbols = [count for count in counts if is_sympy(count)]
    first = [Given("the count", np.array(symbols, dtype=object), _place, SYMBOLIC)] * bool(symbols)
    numbers: Any
    numbers, arrays = convert(first + givens, exact, at)
    arrays = arrays[-2:]
    for count in symbols:
        if (here := count.subs(numbers.conditions.point)).is_number and not here.is_integer:
            raise InputError(f"the count {count} is {here} at the point, which is not whole.")
        if not numbers.conditions.require_positive(numbers.scalar(count - 2), strict=False):
            raise InputError(f"a symbolic count stands for at least 2, and {count} is less here.")
    if not numbers.exact and max(counts) > 1e20:
        numbers, arrays = WIDE, [Wide.of(array) for array in arrays]
    normalized(numbers, "target", arrays[0])
    return GroupTable(
        numbers, givens, arrays, counts, numbers.array(np.array(counts, dtype=object))
    )


def _place(position: int) -> str:
    return f"group {position}"


def _pairs(name: str, groups: Groups) -> tuple[list[Any], list[Any]]:
    pairs = [as_sequence(f"a group of {name}", pair) for pair in as_sequence(name, groups.pairs)]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError(f"{name} must hold pairs (weight, count), not {shown(groups.pairs)}.")
    counts = [
        cell(count)
        if is_sympy(count) and count.free_symbols
        else whole_number(f"the count of group {i}", count, 1)
        for i, (_, count) in enumerate(pairs)
    ]
    return [weight for weight, _ in pairs], counts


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
