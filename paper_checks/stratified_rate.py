"""The stratified sampler has the rate 1 - 1/max w(block), whatever follows a rejection."""

import spectral_mtm as sm

from .cases import random_weights
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Stratified rate", CONFIRMED


def check(options):
    chains = [
        sm.stratified(*problem, blocks=[[0, 3], [1], [2, 4, 5]], on_reject=rule)
        for problem in random_weights(15, 6, 6)
        for rule in ("refresh", "stay")
    ]
    holds = all(sm.verify(chain)["stratified-rate"] for chain in chains)
    return verdict(
        holds
    ), f"On {len(chains)} enumerated chains, under both rules after a rejection."


if __name__ == "__main__":
    run_alone()
