"""Objects of numpy, scipy, pandas and mpmath give what the plain values in them give."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

import spectral_mtm as sm

ROWS = np.array([[0.5, 0.5, 0], [0.25, 0.5, 0.25], [0, 0.5, 0.5]])
VECTORS = [
    pd.array,
    pd.Index,
    pd.Categorical,
    np.ma.array,
    lambda v: pd.Series(v, dtype="Float32"),
    lambda v: dict(enumerate(np.float32(v))),
    lambda v: dict(enumerate(np.longdouble(v))),
    lambda v: list(map(np.array, v)),
    lambda v: list(map(mpmath.mpf, v)),
    lambda v: sparse.coo_array(np.array(v)),
    lambda v: sparse.dok_array(np.array(v)),
]


@pytest.mark.parametrize("form", VECTORS)
def test_vectors(form):
    vector = form([1, 2, 5])
    assert sm.imh(vector).target == pytest.approx([1 / 8, 2 / 8, 5 / 8])
    assert sm.imh(vector, exact=True).target == [Fraction(n, 8) for n in (1, 2, 5)]
    assert sm.imh(sm.Log(vector)).target[0] == pytest.approx(1 / (1 + math.e + math.e**4))
    assert sm.imh([1, 1, 1]).asymptotic_variance(vector) == pytest.approx(np.var([1, 2, 5]))


@pytest.mark.parametrize("kind", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("style", ["array", "matrix"])
def test_sparse_matrices(kind, style):
    assert (sm.from_matrix(getattr(sparse, f"{kind}_{style}")(ROWS)).matrix() == ROWS).all()


def test_other_matrices():
    for rows in (mpmath.matrix(ROWS), np.ma.array(ROWS), pd.DataFrame(ROWS, dtype="Float64")):
        assert (sm.from_matrix(rows).matrix() == ROWS).all()


def test_mpmath_keeps_its_range_and_its_digits():
    assert sm.imh([1, 1], [1, mpmath.exp(-5000)]).log_gap() == pytest.approx(math.log(2) - 5000)
    with mpmath.workprec(200):
        long = 1 + mpmath.ldexp(1, -100)
    target = sm.imh([1, long], exact=True).target
    assert target[1] / target[0] == 1 + Fraction(1, 2**100)
    for bad in (-long, mpmath.nan, mpmath.inf, mpmath.mpc(1, 1)):
        with pytest.raises(sm.InputError, match="state 1"):
            sm.imh([1, bad])


def test_arrays_of_no_dimension():
    chain = sm.imh([5, 3, 2])
    assert chain.distance(np.array(3), np.array(0)) == pytest.approx(0.5 / 27)
    assert chain.thin(np.array(2)).rate() == pytest.approx(1 / 9)
    assert chain.mixing_time(np.array(0.01)) == 4
    assert chain.hitting_times(np.array(0)) == pytest.approx([0, 3, 3])


def test_a_mask_is_not_a_list_of_states():
    chain = sm.from_matrix(ROWS)
    mask = np.array([False, False, True])
    for form in (mask, mask.tolist(), pd.Series(mask)[::-1]):
        assert chain.hitting_times(form) == pytest.approx([8, 6, 0])
    middle = np.array([False, True, False])
    assert chain.lump([middle, ~middle]).matrix().tolist() == [[0.5, 0.5], [0.5, 0.5]]
    with pytest.raises(sm.InputError, match="mask of 2"):
        chain.hitting_times([True, False])
    coin = sm.from_matrix([[0.5, 0.5], [0.25, 0.75]], [True, False])
    assert coin.hitting_times([True]) == pytest.approx([0, 4])


def test_a_negative_of_rounding_size_is_zero_with_a_warning():
    rows = np.array([[-2.2e-16, 1], [0.5, 0.5]])
    for build in (sm.from_matrix, lambda rows: sm.metropolis_hastings([1, 2], rows.tolist())):
        with pytest.warns(sm.InputWarning, match="row 0, column 0 is -2.2e-16"):
            assert build(rows).rate() == pytest.approx(0.5)
    with pytest.warns(sm.InputWarning, match="state 2"):
        assert sm.imh([0.9, 0.1, 1 - 0.9 - 0.1]).target[2] == 0
    for rows in ([[-1e-12, 1], [1, 0]], [[-1e-20, 2e-20], [1, 0]]):
        with pytest.raises(sm.InputError, match="cannot be negative"):
            sm.from_matrix(rows, normalize=True)


@pytest.mark.filterwarnings("ignore::spectral_mtm.InputWarning")
@pytest.mark.parametrize("time", [0.01, 1, 30])
def test_the_advice_for_a_rate_matrix_can_be_followed(time):
    rates = np.diag(np.arange(1.0, 12), -1) - np.diag(np.arange(12.0))
    order = np.random.default_rng(0).permutation(12)
    rates = time * rates[np.ix_(order, order)]
    with pytest.raises(sm.InputError, match=r"expm"):
        sm.from_matrix(rates)
    assert sm.from_matrix(linalg.expm(rates)).rate() == pytest.approx(math.exp(-time), abs=1e-12)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_rows_with_keys_are_matched_by_them(form):
    rows = [form({"a": 0.9, "b": 0.1}), form({"b": 0.7, "a": 0.3})]
    expected = [[0.9, 0.1], [0.3, 0.7]]
    assert sm.from_matrix(rows, ["a", "b"]).matrix().tolist() == expected
    assert sm.from_matrix(dict(zip("ab", rows, strict=True))).matrix().tolist() == expected
    with pytest.raises(sm.InputError, match="states="):
        sm.from_matrix(rows)
    assert sm.from_matrix(list(map(pd.Series, expected)), ["a", "b"]).matrix().tolist() == expected


def test_a_mapping_of_booleans_is_a_mask():
    chain = sm.from_matrix([[0.75, 0.25], [0.5, 0.5]], ["a", "b"])
    assert chain.hitting_times({"b": True, "a": False}).tolist() == [4, 0]


def test_repeated_small_integers_do_not_overflow():
    places = [0] * 400 + [1], [0] * 300 + [1] * 100 + [0]
    counts = sparse.coo_array((np.ones(401, np.uint8), places))
    assert sm.from_matrix(counts, normalize=True).matrix()[0].tolist() == [0.75, 0.25]


def test_an_eps_below_the_range_of_floats_needs_exact_arithmetic():
    rows, eps = [[0.9, 0.1], [0.5, 0.5]], Fraction(1, 10**400)
    with pytest.raises(sm.NotApplicable, match="exact=True"):
        sm.from_matrix(rows).mixing_time(eps)
    steps = (400 * math.log(10) + math.log(5 / 6)) / -math.log(0.4)
    assert sm.from_matrix(rows, exact=True).mixing_time(eps) == math.ceil(steps)
