"""Generalized MTM is reversible, for any joint law of the trials and any symmetric λ_j."""

from itertools import product

import numpy as np

import spectral_mtm as sm

from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 7", CONFIRMED


def check(options):
    generator, chains = np.random.default_rng(0), []
    for k in (1, 2, 2, 2, 3, 3):
        tuples = list(product(range(3), repeat=k))
        laws = [
            dict(zip(tuples, generator.integers(k < 2, 5, len(tuples)), strict=True))
            for _ in range(3)
        ]
        chains.append(
            sm.generalized_mtm(
                [1, 2, 7], laws.__getitem__, symmetric=lambda j, x, y: 1 + j * x * y, exact=True
            )
        )
    holds = all(sm.verify(chain)["theorem-7"] for chain in chains)
    return verdict(
        holds
    ), f"Exact balance for {len(chains)} random joint laws of up to three trials."


if __name__ == "__main__":
    run_alone()
