"""Run the benchmarks: ``python -m benchmarks [part of a name ...]``."""

import sys

from . import agreement, proof_cases, sparse_cases, step_cases
from .cases import CASES

if __name__ == "__main__":
    wanted = sys.argv[1:]
    if not wanted:
        print(agreement.check())
    print("| work | ours | peer | ratio | target | met |\n|---|---|---|---|---|---|")
    for case in [*CASES, *sparse_cases.CASES, *step_cases.CASES, *proof_cases.CASES]:
        if not wanted or any(part in case.__name__ for part in wanted):
            for result in case():
                print(result.row(), flush=True)
