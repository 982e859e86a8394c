"""The random choices that a step may make."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from ..arithmetic.base import FLOAT, Array, Numbers, Positions, Weight
from ..errors import InputError, TooLarge, shown
from ..inputs.cells import cell, kind_of, precision, whole_number
from ..inputs.forms import Real
from ..size_limits import limit, require

_PLAIN = (int, float, np.float64, np.int64)


class Law(tuple[Weight, ...]):
    """Weights that are checked and in the chain's arithmetic, so that a draw can reuse its work."""


RowLaw: TypeAlias = tuple[list[int], Law]  # the states that one state leads to, and their weights
_Item = TypeVar("_Item")


class NeedsNumbers(Exception):
    """A step gave a number that its chain's arithmetic cannot hold; this one can."""

    def __init__(self, kind: int) -> None:
        self.kind = kind


class Draw(ABC):
    """The source of a step's randomness. One kind enumerates every outcome; another samples."""

    def __init__(self, numbers: Numbers, trusted: bool) -> None:
        self.numbers = numbers
        self._trusted = trusted  # the step is one of ours, and its numbers need no checking
        self._most_draws = math.inf if trusted else limit("draws")
        self._draws = 0
        self.precision = 0.0  # of the coarsest float that the step has given

    def choice(self, weights: Iterable[Real]) -> int:
        """Return an index with probability proportional to its weight."""
        self._count()
        if self._trusted:
            return self._choose(weights)  # type: ignore[arg-type]  # our steps give a list
        if isinstance(weights, Mapping | str) or not isinstance(weights, Iterable):
            raise InputError(f"draw.choice takes a sequence of weights, not {shown(weights)}.")
        checked = [self._number(weight, "draw.choice") for weight in weights]
        if not any(checked):
            raise InputError(f"draw.choice needs a positive weight, and got {shown(checked)}.")
        return self._choose(checked)

    def accept(self, top: Real, bottom: Real = 1) -> bool:
        """Return True with probability min(1, top / bottom)."""
        self._count()
        above: Any = top  # our own steps give numbers of the chain's arithmetic
        below: Any = bottom
        if not self._trusted:
            above, below = self._number(top, "draw.accept"), self._number(bottom, "draw.accept")
        if not above or not below:
            return bool(above)
        return self._accept(above / below)

    def subset(self, items: Iterable[_Item], k: int) -> tuple[_Item, ...]:
        """Return k distinct items in their given order, all subsets being equally likely."""
        self._count()
        pool = items if isinstance(items, Sequence) else list(items)
        k = whole_number("the k of draw.subset", k, 0, len(pool))
        return tuple(pool[position] for position in self._subset(len(pool), k))

    @abstractmethod
    def _choose(self, weights: Sequence[Weight]) -> int: ...

    @abstractmethod
    def _accept(self, ratio: Weight) -> bool: ...

    @abstractmethod
    def _subset(self, size: int, k: int) -> Sequence[int]: ...

    def begin(self) -> None:
        """Start a new step."""
        self._draws = 0

    def _count(self) -> None:
        self._draws += 1
        if self._draws > self._most_draws:
            raise TooLarge(
                f"the step made more than {self._most_draws:g} random choices, so it may never "
                "end. A loop that draws until it succeeds has no last outcome: draw once from "
                "the allowed ones. To raise the limit, use `with sm.limits(draws=...)`."
            )

    def _number(self, given: Any, asker: str) -> Weight:
        numbers = self.numbers
        if type(given) in _PLAIN and not numbers.exact and 1e-100 < given < 1e100:
            return float(given)
        try:
            value = cell(given)
        except ValueError as problem:
            raise InputError(f"a weight given to {asker} is {problem}.") from None
        kind = kind_of(value)
        if kind > numbers.level:
            raise NeedsNumbers(kind)
        if kind == FLOAT and not isinstance(value, int):
            if not math.isfinite(value):
                raise InputError(f"a weight given to {asker} is {value}, which is not finite.")
            if numbers.exact:
                raise InputError(
                    f"the step gave {asker} the float {value}, but the chain is exact, and "
                    "rounding would look like broken balance. Use Fraction, or hand "
                    "draw.accept the top and the bottom of a ratio."
                )
            self.precision = max(self.precision, precision(np.array([value])))
            value = float(value)
        if kind == FLOAT and value and not (1e-100 < value < 1e100):
            numbers = numbers.widened()
        number = numbers.scalar(value)
        if number and not numbers.require_positive(number):
            raise InputError(f"a weight given to {asker} is {shown(given)}, which is not positive.")
        return number


class Step(Protocol):
    """One move of a sampler, from the position of a state to that of the next.

    It takes all its randomness from `draw` and keeps nothing between calls, so that the same
    draws always lead to the same state.
    """

    def __call__(self, x: int, draw: Draw, /) -> int: ...


def row_laws(
    numbers: Numbers, size: int, rows: Positions, columns: Positions, values: Array
) -> list[RowLaw]:
    """Return for each row its columns and their weights, as a step draws from them."""
    require("memory", 80 * len(rows), "a table of all moves")
    ends = np.searchsorted(rows, np.arange(size + 1)).tolist()
    targets, weights = columns.tolist(), numbers.scalars(values)
    return [(targets[a:b], Law(weights[a:b])) for a, b in zip(ends, ends[1:], strict=False)]
