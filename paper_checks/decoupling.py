"""The matrix of MTM-IS is an upper triangular one plus one of rank one."""

from . import all_weights
from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Decoupling", CONFIRMED


def check(options):
    holds, sizes = all_weights.proved(all_weights.decoupling, [(3, 2)])
    return verdict(holds), f"Proved for {sizes}, from the enumerated step."


if __name__ == "__main__":
    run_alone()
