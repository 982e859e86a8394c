"""Trials without replacement that may include the current state (Algorithm 5).

A subset that holds both x and y adds 1 / (π(x) + π(y) + π(rest)) to the move between them, which
is just what the sum over subsets that avoid both is missing. So A(x, y) = π(y) H(the heavier of
the two), with H(x) = Σ 1 / (π(x) + π(S)) / C(N, k) over all S of k - 1 other states, and the
closed forms of MTM-IS carry over.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..arithmetic.base import Array, Numbers, Positions, Scalar
from ..chain import Chain
from ..families.grouped import Grouped, GroupedSpectrum
from ..families.ranked import Ranked
from ..formulas.subset_counts import SubsetSums, all_absent, binomial, tally
from ..formulas.subset_quadrature import single_steps
from ..inputs.groups import GroupTable, exact_groups, read_groups, subset_size
from ..inputs.weights import Groups, Point
from ..model import BALANCE, Model
from ..size_limits import require, ways
from ..steps.draw import Draw
from .inputs import read_independent


class SrsworII(Ranked):
    claims = (*BALANCE, "decoupling")

    def __init__(self, numbers: Numbers, target: Array, k: int) -> None:
        self.name = f"SRSWOR-II({k})"
        self.numbers, self.size = numbers, len(target)
        self.target = self.weights = target
        self.k = self.cost = k

    @cached_property
    def _masses(self) -> list[Scalar]:
        return self.numbers.scalars(self.target)

    def step(self, x: int, draw: Draw) -> int:
        mass = self._masses
        trials = draw.subset(range(self.size), self.k)
        weights = [mass[trial] for trial in trials]
        if not any(weights):
            return x
        j = draw.choice(weights)
        others = sum(weights[:j] + weights[j + 1 :])
        accepted = x in trials or draw.accept(others + weights[j], others + mass[x])
        return int(trials[j]) if accepted else x

    def paths(self) -> float:
        return 2 * self.k * ways(self.size, self.k)

    def _groups(self) -> tuple[Array, list[Any], Positions]:
        return tally(self.weights)

    def heights(self, positions: Positions) -> Array:
        weights, counts, group_of = self._groups()
        sums = SubsetSums(self.numbers, weights, counts, self.k - 1, out=1)
        scale = sums.total / self.numbers.scalar(binomial(sum(sums.counts), self.k))
        wanted = group_of[positions].tolist()
        found = {g: scale * sums.reciprocals(sums.weights[g], g) for g in set(wanted)}
        return np.array([found[group] for group in wanted], dtype=object)

    def steps(self, count: int) -> Array:
        if self.numbers.exact:
            return np.diff(self.heights(self.order[:count]), prepend=0)
        require("work", self.size * min(self.k, self.size - self.k) ** 2, f"{self.name}")
        log_count = math.log(math.comb(self.size, self.k))
        return single_steps(self.numbers, self.target[self.order], self.k - 1, log_count)[:count]

    def stay(self) -> Scalar:
        if self.numbers.exact:
            return None  # exact rejections are one minus the gaps
        return self.numbers.array([all_absent(self.size - self.support_size, self.size, self.k)])[0]


class _Lumped(SrsworII):
    """One state for each group. H is the same, and the masses are the groups'."""

    def __init__(self, groups: GroupTable, k: int) -> None:
        numbers, weights = exact_groups(groups)
        masses = weights * numbers.array(groups.counts)
        super().__init__(numbers, masses / masses.sum(), k)
        self.weights, self.counts = weights, groups.counts

    def _groups(self) -> tuple[Array, list[Any], Positions]:
        return self.weights, self.counts, np.arange(self.size)


class _GroupedSrsworII(Grouped):
    def __init__(self, groups: GroupTable, k: int) -> None:
        super().__init__(groups, f"SRSWOR-II({k})", k, SrsworII.claims)
        self.spectral = GroupedSpectrum(self, _Lumped(groups, k))

    def expand(self) -> Model:
        weights = np.repeat(self.groups.weights[0], self.groups.listed())
        return SrsworII(self.numbers, weights / weights.sum(), self.cost)


def srswor_ii(target: Any, *, k: int, exact: bool = False, at: Point = None) -> Chain:
    """Build SRSWOR-II: Yang and Liu's Algorithm 5.

    The k trials are a uniform subset of all states, and the chosen one is always accepted if the
    current state is among them. At k = N it draws from the target in one step. The arguments are
    those of `mtm_is`.

    Examples
    --------
    >>> sm.srswor_ii([1, 2, 3, 4], k=2, exact=True).rate()
    19/126
    """
    if isinstance(target, Groups):
        groups = read_groups(target, None, exact, at)
        return Chain(_GroupedSrsworII(groups, subset_size(k, groups, sum(groups.counts))))
    numbers, states, law, _ = read_independent(target, {}, exact, at)
    return Chain(SrsworII(numbers, law, subset_size(k, None, len(states))), states)
