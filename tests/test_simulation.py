"""Simulated paths against the matrices, and the cross-check's own error rates."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import BUILDERS, hypercube, samplers
from scipy import stats

import spectral_mtm as sm


@pytest.mark.parametrize("name", BUILDERS)
@settings(max_examples=8)
@given(data=st.data(), exact=st.booleans())
def test_paths_follow_the_matrix(name, data, exact):
    chain = data.draw(samplers(name))(exact=exact)
    assert sm.cross_check(chain, steps=3000, seed=1, level=1e-5).holds is not False


@pytest.mark.parametrize(
    "chain",
    [
        sm.imh([1, 1, 1], [1, 30, 1000]),
        sm.mtm_is(sm.Log([0, -1, -3000, 1]), k=3),
        sm.mtm_is([4, 0, 1], k=2).thin(2),
    ],
    ids=repr,
)
def test_bulk_paths_across_batches(chain):
    assert sm.cross_check(chain, steps=300_000, seed=0)


@pytest.mark.parametrize(
    ("size", "steps", "runs"), [(3, 2000, 400), (40, 5000, 200), (300, 20_000, 60)]
)
def test_false_alarms_are_no_more_frequent_than_the_level(size, steps, runs):
    chain = sm.mtm_is(np.arange(1, size + 1) ** 2, k=2)
    p_values = np.array([sm.cross_check(chain, steps=steps, seed=s).p_value for s in range(runs)])
    assert (p_values < 0.1).sum() <= 0.1 * runs + 2 * np.sqrt(0.09 * runs)
    assert (p_values < 0.5).any()
    assert p_values.min() > 1e-4


@pytest.mark.parametrize("size", [3, 1000])
def test_a_path_with_another_k_is_caught(size):
    chain, other = (sm.mtm_is(np.arange(1, size + 1), k=k) for k in (2, 3))
    assert sm.cross_check(chain, seed=0)
    check = sm.cross_check(chain, other.simulate(100_000, seed=0))
    assert check.holds is False and check.p_value < 1e-9


def test_the_worst_transition_is_named():
    chain = sm.from_matrix(np.full((3, 3), 1 / 3), ["a", "b", "c"])
    bent = sm.from_matrix([[1, 1, 1], [1, 1, 1], [2, 1, 1]], chain.states, normalize=True)
    assert "Most off: 'c' → 'a'" in sm.cross_check(chain, list(bent.simulate(9000, seed=0))).detail


def test_impossible_and_very_rare_moves_fail():
    check = sm.cross_check(sm.srswor([1, 2, 3], k=1), [1, 0, 0, 2])
    assert (check.holds, check.p_value) == (False, 0)
    assert "Step 2 is 0 → 0" in check.detail
    chain = sm.imh([1, 1, 1e-12])
    path = chain.simulate(10_000, seed=0)
    path[5000] = 2
    assert sm.cross_check(chain, path).holds is False


def test_what_proves_nothing_does_not_pass():
    assert sm.cross_check(sm.imh([1, 2, 3]), [0, 1, 2]).holds is None
    with pytest.raises(sm.NotApplicable, match="proves nothing"):
        sm.cross_check(sm.from_matrix([[0.5, 0.5]] * 2))


@pytest.mark.parametrize("builder", [sm.mtm_is, sm.srswor])
def test_a_seed_is_all_the_randomness(builder):
    chain = builder({("a", 1): 1, "b": 2, 3: 4}, k=2)
    before = random.getstate(), np.random.get_state()[1].tolist()
    path = chain.simulate(50, start=("a", 1), seed=7)
    assert (len(path), path[0], set(path)) == (51, ("a", 1), set(chain.states))
    assert list(path) == list(chain.simulate(50, start=("a", 1), seed=7))
    assert list(path) != list(chain.simulate(50, start=("a", 1), seed=8))
    assert before == (random.getstate(), np.random.get_state()[1].tolist())


def test_the_start_is_drawn_from_the_target():
    chain = sm.imh([1, 0, 3])
    starts = [chain.simulate(0, seed=seed)[0] for seed in range(400)]
    assert np.bincount(starts) == pytest.approx([100, 0, 300], abs=30)


def test_many_rows_with_few_visits_raise_no_false_alarm():
    chain = sm.metropolis_hastings(np.random.default_rng(0).lognormal(0, 2, 2**12), hypercube(12))
    assert all(sm.cross_check(chain, steps=30_000, seed=seed) for seed in range(5))


def test_errors_that_cancel_within_groups_are_caught():
    generator = np.random.default_rng(0)
    chain, other = (
        sm.from_matrix(generator.uniform(0.7, 1.3, (40, 40)), normalize=True) for _ in "ab"
    )
    assert sm.cross_check(chain, chain.simulate(30_000, seed=0))
    assert sm.cross_check(chain, other.simulate(30_000, seed=0)).p_value < 1e-20


def test_a_sticky_chain_is_restarted():
    chain = sm.mtm_is(stats.binom(100, 0.05), stats.binom(100, 0.5), k=2)
    check = sm.cross_check(chain, seed=1)
    assert check and "stuck" in check.detail
