"""One trial from each of several proposals (Algorithm 6), and its rival, sequential IMH."""

from __future__ import annotations

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..arithmetic.base import Array, Numbers, Positions, Scalar, Trials
from ..arithmetic.wide import Wide, log
from ..chain import Chain
from ..errors import InputError
from ..families.ranked import Ranked
from ..inputs.proposals import Proposal
from ..inputs.weights import Point, as_sequence
from ..kernel import Kernel, afford_dense, with_diagonal
from ..model import BALANCE, Model
from ..size_limits import tuples
from ..steps.draw import Draw
from .inputs import read_independent
from .mtm_is import MtmIs


class _SeveralProposals(Model):
    target: Array
    title: str

    def __init__(self, numbers: Numbers, target: Array, proposals: list[Proposal]) -> None:
        self.name = f"{self.title} ({len(proposals)} proposals)"
        self.numbers, self.size, self.target = numbers, len(target), target
        self.singles = [MtmIs(numbers, target, proposal, 1) for proposal in proposals]
        self.k = self.cost = len(proposals)

    @cached_property
    def laws(self) -> list[Trials]:
        self.numbers.afford(f"{self.name}", 0, 150_000 * self.k**2 * (not self.numbers.exact))
        return [single.other_trials()._replace(times=1) for single in self.singles]

    def rival(self) -> Model:
        """Return the other sampler of Theorem 6."""
        kind = SequentialImh if isinstance(self, Nonidentical) else Nonidentical
        return kind(self.numbers, self.target, [single.proposal for single in self.singles])


class Nonidentical(_SeveralProposals):
    title = "Algorithm 6"
    claims = (*BALANCE, "theorem-6")

    def step(self, x: int, draw: Draw) -> int:
        proposals, w = zip(*(single.tables for single in self.singles), strict=True)
        trials = [draw.choice(proposal) for proposal in proposals]
        weights = [w[j][trial] for j, trial in enumerate(trials)]
        if not any(weights):
            return x
        j = draw.choice(weights)
        others = sum(weights[:j] + weights[j + 1 :])
        return trials[j] if draw.accept(others + weights[j], others + w[j][x]) else x

    def paths(self) -> float:
        return 2 * self.k * tuples(self.size, self.k)

    def formula(self) -> Kernel:
        """The sum over j of Theorem 1's form, with w_j and the trials of the other proposals."""
        numbers, index = self.numbers, np.arange(self.size)
        afford_dense(numbers, self.size, copies=5, products=500 * self.k / self.size)
        matrix = numbers.zeros((self.size, self.size))
        for j, single in enumerate(self.singles):
            matrix = matrix + _OneTrial(single, self.laws[:j] + self.laws[j + 1 :]).matrix()
        if numbers.exact:
            return Kernel.from_dense(numbers, with_diagonal(numbers, matrix))
        idle = math.prod(
            (single.stay() for single in self.singles), start=numbers.widened().ones(1)
        )
        matrix = Wide.of(matrix) if idle else matrix
        matrix[index, index] = matrix[index, index] + (idle if idle else 0)
        return Kernel.from_dense(numbers, matrix)


class _OneTrial(Ranked):
    """The part of the matrix in which one given proposal's trial is the chosen one."""

    def __init__(self, single: MtmIs, others: list[Trials]) -> None:
        self.numbers, self.size, self.target = single.numbers, single.size, single.target
        self.weights, self.others = single.weights, others

    def heights(self, positions: Positions) -> Array:
        return self.numbers.mean_reciprocal(self.weights[positions], self.others)

    def steps(self, count: int) -> Array:
        return self.numbers.reciprocal_steps(self.weights[self.order[:count]], self.others)

    def stay(self) -> Scalar:
        return 0.0


class SequentialImh(_SeveralProposals):
    title = "sequential IMH"
    claims = ("invariance", "theorem-6")

    def step(self, x: int, draw: Draw) -> int:
        for single in self.singles:
            proposal, w = single.tables
            y = draw.choice(proposal)
            x = y if draw.accept(w[y], w[x]) else x
        return x

    def paths(self) -> float:
        return tuples(2 * self.size, self.k)

    def formula(self) -> Kernel:
        afford_dense(self.numbers, self.size, copies=5, products=self.k)
        matrices = (single.matrix() for single in self.singles)
        return Kernel.from_dense(self.numbers, reduce(self.numbers.matmul, matrices))

    def stationary(self) -> Array:
        return self.target

    def rate_per_cost(self) -> float:
        """If one state is the heaviest under every proposal, the steps share their slowest
        eigenvector, and the rate is the product of theirs."""
        heaviest = [single.weights == single.weights.max() for single in self.singles]
        if not np.all(heaviest, axis=0).any():
            return super().rate_per_cost()
        return math.exp(np.mean([log(single.spectral.rate()) for single in self.singles]))


def _build(kind: Any, target: Any, proposals: Any, exact: bool, at: Point) -> Chain:
    is_table = isinstance(proposals, np.ndarray) and proposals.ndim == 2
    listed = list(proposals) if is_table else as_sequence("proposals", proposals)
    if not len(listed):
        raise InputError("proposals is empty. Give at least one.")
    named = {f"proposals[{j}]": proposal for j, proposal in enumerate(listed)}
    numbers, states, law, offers = read_independent(target, named, exact, at)
    return Chain(kind(numbers, law, offers), states)


def mtm_nonidentical(
    target: Any, proposals: Any, *, exact: bool = False, at: Point = None
) -> Chain:
    """Build MTM with one trial from each of a list of proposals: Yang and Liu's Algorithm 6.

    Examples
    --------
    >>> sm.mtm_nonidentical([1, 2, 5], [[3, 1, 1], [1, 4, 2]], exact=True).matrix()[0, 2]
    859723/2307360
    """
    return _build(Nonidentical, target, proposals, exact, at)


def sequential_imh(target: Any, proposals: Any, *, exact: bool = False, at: Point = None) -> Chain:
    """Build one step of IMH with each proposal in turn. It is not reversible in general.

    Examples
    --------
    >>> sm.sequential_imh([1, 2, 5], [[3, 1, 1], [1, 4, 9]]).is_reversible()
    False
    """
    return _build(SequentialImh, target, proposals, exact, at)
