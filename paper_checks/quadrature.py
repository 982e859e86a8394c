"""The quadratures behind Figures 3 to 6 agree with plain Monte Carlo, as the paper uses."""

import numpy as np
from scipy import stats

import spectral_mtm as sm

from . import gaussians
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Quadrature", CONFIRMED


def errors(gap, largest, weights):
    """Return how many standard errors a gap is from the mean over rows of k - 1 weights."""
    samples = (weights.shape[1] + 1) / (largest + weights.sum(axis=1))
    return abs(gap - samples.mean()) / stats.sem(samples)


def mixture_weight(x, sigma):
    target = stats.norm().pdf(x).prod(axis=-1) / 3 + 2 * stats.norm(1).pdf(x).prod(axis=-1) / 3
    return target / stats.norm(0, sigma).pdf(x).prod(axis=-1)


def check(options):
    generator, shape, found = np.random.default_rng(0), (50_000, 4), []
    for scale in (1 / 2, 2, 20):
        proposal = stats.t(10, scale=scale)
        rates, x = sm.continuous.mtm_is(stats.norm(), proposal, k=5), proposal.rvs(shape, generator)
        found.append(errors(rates.gap(), rates.max_weight(), stats.norm.pdf(x) / proposal.pdf(x)))
    for d, sigma in [(1, 2), (2, 1.1), (3, 2), (5, 1.6)]:
        weights = mixture_weight(generator.normal(0, sigma, (*shape, d)), sigma)
        found.append(
            errors(gaussians.gap(d, sigma, 5), gaussians.max_weight(d, sigma, 2 / 3), weights)
        )
    return verdict(
        max(found) < 4
    ), f"{len(found)} cases of 50,000 samples, within {max(found):.1f} standard errors."


if __name__ == "__main__":
    run_alone()
