"""The χ distance falls by the factor r at each step, and bounds the L1 distance."""

from itertools import product

from .cases import exact_chains
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "χ² bound", CONFIRMED


def check(options):
    holds, count = True, 0
    for chain in (chain for chain in exact_chains() if all(chain.target)):
        plain = chain.enumerated()
        for x, n in product(chain.states, (1, 2, 3)):
            chi, count = plain.distance(n, x, "chi"), count + 1
            holds &= bool(chi**2 <= (chain.rate() ** n * plain.distance(0, x, "chi")) ** 2)
            holds &= bool((2 * plain.distance(n, x)) ** 2 <= chi**2)
    return verdict(
        holds
    ), f"Exactly, for {count} pairs of start and n; total variation is half of L1."


if __name__ == "__main__":
    run_alone()
