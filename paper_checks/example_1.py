"""A linear target on m = 1000 states has w* = 2 - 1/m. Draws Figure 1."""

import math
from fractions import Fraction

import spectral_mtm as sm

from .figures import (
    Plate,
    against_k,
    never_faster,
)
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Example 1, Figure 1", CONFIRMED


def check(options):
    m = 1000
    target = [2 * m + 1 - 2 * i for i in range(1, m + 1)]
    plate = Plate(1, "A linear target and a uniform proposal", 1)
    tries, steps = against_k(plate, 0, f"m = {m}", lambda k: sm.mtm_is(target, k=k))
    plate.save(options)
    exact = sm.mtm_is(target, k=10, exact=True)
    holds = exact.max_weight() == 2 - Fraction(1, m) and never_faster(tries, steps)
    holds = holds and math.isclose(tries[-1], exact.gap(), rel_tol=1e-12)
    return verdict(holds), (
        f"IMH has the rate {1 - tries[0]:.6f}. At k = 10, MTM-IS has {1 - tries[-1]:.6f}, as exact "
        f"fractions confirm, and ten steps of IMH have {1 - steps[-1]:.6f}."
    )


if __name__ == "__main__":
    run_alone()
