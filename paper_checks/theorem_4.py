"""MTM-IS(k) never beats k steps of IMH."""

from . import all_weights
from .cases import holds_for_mtm_is
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 4", CONFIRMED


def check(options):
    holds, cases = holds_for_mtm_is("theorem-4")
    is_proved, sizes = all_weights.proved(all_weights.theorem_4, [(3, 2), (3, 3), (4, 2)])
    return verdict(holds and is_proved), f"Proved for {sizes}, and checked on {cases}."


if __name__ == "__main__":
    run_alone()
