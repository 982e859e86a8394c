"""Exact roots and conditions come in the form that a person would write."""

import itertools

import numpy as np
import pytest
import sympy
from sympy import Rational, cos, pi, sqrt

import spectral_mtm as sm

t = sympy.Symbol("t", positive=True)
a, b, c = sympy.symbols("a b c", positive=True)


def circulant(first_row):
    return [np.roll(np.array(first_row, object), shift).tolist() for shift in range(len(first_row))]


def ring(size, weight):
    spins = itertools.product([0, 1], repeat=size)
    return {x: weight ** sum(x[i] == x[i - 1] for i in range(size)) for x in spins}


@pytest.mark.parametrize("size", [7, 9, 11, 16])
def test_a_walk_on_a_ring_has_cosines(size):
    third = Rational(1, 3)
    chain = sm.from_matrix(circulant([third, third, *[0] * (size - 3), third]))
    expected = sorted((1 + 2 * cos(2 * pi * j / size)) / 3 for j in range(size))
    found = chain.eigenvalues()
    assert not any(value.has(sympy.CRootOf) for value in found)
    assert all(abs((x - y).evalf(40)) < 1e-35 for x, y in zip(found, expected[::-1], strict=True))


def test_a_lazy_cycle_has_roots_of_unity():
    found = sm.from_matrix(circulant([Rational(1, 2)] * 2 + [0] * 5)).eigenvalues()
    assert found[1] == Rational(1, 2) + cos(2 * pi / 7) / 2 + sympy.I * sympy.sin(2 * pi / 7) / 2


def test_a_biquadratic_has_radicals():
    # A path of four states that are left for good. Less its diagonal of 1/2, its polynomial is
    # x^4 - (p + q + r) x^2 + p r, where p, q and r are the products of the moves on each edge.
    matrix, down = sympy.diag(sympy.eye(4) / 2, 1), Rational(1, 8)
    ups = [Rational(1, 3), Rational(1, 5), Rational(1, 7)]
    for i, up in enumerate(ups):
        matrix[i, i + 1], matrix[i + 1, i] = up, down
    matrix[:, 4] += sympy.ones(5, 1) - matrix * sympy.ones(5, 1)
    p, q, r = (up * down for up in ups)
    rate = sm.from_matrix(matrix).rate()
    expected = Rational(1, 2) + sqrt((p + q + r + sqrt((p + q + r) ** 2 - 4 * p * r)) / 2)
    assert not rate.has(sympy.CRootOf) and abs((rate - expected).evalf(40)) < 1e-35


def test_a_cubic_of_another_kind_stays_a_root():
    flows = np.array([[9, 1, 2, 3], [1, 8, 4, 1], [2, 4, 7, 5], [3, 1, 5, 6]])
    rate = sm.from_matrix([[Rational(f, row.sum()) for f in row] for row in flows]).rate()
    moduli = np.sort(abs(np.linalg.eigvals(flows / flows.sum(axis=1)[:, None])))
    assert rate.has(sympy.CRootOf) and float(rate) == pytest.approx(moduli[-2])


@pytest.mark.parametrize("point", [Rational(1, 5), Rational(1, 2)])
def test_cosines_with_a_symbol(point):
    chain = sm.from_matrix(
        circulant([1 - 2 * t, t, 0, 0, 0, 0, t]), at={t: point - Rational(1, 99)}
    )
    second = 1 - 2 * t + 2 * t * cos(2 * pi / 7)
    last = 1 - 2 * t - 2 * t * cos(pi / 7)
    assert sympy.expand(chain.eigenvalues()[1] - second) == 0
    assert sympy.expand(chain.rate() - (second if point < 0.3 else -last)) == 0


@pytest.mark.parametrize("size", [3, 4, 5])
def test_the_ising_ring_has_its_published_gap_and_short_conditions(size):
    chain = sm.gibbs(ring(size, t), at={t: 2})
    assert sympy.cancel(chain.gap() * size - (1 - (t**2 - 1) / (t**2 + 1))) == 0
    conditions, eigenvalues = chain.conditions(), chain.eigenvalues()
    assert len(str(conditions)) < 80 and conditions.subs(t, 2)
    for value in (Rational(n, 20) for n in range(10, 70, 3)):
        formulas = [float(eigenvalue.subs(t, value)) for eigenvalue in eigenvalues]
        is_right = np.allclose(formulas, sm.gibbs(ring(size, float(value))).eigenvalues())
        assert is_right == bool(conditions.subs(t, value))


def test_that_gap_needs_no_point_if_the_sign_of_the_coupling_is_known():
    beta = sympy.Symbol("beta", positive=True)
    gap = sm.gibbs(ring(5, sympy.exp(2 * beta))).gap()
    assert float(gap.subs(beta, 0.3)) == pytest.approx((1 - np.tanh(0.6)) / 5)


def test_dominates_leaves_out_the_conditions_that_the_order_implies():
    at = {a: 5, b: 3, c: 2}
    order = sm.dominates(sm.srswor([a, b, c], k=2, at=at), sm.mtm_is([a, b, c], k=2, at=at))
    assert order and order.detail.endswith("This is so where (a >= b) & (b >= c).")


@pytest.mark.parametrize("other", [t**300, a + b], ids=["one symbol", "three symbols"])
def test_a_characteristic_polynomial_that_will_not_finish_is_refused(other):
    target = {x: weight * (1 + x[0] * other) for x, weight in ring(5, t).items()}
    with pytest.raises(sm.TooLarge, match="symbolic"):
        sm.gibbs(target, at={t: 2, a: 1, b: 1}).gap()


def test_formulas_that_grow_are_refused_by_the_clock(monkeypatch):
    chain = sm.gibbs(ring(3, t), at={t: 2})
    chain.matrix()
    monkeypatch.setattr("time.process_time", itertools.count(step=1000).__next__)
    with pytest.raises(sm.TooLarge, match="symbolic elimination"):
        chain.asymptotic_variance(sum)
    with pytest.raises(sm.TooLarge, match="symbolic product"):
        chain.thin(2).matrix()
