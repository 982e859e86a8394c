"""The parts of the eigensolvers, on matrices whose spectra are known."""

import math
from fractions import Fraction

import numpy as np
import pytest
from families import completed, true_spectrum
from large import birth_death, grid
from scipy import sparse

import spectral_mtm as sm
from spectral_mtm.arithmetic.wide import to_float64
from spectral_mtm.chain.internals import model_of
from spectral_mtm.kernel import Kernel
from spectral_mtm.linalg.fill_in import FillIn
from spectral_mtm.linalg.products import _Product
from spectral_mtm.linalg.solvers import NoSolution, Outcome, Solution, choose
from spectral_mtm.linalg.structure import Balance, Structure
from spectral_mtm.spectra import (
    arnoldi,
    dense,
    float_spectrum,
    gth_inverse,
    shift_invert,
    small_classes,
)
from spectral_mtm.spectra.block import Block, Gap, from_gap
from spectral_mtm.spectra.deflation import Deflation
from spectral_mtm.spectra.dense import require_precise_stays
from spectral_mtm.spectra.enclosures import Discs, Eigenproblem
from spectral_mtm.spectra.filters import Filter
from spectral_mtm.spectra.float_vectors import general_vectors, reversible_vectors
from spectral_mtm.spectra.lanczos_gap import LANCZOS
from spectral_mtm.spectra.metered import MeteredMatrix, extended_basis, project_out
from spectral_mtm.spectra.rational_reconstruction import exact_eigenvalues
from spectral_mtm.spectra.solvers import SLOWEST_SOLVERS, Slowest

EPSILON = np.finfo(float).eps


def block_of(matrix):
    return model_of(sm.from_matrix(matrix)).spectral._block(0)


def cycle(size):
    return np.roll(np.eye(size), 1, axis=1)


def metered(matrix, can_invert=False):
    matrix = sparse.csr_array(matrix)
    return MeteredMatrix(matrix, FillIn(abs(matrix)) if can_invert else None, 1e10)


def rotation(value):
    return [[value.real, -value.imag], [value.imag, value.real]]


def with_misfit(block, misfit):
    return Block(
        block.whole, block.members, block.kernel, True, Balance(block.balance.weights, misfit)
    )


@pytest.mark.parametrize(("gap", "most"), [(0.25, 2 / 0.5), (1e-12, 2 * 10)])
def test_flows_that_nearly_balance_add_the_lesser_of_two_errors(gap, most):
    block = with_misfit(block_of(birth_death(10, 0.25, 0.25)), 1e-12)
    assert 1 + most / 2 < block.with_asymmetry(from_gap(gap, 1e-12)).error / 1e-12 < 2 * most


def test_the_discs_of_a_nearly_reversible_matrix_hold_its_complex_eigenvalues():
    matrix = (1 / 3 + 1e-8 * (cycle(3) - cycle(3).T)).astype(float)
    kernel = model_of(sm.from_matrix(matrix)).kernel
    found = Block(kernel, np.arange(3), kernel, True, Balance(np.ones(3), 6e-8)).discs
    assert (abs(found.centres - 3**0.5 * 1e-8j) <= found.radii).all() and found.radii.max() < 1e-7


def test_a_nearly_reversible_matrix_is_made_quite_symmetric():
    symmetric = block_of(1 / 3 + 1e-13 * (cycle(3) - cycle(3).T)).symmetric.toarray()
    assert (symmetric == symmetric.T).all() and symmetric == pytest.approx(1 / 3)


def test_the_discs_of_a_symmetric_matrix_grow_with_the_root_of_its_size():
    small, large = (block_of(birth_death(n, 0.25, 0.25)).discs.radii.max() for n in (4, 256))
    assert small > 8 * EPSILON and 4 * small < large < 8 * small < 1e-13


@pytest.mark.parametrize(("dtype", "slip", "pieces"), [(float, 1e-13, 1), (np.float32, 1e-7, 0)])
def test_restarts_must_be_equal_to_the_digits_of_the_input(dtype, slip, pieces):
    matrix = np.diag([0.1, 0.2, 0.3, 0.7]) + np.diag([0.6, 0.5, 0.4], 1)
    matrix[:, 0] += 0.3 * (1 + slip * np.array([0, -1, 0, 1]))
    matrix += np.diag(1 - matrix.sum(axis=1))
    assert len(block_of(matrix.astype(dtype)).deflation.problems) == pieces


@pytest.mark.parametrize("method", ["dense", "gth", "lanczos", "shift-invert", "tridiagonal"])
def test_no_solver_gives_a_gap_that_rests_on_rounded_rejections(method):
    chain = sm.from_matrix([[1e-7, 1 - 1e-7], [1 - 1e-7, 1e-7]])
    assert chain.gap_info(method).gap == pytest.approx(2e-7)
    with pytest.raises(sm.NotApplicable, match="lost in rounding"):
        (sm.from_matrix(np.eye(2)) @ chain).gap_info(method)


def test_a_transient_class_needs_no_precise_rejections():
    chain = sm.from_matrix([[0, 0.9, 0.1], [0.9, 0, 0.1], [0, 0, 1]]).thin(3)
    assert require_precise_stays(model_of(chain).general_spectral()._block(0), -1) is None


def test_a_product_with_a_complex_vector_from_either_side():
    matrix, vector = grid(2, 3).toarray(), np.arange(6) + 1j * np.arange(6) ** 2
    assert metered(matrix).times(vector) == pytest.approx(matrix @ vector)
    assert metered(matrix).times(vector, True) == pytest.approx(vector @ matrix)


@pytest.mark.parametrize("shift", [1.1 + 0j, 0.3 + 1.2j])
def test_a_shifted_inverse_from_either_side(shift):
    matrix, vector = grid(2, 3).toarray(), np.arange(6.0) * (shift if shift.imag else 1)
    solve, shifted = metered(matrix, True).inverse(shift), shift * np.eye(6) - matrix
    assert shifted @ solve(vector, False) == pytest.approx(vector)
    assert solve(vector, True) @ shifted == pytest.approx(vector)


def test_every_use_of_a_matrix_is_charged_for_at_least_its_entries():
    matrix, spent = metered(grid(30, 30), True), [0]
    solve = matrix.inverse(2 + 0j)
    for use in (lambda *_: None, matrix.times, solve):
        use(np.ones(900), False)
        spent.append(matrix.spent)
    factoring, product, solving = np.diff(spent)
    assert 4000 < product < solving < factoring < 1e8


def test_factors_are_kept_only_while_they_fit_into_memory():
    matrix = metered(grid(9, 9), True)
    first = matrix.inverse(2 + 0j)
    matrix.inverse(3 + 0j)
    assert matrix.inverse(2 + 0j) is first
    with sm.limits(memory=16 * 2.5 * matrix.fill_in.stored):
        matrix.inverse(4 + 0j)
    assert matrix.inverse(2 + 0j) is not first


def test_a_basis_is_extended_by_new_directions_only():
    basis = np.eye(4)[:, :1]
    extended = extended_basis(basis, np.array([[1, 1, 1j, 0], [1, 0, 0, 1e-9]]).T)
    assert extended @ extended.T == pytest.approx(np.diag([1, 1, 1, 0]))
    assert project_out(basis, np.array([1j, 2, 3j, 4])).tolist() == [0, 2, 3j, 4]


@pytest.mark.parametrize(
    ("value", "direction"),
    [
        (0.99 + 0j, 1),
        (-0.95 + 0j, -1),
        (0.99 + 0.01j, 1),
        (0.95 * np.exp(2j), np.exp(2j)),
        (0.85 + 0j, None),
    ],
)
def test_a_filter_points_to_the_slow_eigenvalue_that_its_vector_holds(value, direction):
    """The vector holds more of a quick mode, and a trace of one that is slower still."""
    matrix = sparse.block_diag([rotation(value), [[0.3]], [[-0.999 * np.sign(value.real)]]])
    found = Filter(metered(matrix, True), np.array([1, 0, 5, 0.01])).direction(np.zeros((4, 0)))
    assert found is None if direction is None else found == pytest.approx(direction, abs=1e-3)


@pytest.mark.parametrize("direction", [1 + 0j, -1 + 0j, np.exp(2j)])
def test_shifts_lead_from_beyond_a_cluster_to_where_products_take_over(direction):
    test = Filter(metered(cycle(3), True), np.ones(3))
    for turn in (1, np.exp(0.001j) if direction.imag else 1):  # the second replaces the first
        test.add_shifts_near(direction * turn, direction * np.array([1 - 1e-6, 1 - 1e-5, 0.5]))
    (shifts,) = test.shifts.values()
    distances = np.array(shifts) / direction - 1
    assert distances == pytest.approx(abs(distances), abs=1e-12) and len(shifts) == 3
    assert 1e-5 < distances[0].real < 1e-4 and 0.002 < distances[-1].real < 0.02


@pytest.mark.parametrize("radius", [0.5, 0.95])
@pytest.mark.parametrize(("share", "dies_out"), [(1e-5, False), (1e-7, True)])
def test_a_filter_misses_only_an_eigenvector_with_a_millionth_of_the_start(radius, share, dies_out):
    matrix = metered(np.diag([0.0] * 100 + [radius]))
    start = np.append(np.full(100, 3.0), share)
    assert Filter(matrix, start).dies_out(np.zeros((101, 0)), radius, 1) is dies_out


@pytest.mark.parametrize(("patience", "dies_out"), [(1, False), (8, True)])
def test_a_patient_filter_waits_for_slow_progress(patience, dies_out):
    test = Filter(metered([[0.5 * 0.998]]), np.ones(1))
    assert test.dies_out(np.zeros((1, 0)), 0.5, patience) is dies_out


@np.errstate(all="ignore")
def search(matrix, count=1, can_invert=False, may_give_up=False):
    matrix = metered(matrix, can_invert)
    return arnoldi._Arnoldi(matrix, np.zeros((matrix.size, 0)), False, 0, may_give_up).run(count)


@pytest.mark.parametrize("can_invert", [False, True])
@pytest.mark.parametrize("outer", [0.99 + 0j, -0.99 + 0j, 0.99 * np.exp(2j)])
def test_arnoldi_finds_the_outermost_eigenvalue_anywhere_on_the_circle(outer, can_invert):
    inner = sparse.diags_array(np.linspace(-0.3, 0.95, 150))
    found = search(sparse.block_diag([inner, rotation(outer)]), 1, can_invert)
    assert abs(found.centres[0] - outer) <= found.radii[0] < 1e-9


def test_eigenvalues_that_arnoldi_did_not_find_are_put_near_zero():
    found = search(sparse.block_diag([[[0.5]], 1e-9 * np.eye(3, k=1)]), 3)
    assert found.centres == pytest.approx([0.5, 0, 0]) and 0 < found.radii[1] <= 1e-6


def test_arnoldis_bound_grows_with_the_condition_of_an_eigenvalue():
    plain, skewed = (search([[0.9, c], [0, 0.8]]).radii[0] for c in (0, 100))
    assert EPSILON < plain < 1e-13 and 300 * plain < skewed < 1e-9


@pytest.mark.parametrize("matrix", [[[0.9, 1e9], [0, 0.8]], [[1 - 1e-10, 0], [0, 0.5]]])
def test_arnoldi_refuses_a_slow_eigenvalue_that_it_cannot_bound(matrix):
    with pytest.raises(NoSolution, match="ill conditioned, or too near"):
        search(matrix)


@pytest.mark.parametrize(("size", "may_give_up"), [(5, True), (12, False), (12, True)])
def test_arnoldi_leaves_a_crowded_circle_to_a_direct_method(size, may_give_up):
    inner = sparse.diags_array(np.linspace(0, 0.5, 100))
    matrix = sparse.block_diag([0.9 * cycle(size), inner])
    if size > 6 and may_give_up:
        with pytest.raises(NoSolution, match="same modulus"):
            search(matrix, may_give_up=may_give_up)
    else:
        assert abs(search(matrix, may_give_up=may_give_up).centres) == pytest.approx([0.9])


def test_arnoldi_rescales_a_chain_with_strong_drift():
    """Each factor of a Kronecker product keeps its eigenvalues, and the cycle's are smaller."""
    matrix = sparse.kron(birth_death(25, 0.01, 0.3), (cycle(3) + np.eye(3)) / 2)
    info = sm.from_matrix(matrix).gap_info("arnoldi")
    due = 0.31 - 2 * math.sqrt(0.003) * math.cos(math.pi / 25)
    assert abs(info.gap - due) <= info.gap_error < 1e-9


@pytest.mark.parametrize("method", ["dense", "tridiagonal", "arnoldi"])
@pytest.mark.parametrize("move", [0.25, 0.4999])
def test_each_solver_of_a_few_eigenvalues_finds_them_at_both_ends(method, move):
    values = 1 - 2 * move * (1 - np.cos(np.arange(1, 60) * np.pi / 60))
    problem = Slowest(block_of(birth_death(60, move, move)), 3)
    found = choose(SLOWEST_SOLVERS, problem, method).accepted("").value.outermost(3)
    due = values[np.argsort(-abs(values))[:3]]
    assert np.sort(found.centres.real) == pytest.approx(np.sort(due), abs=1e-12)


def test_both_ends_of_a_short_path_would_overlap():
    with pytest.raises(sm.NotApplicable, match="applies only to"):
        choose(SLOWEST_SOLVERS, Slowest(block_of(birth_death(6, 0.2, 0.2)), 4), "tridiagonal")


def test_the_few_slowest_eigenvalues_of_several_classes(monkeypatch):
    monkeypatch.setattr(Kernel, "is_sparse", True)
    matrix = sparse.block_diag([birth_death(30, 0.25, 0.25), [[0.999]]]).tolil()
    matrix[30, 0] = 0.001
    due = [1, 0.999, *np.cos(np.arange(1, 4) * np.pi / 60) ** 2]
    assert sm.from_matrix(matrix).eigenvalues(5) == pytest.approx(due, abs=1e-12)


def test_a_chance_to_stay_is_an_eigenvalue_with_its_rounding():
    found = model_of(sm.from_matrix([[1, 0], [0.7, 0.3]])).spectral._known_discs()
    assert found.centres.tolist() == [1, 0.3] and found.radii[0] == 0 < found.radii[1] < 1e-14


def slowest(*pairs, least_other=np.inf):
    outcomes = [Outcome(Solution(Gap(1 - gap, gap), error)) for gap, error in pairs]
    return float_spectrum._slowest(outcomes, least_other)


def test_the_error_of_a_quicker_class_counts_as_far_as_it_may_be_slower():
    assert slowest((0.1, 1e-12), (0.4, 0.7)).error == 1e-12
    assert slowest((0.1, 1e-12), (0.2, 0.5 + 1e-7)).error == pytest.approx(2e-7)
    assert slowest((0.1, 1e-12), least_other=0.1 - 1e-8).error == pytest.approx(1e-7)


def test_a_refused_rate_is_given_with_its_margin():
    with pytest.raises(sm.NotApplicable, match="between 0.797999 and 0.802001"):
        slowest((0.2, 0.01))


def leaking_pairs(exits):
    """Return classes of two states that swap, each with the gap of its chance to leave."""
    inner = sparse.block_diag([[[0.7 - e, 0.3], [0.1, 0.9 - e]] for e in exits]).toarray()
    return np.block([[inner, np.repeat(exits, 2)[:, None]], [np.zeros(len(inner)), 1]])


@pytest.mark.parametrize("exit", [0.1, 1e-8, 0])
def test_the_bounds_on_a_small_class_allow_for_the_rounding_of_its_entries(exit):
    block = leaking_pairs([exit])[None, :2, :2]
    (low,), (high,) = small_classes._bounds(block, np.full((1, 2), exit))
    assert EPSILON < exit - low < 1e-14 and EPSILON < high - exit < 1e-14


def test_the_bounds_on_a_class_that_leaks_unevenly_are_tight():
    block = np.array([[0.2, 0.3], [0.1, 0.1]])
    bounds = small_classes._bounds(block[None], 1 - block.sum(axis=1)[None])
    due = 1 - (0.3 + math.sqrt(0.13)) / 2
    assert bounds[0] < due - 8 * EPSILON and bounds[1] > due + 8 * EPSILON
    assert np.ravel(bounds) == pytest.approx(due, abs=1e-14)


def test_only_small_classes_that_may_be_the_slowest_need_a_solver():
    model = model_of(sm.from_matrix(leaking_pairs([0.3, 0.2, 0.05, 0.07, 0.06] + [0.1] * 7)))
    needed, least_other = small_classes.candidates(model.structure, model.kernel, np.arange(12))
    assert needed.tolist() == [2] and least_other == pytest.approx(0.06)


def test_small_classes_are_stacked_with_their_exits():
    matrix = leaking_pairs([0.1, 0.2, 0.3])
    model = model_of(sm.from_matrix(matrix))
    blocks, exits = small_classes._stacked(model.structure, model.kernel, np.array([0, 2]), 2)
    assert blocks == pytest.approx(np.array([matrix[:2, :2], matrix[4:6, 4:6]]))
    assert exits == pytest.approx(np.array([[0.1, 0.1], [0.3, 0.3]]))


def ring(period, leak):
    """Return an exact chain that turns with a period, and for a period of 1 has three wells."""
    if period == 1:
        return completed(np.array([[0, 1, 0], [0, 0, 2], [5, 1, 0]]) * leak)
    moves = np.roll(np.diag([1 - leak * (1 + x) for x in range(period)]), 1, axis=1)
    return completed(moves)


@pytest.mark.parametrize("leak", [Fraction(1, 10**7), Fraction(1, 10**12), Fraction(1, 10**30)])
@pytest.mark.parametrize("period", [1, 2, 3, 4])
def test_the_inverse_gives_a_tiny_gap_to_twelve_digits_near_any_root_of_unity(period, leak):
    matrix = ring(period, leak)
    gap, info = true_spectrum(matrix)[1], sm.from_matrix(matrix.astype(float)).gap_info("gth")
    assert abs(info.gap - gap) <= info.gap_error
    assert 64 * EPSILON <= info.gap_error / gap < 1e-11


@pytest.mark.parametrize("stay", [0.4, 0.1, 1e-3, 1e-9])
def test_the_inverse_gives_both_signs_of_a_rate_on_two_states(stay):
    for rows in ([[stay, 1 - stay], [1 - stay, stay]], [[1 - stay, stay], [stay, 1 - stay]]):
        info = sm.from_matrix(rows).gap_info("gth")
        assert abs(info.gap - 2 * stay) <= info.gap_error
        assert 64 * EPSILON <= info.gap_error / info.gap < 1e-12


def test_the_bound_of_the_inverse_grows_with_the_states_and_the_misfit():
    block = block_of(birth_death(100, 0.25, 0.25))
    plain, rough = (
        gth_inverse._right_gap(block.kernel, Balance(np.ones(100), misfit)) for misfit in (0, 1e-9)
    )
    assert to_float64(plain[0]) == pytest.approx(math.sin(math.pi / 200) ** 2)
    assert 400 * EPSILON < plain[1] < 1e-12 and 2e-9 < rough[1] < 1e-8


def test_a_rate_near_zero_from_the_square_has_the_root_of_its_error():
    block = block_of([[0.5, 0.5], [0.5, 0.5]])
    gap, error = gth_inverse._by_square(block.kernel, block.balance)
    assert abs(to_float64(gap) - 1) < error and EPSILON**0.5 < error < 1e-6


@pytest.mark.parametrize("scale", [1, 1e200])
def test_the_escape_rate_is_the_reciprocal_of_perrons_root(scale):
    rate, error = gth_inverse._escape_rate(scale * np.array([[4.0, 1], [2, 3]]))
    assert abs(to_float64(rate) * scale * 5 - 1) <= error and 16 * EPSILON < error < 1e-13
    rate, error = gth_inverse._escape_rate(scale * np.array([[2.0, 1], [1, 1]]))
    assert abs(to_float64(rate) * scale * (3 + 5**0.5) / 2 - 1) <= error < 1e-13


@pytest.mark.parametrize(
    ("values", "period"),
    [([1, 0.5], 1), ([-1, 0.5j], 2), ([-1, 1j, -1j], 4), ([1j, -1j], 0), ([np.exp(0.4j), 0, 0], 0)],
)
def test_the_near_period_is_at_most_the_number_of_states(values, period):
    assert gth_inverse._near_period(Discs(np.array(values, complex), 0)) == period


@pytest.mark.parametrize(
    ("centre", "radius", "is_trusted"),
    [(-0.5, 0.1, True), (-0.9, 0.0999, False), (0.9, 0.3, False), (0.9, 0.2, True)],
)
def test_the_inverse_is_not_trusted_if_an_eigenvalue_far_from_one_may_be_slower(
    centre, radius, is_trusted
):
    matrix = ring(1, Fraction(1, 1000))
    enclosed = Discs(np.array([centre + 0j]), np.array([radius]))
    gap, error = gth_inverse._general_gap(block_of(matrix.astype(float)).kernel, enclosed, 1)
    assert (error < 1e-11) == is_trusted
    assert not is_trusted or to_float64(gap) == pytest.approx(true_spectrum(matrix)[1], rel=1e-11)


@pytest.mark.parametrize("rare", [Fraction(1, 10**14), Fraction(1, 10**40)])
def test_a_tiny_gap_beside_a_jordan_block(rare):
    moves = np.diag([Fraction(1, 2)] * 4 + [0, rare], 1)
    moves[4, 5], moves[5, 0], moves[6, 5] = Fraction(1, 2), rare, 3 * rare
    matrix = completed(moves)
    gap, info = true_spectrum(matrix)[1], sm.from_matrix(matrix.astype(float)).gap_info("gth")
    assert abs(info.gap - gap) <= info.gap_error < 1e-9 * gap


def odd_ring(size, stay):
    """Its eigenvalues are stay + (1 - stay) cos(2πj / size)."""
    return stay * np.eye(size) + (1 - stay) * (cycle(size) + cycle(size).T) / 2


@pytest.mark.parametrize("method", ["lanczos", "shift-invert", "sparse-gth"])
@pytest.mark.parametrize(("size", "stay"), [(9, 0), (9, 0.08), (9, 0.1), (9, 0.3), (8, 1e-4)])
def test_sparse_solvers_find_the_slower_end_to_nine_digits(size, stay, method):
    values = stay + (1 - stay) * np.cos(2 * np.pi * np.arange(1, size) / size)
    info = sm.from_matrix(odd_ring(size, stay)).gap_info(method)
    assert abs(info.gap - (1 - abs(values).max())) <= info.gap_error
    assert 5e-10 < info.gap_error / info.gap < 5e-9


@pytest.mark.parametrize("method", ["lanczos", "shift-invert"])
def test_a_small_gap_from_a_sparse_solver_has_an_absolute_error_of_rounding(method):
    matrix = birth_death(4, [0.4, 1e-7, 0.4], [0.4, 1e-7, 0.4])
    info = sm.from_matrix(matrix).gap_info(method)
    due = true_spectrum(completed(np.frompyfunc(Fraction, 1, 1)(matrix.toarray())))[1]
    assert abs(info.gap - due) <= info.gap_error and 4 * EPSILON < info.gap_error < 1e-14


@pytest.mark.parametrize("stay", [1e-8, 1e-10])
def test_a_sum_of_squares_gives_the_digits_of_a_gap_at_minus_one(stay):
    info = sm.from_matrix(odd_ring(8, stay)).gap_info("shift-invert")
    assert abs(info.gap - 2 * stay) <= info.gap_error and 5e-10 < info.gap_error / info.gap < 1e-7


@pytest.mark.parametrize("rare", [1e-9, 1e-8])
def test_a_sum_of_squares_is_not_trusted_beside_a_close_eigenvalue(rare):
    block = block_of(np.kron(odd_ring(4, 1e-8), [[1 - rare, rare], [rare, 1 - rare]]))
    matrix = sparse.eye_array(8) + block.symmetric
    gap, error = shift_invert._rayleigh_quotient(block, matrix, 2e-8, 1e-9)
    assert abs(gap - 2e-8) + 1e-9 <= error * (1 + 1e-9) < 2e-9
    assert shift_invert._rayleigh_quotient(block, matrix, 3e-8, 1e-9) == (3e-8, 1e-9)


@pytest.mark.parametrize(("shift", "below", "is_factored"), [(0.5, 0, 1), (1.5, 0, 0), (1.5, 1, 1)])
def test_a_factorization_counts_the_eigenvalues_below_its_shift(shift, below, is_factored):
    block, matrix = block_of([[0.5, 0.5], [0.5, 0.5]]), sparse.csr_array([[2.0, 1], [1, 2]])
    assert bool(shift_invert._factors(block, matrix, shift, below)) == is_factored


def test_shifts_move_up_to_a_cluster_of_eigenvalues():
    info = sm.from_matrix(sparse.kron(birth_death(400, 0.1, 0.4), np.full((2, 2), 0.5)))
    info = info.gap_info("shift-invert")
    assert abs(info.gap - (0.5 - 0.4 * math.cos(math.pi / 400))) <= info.gap_error < 1e-9


@pytest.mark.parametrize("rows", [[[1, 2], [3, 1]], [[3, 4, 0], [0, 1, 6], [2, 0, 5]]])
def test_fractions_give_the_gap_to_rounding(rows):
    matrix = np.array(rows) / Fraction(1) / np.sum(rows, axis=1)[:, None]
    info = sm.from_matrix(matrix.astype(float)).gap_info("rational")
    assert abs(info.gap - true_spectrum(matrix)[1]) <= info.gap_error < 1e-14


def test_fractions_that_leave_a_chance_to_stay_where_there_is_none_are_refused():
    rows = [[0, 0.3, 0.7, 1e-17], [0.5, 0.5, 0, 0], [0.5, 0, 0.5, 0], [0.5, 0, 0, 0.5]]
    with pytest.raises(sm.NotApplicable, match="not short fractions"):
        sm.from_matrix(rows).gap_info("rational")


def test_a_gap_below_the_digits_of_the_roots_is_refused():
    with pytest.raises(sm.NotApplicable, match="precision of the roots"):
        sm.from_matrix([[1, 1e-70], [1e-70, 1]]).gap_info("rational")


def test_eigenvectors_keep_their_digits_on_states_of_tiny_mass():
    matrix = birth_death(7, [0.3, 1e-12, 0.1, 1e-14, 0.2, 1e-9], [0.2, 0.3, 0.4, 0.5, 0.1, 0.35])
    chain = sm.from_matrix(matrix)
    values, vectors = chain.eigenvalues(), chain.eigenvectors()
    assert matrix @ vectors == pytest.approx(vectors * values, abs=1e-12)
    assert vectors.max(axis=0).tolist() == [1] * 7 and np.linalg.cond(vectors) < 1e6


def test_eigenvectors_that_would_mix_with_the_constant_one_are_refused():
    with pytest.raises(sm.NotApplicable, match="too near 1"):
        sm.from_matrix([[1, 1e-20], [1e-20, 1]]).eigenvectors()


@pytest.mark.parametrize("seed", range(4))
def test_a_repeated_eigenvalue_gets_real_independent_eigenvectors(seed):
    basis, values = np.random.default_rng(seed).normal(size=(6, 6)), np.array([1, *[0.5] * 4, 0.1])
    matrix = basis * values @ np.linalg.inv(basis)
    vectors = general_vectors(matrix, values)
    assert matrix @ vectors == pytest.approx(vectors * values, abs=1e-9)
    assert vectors.dtype == float and np.linalg.cond(vectors) < 1e4


def test_a_closed_form_counts_equal_eigenvalues_together():
    spectrum = sm.imh(sm.Groups([(2, 3), (2, 1), (1, 2)]), exact=True).spectrum()
    assert list(spectrum.items()) == [(1, 1), (Fraction(1, 6), 4), (0, 1)]


def unsearched(size=2):
    return arnoldi._Arnoldi(metered(np.eye(size) / 2), np.zeros((size, 0)), False, 0, False)


def test_arnoldi_rules_out_all_beyond_the_disc_that_it_gives_for_what_it_did_not_find():
    assert 0 < unsearched()._radius(1) <= unsearched()._outermost(1).radii[0]


def test_left_and_right_eigenvalues_that_differ_widen_arnoldis_bound():
    method = unsearched()
    method._ritz_pairs = lambda *a: arnoldi._RitzPairs(
        np.array([0.5 + 1e-8 * a[-1] + 0j]), np.eye(2, 1), np.zeros(1)
    )
    assert method._extend(None, np.ones(2), 1, 1)
    assert method.found.radii == pytest.approx([1e-8], rel=1e-3)
    assert abs(method.left_basis).tolist() == [[1], [0]]


def test_arnoldi_gives_up_on_a_defective_transient_class_that_has_no_law_to_scale_by():
    rows = np.diag([0.5] * 6 + [1]) + np.diag([0.5] * 6, 1)
    rows[5, 0] = 1e-60
    with pytest.raises(sm.NotApplicable, match="arnoldi: a slow eigenvalue is ill conditioned"):
        sm.from_matrix(rows).gap_info("arnoldi")


def test_no_sparse_solver_has_work_to_do_on_a_periodic_chain():
    with pytest.raises(sm.NotApplicable, match="no work to do"):
        sm.from_matrix(cycle(2)).gap_info("lanczos")


def test_the_bound_on_a_gap_includes_the_misfit_of_the_flows():
    matrix = np.eye(3) / 2 + 1 / 6 + 1e-13 * (cycle(3) - cycle(3).T)
    assert 1e-12 < sm.from_matrix(matrix).gap_info("dense").gap_error < 1e-10


@pytest.mark.parametrize("count", [1, 3])
def test_a_small_matrix_free_sweep_with_states_of_no_mass_is_not_multiplied_out(count, monkeypatch):
    target = np.arange(1.0, 257).reshape(4, 4, 4, 4) % 7 + 1
    target[0] = 0
    moduli = np.sort(abs(np.linalg.eigvals(sm.gibbs(target, scan="systematic").matrix())))[::-1]
    monkeypatch.setattr(Kernel, "is_sparse", True)
    chain = sm.gibbs(target, scan="systematic")
    assert chain.rate() == pytest.approx(moduli[1])
    assert abs(chain.eigenvalues(count)) == pytest.approx(moduli[:count])
    assert "edges" not in vars(model_of(chain).kernel)


def test_eigenvalues_of_few_states_that_floats_give_to_seven_digits_are_found_exactly():
    """The eigenvalue 1/4 is double and defective."""
    chain = sm.from_matrix(np.array([[2, 1, 1], [0, 2, 2], [1, 1, 2]]) / 4)
    assert chain.eigenvalues() == pytest.approx([1, 0.25, 0.25], abs=1e-12)


def test_the_largest_entry_of_a_complex_eigenvector_is_one():
    vectors = sm.from_matrix([[0.2, 0.8, 0], [0, 0.5, 0.5], [0.9, 0, 0.1]]).eigenvectors()
    assert vectors[abs(vectors).argmax(axis=0), range(3)] == pytest.approx(1)


def test_eigenvectors_that_mending_has_turned_aside_are_refused():
    matrix = np.array([[0.75, 0.25], [0.25, 0.75]])
    with pytest.raises(sm.NotApplicable, match="these eigenvectors"):
        reversible_vectors(matrix, np.array([1, 0.5]), matrix + np.diag([0.02, 0]), np.ones(2))


def test_of_two_tiny_gaps_that_floats_cannot_order_the_lesser_is_found():
    flip, coin = ([[a, b], [b, a]] for a, b in ((1e-30, 1), (1, 1e-20)))
    assert sm.from_matrix(np.kron(flip, coin)).gap_info("gth").gap == pytest.approx(
        2e-30, abs=1e-40
    )


def test_the_inverse_does_not_square_a_small_positive_rate():
    info = sm.from_matrix([[0.5005, 0.4995], [0.4995, 0.5005]]).gap_info("gth")
    assert abs(info.rate - 0.001) <= info.error < 1e-13


def test_the_inverse_gives_no_gap_that_rests_on_rounded_stays_of_a_cycle():
    computed = sm.from_matrix(np.eye(3)) @ sm.from_matrix(ring(3, Fraction(1, 10**9)).astype(float))
    with pytest.raises(sm.NotApplicable, match="lost in rounding"):
        computed.gap_info("gth")


@pytest.mark.parametrize("size", [4, 100])
def test_the_bound_of_the_inverse_is_on_its_frobenius_norm(size):
    """The N - 1 equal eigenvalues make that √(N - 1) times the largest, and a sum has N terms."""
    block = block_of(np.eye(size) / 2 + 0.5 / size)
    error = gth_inverse._right_gap(block.kernel, block.balance)[1]
    assert 3 * size**1.5 < error / EPSILON < 30 * size**2


@pytest.mark.parametrize("size", [3, 30])
def test_a_relative_error_in_an_eigenvalue_of_the_inverse_is_one_in_the_gap(size, monkeypatch):
    def discs(problem, radius=0):
        return Discs(problem.values, 1e-8 * abs(problem.values) + 1e-13)

    monkeypatch.setattr(Eigenproblem, "discs", discs)
    block = block_of(birth_death(size, 0.01, 0.01))
    assert 1e-8 <= gth_inverse._general_gap(block.kernel, block.discs, 1)[1] < 3e-8


def test_each_factor_of_a_product_adds_to_the_rounding_of_lanczos():
    block = block_of(birth_death(4, [0.4, 1e-7, 0.4], [0.4, 1e-7, 0.4]))
    product = _Product([block.kernel] * 4)
    found = LANCZOS.solve(Block(product, block.members, product, True, block.balance), 1e9)
    single = LANCZOS.solve(block, 1e9)
    assert 1.5 < found.error * found.value.gap / (single.error * single.value.gap) < 4


def test_a_fraction_with_a_denominator_of_four_digits_is_reconstructed():
    info = sm.from_matrix(np.array([[9972, 1], [2, 9971]]) / 9973).gap_info("rational")
    assert info.gap == pytest.approx(3 / 9973, rel=1e-14)


def test_fractions_that_add_up_to_more_than_one_are_refused():
    rows = [[1e-30, 0.3, 0.7, 1e-17], [0.5, 0.5, 0, 0], [0.5, 0, 0.5, 0], [0.5, 0, 0, 0.5]]
    with pytest.raises(sm.NotApplicable, match="not short fractions"):
        sm.from_matrix(rows).gap_info("rational")


def test_a_sum_of_squares_has_the_square_of_the_relative_rounding():
    info = sm.from_matrix(odd_ring(8, 1e-11)).gap_info("shift-invert")
    assert 10**2 < info.gap_error / info.gap / (EPSILON / 2e-11) ** 2 < 100**2


def test_a_closed_class_is_no_candidate_among_small_transient_ones():
    matrix = np.pad(leaking_pairs(np.linspace(0.1, 0.3, 12)), (0, 1))
    matrix[-2:, -2:] = 0.5
    assert sm.from_matrix(matrix).gap() == pytest.approx(0.1)


def test_arnoldi_keeps_to_its_budget():
    matrix = MeteredMatrix(sparse.diags_array(np.linspace(0, 0.9999, 3000)).tocsr(), None, 1e7)
    with np.errstate(all="ignore"), pytest.raises(NoSolution, match="budget"):
        arnoldi._Arnoldi(matrix, np.zeros((3000, 0)), True, 0, False).run(1)
    assert 1e7 < matrix.spent < 3e7


def test_an_iteration_may_spend_a_tenth_of_the_limit_and_some_hundred_products_more():
    with sm.limits(work=1e9):
        for can_invert in (False, True):
            matrix = metered(grid(20, 20), can_invert)
            assert 1e8 + 300 * matrix.product_cost < matrix.budget < 2e8


def test_the_rescaled_solver_uses_every_rescaling_that_it_may(monkeypatch):
    monkeypatch.setattr(dense, "_RESCALINGS", 1)
    calls = []
    monkeypatch.setattr(Deflation, "rescaled", lambda self: calls.append(1) or self)
    monkeypatch.setattr(dense, "TARGET_ERROR", 0)
    dense.outer_discs(block_of(grid(2, 3).toarray()))
    assert len(calls) == 1


def test_a_matrix_free_chain_with_two_closed_classes_has_the_eigenvalue_one_twice(monkeypatch):
    monkeypatch.setattr(Kernel, "is_sparse", True)
    kernel = model_of(sm.from_matrix(sparse.block_diag([birth_death(9, 0.25, 0.25)] * 2))).kernel
    found = float_spectrum.FloatSpectrum(Structure(_Product([kernel] * 2))).slowest_discs(3)
    assert np.sort(found.centres.real)[-3:] == pytest.approx([math.cos(math.pi / 18) ** 4, 1, 1])


@pytest.mark.parametrize("slip", [0, 1e-9])
def test_eigenvalues_with_seven_digits_are_improved_if_the_entries_are_fractions(slip, monkeypatch):
    rough = Discs(np.array([0.25 + 1e-8j]), np.array([1e-7]))
    monkeypatch.setattr(Block, "discs", rough)
    values = sm.from_matrix(
        [[0.5 + slip * math.pi, 0.5 - slip * math.pi], [0.25, 0.75]]
    ).eigenvalues()
    assert values[1] == (rough.centres[0] if slip else 0.25)


@pytest.mark.parametrize("rare", [Fraction(1, 10**12), Fraction(1, 10**30)])
def test_a_tiny_gap_beside_a_long_ladder_of_slow_rungs(rare):
    """The rungs make a Jordan block of the inverse."""
    moves = np.diag([100 * rare] * 5 + [0], 1)
    moves[5, 0], moves[0, 6], moves[6, 0] = Fraction(1, 2), rare / 10**4, rare / 10**4
    matrix = completed(moves)
    gap, info = true_spectrum(matrix)[1], sm.from_matrix(matrix.astype(float)).gap_info("gth")
    assert abs(info.gap - gap) <= info.gap_error < 1e-9 * gap


def test_the_inverse_encloses_its_small_eigenvalues_together_if_that_gives_a_bound(monkeypatch):
    """Here single discs fail, as they do when the quick eigenvalues are defective."""
    discs = Eigenproblem.discs

    def outer_only(problem, radius=0):
        return discs(problem, radius) if radius else Discs(problem.values, np.full(6, np.inf))

    moves = [0.3, 0.2, 1e-3, 0.1, 0.4]
    block = block_of(matrix := birth_death(6, moves, np.array(moves) / 2).toarray())
    enclosed = block.discs
    monkeypatch.setattr(Eigenproblem, "discs", outer_only)
    gap, error = gth_inverse._general_gap(block.kernel, enclosed, 1)
    assert (
        to_float64(gap) == pytest.approx(1 - np.sort(np.linalg.eigvals(matrix))[-2])
        and error < 1e-9
    )


def test_fractions_are_not_tried_if_the_polynomial_or_its_roots_pass_the_limit():
    rows = np.random.default_rng(0).multinomial(100, np.full(20, 0.05), 20) / 100
    assert exact_eigenvalues(block_of(rows))
    with sm.limits(work=1e7):
        assert exact_eigenvalues(block_of(rows)) is None


def test_arnoldi_by_name_searches_a_crowded_circle_to_the_end():
    matrix = 0.9 * cycle(14) + 0.1 / 14
    assert sm.from_matrix(matrix).gap_info("arnoldi").rate == pytest.approx(0.9)


def test_lanczos_takes_a_matrix_free_chain_unless_its_law_underflows():
    def applies(block):
        product = _Product([block.kernel] * 2)
        return LANCZOS.applies(Block(product, block.members, product, True, block.balance))

    steep = block_of(birth_death(9, 1e-100, 0.5))
    assert applies(block_of(birth_death(9, 0.2, 0.5))) and LANCZOS.applies(steep)
    assert not applies(steep)


def test_the_rounding_of_the_inverse_is_that_of_its_terms_before_they_cancel(monkeypatch):
    """The inverse is (I - Π) F (I - Π), for the visits F before the heaviest state."""
    seen, matrix = [], birth_death(4, 0.1, 0.2).toarray()
    block, limit = block_of(matrix), np.tile([8, 4, 2, 1], (4, 1)) / 15
    monkeypatch.setattr(gth_inverse, "Eigenproblem", lambda *a: seen.append(a) or Eigenproblem(*a))
    gth_inverse._general_gap(block.kernel, block.discs, 1)
    visits = np.pad(np.linalg.inv(np.eye(3) - matrix[1:, 1:]), (1, 0))
    terms = (np.eye(4) + limit) @ visits @ (np.eye(4) + limit) / visits.max()
    assert (16 * EPSILON * terms <= seen[0][1]).all() and (seen[0][1] < 1e-13 * terms).all()


def test_the_inner_disc_of_the_inverse_holds_just_the_eigenvalues_far_below_the_largest(
    monkeypatch,
):
    calls = []

    def unknown(problem, radius=0):
        calls.append((np.sort(abs(problem.values)), radius))
        return Discs(problem.values, np.full(6, np.inf))

    moves = [0.3, 1e-3, 0.2, 2e-3, 0.4]  # three wells, and so two large eigenvalues
    block = block_of(birth_death(6, moves, moves))
    monkeypatch.setattr(Eigenproblem, "discs", unknown)
    gth_inverse._general_gap(block.kernel, block.discs, 1)
    moduli, radius = calls[-1]
    assert moduli[-3] < radius < 1.5 * moduli[-3] < moduli[-2]
