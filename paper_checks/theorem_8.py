"""The balancing trials can be skipped if, given trial j, the others have the same law both ways."""

from itertools import permutations, product

import spectral_mtm as sm

from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 8", CONFIRMED


def without_replacement(x):
    return dict.fromkeys(permutations({0, 1, 2, 3} - {x}, 2), 1)


def independent(x):
    return {(y, z): (1 + y) * (4 - z) for y, z in product(range(4), repeat=2)}


def check(options):
    target = [1, 2, 3, 7]
    twins = {
        without_replacement: sm.srswor(target, k=2, exact=True),
        independent: sm.mtm_nonidentical(target, [[1, 2, 3, 4], [4, 3, 2, 1]], exact=True),
    }
    holds = True
    for trials, twin in twins.items():
        chain = sm.generalized_mtm(target, trials, balance=False, exact=True)
        holds = holds and sm.verify(chain)["theorem-8"] and chain.matrix() == twin.matrix()
    return verdict(holds), "Reusing the trials gives exactly Algorithms 4 and 6, in balance."


if __name__ == "__main__":
    run_alone()
