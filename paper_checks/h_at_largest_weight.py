"""After Theorem 2: "H(w*) = 1/w* on finite spaces". That is so for k = 1."""

import spectral_mtm as sm

from .verdicts import (
    CORRECTED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "H(w*) = 1/w*", CORRECTED


def check(options):
    one, two = (sm.mtm_is([5, 3, 2], k=k, exact=True) for k in (1, 2))
    inverse = 1 / one.max_weight()
    return verdict(
        one.enumerated().gap() == inverse, as_printed=two.enumerated().gap() == inverse
    ), (f"For k = 1 only: at k = 2, H(w*) is {two.gap()} where 1/w* is {inverse}.")


if __name__ == "__main__":
    run_alone()
