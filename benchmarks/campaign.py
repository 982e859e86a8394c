"""Floats against flint's balls on many structured chains: ``python -m benchmarks.campaign``."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from scipy.optimize import linear_sum_assignment

import spectral_mtm as sm

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from families import FAMILIES, member, true_spectrum


def errors(matrix):
    """Return for each question a function that gives the error of its answer in floats."""
    (values, gap), chain = true_spectrum(matrix), sm.from_matrix(matrix.astype(float))

    def eigenvalues():
        apart = abs(chain.eigenvalues()[:, None] - values)
        return apart[linear_sum_assignment(apart)].max()

    return {"eigenvalues": eigenvalues, "gap": lambda: abs(chain.gap() - gap) / (gap or 1e-300)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=40, help="the most that a chain may have")
    parser.add_argument("--seeds", type=int, default=1000, help="chains of each family")
    options, wrong = parser.parse_args(), 0
    print("| family | question | right | refused | wrong | worst error |")
    for family in FAMILIES:
        counts, worst = Counter(), {}
        for seed in range(options.seeds):
            for question, error_of in errors(member(family, seed, options.states)).items():
                try:
                    error = error_of()
                except sm.NotApplicable:
                    counts[question, "refused"] += 1
                    continue
                worst[question] = max(worst.get(question, 0), error)
                counts[question, "right" if error <= 1e-6 else "wrong"] += 1
                if not error <= 1e-6:
                    wrong += 1
                    print(f"WRONG: {family.__name__}, seed {seed}, {question}, by {error:.0e}")
        for question, error in worst.items():
            row = " | ".join(str(counts[question, end]) for end in ("right", "refused", "wrong"))
            print(f"| {family.__name__} | {question} | {row} | {error:.0e} |", flush=True)
    return wrong > 0


if __name__ == "__main__":
    sys.exit(main())
