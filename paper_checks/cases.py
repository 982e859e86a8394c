"""The chains that several scripts use."""

from functools import cache

import numpy as np

import spectral_mtm as sm

# Among them: ties, a state of zero mass, one state, and a perfect proposal.
EXACT = [
    ([5, 3, 2], [1, 1, 1]),
    ([1, 2, 3], [2, 1, 1]),
    ([3, 0, 1], [1, 2, 1]),
    ([4, 4, 2, 1], [2, 2, 1, 5]),
    ([1], [1]),
    ([1, 2], [1, 2]),
]


def random_weights(count, *shapes):
    """Yield tuples of seeded log-normal arrays, one of each shape."""
    generator = np.random.default_rng(0)
    for _ in range(count):
        yield tuple(generator.lognormal(0, 1.5, shape) for shape in shapes)


def exact_chains():
    return [sm.mtm_is(*problem, k=k, exact=True) for problem in EXACT for k in (1, 2, 3)]


@cache
def reports():
    floats = [sm.mtm_is(*problem, k=k) for problem in random_weights(20, 5, 5) for k in (2, 3)]
    return [sm.verify(chain) for chain in exact_chains() + floats]


def holds_for_mtm_is(claim):
    """Return whether a claim of `sm.verify` holds on every case, and a sentence on the cases."""
    holds = all(report[claim] for report in reports())
    return holds, f"{len(exact_chains())} exact and 40 random chains, each enumerated"


def example():
    """The smallest chain that shows the corrections, known only by its enumerated step."""
    return sm.mtm_is([5, 3, 2], k=2, exact=True).enumerated()
