"""The rate of MTM-IS(k) is (w* - E w) / k, up to a term in 1 / k²."""

import sympy

import spectral_mtm as sm

from .cases import EXACT
from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "The rate for large k", CONFIRMED


def check(options):
    k, holds = sympy.Symbol("k"), True
    for problem in EXACT:
        chain = sm.mtm_is(*problem, k=k)
        mean = sum(mass * w for mass, w in zip(chain.target, chain.weights(), strict=True))
        holds &= chain.rate_series(1) == (chain.max_weight() - mean) / k
        rate = sm.mtm_is(*problem, k=2000).rate()  # by quadrature, which knows no series
        for order in (1, 2, 3):
            error = rate - chain.rate_series(order).subs(k, 2000)
            following = chain.rate_series(order + 1).coeff(k, -order - 1)
            holds &= bool(
                abs(error * 2000 ** (order + 1) - following) < 0.01 * (1 + abs(following))
            )
    return verdict(holds), (
        f"On {len(EXACT)} chains, the series to each of three orders misses the rate at k = 2000 "
        f"by its next term. For π ∝ (5, 3, 2) it starts {sm.mtm_is([5, 3, 2], k=k).rate_series()}."
    )


if __name__ == "__main__":
    run_alone()
