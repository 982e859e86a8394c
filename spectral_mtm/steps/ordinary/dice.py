"""The few discrete draws from which all the others are made."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import NoReturn

from ...arithmetic.base import Weight
from ...errors import InputError, NotApplicable
from ...size_limits import require
from .. import laws
from ..amounts import Amounts
from ..walk import Options, Walk

_NEGLIGIBLE = -690  # the logarithm of about 1e-300


class Dice:
    """Each draw is a fork of a walk. A step's numbers are read only where the fork is new."""

    compared = ()  # see `objects`

    def __init__(self, walk: Walk, amounts: Amounts) -> None:
        self.walk, self.amounts, self.numbers = walk, amounts, walk.numbers

    def refuse(self, reason: str) -> NoReturn:
        """Raise an error that the step cannot catch for good."""
        self.walk.halt(InputError(reason))

    def escape(self, what: str) -> NoReturn:
        self.refuse(
            f"the step uses {what}, which cannot be enumerated. Use draws such as integers, "
            "choice and random."
        )

    def below(self, n: int) -> int:
        return self.walk.take(n, laws.even, self.numbers, n)

    def distinct(self, n: int, k: int) -> list[int]:
        """Return k of the first n whole numbers, in a random order."""
        moved: dict[int, int] = {}
        chosen = []
        for top in range(n - 1, n - 1 - k, -1):
            place = self.below(top + 1) if top else 0
            chosen.append(moved.get(place, place))
            moved[place] = moved.get(top, top)
        return chosen

    def pick(self, weights: Sequence[object]) -> int:
        """Return an index by weight. The weights must not be changed afterwards."""
        return self.walk.take(weights, self._picks, weights)

    def _picks(self, weights: Sequence[object]) -> Options[int]:
        return laws.weighted(self._weights(weights))

    def _weights(self, given: Sequence[object]) -> list[Weight]:
        weights = [self.amounts.weight(weight, "a random choice") for weight in given]
        if not any(weights):
            raise InputError("the step makes a random choice in which no weight is positive.")
        return weights

    def binomial(self, n: int, p: object) -> int:
        def options() -> Options[int]:
            success = self.amounts.weight(p, "a binomial draw")
            return laws.binomial(self.numbers, n, success, 1 - success)

        return self.walk.take(("binomial", n, p), options)

    def multinomial(self, n: int, shares: list[object]) -> list[int]:
        """Return counts. As in numpy, the last share is what the others leave."""

        def options() -> Options[tuple[int, ...]]:
            weights = [self.amounts.weight(share, "a multinomial draw") for share in shares]
            rest = 1 - sum(weights[:-1])
            if self.numbers.exact or abs(float(rest - weights[-1])) > 1e-12:
                weights[-1] = rest if self.numbers.compare(rest, 0) > 0 else 0
            return laws.multisets(self.numbers, weights, n)

        trials = self.walk.take(("multinomial", n, shares), options)
        return [trials.count(index) for index in range(len(shares))]

    def hypergeometric(self, good: int, bad: int, n: int) -> int:
        return self.pick([math.comb(good, k) * math.comb(bad, n - k) for k in range(n + 1)])

    def geometric(self, p: float) -> int:
        if p == 1:
            return 1
        return 1 + self._unbounded(("geometric", p), 0, lambda k: k * math.log1p(-p))

    def poisson(self, mean: float) -> int:
        if not mean:
            return 0
        return self._unbounded(
            ("Poisson", mean), mean, lambda k: k * math.log(mean) - mean - math.lgamma(k + 1)
        )

    def _unbounded(self, law: tuple[str, float], mode: float, log: Callable[[int], float]) -> int:
        """Draw a count, leaving out the values that are too rare for a float."""

        def options() -> Options[int]:
            if self.numbers.exact:
                raise NotApplicable(f"a {law[0]} draw has no end, and no exact sum. Use floats.")
            top = next(2**n for n in count() if 2**n > mode and log(2**n) < _NEGLIGIBLE)
            require("paths", top, f"enumerating a {law[0]} draw")
            logs = map(log, range(top))
            return laws.weighted([math.exp(value) * (value > _NEGLIGIBLE) for value in logs])

        return self.walk.take(law, options)
