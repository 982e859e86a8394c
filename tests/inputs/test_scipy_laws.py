"""Discrete laws of scipy.stats as weights."""

import math
from fractions import Fraction

import pytest
from scipy import stats

import spectral_mtm as sm

NEW_LAWS = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="scipy has it from 1.16")


def test_masses_that_underflow_keep_their_logarithms():
    """The gap of IMH is the least ratio of proposal to target, here at the last state."""
    chain = sm.imh(stats.boltzmann(1, 1000), stats.binom(999, 0.1))
    assert chain.log_gap() == pytest.approx(999 * (math.log(0.1) + 1) - math.log(1 - 1 / math.e))
    assert sm.imh(stats.randint(1, 51), stats.zipfian(300, 50)).log_gap() == pytest.approx(
        -299 * math.log(50)
    )
    total = sum(math.comb(600, x) ** 2 * 3**x for x in range(601))
    chain = sm.imh(stats.randint(0, 601), stats.nchypergeom_fisher(1200, 600, 600, 3))
    assert chain.log_gap() == pytest.approx(math.log(601) - math.log(total))


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="scipy has it from 1.15")
def test_lost_masses_are_refused_and_true_zeros_are_not():
    with pytest.raises(sm.InputError, match="below 1e-308"):
        sm.imh(stats.poisson_binom([0.01] * 200))
    assert sm.imh(stats.poisson_binom([1, 0.5, 0])).target.tolist() == [0, 0.5, 0.5, 0]


@pytest.mark.parametrize("loc", [0.1, -7.3, 1 / 3, 4])
@pytest.mark.parametrize("exact", [False, True])
def test_a_shift_loses_no_state(loc, exact):
    chain = sm.imh(stats.binom(5, 0.5, loc=loc), exact=exact)
    assert chain.states == tuple(x + loc for x in range(6))
    assert [32 * float(mass) for mass in chain.target] == pytest.approx([1, 5, 10, 10, 5, 1])


@NEW_LAWS
def test_the_newer_binomial_can_be_exact():
    target = sm.imh(stats.Binomial(n=2, p=0.1), exact=True).target
    assert target == [Fraction(81, 100), Fraction(18, 100), Fraction(1, 100)]
    with pytest.raises(sm.InputError, match="not a discrete law"):
        sm.imh(stats.Uniform(a=0, b=3))


def test_a_law_on_vectors_is_given_as_the_message_says():
    law = stats.multinomial(2, [0.5, 0.5])
    with pytest.raises(sm.InputError, match=r"\{x: law.pmf\(x\) for x in states\}"):
        sm.imh(law)
    chain = sm.imh({x: law.pmf(x) for x in [(0, 2), (1, 1), (2, 0)]})
    assert chain.target == pytest.approx([0.25, 0.5, 0.25])
