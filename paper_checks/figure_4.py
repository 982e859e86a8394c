"""For N(0, I) against N(0, 4I), w* is 2^d, and the mixing time grows exponentially in d."""

import math

from . import gaussians
from .figures import (
    LINES,
    Plate,
    against_dimension,
    log_mixing_time,
    never_faster,
)
from .verdicts import (
    ILLUSTRATED,
    picture,
    run_alone,
)

CLAIM, EXPECTED = "Figure 4", ILLUSTRATED


def check(options):
    plate = Plate(4, "N(0, I) and the proposal N(0, 4I)", 2)
    shown = True
    for k, line in zip((2, 5, 10), LINES, strict=True):
        tries, steps = against_dimension(
            plate, (0, 1), lambda d, k: gaussians.gap(d, 2, k, 0), k, line=line
        )
        slope = log_mixing_time(tries[-1]) - log_mixing_time(tries[-2])
        shown &= never_faster(tries, steps) and math.isclose(slope, math.log(2), rel_tol=0.02)
    plate.save(options)
    return picture(
        shown
    ), f"By d = 10, each further dimension multiplies the mixing time by {math.exp(slope):.2f}."


if __name__ == "__main__":
    run_alone()
