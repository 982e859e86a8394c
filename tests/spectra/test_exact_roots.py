"""Exact roots: their order, their names in sympy, and `Root` as a function of its coefficients."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from flint import fmpq

import spectral_mtm as sm
from spectral_mtm.spectra import roots
from spectral_mtm.spectra.exact_spectrum import _are_apart
from spectral_mtm.spectra.roots import Root, algebraic_roots

t = sympy.Symbol("t", positive=True)


@pytest.mark.parametrize("coefficients", [[3, -2], [2, -3, -7], [3, 2, 5], [1, 0, -1, 2]])
def test_each_root_is_named_as_the_number_that_it_is(coefficients):
    found = algebraic_roots(coefficients, 64)
    parts = [complex(float(root.real), float(root.imag)) for root in found]
    assert np.sort_complex(parts) == pytest.approx(np.sort_complex(np.roots(coefficients)))
    assert [complex(root.value().evalf(3)) for root in found] == pytest.approx(parts, rel=0.01)
    assert [root.rank for root in found if root.imag] in ([], [-1, -1])


def test_a_root_is_rounded_to_the_nearest_binary_place():
    for places in range(100, 108):
        root = algebraic_roots([1, 0, -2], places)[1].real
        half = fmpq(1, 2 ** (places + 1))
        assert (root - half) ** 2 < 2 < (root + half) ** 2


def test_a_box_holds_the_complex_roots_within_it_and_on_its_edges():
    box = SimpleNamespace(ax=Fraction(1), bx=Fraction(2), ay=Fraction(0), by=Fraction(3))
    hair = fmpq(1, 2**20)
    inside = [(fmpq(1), fmpq(1)), (fmpq(2), fmpq(3)), (fmpq(3, 2), fmpq(2))]
    outside = [(1 - hair, fmpq(1)), (2 + hair, fmpq(1)), (fmpq(1), 3 + hair), (fmpq(1), -hair)]
    assert roots._inside(box, [*inside, *outside, (fmpq(3, 2), fmpq(0))]) == inside


def test_a_root_on_the_lower_edge_of_a_box_is_inside():
    box = SimpleNamespace(ax=Fraction(1), bx=Fraction(2), ay=Fraction(1), by=Fraction(3))
    assert roots._inside(box, [(fmpq(3, 2), fmpq(1))])


@pytest.mark.parametrize("place", range(4))
def test_the_derivative_of_a_root_by_each_coefficient(place):
    coefficients = np.array([2.0, -3, -4, 1])
    step = 1e-6 * np.eye(4)[place]
    due = (np.roots(coefficients + step).max() - np.roots(coefficients - step).max()) / 2e-6
    given = [int(c) + (t - 1) * int(i == place) for i, c in enumerate(coefficients)]
    assert float(Root(2, *given).diff(t).subs(t, 1)) == pytest.approx(due, rel=1e-6)


@pytest.mark.parametrize("digits", [9, 60])
def test_a_root_with_irrational_coefficients_has_all_the_digits_asked_for(digits):
    error = Root(0, 1, 0, 0, -sympy.pi).evalf(digits) - sympy.cbrt(sympy.pi).evalf(70)
    assert abs(error) < 10.0 ** (1 - digits)


def test_a_root_prints_with_its_polynomial():
    assert r"\left(2 \lambda^{3} + t\right)" in sympy.latex(Root(0, 2, 0, 0, t))


def test_roots_too_costly_to_find_or_to_name_are_refused():
    coefficients = [1, *[0] * 18, -1, 3]
    with sm.limits(work=1e5), pytest.raises(sm.TooLarge, match="finding the roots"):
        algebraic_roots(coefficients, 256)
    with sm.limits(work=1e9), pytest.raises(sm.TooLarge, match="naming the complex roots"):
        algebraic_roots(coefficients, 256)[-1].value()


def coin(rate):
    return np.array([[1 + rate, 1 - rate], [1 - rate, 1 + rate]]) / Fraction(2)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("other", [1, -1])
def test_rates_that_differ_in_the_hundredth_digit_are_told_apart(sign, other):
    half = Fraction(1, 2)
    larger = half + Fraction(1, 10**100)
    chain = sm.from_matrix(np.kron(coin(other * half), coin(sign * larger)))
    assert chain.rate() == larger
    assert list(chain.eigenvalues()) == sorted(chain.eigenvalues(), reverse=True)


@pytest.mark.parametrize(("rate", "is_largest"), [("1/2", False), ("3/5", True)])
def test_a_real_root_against_a_complex_pair(rate, is_largest):
    """The pair is 1/2 ± i √3/6, of modulus 0.577."""
    turn = (2 * np.eye(3, dtype=int) + np.roll(np.eye(3, dtype=int), 1, axis=1)) / Fraction(3)
    found = sm.from_matrix(np.kron(turn, coin(-Fraction(rate)))).rate()
    assert found == (Fraction(rate) if is_largest else 1 / sympy.sqrt(3))


@pytest.mark.parametrize("side", [1, -1])
def test_a_tiny_irrational_gap_at_either_end_is_a_root_of_its_own(side):
    e = Fraction(1, 10**50)
    path = np.array([[1 - e, e, 0], [2 * e, 1 - 5 * e, 3 * e], [0, 7 * e, 1 - 7 * e]])
    flip = np.array([[0, 1], [1, 0]])
    # Flipping at each step but for the chance e/33, 2e/33 or e/11 puts three roots near -1.
    stays = np.diag([e, 2 * e, 3 * e]) / 33
    matrix = (
        path if side > 0 else np.kron(path - stays, flip) + np.kron(stays, np.eye(2, dtype=int))
    )
    rates = (np.eye(3, dtype=int) - path + (side < 0) * 2 * stays) / e
    due = np.sort(np.linalg.eigvals(rates.astype(float)).real)[int(side > 0)]
    gap = sm.from_matrix(matrix).gap()
    assert not gap.is_Add and float(gap / e) == pytest.approx(due)


def test_an_ordinary_irrational_gap_is_one_less_the_rate():
    chain = sm.from_matrix([[1, 1, 0], [1, 1, 2], [0, 3, 1]], normalize=True, exact=True)
    assert chain.gap() == 1 - chain.rate() and not chain.gap().has(sympy.CRootOf)


def test_a_repeated_irrational_eigenvalue_has_as_many_eigenvectors():
    rows = np.kron(np.eye(2, dtype=int), [[1, 1, 0], [1, 1, 2], [0, 3, 1]])
    chain = sm.from_matrix(rows, normalize=True, exact=True)
    matrix, vectors = (np.array(part, float) for part in (chain.matrix(), chain.eigenvectors()))
    assert matrix @ vectors == pytest.approx(vectors * np.array(chain.eigenvalues(), float))
    assert np.linalg.matrix_rank(vectors) == 6


def test_a_defective_matrix_has_no_basis_of_eigenvectors():
    chain = sm.from_matrix([[1, 1, 0], [0, 1, 1], [0, 0, 2]], normalize=True, exact=True)
    with pytest.raises(sm.NotApplicable, match="multiplicity 2 but 1 eigenvector"):
        chain.eigenvectors()


@pytest.mark.parametrize("value", [1, t])
def test_a_periodic_chain_has_the_rate_one_and_a_single_state_zero(value):
    def chain(rows):
        return sm.from_matrix(rows, normalize=True, exact=True)

    assert (chain([[0, value], [1, 0]]).rate(), chain([[value]]).rate()) == (1, 0)


def test_real_roots_are_ranked_from_the_least():
    found = algebraic_roots([1, 0, 0, -4, 1], 64)
    assert [root.rank for root in sorted(found, key=lambda r: (r.imag != 0, r.real))] == [
        0,
        1,
        -1,
        -1,
    ]


@pytest.mark.parametrize(
    ("parts", "are_apart"),
    [
        ([(1, 0), (2, 3), (2, -3)], True),
        ([(1, 0), (1 + fmpq(1, 2**50), 0)], True),
        ([(1, 0), (1 + fmpq(1, 2**60), 0)], False),
        ([(1, 0), (1, 2), (1, -2)], False),
        ([(5, 0), (3, 4), (3, -4)], False),
    ],
)
def test_roots_to_64_places_settle_an_order_unless_real_parts_or_moduli_tie(parts, are_apart):
    found = [SimpleNamespace(real=fmpq(real), imag=fmpq(imag)) for real, imag in parts]
    assert _are_apart(found, 64) is are_apart
