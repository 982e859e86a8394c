"""Proofs for all weights of the open claims, at the sizes that `prove` reaches.

Run ``python -m paper_checks.open_proofs``. It takes minutes, and is not part of ``make run``.
"""

from functools import partial
from itertools import product

import spectral_mtm as sm

from .equal_cost import PROVED_AT, SAMPLERS
from .open_questions import algorithm_6_loses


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
    for k, n in product((2, 3), (1, 2, 3)):
        title = f"After {n} rounds, steps are no further than tries, N = 2, k = {k}"
        yield title, partial(tries_are_further, k, n), {"target": 2, "proposal": 2}


if __name__ == "__main__":
    with sm.limits(work=1e12):
        for title, claim, shapes in claims():
            print(f"{title}: {sm.prove(claim, **shapes)}", flush=True)
