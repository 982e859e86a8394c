"""The parts of the sparse methods, on small graphs, against plain numpy and SuperLU's counts."""

import math
from fractions import Fraction
from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import sympy
from families import completed
from large import birth_death, grid, stochastic
from scipy import sparse

import spectral_mtm as sm
from spectral_mtm.arithmetic.floats import FLOATS
from spectral_mtm.arithmetic.wide import Wide, to_float64
from spectral_mtm.chain.internals import model_of
from spectral_mtm.kernel import Kernel
from spectral_mtm.linalg import coo, decoupling, gth, lanczos, powers, propagation, sparse_gth
from spectral_mtm.linalg.fill_in import FillIn
from spectral_mtm.linalg.linear_systems import LinearSystem
from spectral_mtm.linalg.products import _Product, mixture_of, product_of
from spectral_mtm.linalg.structure import Structure, is_plainly_irreversible
from spectral_mtm.model.matrix import bracketed_mixing_time


@pytest.fixture
def all_sparse(monkeypatch):
    monkeypatch.setattr(Kernel, "is_sparse", True)


def kernel_of(matrix, **options):
    return model_of(sm.from_matrix(matrix, **options)).kernel


def fill_in(graph):
    return FillIn(nx.to_scipy_sparse_array(graph, dtype=float, format="csr"))


def with_hub(graph):
    graph.add_edges_from(("hub", x) for x in list(graph))
    return graph


@pytest.mark.parametrize(
    ("build", "depth", "width"),
    [
        (lambda: nx.path_graph(50), 50, 1),
        (lambda: nx.grid_graph([7, 12]), 18, 7),
        (lambda: nx.hypercube_graph(6), 7, 20),
        (lambda: nx.balanced_tree(2, 6), 13, 2),
        (lambda: with_hub(nx.path_graph(400)), 400, 2),
        (lambda: nx.disjoint_union(nx.path_graph(2), nx.hypercube_graph(6)), 7, 20),
        (lambda: nx.disjoint_union(nx.hypercube_graph(6), nx.complete_graph(8)), 7, 20),
    ],
)
def test_the_levels_of_known_graphs(build, depth, width):
    found = fill_in(build())
    assert (found.depth, found.width) == (depth, width)


def test_each_cycle_widens_a_tree_by_one():
    graph = nx.balanced_tree(2, 6)
    graph.add_edges_from((x, x + 30) for x in range(70, 76))
    plain = fill_in(graph).width
    graph.add_edges_from((x, x) for x in list(graph))
    assert plain == fill_in(graph).width == 6 + 1


@pytest.mark.parametrize(
    "graph", [nx.path_graph(300), nx.grid_graph([30, 30]), nx.hypercube_graph(9)]
)
def test_the_estimate_of_the_factors_is_near_superlus_count(graph):
    estimate = fill_in(graph)
    factors = estimate.factor(nx.laplacian_matrix(graph) + sparse.eye_array(len(graph)))
    heights = np.diff(factors.L.indptr).astype(float)
    assert 0.4 < estimate.stored / (factors.L.nnz + factors.U.nnz) < 3
    assert (heights**2).sum() < estimate.work < estimate.gth_work / 10
    assert estimate.iteration_work > 30 * estimate.entries * nx.eccentricity(graph, min(graph))


def test_a_factorization_is_chosen_and_allowed_only_if_it_fits():
    estimate = fill_in(nx.grid_graph([30, 30]))
    assert estimate.is_low and not fill_in(nx.random_regular_graph(6, 1500, 0)).is_low
    for limit in ({"memory": 8 * estimate.stored}, {"work": estimate.stored}):
        with sm.limits(**limit), pytest.raises(sm.TooLarge, match="sparse LU"):
            assert not estimate.is_low
            estimate.check_limits()


def listed(matrix, scale=None):
    rows, columns = matrix.nonzero()
    values = matrix[rows, columns]
    return coo.Coo(rows, columns, values if scale is None else Wide(values) * scale)


def dense(entries, scale=1.0):
    return sparse.coo_array((to_float64(Wide.of(entries.values) / scale), entries[:2])).toarray()


def test_sums_and_products_of_entries_that_would_underflow():
    a, b, tiny = grid(2, 3).toarray(), grid(3, 2, drift=2).toarray(), Wide(np.array(1e-200))
    for first in (listed(a * 1e-200), listed(a, tiny)):
        product = coo.product(FLOATS, 6, first, listed(b * 1e-200))
        assert dense(product, tiny * tiny) == pytest.approx(a @ b)
    terms = [listed(a), listed(b, 2.0), listed(a @ b), listed(np.eye(6)), listed(np.eye(6))]
    assert dense(coo.total(FLOATS, 6, terms)) == pytest.approx(a + 2 * b + a @ b + 2 * np.eye(6))


@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("copies", [1, 5])
def test_sparse_elimination_with_and_without_supernodes(copies, left):
    matrix = sparse.kron(grid(8, 9, drift=1.2), np.full((copies, copies), 1 / copies))
    size = matrix.shape[0]
    system = LinearSystem(kernel_of(matrix), np.arange(copies, size))
    elimination = sparse_gth.SparseGth(*system.moves_and_exits, system.fill_in)
    free, b = (np.eye(size) - matrix)[copies:, copies:], np.arange(size - copies) % 3 * 1.0
    assert to_float64(elimination.solve(b, left)) == pytest.approx(
        np.linalg.solve(free.T if left else free, b)
    )
    assert 1 < len(elimination.rounds) < 15


def test_states_with_the_same_neighbours_form_a_supernode():
    matrix = np.kron(birth_death(30, 0.2, 0.2).toarray(), np.ones((4, 4))) * (1 - np.eye(120))
    group = sparse_gth._supernodes(listed(matrix), 120, np.random.default_rng(0)).reshape(30, 4)
    assert (group == group[:, :1]).all() and len(set(group[:, 0])) == 30


def test_a_small_or_crowded_rest_is_eliminated_at_once():
    generator = np.random.default_rng(0)
    for matrix in (np.eye(20, k=1), generator.random((50, 50)) < 0.5):
        assert not sparse_gth._supernodes(listed(matrix), len(matrix), generator).any()


def test_an_independent_set_is_large_and_leaves_out_the_hub():
    matrix = nx.to_numpy_array(with_hub(nx.cycle_graph(90)))
    taken = sparse_gth._independent_set(listed(matrix), np.arange(91), np.random.default_rng(0))
    assert not matrix[np.ix_(taken, taken)].any() and taken.sum() >= 35


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_lanczos_finds_both_ends_at_any_scale_and_leaves_one_vector_out(scale):
    values, left_out = scale * np.append(np.linspace(-0.5, 0.7, 40), 1), np.eye(41)[-1]
    found = lanczos.extreme_eigenvalues(
        values.__mul__, 41, left_out, 200, lambda low, high: [low * (1 + 1e-9), high * (1 + 1e-9)]
    )
    assert found.is_bounded and (found.low / scale, found.high / scale) == pytest.approx(
        (-0.5, 0.7)
    )


def test_lanczos_takes_no_more_steps_than_it_may():
    values, calls = np.linspace(0, 1, 500), []
    found = lanczos.extreme_eigenvalues(
        lambda v: calls.append(1) or values * v, 500, None, 37, lambda *_: [1]
    )
    assert not found.is_bounded and len(calls) == 37


def test_an_iteration_gets_its_budget_up_to_a_tenth_of_the_limit_and_some_steps_more():
    assert lanczos.steps_within(1e6, 1e3) == 1000
    assert 1e4 < lanczos.steps_within(1e11, 1e6) < 1.1e4
    assert lanczos.step_cost(10**6, 10) > 10**6 < lanczos.step_cost(10, 10**6)


def test_the_limit_spreads_each_classs_chance_by_its_own_law():
    rows = [[4, 0, 0, 0], [1, 0, 3, 0], [0, 0, 3, 1], [0, 0, 2, 2]]
    limit = sm.from_matrix(rows, normalize=True).limit({1: 1, 3: 1})
    assert limit == pytest.approx([1 / 8, 0, 7 / 12, 7 / 24])


def test_the_gaps_of_a_matrix_that_decouples():
    chain = sm.imh([5, 3, 2])
    gaps = decoupling.gaps(model_of(chain).kernel, np.arange(3))
    assert to_float64(gaps) == pytest.approx(1 - np.sort(np.linalg.eigvals(chain.matrix()))[1::-1])


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_conductance_is_the_least_over_all_sets(seed):
    weights = np.random.default_rng(seed).integers(1, 30, (5, 5)) ** 3
    weights = weights + weights.T
    sets = [list(s) for n in range(1, 5) for s in combinations(range(5), n)]
    sets = [s for s in sets if 2 * weights[s].sum() <= weights.sum()]
    due = min(1 - Fraction(int(weights[s][:, s].sum()), int(weights[s].sum())) for s in sets)
    assert sm.from_matrix(weights, normalize=True, exact=True).conductance() == due
    assert sm.from_matrix(weights, normalize=True).conductance() == pytest.approx(float(due))


@pytest.mark.usefixtures("all_sparse")
def test_autocorrelations_by_single_steps():
    matrix, law = birth_death(40, 0.25, 0.2).toarray(), 1.25 ** np.arange(40)
    f = np.cos(np.arange(40))
    centred = f - law @ f / law.sum()
    due = [law * centred @ np.linalg.matrix_power(matrix, n) @ centred for n in (7, 1, 0)]
    chain = sm.from_matrix(sparse.csr_array(matrix))
    with sm.limits(memory=3e4):
        found = chain.autocorrelation(f, [7, 1])
    assert found == pytest.approx(np.array(due[:2]) / due[2])


@pytest.mark.usefixtures("all_sparse")
def test_a_few_steps_of_a_sparse_chain_need_no_dense_matrix():
    chain = sm.from_matrix(birth_death(100, 0.25, 0.25))
    with sm.limits(memory=5e4):
        assert chain.distribution(2, 50)[48:53] == pytest.approx(np.array([1, 4, 6, 4, 1]) / 16)
    assert chain.distribution(10**12, 50) == pytest.approx(0.01)


def test_rounding_adds_no_mass_to_a_distance_by_single_steps():
    kernel = kernel_of([[0.7, 0.3], [0.6, 0.4]])
    ((_, rest),) = propagation.propagate(kernel, 0, [100], np.array([2 / 3, 1 / 3]))
    assert to_float64(rest) == pytest.approx(np.array([1, -1]) * 1e-100 / 3, rel=1e-9, abs=0)


def steps_to_mix(size, gap, work, memory=1e9):
    """The chain is an exact draw with the chance `gap`, so its distance falls by that share."""
    kernel = kernel_of((1 - gap) * np.eye(size) + gap / size)
    with sm.limits(work=work, memory=memory):
        return propagation.mixing_time_by_steps(
            kernel, np.full(size, 1 / size), 0.1, 0, lambda: gap
        )


def test_single_steps_go_on_if_the_gap_says_that_they_are_quicker_than_squaring():
    assert steps_to_mix(200, 0.05, 1.5e7) == math.ceil(math.log(0.1 / 0.995) / math.log(0.95))


def test_single_steps_give_way_to_squaring_if_the_gap_is_small():
    assert steps_to_mix(20, 1e-6, 1e6) is None


def test_single_steps_are_refused_early_if_the_gap_says_that_they_pass_the_limit():
    with pytest.raises(sm.TooLarge, match="to judge by the gap"):
        steps_to_mix(20, 1e-3, 1e6, 1e4)
    assert steps_to_mix(20, 1e-2, 1e6, 1e4) == math.ceil(math.log(0.1 / 0.95) / math.log(0.99))


def test_single_steps_stop_at_the_limit_if_the_gap_is_unknown():
    arguments = kernel_of(birth_death(20, 1e-4, 1e-4)), np.full(20, 0.05), 0.1, 0, lambda: 0
    with sm.limits(work=1e5, memory=1e4), pytest.raises(sm.TooLarge, match="so far"):
        propagation.mixing_time_by_steps(*arguments)


def test_a_power_keeps_an_entry_that_would_underflow():
    power = powers.power(kernel_of(birth_death(5, 1e-100, 0.5)), 4)
    assert Wide.of(power.dense)[0, 4].log() == pytest.approx(-400 * math.log(10))


def test_the_errors_of_a_power_add_up_and_then_level_off():
    kernel = kernel_of(grid(2, 3)).with_precision(1e-8)
    found = [powers.product_precision([kernel, kernel], times) for times in (3, 10**6)]
    assert found == pytest.approx([6e-8, 24e-8], rel=1e-9, abs=0)


def test_more_steps_than_floats_can_count():
    chain = sm.metropolis_hastings(sm.Log([0, -800, 0]), nx.path_graph(3))
    assert chain.distribution(2**1170, 0) == pytest.approx([0.5, 0, 0.5])


@pytest.mark.parametrize("metric", ["tv", "separation", "chi", "pairwise"])
@pytest.mark.parametrize("rare", [0.1, 1e-30])
def test_each_distance_on_two_states_keeps_its_digits(metric, rare):
    """From the rare state, the mass of the other falls short by the share λⁿ."""
    chain = sm.from_matrix(0.5 * np.eye(2) + 0.5 * np.array([1 - rare, rare]))
    factor = {"tv": 1 - rare, "chi": math.sqrt((1 - rare) / rare)}.get(metric, 1)
    steps = np.array([1, 9, 70, 300])
    assert chain.distance(steps, metric=metric) == pytest.approx(
        factor * 0.5**steps, rel=1e-9, abs=0
    )


@pytest.mark.usefixtures("all_sparse")
def test_a_product_is_listed_only_if_it_stays_sparse():
    path, wide = kernel_of(birth_death(60, 0.25, 0.25)), kernel_of(grid(12, 12))
    assert product_of([path], 2).is_explicit and not product_of([wide], 3).is_explicit
    assert product_of([path], 10**6).dense == pytest.approx(1 / 60)


@pytest.mark.usefixtures("all_sparse")
def test_a_mixture_of_products_of_unlike_lengths():
    a, b = grid(2, 3).toarray(), grid(3, 2, drift=2).toarray()
    parts = [_Product([kernel_of(a), kernel_of(b), kernel_of(a)]), kernel_of(b)]
    mixed, due = (
        mixture_of(FLOATS, 6, np.array([0.25, 0.75]), parts.__getitem__),
        a @ b @ a / 4 + 0.75 * b,
    )
    vector = np.arange(6.0)
    assert to_float64(mixed.push(vector)) == pytest.approx(vector @ due)
    assert to_float64(mixed.pull(vector)) == pytest.approx(due @ vector)
    assert mixed.dense == pytest.approx(due)
    assert (np.linalg.multi_dot([layer.toarray() for layer in mixed.layers]) > 0).tolist() == (
        due > 0
    ).tolist()


def test_a_rare_part_of_a_mixture_keeps_its_rare_moves():
    parts = [kernel_of(np.eye(2)), kernel_of([[1, 1e-200], [1e-200, 1]])]
    mixed = mixture_of(FLOATS, 2, np.array([1, 1e-200]), parts.__getitem__)
    assert Wide.of(mixed.dense)[0, 1].log() == pytest.approx(-400 * math.log(10))


@pytest.mark.parametrize(("drift", "is_plain"), [(1e-3, True), (1e-7, False)])
def test_flows_between_random_sets_show_a_drift_beyond_the_digits_of_the_law(drift, is_plain):
    turn = np.roll(np.eye(31), 1, axis=1)
    kernel = kernel_of(stochastic(sparse.csr_array((1 + drift) * turn + turn.T)))
    assert is_plainly_irreversible(kernel, np.full(31, 1 / 31)) is is_plain


def test_a_mixing_time_in_floats_is_refused_if_rounding_could_decide_it():
    kernel = kernel_of([[0.75, 0.25], [0.25, 0.75]])  # the distance is 2^-(n + 1)
    assert bracketed_mixing_time(kernel, 0.126, 0) == 2
    with pytest.raises(sm.NotApplicable, match="between 2 and 3"):
        bracketed_mixing_time(kernel, 0.125, 0)


def test_a_periodic_chain_mixes_as_far_as_its_start_is_spread_over_the_phases():
    chain = sm.from_matrix([[0, 1, 0], [1, 0, 0], [0.7, 0.3, 0]])
    for start in ([0.7, 0.3, 0], 2):
        assert chain.mixing_time(0.19, start) == math.inf and chain.mixing_time(0.21, start) <= 1


def test_the_fundamental_matrix_is_the_inverse():
    matrix = grid(3, 3, drift=2).toarray()
    found = gth.fundamental_matrix(kernel_of(matrix), np.arange(1, 9))
    assert to_float64(found) == pytest.approx(np.linalg.inv(np.eye(8) - matrix[1:, 1:]))


@pytest.mark.parametrize("target", [[1, 0], [1, sympy.Symbol("p", positive=True)]])
def test_a_conductance_needs_two_states_and_numbers(target):
    with pytest.raises(sm.NotApplicable, match="needs floats or fractions"):
        sm.imh(target).conductance()


def test_chi_is_infinite_while_any_mass_is_on_a_transient_state():
    assert sm.from_matrix([[1, 0], [0.9, 0.1]]).distance(400, 1, "chi") == math.inf


def test_the_separation_sees_a_state_whose_mass_underflows():
    rare = Fraction(1, 10**200)
    exact = sm.metropolis_hastings([1, rare, rare**2], nx.path_graph(3))
    floats = sm.metropolis_hastings(sm.Log(np.arange(3) * -200 * math.log(10)), nx.path_graph(3))
    for n in (2, 5):
        assert floats.distance(n, 0, "separation") == pytest.approx(
            float(exact.distance(n, 0, "separation"))
        )


def test_a_long_power_of_ordinary_chances_keeps_an_entry_that_would_underflow():
    power = powers.power(kernel_of(np.diag([0.998] * 125 + [1]) + np.diag([0.002] * 125, 1)), 125)
    assert Wide.of(power.dense)[0, -1].log() == pytest.approx(125 * math.log(0.002))


def test_a_rounded_matrix_may_be_out_of_balance_by_its_rounding():
    turn = np.roll(np.eye(31), 1, axis=1)
    kernel = kernel_of(stochastic(sparse.csr_array(1.001 * turn + turn.T))).with_precision(1e-4)
    assert not is_plainly_irreversible(kernel, np.full(31, 1 / 31))
    assert not is_plainly_irreversible(
        kernel_of((turn + turn.T) / 2).with_precision(1e-4), np.full(31, 1 / 31)
    )


def test_the_graph_of_a_product_is_refused_if_its_entries_would_not_fit():
    product = _Product([kernel_of(grid(9, 9))] * 3)
    with sm.limits(memory=12 * product.entries), pytest.raises(sm.TooLarge, match="graph of"):
        Structure(product)


def test_sparse_elimination_is_refused_before_and_during_its_work():
    system = LinearSystem(kernel_of(grid(20, 20)), np.arange(1, 400))
    with (
        sm.limits(memory=16 * system.fill_in.stored),
        pytest.raises(sm.TooLarge, match="without subtraction"),
    ):
        sparse_gth.SparseGth(*system.moves_and_exits, system.fill_in)
    with sm.limits(work=2e5), pytest.raises(sm.TooLarge, match="so far"):
        sparse_gth.SparseGth(*system.moves_and_exits, SimpleNamespace(gth_work=0, stored=0))


def test_the_factors_of_an_expander_are_nearly_dense():
    estimate = fill_in(nx.random_regular_graph(6, 600, 0))
    assert 600**2 / 4 < estimate.stored < 2 * 600**2
    assert 600**3 / 10 < estimate.work < estimate.gth_work / 30 and estimate.work < 600**3


def test_the_pairwise_distance_of_a_chain_with_two_closed_classes_is_one():
    assert sm.from_matrix([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]]).distance(3, metric="pairwise") == 1


def test_a_chain_with_two_closed_classes_has_no_law_and_never_mixes():
    chain = sm.from_matrix(np.eye(2))
    assert chain.mixing_time() == math.inf
    with pytest.raises(sm.NotApplicable, match="not unique"):
        chain.stationary()


def test_a_mixing_time_that_rests_on_rounded_rejections_is_refused():
    def swaps(stay):
        return sm.from_matrix([[stay, 1 - stay], [1 - stay, stay]])

    assert swaps(rare := math.pi * 1e-8).mixing_time() == pytest.approx(math.log(2) / 2 / rare)
    with pytest.raises(sm.NotApplicable, match="lost in rounding"):
        (sm.from_matrix(np.eye(2)) @ swaps(rare)).mixing_time()


def test_autocorrelations_at_several_lags_by_squaring():
    found = sm.from_matrix([[0.9, 0.1], [0.2, 0.8]]).autocorrelation([0, 1], [3, 4, 9, 32])
    assert found == pytest.approx(0.7 ** np.array([3, 4, 9, 32]))


@pytest.mark.usefixtures("all_sparse")
def test_an_autocorrelation_at_a_huge_lag_is_not_stepped_to():
    chain = sm.from_matrix(birth_death(30, 1e-12, 1e-12))
    found = chain.autocorrelation(np.cos((np.arange(30) + 0.5) * np.pi / 30), 10**13)
    assert found == pytest.approx(math.exp(-40 * math.sin(math.pi / 60) ** 2))


def test_an_autocovariance_by_steps_takes_off_the_mass_that_rounding_leaves():
    """The values miss the mean 0 by far more than rounding, which shows what is done with it."""
    kernel, law = kernel_of([[0.9, 0.1], [0.2, 0.8]]), np.array([2 / 3, 1 / 3])
    (found,) = propagation.autocovariances(kernel, law, np.array([0, 1.0]), [5])
    assert to_float64(found) == pytest.approx(2 / 9 * 0.7**5)


@pytest.mark.parametrize("metric", ["tv", "separation", "chi"])
@pytest.mark.parametrize("n", [6, 8, 15, 36])
def test_a_distance_keeps_its_digits_after_a_ladder_has_emptied(metric, n):
    """Up to 5 steps lead to the last two states, which mix at once but for a rare restart."""
    rare, moves = Fraction(1, 2**40), np.diag([Fraction(1)] * 6, 1)
    moves[5, 6], moves[6, 5], moves[6, 0] = Fraction(1, 2), Fraction(511, 1024), rare
    matrix = completed(moves)
    due = float(sm.from_matrix(matrix).distance(n, metric=metric))
    found = sm.from_matrix(matrix.astype(float)).distance(n, metric=metric)
    assert found == pytest.approx(due, rel=1e-8, abs=0)


@pytest.mark.usefixtures("all_sparse")
def test_a_sparse_exact_chain_has_exact_hitting_times():
    chain = sm.from_matrix([[1, 0, 0], [1, 1, 1], [0, 2, 1]], normalize=True, exact=True)
    assert list(chain.hitting_times([0])) == [0, Fraction(9, 2), 6]


def test_a_short_mixing_time_needs_no_gap():
    rare = math.pi * 1e-8
    chain = sm.from_matrix(np.eye(2)) @ sm.from_matrix([[rare, 1 - rare], [1 - rare, rare]])
    assert chain.mixing_time(0.6) == 0
