"""Each case first checks its answer, and then times it beside its peer, construction included."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import sympy
from deeptime.markov.msm import MarkovStateModel
from numpy.testing import assert_allclose
from quantecon import MarkovChain
from scipy import sparse, stats
from scipy.linalg import eigvalsh

import spectral_mtm as sm

from .timing import Result, cut_off, megabytes, seconds


def weights(size, seed=0):
    return np.random.default_rng(seed).lognormal(0, 1, size)


def symmetric(matrix):
    return np.sqrt(matrix * matrix.T)


def beside_eigvalsh(work, ours, within, **memory):
    matrix = symmetric(sm.mtm_is(weights(2000), k=10).matrix())
    return Result(
        work, seconds(ours), "`eigvalsh`", seconds(lambda: eigvalsh(matrix)), within, **memory
    )


def hypercube(dimension):
    states = np.arange(2**dimension).repeat(dimension)
    flipped = states ^ np.tile(1 << np.arange(dimension), 2**dimension)
    return sparse.csr_array((np.ones(len(states)), (states, flipped)))


def eigenvalues():
    target, proposal = weights(2000), weights(2000, 1)

    def ours():
        return sm.mtm_is(target, proposal, k=10).eigenvalues()

    matrix = sm.mtm_is(target, proposal, k=10).matrix()
    ready = symmetric(matrix)
    peers = {
        "`eigvalsh`": lambda: eigvalsh(ready),
        "deeptime": lambda: MarkovStateModel(matrix).eigenvalues(),
    }
    for peer in peers.values():
        assert_allclose(np.sort(peer().real)[::-1], ours(), atol=1e-11)
    times = {name: seconds(peer) for name, peer in peers.items()}
    faster = min(times, key=times.get)
    yield Result(
        "all MTM-IS eigenvalues, N = 2000, k = 10", seconds(ours), faster, times[faster], 1 / 300
    )

    def general():
        return sm.from_matrix(matrix).eigenvalues()

    assert_allclose(general(), ours(), atol=1e-11)
    yield Result(
        "`from_matrix(A).eigenvalues()`, N = 2000",
        seconds(general),
        "deeptime",
        times["deeptime"],
        1,
    )


def stationary():
    counts = weights((2000, 2000))
    for kind, table in (("reversible", counts + counts.T), ("not reversible", counts)):
        matrix = table / table.sum(axis=1, keepdims=True)
        sides = (
            lambda matrix=matrix: sm.from_matrix(matrix).stationary(),
            lambda matrix=matrix: MarkovChain(matrix).stationary_distributions[0],
        )
        assert_allclose(*(side() for side in sides), rtol=1e-10)
        yield Result(
            f"`stationary()`, N = 2000, {kind}",
            seconds(sides[0]),
            "QuantEcon",
            seconds(sides[1]),
            1,
        )


def millions():
    target, proposal = weights(10**6), weights(10**6, 1)
    w = target / target.sum() / (proposal / proposal.sum())

    def build():
        return sm.mtm_is(target, proposal, k=100)

    # No peer reaches this size, so the check is plain Monte Carlo for H_k(w*).
    trials = np.random.default_rng(0).choice(w, (50_000, 99), p=proposal / proposal.sum())
    assert_allclose(build().gap(), (100 / (w.max() + trials.sum(axis=1))).mean(), rtol=1e-3)
    assert_allclose(build().rate(), build().eigenvalues()[1], rtol=1e-12)
    shares = w / w.max()
    sort, exp = seconds(lambda: np.argsort(w)), seconds(lambda: np.exp(shares))
    for work, ours, within in (
        ("all MTM-IS eigenvalues, N = 10^6, k = 100", lambda: build().eigenvalues(), 4),
        ("the rate alone", lambda: build().rate(), 3),
    ):
        time = seconds(ours)
        yield Result(work, time, "`argsort`", sort, within, megabytes(ours), 200)
        yield Result("the same", time, "`np.exp`", exp, math.inf)


def mixing():
    target, proposal = weights(10**6), weights(10**6, 1)
    target[0] = target.sum() / 3  # a heavy x* leaves the bounds far apart, which is the slow case

    def ours():
        return sm.mtm_is(target, proposal, k=100).mixing_time()

    before, after = sm.mtm_is(target, proposal, k=100).distance([ours() - 1, ours()])
    assert before > 0.25 >= after
    yield Result(
        "mixing time, N = 10^6", seconds(ours), "`argsort`", seconds(lambda: np.argsort(target)), 15
    )


def subsets():
    target = weights(2000)
    few = np.repeat([1000, 7, 1], [10, 990, 1000])
    for builder, within in ((sm.srswor, 1.5), (sm.srswor_ii, 5)):
        for k in (10, 100, 1999):  # against exact counting, which three different weights allow
            exact = builder(sm.Groups([(1000, 10), (7, 990), (1, 1000)]), k=k).eigenvalues()
            assert_allclose(
                eigvalsh(symmetric(builder(few, k=k).matrix()))[::-1], exact, atol=1e-11
            )
        work = f"`{builder.__name__}` matrix, N = 2000, k = 10"
        yield beside_eigvalsh(work, lambda builder=builder: builder(target, k=10).matrix(), within)


def exact():
    def example_1():
        return sm.mtm_is([2001 - 2 * i for i in range(1, 1001)], k=10, exact=True).rate()

    assert_allclose(float(1 - example_1()), 0.933537292594, rtol=1e-11)
    yield beside_eigvalsh("exact rate of Example 1, m = 1000, k = 10", example_1, 2)

    def binomials():
        return sm.imh(stats.binom(100, 0.05), stats.binom(100, 0.5), exact=True)

    assert binomials().gap() == Fraction(10, 19) ** 100
    yield beside_sympy("exact spectrum of IMH, two binomials", binomials, 100, 600)


def symbols():
    names = sympy.symbols("a b c d", positive=True)

    def chain():
        return sm.mtm_is(names, k=2, at=dict(zip(names, (4, 3, 2, 1), strict=True)))

    point = dict(zip(names, (11, 7, 3, 2), strict=True))
    values = [float(value.subs(point)) for value in chain().spectrum()]
    assert_allclose(values, eigvalsh(symmetric(sm.mtm_is([11, 7, 3, 2], k=2).matrix()))[::-1])
    yield beside_sympy("spectrum of MTM-IS(2), four symbols", chain, 10, 60)


def beside_sympy(work, build, faster, most):
    def ours():
        sympy.core.cache.clear_cache()
        return build().spectrum()

    matrix = build().matrix()
    theirs, spectrum = cut_off(matrix.eigenvals, most)
    if spectrum is not None:
        assert {sympy.factor(value): times for value, times in spectrum.items()} == ours()
    peer = "sympy" if spectrum is not None else "sympy, cut off"
    return Result(work, seconds(ours), peer, theirs, 1 / faster)


def simulation():
    target, steps = weights(1000), 2_000_000
    for k in (1, 10):
        chain = sm.mtm_is(target, k=k)
        peer = MarkovChain(chain.matrix())
        for path in (chain.simulate(steps, seed=0), peer.simulate(steps, random_state=0)):
            assert sm.cross_check(chain, path).holds is not False
        ours = seconds(lambda k=k: sm.mtm_is(target, k=k).simulate(steps, seed=0)) / steps / k
        theirs = seconds(lambda peer=peer: peer.simulate(steps, random_state=0)) / steps
        yield Result(f"one simulated trial, N = 1000, k = {k}", ours, "a QuantEcon step", theirs, 1)


def general_mtm():
    for dimension, k, within in ((10, 5, 10), (16, 3, 60)):
        target, proposal = weights(2**dimension), hypercube(dimension)

        def ours(target=target, proposal=proposal, k=k):
            return sm.mtm(target, proposal, k=k).gap()

        chain = sm.mtm(target, proposal, k=k)
        matrix = chain.matrix(sparse=True)
        top = sparse.linalg.eigsh(matrix.multiply(matrix.T).sqrt(), 2, return_eigenvectors=False)
        assert_allclose(ours(), 1 - abs(top).min(), rtol=1e-9)
        assert sm.cross_check(chain, seed=0).holds is not False
        work = f"gap of `mtm`, k = {k}, {dimension}-cube"
        yield beside_eigvalsh(work, ours, within, memory=megabytes(ours), room=2000)


def enumeration():
    def ours():
        return sm.mtm_is(weights(10), k=8).enumerated().matrix()

    assert_allclose(ours(), sm.mtm_is(weights(10), k=8).matrix(), rtol=1e-11)
    yield beside_eigvalsh("`mtm_is(k=8).enumerated()`, ten weights", ours, 60)


def importing():
    ours, theirs = (
        seconds(
            lambda name=name: subprocess.run([sys.executable, "-c", f"import {name}"], check=True)
        )
        for name in ("spectral_mtm", "scipy.linalg")
    )
    yield Result("`import spectral_mtm`", ours, "`import scipy.linalg`", theirs, 1.5)


CASES = [
    eigenvalues,
    millions,
    mixing,
    subsets,
    exact,
    symbols,
    simulation,
    general_mtm,
    stationary,
    enumeration,
    importing,
]
