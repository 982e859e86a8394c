"""Formulas in a symbol on single small cases, against powers of the enumerated step."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import Rational, exp, oo

import spectral_mtm as sm
from spectral_mtm.closed_forms.laplace import Laplace, h_formula
from spectral_mtm.closed_forms.spectral_expansion import exact_law

k, n, t, s = sympy.symbols("k n t s", positive=True)


@pytest.mark.parametrize("metric", ["tv", "separation", "chi"])
@pytest.mark.parametrize("start", [None, 2, {0: 1, 3: 4}])
def test_a_distance_in_n_with_unequal_masses_on_one_level(start, metric):
    chain = sm.imh([6, 2, 3, 2, 1], [3, 1, 3, 4, 7], exact=True)
    formula, step = chain.distance(n, start, metric), chain.enumerated()
    for steps in (0, 1, 2, 6):
        assert float(formula.subs(n, steps)) == pytest.approx(
            float(step.distance(steps, start, metric))
        )


def test_a_float_chain_takes_a_start_in_floats():
    chain, start = sm.imh([5, 3, 2]), {0: 0.1, 2: 0.9}
    found = [float(entry.subs(n, 2)) for entry in chain.distribution(n, start)]
    assert found == pytest.approx(np.array([0.1, 0, 0.9]) @ chain.matrix() @ chain.matrix())


def test_a_law_in_floats_becomes_fractions_that_sum_to_one():
    assert exact_law(np.array([0.1, 0.2, 0.7])).sum() == 1


def test_h_for_equal_weights_is_that_of_a_constant_sum():
    assert h_formula(s, {Rational(3): 1}, k) == k / (s + 3 * (k - 1))


@pytest.mark.parametrize("power", [2, Rational(1, 2), Rational(-1, 2), 9])
def test_an_integral_is_found_to_the_digits_asked_for(power):
    """With u = exp(-t), it is the integral of (1 + u)^power from 0 to 1."""
    integral = Laplace(exp(-t) * (1 + exp(-t)) ** power, (t, 0, oo))
    due = (2 ** (power + Rational(1)) - 1) / (power + 1)
    assert abs(integral.evalf(25) / due.evalf(40) - 1) < 1e-24
    assert integral.doit() == (due if power in (2, 9) else integral)


@pytest.mark.parametrize(
    "integral",
    [
        Laplace(exp(-t), (t, 0, 1)),
        Laplace(exp(-t), (t, 0, oo), (s, 0, 2)),
        Laplace(t * exp(-t), (t, 0, oo)),
        Laplace(exp(-t) * (1 + exp(-t)) ** t, (t, 0, oo)),
    ],
)
def test_an_integral_of_another_form_is_left_alone(integral):
    assert None in integral.factors() and integral.doit() == integral


def test_groups_in_floats_merge_eigenvalues_that_differ_by_rounding():
    groups = sm.Groups([(5, 3), (2, 4), (1, 2)])
    due = sm.srswor(groups, k=2, exact=True).spectrum()
    chain = sm.srswor(groups, k=2)
    assert list(chain.spectrum().values()) == list(due.values())
    assert list(chain.spectrum()) == pytest.approx([float(value) for value in due])
    info = chain.gap_info()
    assert (
        abs(Fraction(info.gap) - sm.srswor(groups, k=2, exact=True).gap()) <= info.gap_error < 1e-13
    )
