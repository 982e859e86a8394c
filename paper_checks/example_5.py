"""SRSWOR(2) with one heavy state decouples, and has the eigenvalues 1, a2 - a3 and -a4."""

from functools import partial

import spectral_mtm as sm

from .all_weights import identity
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Example 5, decoupling", CONFIRMED


def has_those_eigenvalues(size, weights):
    heavy, light = weights
    a2, a3 = (heavy - light) / (heavy + light), 2 * heavy / ((size - 1) * (heavy + light))
    a4 = (size - 3 + 2 * light / (heavy + light)) / ((size - 1) * (size - 2))
    chain = sm.srswor([heavy] + [light] * (size - 1), k=2).enumerated()
    expected = sorted([a2 - a3] + [-a4] * (size - 2))
    diagonal = list(chain.decouple().triangular.diagonal())[:-1]
    found = [*sorted(chain.eigenvalues()[1:]), *sorted(diagonal)]
    return identity(zip(found, expected * 2, strict=True))


def check(options):
    margins = (partial(has_those_eigenvalues, size) for size in (3, 4, 5))
    holds = all(sm.prove(margin, weights=2, falling=True) for margin in margins)
    return verdict(
        holds
    ), "Proved for all such weights at N = 3, 4 and 5, from the enumerated step."


if __name__ == "__main__":
    run_alone()
