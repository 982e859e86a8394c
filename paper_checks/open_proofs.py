"""Proofs for all weights of the open claims, at the sizes that `prove` reaches.

Run ``python -m paper_checks.open_proofs``. It takes minutes, and is not part of ``make run``.
"""

from functools import partial

import spectral_mtm as sm

from .equal_cost import PROVED_AT, SAMPLERS
from .open_questions import algorithm_6_loses, tries_stay_further


def is_better(first, second, k, target):
    return sm.dominates(SAMPLERS[first](target, k), SAMPLERS[second](target, k))


def tries_are_further(k, n, target, proposal):
    tries, steps = sm.mtm_is(target, proposal, k=k), sm.imh(target, proposal).thin(k)
    return tries.distance(n) - steps.distance(n)


def claims():
    for (first, second), sizes in PROVED_AT.items():
        for size, k in sizes:
            title = f"{first} has no larger variance than {second}, N = {size}, k = {k}"
            yield title, partial(is_better, first, second, k), {"target": size, "falling": True}
    title = "Algorithm 6 never beats sequential IMH, N = 2, k = 2"
    yield title, algorithm_6_loses, {"target": 2, "proposals": (2, 2)}
    for size, k in [(2, 2), (2, 3), (3, 2)]:
        title = f"The worst distance of k steps is at most that of k tries, N = {size}, k = {k}"
        yield title, partial(tries_stay_further, k=k), {"target": size, "proposal": size}


if __name__ == "__main__":
    with sm.limits(work=1e12):
        for title, claim, shapes in claims():
            print(f"{title}: {sm.prove(claim, **shapes)}", flush=True)
