"""Multiple-try Metropolis with a user's function of the Metropolis-Hastings ratio."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from problems import as_floats, samplers

import spectral_mtm as sm

ROWS = [[1, 1, 8], [1, 1, 3], [1, 8, 1]]
FUNCTIONS = [
    lambda r: min(1, r),
    lambda r: max(1, r),
    lambda r: r,
    lambda r: 1 + r * r,
    lambda r: 1,
]


@given(samplers("mtm"), st.sampled_from(FUNCTIONS))
def test_any_function_keeps_the_target_and_the_formula_is_the_step(build, g):
    build.options["weight"] = g
    chain = build(exact=True)
    matrix = chain.enumerated().matrix()
    assert chain.matrix() == matrix
    assert (sympy.diag(*chain.target) * matrix).is_symmetric()
    assert build().matrix() == pytest.approx(as_floats(matrix), abs=1e-13)
    assert build().enumerated().matrix() == pytest.approx(as_floats(matrix), abs=1e-13)


@given(samplers("mtm"))
def test_barkers_function_is_the_named_weight(build):
    build.options["weight"] = "barker"
    expected = build(exact=True).matrix()
    build.options["weight"] = lambda r: r / (1 + r)
    assert build(exact=True).matrix() == expected


def test_a_move_against_algorithm_1_written_out():
    target, p = [1, 2, 4], [[Fraction(v, sum(row)) for v in row] for row in ROWS]

    def w(y, x):
        return min(1, target[y] * p[y][x] / (target[x] * p[x][y]))

    move = sum(
        2 * p[2][0] * p[2][a] * p[0][b] * w(0, 2) / max(w(0, 2) + w(a, 2), w(2, 0) + w(b, 0))
        for a, b in product(range(3), repeat=2)
    )
    assert sm.mtm(target, ROWS, k=2, weight=FUNCTIONS[0], exact=True).matrix()[2, 0] == move


def test_an_unbalanced_function_gives_the_sampler_that_it_describes():
    own, named = (
        sm.mtm([1, 2, 4], None, k=3, weight=g, exact=True) for g in (FUNCTIONS[2], "target")
    )
    assert own.matrix() == named.matrix()


@pytest.mark.parametrize("target", [[1, 2, 4], [3, 0, 2]])
def test_square_roots_are_exact(target):
    floats, exact = (sm.mtm(target, ROWS, k=2, weight="sqrt", exact=e) for e in (False, True))
    assert not exact.matrix().has(sympy.Float)
    assert as_floats(exact.matrix().evalf()) == pytest.approx(floats.enumerated().matrix())
    assert float(exact.rate()) == pytest.approx(floats.rate())
    own = sm.mtm(target, ROWS, k=2, weight=sympy.sqrt, exact=True)
    assert as_floats(own.matrix().evalf())[0] == pytest.approx(floats.matrix()[0])


def test_symbolic_ratios():
    p = sympy.Symbol("p", positive=True)
    chain = sm.mtm([1, p, 3], ROWS, k=2, weight=lambda r: sympy.Min(1, r), at={p: 5})
    whole = sm.mtm([1, 5, 3], ROWS, k=2, weight=FUNCTIONS[0], exact=True)
    assert chain.matrix().subs(p, 5) == whole.enumerated().matrix()


@pytest.mark.parametrize("g", FUNCTIONS[:3])
def test_ratios_far_apart(g):
    target = [1, Fraction(1, 10**100), Fraction(1, 10**200)]
    exact = sm.mtm(target, ROWS, k=2, weight=g).enumerated().matrix()
    floats = sm.mtm([1, 1e-100, 1e-200], ROWS, k=2, weight=g).matrix()
    moves = ~np.eye(3, dtype=bool)
    assert floats[moves] == pytest.approx(as_floats(exact)[moves], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("g", "exact", "words"),
    [
        (lambda r: r**0.5, True, "gives the float"),
        (np.sqrt, True, "sympy.sqrt"),
        (lambda r: r - 1, False, "must be positive"),
        (lambda r: r > 1, False, "must be positive"),
        (lambda r: None, False, "not a real number"),
        (lambda r: np.nan, False, "finite"),
        (lambda r: 1 / (r - 1), False, "fails at ρ = 1"),
        (lambda x, y: 1, False, "fails at"),
    ],
)
def test_functions_that_cannot_be_weights(g, exact, words):
    with pytest.raises(sm.InputError, match=words):
        sm.mtm([1, 2, 4], ROWS, k=2, weight=g, exact=exact)


def test_a_ratio_beyond_floats_is_refused():
    with pytest.raises(sm.InputError, match="beyond their range"):
        sm.mtm(sm.Log([0, -900]), None, k=2, weight=FUNCTIONS[0])


def test_a_symbol_in_the_function_gives_symbolic_results():
    a = sympy.Symbol("a", positive=True)
    chain = sm.mtm([1, 2], None, k=2, weight=lambda r: a + r, at={a: 1})
    whole = sm.mtm([1, 2], None, k=2, weight=lambda r: 1 + r, exact=True)
    assert chain.matrix().subs(a, 1) == whole.enumerated().matrix()
