"""Advice in an error leads to the right answer, and no question is refused without need."""

import re

import numpy as np
import pytest
import sympy
from families import walk
from scipy import sparse

import spectral_mtm as sm

NAMES = {
    "w": sympy.IndexedBase("w", positive=True),
    "f": sympy.Function("f", positive=True),
    "M": sympy.MatrixSymbol("M", 2, 2),
    "b": sympy.Symbol("b", negative=True),
    "Rational": sympy.Rational,
}


@pytest.mark.parametrize("weights", ["w[0], w[1]", "f(0), f(1)", "M[0, 0], M[0, 1]", "1, -b"])
def test_the_point_that_is_advised_decides(weights):
    first, second = eval(weights, dict(NAMES))
    with pytest.raises(sm.Undecided) as advice:
        sm.imh([first, second]).eigenvalues()
    point = eval(re.search(r"at=(\{.*\})", str(advice.value))[1], dict(NAMES))
    chain = sm.imh([first, second], at=point)
    assert sympy.simplify(chain.eigenvalues()[1] - (first - second) / (2 * first)) == 0
    assert chain.conditions().subs(point)
    assert sm.verify(chain)


def test_a_thinned_chain_on_many_states_needs_no_matrix():
    """With two weights, the indicator of the heavy half is an eigenvector, for 1/3."""
    heavy = np.arange(200_000) % 2
    chain = sm.imh(1 + 2 * heavy).thin(2)
    assert (chain.period(), chain.is_reversible(), len(chain.classes())) == (1, True, 1)
    assert chain.kemeny() == pytest.approx(100_000 * 9 / 8 + 99_999)
    assert chain.asymptotic_variance(heavy) == pytest.approx(3 / 16 * 10 / 8)
    assert chain.thin(2).asymptotic_variance(heavy) == pytest.approx(3 / 16 * 82 / 80)


@pytest.mark.parametrize(("k", "period"), [(1, 6), (2, 3), (4, 3), (9, 2), (12, 1)])
def test_the_period_of_a_thinned_cycle(k, period):
    chain = sm.from_matrix(np.roll(np.eye(6), 1, axis=1)).thin(k)
    assert (chain.period(), chain.is_reversible()) == (period, period <= 2)


def test_only_a_chain_with_closed_forms_is_told_of_them():
    with sm.limits(memory=1e7):
        with pytest.raises(sm.TooLarge, match="need no matrix"):
            sm.imh(np.arange(1, 2001)).matrix()
        with pytest.raises(sm.TooLarge) as refusal:
            sm.from_matrix(sparse.csr_array(walk(2000, 0.3, 0.5))).matrix()
    assert not re.search("imh|no matrix", str(refusal.value))


def test_a_matrix_is_no_model():
    with pytest.raises(sm.InputError, match="use sm.from_matrix"):
        sm.Chain([[0.5, 0.5], [0.5, 0.5]])


@pytest.mark.parametrize(
    "question", [lambda c: c.stationary(), lambda c: c.eigenvalues(2), lambda c: c.target[:2]]
)
def test_arithmetic_on_an_exact_vector_warns_that_it_is_a_list(question):
    vector = question(sm.srswor([1, 3], k=1, exact=True))
    for operation in (lambda v: v * 2, lambda v: 2 * v, lambda v: v + v):
        with pytest.warns(sm.InputWarning, match="is a list"):
            assert operation(vector) == [*vector, *vector]
    assert len(vector + [0]) == 3
