"""Theorem 6's geometric convergence needs a finite w_j*; absolute continuity is not enough."""

from scipy import stats

import spectral_mtm as sm

from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Theorem 6 on general spaces", CORRECTED


def check(options):
    # With one proposal both samplers of the theorem are IMH. All three densities are positive.
    bounded = sm.continuous.mtm_is(stats.norm(), stats.t(3), k=1).rate()
    unbounded = sm.continuous.mtm_is(stats.t(3), stats.norm(), k=1).rate()
    return verdict(bounded < 1, as_printed=unbounded < 1), (
        f"A t target with a normal proposal has the rate {unbounded:g}; the other way "
        f"round, {bounded:.3f}."
    )


if __name__ == "__main__":
    run_alone()
