"""Each check passes what is within its tolerance, and fails what is a little beyond it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy

import spectral_mtm as sm
from spectral_mtm.chain.internals import model_of
from spectral_mtm.model.analysis import Analysis
from spectral_mtm.verification import context
from spectral_mtm.verification.audit import audit
from spectral_mtm.verification.claims import answers
from spectral_mtm.verification.claims.independence import _gaps_from_entries
from spectral_mtm.verification.claims.plain_numpy import PlainNumpy
from spectral_mtm.verification.context import Context, _may_be_complements
from spectral_mtm.verification.overview import overview
from spectral_mtm.verification.parts import by_parts
from spectral_mtm.verification.verify import CLAIMS, read_given


def claim(name, chain, matrix=None):
    return CLAIMS[name](Context(chain, None if matrix is None else read_given(chain, matrix)))


def two_states(there, back, **options):
    return sm.from_matrix([[1 - there, there], [back, 1 - back]], **options)


def test_complements_are_told_from_chances_that_have_all_their_digits():
    spacing, rare = 2.0**-53, np.pi * 1e-12
    chances = np.array([0.3, 1 - (1 - rare), (1 - (1 - rare)) / 49, 1001 * spacing / 64, rare, 0])
    assert _may_be_complements(chances, spacing).tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize("name", ["invariance", "detailed-balance"])
@pytest.mark.parametrize("mass", [1, 1e-6])
@pytest.mark.parametrize(("units", "holds"), [(1, True), (6, True), (12, False)])
def test_a_complement_may_be_off_by_a_few_roundings(name, mass, units, holds):
    """Each of the two moves may be off by 4 units of 2^-53, whatever the mass of its state."""
    rare = 2.0**-28
    moves = np.zeros((3, 3))
    moves[0, 1], moves[1, 0] = rare, rare + units * 2.0**-53
    moves[2, 0], moves[0, 2] = 2.0**-40 * mass, 2.0**-40
    chain = sm.from_matrix(moves + np.diag(1 - moves.sum(axis=1)), target=[mass, mass, 1])
    assert claim(name, chain)[0] is holds


@pytest.mark.parametrize(("lost", "holds"), [(1e-16, True), (1e-14, False)])
def test_a_move_with_no_way_back_may_have_lost_it_to_rounding(lost, holds):
    assert claim("detailed-balance", two_states(0.0, 0.5, target=[1, 2 * lost]))[0] is holds


@pytest.mark.parametrize(("excess", "holds"), [(2e-16, True), (2e-14, False)])
def test_a_rare_chance_with_all_its_digits_may_still_come_from_a_rounded_sum(excess, holds):
    rare = np.pi * 1e-9
    assert claim("detailed-balance", two_states(rare, rare + excess, target=[1, 1]))[0] is holds


def test_a_built_in_sampler_gets_no_allowance_for_complements():
    built_in, exact = sm.imh([1, 2]), sm.from_matrix([[0, 1], [1, 0]], exact=True)
    assert [Context(chain, None).absolute_error for chain in (built_in, exact)] == [0, 0]


def test_the_worst_pair_is_the_one_whose_flows_differ_most():
    rows = [[0.5, 0.4, 0.1], [0.41, 0.58, 0.01], [0.01, 0.01, 0.98]]
    assert "pair is 0 and 2" in claim("detailed-balance", sm.from_matrix(rows, target=[1] * 3))[1]


def test_many_classes_are_counted_past_the_first_eight():
    def detail(size):
        return claim("irreducible", sm.from_matrix(np.eye(size), target=[1] * size))[1]

    assert detail(11).endswith("; and 3 more.") and "more" not in detail(3)


def test_transient_states_of_no_mass_are_not_listed_as_a_fault():
    chain = sm.from_matrix([[1, 0, 0], [0, 1, 0], [1, 0, 0]], target=[1, 1, 0])
    assert "transient" not in claim("irreducible", chain)[1]


def test_a_given_matrix_may_lose_a_state_only_if_floats_cannot_hold_its_mass():
    lost = [[1.0, 0.0], [1.0, 0.0]]
    assert claim("irreducible", sm.imh(sm.Log([0, -2000])), lost)[0] is True
    assert claim("irreducible", sm.imh([1, 1]), lost)[0] is False


@pytest.mark.parametrize("name", ["theorem-2", "decoupling"])
@pytest.mark.parametrize(("slip", "holds"), [(1e-11, True), (1e-9, False)])
def test_eigenvalues_are_compared_to_ten_digits(name, slip, holds):
    assert claim(name, sm.imh([3, 1]), sm.imh([3, 1], [1, 1 + 4 * slip]).matrix())[0] is holds


@pytest.mark.parametrize("name", ["theorem-2", "decoupling"])
def test_several_tiny_gaps_are_each_compared(name):
    chain, other = (sm.imh([1, 1, 1], [1e-40, rare, 1]) for rare in (1e-20, 2e-20))
    assert claim(name, chain, chain.matrix())[0] and not claim(name, chain, other.matrix())[0]


def test_tiny_gaps_of_a_matrix_that_does_not_decouple_leave_no_verdict():
    chain = sm.imh([1] * 4, [1e-30, 1e-20, 1, 1])
    matrix = chain.matrix()
    matrix[2, 0] = matrix[0, 2] = matrix[0, 2] * 1.5
    matrix[3, 0] = matrix[0, 3] = matrix[0, 3] * 0.5
    with pytest.raises(sm.NotApplicable, match="digits of the nearest only"):
        claim("theorem-2", chain, matrix)


def test_theorem_3_reports_the_distance_and_its_bound():
    """With the target (5, 3, 2) / 10 and one try, r = 1/3 and the worst distance is 1/6."""
    detail = claim("theorem-3", sm.imh([5, 3, 2], exact=True))[1]
    assert "here 1/6 at n = 1" in detail and "d(1) = 1/6 is at most" in detail


@pytest.mark.parametrize(("k", "holds"), [(2, True), (9, False)])
def test_theorem_4_holds_a_matrix_against_k_single_steps(k, holds):
    chain = sm.mtm_is([5, 3, 2], k=2, exact=True)
    verdict, detail = claim("theorem-4", chain, sm.mtm_is([5, 3, 2], k=k, exact=True).matrix())
    assert verdict is holds and "(1 - 1/w*)^k = 1/9." in detail


def test_the_gaps_that_steps_must_beat_are_the_matrixs_own():
    chain = sm.mtm_is([7, 4, 2, 1], k=2)
    due = 1 - np.sort(np.linalg.eigvals(chain.matrix()).real)[-2::-1]
    assert np.array(_gaps_from_entries(Context(chain, None)).to_float64()) == pytest.approx(due)


def test_theorem_6_states_its_two_bounds():
    """The weights are (3/2, 1/2) and (3/4, 3/2), so single steps have the rate 1/3 each."""
    chain = sm.sequential_imh([3, 1], [[1, 1], [1, Fraction(1, 5)]], exact=True)
    holds, detail = claim("theorem-6", chain)
    assert holds and "and the bound 1/9;" in detail and "No state maximises" in detail


def test_theorem_6_asks_for_equality_if_one_state_is_the_heaviest_twice():
    chain = sm.sequential_imh([3, 1], [[1, 1], [1, 2]])
    assert claim("theorem-6", chain)[0] and not claim("theorem-6", chain, [[0.75, 0.25]] * 2)[0]


def difference(method, given, expected, tolerance=1e-8, floor=1.0):
    question = answers.Question(method, (), None, floor)
    return answers._difference(None, question, np.array(given), np.array(expected), tolerance)


@pytest.mark.parametrize(
    ("method", "given", "expected", "agree"),
    [
        ("mixing_time", 10**6 + 1, 10**6, True),
        ("mixing_time", 10**6 + 2, 10**6, False),
        ("mixing_time", 101, 100, False),
        ("kemeny", 10**6 + 1, 10**6, False),
        ("eigenvalues", [1, 0.5j, -0.5j], [1, -0.5j, 0.5j], True),
        ("eigenvalues", [1, 0.2, 0.2], [0.2 + 1e-12j, 1, 0.2 - 1e-12j], True),
        ("eigenvalues", [0.5j, -0.5j, 1], [1, -0.5j, 0.5j], False),
        ("eigenvalues", [1, -0.5 + 0j], [1, 0.5], False),
        ("eigenvalues", [1], [1, 1], False),
    ],
)
def test_which_answers_count_as_the_same(method, given, expected, agree):
    assert (difference(method, given, expected) == "") is agree


def test_a_floor_says_how_small_an_answer_keeps_its_digits():
    assert difference("gap", 2e-10, 1e-10, floor=1e-3) and not difference(
        "gap", 2e-12, 0, floor=1e-3
    )


@pytest.mark.parametrize(
    ("build", "tolerance"),
    [
        (lambda: sm.imh([5, 3, 2]), "1e-08"),
        (lambda: two_states(0.3, 0.6, target=[2, 1]), "1e-07"),
        (lambda: sm.sequential_imh([1, 2, 5], [[3, 1, 1], [1, 4, 9]]), "2e-06"),
    ],
)
def test_answers_are_compared_as_closely_as_both_sides_allow(build, tolerance):
    assert claim("answers", build())[1].startswith(f"These agree to {tolerance} ")


@pytest.mark.parametrize("method", ["kemeny", "autocorrelation", "distribution", "log_gap"])
def test_the_costlier_answers_of_a_small_chain_are_compared_too(method, monkeypatch):
    original = getattr(sm.Chain, method)
    monkeypatch.setattr(sm.Chain, method, lambda *a: original(*a) * 1.001)
    holds, detail = claim("answers", sm.imh([7, 3, 2, 1]))
    assert holds is False and detail.startswith(method)


def test_laws_are_compared_from_starts_across_the_space(monkeypatch):
    original, starts = sm.Chain.distribution, []
    monkeypatch.setattr(sm.Chain, "distribution", lambda *a: starts.append(a[2]) or original(*a))
    assert claim("answers", sm.imh(range(1, 9)))[0] and starts == [0, 2, 4, 6]


def test_a_mixing_time_is_compared_unless_the_gap_is_tiny():
    def skipped(rare):
        return claim("answers", sm.imh([1, 1], [1, rare]))[1].partition("not compared")[2]

    assert "mixing_time" in skipped(1e-70) and "mixing_time" not in skipped(0.1)


def plain(rows):
    return PlainNumpy(model_of(sm.from_matrix(rows)).kernel)


def test_plain_numpy_on_two_states():
    """The law is (2/3, 1/3) and the rate 0.7, so the distance from state 1 is 0.7^n 2/3."""
    routines = plain([[0.9, 0.1], [0.2, 0.8]])
    assert (routines.gap(), routines.distance(2)) == pytest.approx((0.3, 0.49 * 2 / 3))
    assert [routines.mixing_time(0.7**n * 0.67) for n in range(12)] == list(range(12))
    assert routines.asymptotic_variance([0, 1]) == pytest.approx(2 / 9 * 1.7 / 0.3)


def test_plain_numpy_refuses_a_rate_only_if_a_large_eigenvalue_is_ill_conditioned():
    def ladder(stay):
        return plain(
            [[1, 0, 0, 0], [0.2, 0.8, 0, 0], [1 - stay, 0, stay, 0], [0, 0, 1 - stay, stay]]
        )

    assert ladder(0.3).rate() == pytest.approx(0.8)
    for question in (ladder(0.5).rate, ladder(0.3).eigenvalues):
        with pytest.raises(sm.NotApplicable, match="badly conditioned"):
            question()


def test_plain_numpy_refuses_a_mixing_time_that_never_comes():
    with pytest.raises(sm.NotApplicable, match="badly conditioned"):
        plain([[0.0, 1.0], [1.0, 0.0]]).mixing_time(0.1)


@pytest.mark.parametrize("order", ["peskun", "variance"])
@pytest.mark.parametrize(("slip", "holds"), [(1e-11, True), (1e-7, False)])
def test_an_order_in_floats_holds_to_nine_digits(order, slip, holds):
    a, b = (two_states(move, move) for move in (0.3 * (1 - slip), 0.3))
    found = sm.dominates(a, b, order)
    assert found.holds is holds and "could not confirm" not in found.detail


@pytest.mark.parametrize("exact", [False, True])
def test_a_witness_is_a_function_of_small_integers(exact):
    a, b = (sm.mtm_is([7, 3, 2, 1], k=k, exact=exact) for k in (1, 3))
    witness = sm.dominates(a, b).witness
    assert set(witness.values()) == {0, 1}
    assert a.asymptotic_variance(witness) > b.asymptotic_variance(witness)


@pytest.mark.parametrize("exact", [False, True])
def test_a_witness_is_found_where_one_direction_alone_fails(exact):
    """Under a, only the flow between states 1 and 2 is smaller, and the others are far larger."""

    def chain(flows):
        moves = np.array([[0, flows[0], 0], [flows[0], 0, flows[1]], [0, flows[1], 0]])
        masses = np.array([1000, 3000, 7000])
        rows = moves + np.diag(masses - moves.sum(axis=1))
        return sm.from_matrix(rows, normalize=True, exact=exact)

    a, b = chain([900, 1999]), chain([10, 2000])
    witness = sm.dominates(a, b).witness
    assert a.asymptotic_variance(witness) > b.asymptotic_variance(witness)


@pytest.mark.parametrize(
    ("f", "shift", "is_noted"),
    [([0, 1], 1e-7, False), ([0, 1], 1e-4, True), ([1e6, 1e6 + 1], 1e-4, True), ([5, 5], 1, False)],
)
@pytest.mark.parametrize("scale", [1, 1e-9])
def test_means_that_differ_by_a_millionth_of_the_spread_are_noted(f, shift, is_noted, scale):
    chains = {"a": sm.imh([1, 2]), "b": sm.imh([1, 2 + shift])}
    assert bool(sm.compare(chains, f=np.multiply(f, scale)).notes) is is_noted


def test_a_rate_per_cost_is_simplified_unless_its_numbers_are_long():
    def per_cost(weight, times):
        chain = sm.imh([weight, 1], exact=True).thin(times)
        return sm.compare({"": chain})[""].rate_per_cost

    assert per_cost(3, 2) == sympy.Rational(1, 3) and per_cost(1, 2) == 0
    assert per_cost(10**70, 1).is_Rational and per_cost(10**70, 2).is_Pow


def audited(chain, runs=(), matrix=None):
    return audit(chain, matrix, runs, thin=None, reversible=False, strict=False, seed=0)


def test_an_audit_tests_the_runs_against_the_given_matrix():
    chain, other = sm.imh([5, 3, 2]), sm.imh([2, 3, 5])
    runs = [other.simulate(2000, seed=0)]
    assert audited(chain, runs, other)["cross-check"] and not audited(chain, runs)["cross-check"]


def test_an_audit_does_not_pass_with_runs_that_prove_nothing():
    report = audited(sm.imh([5, 3, 2]), [[0, 1, 0]])
    assert report["invariance"] and report.holds is None


def test_without_a_target_the_test_of_the_runs_stands_alone():
    chain = two_states(0.3, 0.6)
    assert [c.name for c in audited(chain, [chain.simulate(2000, seed=0)])] == ["cross-check"]


def test_an_audit_simulates_a_step_and_not_a_matrix():
    assert audited(sm.imh([5, 3, 2]))["cross-check"].required
    assert "cross-check" not in audited(two_states(0.3, 0.6, target=[2, 1]))


def test_an_overview_says_that_reversibility_leaves_out_transient_states():
    assert overview(two_states(0.3, 0.6), "0.25").notes == {}
    assert "transient" in overview(two_states(0.0, 0.6), "0.25").notes["reversible"]


def test_an_overview_with_no_spectrum_is_refused_unless_more_was_asked(monkeypatch):
    def refuse(*arguments):
        raise sm.NotApplicable("no")

    chain = two_states(0.3, 0.6)
    monkeypatch.setattr(sm.Chain, "rate", refuse)
    assert overview(chain, "0.25").notes == {"rate": "no"}
    monkeypatch.setattr(sm.Chain, "eigenvalues", refuse)
    assert overview(chain, "0.25", start=0).answers["limit"] == pytest.approx([2 / 3, 1 / 3])
    with pytest.raises(sm.NotApplicable):
        overview(chain, "0.25")


def on_parts(chain, *known):
    names = "invariance", "detailed-balance", "same-matrix"
    return by_parts(chain, [*(sm.Check(name, None, "") for name in names), *known])


@pytest.mark.parametrize(("simulation", "holds"), [(True, True), (None, None), (False, None)])
def test_the_parts_vouch_for_the_matrix_only_beside_a_simulation(simulation, holds):
    chain = sm.imh([5, 3, 2]) @ sm.isir([5, 3, 2], k=1)
    checks = on_parts(chain, sm.Check("cross-check", simulation, ""), sm.Check("other", True, ""))
    assert [check.holds for check in checks[:3]] == [True, None, holds]


def test_a_mixture_of_products_is_not_balanced_by_its_parts():
    a, b = sm.imh([5, 3, 2]), sm.isir([5, 3, 2], k=1)
    assert on_parts(sm.mixture([a, b]))[1] and on_parts(sm.mixture([a @ b, b]))[1].holds is None


def test_a_part_whose_formula_is_not_its_step_fails_the_matrix():
    part = sm.isir([5, 3, 2], k=1)
    model_of(part).step = model_of(sm.isir([5, 3, 2], k=2)).step
    assert on_parts(sm.imh([5, 3, 2]) @ part)[2].holds is False


def test_parts_with_too_many_paths_are_not_enumerated():
    part = sm.isir(range(1, 11), k=1)  # each of the 10 states has 20 paths
    with sm.limits(paths=300):
        assert "not checked one by one" in on_parts(part @ part)[0].detail


def with_absolute_error(error, move, slip):
    chain = two_states(move, move + slip, target=[1, 1])
    model_of(chain).properties = replace(model_of(chain).properties, absolute_error=error)
    return chain


@pytest.mark.parametrize("name", ["invariance", "detailed-balance"])
@pytest.mark.parametrize(("slip", "holds"), [(1.5e-12, True), (3e-12, False)])
def test_each_chance_of_a_step_may_be_off_by_its_absolute_error(name, slip, holds):
    assert claim(name, with_absolute_error(1e-12, 1e-5, slip))[0] is holds


@pytest.mark.parametrize(("distance", "holds"), [(0.8e-6, True), (1.2e-6, False)])
def test_an_error_within_rounding_fails_if_it_moves_the_law_by_a_millionth(distance, holds):
    assert claim("invariance", with_absolute_error(1e-12, 1e-7, 4e-7 * distance))[0] is holds


def test_a_failure_of_invariance_names_the_states_whose_flows_are_off():
    chain = sm.from_matrix([[1, 1, 1], [1, 1, 1], [0, 0, 3]], target=[1, 1, 1], normalize=True)
    assert "out of {2}," in claim("invariance", chain)[1]


def test_what_a_given_matrix_lost_excuses_a_state_that_it_leaves_for_good():
    chain = sm.metropolis_hastings([1, 1, 1], sm.Log([[0, 0, -2000], [0, 0, -2000], [0, 0, 0]]))
    assert claim("irreducible", chain, [[0.5, 0.5, 0], [0.5, 0.5, 0], [0.5, 0.5, 0]])[0] is None


def test_a_given_matrix_agrees_with_an_entry_that_floats_cannot_hold():
    chain = sm.imh(sm.Log([0, -2000]))
    assert claim("same-matrix", chain, [[1.0, 0.0], [0.5, 0.5]])[0]


def test_an_exact_matrix_is_compared_in_floats_with_a_rounded_target():
    rows = [["1/2", "1/2"], ["1/4", "3/4"]]
    chain = sm.from_step(
        lambda x, draw: draw.choice(list(map(Fraction, rows[x]))),
        [0, 1],
        target=np.float32([1 / 3, 2 / 3]),
    )
    assert claim("invariance", chain)[1].endswith("the enumerated step, in floats.")


@pytest.mark.parametrize(("most", "is_exact"), [(2, False), (3, True)])
def test_a_formula_on_many_states_is_checked_in_floats(most, is_exact, monkeypatch):
    monkeypatch.setattr(context, "_MOST_EXACT_STATES", most + 0.5)
    with sm.limits(paths=10):
        found = Context(sm.mtm_is([5, 3, 2], k=2, exact=True), None)
    assert found.is_formula and not found.is_step and found.numbers.exact is is_exact


def test_a_given_matrix_is_neither_the_step_nor_the_chains_own():
    chain = two_states(0.3, 0.6).thin(2) @ sm.imh([2, 1])
    for each in (chain, two_states(0.3, 0.6)):
        found = Context(each, read_given(each, np.eye(2)))
        assert not found.is_step and not found.is_chains_matrix


def test_a_rate_is_shown_by_its_gap_only_if_that_is_tiny():
    show = Context(sm.imh([1, 2]), None).show_rate
    assert [show(gap) for gap in (0.0, 1e-9, 0.25)] == ["1", "1 - 1e-09", "0.75"]


def test_a_float_is_compared_with_a_fraction_in_floats():
    chain = sm.imh([1, 2], exact=True)
    found, third = Context(chain, None), model_of(chain).target[0]
    assert found.at_least(1 / 3 - 1e-12, third).holds and not found.at_least(third, 0.34).holds


@pytest.mark.parametrize(
    "rows", [[[1, 0], [1, 0]], [["1", "0"], ["1", "0"]], np.array([[1, 0], [1, 0]], object)]
)
def test_a_given_matrix_of_whole_numbers_stays_exact(rows):
    assert read_given(sm.imh([1, 0], exact=True), rows).numbers.exact


def test_balance_is_required_if_it_is_claimed_or_asked_for():
    bare = two_states(0.3, 0.6, target=[2, 1])
    reports = sm.verify(sm.imh([2, 1])), sm.verify(bare, reversible=True), sm.verify(bare)
    assert [report["detailed-balance"].required for report in reports] == [True, True, False]


def test_a_step_with_no_formula_is_not_compared_with_itself():
    chain = sm.from_step(lambda x, draw: draw.choice([1, 1]), [0, 1], target=[1, 1])
    assert "same-matrix" not in sm.verify(chain) and "decoupling" in sm.verify(sm.imh([1, 2]))


def test_a_run_on_a_real_generator_alone_passes_no_report():
    def report(**target):
        return sm.verify(sm.from_sampler(lambda x, rng: 1 - x, [0, 1], **target))

    assert report().holds is None and report(target=[1, 1])["cross-check"].required


def test_an_audit_passes_if_its_own_simulation_is_too_large():
    with sm.limits(memory=1e6):
        report = audited(sm.imh([5, 3, 2]))
    assert report and report["cross-check"].holds is None


def test_eigenvectors_are_judged_beside_their_own_size(monkeypatch):
    original = sm.Chain.eigenvectors
    monkeypatch.setattr(sm.Chain, "eigenvectors", lambda chain: 1e-9 * original(chain)[::-1])
    assert claim("answers", sm.imh([7, 3, 2, 1]))[0] is False


def test_an_exact_public_matrix_with_a_wrong_entry_fails(monkeypatch):
    monkeypatch.setattr(sm.Chain, "matrix", lambda *a, **k: sympy.eye(2))
    assert claim("same-matrix", sm.imh([1, 2], exact=True))[0] is False


def test_theorem_3_bounds_the_distance_by_the_rate_times_the_mass_off_the_rarest_state(monkeypatch):
    """The rate is 1/3 and the least mass 1/5."""
    for distance, holds in ((0.26, True), (0.27, False)):
        monkeypatch.setattr(Analysis, "distances", lambda *a, d=distance: [d])
        assert claim("theorem-3", sm.imh([5, 3, 2]))[0] is holds


@pytest.mark.parametrize("chains", [{}, [sm.imh([1, 2])]])
def test_compare_needs_named_chains(chains):
    with pytest.raises(sm.InputError, match="mapping from names"):
        sm.compare(chains)


def test_an_order_adds_no_condition_to_the_one_chain_that_has_symbols():
    p = sympy.Symbol("p", positive=True)
    a = sm.from_matrix([[1 - p, p], [p, 1 - p]], at={p: Fraction(1, 2)})
    before = a.conditions()
    assert sm.dominates(a, two_states(Fraction(1, 3), Fraction(1, 3))) and a.conditions() == before


def test_a_chain_with_several_laws_may_share_that_of_the_other():
    still, moving = sm.from_matrix(np.eye(2)), two_states(0.3, 0.6)
    assert sm.dominates(moving, still, "peskun") and not sm.dominates(still, moving, "peskun")


@pytest.mark.parametrize(("slip", "holds"), [(0.7e-9, True), (1.5e-9, False)])
def test_the_variance_order_allows_a_form_to_fall_short_by_its_tolerance(slip, holds):
    """Peskun's order fails clearly, on a move that the form can do without."""

    def chain(direct, around, bridge):
        moves = np.zeros((4, 4))
        moves[[0, 0, 1, 2], [1, 2, 2, 3]] = direct, around, around, bridge
        moves += moves.T
        return sm.from_matrix(moves + np.diag(1 - moves.sum(axis=1)))

    found = sm.dominates(chain(0.1, 0.3, 0.2 * (1 - slip)), chain(0.11, 0.1, 0.2))
    assert found.holds is holds and "could not confirm" not in found.detail


def test_a_function_with_equal_variances_is_no_witness(monkeypatch):
    a, b = two_states(0.2, 0.2), two_states(0.3, 0.3)
    monkeypatch.setattr(sm.Chain, "asymptotic_variance", lambda chain, f: 1 + 1e-13 * (chain is a))
    found = sm.dominates(a, b)
    assert "could not confirm" in found.detail
    assert sorted(found.witness.values()) == pytest.approx([-1, 1])


def test_a_given_matrix_is_not_excused_by_lost_moves_if_the_sampler_is_split_anyway():
    never = -np.inf
    proposal = sm.Log([[0, -2000, never], [-2000, 0, never], [never, never, 0]])
    assert claim("irreducible", sm.metropolis_hastings([1, 1, 1], proposal), np.eye(3))[0] is False


def test_a_complement_is_any_multiple_of_the_last_digit_below_one():
    rare = 2.0**-28 + 2.0**-53
    chain = two_states(rare, rare + 6 * 2.0**-53, target=[1, 1])
    assert (Context(chain, None).flow_slack.to_float64() == 2.0**-52).all()


def test_a_small_chance_is_no_complement_if_it_has_all_its_digits():
    assert not _may_be_complements(np.array([np.pi * 1e-9]), 2.0**-53).any()


def test_a_sampler_that_decouples_only_for_special_weights_is_not_asked_to():
    assert "decoupling" not in sm.verify(sm.srswor([9, 4, 2, 1, 1], k=2))


def test_a_complement_is_recognised_after_a_division_that_rounds():
    chances = 1_000_003 * 2.0**-53 / np.arange(1, 65)
    assert _may_be_complements(np.nextafter(chances, 1), 2.0**-53).all()


def test_a_complement_in_float32_is_allowed_the_rounding_of_float32():
    rare = np.float32(67 * 67 * 2.0**-24)
    rows = np.array([[1 - rare, rare], [rare, 1 - rare]])
    assert (Context(sm.from_matrix(rows, target=[1, 1]), None).flow_slack.to_float64() > 1e-8).all()
