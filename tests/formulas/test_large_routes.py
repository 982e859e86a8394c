"""Code that only large chains reach, forced onto small ones or held against a direct sum."""

import networkx as nx
import numpy as np
import pytest

import spectral_mtm as sm
from spectral_mtm.arithmetic import quadrature
from spectral_mtm.arithmetic.floats import Floats
from spectral_mtm.chain.internals import model_of
from spectral_mtm.formulas import acceptance, bulk
from spectral_mtm.kernel import Kernel
from spectral_mtm.verification import sampled_rows

SIZE = 20_000
WEIGHTS, OFFERS = np.random.default_rng(0).lognormal(0, 1, (2, SIZE))
BLOCKS = np.arange(SIZE).reshape(-1, 4)
LARGE = {
    "imh": lambda: sm.imh(WEIGHTS, OFFERS),
    "mtm_is": lambda: sm.mtm_is(WEIGHTS * (OFFERS < 3), OFFERS, k=5),
    "thinned": lambda: sm.mtm_is(WEIGHTS, k=2).thin(3),
    "groups": lambda: sm.mtm_is(sm.Groups([(50, 100), (1, SIZE)]), k=3),
    "srswor_ii": lambda: sm.srswor_ii(WEIGHTS[:4000], k=3),
    "refresh": lambda: sm.stratified(WEIGHTS, OFFERS, blocks=BLOCKS),
    "stay": lambda: sm.stratified(WEIGHTS, OFFERS, blocks=BLOCKS, on_reject="stay"),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_chain_too_large_for_a_matrix_is_simulated_against_its_rows(name):
    report = sm.verify(LARGE[name]())
    assert [check.name for check in report if check.holds is not None] == ["cross-check"]
    assert report and "rests on this simulation" in report["cross-check"].detail


@pytest.mark.parametrize(
    ("other", "steps"),
    [
        (lambda: sm.mtm_is(WEIGHTS, OFFERS, k=6), 400_000),
        (lambda: sm.mtm_is(WEIGHTS**1.1, OFFERS, k=5), 400_000),
        (lambda: sm.isir(WEIGHTS, OFFERS, k=5), 40_000),  # slow steps, and a gross difference
    ],
)
def test_rows_that_are_not_the_algorithms_fail(other, steps, monkeypatch):
    monkeypatch.setattr(sampled_rows, "steps_for", lambda model: steps)
    chain = sm.mtm_is(WEIGHTS, OFFERS, k=5)
    model_of(chain).bulk = model_of(other()).simulator
    assert sm.verify(chain).summary.startswith("FAILED: cross-check. Not")


def test_answers_that_contradict_each_other_fail_at_any_size(monkeypatch):
    monkeypatch.setattr(sm.Chain, "gap", lambda chain: 1.001 - chain.rate())
    assert sm.verify(LARGE["imh"]()).summary.startswith("FAILED: answers. Not")


def test_every_eigenvalue_past_one_batch_of_the_quadrature():
    """For k = 2, H is a plain sum over the other trial."""
    chain = sm.mtm_is(WEIGHTS, OFFERS, k=2)
    target, proposal = WEIGHTS / WEIGHTS.sum(), OFFERS / OFFERS.sum()
    w = target / proposal
    states = np.argsort(-w)[[0, 9, 16_000, 16_383, 16_384, 16_385, 17_000, 19_000, SIZE - 2]]
    direct = [2 * (proposal / (w[x] + w)).sum() for x in states]
    np.testing.assert_allclose(
        chain.distribution(1, w.argmin())[states], target[states] * direct, 1e-12
    )


@pytest.mark.parametrize("batch", [1, 2, 3])
def test_the_quadrature_in_small_batches(batch, monkeypatch):
    monkeypatch.setattr(quadrature, "_IN_CACHE", batch)
    assert sm.verify(sm.mtm_is([100, 101, 103, 106, 108, 300, 305, 309], k=2))["same-matrix"]


@pytest.mark.parametrize("batch", [1, 20, 45])
def test_acceptance_in_small_batches(batch, monkeypatch):
    monkeypatch.setattr(acceptance, "_AT_ONCE", batch)
    assert sm.verify(sm.mtm([1, 2, 3, 5, 8], np.arange(1, 26).reshape(5, 5), k=2))["same-matrix"]


def test_bulk_simulation_in_small_batches(monkeypatch):
    monkeypatch.setattr(bulk, "_TRIALS_AT_ONCE", 6)
    assert sm.cross_check(sm.mtm_is([9, 3, 1], [1, 2, 4], k=2), steps=6000, seed=0)


def test_sparse_routes_agree_with_dense_ones(monkeypatch):
    def build():
        return sm.mtm(WEIGHTS[:64], nx.convert_node_labels_to_integers(nx.grid_graph([8, 8])), k=2)

    matrix = build().enumerated().matrix()
    monkeypatch.setattr(Kernel, "is_sparse", True)
    chain, row = build(), np.linalg.matrix_power(matrix, 9)[5]
    np.testing.assert_allclose(chain.distribution(9, 5), row, atol=1e-15)
    assert chain.distance(9, 5) == pytest.approx(abs(row - chain.target).sum() / 2, rel=1e-12)
    assert chain.rate() == pytest.approx(np.sort(abs(np.linalg.eigvals(matrix)))[-2], rel=1e-11)


def test_verify_sees_an_error_in_the_assembly_of_a_sparse_matrix(monkeypatch):
    assemble = Floats.public_sparse
    monkeypatch.setattr(Kernel, "is_sparse", True)
    assert sm.verify(sm.mtm([1, 2, 3], nx.path_graph(3), k=2))["same-matrix"].holds
    monkeypatch.setattr(Floats, "public_sparse", lambda *parts: assemble(*parts).T.tocsr())
    assert sm.verify(sm.mtm([1, 2, 3], nx.path_graph(3), k=2))["same-matrix"].holds is False
