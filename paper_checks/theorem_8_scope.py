"""Theorem 8's condition is said to cover Algorithm 5, which is reversible by a rule of its own."""

from itertools import permutations

import spectral_mtm as sm

from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 8 and Algorithm 5", CORRECTED


def check(options):
    target, pairs = [1, 2, 3, 7], dict.fromkeys(permutations(range(4), 2), 1)
    reused = sm.verify(sm.generalized_mtm(target, lambda x: pairs, balance=False, exact=True))
    own = sm.verify(sm.srswor_ii(target, k=2, exact=True))["detailed-balance"]
    holds = own and (reused["theorem-8"] or reused["detailed-balance"].holds is False)
    return verdict(holds, as_printed=reused["theorem-8"]), (
        "Algorithm 5 is reversible, thanks to its rule for x in S. Its trials do not meet the "
        "condition, and reusing them in Algorithm 7 breaks balance for π ∝ (1, 2, 3, 7)."
    )


if __name__ == "__main__":
    run_alone()
