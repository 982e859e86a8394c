"""The gap of k steps of IMH is less than 1.29843 times that of k tries."""

import numpy as np
from scipy.optimize import minimize_scalar

import spectral_mtm as sm

from .cases import random_weights
from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Tries lose little", CONFIRMED


def bound(t):
    return -np.expm1(-t) * (1 + t) / t


def ratio(target, proposal, k):
    """Return the ratio of the gaps, and its bound at t = (k - 1) / w*."""
    single = sm.imh(target, proposal)
    found = single.thin(k).gap() / sm.mtm_is(target, proposal, k=k).gap()
    return found, bound((k - 1) / single.max_weight())


def check(options):
    best = minimize_scalar(lambda t: -bound(t), bounds=(0.1, 10))
    pairs = [ratio(*problem, k) for problem in random_weights(50, 6, 6) for k in (2, 5, 30, 1000)]
    holds = all(1 - 1e-12 <= found <= limit + 1e-12 for found, limit in pairs)
    # One rare state has w* = 10^4, and the weight of a trial is otherwise all but constant.
    tight, _ = ratio([1e-6, 1], [1e-10, 1], round(1e4 * best.x))
    return verdict(holds and 1.298 < tight < -best.fun < 1.29843), (
        f"On {len(pairs)} random chains the ratio of the gaps is at most {max(pairs)[0]:.4f}. A "
        f"chain with one rare, heavy state reaches {tight:.4f}, and the bound is {-best.fun:.6f}."
    )


if __name__ == "__main__":
    run_alone()
