"""The enumeration of ordinary code. Each case first checks its answer."""

import math
import warnings

import networkx
import numpy as np
from numpy.testing import assert_allclose

import spectral_mtm as sm

from .cases import beside_eigvalsh, weights
from .timing import Result, seconds


def sweeps():
    def move(x, rng):
        i = rng.integers(5)
        change = 2 * x[i] * (x[i - 1] + x[(i + 1) % 5])
        if rng.random() < math.exp(-0.4 * change):
            x[i] = -x[i]
        return x

    def sweep(x, rng):
        for _ in range(10):
            x = move(x, rng)
        return x

    def ours():
        return sm.from_sampler(sweep, start=[1] * 5)

    one = sm.from_sampler(move, start=[1] * 5).matrix()
    assert_allclose(ours().matrix(), np.linalg.matrix_power(one, 10), rtol=1e-11)
    yield beside_eigvalsh("`from_sampler`, a sweep of ten moves on 32 states", ours, 10)


def redraws():
    def swap(edges):
        graph = networkx.Graph(sorted(edges))
        networkx.double_edge_swap(graph, 1)
        return frozenset(tuple(sorted(edge)) for edge in graph.edges)

    def ours():
        with warnings.catch_warnings(action="ignore"):  # it gives up after 100 tries
            return sm.from_sampler(swap, start=frozenset(networkx.path_graph(5).edges))

    chain = ours()
    is_one_swap = np.array([[len(a & b) == 2 for b in chain.states] for a in chain.states])
    assert_allclose(chain.matrix(), is_one_swap / is_one_swap.sum(axis=1)[:, None], atol=1e-14)
    yield beside_eigvalsh("`from_sampler`, networkx's `double_edge_swap` on 7 graphs", ours, 60)


def outcomes():
    w = weights(12).tolist()

    def with_choice(x, rng):
        trials = [int(rng.integers(12)) for _ in range(3)]
        tried = [w[y] for y in trials]
        total = sum(tried)
        y = trials[rng.choice(3, p=[weight / total for weight in tried])]
        return y if rng.random() < total / (total - w[y] + w[x]) else x

    def with_a_search(x, rng):
        trials = [int(rng.integers(12)) for _ in range(3)]
        total = sum(w[y] for y in trials)
        u, below = rng.random() * total, 0
        for y in trials:
            if u < (below := below + w[y]):
                break
        return y if rng.random() < total / (total - w[y] + w[x]) else x

    count = 12**2 * 3 * (12**2 + 12 * 11 // 2)  # only a lighter pick can be rejected
    for step, picks in ((with_choice, "`rng.choice`"), (with_a_search, "a search of sums")):

        def ours(step=step):
            return sm.from_sampler(step, range(12))

        def theirs(step=step, rng=np.random.default_rng(0)):  # noqa: B008
            for _ in range(5000):
                step(0, rng)

        assert_allclose(ours().matrix(), sm.mtm_is(w, k=3).matrix(), rtol=1e-11)
        yield Result(
            f"one outcome of `from_sampler`, MTM-IS(3) on 12 states, with lists and {picks}",
            seconds(ours) / count,
            "a call on a real Generator",
            seconds(theirs) / 5000,
            1,
        )


CASES = [sweeps, redraws, outcomes]
