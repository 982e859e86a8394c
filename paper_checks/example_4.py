"""For π(x) ∝ x, pairing x with N + 1 - x makes the stratified sampler converge in one step.

The closing remark gives a uniform proposal as 1/(2N) and w* as π(x*); they are 1/N and Nπ(x*).
"""

from fractions import Fraction

import spectral_mtm as sm

from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Example 4", CORRECTED


def check(options):
    size = 10
    target = {x: x for x in range(1, size + 1)}
    blocks = [[x, size + 1 - x] for x in range(1, size // 2 + 1)]
    paired = sm.stratified(target, blocks=blocks, exact=True).enumerated()
    imh = sm.imh(target, exact=True)
    holds = paired.distance(1) == 0 and imh.max_weight() == Fraction(
        2 * size, size + 1
    ) == size * max(imh.target)
    return verdict(holds, as_printed=imh.max_weight() == max(imh.target)), (
        f"One step is exact, where two of IMH have the rate {imh.thin(2).rate()}. In the closing "
        "remark, w* is Nπ(x*)."
    )


if __name__ == "__main__":
    run_alone()
