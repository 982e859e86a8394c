"""Eigenvalues, eigenvectors and gaps, against published spectra."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy
from problems import as_floats, both, hypercube

import spectral_mtm as sm


def ehrenfest(balls):
    return np.diag(np.arange(balls, 0, -1), 1) + np.diag(np.arange(1, balls + 1), -1)


@pytest.mark.parametrize("size", [3, 8, 41])
def test_published_spectra(size):
    exact, floats = both(ehrenfest(size))  # Kac (1947)
    expected = [1 - sympy.Rational(2 * j, size) for j in range(size + 1)]
    assert exact.eigenvalues() == expected
    np.testing.assert_allclose(floats.eigenvalues(), as_floats(expected), atol=1e-14)
    assert exact.stationary() == [Fraction(math.comb(size, j), 2**size) for j in range(size + 1)]

    angles = 2 * np.pi * np.arange(size) / size
    for chain in both(nx.cycle_graph(size)):
        np.testing.assert_allclose(
            as_floats(chain.eigenvalues()), np.sort(np.cos(angles))[::-1], atol=1e-14
        )
        assert chain.period() == 2 - size % 2
        assert as_floats(chain.hitting_times([0])) == pytest.approx(
            [x * (size - x) for x in range(size)]
        )


@pytest.mark.parametrize("dimension", [1, 3, 5])
def test_the_hypercube(dimension):
    exact, floats = both(hypercube(dimension))
    levels = range(dimension + 1)
    assert exact.spectrum() == {
        1 - sympy.Rational(2 * j, dimension): math.comb(dimension, j) for j in levels
    }
    by_weight = [[x for x in exact.states if x.bit_count() == j] for j in levels]
    assert exact.lump(by_weight).matrix() == sympy.Matrix(ehrenfest(dimension)) / dimension
    np.testing.assert_allclose(floats.lump(by_weight).matrix(), ehrenfest(dimension) / dimension)


def near(value):
    """sympy's secant method for a root is far quicker than the bisection of its `evalf`."""
    value = sympy.sympify(value)
    return complex(value.xreplace({r: r.eval_approx(15) for r in value.atoms(sympy.CRootOf)}))


@pytest.mark.parametrize("size", [3, 5, 7])
def test_complex_eigenvalues_set_the_rate(size):
    expected = (2 + np.exp(2j * np.pi * np.arange(size) / size)) / 3
    expected = expected[np.lexsort((-expected.imag, -expected.real.round(9)))]
    for chain in both(2 * np.eye(size) + np.roll(np.eye(size), 1, axis=1)):
        values = [near(value) for value in chain.eigenvalues()]
        np.testing.assert_allclose(values, expected, atol=1e-10)
        assert near(chain.rate()) == pytest.approx(abs(expected[1]))
        assert not chain.is_reversible()


@pytest.mark.parametrize(
    "rows",
    [
        [[1, 2, 0], [0, 1, 3], [5, 0, 1]],
        [[1, 1, 1]] * 3,
        [[1, 0, 0], [1, 1, 2], [0, 0, 1]],
        [[1, 2, 0, 0], [1, 1, 3, 0], [0, 2, 1, 1], [0, 0, 3, 7]],
    ],
)
def test_eigenvectors(rows):
    for chain in both(rows):
        matrix, vectors, values = (
            np.array(part, dtype=complex)
            for part in (chain.matrix(), chain.eigenvectors(), chain.eigenvalues())
        )
        np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-12)
        assert np.linalg.cond(vectors) < 1e4


@pytest.mark.parametrize("shape", [(20_000,), (150, 90)])
def test_the_gap_of_a_long_path_or_a_grid(shape):
    graph = nx.grid_graph(shape)
    degree = 2 * len(shape)
    graph.add_weighted_edges_from([(x, x, degree - graph.degree(x)) for x in graph])
    with sm.limits(memory=3e8):
        gap = sm.from_matrix(graph, normalize=True).gap()
    assert gap == pytest.approx(
        2 * math.sin(math.pi / 2 / shape[0]) ** 2 / len(shape), rel=1e-9, abs=0
    )


def test_a_negative_eigenvalue_sets_the_gap_of_a_long_odd_cycle():
    gap = sm.from_matrix(nx.cycle_graph(20_001), normalize=True).gap()
    assert gap == pytest.approx(2 * math.sin(math.pi / 2 / 20_001) ** 2, rel=1e-9, abs=0)


@pytest.mark.parametrize("size", [2, 7, 100, 301])
def test_equal_moduli_go_by_their_real_part(size):
    chain = sm.from_matrix(np.roll(np.eye(size), 1, 1))
    turn = np.exp(2j * np.pi / size)
    assert chain.eigenvalues(1) == pytest.approx([1])
    assert chain.eigenvalues(min(size, 3)) == pytest.approx([1, turn, 1 / turn][:size])


def test_exact_moduli_that_floats_cannot_tell_apart_keep_their_order():
    rare = Fraction(1, 10**20)
    flip, wells = np.array([[0, 1], [1, 0]]), np.array([[1 - rare, rare], [rare, 1 - rare]])
    chain = sm.from_matrix(np.kron(flip, wells))
    assert chain.eigenvalues(4) == [1, -1, 1 - 2 * rare, 2 * rare - 1]


def test_all_eigenvalues_of_a_product_that_is_not_multiplied_out():
    sweep = sm.gibbs(np.ones((2,) * 11), scan="systematic")  # one sweep is an independent draw
    assert sweep.eigenvalues(2048) == pytest.approx(np.eye(2048)[0], abs=1e-12)


@pytest.mark.parametrize("groups", [[(0, 2), (1, 1)], [(1, 3)], [(1, 2), (2, 1)]])
def test_the_right_gap_of_an_odd_power_with_no_positive_eigenvalue(groups):
    weights = [weight for weight, count in groups for _ in range(count)]
    second = np.sort(np.linalg.eigvals(sm.srswor(weights, k=2).matrix()).real)[-2]
    assert sm.srswor(sm.Groups(groups), k=2).thin(3).right_gap() == pytest.approx(1 - second**3)
