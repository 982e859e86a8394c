"""Large sparse chains. Each case first checks its answer, and includes construction."""

import math
from importlib.util import find_spec

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import eigs, splu

import spectral_mtm as sm
from tests.large import birth_death, grid, ising

from .cases import beside_eigvalsh
from .timing import Result, cut_off, megabytes, seconds


def large_grid():
    matrix, size = grid(300, 300), 300**2
    system = (sparse.eye_array(size) - matrix)[1:, 1:].tocsc()

    def times():
        return splu(system).solve(np.ones(size - 1))

    def law():
        weights = np.append(1, splu(system).solve(matrix[[0], 1:].toarray()[0], "T"))
        return weights / weights.sum()

    def hitting():
        return sm.from_matrix(matrix).hitting_times([0])[1:]

    def stationary():
        return sm.from_matrix(matrix).stationary()

    def gap():
        return sm.from_matrix(matrix).gap()

    assert_allclose(hitting(), times(), rtol=1e-9)
    assert_allclose(stationary(), law(), rtol=1e-9)
    near_one = eigs(matrix.tocsc(), 4, sigma=1 + 1e-6, return_eigenvectors=False)
    assert_allclose(gap(), 1 - np.sort(abs(near_one))[-2], rtol=1e-8)
    work, theirs = "hitting times on a 300 × 300 grid", seconds(times)
    yield Result(work, ours := seconds(hitting), "`splu`", theirs, 3)
    if find_spec("stormpy"):
        time, found = cut_off(lambda: _storm(matrix), 120)
        if found is None:
            yield Result("the same", ours, "Storm, cut off", time, math.inf)
        else:
            error = abs(found[1][1:] / times() - 1).max()
            yield Result("the same", ours, f"Storm (off by {error:.0e})", found[0], math.inf)
    yield Result("its stationary law", seconds(stationary), "`splu`", seconds(law), 3)
    yield Result("its gap", seconds(gap), "`splu`", theirs, 10)


def _storm(matrix):
    """Return Storm's time with its default settings, without the building, and its answer."""
    import time

    import stormpy

    size = matrix.shape[0]
    builder = stormpy.datastructures.SparseMatrixBuilder(size, size, matrix.nnz)
    entries = matrix.sorted_indices().tocoo()
    for row, column, value in zip(*entries.coords, entries.data, strict=True):
        builder.add_next_value(row, column, value)
    labels = stormpy.models.StateLabeling(size)
    for name, state in (("init", size - 1), ("goal", 0)):
        labels.add_label(name)
        labels.add_label_to_state(name, state)
    rewards = {"steps": stormpy.models.SparseRewardModel(optional_state_reward_vector=[1.0] * size)}
    model = stormpy.models.SparseDtmc(
        stormpy.models.SparseModelComponents(builder.build(), labels, rewards)
    )
    start = time.perf_counter()
    result = stormpy.model_checking(model, stormpy.parse_properties('R=? [F "goal"]')[0])
    return time.perf_counter() - start, np.array([result.get_value(x) for x in range(size)])


def large_ising():
    target, spins = ising(4, 4)
    for work, ours, due in (
        (
            "rate of a sweep, Ising 4 × 4",
            lambda: sm.gibbs(target, scan="systematic").rate(),
            0.977112649166,
        ),
        (
            "variance of its magnetization",
            lambda: sm.gibbs(target).asymptotic_variance(spins),
            510169.096,
        ),
        (
            "its mixing time from one start",
            lambda: sm.gibbs(target).mixing_time(start=(1,) * 16),
            980,
        ),
    ):
        assert_allclose(ours(), due, rtol=1e-8)
        yield beside_eigvalsh(work, ours, 10)


def largest_ising():
    target, _ = ising(4, 5)

    def ours():
        return sm.gibbs(target).gap()

    moves = sm.gibbs(target).matrix(sparse=True)
    top = sparse.linalg.eigsh(
        moves.multiply(moves.T).sqrt(), 2, tol=1e-9, return_eigenvectors=False
    )
    del moves
    assert_allclose(ours(), 1 - top.min(), rtol=1e-7)
    yield beside_eigvalsh("gap of Ising 4 × 5", ours, 100, memory=megabytes(ours), room=4000)


def large_drift():
    matrix = birth_death(20_000, 0.3, 0.5)

    def ours():
        return sm.from_matrix(matrix).gap()

    assert_allclose(ours(), 0.8 - 2 * math.sqrt(0.15) * math.cos(math.pi / 20_000), rtol=1e-12)
    yield beside_eigvalsh("gap of a birth-death chain with drift, N = 20,000", ours, 1)


CASES = [large_grid, large_ising, largest_ising, large_drift]
