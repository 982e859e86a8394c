"""The searches behind the table of samplers at equal cost. Finding nothing is no proof.

Run ``python -m paper_checks.equal_cost_search [budget]``; it is not part of ``make run``.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import spectral_mtm as sm

from .equal_cost import CELLS, PROVED, margin

# How often each free weight is repeated, and k. Some orders fail only on many states.
SPACES = [
    *(([1] * size, k) for size, k in [(3, 2), (4, 2), (4, 3), (5, 3), (6, 2), (6, 5), (8, 4)]),
    *(([11, 2, 1], 2), ([2, 17, 1], 3), ([25, 4, 1], 10)),
]
BUDGET = 2000


def repeated(cell, k, counts, **free):
    return margin(*cell, k, **{name: np.repeat(values, counts) for name, values in free.items()})


def search(cell, budget):
    for counts, k in SPACES:
        shapes = dict.fromkeys(
            ["target", "f"] if cell[2] == "variance" else ["target"], len(counts)
        )
        if found := sm.refute(partial(repeated, cell, k, counts), seed=0, budget=budget, **shapes):
            inputs = {name: np.repeat(v, counts).tolist() for name, v in found.inputs.items()}
            return f"false at k = {k} for {inputs}"
    return f"none found in {budget * len(SPACES):,} evaluations"


if __name__ == "__main__":
    cells = [cell for cell in CELLS if cell not in PROVED]
    run = partial(search, budget=int(sys.argv[1]) if sys.argv[1:] else BUDGET)
    with ProcessPoolExecutor() as pool:
        for (first, second, order), result in zip(cells, pool.map(run, cells), strict=True):
            print(f"{first} is as good as {second} in {order}: {result}", flush=True)
