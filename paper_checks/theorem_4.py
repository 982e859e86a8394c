"""MTM-IS(k) never beats k steps of IMH."""

from fractions import Fraction

import sympy

import spectral_mtm as sm

from .cases import holds_for_mtm_is
from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 4", CONFIRMED


def check(options):
    holds, cases = holds_for_mtm_is("theorem-4")
    p = sympy.Symbol("p")
    symbolic = sm.verify(sm.mtm_is([1 - p, p], k=2, at={p: Fraction(1, 4)}))["theorem-4"]
    holds = holds and symbolic and "for all parameters" in symbolic.detail
    return verdict(holds), f"On {cases}, and in symbols for two states and k = 2."


if __name__ == "__main__":
    run_alone()
