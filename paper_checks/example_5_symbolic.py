"""At p = (N - 1)/(2N), SRSWOR(2) beats two steps of IMH for every N ≥ 3.

The spectra are derived with N and p as symbols. With N = 3 + t, each margin is a ratio of
polynomials in t whose coefficients have one sign, so it is positive for all t ≥ 0.
"""

from fractions import Fraction

import sympy

import spectral_mtm as sm

from .verdicts import (
    CONFIRMED,
    run_alone,
    verdict,
)

CLAIM, EXPECTED = "Example 5, every N", CONFIRMED

N, p, t = sympy.symbols("N p t")


def always_positive(margin):
    top, bottom = (
        sympy.Poly(part, t) for part in sympy.fraction(sympy.cancel(margin.subs(N, 3 + t)))
    )
    signs = {sympy.sign(c) for part in (top, bottom) for c in part.coeffs()}
    return len(signs) == 1 and top.eval(0) * bottom.eval(0) > 0


def check(options):
    groups, at = sm.Groups([(1 - p, 1), (p / (N - 1), N - 1)]), {p: Fraction(1, 3), N: 10}
    spectrum = sm.srswor(groups, k=2, at=at).spectrum()
    choice = {p: (N - 1) / (2 * N)}
    rival = sm.imh(groups, at=at).thin(2).rate().subs(choice)
    values = [sympy.factor(value.subs(choice)) for value in spectrum if value != 1]
    heavier = (1 - p - p / (N - 1)).subs(choice)  # the order that the derivation assumed
    margins = [heavier, *(rival - sign * value for value in values for sign in (1, -1))]
    holds = list(spectrum.values()) == [1, 1, N - 2] and all(map(always_positive, margins))
    return verdict(
        holds
    ), f"By signs of coefficients, {values} are below {sympy.factor(rival)} in modulus."


if __name__ == "__main__":
    run_alone()
