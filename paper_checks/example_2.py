"""A binomial target has w* near √(m / (2πθ(1 - θ))), and skew narrows IMH's lead.

Draws Figure 2.
"""

import math

from scipy import stats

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

CLAIM, EXPECTED = "Example 2, Figure 2", CONFIRMED


def check(options):
    m, holds, leads = 100, True, []
    plate = Plate(2, f"Binomial({m}, θ) and a uniform proposal", 2)
    for index, theta in enumerate((0.5, 0.05)):
        target = stats.binom(m, theta)
        tries, steps = against_k(
            plate, index, f"θ = {theta}", lambda k, target=target: sm.mtm_is(target, k=k)
        )
        approximation = math.sqrt(m / (2 * math.pi * theta * (1 - theta)))
        holds &= never_faster(tries, steps)
        holds &= math.isclose(sm.imh(target).max_weight(), approximation, rel_tol=0.02)
        leads.append(steps[-1] - tries[-1])
    plate.save(options)
    return verdict(holds and leads[1] < leads[0]), (
        f"w* is within 2% of its approximation. At k = 10, IMH leads by {leads[0]:.4f} for θ = 0.5 "
        f"and by {leads[1]:.4f} for θ = 0.05."
    )


if __name__ == "__main__":
    run_alone()
