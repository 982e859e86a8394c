"""The second term of the Gaussian mixture's weight should carry exp(⟨x, 1⟩ - d/2)."""

import numpy as np
from scipy import stats

from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Weight of the mixture", CORRECTED


def check(options):
    d, sigma = 3, 2
    x = np.random.default_rng(0).normal(size=(100, d))
    target = stats.norm().pdf(x).prod(axis=1) / 3 + 2 * stats.norm(1).pdf(x).prod(axis=1) / 3
    ratio = target / stats.norm(0, sigma).pdf(x).prod(axis=1)
    first = sigma**d * np.exp(-(1 - sigma**-2) * (x * x).sum(axis=1) / 2)
    printed = first * (1 + 2 * np.exp((d / 2 - x.sum(axis=1)) / sigma**2)) / 3
    corrected = first * (1 + 2 * np.exp(x.sum(axis=1) - d / 2)) / 3
    return verdict(np.allclose(corrected, ratio), as_printed=np.allclose(printed, ratio)), (
        "With exp(⟨x, 1⟩ - d/2) it is the ratio of the densities at 100 random points."
    )


if __name__ == "__main__":
    run_alone()
