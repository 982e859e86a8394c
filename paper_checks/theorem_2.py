"""The non-trivial spectrum of MTM-IS lies among the rejection probabilities R."""

from .cases import holds_for_mtm_is
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 2", CONFIRMED


def check(options):
    holds, cases = holds_for_mtm_is("theorem-2")
    return verdict(holds), f"A general eigensolver finds the values of R on {cases}."


if __name__ == "__main__":
    run_alone()
