"""SRSWOR moves with A(x, y) ≥ k π(y) / ((N - 1) π(S*)), and never stays in a lightest state."""

from fractions import Fraction
from itertools import permutations

import spectral_mtm as sm

from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "SRSWOR lower bound", CONFIRMED


def check(options):
    holds, count = True, 0
    for target in ([1, 2, 3, 4], [1, 1, 1, 9], [2, 3, 5, 7, 11, 13]):
        size = len(target)
        for k in range(1, size):
            matrix, count = sm.srswor(target, k=k, exact=True).enumerated().matrix(), count + 1
            share = Fraction(k, (size - 1) * sum(sorted(target)[-k:]))
            holds &= all(matrix[x, y] >= share * target[y] for x, y in permutations(range(size), 2))
            holds &= matrix[0, 0] == 0
    return verdict(holds), f"Exactly, on {count} enumerated chains with every k."


if __name__ == "__main__":
    run_alone()
