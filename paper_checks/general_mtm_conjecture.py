"""An open question: is general MTM(k) never faster than k steps of Metropolis-Hastings?"""

import spectral_mtm as sm

from .verdicts import (
    COUNTEREXAMPLE,
    FAILED,
    run_alone,
)

CLAIM, EXPECTED = "Theorem 4 for general MTM", COUNTEREXAMPLE


def rates(target, proposal):
    """Return the rates of MTM(2) and of one step of Metropolis-Hastings."""
    tries = sm.mtm(target, proposal, k=2, exact=True)
    single = sm.metropolis_hastings(target, proposal, exact=True)
    return tries.enumerated().rate(), single.enumerated().rate()


def check(options):
    tries, one = rates([1, 1, 4], [[1, 1, 8], [1, 1, 3], [1, 8, 1]])
    costly, other = rates([24, 1, 3], [[1, 37, 2], [4, 1, 1], [8, 1, 1]])  # found by sm.refute
    return COUNTEREXAMPLE if one**3 < tries < one**2 and costly < other**3 else FAILED, (
        f"MTM(2) has the rate {float(tries):.6f} where two steps have {float(one**2)}. On another "
        f"chain it beats three steps, which cost as much: {float(costly):.6f} "
        f"to {float(other**3):.6f}."
    )


if __name__ == "__main__":
    run_alone()
