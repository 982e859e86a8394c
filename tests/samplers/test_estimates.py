"""What a sampler says of its own size is held against counts, as refusals rest on it."""

import tracemalloc
from functools import partial

import networkx as nx
import numpy as np
import pytest
import sympy
from large import birth_death, grid
from problems import independent_trials
from scipy.sparse import eye_array

import spectral_mtm as sm
from spectral_mtm.chain.internals import model_of, states_of
from spectral_mtm.kernel import Kernel
from spectral_mtm.model.analysis import Analysis

W = [1, 2, 4, 8, 16, 33]
OFFERS = [[1] * 6, W[::-1]]
FULL = np.arange(1, 37).reshape(6, 6)

# name: (a builder, the evaluations of the target in a step, by the paper's algorithms)
SAMPLERS = {
    "imh": (lambda: sm.imh(W), 1),
    "mtm_is": (lambda: sm.mtm_is(W, k=3), 3),
    "isir": (lambda: sm.isir(W, k=3), 3),
    "mtm": (lambda: sm.mtm(W[:3], FULL[:3, :3], k=3), 5),
    "partial": (lambda: sm.partial_mtm_is(np.reshape(W, (3, 2)), k=3), 5),
    "srswor": (lambda: sm.srswor(W, k=3), 3),
    "srswor_ii": (lambda: sm.srswor_ii(W, k=3), 3),
    "nonidentical": (lambda: sm.mtm_nonidentical(W, OFFERS), 2),
    "generalized": (lambda: sm.generalized_mtm(W[:2], independent_trials([[1, 2], [3, 1]], 3)), 5),
    "stratified": (lambda: sm.stratified(W, blocks=[[0, 1], [2, 3], [4, 5]]), 2),
    "gibbs": (lambda: sm.gibbs(FULL), 5),
    "product": (lambda: sm.imh(W) @ sm.isir(W, k=2) @ sm.imh(W), 4),
    "reversed": (lambda: sm.from_matrix(FULL**2 % 11 + 1, normalize=True).reversed(), None),
    "heat bath": (
        lambda: sm.Chain(model_of(sm.gibbs(FULL)).parts[0].model, states_of(sm.gibbs(FULL))),
        5,
    ),
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_cost_of_a_step(name):
    build, cost = SAMPLERS[name]
    assert build().cost == cost


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_paths_of_a_step_are_bounded_by_no_great_margin(name):
    model, calls = model_of(SAMPLERS[name][0]()), []
    step = model.step
    model.step = lambda x, draw: calls.append(x) or step(x, draw)
    model.enumerate()
    assert 0.25 <= len(calls) / (model.size * model.paths()) <= 1


def test_the_cost_of_many_steps_of_groups():
    assert sm.mtm_is(sm.Groups([(2, 3), (1, 4)]), k=2).thin(3).cost == 6


def test_the_cost_of_a_mixture_is_the_mean_unless_a_part_has_none_or_it_depends_on_symbols():
    def cost(target, other):
        return sm.mixture([sm.imh(target), other], [3, 1]).cost

    roots, symbols = [1, sympy.sqrt(2)], [1, sympy.Symbol("p", positive=True)]
    assert cost([1, 2], sm.mtm_is([1, 2], k=5)) == cost(roots, sm.mtm_is(roots, k=5)) == 2
    assert cost([1, 2], sm.from_matrix(np.eye(2))) is cost(symbols, sm.mtm_is(symbols, k=5)) is None


def peak_memory(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def ramp(size):
    return np.arange(1.0, size + 1)


def walk(size):
    return sm.from_matrix(birth_death(size, 0.25, 0.25))


def squared(matrix):
    model = model_of(sm.from_matrix(matrix).thin(2))
    return lambda: model.formula().edges


# name: (a function that prepares a call, words of the refusal)
LARGE = {
    "mtm": (lambda: sm.mtm(ramp(10), None, k=7).matrix, "averaging over 6"),
    "sparse mtm": (
        lambda: model_of(sm.mtm(ramp(600), nx.cycle_graph(600), k=60)).formula,
        "averaging",
    ),
    "hub": (lambda: sm.mtm(ramp(12), nx.star_graph(11), k=7).matrix, "averaging over 6"),
    "srswor": (lambda: sm.srswor_ii(ramp(128), k=40).rate, "over the subsets of 39"),
    "gibbs": (lambda: model_of(sm.gibbs(np.ones((40, 40)))).formula, "Gibbs .random"),
    "update": (lambda: model_of(sm.gibbs(np.ones((40, 40)))).parts[0].kernel, "Gibbs update"),
    "product": (lambda: squared(grid(40, 40)), "product of sparse"),
    "rare product": (lambda: squared(grid(40, 40) * 1e-200 + eye_array(1600)), "product of sparse"),
    "lump": (lambda: partial(walk(400).lump, [[x] for x in range(400)]), "lumping"),
    "conductance": (lambda: sm.from_matrix(np.ones((14, 14)) / 14).conductance, "every set"),
    "laws": (lambda: sm.from_matrix(np.eye(150)).stationary_laws, "150 stationary laws"),
    "thinned path": (
        lambda: partial(sm.imh([1, 1]).thin(1000).simulate, 500, seed=0),
        "simulating",
    ),
    "trials": (lambda: partial(sm.mtm_is(W, k=10**5).simulate, 1, seed=0), "a step of 100000"),
    "cross-check": (lambda: partial(sm.cross_check, sm.imh(W), seed=0), "a path of"),
    "power": (lambda: partial(walk(100).distribution, 2**60, 0), "power 2..60"),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_call_is_refused_for_memory_near_what_it_really_takes(name):
    prepare, words = LARGE[name]
    prepare()()  # the first call imports
    peak = peak_memory(prepare())
    refused, allowed = prepare(), prepare()
    with sm.limits(memory=peak / 5), pytest.raises(sm.TooLarge, match=words):
        refused()
    with sm.limits(memory=peak * 30):
        allowed()


def exactly(build, *arguments, **options):
    return build(*arguments, exact=True, **options)


n, p, q = sympy.symbols("n p q", positive=True)
SQUARES = [x**5 + 1 for x in range(1, 25)]

# name: (a call, words of the refusal, a count of operations that the work cannot be less than)
COSTLY = {
    "distances": (lambda: sm.imh(ramp(10**5)).distance([1] * 90), "90 distances", 10**7),
    "from a law": (
        lambda: sm.imh(ramp(10**5)).distance([1] * 90, ramp(10**5)),
        "90 distances",
        10**7,
    ),
    "lags": (
        lambda: sm.imh(ramp(10**5)).autocorrelation(ramp(10**5), [1] * 90),
        "autocorrelations",
        10**7,
    ),
    "dense distances": (
        lambda: walk(100).distance([1] * 10**4, metric="pairwise"),
        "pairwise distances",
        10**9,
    ),
    "rows": (lambda: walk(100).distance([255] * 10**4), "tv distances", 10**9),
    "steps": (lambda: walk(2000).distribution(10**4, 0), "10000 steps of a sparse", 6 * 10**7),
    "squarings": (lambda: walk(2).distribution(2**800, 0), "power 2..800", 10**6),
    "subsets": (lambda: exactly(sm.srswor, SQUARES, k=8).matrix(), "sum over subsets", 10**11),
    "quadrature": (lambda: sm.srswor_ii(ramp(500), k=200).rate(), "subsets of 199", 10**8),
    "polynomials": (lambda: sm.srswor_ii(ramp(500), k=200).rate(), "SRSWOR-II", 10**7),
    "merging": (lambda: sm.mtm(ramp(20), None, k=6).matrix(), "averaging over 5", 10**8),
    "symbols": (lambda: sm.mtm([p, q, 1, 2], None, k=4).matrix(), "averaging over 3", 10**9),
    "series": (
        lambda: exactly(sm.mtm_is, W, k=sympy.Symbol("k")).rate_series(60),
        "order 60",
        10**10,
    ),
    "formula": (lambda: exactly(sm.imh, SQUARES).distance(n), "this formula", 10**9),
    "formula matrix": (
        lambda: exactly(sm.imh, SQUARES).thin(n).matrix(),
        "this formula",
        4 * 10**8,
    ),
    "many trials": (lambda: sm.mtm([1, 1], None, k=10**4).matrix(), "averaging over", 10**8),
    "sets": (lambda: exactly(sm.imh, [1] * 14).conductance(), "exact conductance", 10**8),
    "lags of a matrix": (
        lambda: Analysis.autocovariances(model_of(walk(400)).analysis, ramp(400), [1] * 10**4),
        "autocorrelations",
        10**7,
    ),
    "lines": (lambda: sm.gibbs(np.ones((10**4, 1))).simulate(100), "simulating", 10**7),
    "several matrices": (
        lambda: sm.mtm_nonidentical(ramp(1000), [None] * 20).matrix(),
        "dense matrix",
        10**8,
    ),
    "simulation": (lambda: sm.isir(W, k=1000).simulate(1000), "simulating", 10**8),
    "bulk": (lambda: sm.mtm_is(W, k=1000).simulate(1000), "simulating", 10**7),
    "sweeps": (
        lambda: sm.gibbs(np.ones((100, 2)), scan="systematic").simulate(10**4),
        "simulating",
        10**8,
    ),
    "proposals": (lambda: sm.mtm_nonidentical(W, [W[::-1]] * 100).matrix(), "Algorithm 6", 10**8),
    "enumeration": (lambda: sm.isir(W, k=10).enumerated(), "enumerating", 10**6),
    "elimination": (
        lambda: sm.dominates(*(exactly(sm.isir, [1, 2] * 30, k=k) for k in (1, 2))),
        "elimination",
        10**8,
    ),
}


@pytest.mark.parametrize("name", COSTLY)
def test_work_that_cannot_be_done_within_the_limit_is_refused(name):
    call, words, operations = COSTLY[name]
    with sm.limits(work=operations), pytest.raises(sm.TooLarge, match=words):
        call()


def test_exact_steps_of_a_sparse_chain_are_charged_for_each_entry(monkeypatch):
    monkeypatch.setattr(Kernel, "is_sparse", True)
    chain = sm.from_matrix(nx.to_numpy_array(nx.cycle_graph(100)) / 2, exact=True)
    with sm.limits(work=10**7), pytest.raises(sm.TooLarge, match="200 steps of a sparse"):
        chain.distribution(200, 0)


def test_subsets_with_few_different_totals_are_cheap_however_many():
    """Any subset of 12 among weights from 1001 to 1008 has one of 85 totals."""
    target = [*range(1001, 1009)] * 4
    with sm.limits(work=3e8):
        found = exactly(sm.srswor_ii, target, k=13).rate()
    assert float(found) == pytest.approx(sm.srswor_ii(target, k=13).rate())


def test_large_subsets_are_as_cheap_as_their_complements():
    with sm.limits(work=1e8):
        found = exactly(sm.srswor_ii, SQUARES, k=23).rate()
        assert sm.srswor_ii(ramp(500), k=499).rate() > 0
    assert float(found) == pytest.approx(sm.srswor_ii(SQUARES, k=23).rate())


@pytest.mark.parametrize(
    ("limit", "words"), [({"paths": 100}, "the parts of"), ({"draws": 50}, "enumerating Gibbs")]
)
def test_a_sweep_with_too_many_parts_is_not_enumerated(limit, words):
    with sm.limits(**limit), pytest.raises(sm.TooLarge, match=words):
        sm.gibbs(np.ones((2,) * 6), scan="systematic").enumerated()


def test_a_table_of_trials_is_counted_over_all_states():
    with sm.limits(paths=20), pytest.raises(sm.TooLarge, match="all tuples"):
        sm.generalized_mtm([1, 2, 3], independent_trials([[1, 1, 1]] * 3, 2))


def test_too_many_paths_are_not_listed():
    with sm.limits(paths=1000), pytest.raises(sm.TooLarge, match="listing the paths"):
        sm.isir(W, k=4).explain(0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: walk(100).distance([255] * 500, 0),  # a single row is a hundredth of the work
        lambda: walk(100).distance([1] * 500),
        lambda: walk(400).autocorrelation(ramp(400), [1] * 50),
    ],
)
def test_work_that_is_well_within_the_limit_is_done(call):
    with sm.limits(work=6e7):
        assert np.isfinite(call()).all()


def test_pairwise_distances_are_charged_for_every_pair_of_rows():
    with sm.limits(work=6e7), pytest.raises(sm.TooLarge, match="pairwise distances"):
        walk(100).distance([1] * 500, metric="pairwise")


def test_the_pairs_of_states_of_an_exact_subset_sum_are_all_charged():
    """Each of 100² pairs of weights has a sum over some 100 totals."""
    with sm.limits(work=10**9), pytest.raises(sm.TooLarge, match="sum over subsets"):
        exactly(sm.srswor, range(1, 101), k=2).matrix()


def test_a_quadrature_over_many_far_apart_weights_is_refused_for_its_nodes():
    with sm.limits(memory=2e5), pytest.raises(sm.TooLarge, match="this far apart"):
        sm.srswor_ii(sm.Log(-100.0 * np.arange(300)), k=2).rate()


def test_an_exact_matrix_of_long_numbers_is_refused_for_their_digits():
    chain = exactly(sm.imh, [10**3000 + x for x in range(30)])  # 900 entries of 1200 bytes
    with sm.limits(memory=6e5), pytest.raises(sm.TooLarge):
        chain.matrix()


def test_a_long_exact_power_is_refused_by_the_growth_of_the_first_ones():
    """Each step adds a digit to the denominators."""
    chain = sm.from_matrix([["9/10", "1/10"], ["3/10", "7/10"]])
    with sm.limits(digits=200), pytest.raises(sm.TooLarge, match="power"):
        chain.distribution(1000, 0)


def test_both_ends_of_each_move_are_charged_for_the_merging_of_their_laws():
    """Each of 210 pairs merges two laws of C(22, 3) = 1540 values, at over 10 units for each."""
    with sm.limits(work=210 * 2 * 1540 * 10), pytest.raises(sm.TooLarge, match="averaging"):
        sm.mtm(ramp(20), None, k=4).matrix()
