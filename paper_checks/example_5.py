"""SRSWOR(2) with one heavy state decouples, and has the eigenvalues 1, a2 - a3 and -a4."""

from fractions import Fraction
from itertools import product

import spectral_mtm as sm

from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Example 5, decoupling", CONFIRMED


def check(options):
    holds = True
    for size, p in product((3, 5, 10), (Fraction(1, 3), Fraction(3, 5))):
        heavy, light = 1 - p, p / (size - 1)
        a2, a3 = (heavy - light) / (heavy + light), 2 * heavy / ((size - 1) * (heavy + light))
        a4 = (size - 3 + 2 * light / (heavy + light)) / ((size - 1) * (size - 2))
        chain = sm.srswor([heavy] + [light] * (size - 1), k=2).enumerated()
        expected = sorted([a2 - a3] + [-a4] * (size - 2), reverse=True)
        diagonal = list(chain.decouple().triangular.diagonal())[:-1]
        holds &= chain.eigenvalues()[1:] == expected == sorted(diagonal, reverse=True)
    return verdict(holds), "Exactly, from the enumerated step, at N = 3, 5 and 10."


if __name__ == "__main__":
    run_alone()
