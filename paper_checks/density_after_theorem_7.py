"""The density after Theorem 7 has a factor p_j(x, y) p_j(y, x) too many."""

from fractions import Fraction

import spectral_mtm as sm

from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Density after Theorem 7", CORRECTED


def check(options):
    target, p = [Fraction(1, 3), Fraction(2, 3)], Fraction(1, 2)
    move = sm.generalized_mtm(target, lambda x: {(0,): p, (1,): p}).matrix()[0, 1]
    corrected = target[1] * min(p / mass for mass in target)  # π(y) u, with k = 1 and λ = 1
    return verdict(move == corrected, as_printed=move == p * p * corrected), (
        f"For π ∝ (1, 2) it gives {p * p * corrected} for a move of probability {move}; without "
        "the factor it is right."
    )


if __name__ == "__main__":
    run_alone()
