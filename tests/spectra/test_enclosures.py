"""Discs hold the eigenvalues of every matrix within the rounding, and are not much wider."""

import numpy as np
import pytest
from large import birth_death
from scipy.linalg import block_diag, eig

from spectral_mtm.arithmetic.wide import Wide, to_float64
from spectral_mtm.spectra import enclosures
from spectral_mtm.spectra.balancing import balancing_factors
from spectral_mtm.spectra.block import from_discs
from spectral_mtm.spectra.deflation import Deflation
from spectral_mtm.spectra.enclosures import Discs, Eigenproblem, separating_radius

EPSILON = np.finfo(float).eps
SYMMETRIC = np.array([[0.5, 0.2, 0.1], [0.2, 0.1, 0.3], [0.1, 0.3, -0.2]])
SKEWED = np.array([[0.9, 5, 1, 2], [0, 0.5, 0.4, 1], [0, -0.4, 0.5, 3], [0, 0, 0, 0.1]])


def discs(centres, radii):
    return Discs(np.array(centres, complex), np.array(radii, float))


def unscaled(matrix, rounding):
    return Eigenproblem(matrix, np.full(matrix.shape, rounding), Wide(np.ones(matrix.shape)))


def worst_moves(matrix, rounding):
    """Return the eigenvalues, and how far entries that are off by so much can move each."""
    values, left, right = eig(matrix, left=True)
    moves = []
    for value, y, x in zip(values, left.T, right.T, strict=True):
        changed = np.linalg.eigvals(matrix + rounding * np.sign(np.outer(y.conj(), x).real))
        moves.append(abs(changed - value).min())
    return values, np.array(moves)


def radii_at(found, values):
    return found.radii[abs(found.centres - values[:, None]).argmin(axis=1)]


@pytest.mark.parametrize(("radii", "error"), [([0.01, 0.3], 0.2), ([0.05, 0], 0.05)])
def test_the_largest_modulus_may_lie_in_any_disc(radii, error):
    assert discs([0.9, -0.8], radii).largest_modulus() == pytest.approx((0.9, error))


def test_the_outermost_discs_include_any_that_may_tie():
    found = discs([0.9, -0.8, 0.79j, 0.7], [0.02] * 4).outermost(2)
    assert found.centres.tolist() == [0.9, -0.8, 0.79j]


@pytest.mark.parametrize(("centre", "n"), [(0.5, 3), (1 - 1e-7, 10**6)])
def test_the_power_of_a_small_disc_is_hardly_wider_than_it_must_be(centre, n):
    power = discs([centre], [1e-10]).power(n)
    assert power.centres == pytest.approx([centre**n])
    assert power.radii == pytest.approx([(centre + 1e-10) ** n - centre**n], rel=1e-3)


def test_a_disc_that_may_hold_the_known_eigenvalue_grows_to_hold_the_nearest_disc():
    left = discs([1.1, 0.85, 0.2], [0.1, 0.16, 0.01]).without(1)
    assert left.centres.tolist() == [0.85, 0.2]
    assert 1.2 - 0.85 <= left.radii[0] < 0.5 and left.radii[1] == 0.01


def test_a_gap_from_discs_allows_for_the_subtraction_from_one():
    found = from_discs(discs([0.75], [0]))
    assert found.value == (0.75, 0.25) and EPSILON <= found.error <= 8 * EPSILON


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [([0.5, -0.5, 0.4999j, 0.48, 0.1], 0.485, 0.495), ([0.8, 0.1], 0.7, 0.75), ([0.8], 0.7, 0.75)],
)
def test_the_separating_circle_passes_just_inside_the_outermost_cluster(values, low, high):
    assert low < separating_radius(np.array(values)) < high


@pytest.mark.parametrize("scale", [1, 1e-8, 1e8])
@pytest.mark.parametrize("rounding", [1e-13, 1e-7])
@pytest.mark.parametrize(("matrix", "slack"), [(SYMMETRIC, 3), (SKEWED, 30)])
def test_a_disc_allows_for_the_worst_change_of_the_entries(matrix, slack, rounding, scale):
    values, moves = worst_moves(matrix, rounding)
    radii = radii_at(unscaled(scale * matrix, scale * rounding).discs(), scale * values) / scale
    assert (moves <= radii).all() and (radii <= slack * moves).all()


@pytest.mark.parametrize("scale", [1, 1e-8, 1e8])
@pytest.mark.parametrize("matrix", [SYMMETRIC, SKEWED])
def test_a_disc_of_an_exact_matrix_allows_for_a_few_roundings_of_each_entry(matrix, scale):
    values, left, right = eig(matrix, left=True)
    units = EPSILON * np.linalg.norm(matrix, 2) / abs((left.conj() * right).sum(axis=0))
    radii = radii_at(unscaled(scale * matrix, 0).discs(), scale * values) / scale
    assert (5 * units <= radii).all() and (radii <= 40 * units).all()


def test_rounding_is_scaled_with_the_matrix():
    """Relative errors do the same to a walk with drift as to the symmetric matrix it is like."""
    matrix = birth_death(12, 0.01, 0.5).toarray()
    radii = Eigenproblem(matrix, 1e-9 * matrix).discs().radii
    assert (radii >= 1e-9).all() and (radii < 4e-9).all()


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_slight_skew_part_is_covered_by_the_discs(scale):
    found = unscaled(scale * np.array([[0.5, 1e-13], [-1e-13, 0.5]]), 0).discs()
    assert found.centres.tolist() == [0.5 * scale] * 2
    assert (found.radii / scale >= 1e-13).all() and (found.radii / scale < 4e-13).all()


@pytest.mark.parametrize("scale", [1, 1e-8, 1e8])
def test_a_repeated_eigenvalue_that_gets_one_vector_twice_still_gets_a_small_disc(scale):
    problem = unscaled(scale * np.array([[0.5, 0, 1], [0, 0.5, 1], [0, 0, 0.1]]), 0)
    problem.right[:, 1] = problem.right[:, 0]
    found = problem.discs()
    assert (abs(np.sort(found.centres) / scale - [0.1, 0.5, 0.5]) < 1e-13).all()
    assert found.radii.max() / scale < 1e-12


@pytest.mark.parametrize("coupling", [0, 3])
@pytest.mark.parametrize("rounding", [1e-16, 1e-12, 1e-8, 1e-6, 1e-4])
def test_an_inner_disc_is_given_only_if_rounding_keeps_a_jordan_block_inside_it(rounding, coupling):
    """A change of e in the corner of the block moves its eigenvalues to the modulus e^(1/6)."""
    matrix = block_diag(0.9, np.eye(6, k=1))
    matrix[0, 1] = coupling
    found = unscaled(matrix, rounding).discs(radius := 0.2)
    is_known = np.isfinite(found.radii).all()
    assert is_known or rounding > (1e-16 if coupling else 1e-12)
    if is_known:
        assert rounding ** (1 / 6) < radius
        assert sorted(found.radii)[1:] == [radius] * 6 and not found.centres[1:].any()
        assert rounding <= found.radii[0] < 1000 * rounding + 1e-12


@pytest.mark.parametrize(("radius", "is_known"), [(0.7, True), (0.9 - 1e-7, False)])
def test_an_outer_disc_may_not_touch_the_inner_one(radius, is_known):
    found = unscaled(np.array([[0.9, 0.1], [0, 0.1]]), 1e-6).discs(radius)
    assert np.isfinite(found.radii).all() == is_known


@pytest.mark.parametrize("radius", [0, 0.7])
@pytest.mark.parametrize("error", [1e-9, -1e-11])
def test_a_disc_around_a_wrong_eigenvalue_holds_the_true_one(error, radius):
    values, left, right = eig(SKEWED, left=True)
    found = unscaled(SKEWED, 0)._discs(values + error, left, right, radius)
    outer = abs(values) >= radius
    assert (abs(error) <= found.radii[outer]).all() and (
        found.radii[outer] < 200 * abs(error)
    ).all()


@pytest.mark.parametrize("radius", [0.01, 1, 50])
@pytest.mark.parametrize(("matrix", "slack"), [([[0.9]], 1.2), ([[0.5, 2], [0, 0.5]], 4)])
def test_the_bound_on_a_resolvent_holds_where_that_is_largest(matrix, slack, radius):
    matrix = radius * np.array(matrix)
    largest = np.linalg.norm(np.linalg.inv(radius * np.eye(len(matrix)) - matrix), 2)
    assert largest <= enclosures._resolvent_bound(matrix, radius) <= slack * largest
    assert enclosures._resolvent_bound(matrix, radius / 2.1) == np.inf


@pytest.mark.parametrize("constant", [0, 0.8])
def test_no_point_on_a_cleared_circle_can_be_an_eigenvalue(constant):
    centres, spreads = np.array([0, 0.003, 0.5j, 0.9]), np.array([1e-3, 2e-3, 1e-5, 1e-4])
    radii = enclosures._clear_radii(centres, spreads, constant)
    points = centres[:, None] + radii[:, None] * np.exp(2j * np.pi * np.arange(64) / 64)
    assert (constant + (spreads / abs(points[..., None] - centres)).sum(axis=-1) < 1).all()
    assert (radii * (1 - constant) < 10 * spreads).all()


def test_the_bound_on_a_norm_is_reached_by_a_constant_matrix():
    assert enclosures._norm(np.full((2, 8), -3.0)) == pytest.approx(12)


def test_real_arithmetic_inverts_complex_eigenvectors():
    values, vectors = eig(SKEWED)
    assert enclosures._inverse(vectors, values) == pytest.approx(np.linalg.inv(vectors))


@pytest.mark.parametrize("up", [0.4, 1e-3, 1e-100])
def test_balancing_makes_a_walk_with_drift_symmetric(up):
    matrix = birth_death(12, up, 0.5).toarray()
    balanced = to_float64(matrix * balancing_factors(matrix))
    assert balanced == pytest.approx(balanced.T, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_balancing_gives_each_row_the_length_of_its_column(seed):
    matrix = np.random.default_rng(seed).lognormal(0, 1, (6, 6)) * (1 - np.eye(6))
    squares = (
        to_float64((matrix + 1e9 * np.eye(6)) * balancing_factors(matrix + 1e9 * np.eye(6))) ** 2
    )
    np.fill_diagonal(squares, 0)
    assert squares.sum(axis=0) == pytest.approx(squares.sum(axis=1), rel=1e-9)


def test_rescaling_makes_the_slow_eigenvalues_well_conditioned():
    matrix = birth_death(6, 0.001, 0.5).toarray()
    before = unscaled(matrix, 0)
    assert before.rescaled(1).discs().radii.max() < 1e-12 < before.discs().radii.max()


@pytest.mark.parametrize("restart", [0.2, 0.999])
def test_a_restart_scales_the_other_eigenvalues_and_leaves_their_rounding(restart):
    matrix = (1 - restart) * birth_death(9, 0.25, 0.25).toarray()
    matrix[:, 4] += restart
    deflation = Deflation(matrix, True, 1e-15)
    assert [row_sum for _, row_sum in deflation.problems] == pytest.approx([1 - restart])
    found = deflation.discs()
    due = (1 - restart) * np.cos(np.arange(8, 0, -1) * np.pi / 18) ** 2
    assert (abs(np.sort(found.centres) - due) <= found.radii.min()).all()
    assert found.radii.min() > 4 * EPSILON and found.radii.max() < 1e-13


def test_a_restart_is_an_entry_that_most_of_a_column_shares():
    matrix = np.array(
        [[5, 1, 1, 2, 0], [2, 5, 1, 2, 0], [2, 1, 5, 3, 0], [2, 1, 3, 5, 0], [7, 1, 4, 4, 5]]
    )
    deflation = Deflation(np.eye(1), True, 1e-15)
    assert deflation._restarts(matrix / 10).tolist() == [0.2, 0.1, 0, 0, 0]
    assert deflation._restarts(matrix[:4, :4] / 10).tolist() == [0.2, 0.1, 0.1, 0.2]


def test_a_ladder_that_falls_to_its_foot_is_split_into_single_states():
    stays = np.array([0.1, 0.2, 0.3, 0.4, 0.7])
    matrix = np.diag(stays) + np.diag(0.7 - stays[:-1], 1)
    matrix[:, 0] += 0.3
    deflation = Deflation(matrix, True, 1e-15)
    assert not deflation.problems and sorted(deflation.singles) == pytest.approx(stays[:-1])


def test_declared_rounding_adds_to_that_of_the_solver():
    exact = Eigenproblem(SYMMETRIC, 0 * SYMMETRIC).discs().radii
    assert (Eigenproblem(SYMMETRIC, 4 * EPSILON * abs(SYMMETRIC)).discs().radii > 1.3 * exact).all()


@pytest.mark.parametrize("way", [1, -1])
def test_pieces_that_a_restart_leaves_keep_their_eigenvalues(way):
    """Without the restart, the larger piece leaks into the smaller, whose rows sum to 0.8."""
    matrix = block_diag([[0.5, 0.3], [0.1, 0.7]], [[0.1, 0.2, 0], [0, 0.3, 0.1], [0.4, 0, 0.15]])
    matrix[2:, 0] = 0.8 - matrix[2:].sum(axis=1)
    matrix[:, 3] += 0.2
    found = Deflation(matrix[::way, ::way], True, 1e-15)
    due = np.sort_complex(np.linalg.eigvals(matrix))[:-1]
    assert np.sort_complex(found.discs().centres) == pytest.approx(due)


@pytest.mark.parametrize("coupling", [1, 30])
def test_an_inner_disc_is_refused_if_rounding_can_move_an_eigenvalue_out_of_it(coupling):
    matrix = np.array([[0.9, coupling], [0, 0.1]])
    values, moves = worst_moves(matrix, rounding := 2e-6 / coupling**2)
    radius = 0.1 + moves[values.argmin()] / 2
    assert np.isinf(unscaled(matrix, rounding).discs(radius).radii).all()


def test_the_noise_of_a_second_try_is_about_the_size_of_the_rounding():
    problem = unscaled(np.zeros((64, 64)), 1e-12)
    assert 0.3 < abs(problem._perturbed[0]).max() / problem.rounding < 3
