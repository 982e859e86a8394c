"""Is one sampler always as good as another, at equal cost and with a uniform proposal?"""

from itertools import groupby, permutations, product

import numpy as np
import sympy

import spectral_mtm as sm

from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Samplers at equal cost", CONFIRMED

SAMPLERS = {
    "IMH × k": lambda target, k: sm.imh(target).thin(k),
    "MTM-IS": lambda target, k: sm.mtm_is(target, k=k),
    "i-SIR": lambda target, k: sm.isir(target, k=k),
    "SRSWOR": lambda target, k: sm.srswor(target, k=k),
    "SRSWOR-II": lambda target, k: sm.srswor_ii(target, k=k),
}
ORDERS = ("rate", "variance", "peskun")
CELLS = [(*pair, order) for pair, order in product(permutations(SAMPLERS, 2), ORDERS)]
PROVED = [
    *product(["IMH × k"], ["MTM-IS", "i-SIR"], ["rate", "variance"]),
    *product(["MTM-IS"], ["i-SIR"], ORDERS),
]
# The sizes (N, k) at which open_proofs.py proves the variance order for all weights.
PROVED_AT = {
    ("SRSWOR", "SRSWOR-II"): [(3, 2), (4, 2), (4, 3), (5, 2), (5, 4)],
    ("SRSWOR-II", "MTM-IS"): [(4, 3), (5, 3)],
}
# Found by equal_cost_search.py, all at k = 2: the target, and for a variance the function.
COUNTEREXAMPLES = {
    ("IMH × k", "MTM-IS", "peskun"): ([1, 2, 1],),
    ("IMH × k", "i-SIR", "peskun"): ([42, 20, 1],),
    ("IMH × k", "SRSWOR", "rate"): ([4, 1, 1],),
    ("IMH × k", "SRSWOR", "variance"): ([1, 1, 1], [2, 1, 1]),
    ("IMH × k", "SRSWOR", "peskun"): ([1, 1, 1],),
    ("IMH × k", "SRSWOR-II", "rate"): ([3, 1, 1],),
    ("IMH × k", "SRSWOR-II", "variance"): ([3, 1, 1], [2, 1, 1]),
    ("IMH × k", "SRSWOR-II", "peskun"): ([3, 1, 1],),
    ("MTM-IS", "IMH × k", "rate"): ([1, 2, 1],),
    ("MTM-IS", "IMH × k", "variance"): ([2, 1, 1], [2, 1, 1]),
    ("MTM-IS", "IMH × k", "peskun"): ([1, 2, 1],),
    ("MTM-IS", "SRSWOR", "rate"): ([3, 1, 1],),
    ("MTM-IS", "SRSWOR", "variance"): ([1, 1, 1], [2, 1, 1]),
    ("MTM-IS", "SRSWOR", "peskun"): ([1, 1, 1],),
    ("MTM-IS", "SRSWOR-II", "rate"): ([2, 1, 1],),
    ("MTM-IS", "SRSWOR-II", "variance"): ([2, 1, 1], [2, 1, 1]),
    ("MTM-IS", "SRSWOR-II", "peskun"): ([2, 1, 1],),
    ("i-SIR", "IMH × k", "rate"): ([1, 1, 1],),
    ("i-SIR", "IMH × k", "variance"): ([1, 1, 1], [2, 1, 1]),
    ("i-SIR", "IMH × k", "peskun"): ([1, 1, 1],),
    ("i-SIR", "MTM-IS", "rate"): ([1, 1, 1],),
    ("i-SIR", "MTM-IS", "variance"): ([1, 1, 1], [1, 1, 2]),
    ("i-SIR", "MTM-IS", "peskun"): ([1, 1, 1],),
    ("i-SIR", "SRSWOR", "rate"): ([2, 1, 1],),
    ("i-SIR", "SRSWOR", "variance"): ([1, 1, 1], [2, 1, 1]),
    ("i-SIR", "SRSWOR", "peskun"): ([1, 1, 1],),
    ("i-SIR", "SRSWOR-II", "rate"): ([1, 1, 1],),
    ("i-SIR", "SRSWOR-II", "variance"): ([1, 1, 1], [2, 1, 1]),
    ("i-SIR", "SRSWOR-II", "peskun"): ([1, 1, 1],),
    ("SRSWOR", "IMH × k", "rate"): ([1, 1, 1],),
    ("SRSWOR", "IMH × k", "variance"): ([1] * 11 + [2] * 2 + [1], [1] * 11 + [2] * 2 + [1]),
    ("SRSWOR", "IMH × k", "peskun"): ([3, 1, 1],),
    ("SRSWOR", "MTM-IS", "rate"): ([1, 1, 1],),
    ("SRSWOR", "MTM-IS", "peskun"): ([3, 1, 1],),
    ("SRSWOR", "i-SIR", "rate"): ([1, 1, 1],),
    ("SRSWOR", "i-SIR", "peskun"): ([5, 1, 1],),
    ("SRSWOR", "SRSWOR-II", "rate"): ([1, 1, 1],),
    ("SRSWOR", "SRSWOR-II", "peskun"): ([4, 1, 1],),
    ("SRSWOR-II", "IMH × k", "rate"): ([2, 3, 2],),
    ("SRSWOR-II", "IMH × k", "variance"): ([2, 3, 2], [1, 2, 1]),
    ("SRSWOR-II", "IMH × k", "peskun"): ([1, 3, 1],),
    ("SRSWOR-II", "MTM-IS", "peskun"): ([1, 2, 1],),
    ("SRSWOR-II", "i-SIR", "peskun"): ([64, 1, 80, 3],),
    ("SRSWOR-II", "SRSWOR", "rate"): ([5, 1, 1],),
    ("SRSWOR-II", "SRSWOR", "variance"): ([1, 1, 1], [2, 1, 1]),
    ("SRSWOR-II", "SRSWOR", "peskun"): ([1, 1, 1],),
}


def margin(first, second, order, k, target, f=None, computed_by=lambda chain: chain):
    """Return a number that is negative if the first sampler is worse than the second."""
    a, b = (computed_by(SAMPLERS[name](target, k)) for name in (first, second))
    if order == "rate":
        return b.rate() - a.rate()
    if order == "variance":
        ours, theirs = a.asymptotic_variance(f), b.asymptotic_variance(f)
        return (theirs - ours) / (theirs + ours or 1)
    moves = ~np.eye(len(target), dtype=bool)
    return min(np.array(a.matrix())[moves] / np.array(b.matrix())[moves]) - 1


def is_as_good(first, second, order, k, target):
    a, b = (SAMPLERS[name](target, k).enumerated() for name in (first, second))
    return bool(a.rate() <= b.rate() if order == "rate" else sm.dominates(a, b, order))


def table():
    """Return the rows of the table in docs/past-the-paper.md."""

    def written(weights):
        runs = [(weight, len(list(run))) for weight, run in groupby(weights)]
        if len(weights) < 6:
            return f"({', '.join(map(str, weights))})"
        return "(" + ", ".join(f"{w}" + f" × {n}" * (n > 1) for w, n in runs) + ")"

    def cell(key):
        if key not in COUNTEREXAMPLES:
            return "**yes**" if key in PROVED else "*in part*"
        target, *f = COUNTEREXAMPLES[key]
        return f"no: {written(target)}" + "".join(f", f = {written(values)}" for values in f)

    return [
        f"| {' | '.join([*pair, *(cell((*pair, order)) for order in ORDERS)])} |"
        for pair in permutations(SAMPLERS, 2)
    ]


def check(options):
    holds = True
    for cell, (target, *f) in COUNTEREXAMPLES.items():
        holds &= bool(
            margin(*cell, 2, sympy.sympify(target), *f, computed_by=sm.Chain.enumerated) < 0
        )
    cases = [(2, [5, 3, 2]), (2, [9, 1, 1, 4]), (3, [1, 2, 3, 7])]
    standing = [cell for cell in CELLS if cell not in COUNTEREXAMPLES]
    for cell, (k, target) in product(standing, cases):
        holds &= is_as_good(*cell, k, sympy.sympify(target))
    return verdict(holds), (
        f"{len(COUNTEREXAMPLES)} counterexamples hold exactly, by the enumerated steps. The other "
        f"{len(standing)} orders, {len(PROVED)} of them proved, hold on {len(cases)} cases."
    )


if __name__ == "__main__":
    run_alone()
