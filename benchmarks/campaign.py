"""Floats against exact answers on many hard chains: ``python -m benchmarks.campaign``."""

import argparse
import itertools
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import spectral_mtm as sm

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from coordinates import KINDS, Coordinates
from families import FAMILIES, in_float32, member, true_spectrum

ALLOWED = 1e-6


def small_errors(family, dtype, most, seed):
    """Return for each question a function that gives the error of its answer in floats."""
    matrix = member(family, seed, most)
    given, truths = matrix.astype(float), [(*true_spectrum(matrix), 1)]
    if dtype is np.float32:
        # Rounding moves the eigenvalues of some of these chains by 0.1. An answer may be that of
        # the floats as they stand, or to five digits that of the chain before it was rounded.
        given, rounded = in_float32(matrix)
        truths = [(*true_spectrum(rounded), 1), (*true_spectrum(matrix), 10)]
    chain = sm.from_matrix(given)

    def distance(values):
        apart = abs(chain.eigenvalues()[:, None] - values)
        return apart[linear_sum_assignment(apart)].max()

    return {
        "eigenvalues": lambda: min(distance(values) / room for values, _, room in truths),
        "gap": lambda: min(abs(chain.gap() - g) / (g or 1e-300) / room for _, g, room in truths),
    }


def large_errors(kind, is_sweep, dtype, seed):
    return Coordinates(kind, seed, is_sweep, dtype).errors()


def cases(options):
    """Yield the name of each kind of chain, and the function that makes one from a seed."""
    dtype = np.float32 if options.float32 else np.float64
    if not options.large:
        for family in FAMILIES:
            yield family.__name__, partial(small_errors, family, dtype, options.states)
        return
    for kind, is_sweep in itertools.product(KINDS, (True, False)):
        name = f"{kind}, {'sweep' if is_sweep else 'random scan'}"
        yield name, partial(large_errors, kind, is_sweep, dtype)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=40, help="the most that a chain may have")
    parser.add_argument("--seeds", type=int, default=1000, help="chains of each family")
    parser.add_argument("--float32", action="store_true", help="give the matrices in float32")
    parser.add_argument("--large", action="store_true", help="sparse products on 1,728 states")
    options, totals, ends = parser.parse_args(), Counter(), ("right", "refused", "wrong")
    print("| family | question | right | refused | wrong | worst error |")
    for name, errors in cases(options):
        counts, worst = Counter(), {}
        for seed in range(options.seeds):
            for question, error_of in errors(seed).items():
                try:
                    error = error_of()
                except (sm.NotApplicable, sm.TooLarge):
                    error, end = 0, "refused"
                else:
                    end = "right" if error <= ALLOWED else "wrong"
                worst[question] = max(worst.get(question, 0), error)
                counts[question, end] += 1
                totals[end] += 1
                if end == "wrong":
                    print(f"WRONG: {name}, seed {seed}, {question}, by {error:.0e}")
        for question, error in worst.items():
            row = " | ".join(str(counts[question, end]) for end in ends)
            print(f"| {name} | {question} | {row} | {error:.0e} |", flush=True)
    print(f"| all | | {' | '.join(str(totals[end]) for end in ends)} | |")
    return totals["wrong"] > 0


if __name__ == "__main__":
    sys.exit(main())
