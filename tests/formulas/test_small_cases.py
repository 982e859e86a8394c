"""Each formula on one small case that has every feature, against the enumerated step."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy
from problems import as_floats, independent_trials

import spectral_mtm as sm
from spectral_mtm.chain.internals import model_of
from spectral_mtm.formulas import subset_quadrature
from spectral_mtm.samplers import mtm_is as mtm_is_module

TARGET = [5, 0, 2, 2, 9]
ONE_WAY = [[1, 2, 0, 3], [1, 0, 1, 0], [2, 1, 1, 1], [1, 0, 0, 2]]
CASES = {
    "mtm": lambda **e: sm.mtm([5, 0, 2, 9], ONE_WAY, k=3, **e),
    "four tries": lambda **e: sm.mtm([5, 2], [[1, 2], [3, 1]], k=4, **e),
    "own weight": lambda **e: sm.mtm([5, 0, 2, 9], ONE_WAY, k=2, weight=lambda r: r * r, **e),
    "barker": lambda **e: sm.mtm([5, 0, 2, 9], ONE_WAY, k=2, weight="barker", **e),
    "isir": lambda **e: sm.isir([5, 0, 0, 2], k=2, **e),
    "srswor": lambda **e: sm.srswor(TARGET, k=2, **e),
    "complements": lambda **e: sm.srswor([5, 0, 2, 1, 9, 7], k=4, **e),
    "nearly all absent": lambda **e: sm.srswor([5, 0, 0, 0, 2], k=2, **e),
    "srswor_ii": lambda **e: sm.srswor_ii([5, 0, 0, 2, 9], k=2, **e),
    "partial": lambda **e: sm.partial_mtm_is(
        [[1, 4], [0, 0], [0, 3]], [[1, 2], [0, 0], [3, 1]], k=2, **e
    ),
    "nonidentical": lambda **e: sm.mtm_nonidentical([5, 0, 2], [[1, 2, 3], [4, 1, 1]], **e),
    "refresh": lambda **e: sm.stratified(TARGET, blocks=[[0, 2], [1], [3, 4]], **e),
    "stay": lambda **e: sm.stratified(TARGET, blocks=[[0, 1], [2], [3, 4]], on_reject="stay", **e),
    "metropolized": lambda **e: sm.gibbs([[1, 2, 7, 4], [0, 0, 3, 0]], update="metropolized", **e),
    "mtm_is": lambda **e: sm.mtm_is(TARGET, [1, 2, 3, 4, 5], k=3, **e),
}


@pytest.mark.parametrize("name", CASES)
def test_the_formula_is_the_step_in_fractions_and_in_floats(name):
    due = CASES[name](exact=True).enumerated().matrix()
    assert CASES[name](exact=True).matrix() == due
    assert CASES[name]().matrix() == pytest.approx(as_floats(due), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["mtm_is", "srswor_ii", "refresh"])
@pytest.mark.parametrize("start", [None, 0, 1, {0: 1, 3: 2}])
def test_closed_forms_of_distances_with_a_state_of_no_mass(name, start):
    chain = CASES[name]()
    general = sm.from_matrix(chain.matrix())
    for metric in ("tv", "separation", "chi"):
        due = general.distance([0, 1, 3], start, metric)
        assert chain.distance([0, 1, 3], start, metric) == pytest.approx(due)
    assert chain.mixing_time(1e-4, start) == general.mixing_time(1e-4, start)


@pytest.mark.parametrize(
    ("target", "start", "distance"), [([1], None, 0), ([1, 0], None, 0.25), ([1, 0], 0, 0)]
)
def test_the_separation_of_a_target_on_one_state(target, start, distance):
    assert sm.imh(target).distance(2, start, "separation") == distance


@pytest.mark.parametrize("rare", [1e-3, 1e-12, 1e-100])
@pytest.mark.parametrize("eps", [0.25, 1e-100])
def test_the_mixing_time_of_a_slow_independence_sampler(rare, eps):
    """The distance from the heavy state is (1 - gap)^n / 2."""
    due = np.log(2 * eps) / np.log1p(-2 * rare / (1 + rare))
    assert abs(sm.imh([1, 1], [1, rare]).mixing_time(eps) - due) <= max(1, 1e-9 * due)


def test_chi_from_a_law_does_not_underflow():
    found = sm.imh([1, 1], [1, 3]).distance(1000, {0: 3, 1: 1}, "chi")
    assert found == pytest.approx(0.5**1001, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("target", "proposal", "f"),
    [
        ([1, 1e-30, 1], [1e-3, 1e-32, 1], [10**12 + 1, 10**15 // 7, 10**12]),
        ([1, 1e-40, 1], [1e-3, 1e-42, 1], [1, 10**18, 0]),
        ([1, 1e-40, 1, 1], [1e-3, 1e-42, 1, 2], [3, -(10**18), 1, 0]),
        ([1e-30, 1e-30, 1e-30, 1], [1e-80, 1e-70, 1e-31, 1], [1, 1, 1, 0]),
    ],
)
def test_a_variance_keeps_its_digits_beside_a_huge_value_on_a_rare_state(target, proposal, f):
    exact = sm.imh(*([Fraction(x) for x in side] for side in (target, proposal))).enumerated()
    due = float(exact.asymptotic_variance(f))
    assert sm.imh(target, proposal).asymptotic_variance(f) == pytest.approx(due, rel=1e-11, abs=0)


@pytest.mark.parametrize("build", [sm.srswor, sm.srswor_ii])
@pytest.mark.parametrize("k", [2, 4])
def test_subsets_of_weights_that_span_the_range_of_floats(build, k):
    target = [Fraction(1, 10**e) for e in (0, 1, 40, 110, 111, 190)]
    due = as_floats(build(target, k=k).matrix())
    found = build([float(x) for x in target], k=k).matrix()
    assert found * (1 - np.eye(6)) == pytest.approx(due * (1 - np.eye(6)), rel=1e-11, abs=0)


@pytest.mark.parametrize("build", [sm.srswor, sm.srswor_ii])
@pytest.mark.parametrize("k", [40, 150])
def test_large_subsets_neither_overflow_nor_underflow(build, k):
    groups = [(1000, 2), (1, 198)]
    due = float(build(sm.Groups(groups), k=k, exact=True).rate())
    assert build([1000] * 2 + [1] * 198, k=k).rate() == pytest.approx(due, rel=1e-9)


@pytest.mark.parametrize("k", [1, 2])
def test_a_chance_to_stay_that_is_lost_in_rounding_is_bounded_from_below(k):
    target = [Fraction(10**12 + x, 10**12) for x in (0, 1, 3, 7)]
    due = as_floats(sm.srswor(target, k=k).matrix()).diagonal()
    found = sm.srswor([float(x) for x in target], k=k).matrix().diagonal()
    assert found[0] == due[0] == 0 and found == pytest.approx(due, rel=0.01, abs=0)


def test_weights_and_corrections_that_overflow_only_together():
    options = {"k": 2, "weight": lambda r: r**3}
    target = [1, Fraction(1, 10**32), Fraction(1, 10**64)]
    due = as_floats(sm.mtm(target, nx.path_graph(3), **options).matrix())
    found = sm.mtm([float(x) for x in target], nx.path_graph(3), **options).matrix()
    assert found == pytest.approx(due, rel=1e-11, abs=0)


def test_a_tiny_factor_on_the_weights_changes_nothing():
    due = sm.mtm([1, 2, 7], None, k=3).matrix()
    assert sm.mtm([1, 2, 7], None, k=3, symmetric=lambda x, y: 1e-250).matrix() == pytest.approx(
        due
    )


def test_square_root_weights_in_fractions_and_floats_leave_a_state_of_no_mass_at_once():
    for exact in (True, False):
        row = sm.mtm([0, 1, 4], nx.complete_graph(3), k=2, weight="sqrt", exact=exact).matrix()[
            0, :
        ]
        assert as_floats(row).ravel() == pytest.approx([0, 5 / 12, 7 / 12])


def test_generalized_mtm_with_independent_trials_and_a_factor_is_mtm():
    rows, target = [[1, 2], [3, 1]], [5, 2]

    def scaled(x):
        return {ys: (x + 2) * chance for ys, chance in independent_trials(rows, 3)(x).items()}

    chain = sm.generalized_mtm(target, scaled, symmetric=lambda j, x, y: 1 + x + y)
    due = sm.mtm(target, rows, k=3, symmetric=lambda x, y: 1 + x + y, exact=True)
    assert chain.matrix() == due.matrix()


@pytest.mark.parametrize("spread", [1e-9, 0.5])
def test_the_gap_that_needs_no_sort_is_the_one_that_does(spread, monkeypatch):
    target = 1 + spread * np.arange(9)
    due = float(sm.mtm_is([Fraction(x) for x in target], k=3).rate())
    assert model_of(sm.mtm_is(target, k=3)).quick_gap is None
    monkeypatch.setattr(mtm_is_module, "_MANY_STATES", 2)
    chain = sm.mtm_is(target, k=3)
    assert chain.rate() == pytest.approx(due, rel=1e-6 if spread < 0.1 else 1e-12, abs=0)
    assert (model_of(chain).quick_gap is None) == (spread < 0.1)


@pytest.mark.parametrize("k", [1, 2])
def test_a_bulk_simulation_has_the_frequencies_of_its_number_of_tries(k):
    chain = sm.mtm_is([9, 3, 1], k=k)
    ends = model_of(chain).bulk.advance(np.zeros(20_000, int), np.random.default_rng(0))
    assert np.bincount(ends) / 20_000 == pytest.approx(chain.enumerated().matrix()[0], abs=0.01)


def test_a_correction_that_is_not_one_multiplies_the_balancing_total_in_symbols():
    p, options = sympy.Symbol("p", positive=True), {"k": 2, "weight": lambda r: r * r}
    formula = sm.mtm([p, 1], [[1, 2], [3, 1]], at={p: 3}, **options).matrix()
    due = sm.mtm([3, 1], [[1, 2], [3, 1]], exact=True, **options).enumerated().matrix()
    assert formula.subs(p, 3) == due


@pytest.mark.parametrize("weight", ["importance", "target", lambda r: 1 + r])
def test_states_with_every_number_of_neighbours(weight):
    proposal = np.tril(np.arange(1, 26).reshape(5, 5))[:, ::-1]
    chain = sm.mtm([5, 1, 0, 2, 9], proposal, k=2, weight=weight)
    assert chain.matrix() == pytest.approx(chain.enumerated().matrix())


@pytest.mark.parametrize(
    "target", [[3, 0, 0, 0], [3, 1, 0, 0, 0], [1, 1 + 1e-12, 1 + 3e-12, 1 + 4e-12, 0]]
)
@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_chance_that_every_trial_of_a_subset_has_no_mass(target, k):
    due = as_floats(sm.srswor([Fraction(x) for x in target], k=k).matrix())
    assert sm.srswor(target, k=k).matrix() == pytest.approx(due, rel=1e-9, abs=1e-15)


def test_a_lost_chance_to_stay_is_never_overstated():
    target = [Fraction(1, 2**40) * x + 1 for x in (0, 1, 3, 7, 8)]
    due = as_floats(sm.srswor(target, k=3).matrix()).diagonal()
    found = sm.srswor([float(x) for x in target], k=3).matrix().diagonal()
    assert found == pytest.approx(due, rel=0.01, abs=0)


def test_generalized_mtm_with_dependent_trials_keeps_the_target():
    def trials(x):
        return {ys: 1 + (x + ys[0] + 2 * ys[1] * ys[2]) % 4 for ys in np.ndindex(2, 2, 2)}

    chain = sm.generalized_mtm([1, 3], trials, exact=True)
    assert chain.matrix()[0, 1] == 3 * chain.matrix()[1, 0]
    assert all(sum(law.values()) == 1 for law in model_of(chain).conditional.values())


def test_reused_trials_keep_their_places():
    """With independent trials, reuse is MTM with a different proposal for each of them."""
    offers = [[1, 2], [3, 1], [1, 5]]

    def trials(x):
        return {
            ys: np.prod([p[y] for p, y in zip(offers, ys, strict=True)])
            for ys in np.ndindex(2, 2, 2)
        }

    chain = sm.generalized_mtm([1, 3], trials, balance=False, exact=True)
    assert chain.matrix() == sm.mtm_nonidentical([1, 3], offers, exact=True).matrix()


@pytest.mark.parametrize("exponent", [45, 70, 99])
def test_a_steep_weight_on_ratios_that_floats_hold(exponent):
    options, proposal = {"k": 2, "weight": lambda r: 1 + r**3}, np.ones((3, 3), int)
    target = [1, Fraction(1, 10 ** (exponent // 2)), Fraction(1, 10**exponent)]
    due = as_floats(sm.mtm(target, proposal, **options).matrix())
    found = sm.mtm([float(x) for x in target], proposal, **options).matrix()
    assert found == pytest.approx(due, rel=1e-11, abs=1e-305)


@pytest.mark.parametrize(
    "f",
    [
        [10**15 + 1, 10**15 + 7, 10**15, 10**15 + 2],
        [1, 10**9, 2, 0],
        [3 * 10**15 + x for x in (1, 10**10, 2, 0)],
    ],
)
def test_a_variance_from_the_closed_form_loses_no_digits_to_a_constant_or_a_spike(f):
    target, proposal = [3, Fraction(1, 10**20), 7, 1], [1, Fraction(1, 10**20), 9, 5]
    due = float(sm.imh(target, proposal).enumerated().asymptotic_variance(f))
    floats = sm.imh(*([float(x) for x in side] for side in (target, proposal)))
    assert floats.asymptotic_variance(f) == pytest.approx(due, rel=1e-12)


def test_the_separation_from_a_law_sees_a_shortfall_that_underflows():
    target, proposal, start = [1, Fraction(1, 10**90)], [1, Fraction(1, 10**90) * 9 / 10], {0: 1}
    due = float(sm.imh(target, proposal).distance(250, 0, "separation"))
    floats = sm.imh(*([float(x) for x in side] for side in (target, proposal)))
    assert floats.distance(250, start, "separation") == pytest.approx(due, rel=1e-9, abs=0)


@pytest.mark.parametrize("m", [0, 5, 60, 150])
def test_the_tilt_makes_the_size_of_the_subsets_the_likeliest(m):
    """One more succeeds than a subset holds, or all but half a state if there are too few."""
    a = np.append(np.exp(-np.linspace(0, 20, 100)), np.zeros(100))[:, None]
    odds = a * np.exp(subset_quadrature._log_odds(a, m))
    assert (odds / (1 + odds)).sum() == pytest.approx(min(m + 1, 99.5), abs=0.3)


def test_irrational_square_root_weights_stay_exact():
    found = sm.mtm([1, 2], None, k=2, weight="sqrt", exact=True).matrix()
    assert found.has(sympy.sqrt(2))
    assert as_floats(found) == pytest.approx(sm.mtm([1, 2], None, k=2, weight="sqrt").matrix())
