"""Partial MTM-IS has a rate of at most 1 - 1/w*."""

import spectral_mtm as sm

from .cases import random_weights
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Proposition 5", CONFIRMED


def check(options):
    chain = sm.partial_mtm_is([[1, 2], [3, 6]], k=2, exact=True)
    chains = [
        chain,
        *(sm.partial_mtm_is(*pair, k=2) for pair in random_weights(20, (2, 3), (2, 3))),
    ]
    holds = all(sm.verify(each)["proposition-5"] for each in chains)
    return verdict(holds), (
        f"On {len(chains)} enumerated chains. The exact rate can be computed: {chain.rate()} where "
        f"the bound is {sm.imh([1, 2, 3, 6], exact=True).rate()}."
    )


if __name__ == "__main__":
    run_alone()
