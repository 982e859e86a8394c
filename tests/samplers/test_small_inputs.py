"""Arguments and branches of the builders that the random problems seldom reach."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import stats

import spectral_mtm as sm
from spectral_mtm.chain.internals import model_of

TABLE, OFFERS = [[1, 2], [3, 7]], [[5, 1], [2, 9]]


@pytest.mark.parametrize(
    ("target_rows", "proposal_rows", "is_swapped"),
    [
        ("ab", "ba", True),
        ([0, 1], [1, 0], True),
        ("ab", [0, 1], False),
        ([0, 1], "ba", False),
        ("ab", None, False),
    ],
)
def test_the_rows_of_two_tables_are_matched_if_both_have_labels(
    target_rows, proposal_rows, is_swapped
):
    target = pd.DataFrame(TABLE, list(target_rows))
    proposal = OFFERS if proposal_rows is None else pd.DataFrame(OFFERS, list(proposal_rows))
    due = sm.partial_mtm_is(TABLE, OFFERS[::-1] if is_swapped else OFFERS, k=2).matrix()
    assert sm.partial_mtm_is(target, proposal, k=2).matrix() == pytest.approx(due)


def test_proposals_may_be_the_rows_of_an_array():
    due = sm.sequential_imh([1, 2], OFFERS).matrix()
    assert sm.sequential_imh([1, 2], np.array(OFFERS)).matrix() == pytest.approx(due)


def test_groups_cannot_draw_more_trials_than_there_are_other_states():
    with pytest.raises(sm.InputError, match="k"):
        sm.srswor(sm.Groups([(2, 2), (1, 2)]), k=4)


def test_a_scipy_target_beside_an_exact_matrix_keeps_it_exact():
    chain = sm.from_matrix([["1/2", "1/2"]] * 2, target=stats.bernoulli(0.5))
    assert list(chain.target) == [sympy.Rational(1, 2)] * 2 and chain.rate().is_Rational


def test_barkers_weight_by_hand():
    moves = model_of(sm.mtm([1, 3], None, k=2, weight="barker")).moves
    assert moves.weights == pytest.approx([0.5, 0.75, 0.25, 0.5])


@pytest.mark.parametrize("light", [1e-6, 1e6])
def test_square_root_weights_accept_every_move_from_a_state_of_no_mass(light):
    proposal = [[0, 1, 0], [1e-9, 1, 1], [0, 1, 0]]
    assert sm.mtm([0, light, 1], proposal, k=3, weight="sqrt").matrix()[0] == pytest.approx(
        [0, 1, 0]
    )


@pytest.mark.parametrize("one", [1.0, sympy.Float(1)])
def test_an_exact_weight_may_be_a_whole_float_and_no_other(one):
    def matrix(value):
        return sm.mtm([1, 2], None, k=2, weight=lambda r: value, exact=True).matrix()

    assert matrix(one) == matrix(1)
    with pytest.raises(sm.InputError, match="gives the float"):
        matrix(one / 2)


def test_a_minimum_in_a_symbolic_weight_is_settled_at_the_point():
    p = sympy.Symbol("p", positive=True)
    found = sm.mtm([p, 1], None, k=2, weight=lambda r: sympy.Min(1, r), at={p: 3}).matrix()
    due = sm.mtm([3, 1], None, k=2, weight=lambda r: min(1, r), exact=True).enumerated().matrix()
    assert not found.has(sympy.Min) and found.subs(p, 3) == due


@pytest.mark.parametrize("on_reject", ["refresh", "stay"])
@pytest.mark.parametrize("blocks", [[[0, 2], [1], [3]], [[0, 1], [2, 3]]])
def test_stratified_answers_from_every_start(blocks, on_reject):
    chain = sm.stratified([5, 0, 2, 9], blocks=blocks, on_reject=on_reject)
    general = sm.from_matrix(chain.enumerated().matrix())
    assert chain.eigenvalues() == pytest.approx(general.eigenvalues())
    assert chain.kemeny() == pytest.approx(general.kemeny())
    for start in (0, 1, {0: 1, 3: 1}):
        for n in (0, 2):
            assert chain.distribution(n, start) == pytest.approx(general.distribution(n, start))
        assert chain.mixing_time(0.01, start) == general.mixing_time(0.01, start)


def test_a_stratified_sampler_needs_no_matrix_from_one_state():
    for on_reject in ("refresh", "stay"):
        chain = sm.stratified(
            np.ones(400), blocks=np.arange(400).reshape(2, -1), on_reject=on_reject
        )
        with sm.limits(memory=1e5):
            assert (chain.distance(1, 0), chain.mixing_time(), chain.mixing_time(start=0)) == (
                0,
                1,
                1,
            )


def test_a_search_that_leaves_a_list_of_weights_names_the_move():
    with pytest.raises(sm.InputError, match="from state 1 returned 2"):
        sm.from_step(lambda x, draw: [1, 2, 3, 2][x], start=0, target=[1, 1])


def test_a_list_of_weights_may_be_for_the_states_that_a_search_finds():
    chain = sm.from_step(lambda x, draw: 3 - x, start=1, target=[1, 3])
    assert chain.states == (1, 2) and chain.target == pytest.approx([0.25, 0.75])


def test_a_search_lists_the_states_that_a_keyed_target_names():
    chain = sm.from_step(lambda x, draw: x, start="a", target={"a": 1, "b": Fraction(3)})
    assert chain.states == ("a", "b") and sm.verify(chain)["irreducible"].holds is False
