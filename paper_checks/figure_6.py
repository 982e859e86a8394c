"""The best σ stays near 1.6, and even with it the mixing time grows exponentially in d."""

import numpy as np

from . import gaussians
from .figures import (
    DIMENSIONS,
    Plate,
    against_dimension,
    log_mixing_time,
    never_faster,
    thinned,
)
from .verdicts import (
    ILLUSTRATED,
    picture,
    run_alone,
)

CLAIM, EXPECTED = "Figure 6", ILLUSTRATED


def check(options):
    plate, k = Plate(6, "The mixture of Figure 5; in the last two panels σ is tuned for IMH", 3), 5
    sigmas = np.linspace(1.1, 6, 100)
    plate.panel(0, "d = 2", "σ", "rate")
    plate.curve(f"MTM-IS({k})", sigmas, [1 - gaussians.gap(2, sigma, k) for sigma in sigmas])
    steps = [1 - thinned(1 / gaussians.max_weight(2, sigma, 2 / 3), k) for sigma in sigmas]
    plate.curve(f"{k} steps of IMH", sigmas, steps, 1, "--")
    tries, steps = against_dimension(
        plate, (1, 2), lambda d, k: gaussians.gap(d, gaussians.best_sigma(d), k), k
    )
    plate.save(options)
    best = [gaussians.best_sigma(d) for d in DIMENSIONS[1:]]
    slopes = np.diff([log_mixing_time(gap) for gap in tries])
    shown = (
        never_faster(tries, steps) and 1.55 < min(best) < max(best) < 1.62 and slopes.min() > 0.5
    )
    return picture(
        shown
    ), f"For d = 2 to 10 the best σ runs from {min(best):.5f} to {max(best):.5f}."


if __name__ == "__main__":
    run_alone()
