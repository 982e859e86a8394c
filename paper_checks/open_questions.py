"""Searches on the questions that the paper leaves open. Finding nothing is no proof.

Run ``python -m paper_checks.open_questions [budget]``; it is not part of ``make run``.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import spectral_mtm as sm


def mtm_loses_per_step(target, proposal, steps):
    return (
        sm.mtm(target, proposal, k=2).rate()
        - sm.metropolis_hastings(target, proposal).thin(steps).rate()
    )


def algorithm_6_loses(target, proposals):
    return (
        sm.mtm_nonidentical(target, proposals).rate() - sm.sequential_imh(target, proposals).rate()
    )


def tries_stay_further(target, proposal, k):
    tries, steps = sm.mtm_is(target, proposal, k=k), sm.imh(target, proposal).thin(k)
    pairs = zip(tries.distance(range(1, 7)), steps.distance(range(1, 7)), strict=True)
    return min(a - b for a, b in pairs)


def searches():
    for steps in (2, 3):
        claim = f"MTM(2) never beats {steps} steps of Metropolis-Hastings, N = 3"
        yield claim, partial(mtm_loses_per_step, steps=steps), {"target": 3, "proposal": (3, 3)}
    for size, k in [(3, 2), (4, 2), (3, 3), (5, 3)]:
        claim = f"Algorithm 6 never beats sequential IMH, N = {size}, k = {k}"
        yield claim, algorithm_6_loses, {"target": size, "proposals": (k, size)}
    for size, k in [(3, 2), (4, 3), (6, 5)]:
        claim = f"The worst distance of k steps is at most that of k tries, N = {size}, k = {k}"
        yield claim, partial(tries_stay_further, k=k), {"target": size, "proposal": size}


if __name__ == "__main__":
    budget = int(sys.argv[1]) if sys.argv[1:] else 10_000
    with ProcessPoolExecutor() as pool:
        for claim, margin, shapes in searches():
            found = sm.refute(margin, seed=0, budget=budget, executor=pool, **shapes)
            result = (
                f"false for {found.inputs}, by {float(found.margin):.3g}"
                if found
                else f"no counterexample in {budget:,} evaluations"
            )
            print(f"{claim}: {result}", flush=True)
