"""The parts of the cross-check, against scipy's tests and against counts made by hand."""

import numpy as np
import pytest
from scipy import stats

import spectral_mtm as sm
from spectral_mtm.chain.internals import model_of
from spectral_mtm.inputs.states import States
from spectral_mtm.verification import coverage, goodness_of_fit, sampled_rows
from spectral_mtm.verification.coverage import Masses
from spectral_mtm.verification.cross_check import Transitions
from spectral_mtm.verification.goodness_of_fit import TransitionCounts, fit, fit_matrix
from spectral_mtm.verification.simulation import steps_for


def fitted(chances, counts):
    chances, counts = np.array(chances, float), np.array(counts)
    rows, columns = chances.nonzero()
    return fit(TransitionCounts(rows, chances[rows, columns], counts[rows, columns]), rows, columns)


def test_pearsons_test_pools_the_rare_cells_of_each_row():
    counts = np.array([[30, 45, 25, 0], [6, 9, 35, 50], [1, 2, 3, 4]])
    expected = np.array([[35, 35, 30, 0], [4, 7, 44, 45], [3, 3, 2, 2.0]])
    statistic = stats.chisquare([30, 45, 25, 15, 35, 50], [35, 35, 30, 11, 44, 45]).statistic
    assert goodness_of_fit._pearson(counts, expected) == pytest.approx(stats.chi2.sf(statistic, 4))


def test_the_bayes_factor_is_that_of_dirichlet_multinomial_rows():
    chances, counts = (
        np.array([[0.2, 0.3, 0.5], [0.6, 0.3, 0.1]]),
        np.array([[20, 1, 9], [2, 9, 0]]),
    )
    visits = counts.sum(axis=1)
    null = stats.multinomial.pmf(counts, visits, chances).prod()
    others = [stats.dirichlet_multinomial.pmf(counts, 2**j * chances, visits) for j in range(20)]
    found = goodness_of_fit._likelihood_ratio(counts.ravel(), chances.ravel(), visits)
    assert found == pytest.approx(null / np.prod(others, axis=1).mean(), rel=1e-6, abs=0)


def test_a_rare_move_has_its_binomial_tail_corrected_for_the_moves_that_could_be_tested():
    """Three tests, two tails and two moves: the other rows are forced, or were never visited."""
    chances = [[1 - 1e-8, 1e-8], [1, 0], [0.5, 0.5]]
    found = fitted(chances, [[999, 1], [50, 0], [0, 0]])
    assert found.p_value == pytest.approx(3 * 2 * 2 * 1e-5, rel=1e-4)


def test_a_move_that_is_never_made_is_the_worst_fit():
    found = fitted([[0.008, 0.496, 0.496]], [[0, 500, 500]])
    assert found.worst[0] == 0 and found.p_value == pytest.approx(3 * 2 * 3 * 0.992**1000)


def test_small_errors_in_many_rows_get_pearsons_p_value():
    found = fitted([[0.5, 0.5]] * 3, [[535, 465]] * 3)
    assert found.p_value == pytest.approx(3 * stats.chi2.sf(3 * 70**2 / 1000, 3))


@pytest.mark.parametrize(
    ("chances", "counts", "has_power"),
    [
        ([[1]], [[100]], True),
        ([[1]], [[99]], False),
        ([[0.9, 0.1]], [[909, 101]], True),
        ([[0.9, 0.1]], [[891, 99]], False),
        ([[0.5, 0.5]] * 50, [[3, 3]] * 50, False),  # no row is full enough for Pearson's test
    ],
)
def test_power_takes_a_hundred_steps_that_could_have_gone_otherwise(chances, counts, has_power):
    assert fitted(chances, counts).has_power is has_power


def test_pearsons_groups_are_visited_alike_and_sorted_by_the_chance_to_enter(monkeypatch):
    monkeypatch.setattr(goodness_of_fit, "fit", lambda tally, *groups: groups)
    ranks = np.random.default_rng(0).permutation(32)
    matrix = np.tile((1 + ranks) / 1000, (32, 1))
    matrix += np.diag(1 - matrix.sum(axis=1) + ranks[::-1])  # staying must not count as entering
    rows, columns = matrix.nonzero()
    tally = TransitionCounts(rows, matrix.ravel(), np.ones(32 * 32, int))
    by_row, by_column = (groups.reshape(32, 32) for groups in fit_matrix(tally, columns))
    groups = by_row[np.argsort(ranks), 0]
    assert (np.diff(groups) >= 0).all() and abs(np.bincount(groups, minlength=8) - 4).max() <= 1
    assert (by_column == np.where(np.eye(32), 8, by_row.T)).all()


@pytest.mark.parametrize("seed", range(5))
def test_every_state_gets_its_share_of_the_starts_to_within_one(seed):
    law = np.array([0.7, 0.2, 0.1, 0])
    starts = coverage.systematic_starts(law, 80, np.random.default_rng(seed))
    assert np.bincount(starts).tolist() == [38, 18, 14, 10]


def test_coverage_counts_states_alike_if_the_law_is_too_costly():
    model = model_of(sm.from_matrix(np.arange(1, 17).reshape(4, 4), normalize=True))
    with sm.limits(memory=200):
        masses = coverage.masses_of(model, model.kernel)
    assert masses.law.tolist() == [0.25] * 4 and "too costly" in masses.name


def test_coverage_is_by_a_target_that_is_kept_even_if_there_are_other_laws():
    model = model_of(sm.from_matrix(np.eye(2), target=[9, 1]))
    assert coverage.masses_of(model, model.kernel).law == pytest.approx([0.9, 0.1])


def test_coverage_is_the_share_of_the_mass_that_was_seen():
    assert coverage.coverage(Masses(np.array([1.0, 3, 4])), np.array([2, 0, 1])) == 5 / 8


@pytest.mark.parametrize(
    ("law", "visits", "ending"),
    [
        ([0.9, 0.1], [1000, 6], ""),
        ([0.9, 0.1], [1000, 4], "10% of the stationary mass is on states that were never or "),
        ([0.995, 0.005], [1000, 0], ""),
        ([0.9, 0.1, 1e-9], [1000, 0, 0], "never seen: 1 and 1 more."),
        ([0.8] + [0.02] * 10, [1000] + [0] * 10, "seen: 1, 2, 3, 4, 5, 6, 7, 8 and 2 more."),
    ],
)
def test_states_with_a_twentieth_of_their_visits_are_named_as_unseen(law, visits, ending):
    note = coverage.unseen_note(Masses(np.array(law)), np.array(visits), States(range(len(law))))
    assert ending in note and bool(note) == bool(ending)


def test_a_step_is_named_by_its_place_in_its_own_run():
    steps = Transitions(None, None, (3, 4))
    assert [steps.name(i) for i in (2, 3, 6)] == [
        f"Step {n} of run {r}" for n, r in ("30", "11", "41")
    ]
    assert Transitions(None, None, (3,)).name(1) == "Step 2"


def test_a_simulation_takes_the_steps_that_were_asked_for():
    check = sm.cross_check(sm.imh([5, 3, 2]), steps=3001, seed=0)
    assert check.detail.startswith("3001 transitions, from states with 100% of")
    assert "stuck" not in check.detail


def test_a_long_run_that_gets_stuck_is_mentioned():
    assert "got stuck" in sm.cross_check(sm.imh([1, 1], [1, 1e-12]), steps=400, seed=0).detail


def test_quick_steps_are_simulated_more_often_than_slow_ones():
    quick, slow = (steps_for(model_of(sm.mtm_is([5, 3, 2], k=k))) for k in (1, 10**6))
    assert quick > 10 * slow > 10**5


TURN = 0.9 * np.roll(np.eye(3), 1, axis=1) + 0.1 * np.eye(3)


def trace(file, times, stride):
    path = sm.from_matrix(TURN).thin(times).simulate(1500, seed=0)
    lines = (f"{stride * i},{x}" for i, x in enumerate(path))
    return sm.read_runs(file("\n".join(["iteration,state", *lines])), range(3))


@pytest.mark.parametrize(
    ("times", "stride", "thinned", "holds"),
    [
        (2, 2, 1, True),
        (1, 2, 1, None),
        (3, 2, 1, False),
        (4, 4, 2, True),
        (6, 6, 2, True),
        (6, 3, 2, True),
    ],
)
def test_iterations_say_how_many_steps_a_row_is(times, stride, thinned, holds, file):
    chain = sm.from_matrix(TURN).thin(thinned)
    assert sm.cross_check(chain, runs=trace(file, times, stride)).holds is holds


def test_runs_with_different_strides_are_refused(file):
    with pytest.raises(sm.InputError, match="rise by 1 in one run and by 2"):
        sm.cross_check(sm.from_matrix(TURN), runs=trace(file, 1, 1) + trace(file, 2, 2))


@pytest.mark.parametrize("level", [0.0, 1.0, 1, "0.1"])
def test_a_level_is_a_float_between_zero_and_one(level):
    with pytest.raises(sm.InputError, match="level must be"):
        sm.cross_check(sm.imh([1, 2]), level=level)


def test_a_thinned_path_gets_a_hint_only_if_no_thinning_was_given():
    chain = sm.from_matrix(TURN)
    path = chain.thin(4).simulate(1500, seed=0)
    assert "would fit chain.thin(4)" in sm.cross_check(chain, path).detail
    assert "would fit" not in sm.cross_check(chain, path, thin=2).detail


@pytest.fixture
def few_steps(monkeypatch):
    monkeypatch.setattr(sampled_rows, "steps_for", lambda model: 6000)


@pytest.mark.usefixtures("few_steps")
def test_a_sampled_row_is_cut_into_sixteen_bins_of_equal_mass(monkeypatch):
    tallies = []
    monkeypatch.setattr(sampled_rows, "fit", lambda *a: tallies.append(a[0]) or fit(*a))
    check = sampled_rows.check_rows(sm.imh(np.linspace(1, 3, 2000)), 0)[1]
    (tally,) = tallies
    moves = tally.chances.reshape(-1, 17)[:, :16]
    assert moves / moves.sum(axis=1)[:, None] == pytest.approx(1 / 16, rel=0.02)
    assert check and tally.counts.sum() == pytest.approx(6000, abs=12)
    assert "moved too seldom" not in check.detail


@pytest.mark.usefixtures("few_steps")
def test_rows_that_hardly_move_prove_nothing():
    chain = sm.imh([1] * 50 + [0], [1e-9] * 50 + [1])
    assert sampled_rows.check_rows(chain, 0)[1].holds is None


@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda row: row * 1.001, "does not sum to 1"),
        (lambda row: np.append(row[:-2], [row[-2:].sum(), 0]), "rules out a move"),
    ],
)
def test_a_faulty_row_fails_outright(change, fault, monkeypatch):
    row = sampled_rows._row
    monkeypatch.setattr(sampled_rows, "_row", lambda *a: change(row(*a)))
    check = sampled_rows.check_rows(sm.imh(np.arange(1, 9)), 0)[1]
    assert check.holds is False and fault in check.detail


@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize("method", ["gap", "eigenvalues", "stationary", "distance", None])
def test_answers_on_rows_are_held_against_each_other(method, monkeypatch):
    if method:
        original = getattr(sm.Chain, method)
        monkeypatch.setattr(sm.Chain, method, lambda *a: original(*a) * 1.001)
    holds = sampled_rows.check_rows(sm.imh(np.arange(1, 9)), 0)[0].holds
    assert holds is (False if method else None)


def on_product(chain):
    checks = sampled_rows._check_product(chain, model_of(chain), np.array(chain.target))
    return {check.name: check.holds for check in checks}


@pytest.mark.parametrize(
    ("rows", "target", "invariance", "irreducible"),
    [
        ([[1, 3], [1, 3]], [1, 3], None, True),
        ([[1, 3], [1, 3]], [1, 3 + 1e-10], None, True),
        ([[1, 3], [1, 3]], [1, 3 + 1e-6], False, True),
        ([[1, 1e-12], [1, 1e-12]], [1, 2e-12], False, True),
        ([[1, 0], [1, 0]], [1, 1e-17], None, None),
        ([[1, 0], [1, 0]], [1, 1e-14], False, False),
        ([[1, 0], [0, 1]], [1, 1e-17], None, False),
        ([[1, 1e-17], [1, 1e-17]], [1, 0], None, False),
    ],
)
def test_a_product_is_allowed_the_rounding_of_one_minus_p(rows, target, invariance, irreducible):
    found = on_product(sm.from_matrix(rows, target=target, normalize=True).thin(2))
    assert found == {"invariance": invariance, "irreducible": irreducible, "aperiodic": True}


def test_a_product_that_cycles_is_periodic_and_out_of_balance():
    found = on_product(sm.from_matrix(np.roll(np.eye(31), 1, axis=1), target=[1] * 31).thin(2))
    assert found["aperiodic"] is False and found["detailed-balance"] is False


def test_a_product_on_states_that_a_search_found_is_not_called_irreducible():
    chain = sm.from_step(lambda x, draw: draw.choice([1, 1]), start=0, target=lambda x: 1)
    assert on_product(chain.thin(2))["irreducible"] is None


def test_rows_are_sampled_only_if_the_matrix_is_too_large_and_there_are_rows():
    weights = np.arange(1, 101)
    chains = sm.imh(weights), sm.isir(weights, k=1), sm.isir(weights, k=1).thin(2)
    for memory, needed in ((1e7, False), (4e6, True)):
        with sm.limits(memory=memory):
            assert [sampled_rows.needs_rows(model_of(c)) for c in chains] == [needed, False, False]


@pytest.mark.usefixtures("few_steps")
def test_the_heaviest_state_is_among_the_sampled_rows_whatever_its_mass(monkeypatch):
    proposal = np.linspace(1, 3, 2000)
    target = proposal.copy()
    proposal[700], target[900], proposal[900] = 0.01, 1e-5, 1e-5
    seen = {}
    monkeypatch.setattr(sampled_rows, "_check_answers", lambda _, rows, __: seen.update(rows))
    sampled_rows.check_rows(sm.imh(target, proposal), 0)
    assert 700 in seen


@pytest.mark.usefixtures("few_steps")
def test_a_move_to_the_last_state_is_not_counted_as_a_stay(monkeypatch):
    tallies = []
    monkeypatch.setattr(sampled_rows, "fit", lambda *a: tallies.append(a) or fit(*a))
    sampled_rows.check_rows(sm.imh([1] * 40 + [1e-6]), 0)
    ((tally, _, bins),) = tallies
    assert bins.max() == 16 and tally.chances[bins == 16].max() == pytest.approx(
        (2 - 1e-6) / 41, rel=1e-9
    )


def test_exact_answers_are_not_asked_of_a_chain_too_large_for_a_matrix(monkeypatch):
    monkeypatch.setattr(sm.Chain, "rate", None)
    assert sampled_rows._check_answers(sm.imh([1, 2], exact=True), {0: None}, None).holds is None


def test_too_few_moves_are_counted_in_the_verdict():
    assert "2 moves in 5 steps" in sm.cross_check(sm.imh([1, 1]), [0, 0, 0, 1, 1, 0]).detail


@pytest.mark.parametrize(("runs", "has_hint"), [(3, False), (4, True)])
def test_more_runs_than_states_in_each_look_transposed(runs, has_hint):
    check = sm.cross_check(sm.from_matrix(TURN), runs=[[0, 2, 0]] * runs)
    assert check.holds is False and ("more runs than" in check.detail) is has_hint
