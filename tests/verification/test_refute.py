"""The search for counterexamples."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import spectral_mtm as sm


def general_mtm(target, proposal):
    steps = sm.metropolis_hastings(target, proposal).thin(2)
    return sm.mtm(target, proposal, k=2).rate() - steps.rate()


def theorem_4(target, proposal):
    return sm.mtm_is(target, proposal, k=2).rate() - sm.imh(target, proposal).thin(2).rate()


def without_replacement(target):
    return sm.mtm_is(target, k=2).rate() - sm.srswor(target, k=2).rate()


def test_it_finds_the_known_counterexample():
    found = sm.refute(general_mtm, target=3, proposal=(3, 3), seed=1, budget=500)
    tries = sm.mtm(**found.inputs, k=2).enumerated().rate()
    steps = sm.metropolis_hastings(**found.inputs).enumerated().rate() ** 2
    assert float(found.margin) == pytest.approx(float(tries - steps))
    assert found.margin < 0
    assert all(weight.is_Integer and weight <= 30 for weight in found.inputs["target"])


def test_it_finds_none_for_a_theorem():
    assert sm.refute(theorem_4, target=3, proposal=3, seed=0, budget=1500) is None


def test_a_float_margin_is_not_enough():
    def only_in_floats(x):
        return -1e-3 if x.dtype == float else 0

    assert sm.refute(only_in_floats, x=2, seed=0, budget=50) is None
    with pytest.raises(sm.InputError, match="cannot be confirmed"):
        sm.refute(lambda x: -0.5 * x[0], x=2, seed=0, budget=50)


def test_a_margin_that_fails_in_fractions_is_told_so():
    with pytest.raises(sm.InputError, match="run again in fractions"):
        sm.refute(lambda x: sm.srswor(x, k=1).eigenvalues().min(), x=3, seed=0, budget=30)


def test_every_executor_gives_the_same_answer():
    def search(executor):
        return sm.refute(without_replacement, target=3, seed=3, budget=750, executor=executor)

    alone = search(None)
    assert alone.margin < 0
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert search(pool) == alone
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        assert search(client.get_executor()) == alone


def test_an_interrupt_keeps_what_was_found():
    def interrupted(after):
        calls = iter(range(after))

        def margin(x):
            if next(calls, None) is None:
                raise KeyboardInterrupt
            return x[0] - x[1]

        return margin

    assert sm.refute(interrupted(600), x=2, seed=0).margin < 0
    with pytest.raises(KeyboardInterrupt):
        sm.refute(interrupted(3), x=2, seed=0)
