"""A = H(w*) e πᵀ + (1 - H(w*)) Q, for a residual kernel Q that keeps π."""

import sympy

import spectral_mtm as sm

from .cases import exact_chains
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Mixture form", CONFIRMED


def check(options):
    holds, chains = True, [chain for chain in exact_chains() if chain.rate()]
    for chain in chains:
        share, residual = chain.h(chain.max_weight()), chain.residual().matrix()
        limit = sympy.Matrix([chain.target] * len(chain.states))
        holds &= share * limit + (1 - share) * residual == chain.enumerated().matrix()
        report = sm.verify(sm.from_matrix(residual, target=chain.target))
        holds &= bool(report["invariance"] and report["detailed-balance"])
    return verdict(holds), f"Exactly, with Q stochastic and reversible, on {len(chains)} chains."


if __name__ == "__main__":
    run_alone()
