"""For a Gaussian mixture, how fast the mixing time grows with d is not monotone in σ."""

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

CLAIM, EXPECTED = "Figure 5", ILLUSTRATED


def check(options):
    plate = Plate(5, "⅓ N(0, I) + ⅔ N(1, I) and the proposal N(0, σ² I)", 2)
    shown, slopes = True, []
    for sigma, line in zip((1.1, 2, 5), LINES, strict=True):
        tries, steps = against_dimension(
            plate,
            (0, 1),
            lambda d, k, sigma=sigma: gaussians.gap(d, sigma, k),
            5,
            f", σ = {sigma}",
            line,
        )
        shown &= never_faster(tries, steps)
        slopes.append(log_mixing_time(tries[-1]) - log_mixing_time(tries[-2]))
    plate.save(options)
    return picture(shown and slopes[0] > slopes[1] < slopes[2]), (
        f"The log mixing time rises by {', '.join(f'{s:.2f}' for s in slopes)} per dimension "
        "at σ = 1.1, 2, 5."
    )


if __name__ == "__main__":
    run_alone()
