"""SRSWOR-II(2) has no larger eigenvalue than MTM-IS(2), on any number of states.

These are the steps of the proof in docs/past-the-paper.md, each for all weights.
"""

from itertools import permutations, product

import spectral_mtm as sm

from .all_weights import identity
from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Two distinct tries", CONFIRMED


def g(a, b, z):
    """Return the chance that a state of weight z rejects two trials of the weights a and b."""
    return (a * max(z - a, 0) / (z + b) + b * max(z - b, 0) / (z + a)) / (a + b)


def a_repeat_is_worse(weights):
    a, b, z = weights
    return g(a, a, z) + g(b, b, z) - 2 * g(a, b, z)


def eigenvalues_are_means_of_g(target):
    size, pairs = len(target), []
    independent = sm.mtm_is(target, k=2).enumerated().eigenvalues()[1:]
    distinct = sm.srswor_ii(target, k=2).enumerated().eigenvalues()[1:]
    for j, z in enumerate(target[:-1]):
        others = [*target[:j], *target[j + 1 :]]
        every = sum(g(a, b, z) for a, b in product(target, repeat=2))
        without = sum(g(a, b, z) for a, b in permutations(others, 2))
        pairs += [(independent[j], every / size**2), (distinct[j], without / (size * (size - 1)))]
    return identity(pairs)


def check(options):
    holds = sm.prove(a_repeat_is_worse, weights=3) and all(
        sm.prove(eigenvalues_are_means_of_g, target=size, falling=True) for size in (3, 4)
    )
    return verdict(holds), (
        "The inequality for a pair is proved, and so are both formulas for the eigenvalues at "
        "N = 3 and 4."
    )


if __name__ == "__main__":
    run_alone()
