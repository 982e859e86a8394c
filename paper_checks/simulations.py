"""Each matrix belongs to its algorithm: a simulated path passes, and one with another k fails."""

import spectral_mtm as sm

from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Simulations", CONFIRMED


def check(options):
    target, rows = [1, 2, 3, 7], [[1, 1, 0, 1], [2, 0, 1, 1], [0, 1, 1, 1], [1, 3, 1, 0]]
    chains = [
        sm.imh(target),
        sm.mtm_is(target, k=2),
        sm.mtm_is(range(1999, 0, -2), k=10),
        sm.srswor(target, k=2),
        sm.srswor_ii(target, k=2),
        *(sm.stratified(target, blocks=[[0, 1], [2, 3]], on_reject=r) for r in ("refresh", "stay")),
        sm.metropolis_hastings(target, rows),
        sm.mtm(target, rows, k=3),
        sm.partial_mtm_is([[1, 2], [3, 7]], k=2),
        sm.mtm_nonidentical(target, [[3, 1, 1, 1], [1, 4, 2, 1]]),
        sm.sequential_imh(target, [[3, 1, 1, 1], [1, 4, 2, 1]]),
        sm.isir(target, k=2),
    ]
    checks = [sm.cross_check(chain, seed=0) for chain in chains]
    wrong = sm.cross_check(chains[1], sm.mtm_is(target, k=3).simulate(100_000, seed=0))
    return verdict(all(checks) and wrong.holds is False), (
        f"{len(checks)} chains pass on 100,000 steps each (least p = "
        f"{min(check.p_value for check in checks):.2g}); a path with k = 3 for k = 2 is caught."
    )


if __name__ == "__main__":
    run_alone()
