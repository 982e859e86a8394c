"""An open question: is general MTM(k) never faster than k steps of Metropolis-Hastings?"""

import spectral_mtm as sm

from .verdicts import (
    COUNTEREXAMPLE,
    FAILED,
    run_alone,
)

CLAIM, EXPECTED = "Theorem 4 for general MTM", COUNTEREXAMPLE


def check(options):
    problem = [1, 1, 4], [[1, 1, 8], [1, 1, 3], [1, 8, 1]]
    tries = sm.mtm(*problem, k=2, exact=True).enumerated().rate()
    one = sm.metropolis_hastings(*problem, exact=True).enumerated().rate()
    return COUNTEREXAMPLE if one**3 < tries < one**2 else FAILED, (
        f"MTM(2) has the rate {float(tries):.6f}, and two steps have {float(one**2)}. At MTM's "
        f"three target evaluations, Metropolis-Hastings still wins with {float(one**3)}."
    )


if __name__ == "__main__":
    run_alone()
