"""As printed, the distance from x after n steps is at least R(x)^n. That needs π(x) = 0."""

from itertools import product

from .cases import exact_chains
from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Lemma 2", CORRECTED


def check(options):
    holds = printed = True
    for chain in exact_chains():
        plain = chain.enumerated()
        for x, n in product(chain.states, (1, 2, 3)):
            distance, bound = plain.distance(n, x), chain.rejection()[x] ** n
            printed &= bool(distance >= bound)
            holds &= bool(distance >= bound - chain.target[x])
            if chain.weights()[x] == chain.max_weight():
                holds &= distance == (1 - chain.target[x]) * bound
    return verdict(holds, as_printed=printed), (
        "A state with mass of its own has distance at least R(x)^n - π(x), and x* has exactly "
        "(1 - π(x*)) r^n. The rate is not affected."
    )


if __name__ == "__main__":
    run_alone()
