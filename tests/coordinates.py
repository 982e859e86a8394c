"""Large sparse chains whose answers are known: three small chains, each on its own coordinate.

A sweep moves each coordinate once, and a random scan moves one of them. Every answer for the whole
follows from exact answers for the three small chains.
"""

import itertools
import math
from fractions import Fraction
from functools import reduce
from operator import matmul

import numpy as np
from families import HALF, Dice, completed, eigenvalue_balls, gap_of, in_float32
from flint import ctx
from scipy import sparse

import spectral_mtm as sm

SIDE = 12  # states of each small chain, so that the whole has 1,728


def drifting(dice):
    return dice.walk(SIDE)


def circling(dice):
    return dice.sparse(SIDE)


def wells(dice):
    """Two reversible rings that are joined by a rare move."""
    weights, flows = [dice.integer(1, 9) for _ in range(SIDE)], np.zeros((SIDE, SIDE), object)
    for x in range(SIDE):
        flows[x, x // 6 * 6 + (x + 1) % 6] = dice.chance(Fraction(1, 4))
    flows[0, 6] = dice.chance() / 10 ** dice.integer(2, 12)
    return completed((flows + flows.T) * [[Fraction(1, weight)] for weight in weights])


def leaking(dice):
    """Two rings that are not reversible, and leak into each other."""
    moves = np.zeros((SIDE, SIDE), object)
    moves[:6, :6], moves[6:, 6:] = dice.sparse(6) * HALF, dice.sparse(6) * HALF
    moves[0, 7], moves[6, 1] = (dice.chance() / 10 ** dice.integer(2, 12) for _ in range(2))
    return completed(moves)


KINDS = {
    "well mixed": (drifting, circling, circling),
    "reversible wells": (wells, wells, drifting),
    "leaking wells": (leaking, circling, wells),
}


class Coordinates:
    """`chain` is the whole in floats. The methods give its true answers."""

    def __init__(self, kind, seed, is_sweep, dtype):
        dice, self.is_sweep = Dice(seed, 3), is_sweep
        self.small = [np.frompyfunc(Fraction, 1, 1)(make(dice)) for make in KINDS[kind]]
        given = [matrix.astype(float) for matrix in self.small]
        if dtype is np.float32:
            given, self.small = zip(*map(in_float32, self.small), strict=True)
        parts = []
        for place, matrix in enumerate(given):
            before, after = (sparse.eye_array(SIDE**n, dtype=dtype) for n in (place, 2 - place))
            parts.append(sm.from_matrix(sparse.kron(sparse.kron(before, matrix), after, "csr")))
        self.chain = reduce(matmul, parts) if is_sweep else sm.mixture(parts)
        self.exact = [sm.from_matrix(matrix) for matrix in self.small]
        self.laws = [np.array(chain.stationary()) for chain in self.exact]
        self.values = [dice.integer(0, 3) for _ in range(SIDE)]
        self.f = reduce(np.add.outer, [self.values] * 3).ravel()

    def gap(self):
        with ctx.workprec(600):
            triples = itertools.product(*map(eigenvalue_balls, self.small))
            return gap_of([math.prod(t) if self.is_sweep else sum(t) / 3 for t in triples])

    def stationary(self):
        return reduce(np.kron, [law.astype(float) for law in self.laws])

    def variance(self):
        """A coordinate that moves one time in three has three times the sum of covariances."""
        total = 0
        for chain, law in zip(self.exact, self.laws, strict=True):
            own, f = chain.asymptotic_variance(self.values), np.array(self.values)
            spread = law @ f**2 - (law @ f) ** 2
            total += own if self.is_sweep else 3 * (own + spread) - spread
        return float(total)

    def half_mixed(self):
        """Return a start whose first coordinate is random and the others are stationary."""
        first = np.random.default_rng(0).integers(1, 9, SIDE).astype(object)
        for well in (slice(6), slice(6, None)):  # the slow mode is then all but absent
            first[well] = first[well] * self.laws[0][well].sum() / first[well].sum()
        return first, reduce(np.kron, [law.astype(float) for law in (first, *self.laws[1:])])

    def distance(self, n):
        """The first coordinate alone is off its law, so the distance is its own."""
        matrix, law = self.small[0], self.half_mixed()[0]
        matrix = matrix if self.is_sweep else (matrix + 2 * np.eye(SIDE, dtype=int)) / 3
        return float(sm.from_matrix(matrix).distance(n, dict(enumerate(law))))

    def errors(self):
        """Return for each question a function that gives the relative error of its answer."""
        chain, start = self.chain, dict(enumerate(self.half_mixed()[1]))

        def distance():
            # 1e-14 is allowed beside 1e-6 of the distance.
            return abs(chain.distance(200, start) - (true := self.distance(200))) / (true + 1e-8)

        return {
            "gap": lambda: abs(chain.gap() / self.gap() - 1),
            "stationary law": lambda: abs(chain.stationary() / self.stationary() - 1).max(),
            "variance": lambda: abs(chain.asymptotic_variance(self.f) / self.variance() - 1),
            "distance": distance,
        }
