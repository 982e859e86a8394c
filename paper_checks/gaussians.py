"""The Gaussian targets of Figures 4 to 6, against the proposal N(0, σ² I).

The weight depends on x only through s, its coordinate along (1, ..., 1), and the length r of the
rest, so a quadrature in two dimensions serves every d.
"""

from functools import cache

import numpy as np
from scipy import optimize, stats

import spectral_mtm as sm


def weight(s, r, d, sigma, shifted):
    """Return π / p, where a share `shifted` of the target is centred on (1, ..., 1)."""
    common = d * np.log(sigma) - (1 - sigma**-2) * (s * s + r * r) / 2
    return (1 - shifted) * np.exp(common) + shifted * np.exp(common + s * np.sqrt(d) - d / 2)


@cache
def max_weight(d, sigma, shifted):
    grid = np.linspace(0, np.sqrt(d) / (1 - sigma**-2), 2001)  # between the two terms' peaks
    best = grid[weight(grid, 0, d, sigma, shifted).argmax()]
    found = optimize.minimize_scalar(
        lambda s: -np.log(weight(s, 0, d, sigma, shifted)),
        bounds=(best - grid[1], best + grid[1]),
        options={"xatol": 1e-10},
    )
    return float(np.exp(-found.fun))


def _legendre(low, high, panels):
    nodes, rule = np.polynomial.legendre.leggauss(8)
    edges = np.linspace(low, high, panels + 1)
    half = (high - low) / panels / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), np.tile(half * rule, panels)


def gap(d, sigma, k, shifted=2 / 3):
    """Return the gap of MTM-IS(k). Beyond the box the target has no mass to speak of."""
    s, along = _legendre(-9, 9 + np.sqrt(d), 36)
    along = along * stats.norm(0, sigma).pdf(s)
    r, across = np.zeros(1), np.ones(1)
    if d > 1:
        r, across = _legendre(0, 9 + np.sqrt(d), 20)
        across = across * stats.chi(d - 1, scale=sigma).pdf(r)
    weights, masses = (
        weight(s[:, None], r, d, sigma, shifted).ravel(),
        np.outer(along, across).ravel(),
    )
    outside = max(1 - masses.sum(), 0)
    largest = max_weight(d, sigma, shifted)
    return sm.continuous.from_weights(
        np.append(weights, 0), np.append(masses, outside), max_weight=largest, k=k
    ).gap()


@cache
def best_sigma(d):
    """Return the σ with the smallest w*, which is the best for IMH."""
    found = optimize.minimize_scalar(
        lambda sigma: np.log(max_weight(d, sigma, 2 / 3)), bounds=(1.2, 3), options={"xatol": 1e-9}
    )
    return float(found.x)
