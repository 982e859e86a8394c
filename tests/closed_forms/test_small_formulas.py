"""Formulas in a symbol on single small cases, against powers of the enumerated step."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational, exp, oo

import spectral_mtm as sm
from spectral_mtm.closed_forms.laplace import Laplace, h_formula
from spectral_mtm.closed_forms.spectral_expansion import exact_law

k, n, t, s = sympy.symbols("k n t s", positive=True)
HALF = Rational(1, 2)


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


def test_a_law_in_floats_becomes_fractions_that_add_up_to_one():
    assert exact_law(np.array([1, 1, 1]) / 3).sum() == 1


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


@pytest.mark.parametrize(("power", "first"), [(HALF, 10**9), (10**12, Rational(1, 10**9))])
def test_an_integral_with_far_apart_scales_and_a_huge_power(power, first):
    """With u = exp(-ct), it is the integral of ((1 + u) / 2)^power from 0 to 1, over c."""
    integral = Laplace(exp(-first * t) * (HALF + exp(-first * t) / 2) ** power, (t, 0, oo))
    rest = 0 if power > 1 else sympy.sqrt(HALF) / 2
    assert abs(integral.evalf(15) * first * (power + 1) / sympy.N(2 - 2 * rest, 30) - 1) < 1e-14


def test_an_integral_with_a_long_tail():
    """The square root is there to be undone: it is that of the square of a sum."""
    slow = Rational(1, 10**12)
    square = sympy.expand((exp(-t) + slow * exp(-slow * t)) ** 2)
    assert abs(Laplace(sympy.sqrt(square), (t, 0, oo)).evalf(15) - 2) < 1e-14


def test_a_divergent_integral_gets_no_value():
    integral = Laplace(sympy.sqrt(exp(-3 * t) + exp(t) / 9), (t, 0, oo))
    assert not integral.evalf().is_Number


def test_an_integral_whose_quadrature_does_not_converge_gets_no_value(monkeypatch):
    monkeypatch.setattr(
        mpmath, "quad", lambda *a, **k: (mpmath.mpf(10) ** -9, mpmath.mpf(10) ** -19)
    )
    assert not Laplace(exp(-t) * sympy.sqrt(7 + exp(-t)), (t, 0, oo)).evalf().is_Number


def test_the_derivative_of_an_integral():
    slope = Laplace(exp(-t) * (1 + s * exp(-t)) ** 2, (t, 0, oo)).diff(s)  # of 1 + s + s² / 3
    assert slope.subs(s, 3).doit() == 3


def test_an_integral_in_mpmath_has_its_digits():
    function = sympy.lambdify(s, Laplace(exp(-t) * (1 + exp(-t)) ** s, (t, 0, oo)), "mpmath")
    with mpmath.workdps(25):
        assert abs(function(0.5) - (mpmath.sqrt(8) - 1) / 1.5) < 1e-24


def test_the_pairwise_distance_in_n_is_the_power_of_the_rate():
    assert sm.imh([3, 1], exact=True).distance(n, metric="pairwise") == Rational(1, 3) ** n


def test_the_worst_start_of_two_levels_may_be_on_either():
    chain = sm.imh([9, 1], [1, 1], exact=True)
    assert chain.distance(n).subs(n, 1) == chain.enumerated().distance(1)
    chain = sm.imh([1, 9], [1, 99], exact=True)
    assert chain.distance(n).subs(n, 1) == chain.enumerated().distance(1)


def test_an_eigenvalue_of_the_lumped_chain_that_equals_one_within_a_group_is_merged():
    """One trial from five equal states is the walk on the complete graph."""
    assert sm.srswor(sm.Groups([(1, 5)]), k=1).spectrum() == {1: 1, -0.25: 4}
    for groups in ([(3, 3), (1, 4)], [(7, 2), (2, 3), (1, 4)]):
        exact, floats = (
            sm.srswor(sm.Groups(groups), k=1, exact=e).spectrum() for e in (True, False)
        )
        assert list(floats.values()) == list(exact.values())
