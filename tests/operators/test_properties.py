"""What a product, a mixture or a reversal takes for granted of its parts must be true."""

import numpy as np
import pytest
from large import grid

import spectral_mtm as sm
from spectral_mtm.chain.internals import model_of
from spectral_mtm.linalg.potentials import StationaryLaw
from spectral_mtm.samplers import gibbs

TARGET = {"a": 1, "b": 2, "c": 5}
A, B = sm.imh(TARGET, [3, 1, 1]), sm.imh(TARGET, [1, 4, 9])
TURNED = sm.imh({"b": 2, "c": 5, "a": 1}, [4, 9, 1])  # B, with its states in another order
AB = A @ B


@pytest.mark.parametrize(
    ("chain", "is_reversible"),
    [
        (A @ B @ A, True),
        (A @ TURNED @ A, True),
        (A @ TURNED @ B @ A, None),
        (A @ TURNED @ sm.imh({"b": 2, "c": 5, "a": 1}) @ A, False),
        (AB.thin(2) @ AB.thin(3).reversed(), False),
        (AB.thin(2) @ AB.thin(2).reversed(), True),
        (sm.mixture([AB, AB.reversed()]), True),
        (sm.mixture([AB, AB.reversed()], [1, 2]), False),
        (sm.mixture([AB, AB]), False),
    ],
)
def test_a_chain_is_taken_for_reversible_only_if_it_is(chain, is_reversible):
    flows = np.array(chain.target)[:, None] * chain.matrix()
    assert np.allclose(flows, flows.T, rtol=1e-12, atol=0) == (is_reversible is not False)
    assert model_of(chain).properties.is_reversible == bool(is_reversible)


def test_a_product_keeps_the_order_and_the_repeats_of_its_parts():
    a, b = A.matrix(), B.matrix()
    assert (A @ (TURNED @ A)).matrix() == pytest.approx(a @ b @ a)
    assert (AB.thin(2) @ A).matrix() == pytest.approx(a @ b @ a @ b @ a)


def test_a_part_in_another_order_is_simulated_in_the_order_of_the_whole():
    assert sm.cross_check(A @ TURNED, steps=2000, seed=0)


def test_a_mixture_claims_balance_only_if_every_part_does():
    assert "detailed-balance" in model_of(sm.mixture([A, B])).claims
    assert "detailed-balance" not in model_of(sm.mixture([A, AB])).claims


def test_a_mixture_of_many_parts_is_named_after_three():
    assert [model_of(sm.mixture([A] * n)).name.endswith("IMH and others") for n in (2, 4)] == [0, 1]


def test_the_reversal_of_many_sweeps_takes_as_many_steps():
    chain = sm.gibbs([[1, 2], [0, 4]], scan="systematic")
    due = np.linalg.matrix_power(chain.reversed().matrix(), 3)
    assert chain.thin(3).reversed().matrix() == pytest.approx(due)


def test_a_reversal_inherits_the_error_of_the_law_at_both_ends_of_a_move(monkeypatch):
    estimate = StationaryLaw.estimate
    monkeypatch.setattr(StationaryLaw, "estimate", lambda *a: estimate(*a)._replace(error=1e-9))
    chain = sm.from_matrix(grid(2, 3).toarray()).reversed()
    assert model_of(chain).kernel.precision == pytest.approx(2e-9, rel=1e-3)


def test_two_steps_of_a_periodic_chain_have_two_laws():
    chain = sm.from_matrix([[0, 1.0], [1, 0]]).thin(2)
    assert np.array(chain.stationary_laws()).tolist() == [[1, 0], [0, 1]]


def test_the_spectrum_of_many_steps_of_groups_is_the_powers():
    single = sm.srswor(sm.Groups([(3, 2), (1, 3)]), k=2, exact=True)
    assert single.thin(3).spectrum() == {v**3: times for v, times in single.spectrum().items()}


@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize("heavy", [2, 10**12])
@pytest.mark.parametrize("k", [1, 2])
def test_the_right_gap_of_groups_is_that_of_their_states(k, heavy, times):
    due = sm.srswor([heavy, heavy, 1], k=k, exact=True).thin(times).enumerated().right_gap()
    for exact in (True, False):
        found = sm.srswor(sm.Groups([(heavy, 2), (1, 1)]), k=k, exact=exact).thin(times).right_gap()
        assert float(found) == pytest.approx(float(due), rel=1e-9, abs=0)


def test_the_factor_of_a_random_scan_has_the_misfit_of_its_parts_targets(monkeypatch):
    monkeypatch.setattr(gibbs, "SPARSE_SIZE", 1)
    target = np.array([[1, 2], [3, 4.0]])
    chain = sm.mixture([sm.gibbs(target), sm.gibbs(target + [[1e-12, 0], [0, 0]])])
    factor, law, misfit = model_of(chain).gram_form()
    due = np.sqrt(law)[:, None] * chain.matrix() / np.sqrt(law)
    assert (factor @ factor.T).toarray() == pytest.approx(due) and 1e-12 < misfit < 3e-12
    assert model_of(sm.mixture([chain, sm.gibbs(target)])).gram_form().misfit > misfit


def test_only_heat_baths_in_floats_in_one_order_have_such_a_factor(monkeypatch):
    monkeypatch.setattr(gibbs, "SPARSE_SIZE", 1)
    target = {(0, 0): 1, (0, 1): 2, (1, 0): 3, (1, 1): 4}
    chains = [
        sm.gibbs(target, update="metropolized"),
        sm.gibbs(target, exact=True),
        sm.mixture([sm.gibbs(target), sm.gibbs(dict(reversed(target.items())))]),
        sm.mixture([sm.gibbs(target), sm.gibbs(target | {(0, 0): 9})]),
    ]
    assert [model_of(chain).gram_form() for chain in chains] == [None] * 4
