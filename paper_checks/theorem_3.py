"""The rate of MTM-IS is r = 1 - H_k(w*), and, as printed, d(n) = r^n.

The proof bounds the coupling time's P(τ ≥ n) by r^n. That bound is one on P(τ > n), which serves
the proof as well.
"""

from . import all_weights
from .cases import example, holds_for_mtm_is
from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 3", CORRECTED


def check(options):
    holds, cases = holds_for_mtm_is("theorem-3")
    is_proved, sizes = all_weights.proved(all_weights.theorem_3, [(3, 2)])
    holds &= is_proved
    chain = example()
    rate, steps = chain.rate(), range(1, 6)
    powers = [rate**n for n in steps]
    holds &= all(chain.distance(steps, metric=m) == powers for m in ("separation", "pairwise"))
    return verdict(holds, as_printed=chain.distance(steps) == powers), (
        f"The rate is proved for {sizes}, and checked on {cases}. "
        "On finite spaces d(n) is r^n only up to a constant "
        f"(r = {rate}, d(1) = {chain.distance(1)}); separation and pairwise distance equal r^n."
    )


if __name__ == "__main__":
    run_alone()
