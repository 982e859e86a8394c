"""The matrix of MTM-IS is A(x, y) = R(x)[x = y] + π(y) H_k(max(w(x), w(y)))."""

from . import all_weights
from .cases import holds_for_mtm_is
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 1", CONFIRMED


def check(options):
    holds, cases = holds_for_mtm_is("theorem-1")
    is_proved, sizes = all_weights.proved(all_weights.theorem_1, [(3, 2)])
    return verdict(holds and is_proved), f"Proved for {sizes}, and checked on {cases}."


if __name__ == "__main__":
    run_alone()
