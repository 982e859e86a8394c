"""Bounds for non-identical proposals and sequential IMH, their order, and when they are tight."""

import spectral_mtm as sm

from .cases import random_weights
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 6", CONFIRMED


def check(options):
    problems = [*random_weights(20, 4, (3, 4))]
    loose = [sm.verify(sm.mtm_nonidentical(*problem))["theorem-6"] for problem in problems]
    tight = sm.verify(sm.mtm_nonidentical([1, 2, 5], [[3, 1, 1], [1, 4, 2]], exact=True))[
        "theorem-6"
    ]
    holds = all(loose) and tight and "One state maximises" in tight.detail
    return verdict(holds), (
        f"Both bounds and their order on {len(loose)} random pairs; exact equality when one state "
        "maximises every weight."
    )


if __name__ == "__main__":
    run_alone()
