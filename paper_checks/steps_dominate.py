"""Theorem 4 holds for each eigenvalue, and so for the variance of every function."""

from fractions import Fraction
from itertools import product
from math import prod

import spectral_mtm as sm

from .cases import EXACT, holds_for_mtm_is
from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Theorem 4 for each eigenvalue", CONFIRMED


def holds_for_trials(z, weights):
    """The proof's inequality, for one set of trials: a rejection beside k of them in a row."""
    total = sum(weights)
    rejection = sum(w / total * max(z - w, 0) / (z + total - w) for w in weights) if total else 1
    return rejection >= prod(max(1 - w / z, 0) for w in weights)


def check(options):
    holds, cases = holds_for_mtm_is("steps-dominate")
    grid = [Fraction(n, 4) for n in range(7)]
    trials = [weights for k in (1, 2, 3, 4) for weights in product(grid, repeat=k)]
    holds &= all(holds_for_trials(1, weights) for weights in trials)
    for problem, k in product(EXACT, (2, 3)):
        steps = sm.imh(*problem, exact=True).thin(k).enumerated()
        holds &= bool(sm.dominates(steps, sm.mtm_is(*problem, k=k, exact=True).enumerated()))
    steps, tries = sm.imh([1, 1, 2], exact=True).thin(2), sm.mtm_is([1, 1, 2], k=2, exact=True)
    moves = [chain.enumerated().matrix()[0, 1] for chain in (steps, tries)]
    return verdict(holds and moves[0] < moves[1]), (
        f"The inequality of the proof holds on {len(trials):,} sets of trials, and its "
        f"conclusion on {cases}. Peskun's order fails: a move has {moves[0]} by steps and "
        f"{moves[1]} by tries."
    )


if __name__ == "__main__":
    run_alone()
