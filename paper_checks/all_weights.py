"""The statements about MTM-IS as margins for `prove`, with the paper's formulas written out.

An identity is stated as minus a sum of squares. Its other side is always the enumerated algorithm.
"""

from functools import partial
from itertools import product
from math import prod

import spectral_mtm as sm


class Paper:
    """The paper's quantities for some weights. `order` has the heaviest state first."""

    def __init__(self, target, proposal, k):
        self.k, self.states = k, range(len(target))
        self.pi, self.p = target / sum(target), proposal / sum(proposal)
        self.w = self.pi / self.p
        self.order = sorted(self.states, key=self.w.__getitem__, reverse=True)
        self.chain = sm.mtm_is(target, proposal, k=k).enumerated()

    def h(self, z):
        others = map(list, product(self.states, repeat=self.k - 1))
        return self.k * sum(prod(self.p[ys]) / (z + sum(self.w[ys])) for ys in others)

    def move(self, x, y):
        return self.pi[y] * self.h(max(self.w[x], self.w[y]))

    def rejection(self, x):
        return 1 - sum(self.move(x, y) for y in self.states)


def identity(pairs):
    return -sum((left - right) ** 2 for left, right in pairs)


def theorem_1(target, proposal, k):
    paper = Paper(target, proposal, k)
    matrix = paper.chain.matrix()
    return identity(
        (matrix[x, y], paper.move(x, y) + (paper.rejection(x) if x == y else 0))
        for x, y in product(paper.states, repeat=2)
    )


def theorem_2(target, proposal, k):
    paper = Paper(target, proposal, k)
    rejections = map(paper.rejection, paper.order[:-1])
    return identity(zip(paper.chain.eigenvalues()[1:], rejections, strict=True))


def theorem_3(target, proposal, k):
    paper = Paper(target, proposal, k)
    return identity([(paper.chain.rate(), 1 - paper.h(max(paper.w)))])


def theorem_4(target, proposal, k):
    return sm.mtm_is(target, proposal, k=k).rate() - sm.imh(target, proposal).thin(k).rate()


def decoupling(target, proposal, k):
    """Less its last row, the matrix is upper triangular in the order of the weights."""
    paper = Paper(target, proposal, k)
    matrix, order = paper.chain.matrix(), paper.order
    return identity(
        (matrix[x, y], matrix[order[-1], y]) for i, y in enumerate(order) for x in order[i + 1 :]
    )


def proved(margin, sizes):
    """Return whether a margin is proved at each (N, k), and those sizes in words."""
    holds = all(sm.prove(partial(margin, k=k), target=n, proposal=n) for n, k in sizes)
    return holds, f"every target and proposal at (N, k) = {', '.join(map(str, sizes))}"
