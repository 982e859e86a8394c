"""The distance after n steps is at most the chance that a coupling has not met.

With probability 1 - r both copies jump to one draw from π; otherwise each follows the residual
kernel. The lemma has P(τ ≥ n), and the smaller P(τ > n) is checked here.
"""

import numpy as np

import spectral_mtm as sm

from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Lemma 1", CONFIRMED


def check(options):
    chain, runs = sm.mtm_is([8, 3, 2, 1], [1, 2, 3, 4], k=2), 200_000
    rate, residual = chain.rate(), chain.residual().matrix().cumsum(axis=1)
    generator = np.random.default_rng(0)
    pair = np.array([np.zeros(runs, int), generator.choice(4, runs, p=chain.target)])
    apart, error = [np.mean(pair[0] != pair[1])], 4 / np.sqrt(4 * runs)
    holds = True
    for n in range(1, 7):
        moved = (generator.random(runs)[:, None] > residual[pair, :-1]).sum(axis=2)
        jump = generator.random(runs) > rate
        pair = np.where(jump, generator.choice(4, runs, p=chain.target), moved)
        apart.append(np.mean(pair[0] != pair[1]))
        law = chain.enumerated().distribution(n, 0)
        holds &= abs(np.bincount(pair[0], minlength=4) / runs - law).max() < error
        holds &= chain.distance(n, 0) - error <= apart[n] <= rate**n + error
    return verdict(holds), f"In {runs:,} coupled runs d(n) ≤ P(τ > n) ≤ r^n."


if __name__ == "__main__":
    run_alone()
