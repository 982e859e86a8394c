"""The matrix of MTM-IS is A(x, y) = R(x)[x = y] + π(y) H_k(max(w(x), w(y)))."""

from .cases import holds_for_mtm_is
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 1", CONFIRMED


def check(options):
    holds, cases = holds_for_mtm_is("theorem-1")
    return verdict(holds), f"The formula gives every entry of {cases}."


if __name__ == "__main__":
    run_alone()
