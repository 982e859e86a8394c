"""A solver that errs by a known amount gets a bound that is no less, and not much more."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse.linalg
from families import completed
from large import birth_death, grid
from scipy import sparse

import spectral_mtm as sm
from spectral_mtm.arithmetic.wide import Wide, to_float64
from spectral_mtm.chain.internals import model_of
from spectral_mtm.kernel import Kernel
from spectral_mtm.linalg import dirichlet, linear_systems, poisson, potentials, propagation
from spectral_mtm.linalg.linear_systems import Estimate, LinearSystem
from spectral_mtm.linalg.products import _Product
from spectral_mtm.linalg.solvers import NoSolution
from spectral_mtm.linalg.structure import Structure

EPSILON = np.finfo(float).eps
WALK = birth_death(8, 0.25, 0.125).toarray()
exact = np.frompyfunc(lambda x: Fraction(*x.as_integer_ratio()), 1, 1)


def system_of(matrix, is_explicit=True):
    kernel = model_of(sm.from_matrix(matrix)).kernel
    return LinearSystem(kernel if is_explicit else _Product([kernel]), np.arange(1, kernel.size))


def solver_for(matrix, inside, factor=1.0, left_factor=None, least=0.0):
    """Return a solver that is off by a factor, and gives up on a small right-hand side."""
    free = (np.eye(len(matrix)) - matrix)[np.ix_(inside, inside)]

    def solve(b, left, sizes):
        x = np.linalg.solve(free.T if left else free, b) * (abs(b).max() > least)
        return x * (left_factor if left and left_factor is not None else factor)

    return solve


@pytest.mark.parametrize("scale", [1, 1e-100, 1e100])
@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("is_explicit", [True, False])
def test_a_residual_is_within_its_rounding_of_the_exact_one(is_explicit, left, scale):
    free, x = np.eye(7) - WALK[1:, 1:], scale * np.random.default_rng(0).uniform(1, 2, 7)
    free, b = free.T if left else free, scale * np.pi * np.array([1, -9, 0, 0, 0, 0, 30])
    unit = float(np.finfo(np.longdouble).eps) if is_explicit else EPSILON
    found, rounding = system_of(WALK, is_explicit).residual(x.astype(np.longdouble), b, left)
    due = exact(b) - exact(free) @ exact(x)
    assert (abs(exact(found) - due) <= rounding + EPSILON * abs(found)).all()
    terms = abs(b) + abs(free) @ x
    assert (1.5 * unit * terms <= rounding).all() and (rounding <= 15 * unit * terms).all()


def test_a_residual_allows_for_products_that_underflow():
    x = np.array([0, 0, 0, 0, 0, 0, 1e100], np.longdouble)
    assert 1e-224 < system_of(WALK).residual(x, np.zeros(7), False)[1][0] < 1e-150


@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("sizes", [None, np.full(7, 1e3)])
def test_refinement_makes_up_for_a_solver_with_three_digits(left, sizes):
    solver, b = solver_for(WALK, range(1, 8), 1.001), np.arange(1.0, 8)
    x, residual = system_of(WALK).refined(solver, b, left, sizes)
    assert x.astype(float) == pytest.approx(solver(b, left, None) / 1.001, rel=1e-12)
    assert (
        residual.min() > 0
        and residual.max() < 200 * float(np.finfo(np.longdouble).eps) * 10 * x.max()
    )


def test_refinement_stops_at_a_residual_that_is_enough():
    solver = solver_for(WALK, range(1, 8), 1.001)
    residual = system_of(WALK).refined(solver, np.ones(7), False, enough=1e-5)[1]
    assert residual == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
@pytest.mark.parametrize("slip", [1e-8, -1e-10])
@pytest.mark.parametrize("left", [False, True])
def test_the_bound_on_a_positive_solution_is_twice_its_error(left, slip, scale):
    equations = linear_systems._PositiveEquations(system_of(WALK), scale * np.arange(1.0, 8), left)
    x, error, _ = equations.by_refinement(solver_for(WALK, range(1, 8), 1 + slip, least=1e-3))
    due = solver_for(WALK, range(1, 8))(equations.given, left, None)
    assert to_float64(x) == pytest.approx(due * (1 + slip), rel=1e-12)
    assert error == pytest.approx(2 * abs(slip), rel=0.01)


@pytest.mark.parametrize("factor", [-1, 1.01])
def test_a_solution_that_is_negative_or_rough_gets_no_bound(factor):
    equations = linear_systems._PositiveEquations(system_of(WALK), np.ones(7), False)
    with pytest.raises(NoSolution, match="residual is too large"):
        equations.by_refinement(solver_for(WALK, range(1, 8), factor, least=0.1))


@pytest.mark.parametrize(("share", "is_bounded"), [(0.6, True), (0.4, False)])
def test_the_error_must_itself_be_solved_for_to_within_a_half(share, is_bounded):
    answers = iter([1 + 1e-8, 0, share])
    solve = solver_for(WALK, range(1, 8))
    equations = linear_systems._PositiveEquations(system_of(WALK), np.ones(7), False)

    def bound():
        return equations.by_refinement(lambda *a: solve(*a) * next(answers, 0)).error

    if is_bounded:
        assert 1e-8 <= bound() < 2e-8
    else:
        with pytest.raises(NoSolution, match="ill conditioned"):
            bound()


@pytest.mark.parametrize("is_explicit", [True, False])
@pytest.mark.parametrize("left", [False, True])
def test_one_call_of_bicgstab_gives_six_digits_at_any_scale(left, is_explicit):
    sizes, b = np.geomspace(1e-9, 1e-8, 7), 1e-11 * np.arange(1.0, 8)
    found = linear_systems._Bicgstab(system_of(WALK, is_explicit), 1e9)(b, left, sizes)
    assert found == pytest.approx(solver_for(WALK, range(1, 8))(b, left, None), rel=1e-6, abs=0)


def test_lgmres_steps_in_where_bicgstab_breaks_down(monkeypatch):
    monkeypatch.setattr(scipy.sparse.linalg, "bicgstab", lambda _, b, *a, **k: (0 * b, -10))
    b = 50 * np.arange(1.0, 8)
    found = linear_systems._Bicgstab(system_of(WALK), 1e9)(b, False, np.ones(7))
    assert found == pytest.approx(solver_for(WALK, range(1, 8))(b, False, None))


def test_bicgstab_gives_up_at_its_budget():
    system = system_of(birth_death(300, 0.25, 0.25))
    with sm.limits(work=1e6), pytest.raises(sm.NotApplicable, match="bicgstab: "):
        system.solve(np.ones(299), method="bicgstab")


def two_states(move, law_error=0.0):
    """The law is (3/4, 1/4), so the indicator times 8 has the variance 12 (1 + λ) / (1 - λ)."""
    matrix = np.array([[1 - move / 3, move / 3], [move, 1 - move]])
    law = Estimate(np.array([0.75, 0.25]) * (1 + law_error * np.array([-1 / 3, 1])), law_error)
    structure = model_of(sm.from_matrix(matrix)).structure
    equation = poisson.PoissonEquation(structure, lambda precise: law, np.array([0, 8.0]))
    return matrix, equation, 12 * (1.5 / move - 1)


@pytest.mark.parametrize("move", [0.9, 1e-4])
@pytest.mark.parametrize("adjoint", [1, 0.5, 0])
@pytest.mark.parametrize("slip", [1e-7, -1e-9])
def test_the_bound_on_a_variance_holds_with_a_rough_adjoint(slip, adjoint, move):
    matrix, equation, due = two_states(move)
    found = equation.by_refinement(solver_for(matrix, [1], 1 + slip, adjoint, least=1e-3))
    error = abs(to_float64(found.value) / due - 1)
    assert error > abs(slip) / 2 and found.error == pytest.approx((2 - adjoint) * error, rel=0.01)


@pytest.mark.parametrize("move", [0.9, 1e-4])
@pytest.mark.parametrize("law_error", [0, 1e-8])
def test_the_bound_on_a_variance_covers_its_rounding_and_the_error_of_the_law(law_error, move):
    matrix, equation, due = two_states(move, law_error)
    found = equation.by_refinement(solver_for(matrix, [1]))
    assert abs(to_float64(found.value) / due - 1) <= found.error
    unit = max(law_error, 12 * EPSILON)
    assert 1.2 * unit < found.error < 10 * unit


def test_a_variance_gets_no_bound_if_the_times_cannot_be_solved_for():
    matrix, equation, _ = two_states(0.3)
    with pytest.raises(NoSolution, match="ill conditioned"):
        equation.by_refinement(solver_for(matrix, [1], 0.4))


def test_a_variance_whose_terms_cancel_is_refused():
    """The function sums to 0 over each of two wells, and the chain crosses once in 1e30 steps."""
    matrix = birth_death(4, [0.5, 1e-30, 0.5], [0.5, 1e-30, 0.5])
    for scale in (1, 1e-20, 1e20):
        with pytest.raises(sm.NotApplicable, match="terms of the sum cancel"):
            sm.from_matrix(matrix).asymptotic_variance(scale * np.array([1, -1, 1, -1]))


@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
def test_a_variance_of_zero_is_given_to_an_absolute_error(scale):
    assert sm.from_matrix([[0, 1.0], [1, 0]]).asymptotic_variance([0, scale]) <= 1e-15 * scale**2


def by_gradients(gap, misfit=0.0, scale=1.0):
    """Return the answer for a chain that is an exact draw with the chance `gap`, and the truth."""
    law = np.array([0.5, 0.25, 0.25])
    roots = np.sqrt(law)
    operator = poisson._Symmetrized(
        lambda v: (1 - gap) * v + gap * roots * (roots @ v), law, 12, misfit
    )
    found = poisson._conjugate_gradients(operator, scale * np.array([3.0, 9, 9]), 1e9)
    return found, 9 * scale * scale * (2 / gap - 1)


@pytest.mark.parametrize("gap", [0.5, 1e-3])
def test_the_bound_of_conjugate_gradients_covers_an_early_stop(gap, monkeypatch):
    monkeypatch.setattr(scipy.sparse.linalg, "cg", lambda _, f, **k: (f / gap * (1 - 1e-4), 1))
    found, due = by_gradients(gap)
    error = 1 - found.value / due
    assert 0 < error <= found.error < 10 * error


@pytest.mark.parametrize("gap", [0.5, 1e-3])
@pytest.mark.parametrize("misfit", [0, 1e-11])
def test_the_bound_of_conjugate_gradients_covers_an_error_in_the_matrix(gap, misfit):
    """An error e in the matrix changes the gap by e, and the variance by e / gap of itself."""
    found, due = by_gradients(gap, misfit, 1e-5)
    assert found.value == pytest.approx(due, rel=1e-11, abs=0)
    assert 1 <= found.error * gap / max(misfit, 12 * EPSILON) < 3


@pytest.mark.parametrize(
    ("gap", "misfit", "scale", "words"),
    [
        (1e-10, 0, 1, "gap is too small"),
        (0.1, 1e-6, 1, "gap is too small"),
        (0.5, 0, 1e-150, "range"),
        (0.5, 0, 1e150, "range"),
    ],
)
def test_conjugate_gradients_refuse_what_floats_cannot_bound(gap, misfit, scale, words):
    with pytest.raises(NoSolution, match=words):
        by_gradients(gap, misfit, scale)


def test_conjugate_gradients_are_told_the_errors_of_the_law_and_of_the_balance():
    turn = np.roll(np.eye(3), 1, axis=1)
    structure = model_of(sm.from_matrix(1 / 3 + 1e-13 * (turn - turn.T))).structure
    law = Estimate(np.full(3, 1 / 3), 1e-12)
    operator = poisson.PoissonEquation(structure, lambda _: law, np.arange(3.0)).reversible[0]
    assert operator.misfit == pytest.approx(1e-12 + 3 * 6e-13, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("matrix", "values"),
    [
        ([[1, 1e-260], [1, 1e-260]], [0, 1]),
        ([[0.5, 0.5], [0.5, 0.5]], [0, 1e-200]),
        (np.float32(1 / 3 + 1e-7 * np.array([[0, 1, -1], [-1, 0, 1], [1, -1, 0]])), [0, 1, 2]),
    ],
)
def test_conjugate_gradients_do_not_apply_to_tiny_numbers_or_a_rough_balance(matrix, values):
    model = model_of(sm.from_matrix(matrix))
    arguments = model.structure, model.analysis.stationary_estimate, Wide(np.array(values, float))
    assert poisson.PoissonEquation(*arguments).reversible is None


def flows(*along_a_ring):
    matrix = np.roll(np.diag(along_a_ring), 1, axis=1)
    return matrix + matrix.T


def form(flows, v):
    return (flows * (v[:, None] - v) ** 2).sum() / 2


@pytest.mark.parametrize("scale", [0.01, 1e-40])
def test_the_worst_direction_of_two_paths_is_their_worst_edge(scale):
    a, b = flows(0.1, scale, 0.2, 0), flows(0.15, 3 * scale, 0.1, 0)
    ratio, error, (values, outflow) = dirichlet.float_direction(Wide(a), Wide(b))
    v = to_float64(values)
    assert abs(ratio - (1 - 3) / (1 + 3)) <= error and 4 * EPSILON < error < 1e-14
    assert form(a, v) / form(b, v) == pytest.approx(1 / 3)
    assert to_float64(outflow) / (3 * scale * v[2]) == pytest.approx([0, -1, 1, 0], abs=1e-12)


def test_the_bound_on_the_worst_direction_grows_with_the_cycles_of_the_graph():
    """A ring of n equal flows has the condition n in the basis of a spanning path."""
    ring = Wide(flows(*[0.01] * 20))
    ratio, error, _ = dirichlet.float_direction(ring, ring)
    assert abs(ratio) <= error and 100 * EPSILON < error < 1e-12


def test_a_ring_with_a_rare_link_is_cut_there():
    ratio, error, _ = dirichlet.float_direction(
        Wide(flows(1e-30, 0.1, 1e-30, 0.2)), Wide(flows(2e-30, 0.1, 2e-30, 0.2))
    )
    assert abs(ratio + 1 / 3) <= error < 1e-13


@pytest.mark.parametrize(
    "difference",
    [
        (1, 1, -1, 1),
        (2, -2, 5, 0),
        (1, 3, 7, -1),
        (1, -1, 1, 0),
    ],
)
@pytest.mark.parametrize("scale", [Fraction(1, 100), 100])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 2, 1, 3]])
def test_an_exact_direction_has_the_smaller_form_and_its_outflow(difference, scale, order):
    b = scale * flows(*[Fraction(9)] * 4)[np.ix_(order, order)]
    a = b + scale * flows(*difference)[np.ix_(order, order)]
    numbers = model_of(sm.imh([1], exact=True)).numbers
    values, outflow = dirichlet.exact_direction(numbers, numbers.array(a), numbers.array(b))
    v, outflow = (np.array(numbers.public(part), float) for part in (values, outflow))
    assert form(a, v) < form(b, v)
    assert outflow == pytest.approx((np.diag(b.sum(axis=1)) - b).astype(float) @ v)


def test_a_law_that_is_solved_for_has_twice_the_error_of_its_weights(monkeypatch):
    """Dividing by their sum may add as much again."""
    monkeypatch.setattr(potentials, "_by_returns", lambda *a: Estimate(np.ones(8), 1e-9))
    assert potentials.stationary_law(system_of(WALK).kernel, np.arange(8)).error == 2e-9


def test_the_law_of_a_large_chain_is_grounded_where_it_is_heavy(monkeypatch):
    """The trap at the far end holds nearly all the mass, though few steps lead there."""
    monkeypatch.setattr(Kernel, "is_sparse", True)
    moves = grid(1, 60).toarray()
    moves[-1] = np.eye(60)[-1] + 1e-9 * (np.eye(60)[0] - np.eye(60)[-1])
    moves[-2] = [*np.zeros(57), 0.5, 0.499, 0.001]
    kernel = model_of(sm.from_matrix(sparse.csr_array(moves))).kernel
    weights = to_float64(potentials._by_returns(kernel, np.arange(60), False).values)
    assert weights[-1] == 1 and weights @ moves == pytest.approx(weights, rel=1e-12, abs=0)


def with_law_error(error, monkeypatch):
    """Return an exact draw with the chance 1/10, whose law is known only to some error."""
    model = model_of(sm.from_matrix(0.9 * np.eye(2) + 0.05))

    def estimate(precise):
        if precise:
            raise sm.TooLarge("no more digits can be had.")
        return Estimate(np.array([0.5, 0.5]), error)

    monkeypatch.setattr(model.stationary_law, "estimate", estimate)
    return model.analysis


@pytest.mark.parametrize(
    ("error", "n", "is_given"),
    [(1e-7, 1, True), (1e-7, 100, True), (1e-5, 1, False), (1e-5, 100, False), (1e-5, 250, True)],
)
def test_the_error_of_a_law_decays_with_the_distance(error, n, is_given, monkeypatch):
    analysis = with_law_error(error, monkeypatch)
    if is_given:
        assert analysis.distances([n], 0, "tv")[0] == pytest.approx(0.9**n / 2, rel=1e-9, abs=0)
    else:
        with pytest.raises(sm.TooLarge, match="too coarse for this distance"):
            analysis.distances([n], 0, "tv")


def test_a_mixing_time_by_steps_needs_a_law_with_digits_to_spare(monkeypatch):
    assert with_law_error(1e-7, monkeypatch)._mixing_time_by_steps(1e-3, 0) == 59
    with pytest.raises(sm.TooLarge, match="too coarse for this mixing time"):
        with_law_error(1e-5, monkeypatch)._mixing_time_by_steps(1e-3, 0)


def test_the_rounding_of_a_residual_grows_with_the_root_of_the_length_of_a_row():
    rounding = system_of(np.full((128, 128), 1 / 128)).residual(np.ones(127), np.zeros(127), False)[
        1
    ]
    assert rounding / np.finfo(np.longdouble).eps == pytest.approx(2 * 128**0.5, rel=0.1)


@pytest.mark.parametrize("method", ["gth", "sparse-lu", "conjugate-gradients"])
def test_a_huge_constant_in_a_function_costs_a_variance_no_digits(method):
    model = model_of(sm.from_matrix([[0.9, 0.1], [0.2, 0.8]]))
    arguments = model.structure, model.analysis.stationary_estimate, 1e15 + np.arange(2), method
    assert to_float64(poisson.asymptotic_variance(*arguments)) == pytest.approx(2 / 9 * 1.7 / 0.3)


def test_the_bound_of_conjugate_gradients_rests_on_the_true_gap():
    values, f = np.r_[1, 0.999, np.linspace(-0.5, 0.5, 998)], np.r_[0, 1e-5, np.ones(998)]
    law = np.full(1000, 1e-3)
    axis = np.eye(1000)[0] - np.sqrt(law)

    def reflected(v):  # which takes the first unit vector to the roots of the law
        return v - 2 * axis * (axis @ v) / (axis @ axis)

    operator = poisson._Symmetrized(lambda v: reflected(values * reflected(v)), law, 1000, 0.0)
    found = poisson._conjugate_gradients(operator, reflected(f) / np.sqrt(law), 1e9)
    due = (f**2 * (1 + values))[1:] @ (1 / (1 - values[1:]))
    assert abs(found.value / due - 1) <= found.error < 1e-9


def test_conjugate_gradients_apply_to_the_recurrent_states_of_an_explicit_matrix_only():
    kernel = model_of(sm.from_matrix([[0.5, 0.5, 0], [0.5, 0.5, 0], [1, 0, 0]])).kernel
    law = Estimate(np.array([0.5, 0.5, 0]))
    explicit, product = (
        poisson.PoissonEquation(Structure(each, law.values), lambda _: law, np.arange(3.0))
        for each in (kernel, _Product([kernel] * 2))
    )
    assert explicit.reversible[1].tolist() == [0, 1] and product.reversible is None


@pytest.mark.parametrize(("rare", "is_given"), [(1e-6, True), (1e-14, False)])
def test_a_variance_whose_terms_cancel_is_given_as_long_as_six_digits_are_left(rare, is_given):
    chain = sm.from_matrix(birth_death(4, [0.5, rare, 0.5], [0.5, rare, 0.5]))
    if is_given:
        due = sm.from_matrix(completed(exact(chain.matrix()))).asymptotic_variance([1, -1, 1, -1])
        assert chain.asymptotic_variance([1, -1, 1, -1]) == pytest.approx(float(due))
    else:
        with pytest.raises(sm.NotApplicable, match="cancel"):
            chain.asymptotic_variance([1, -1, 1, -1])


def test_a_variance_near_zero_is_refused_if_rounding_could_be_more_than_its_absolute_error():
    flip, coin = ([[a, b], [b, a]] for a, b in ((0, 1), (1 - 1e-6, 1e-6)))
    with pytest.raises(sm.NotApplicable, match="cancel"):
        sm.from_matrix(np.kron(flip, coin)).asymptotic_variance([1, 1, -1, -1])


def test_a_law_is_improved_before_stepping_to_a_distance_near_its_error(monkeypatch):
    model = model_of(sm.from_matrix(0.9 * np.eye(2) + 0.05))
    rough, precise = Estimate(np.array([0.5 + 1e-9, 0.5 - 1e-9]), 2e-9), Estimate(np.full(2, 0.5))
    monkeypatch.setattr(model.stationary_law, "estimate", lambda p: precise if p else rough)
    laws = []
    monkeypatch.setattr(propagation, "mixing_time_by_steps", lambda _, law, *a: laws.append(law))
    for eps in (0.1, 1e-9):
        model.analysis._mixing_time_by_steps(eps, 0)
    assert laws[0] is rough.values and laws[1] is precise.values


def test_the_rounding_of_the_adjoints_residual_counts_against_the_times(monkeypatch):
    matrix, equation, _ = two_states(0.3)
    monkeypatch.setattr(equation.system, "residual", lambda *a: (np.zeros(1), np.full(1, 0.6)))
    with pytest.raises(NoSolution, match="ill conditioned"):
        equation.by_refinement(solver_for(matrix, [1]))


def test_bicgstab_resolves_chances_that_span_thirty_digits():
    """This is the gambler's ruin against the odds 5 to 1."""
    matrix = birth_death(45, np.r_[0, [0.1] * 43], np.r_[[0.5] * 43, 0])
    system = LinearSystem(model_of(sm.from_matrix(matrix)).kernel, np.arange(1, 44))
    found = system.solve(0.1 * np.eye(43)[-1], method="bicgstab")
    due = (5.0 ** np.arange(1, 44) - 1) / (5.0**44 - 1)
    assert to_float64(found.values) == pytest.approx(due, rel=1e-9, abs=0)


@pytest.mark.parametrize(("budget", "b"), [(1e9, 0.0), (1, 1.0)])
def test_bicgstab_gives_zero_if_there_is_nothing_to_solve_or_to_spend(budget, b):
    found = linear_systems._Bicgstab(system_of(WALK), budget)(np.full(7, b), False, np.ones(7))
    assert found.tolist() == [0] * 7


def test_the_error_of_a_law_decays_over_any_number_of_steps():
    analysis = model_of(sm.from_matrix(0.999 * np.eye(2) + 0.0005)).analysis
    assert analysis._is_negligible(1e-5, 25_000, 0) and not analysis._is_negligible(1e-5, 9000, 0)
