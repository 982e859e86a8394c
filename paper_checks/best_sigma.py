"""The best σ at d = 2 is given as 1.594949, which is the best of 100 grid points."""

import math

import numpy as np

from . import gaussians
from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Best σ", CORRECTED


def check(options):
    on_grid = min(np.linspace(1.1, 6, 100), key=lambda sigma: gaussians.max_weight(2, sigma, 2 / 3))
    best, limit = gaussians.best_sigma(2), gaussians.best_sigma(30)
    holds = abs(on_grid - 1.594949) < 1e-6 and abs(limit - (1 + math.sqrt(5)) / 2) < 1e-6
    return verdict(holds, as_printed=abs(best - 1.594949) < 1e-6), (
        f"The grid gives {on_grid:.6f}. The optimum is {best:.5f}, and tends to "
        f"{limit:.6f} as d grows."
    )


if __name__ == "__main__":
    run_alone()
